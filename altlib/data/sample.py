"""Data under a model: the stress that each row ran at, and the rows as blocks."""

from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from altlib.data.levels import Level, grouped, levels
from altlib.data.lifedata import LifeData, details
from altlib.errors import DataError, check_names, warn
from altlib.model.observations import Block, Kind
from altlib.model.profiles import Profile, Stress, by_name
from altlib.model.relations import Arrhenius
from altlib.model.schedule import Schedule
from altlib.model.structure import Structure
from altlib.numerics.floats import Array
from altlib.text import find, folded, listing, shortened


class Sample:
    """Each stress of the model is the one given in `stress`, or else the column of its name."""

    def __init__(self, data: LifeData, structure: Structure, stress: Stress) -> None:
        self.data, self.structure, self.details = data, structure, details(data)
        names = structure.predictor.stresses
        self.given = {} if stress is None else deepcopy(by_name(names, stress, partial=True))
        self.stresses = {name: self._stress(name) for name in names}

    def _stress(self, name: str) -> Any:
        if name in self.given:
            if (shape := np.shape(self.given[name])) not in ((), (len(self.data),)):
                raise DataError(
                    f"The stress {name!r} has shape {shape}, but the data "
                    f"have {len(self.data)} rows. Give one value, or one for each row."
                )
            return self.given[name]
        columns = self.details.columns
        column = name if name in columns else find(name, columns) or name
        try:
            check_names([column], columns, "stress column")
        except DataError as error:
            raise DataError(f"{error} Or give its level or Profile with stress=.") from None
        for relation in self.structure.relations:
            if isinstance(relation, Arrhenius) and relation.name == name:
                self._check_temperature(relation, column)
        return self._column(column)

    def _check_temperature(self, relation: Arrhenius, name: str) -> None:
        unit = self.details.reading.units.get(name, "").lstrip("°")
        if unit in {"C", "K", "F", "R"} - {relation.unit}:
            other = f", or use Arrhenius({relation.name!r}, unit={unit!r})" * (unit in "CK")
            raise DataError(
                f"In {self.details.source}, {name!r} is in {unit}, but the relation expects "
                f"{relation.unit}. Read the data with units={{{name!r}: {relation.unit!r}}}{other}."
            )
        if name in self.details.reading.kelvin and relation.unit == "C":
            warn(
                f"In {self.details.source}, {name!r} has no unit and is taken for Celsius, but "
                f"{self.details.columns[name].max():g} looks like kelvin. If it is, use "
                f"Arrhenius({name!r}, unit='K'). If not, read it with units={{{name!r}: 'C'}}."
            )

    def _column(self, name: str) -> Array:
        if name in self.details.reading.faults:
            raise DataError(self.details.reading.faults[name])
        column = self.details.columns[name]
        if column.dtype.kind in "fiub":
            good = np.isfinite(column)
        else:
            good = np.isfinite(pd.to_numeric(column, errors="coerce"))
            good |= np.array([isinstance(value, Profile) for value in column], dtype=bool)
        if not good.all():
            i = int(np.argmin(good))
            shown = "missing" if pd.isna(column[i]) else repr(column[i : i + 1].tolist()[0])
            raise DataError(
                f"{self._row(~good)}: the stress {name!r} is {shortened(shown, 60)}. "
                "Give a number in every row."
            )
        return column

    def _row(self, rows: Array) -> str:
        return f"{self.details.source}, row {self.details.rows[rows][0]}"

    @cached_property
    def levels(self) -> list[Level]:
        """The rows that share each stress history."""
        return levels(self.stresses, len(self.data))

    @cached_property
    def histories(self) -> tuple[Schedule, Array]:
        """A schedule, and which of its histories each row follows."""
        predictor, size, columns = self.structure.predictor, len(self.data), self.stresses.values()
        if all(np.asarray(column).dtype.kind in "fiub" for column in columns):
            return Schedule.constant(predictor, list(columns), size), np.arange(size)
        distinct, history = grouped(self.stresses, size)
        return Schedule.of(predictor, distinct), history

    @cached_property
    def blocks(self) -> list[Block]:
        """The rows sorted by kind, ready for the likelihood."""
        columns, used = self.details.columns, self.stresses
        for name, doubt in self.details.reading.doubts.items():
            if name in columns and name not in [find(stress, columns) for stress in used]:
                warn(doubt)
        (schedule, history), data = self.histories, self.data
        failed, exact, new = data.failed, data.lower == data.upper, data.lower == 0
        cause = self.details.cause if self.structure.law.causes else np.zeros(1, dtype=int)
        if cause.any() and (bounded := failed & ~exact & (cause > 0)).any():
            raise DataError(
                f"{self._row(bounded)}: a cause can be used only with an exact failure time. "
                "Mark this row's cause as masked."
            )
        kinds: list[tuple[Kind, Array, int]] = [
            *(("exact", exact & (cause == c), c) for c in range(cause.max(initial=0) + 1)),
            ("right", ~failed & (~new | new.all()), 0),  # survivors at time 0 say nothing
            ("left", failed & new, 0),
            ("interval", failed & ~exact & ~new, 0),
        ]
        found = [(kind, rows.nonzero()[0], c) for kind, rows, c in kinds if rows.any()]
        blocks = []
        for kind, rows, c in found:
            since = data.lower[rows][None]
            time = since if kind in ("exact", "right") else data.upper[rows][None]
            count = data.count[rows][None].astype(float)
            block = Block(kind, schedule, history[rows], time, count, since, c)
            if kind != "right" and schedule.predictor.harmless and block.impossible.any():
                raise self._unstressed(rows[block.impossible[0]])
            blocks.append(block)
        return blocks

    def _unstressed(self, rows: Array) -> DataError:
        time = self.data.upper[rows[0]]
        (stress,) = (level.stress for level in self.levels if rows[0] in level.rows)
        then = {n: s(time) if isinstance(s, Profile) else s for n, s in stress.items()}
        name = min(self.structure.predictor.harmless, key=then.__getitem__)
        return DataError(
            f"{self._row(rows)}: a unit failed by time {time:g} while the stress {name!r} is 0, "
            "but under a power law only a positive stress does damage. If it was merely found "
            "failed then, give the last time it was seen working as its lower time. If a "
            f"stress of 0 does damage, use LogLinear({name!r})."
        )

    def warn_if_pooled(self) -> None:
        """Warn that a fit is about to treat several failure modes as one."""
        name, named = self.details.reading.mode, self.details.reading.modes
        labels = self.details.columns.get(name or "")
        if name == "cause" and labels is None and not self.structure.law.causes:
            labels = self.details.cause
        if labels is None or find(name, self.stresses):
            return
        modes, idle = (
            {named[cell] for cell in pd.unique(labels[rows]).tolist() if cell in named}
            for rows in (self.data.failed, ~self.data.failed)
        )
        # A bare "Mode" that survivors have too is a mode of operation.
        if len(modes) > 1 and not (folded(name) == "mode" and modes & idle):
            listed = sorted(modes, key=folded)
            warn(
                f"This fit pools the failure modes {shortened(listing(listed), 200)} in {name!r}. "
                "If they differ in shape or acceleration, the life at use can be wrong many times "
                "over. Fit each mode with the others as survivors, as in read_data(data.to_frame()"
                f".assign(failed=data.failed & (data[{name!r}] == {listed[0]!r}))), and multiply "
                "the reliabilities. To pool them on purpose, give warn=False."
            )
