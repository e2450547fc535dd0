"""The workbench, driven through its widgets without a browser."""

import html
import re
from datetime import UTC, datetime

import ipywidgets as widgets
import pandas as pd
import pytest

import altlib as alt
from altlib.display.workbench.output import Output

MOTORETTES = alt.dataset("motorettes").to_frame()


class User:
    """Reaches only what is on show, by its label."""

    def __init__(self, *path):
        self.app = alt.workbench(*path)

    def shown(self, widget=None):
        widget = widget or self.app._widget
        if widget.layout.display != "none":
            yield widget
            for child in getattr(widget, "children", ()):
                yield from self.shown(child)

    def find(self, label):
        widget, *_ = (w for w in self.shown() if getattr(w, "description", "").startswith(label))
        return widget

    def do(self, *actions):
        for action in actions:
            if isinstance(action, str):
                assert not self.find(action).disabled
                self.find(action).click()
            else:
                widget = self.find(action[0])
                setattr(widget, "label" if hasattr(widget, "options") else "value", action[1])
        return self

    def upload(self, text):
        entry = {"name": "lab.csv", "type": "", "size": 0, "last_modified": datetime.now(UTC)}
        return self.do(("Upload", [entry | {"content": memoryview(text.encode())}]))

    @property
    def page(self):
        return "".join(w.value for w in self.shown() if isinstance(w, widgets.HTML))

    @property
    def text(self):
        return html.unescape(re.sub("<[^>]*>", " ", self.page))

    @property
    def code(self):
        return html.unescape(re.search("<pre>(.*)</pre>", self.page, re.DOTALL)[1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(Output, "draw", lambda *_: None)


def test_the_journey_and_the_code_that_repeats_it(folder):
    name = "<b>$x =1+1"
    content = MOTORETTES.rename(columns={"celsius": name}).to_csv(index=False, sep=";")
    user = User().upload(content)
    assert "40 units, 17 failed" in user.text and "Choose a model" not in user.text
    user.do("Confirm", ("Distribution", "Lognormal"), ("Relation 1", "Arrhenius, in °C"))
    user.do(("Stress 1 in", "130"), "Fit the")
    assert f"B10 life at {name} = 130 is 21938 h" in user.text  # the reference fit
    assert user.page.count("<img") == 3 and "common shape" in user.text
    user.do("Find the plan", ("File name", "next.csv"), "Save the run")
    assert "alt-error" not in user.page and "<b>" not in user.page

    saved = (folder / "next.csv").read_bytes()
    (folder / "next.csv").unlink()
    (folder / "lab.csv").write_text(content)
    names = {}
    exec(user.code, names)
    assert (folder / "next.csv").read_bytes() == saved
    assert f"from {names['life'].lower:.5g} to {names['life'].upper:.5g}" in user.text
    assert f"would take {names['size'].n} units" in user.text
    assert names["settings"] == pytest.approx(names["best"].variables, rel=1e-3)


@pytest.mark.usefixtures("no_figures")
class TestWithoutFigures:
    def test_a_file_is_replaced_only_when_the_box_is_ticked(self, folder):
        (folder / "run-sheet.xlsx").write_text("results")
        user = User().do("Use the example", "Confirm", "Fit the", "Find the plan", "Save the run")
        assert "already exists" in user.text
        assert (folder / "run-sheet.xlsx").read_text() == "results"
        user.do(("Replace", True), "Save the run")
        assert len(pd.read_excel("run-sheet.xlsx")) == 40 and not user.find("Replace").value

    def test_a_change_withdraws_everything_computed_from_it(self):
        user = User().do("Use the example", "Confirm", "Fit the", "Find the plan")
        user.do(("Number of units", "8"))
        assert "Save the run" not in user.text and "plan =" not in user.code
        assert "Caution: Too few failures" in user.do("Find the plan").text
        user.do(("Stress 1 in", "120"))
        assert "B10" not in user.text and "fit" not in user.code
        user.do(("Units in the row", "none: one each"))
        assert "Choose a model" not in user.text and "16 units" in user.text

    def test_a_filled_in_step_test_comes_back_with_its_profile(self):
        user = User().do("Use the example", "Confirm", "Fit the", ("Kind of", "One step up"))
        user.do("Find the plan", ("File name", "next.csv"), "Save the run")
        assert "not filled in" in User("next.csv").text
        data = alt.simulate(user.app._question.fit.life, user.app._plan, rng=1)
        lives = data.to_frame().loc[lambda table: table.index.repeat(table["count"])]
        results = {"time (h)": lives["time"].to_numpy(), "status": lives["failed"].to_numpy()}
        user.upload(pd.read_csv("next.csv").assign(**results).to_csv(index=False))
        user.do("Confirm", ("Stress 1 in", "130"), ("Interval", "Wald"), "Fit the")
        direct = alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius("celsius")), data, warn=False)
        assert f"is {direct.quantile(0.1, 130).value:.5g} h" in user.text

    def test_two_stresses_get_a_grid(self):
        model = alt.Model(alt.Weibull(), alt.InversePower("volts"), alt.Arrhenius("celsius"))
        truth = model.at({"intercept": -7, "volts": 2, "celsius": 0.5, "shape": 2})
        groups = [alt.Group({"volts": v, "celsius": c}, 0.25) for v in (10, 20) for c in (60, 90)]
        alt.simulate(truth, alt.Plan(groups, 80), rng=1).to_frame().to_csv("a.csv", index=False)
        user = User("a.csv").do("Confirm", ("Stress 1 in", "5"), ("Stress 2", "celsius"))
        user.do(("Stress 2 in", "40"), "Fit the", "Find the plan")
        assert "group 4" in user.text and "alt-error" not in user.page

    @pytest.mark.parametrize(
        "action, sentence",
        [
            (("Stress 1 in", ""), '"Stress 1 in use" is empty'),
            (("Stress 1 in", "1,250"), "\"Stress 1 in use\" is '1,250'"),
            (("Percent", "100"), "less than 100"),
            (("Relation 1", "Arrhenius, in K"), "is in C, but the relation expects K"),
        ],
    )
    def test_a_mistake_is_a_sentence(self, action, sentence):
        user = User().do("Use the example", "Confirm", action, "Fit the")
        assert sentence in user.text and "Plan the next" not in user.text


