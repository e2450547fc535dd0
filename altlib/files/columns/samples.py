"""Which rows of a table of readouts follow one sample, and whether a column has cut one up."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from altlib.errors import DataError, warn
from altlib.files.columns.times import is_date
from altlib.files.tables import headers
from altlib.files.tables.column import Column
from altlib.numerics.floats import Array

MOST_CHECKED = 100  # samples that might go on from another


class Samples:
    """Rows that agree in the `others` columns, remarks apart, are readouts of one sample.

    `kinds` are their failure modes, and `apart` are more values in which they must agree.
    """

    def __init__(
        self, others: Sequence[Column], times: Array, kinds: Array, apart: Sequence[Array]
    ) -> None:
        self.keys, self.times, self.kinds = [c for c in others if not _is_remark(c)], times, kinds
        codes = [0 * kinds, *(column.distinct[1] for column in self.keys), *apart]
        frame = pd.DataFrame(dict(enumerate(codes)))
        # The same readout again, under the same conditions, belongs to another sample.
        frame["again"] = frame.groupby([*frame, times, kinds]).cumcount()
        group = frame.groupby(list(frame), sort=False).ngroup().to_numpy()
        #: The rows of each sample, in order of time.
        self.rows = np.split(np.lexsort((times, group)), np.cumsum(np.bincount(group))[:-1])
        #: Whether some readout has a row for each of several modes.
        self.by_mode = bool(pd.DataFrame({0: group, 1: times}).duplicated().any())

    def check_whole(self, sizes: Array) -> None:
        """Object if two samples may be one, whose units would then be counted twice."""
        lone, doubt = all(len(rows) == 1 for rows in self.rows), None
        for i, j in self._might_be_one(sizes):
            differing = [c for c in self.keys if c.distinct[1][i] != c.distinct[1][j]]
            plain = [c for c in differing if None not in (c.cell(i), c.cell(j))]
            plain = [c for c in plain if headers.is_condition(c.name)]
            if not differing or any(map(_names_samples, plain)):
                continue
            fault = differing[0].fault(
                j,
                f"A sample is followed through the rows that agree in every other column, so this "
                f"row and row {differing[0].rows[i]} count as different units. If they are the "
                "same units, delete that column or give it one value for them; a stress that "
                "changes belongs in profile=. If not, "
                + ('give readouts="separate".' if lone else "name the samples in a column Lot."),
            )
            if lone or not plain:
                raise DataError(fault)
            doubt = doubt or (fault if self.times[i] != self.times[j] else None)
        if doubt:
            warn(doubt)

    def _might_be_one(self, sizes: Array) -> Iterator[tuple[int, int]]:
        """First rows of two samples, where the second could be more readouts of the first, or
        the same readouts' other modes."""
        times, kinds = self.times, self.kinds
        later = [b for b in self.rows if times[b[0]] > times.min() or np.ptp(kinds)]
        for b in later[:MOST_CHECKED]:
            read, found = set(times[b].tolist()), set(kinds[b].tolist())
            for a in self.rows[: 20 * MOST_CHECKED]:
                if times[a[0]] > times[b[0]] or sizes[b[0]] > sizes[a[0]]:
                    continue
                own = set(times[a].tolist())
                follows = max(own) < min(read) or (len(read) == 1 and not read & own)
                beside = a[0] < b[0] and own == read and found.isdisjoint(kinds[a].tolist())
                if follows or beside:
                    yield a[0], b[0]


def _names_samples(column: Column) -> bool:
    """Whether it holds labels such as a lot's, unlike a number for each row."""
    return headers.is_label(column.name) and len(column.distinct[0]) < len(column.cells)


def _is_remark(column: Column) -> bool:
    """Whether a column is about one readout, and so does not tell samples apart."""
    noted = re.search("(?i)note|comment|remark|readout|operator|inspector", column.name)
    result = re.search(r"(?i)\b(pass(ed|es)?\b|surviv|cum|fail|reject)", column.name)
    noted = noted or (None if headers.is_condition(column.name) else result)
    return bool(noted) or any(map(is_date, column.filled[:1]))
