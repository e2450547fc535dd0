"""Tables of the failures found at each readout, turned into rows of units between two times."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from altlib.errors import DataError, check_names
from altlib.files.columns.doubts import check_readouts, tally_and_size
from altlib.files.columns.numerals import Numerals
from altlib.files.columns.roles import column_named
from altlib.files.columns.samples import Samples, is_remark
from altlib.files.columns.times import read_times
from altlib.files.tables import headers
from altlib.files.tables.column import Column
from altlib.files.tables.table import Table, readouts
from altlib.files.tables.units import unit
from altlib.numerics.floats import Array
from altlib.text import listing

#: The roles of the columns that stand in for a readout table's own.
ROLES = {"lower": "readout before", "upper": "readout", "count": "units found"}
_SENSES = {
    "new": "each count is of the failures since the readout before",
    "cumulative": "each count is of all the failures so far",
    "separate": "each count is from a sample of its own",
}
_ASK = (
    'Give readouts="new" if {new}, "cumulative" if {cumulative}, or "separate" if {separate}.'
).format(**_SENSES)
_COUNT = "Give a number of units, a whole number from 0 up."


def unfold_readouts(
    numerals: Numerals,
    named: Mapping[str, Any],
    sense: str | None,
    samples: Any,
    since: Any,
    kept: set[str],
) -> bool:
    """If the table is one of readouts, replace its times and counts by the columns in `ROLES`.

    The columns in `kept` have other uses.
    """
    table = numerals.table
    check_names([sense or "new"], _SENSES, "kind of readout")
    if not (found := _long_form(table, named, bool(sense) or samples is not None, kept)):
        return False
    time, tally, size = (table.columns[name] for name in found)
    if table.stacked:
        _settle_headers(numerals, time)
    sheet = _Readouts(numerals, time, tally, size, since, named.get("mode"))
    if sense != "separate":
        sheet.follow(table, samples, kept)
    sense = sense or sheet.sense()
    rows, lower, upper, count = sheet.units(sense)
    time_unit = numerals.units.get(time.name)
    numerals.converted[ROLES["upper"]] = numerals.converted.get(time.name, set())
    for name in found:
        del table.columns[name]
    table.keep(rows)
    if sheet.mode:
        modes = table.columns[sheet.mode]
        cells = np.where(np.isnan(upper), np.array(None), modes.cells)
        table.columns[sheet.mode] = replace(modes, cells=cells)
    for name, cells in zip(ROLES.values(), (lower, upper, count), strict=True):
        own = None if cells is count else time_unit
        table.columns[name], numerals.units[name] = (
            Column(name, cells, table.rows, table.source, own),
            own,
        )
    table.notes.append(f"Readouts: {tally.name!r} out of {size.name!r}; {_SENSES[sense]}")
    return True


def _long_form(
    table: Table, named: Mapping[str, Any], stated: bool, kept: set[str]
) -> tuple[str, str, str] | None:
    """The columns of the time, the failures and the sample size, after stacking a wide table."""
    given = {k: column_named(table, v) for k, v in named.items() if isinstance(v, str)}
    if not stated and (named["failed"] is not None or named["censored"] is not None):
        return None
    kinds = {name: headers.meaning(name) for name in table.columns if name not in kept}

    def pick(argument: str, what: str, *wanted: str) -> str:
        names = [name for name, kind in kinds.items() if kind in wanted]
        names = [given[argument]] if argument in given else names
        if len(names) != 1:
            raise DataError(
                f"{table.source} is a table of readouts. Which of {listing(table.columns)} is "
                f"{what}? Name it with {argument}=, or add such a column."
            )
        return names[0]

    headed = readouts(kinds)
    rest = {kind for name, kind in kinds.items() if name not in headed or len(headed) == 1}
    timed = "time" in given or rest & set(headers.TIME_KINDS) - {"usage"}
    wide = {} if timed else headed
    if not wide and not timed and (stated or "tested" in kinds.values()):
        wide = {name: name for name in kinds if re.fullmatch(r"\d[\d.,]*", name)}
    if len(wide) > 1 or (wide and (stated or "tested" in kinds.values())):
        size = pick("count", "the number of units put on test", "tested", "count", "amount")
        check_readouts(table, list(wide), [n for n in kinds if n not in (*wide, size)])
        _stack(table, wide)
        return "time of readout", "failures found", size
    pair = tally_and_size(table, kinds, named["count"] is not None or "count" in kinds.values())
    if not (pair or stated):
        return None
    if pair and not stated and kinds[pair[0]] != "tally" and kinds[pair[1]] != "tested":
        raise DataError(
            f"{table.source} has {pair[0]!r} out of {pair[1]!r}, like a table of readouts. {_ASK} "
            f"If instead a 1 means that all of a row's units failed, give failed={pair[0]!r} and "
            f"count={pair[1]!r}."
        )
    given = dict(zip(("failed", "count"), pair or (), strict=False)) | given
    return (
        pick("time", "the time of the readout", "time", "usage"),
        pick("failed", "the number found failed", "tally", "failed"),
        pick("count", "the number of units on test", "tested", "count", "amount"),
    )


def _stack(table: Table, times: Mapping[str, str]) -> None:
    """Turn a column for each readout into a row for each. An empty cell was no readout."""
    columns = [table.columns.pop(name) for name in times]
    for column in columns:
        column.refuse(column.scan.text | (column.scan.largest < 0), _COUNT)
    filled = ~np.array([column.missing for column in columns]).T
    columns[0].refuse(filled.sum(axis=1) == 0, "Give the failures found at some readout, even 0.")
    row, which = filled.nonzero()
    table.keep(row)
    cells = np.array([column.cells for column in columns], dtype=object)[which, row]
    made = {
        "time of readout": np.array(list(times.values()), dtype=object)[which],
        "failures found": cells,
    }
    table.columns |= {name: Column(name, c, table.rows, table.source) for name, c in made.items()}
    table.stacked = list(times)


def _settle_headers(numerals: Numerals, time: Column) -> None:
    """Put the times that were a wide table's headers in the unit asked for, or the first's."""
    names = numerals.table.stacked
    wanted = [numerals.wanted[name] for name in names if name in numerals.wanted]
    if wanted := wanted or [unit(text) for text in time.scan.units]:
        numerals.wanted[time.name] = wanted[0]
    for name in names:
        if numerals.decimal is None and re.search(r"\b[1-9]\d{0,2}\.\d{3}(?!\d)", name):
            raise DataError(
                f"In {time.source}, is the point in {name!r} a decimal mark? If so, give "
                'decimal=".". If it marks thousands, give decimal=",".'
            )


def _mode_among(columns: list[Column], named: Any) -> str | None:
    modes = [c.name for c in columns if c.name == named or headers.meaning(c.name) == "mode"]
    if modes or named is not None:
        return next(iter(modes), None)
    for column in columns:
        faults = headers.describes_faults(column.name) or re.search(r"(?i)\bfail\b", column.name)
        if faults and not is_remark(column):
            remedy = f"If that is a failure mode, give mode={column.name!r}. If not, give mode=0."
            column.refuse(~column.missing, remedy)
    return None


class _Readouts:
    """A long table, whose rows fall into samples that are followed from readout to readout."""

    def __init__(
        self, numerals: Numerals, time: Column, tally: Column, size: Column, since: Any, mode: Any
    ) -> None:
        table, self.tally, self.size, self.time = numerals.table, tally, size, time
        for column in time, tally:
            numerals.units.setdefault(column.name, None)
        self.times = read_times(numerals, time, since, "Give the time of the readout.")
        time.refuse(~(self.times >= 0) | np.isinf(self.times), "Give the time of the readout.")
        self.found, self.sizes = (_counts(numerals, column) for column in (tally, size))
        tally.refuse(self.found > self.sizes, f"That is more than {size.name!r}.")
        tally.refuse(
            (self.times == 0) & (self.found > 0),
            "Units that never worked have no life. Take them out of the count and the sample size.",
        )
        others = [c for c in table.columns.values() if c not in (time, tally, size)]
        self.mode = _mode_among(others, mode)
        self.kinds = table.columns[self.mode].distinct[1] if self.mode else 0 * self.found
        self.unnamed = table.columns[self.mode].missing if self.mode else self.kinds > 0
        self.headers = table.stacked or [tally.name]
        self.others = [column for column in others if column.name != self.mode]

    def follow(self, table: Table, stated: Any, kept: set[str]) -> None:
        """Sort the rows into samples, by the `stated` columns or else by all but the remarks."""
        keys = telling = [column for column in self.others if not is_remark(column)]
        by_row = stated is None and bool(table.stacked) and not self.mode
        if stated is not None:
            names = stated if isinstance(stated, list | tuple) else [stated] * (stated != 0)
            keys = [table.columns[column_named(table, name)] for name in names]
        elif by_row:
            keys = [Column("row", table.rows, table.rows, table.source)]
        self.samples = Samples(keys, self.times, self.kinds, stated is not None)
        if stated is None and not by_row:
            self.samples.check_whole(self.time, self.sizes)
        for column in self.others:
            self.samples.check_removals(column, self.sizes, self.found)
        if stated is None:  # then no sample spans two values of a telling column
            return
        for column in filter(self.samples.varies, telling):  # it would be wrong as a stress
            column.refuse(~column.missing & (column.name in kept), "It changes within a sample.")
            table.notes.append(f"Left out, as it changes within a sample: {column.name!r}")
            del table.columns[column.name]

    def sense(self) -> str:
        """What the counts mean, if the header says so or only one meaning is possible."""
        said = " ".join(self.headers).lower()
        stated = [
            s for s, word in (("new", r"\bnew"), ("cumulative", r"\bcum")) if re.search(word, said)
        ]
        readings, errors = {}, []
        for sense in stated or ("new", "cumulative"):
            try:
                readings[sense] = np.nan_to_num(self.units(sense)).tolist()
            except DataError as error:
                errors.append(error)
        if not readings:
            raise DataError(f"{errors[0]} {_ASK}")
        first, *others = readings.values()
        if any(other != first for other in others):
            raise DataError(
                f"{self.tally.source} is a table of readouts that can be read in two ways. {_ASK}"
            )
        return next(iter(readings))

    def units(self, sense: str) -> tuple[Array, Array, Array, Array]:
        """For each set of alike units: its row, its two times (NaN for no end) and its count."""
        found: list[tuple[int, float, float, int]] = []
        each = np.arange(len(self.times))[:, None]
        for rows in each if sense == "separate" else self.samples.rows:
            found += self._followed(rows, sense == "cumulative")
        rows, lower, upper, count = map(np.array, zip(*(f for f in found if f[3]), strict=True))
        return rows, lower, upper, count

    def _followed(self, rows: Array, cumulative: bool) -> list[tuple[int, float, float, int]]:
        """A sample size that stays the same is the first. One that falls is the number on test."""
        found, before, working = [], 0.0, self.sizes[rows[0]]
        so_far, falling = dict[int, int](), bool(np.ptp(self.sizes[rows]))
        # A total is one mode's only where the modes have rows of their own.
        totals = self.kinds * (cumulative and self.samples.by_mode)
        for time in np.unique(self.times[rows]):
            now = rows[self.times[rows] == time]
            if np.ptp(self.sizes[now]):
                raise DataError(self.size.fault(now[-1], "Give one sample size for each readout."))
            if falling:
                if self.sizes[now[0]] > working:
                    raise DataError(self.size.fault(now[0], f"Only {working} were left on test."))
                found.append((now[0], before, np.nan, working - self.sizes[now[0]]))
                working = self.sizes[now[0]]
            for i in now:
                new = self.found[i] - so_far.get(totals[i], 0) * cumulative
                alone = self.unnamed[i] and len(now) == 1 and totals[i] not in so_far
                if cumulative and alone and new and any(so_far.values()):
                    why = "Is that the total of every mode? Give each mode's total in its own row."
                    raise DataError(self.tally.fault(i, why))
                if not 0 <= new <= working:
                    why = (
                        "A total cannot fall." if new < 0 else f"Only {working} were left on test."
                    )
                    raise DataError(self.tally.fault(i, why))
                found.append((i, before, time, new))
                so_far[totals[i]], working = self.found[i], working - new
            before = time
        return [*found, (rows[-1], before, np.nan, working)]


def _counts(numerals: Numerals, column: Column) -> Array:
    count = numerals.read(column, _COUNT)
    column.refuse(~((count >= 0) & (count < 2**53) & (count == np.floor(count))), _COUNT)
    column.refuse(np.zeros(len(count), bool) | column.scan.units.get("%", False), _COUNT)
    return count.astype(int)