def test_a_doubt_about_the_file_is_settled_in_the_app():
    user = User().upload("hours;Censor;ramp\n1,250;0;a\n980;1;b\n")
    assert "lab.csv, row 2: 'hours' is '1,250'" in user.text and user.find("Confirm").disabled
    user.do(("Other", 'decimal="."'))
    assert "Programs differ" in user.text
    user.do(("Status, 1 = survived", "Censor"))
    assert "2 units, 1 failed" in user.text
    assert user.code.endswith("""alt.read_data('lab.csv', censored='Censor', decimal=".")""")
    ramps = "{'a': alt.Profile.ramp(2, start=1), 'b': 5}"
    user.do(("Other", f"decimal='.', profiles={{'ramp': {ramps}}}"))
    assert "Profile.ramp(2, start=1)" in user.text.split("The same in altlib")[0]
    assert "3 units, 3 failed" in user.upload("hours\n1\n2\n3").text  # a new file starts afresh


@pytest.mark.parametrize("text", ["decimal=,", "sheet=open('made', 'w')", "decimel=','", "5"])
def test_other_arguments_are_parsed_and_never_run(text, folder):
    user = User().do("Use the example", ("Other", text))
    assert "alt-error" in user.page and "unexpectedly" not in user.text
    assert not list(folder.iterdir())


def test_even_a_fault_is_a_sentence(monkeypatch):
    user = User().do("Use the example", "Confirm")
    monkeypatch.setattr("altlib.inference.fitting.fit", lambda *_: 1 / 0)
    assert "stopped unexpectedly (ZeroDivisionError" in user.do("Fit the").text


def test_the_site_gets_a_note_in_place_of_dead_widgets(monkeypatch):
    view = "application/vnd.jupyter.widget-view+json"
    monkeypatch.setenv("ALTLIB_SITE", "")
    assert view in alt.workbench()._repr_mimebundle_()
    monkeypatch.setenv("ALTLIB_SITE", "1")
    bundle = alt.workbench()._repr_mimebundle_()
    assert view not in bundle and "python book.py lab" in bundle["text/html"]
