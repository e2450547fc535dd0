"""The workbench's five steps, and how each one opens the next."""

import html
import os
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from altlib.data.lifedata import details
from altlib.display.workbench import steps
from altlib.display.workbench.forms import box, menu, reading_arguments, typed, visible
from altlib.display.workbench.output import Output
from altlib.errors import DataError
from altlib.files.bundled import dataset
from altlib.files.reading import load, read_data
from altlib.model import distributions
from altlib.model.model import Model
from altlib.model.profiles import Profile
from altlib.model.relations import Arrhenius, InversePower, LogLinear

_COLUMNS = {
    "time": "Time",
    "failed": "Status, 1 = failed",
    "censored": "Status, 1 = survived",
    "count": "Units in the row",
    "lower": "Last seen working",
    "upper": "Found failed",
}
_NO_COLUMN: dict[str, list[Any]] = {
    "failed": [("none: every unit failed", True)],
    "count": [("none: one each", 1)],
}
_DISTRIBUTIONS = [
    distributions.Weibull,
    distributions.Lognormal,
    distributions.LogLogistic,
    distributions.Gamma,
    distributions.Exponential,
    distributions.InverseWeibull,
    distributions.ExponentiatedExponential,
    distributions.GeneralizedHalfNormal,
    distributions.PowerRayleigh,
    distributions.TruncatedLogistic,
]
_RELATIONS: dict[str, Callable[[str], Any]] = {
    "Arrhenius, in °C": Arrhenius,
    "Arrhenius, in K": lambda name: Arrhenius(name, unit="K"),
    "Inverse power": InversePower,
    "Log-linear": LogLinear,
}
_FAMILIES = {
    1: {
        "Three levels, to check the relation": "three_level",
        "Two levels, the most precise": "two_level",
        "One step up": "step",
        "A ramp": "ramp",
    },
    2: {"Two levels of each stress": "grid"},
}
_METHODS = {"Profile likelihood": "profile", "Wald": "wald", "Bootstrap": "bootstrap"}
_OFFLINE = (
    "The workbench needs a running kernel. To open it, run `python book.py lab`, "
    "open 10-workbench.ipynb and run the cell that calls alt.workbench()."
)


class _Step:
    """A heading, some controls, a button, and what the last press of the button reported."""

    def __init__(self, title: str, controls: Sequence[Any], button: str) -> None:
        self.controls, self.code = controls, list[str]()
        self.button = widgets.Button(description=button, layout={"width": "14em"})
        self.output = widgets.HTML()
        heading = widgets.HTML(f"<h3>{title}</h3>")
        self.box = widgets.VBox([heading, *controls, self.button, self.output])

    def present(self, output: Output) -> None:
        self.output.value, self.code = output.html(), output.code


class _Stress:
    """The controls for one stress, in the model's step and in the plan's."""

    def __init__(self, k: int) -> None:
        self.column, self.relation = menu(f"Stress {k}"), menu(f"Relation {k}", list(_RELATIONS))
        self.use = box(f"Stress {k} in use", hint="the level in service")
        self.lowest, self.highest = box(f"Lowest stress {k}"), box(f"Highest stress {k}")


