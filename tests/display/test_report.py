"""The report of a fit or a demonstration."""

import base64
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import altlib as alt
from altlib.display.report.page import Page
from altlib.version import VERSION
from tests import jobs

HEAT = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
MOTORETTES = alt.dataset("motorettes")
PASSED = alt.read_data(pd.DataFrame({"hours": [1000], "failed": 0, "count": 231}))
DAY = alt.Profile.through([(0, 90), (6, 90), (8, 150), (18, 150), (24, 90)]).repeat()


@pytest.fixture(scope="module")
def fit():
    return alt.fit(HEAT, MOTORETTES)


@pytest.fixture
def write(tmp_path):
    def write(result, **options):
        path = alt.report(result, tmp_path / "report.html", overwrite=True, **options)
        return path.read_text(encoding="utf-8")

    return write


def script_of(page):
    return base64.b64decode(re.search(r'"analysis.py" href="[^,]*,([^"]*)', page)[1]).decode()


def test_it_leads_with_the_answer_and_has_every_part(fit, write):
    best = alt.optimize(
        alt.Family.two_level((130, 220), 60, alt.TypeI(5000)),
        fit.life,
        alt.QuantileVariance(0.1, 130),
    )
    page = write(fit, use=130, time=20_000, plan=best)
    text = " ".join(jobs.text_of(page).split())
    assert "The answer The B10 life at celsius = 130 is 21938 h, with a 95% interval" in text
    assert "from 11460 to 43507" in text and f"altlib {VERSION}" in text
    assert [name.split()[-1] for name in re.findall("<h2>(.*?)</h2>", page)] == [
        *("answer", "read", "model", "Estimates", "Plots", "Diagnostics", "Warnings"),
        *("test", "test", "report"),
    ]
    assert "lies 40 beyond the levels at which units failed, or 0.8 times their range" in text
    assert "within a factor of 1.55" in text  # exp(1.96 * sqrt(0.049959)), from the README's plan
    assert all(re.match("data:|#", link) for link in re.findall('(?:src|href)="([^"]*)', page))
    assert page.count("<img") == 3 and jobs.unexplained(page, script_of(page)) == []
    assert jobs.run(script_of(page))["plan"] == best.plan


def test_a_demonstration_has_a_report_that_shows_what_it_hangs_on(write):
    model = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))
    bound = alt.demonstrate(model, PASSED, 125, fixed={"celsius": 0.7}, level=0.6)
    page = write(pickle.loads(pickle.dumps(bound)), use=55, time=87_600)
    assert "at most 51.08 FIT" in page and "60% confidence" in page
    assert "If celsius = 0.525" in page and "worth at most 77659 h" in page
    assert jobs.unexplained(page, script_of(page)) == []
    with pytest.raises(alt.DataError, match="Leave out level="):
        write(bound, use=55, level=0.9)


@pytest.mark.slow
def test_text_from_the_file_stays_text(write):
    name, label = "<script>$x$'</pre>", '"</td><img src=x onerror=1>\nimport os'
    table = MOTORETTES.to_frame().rename(columns={"celsius": name})
    table["lot"] = [label, "b"] * 8
    model = alt.Model(alt.Weibull(), alt.Arrhenius(name), alt.Factor("lot", [label, "b"]))
    fit = alt.fit(model, alt.read_data(table), warn=False)
    page = write(fit, use={name: 130, "lot": label}, method="wald", title="<i>Lot</i>")
    assert not re.search("<script|<img src=x|<i>", page) and page.count("</pre>") == 1
    names = jobs.run(script_of(page))
    assert "os" not in names and names["fit"].loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize(
    "use, reached",
    [(alt.Profile.steps([20, 0], [20_000]), True), (alt.Profile.steps([20, 0], [1]), False)],
    ids=["after the B10 life", "before it"],
)
@pytest.mark.slow
def test_a_use_that_stops_has_a_report_with_every_plot(write, use, reached):
    model, data = alt.Model(alt.Weibull(), alt.InversePower("kv")), alt.dataset("insulating_fluid")
    fit = alt.fit(model, data)
    page = write(fit, use=use)
    life = f"{fit.life.quantile(0.1, 20):.5g}" if reached else "never reached"
    assert f"from 20 to 0 is {life}" in page
    assert ("<td>0 to 20</td>" in page) != reached  # the levels in use until then
    assert "A plot is left out" not in page and "distributions is left out" not in page


@pytest.mark.parametrize("use", [0, alt.Profile.steps([0, 0], [5]).repeat(10)], ids=repr)
def test_a_demonstration_for_a_use_that_does_no_damage_has_a_report(write, use):
    model = alt.Model(alt.Exponential(), alt.InversePower("v"))
    page = write(alt.demonstrate(model, PASSED, 10, fixed={"v": 2}), use=use)
    assert "a B10 life that is never reached" in page and "The most that may fail" in page


