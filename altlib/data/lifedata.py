"""The results of a life test."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from altlib.data.column import clipped
from altlib.data.headers import find, folded
from altlib.data.modes import distinct_modes
from altlib.errors import DataError, check_names, listing, warn
from altlib.model.jet import Array
from altlib.model.model import Model
from altlib.model.observations import Block, Kind
from altlib.model.parallel import Parallel
from altlib.model.profiles import Profile, Stress
from altlib.model.relations import Arrhenius, Relation
from altlib.model.schedule import Schedule, by_name

_ARRAYS = ("lower", "upper", "count", "_cause", "_rows")


@dataclass(frozen=True)
class Reading:
    """What `read_data` made of a table."""

    notes: tuple[str, ...] = ()  # shown above the data
    units: Mapping[str, str] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)  # why a column cannot be a stress
    doubts: Mapping[str, str] = field(default_factory=dict)  # warnings, unless it is a stress
    time_unit: str | None = None
    mode: str | None = None  # the column of failure modes
    kelvin: tuple[str, ...] = ()  # columns without a unit, whose values look like kelvin


@dataclass(frozen=True, eq=False, repr=False)
class LifeData:
    """Rows of units, each known to have failed between two times.

    `read_data`, `dataset` and `simulate` make these. `data["celsius"]` is a column, and
    `data[data["celsius"] < 200]` keeps some of the rows.
    """

    lower: Array  #: 0 where the units were found failed at the first look
    upper: Array  #: equal to `lower` at an exact failure, and infinite for survivors
    count: Array  #: how many units each row stands for
    _columns: Mapping[str, Array]  # the stresses (numbers or profiles), and anything else
    _cause: Array  # 1 or 2 for the last component of a parallel system to fail; otherwise 0
    _rows: Array  # each row's number in the source, for messages
    _source: str
    _time_name: str = "time"
    _plan: Any = None  # the plan behind simulated data, which a bootstrap replays
    _reading: Reading = Reading()

    def __post_init__(self) -> None:
        # A fit computes its intervals from these later, so nobody may be able to change them.
        for name in _ARRAYS:
            object.__setattr__(self, name, _frozen(getattr(self, name)))
        columns = {name: _frozen(column) for name, column in self._columns.items()}
        object.__setattr__(self, "_columns", columns)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def failed(self) -> Array:
        """Whether each row's units failed."""
        return np.asarray(np.isfinite(self.upper))

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.count[self.failed].sum())

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            frame = self.to_frame()
            key = find(key, frame.columns) or key
            check_names([key], frame.columns, "column")
            return frame[key].to_numpy()
        rows = np.atleast_1d(np.arange(len(self))[key])
        kept: dict[str, Any] = {name: getattr(self, name)[rows] for name in _ARRAYS}
        columns = {name: column[rows] for name, column in self._columns.items()}
        return replace(self, **kept, _columns=columns, _plan=None)

    def to_frame(self) -> pd.DataFrame:
        """The data as a table, which `read_data` can read back."""
        table: dict[str, Array] = {"lower": self.lower, "upper": self.upper}
        if ((self.lower == self.upper) | ~self.failed).all():
            table = {self._time_name: self.lower, "failed": self.failed.astype(int)}
        table["count"] = self.count
        if self._cause.any():
            table["cause"] = self._cause
        others = {f"{k} (column)" if k in table else k: v for k, v in self._columns.items()}
        return pd.DataFrame({name: c.copy() for name, c in (table | others).items()}, copy=False)

    def _heading(self) -> str:
        return f"{self.n} units, {self.failures} failed"

    def _shown(self) -> tuple[list[str], pd.DataFrame, int]:
        """The lines above the table, the table with short cells, and how many columns fit."""
        table = self.to_frame()
        ends = sorted({*range(len(self))[:20], *range(len(self))[-20:]})
        for j in np.flatnonzero([dtype.kind == "O" for dtype in table.dtypes]).tolist():
            for i in ends:
                if len(text := str(table.iat[i, j])) > 60:
                    table.iat[i, j] = clipped(text, 60)
        table.columns = pd.Index([clipped(name, 40) for name in table.columns])
        width = next((k for k in (14, 10, 8, 6) if len(_text(table, k).split("\n")[0]) <= 150), 4)
        lines = [clipped(line, 300) for line in (self._heading(), *self._reading.notes)]
        return lines, table, width

    def __repr__(self) -> str:
        lines, table, width = self._shown()
        return "\n".join([*lines, _text(table, width)])

    def _repr_html_(self) -> str:
        lines, table, width = self._shown()
        above = "<br>".join(map(html.escape, lines))
        return as_text(f"<p>{above}</p>{table.to_html(max_rows=20, max_cols=width)}")

    def _stresses(self, model: Model, stress: Stress) -> dict[str, Any]:
        """Each stress of the model: the one given in `stress`, or else the column of its name."""
        given, stresses = by_name(model.relations, stress, partial=True), {}
        for relation in model.relations:
            if (name := relation.name) in given:
                stresses[name] = given[name]
                if np.ndim(given[name]) and np.shape(given[name]) != (len(self),):
                    raise DataError(
                        f"The stress {name!r} has shape {np.shape(given[name])}, but the data "
                        f"have {len(self)} rows. Give one value, or one for each row."
                    )
                continue
            column = name if name in self._columns else find(name, self._columns) or name
            try:
                check_names([column], self._columns, "stress column")
            except DataError as error:
                raise DataError(f"{error} Or give its level or Profile with stress=.") from None
            self._check_unit(relation, column)
            stresses[name] = self._stress_column(column)
        return stresses

    def _check_unit(self, relation: Relation, name: str) -> None:
        unit = self._reading.units.get(name, "").lstrip("°")
        if isinstance(relation, Arrhenius) and unit in {"C", "K", "F", "R"} - {relation.unit}:
            other = f", or use Arrhenius({relation.name!r}, unit={unit!r})" * (unit in "CK")
            raise DataError(
                f"In {self._source}, {name!r} is in {unit}, but the relation expects "
                f"{relation.unit}. Read the data with units={{{name!r}: {relation.unit!r}}}{other}."
            )

    def _stress_column(self, name: str) -> Array:
        if name in self._reading.faults:
            raise DataError(self._reading.faults[name])
        column = self._columns[name]
        if column.dtype.kind in "fiub":
            good = np.isfinite(column)
        else:
            good = np.isfinite(pd.to_numeric(column, errors="coerce"))
            good |= np.array([isinstance(value, Profile) for value in column], dtype=bool)
        if not good.all():
            i = int(np.argmin(good))
            shown = "missing" if pd.isna(column[i]) else repr(column[i : i + 1].tolist()[0])
            shown = clipped(shown, 60)
            raise DataError(
                f"{self._source}, row {self._rows[i]}: the stress {name!r} is {shown}. "
                "Give a number in every row."
            )
        return column

    def _groups(self, model: Model, stress: Stress) -> tuple[list[dict[str, Any]], Array]:
        """The distinct stress histories, in order of appearance, and which one each row follows."""
        stresses = self._stresses(model, stress)
        varying = {name: np.asarray(s) for name, s in stresses.items() if np.ndim(s)}
        group = np.zeros(len(self), dtype=int)
        for column in varying.values():
            codes, levels = pd.factorize(column)
            group = pd.factorize(group * len(levels) + codes)[0]
        first = np.unique(group, return_index=True)[1]
        return [stresses | {name: s[i] for name, s in varying.items()} for i in first], group

    def _schedule(self, model: Model, stress: Stress) -> tuple[Schedule, Array]:
        """A schedule, and which of its histories each row follows."""
        columns = list(self._stresses(model, stress).values())
        if all(np.asarray(column).dtype.kind in "fiub" for column in columns):
            return Schedule.constant(model.relations, columns, len(self)), np.arange(len(self))
        histories, group = self._groups(model, stress)
        return Schedule.of(model.relations, histories), group

    def _warn_of_doubts(self, model: Model) -> None:
        """Raise the doubts about columns that only the model can settle."""
        used = {find(relation.name, self._columns): relation for relation in model.relations}
        for name, doubt in self._reading.doubts.items():
            if name in self._columns and name not in used:
                warn(doubt)
        for name in self._reading.kelvin:
            if isinstance(relation := used.get(name), Arrhenius) and relation.unit == "C":
                warn(
                    f"In {self._source}, {name!r} has no unit and is taken for Celsius, but "
                    f"{self._columns[name].max():g} looks like kelvin. If it is, use "
                    f"Arrhenius({name!r}, unit='K'). If not, read it with units={{{name!r}: 'C'}}."
                )

    def _warn_if_pooled(self, model: Model | None = None) -> None:
        """Warn that a fit is about to treat several failure modes as one."""
        name, labels = self._reading.mode, self._columns.get(self._reading.mode or "")
        if (
            name == "cause"
            and labels is None
            and not (model and isinstance(model.distribution, Parallel))
        ):
            labels = self._cause
        if labels is None or model and name and find(name, [r.name for r in model.relations]):
            return
        modes = distinct_modes(pd.unique(labels[self.failed]).tolist())
        idle = distinct_modes(pd.unique(labels[~self.failed]).tolist())
        # A bare "Mode" that survivors have too is a mode of operation.
        if len(modes) > 1 and not (folded(name) == "mode" and set(modes) & set(idle)):
            mode = f"data[{name!r}] == {modes[0]!r}"
            message = (
                f"This fit pools the failure modes {clipped(listing(modes), 200)} in {name!r}. If "
                "they differ in shape or acceleration, the life at use can be wrong many times "
                "over. Fit each mode with the others as survivors, as in read_data(data.to_frame()"
                f".assign(failed=data.failed & ({mode}))), and multiply the reliabilities. "
                "To pool them on purpose, give warn=False."
            )
            warn(clipped(message, 900))

    def _blocks(self, model: Model, stress: Stress) -> list[Block]:
        """The rows sorted by kind, ready for the likelihood."""
        self._warn_of_doubts(model)
        schedule, history = self._schedule(model, stress)
        failed, exact = self.failed, self.lower == self.upper
        cause = self._cause if isinstance(model.distribution, Parallel) else 0 * self._cause
        if (cause[~exact & failed] > 0).any():
            raise DataError(
                f"{self._source}, row {self._rows[~exact & failed & (cause > 0)][0]}: a cause "
                "can be used only with an exact failure time. Mark this row's cause as masked."
            )
        # Survivors at time 0 say nothing. If there are no others, they stay as padding.
        idle = ~failed & (self.lower == 0)
        kinds: list[tuple[Kind, Array, int]] = [
            *(("exact", exact & (cause == c), c) for c in range(cause.max(initial=0) + 1)),
            ("right", ~failed & (~idle | idle.all()), 0),
            ("left", failed & (self.lower == 0), 0),
            ("interval", failed & ~exact & (self.lower > 0), 0),
        ]
        time = np.where(failed, self.upper, self.lower + idle)[None]
        count = np.where(idle, 0.0, self.count)[None]
        found = [(kind, rows.nonzero()[0], c) for kind, rows, c in kinds]
        blocks = [
            Block(kind, schedule, history, time, count, self.lower[None], c).columns(rows)
            for kind, rows, c in found
            if len(rows)
        ]
        for block in blocks:
            block.check_possible()
        return blocks


def _text(table: pd.DataFrame, columns: int) -> str:
    return table.to_string(max_rows=20, min_rows=12, max_cols=columns)


def _frozen(values: Array) -> Array:
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


def check_data(data: object) -> None:
    if not isinstance(data, LifeData):
        raise DataError(f"The data are a {type(data).__name__}. Pass them through read_data first.")


def as_text(markup: str) -> str:
    """HTML in which MathJax will not typeset a label that happens to have dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