class Workbench:
    """What `workbench` returns. A notebook displays it when it is a cell's last expression."""

    def __init__(self) -> None:
        self._upload = widgets.FileUpload(description="Upload a file", layout={"width": "14em"})
        self._columns = {role: menu(f"{label} ({role}=)") for role, label in _COLUMNS.items()}
        self._other = box("Other arguments", hint='if a message asks, such as decimal=","')
        self._other.continuous_update = False
        self._distribution = menu("Distribution", [(d.__name__, d) for d in _DISTRIBUTIONS])
        self._stresses = [_Stress(1), _Stress(2)]
        self._percent, self._method = box("Percent failing", "10"), menu("Interval", _METHODS)
        self._family, self._units = menu("Kind of plan"), box("Number of units")
        self._end, self._factor = box("Length of the test"), box("Wanted precision factor", "1.5")
        self._name = box("File name", "run-sheet.xlsx")
        self._overwrite = widgets.Checkbox(description="Replace an existing file", indent=False)
        relations = [c for s in self._stresses for c in (s.column, s.relation, s.use)]
        levels = [c for s in self._stresses for c in (s.lowest, s.highest)]
        self._steps = [
            _Step("1. Open a CSV, TSV or xlsx file", [self._upload], "Use the example"),
            _Step(
                "2. Check the columns", [*self._columns.values(), self._other], "Confirm columns"
            ),
            _Step(
                "3. Choose a model",
                [self._distribution, *relations, self._percent, self._method],
                "Fit the model",
            ),
            _Step(
                "4. Plan the next test",
                [self._family, *levels, self._units, self._end, self._factor],
                "Find the plan",
            ),
            _Step("5. Save the run sheet", [self._name, self._overwrite], "Save the run sheet"),
        ]
        *above, confirm, preview = self._steps[1].box.children
        self._steps[1].box.children = [*above, preview, confirm]  # read first, then confirm
        self._code = widgets.HTML()
        css = files(__package__).joinpath("workbench.css").read_text(encoding="utf-8")
        sheet = widgets.HTML(f"<style>{css}</style>", layout={"display": "none"})
        self._widget = widgets.VBox([*(step.box for step in self._steps), self._code, sheet])
        for name in ("alt-workbench", "mathjax_ignore", "tex2jax_ignore"):
            self._widget.add_class(name)
        self._resetting = False
        self._connect()
        self._show_up_to(0)

    def _connect(self) -> None:
        first, columns, *later = self._steps
        self._upload.observe(lambda _: self._uploaded(), "value")
        first.button.on_click(lambda _: self._example())
        columns.button.on_click(lambda _: self._confirm())
        for control in columns.controls:
            control.observe(lambda _: self._read(), "value")
        for k, action in enumerate([self._fit, self._design, self._save], 2):
            self._steps[k].button.on_click(lambda _, k=k, action=action: self._run(k, action))
        for k, step in enumerate(later, 2):
            for control in step.controls:
                control.observe(lambda _, k=k: self._invalidate(k), "value")
        for stress in self._stresses:
            stress.column.observe(lambda _, stress=stress: self._suggest(stress), "value")

    def _show_up_to(self, last: int) -> None:
        """Show the steps up to `last`, and the code behind what they show."""
        for k, step in enumerate(self._steps):
            visible(step.box, k <= last)
            if k > last:
                step.present(Output())
        lines = [line for step in self._steps for line in step.code]
        code = html.escape("\n".join(["import altlib as alt", "", *lines]))
        self._code.value = f"<h3>The same in altlib</h3><pre>{code}</pre>" if lines else ""

    def _invalidate(self, k: int) -> None:
        """A control has changed, so nothing computed from it may stay on show."""
        if self._steps[k].box.layout.display is None:
            self._steps[k].present(Output())
            self._show_up_to(k)

    def _run(self, k: int, action: Callable[[Output], None], advance: bool = True) -> bool:
        self._invalidate(k)
        self._steps[k].output.value = '<p role="status">Working…</p>'
        output, done = Output(), False
        with output.guard():
            action(output)
            done = True
        self._steps[k].present(output)
        self._show_up_to(k + (done and advance))
        return done

    def _uploaded(self) -> None:
        if self._upload.value:
            entry = self._upload.value[0]
            self._open(entry, entry["name"], repr(entry["name"]))

    def _example(self) -> None:
        frame = dataset("motorettes").to_frame()
        name = "the example, 40 motorettes whose use temperature is 130 °C"
        self._open(frame, name, "alt.dataset('motorettes').to_frame()")
        self._stresses[0].use.value = "130"

    def _open(self, source: Any, name: str, code: str) -> None:
        self._source, self._source_code = source, code
        self._resetting = True
        self._other.value = ""
        self._offer_columns([])
        for stress in self._stresses:
            stress.column.options, stress.use.value = [], ""
        self._resetting = False
        self._run(0, lambda output: output.say(f"Reading {name}."))
        self._read()

    def _offer_columns(self, names: list[str]) -> None:
        for role, control in self._columns.items():
            options = [("automatic", None), *zip(names, names, strict=True)]
            options += _NO_COLUMN.get(role, [])
            if tuple(options) != control.options:
                control.options, control.index = options, 0

    def _read(self) -> None:
        def read(output: Output) -> None:
            other = reading_arguments(self._other.value)
            named = [value for value in other.values() if isinstance(value, str)]
            sheet, encoding, names = map(other.get, ("sheet", "encoding", "names"))
            table = load(self._source, named, sheet, encoding, names)
            self._resetting = True
            self._offer_columns(list(table.columns))
            self._resetting = False
            chosen = {r: c.value for r, c in self._columns.items() if c.value and r not in other}
            self._data = read_data(self._source, **chosen, **other)
            words = [f"{role}={name!r}" for role, name in chosen.items()]
            words = [self._source_code, *words, *filter(None, [self._other.value.strip(" ,")])]
            output.code.append(f"data = alt.read_data({', '.join(words)})")
            output.show(self._data)

        if not self._resetting:
            self._steps[1].button.disabled = not self._run(1, read, advance=False)

    def _confirm(self) -> None:
        names = [name for name in details(self._data).columns if len(self._levels(name))]
        likely = [name for name in names if self._is_likely(name)]
        for stress, default in zip(self._stresses, [*likely[:1], None, None], strict=False):
            if list(stress.column.options[1:]) != [(name, name) for name in names] or not names:
                stress.column.options = [("none", None), *((name, name) for name in names)]
                stress.column.value = default
            self._suggest(stress, relation=False)
        self._show_up_to(2)

    def _levels(self, name: str) -> Any:
        """The levels that a column reached during the test; none if it is no stress."""
        column, end = details(self._data).columns[name], self._longest()
        levels: list[Any] = []
        for cell in pd.unique(column).tolist():
            if isinstance(cell, Profile):
                levels += list(cell([0, *(t for t in cell.change_times if t < end), end]))
            elif isinstance(cell, int | float) and np.isfinite(cell):
                levels.append(cell)
            else:
                return []
        return levels

    def _longest(self) -> float:
        return float(np.where(self._data.failed, self._data.upper, self._data.lower).max())

    def _is_likely(self, name: str) -> bool:
        """Whether a column varies, and is not a serial number or a run sheet's group."""
        levels = set(self._levels(name))
        return len(levels) > 1 and levels != set(range(1, len(levels) + 1)) and name != "unit"

    def _suggest(self, stress: _Stress, relation: bool = True) -> None:
        name = stress.column.value
        for control in (stress.relation, stress.use, stress.lowest, stress.highest):
            visible(control, name is not None)
        if name is not None and relation:
            unit = details(self._data).reading.units.get(
                name, "°C" if "temp" in name.lower() else ""
            )
            guess = f"Arrhenius, in {unit}"
            stress.relation.value = guess if guess in _RELATIONS else "Inverse power"

    def _chosen(self) -> list[_Stress]:
        return [stress for stress in self._stresses if stress.column.value is not None]

    def _fit(self, output: Output) -> None:
        chosen, percent = self._chosen(), typed(self._percent, "positive")
        if percent >= 100:
            raise DataError(f'"Percent failing" is {percent:g}. Give less than 100.')
        relations = [_RELATIONS[s.relation.value](s.column.value) for s in chosen]
        model = Model(self._distribution.value(), *relations)
        use, p = {s.column.value: typed(s.use) for s in chosen}, float(f"{percent / 100:.12g}")
        self._question = steps.analyse(output, self._data, model, use, p, self._method.value)
        self._family.options = _FAMILIES.get(len(chosen), {})
        self._family.index = 0 if chosen else None
        for stress in chosen:
            stress.lowest.value = stress.use.value
            stress.highest.value = f"{max(self._levels(stress.column.value)):g}"
        self._units.value, self._end.value = str(self._data.n), f"{self._longest():g}"

    def _design(self, output: Output) -> None:
        ranges = {s.column.value: (typed(s.lowest), typed(s.highest)) for s in self._chosen()}
        if not ranges:
            raise DataError("An accelerated test needs a stress. Choose one in step 3.")
        self._plan = steps.design(
            output,
            self._question,
            self._family.value,
            ranges if len(ranges) > 1 else next(iter(ranges.values())),
            int(typed(self._units, "count")),
            typed(self._end, "positive"),
            typed(self._factor, "positive"),
        )

    def _save(self, output: Output) -> None:
        name, overwrite = self._name.value.strip(), self._overwrite.value
        self._overwrite.value = False  # consent is for one save only
        steps.save(output, self._question, self._plan, name, overwrite)

    def __repr__(self) -> str:
        return _OFFLINE

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        if os.environ.get("ALTLIB_SITE"):
            before, command, after = html.escape(_OFFLINE).split("`")
            note = f"<p><em>{before}<code>{command}</code>{after}</em></p>"
            return {"text/plain": repr(self), "text/html": note}
        return {**self._widget._repr_mimebundle_(), "text/plain": repr(self)}


def workbench(path: str | os.PathLike[str] | None = None) -> Workbench:
    """An app for a notebook: from a file of test results to the run sheet of the next test.

    Upload a file, confirm its columns, fit and check a model, plan a test and save its run sheet.
    The app shows the lines of altlib that do the same. Give `path` to start from a file on disk,
    as one of more than about 10 MB must, since Jupyter limits the size of an upload.
    """
    app = Workbench()
    if path is not None:
        app._open(path, str(path), repr(str(path)))
    return app
