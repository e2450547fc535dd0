"""Late entry: the age from which each unit was watched."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from altlib.data.lifedata import LifeData
from altlib.files.columns.doubts import is_serial, is_stress
from altlib.files.columns.numerals import Numerals
from altlib.files.columns.status import flags_in, word
from altlib.files.columns.times import in_unit_of, is_date, read_times
from altlib.files.tables import headers
from altlib.files.tables.column import Column

_LATE = r"left|right|interval|(left |right )?truncated|(?=.*[1-9])(\d+ days?,? )?[\d:.]+"


def find_entry(
    others: list[Column], time: Column, since: Any
) -> tuple[Column | None, list[Column]]:
    """The column whose header plainly gives ages at entry, and every column that may be about them.

    Any other sign of a unit that was watched only from some age on is an error.
    """
    entries = [column for column in others if _is_entry(column, time)]
    ages = [column for column in entries if not np.isnan(column.scan.largest).all()]
    kinds = [
        c for c in entries if c.map(lambda cell: word(cell) in ("right", "interval"), bool).any()
    ]
    named = [column for column in ages if headers.meaning(column.name) == "entry"]
    flags = len(named) == 1 and set(map(word, named[0].filled)) == {"0", "1"}
    plain = len(ages) == len(named) == 1 and not (kinds or flags or "right" in word(named[0].name))

    def says_late(cell: Any) -> bool:
        return since is not None if is_date(cell) else bool(re.fullmatch(_LATE, word(cell)))

    for column in () if plain else kinds or ages or entries:
        column.refuse(
            (column.scan.largest > 0) | (flags_in(column) == 1) | column.map(says_late, bool),
            "This unit's life may be truncated: had it failed at another time, it would not be in "
            "the table. Name the column of the ages from which units were watched, as in "
            f"entry={column.name!r}; or give entry=0 if all were watched from new. altlib fits "
            "only this late entry, not right truncation.",
        )
    return named[0] if plain else None, entries


def with_entry(
    lives: LifeData, numerals: Numerals, column: Column, time: Column, since: Any
) -> LifeData:
    """The data with each row watched from its age in `column`. An empty cell is an age of 0."""
    remedy = "Give the age from which the units were watched, or 0 if from new."
    ages = np.nan_to_num(read_times(numerals, column, since, remedy), posinf=np.inf)
    ages = in_unit_of(numerals, time, column, ages)
    column.refuse(~((ages >= 0) & np.isfinite(ages)), remedy)
    column.refuse(
        (ages >= lives.upper) | (~lives.failed & (ages > lives.lower)),
        f"A unit must enter before it fails or leaves, so {time.name!r} must be its whole age, "
        "not the time since it entered. Correct one of them.",
    )
    numerals.table.notes.append(f"Late entry: {column.name!r}")
    return replace(lives, lower=np.maximum(lives.lower, ages), _entry=ages)


def _is_entry(column: Column, time: Column) -> bool:
    """Whether a header says so, or hints at it above ages that are within each row's time."""
    name, kind = column.name, headers.meaning(column.name)
    if kind != "entry" and not headers.hints_at_entry(name):
        return False
    scan = column.scan
    ages = scan.largest[~np.isnan(scan.largest)]
    aged = headers.header_unit(name) or "age" in re.split(r"[\W_]", name.lower())
    later = np.fmin(scan.point, scan.comma) > time.scan.largest
    within = ages.any() and not later.any() and not is_stress(ages)
    named = kind == "entry" or kind == "lower" and aged
    return bool((named or within) and (aged or not is_serial(ages)))