def cases():
    power = alt.Model(alt.LogLogistic(), alt.InversePower("v"))
    truth = power.at({"intercept": 5, "v": 2, "shape": 3})
    ramps = alt.Plan([alt.Group(alt.Profile.ramp(r), 0.5) for r in (0.7, 2)], 60, alt.TypeI(15))
    yield "ramps", power, alt.simulate(truth, ramps, rng=1), {}, {"use": 1, "plan": ramps}
    looks = alt.Plan([alt.Group(v, 0.5) for v in (3, 5)], 80, alt.Inspections([5, 10, 20]))
    options = {"use": 1, "plan": looks, "method": "bootstrap"}
    yield "inspections", power, alt.simulate(truth, looks, rng=1), {}, options
    yield "a cycle in use", HEAT, MOTORETTES, {"fixed": {"sigma": 0.6}}, {"use": DAY, "time": 1e4}
    late = MOTORETTES.to_frame().assign(entry=100)
    yield "late entry", HEAT, alt.read_data(late), {}, {"use": 130, "level": 0.9, "p": 0.01}
    hot = MOTORETTES.to_frame().eval("F = celsius * 1.8 + 32").drop(columns="celsius")
    hot = alt.read_data(hot.rename(columns={"F": "Temp (F)"}), units={"Temp (F)": "C"})
    yield "converted", alt.Model(alt.Lognormal(), alt.Arrhenius("Temp (F)")), hot, {}, {"use": 130}
    yield "no stress", alt.Model(alt.Gamma()), alt.dataset("carbon_fibre"), {}, {}
    each = alt.Model(alt.Weibull(), alt.Arrhenius("k", unit="K"))
    steps = {"stress": alt.Profile.steps([293, 353], [5])}
    risks = alt.CompetingRisks({1: each, 2: each})
    yield "modes", risks, alt.dataset("solar_lighting_modes"), steps, {"use": 293}
    varying = alt.Model(alt.Weibull(), alt.InversePower("kv"), shape=[alt.InversePower("kv")])
    yield "a shape that varies", varying, alt.dataset("insulating_fluid"), {}, {"use": 20}
    pair = alt.Model(alt.Parallel(alt.Weibull(), alt.Weibull()), alt.InversePower("v"))
    truth = pair.at(dict(zip(pair.parameters, [5, 2, 1, 3], strict=True)))
    plan = alt.Plan([alt.Group(v, 0.5) for v in (3, 5)], 100, masking=0.3)
    yield "masked pairs", pair, alt.simulate(truth, plan, rng=1), {}, {"use": 1}


