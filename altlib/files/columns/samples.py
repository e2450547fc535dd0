"""Which rows of a table of readouts follow one sample, and the signs that this was misjudged."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from altlib.errors import DataError
from altlib.files.columns.times import is_date
from altlib.files.tables import headers
from altlib.files.tables.column import Column
from altlib.numerics.floats import Array
from altlib.text import label_key

MOST_CHECKED = 100  # samples that might go on from another, each against twenty times as many
_NOTE = re.compile(r"(?i)note|comment|remark|readout|operator|inspector")
_LEFT = re.compile(r"(?i)\b(pass(ed|es)?\b|surviv|remaining|good\b)")
_REMOVED = re.compile(r"(?i)\b(remov|withdr|pulled|suspen|censored|scrapped)")
_RESULT = re.compile(r"(?i)\bcum|\b(fail|reject)\w* ?\(?(%|rate)|% ?(fail|reject)")


class Samples:
    """Rows that agree in the `keys` columns are readouts of one sample. `kinds` are their modes.

    Unless the keys were `stated`, the same readout again begins another sample.
    """

    def __init__(self, keys: Sequence[Column], times: Array, kinds: Array, stated: bool) -> None:
        self.keys, self.times, self.kinds = keys, times, kinds
        self._codes = np.array([0 * kinds, *map(_codes, keys)])
        frame = pd.DataFrame(self._codes.T)
        repeats = frame.groupby([*frame, times, kinds]).cumcount().to_numpy()
        self._again = again = repeats * (not stated)
        self._group = group = frame.groupby([*frame, again], sort=False).ngroup().to_numpy()
        #: The rows of each sample, in order of time.
        self.rows = np.split(np.lexsort((times, group)), np.cumsum(np.bincount(group))[:-1])
        #: Whether some readout has a row for each of several modes.
        each = pd.DataFrame({0: group, 1: times, 2: kinds}).drop_duplicates()
        self.by_mode = bool(each.duplicated([0, 1]).any())

    def varies(self, column: Column) -> bool:
        """Whether it changes within some sample."""
        return bool(pd.Series(_codes(column)).groupby(self._group).nunique().max() > 1)

    def check_whole(self, time: Column, sizes: Array) -> None:
        """Refuse two samples that may be one, whose units would then be counted twice."""
        for i, j in self._might_be_one(sizes):
            differs = self._codes[1:, i] != self._codes[1:, j]
            apart = [column for column, own in zip(self.keys, differs, strict=True) if own]
            empty = [column for column in apart if None in (column.cell(i), column.cell(j))]
            if any(headers.names_sample(column.name) and column not in empty for column in apart):
                continue
            same = [column.name for column in self.keys if column not in apart]
            other = f"give samples={[column.name for column in self.keys]}"
            remedy = "fill in every cell" if empty else f"give samples={same or 0}"
            if self._again.any():  # samples= would join those that no column tells apart
                other = "give each sample its own label, in a column such as Lot"
                remedy = "give them one value there" if apart else remedy
            if all(len(rows) == 1 for rows in self.rows):
                other = 'give readouts="separate"'
            i, j = (j, i) if empty and empty[0].cell(i) is None else (i, j)
            raise DataError(
                (empty or apart or [time])[0].fault(
                    j,
                    f"So this row and row {time.rows[i]} count as different units. If they are the "
                    f"same units, {remedy}. If not, {other}.",
                )
            )

    def _might_be_one(self, sizes: Array) -> Iterator[tuple[int, int]]:
        """The first rows of two samples, where the second could be the first's later readouts, its
        other modes, or more of its failures."""
        times, kinds = self.times, self.kinds
        named = any(headers.names_sample(column.name) for column in self.keys)
        doubted = (times > times.min()) | (self._again > 0) | bool(np.ptp(kinds))
        earlier = [(a, set(times[a].tolist())) for a in self.rows[: 20 * MOST_CHECKED]]
        for b in [rows for rows in self.rows if doubted[rows[0]]][:MOST_CHECKED]:
            j, read, found = b[0], set(times[b].tolist()), set(kinds[b].tolist())
            for a, own in earlier:
                i = a[0]
                if times[i] > times[j] or sizes[j] > sizes[i]:
                    continue
                follows = max(own) < min(read) or (len(read) == 1 and not read & own)
                beside = i < j and own == read and found.isdisjoint(kinds[a].tolist())
                twins = (self._codes[:, i] == self._codes[:, j]).all()
                repeats = twins and self._again[j] > self._again[i]
                if follows or beside or (repeats and (own != read or (named and len(read) == 1))):
                    yield i, j

    def check_removals(self, column: Column, sizes: Array, found: Array) -> None:
        """Refuse a column that shows units taken off, where the sample size does not."""
        name, counts = column.name, column.scan.largest
        counted = not ("%" in name or column.scan.units or headers.is_condition(name))
        removed, left = _REMOVED.search(name), _LEFT.search(name) and (counts > 1).any()
        if not (counted and (removed or left)):
            return
        gone = np.zeros(len(sizes), dtype=bool)
        for rows in (rows for rows in self.rows if not np.ptp(sizes[rows])):
            early = rows[self.times[rows] < self.times[rows[-1]]]
            if removed:
                gone[early] = counts[early] > 0
            elif len(early):
                gone[rows] = counts[rows] + found[rows].sum() < sizes[rows]
        column.refuse(
            gone,
            "So units were taken off the test, but the sample size does not fall. Give a row for "
            "each readout, whose sample size is the number on test going into it.",
        )


def is_remark(column: Column) -> bool:
    """Whether a column is about one readout, and so does not tell samples apart."""
    name = column.name
    if any(map(is_date, column.filled[:1])):
        return not (headers.names_sample(name) or re.search("(?i)start|loaded", name))
    result = any(pattern.search(name) for pattern in (_LEFT, _REMOVED, _RESULT))
    result |= headers.meaning(name) in ("tally", *headers.STATUS_KINDS)
    return bool(_NOTE.search(name)) or (result and not headers.is_condition(name))


def _codes(column: Column) -> Array:
    keys = column.map(lambda cell: "" if cell is None else label_key(cell), object)
    return np.asarray(pd.factorize(keys)[0])