class TestWithoutFigures:
    @pytest.fixture(autouse=True)
    def no_figures(self, monkeypatch):
        monkeypatch.setattr(Page, "draw", lambda *_, **__: None)

    @pytest.mark.parametrize("case", list(cases()), ids=lambda case: case[0])
    @pytest.mark.slow
    def test_the_script_alone_gives_the_same_fit_and_answers(self, write, case):
        _, model, data, fitting, options = case
        fit = alt.fit(model, data, **fitting, warn=False)
        page = write(fit, **{"method": "wald"} | options)
        assert jobs.run(script_of(page))["fit"].params.tolist() == pytest.approx(
            fit.params.tolist()
        )
        assert jobs.unexplained(page, script_of(page)) == []

    def test_the_answer_names_the_unit_to_which_a_stress_was_converted(self, write):
        _, model, data, _, options = next(case for case in cases() if case[0] == "converted")
        page = write(alt.fit(model, data), **options, method="wald")
        assert "B10 life at Temp (F) [now in °C] = 130 is 21938" in jobs.text_of(page)
        assert "takes no account" not in page and "not in the model" not in page

    def test_every_warning_is_there_though_it_was_silenced(self, write):
        table = pd.DataFrame({"hours": [5, 9, 14, 20, 20, 20], "mode": list("aabbab")})
        with pytest.warns(alt.AltWarning) as reading:
            data = alt.read_data(table.drop(columns="mode"))
        assert str(reading[0].message) in jobs.text_of(
            write(alt.fit(alt.Model(alt.Weibull()), data))
        )
        data = alt.read_data(table.assign(failed=1), mode="mode")
        with pytest.warns(alt.AltWarning) as fitting:
            alt.fit(alt.Model(alt.Weibull()), data)
        page = write(alt.fit(alt.Model(alt.Weibull()), data, warn=False))
        assert str(fitting[0].message) in jobs.text_of(page) and 'href="#warnings"' in page

    def test_a_forgotten_stress_and_a_far_better_distribution_are_warnings(self, write):
        data = alt.read_data(jobs.humidity_from_readouts()[1], readouts="cumulative")
        fit = alt.fit(alt.Model(alt.Weibull(), alt.Arrhenius("Temp (C)")), data)
        assert "'RH (%)' varied in the test" in jobs.text_of(write(fit, use=40, method="wald"))
        assert "fits far better" not in write(alt.fit(HEAT, MOTORETTES), use=130, method="wald")
        fit = alt.fit(alt.Model(alt.Exponential(), alt.Arrhenius("celsius")), MOTORETTES)
        assert "fits far better" in jobs.text_of(write(fit, use=130, method="wald"))

    def test_the_answer_says_when_failures_are_few(self, fit, write):
        few = alt.fit(HEAT, MOTORETTES[MOTORETTES["celsius"] < 200])
        answer = jobs.text_of(write(few, use=130).split("</section>")[0])
        assert answer.count("With only 12 failures for 3 parameters, intervals may be too") == 1
        assert "too narrow" not in write(fit, use=130, method="wald")

    @pytest.mark.parametrize("celsius", [130, DAY], ids=["steady", "a cycle"])
    @pytest.mark.slow
    def test_each_of_many_lots_has_its_own_life_and_interval(self, write, celsius):
        lots = [f"L{k}" for k in range(12)]
        table = pd.DataFrame({"lot": np.repeat(lots, 6), "celsius": [150, 190] * 36, "failed": 1})
        table["hours"] = np.random.default_rng(0).lognormal(15 - table["celsius"] / 20)
        model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"), alt.Factor("lot", lots))
        fit = alt.fit(model, alt.read_data(table), warn=False)
        page = write(fit, use={"celsius": celsius, "lot": "L1"}, method="wald")
        for lot in lots:
            life = fit.quantile(0.1, {"celsius": celsius, "lot": lot})
            row = re.search(rf"at lot = {lot}</th>(.*?)</tr>", page, re.DOTALL)[1]
            shown = [float(cell) for cell in re.findall("<td>(.*?)</td>", row)]
            assert shown == pytest.approx([life.value, life.lower, life.upper], rel=1e-4)
        assert jobs.unexplained(page, script_of(page)) == []

    def test_a_stress_with_no_unit_is_missed_too(self, write):
        model = alt.Model(alt.Weibull(), alt.Arrhenius("kelvin", unit="K"))
        page = write(alt.fit(model, alt.dataset("temperature_humidity")), use=323, method="wald")
        assert "'rh' varied in the test" in jobs.text_of(page)

    @pytest.mark.parametrize("use", [55, alt.Profile.steps([55, 55.001], [12]).repeat(24)])
    def test_a_demonstration_is_worth_what_its_most_exposed_unit_had(self, write, use):
        table = pd.DataFrame({"hours": [2000, 48], "failed": 0, "count": 77, "celsius": [85, 150]})
        model = alt.Model(alt.Exponential(), alt.Arrhenius("celsius"))
        bound = alt.demonstrate(model, alt.read_data(table), fixed={"celsius": 0.7})
        page = write(bound, use=use, time=87_600)
        worth = re.search(r"worth at most (\d+) h", page)[1]
        hours = 2000 * np.exp(0.7 * 11605 * (1 / 328.15 - 1 / 358.15))
        assert int(worth) == pytest.approx(hours, rel=1e-4)
        factor = re.search(r"Assumed acceleration factor[^<]*</th>\s*<td>([\d.]+)", page)[1]
        expected = np.exp(0.7 * 11605 * (1 / 328.15 - 1 / 423.15))
        assert float(factor) == pytest.approx(expected, rel=1e-4)

    def test_the_reach_takes_in_the_whole_of_a_long_cycle(self, fit, write):
        year = alt.Profile.steps([100, 180], [8500]).repeat(8760)
        assert "<td>100 to 180</td>" in write(fit, use=year, method="wald")

    def test_each_mode_is_asked_about_its_own_stresses(self, write):
        table = MOTORETTES.to_frame().assign(mode=["a", "b"] * 8)
        table.loc[table["failed"] == 0, "mode"] = None
        risks = alt.CompetingRisks({"a": HEAT, "b": alt.Model(alt.Exponential())})
        fit = alt.fit(risks, alt.read_data(table, mode="mode"), warn=False)
        page = write(fit, use="130", time="1000", method="wald")
        assert f"{fit.life.modes['b'].quantile(0.1):.5g}" in page and "is left out" not in page

    def test_the_script_asks_for_a_function_that_it_cannot_write(self, write):
        model = alt.Model(alt.Weibull(), alt.Term("bend", lambda c: c**2, "celsius"))
        script = script_of(write(alt.fit(model, MOTORETTES), use=130, method="wald"))
        assert re.search(r"# Define (your_term_\d+) first.*'bend'.*\nmodel = .*\1", script)

    def test_no_file_is_replaced_unasked(self, fit, tmp_path):
        for name, overwrite, cause in ("a.html", False, "already exists"), ("a.csv", True, "html"):
            (tmp_path / name).write_text("mine")
            with pytest.raises(alt.DataError, match=cause):
                alt.report(fit, tmp_path / name, use=130, method="wald", overwrite=overwrite)
            assert (tmp_path / name).read_text() == "mine"

    @pytest.mark.parametrize(
        "options, cause",
        [
            ({"use": None}, "conditions of use"),
            ({"use": [100, 130]}, "one level or profile"),
            ({"use": -300}, "absolute zero"),
            ({"p": 10}, "between 0 and 1"),
            ({"time": -1}, "time in service"),
            ({"method": "exact"}, "no method named"),
            ({"plan": 3, "method": "wald"}, "Give a Plan"),
        ],
    )
    def test_a_bad_question_writes_nothing(self, fit, write, tmp_path, options, cause):
        with pytest.raises(alt.DataError, match=cause):
            write(fit, **{"use": 130} | options)
        assert not list(tmp_path.iterdir())
