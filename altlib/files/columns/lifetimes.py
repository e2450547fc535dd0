"""From the columns of times, status, count and cause to the bounds on each unit's life."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from altlib.data.lifedata import LifeData
from altlib.files.columns.modes import mode_codes, names_survivor
from altlib.files.columns.numerals import Numerals
from altlib.files.columns.status import SURVIVORS, Status, read_codes, read_status, word, words_in
from altlib.files.columns.times import in_unit_of, read_times
from altlib.files.tables.column import Column
from altlib.files.tables.headers import STATUS_KINDS
from altlib.numerics.floats import Array

_TIME = "Give the time on test, a number above 0."
_LOWER = "Give the last time the units were seen working, or 0 if they never were."
_UPPER = "Give a time above 0 and not below the lower one, or leave it empty for survivors."
_COUNT = "Give the number of units, a whole number from 0 up."


def _counts(numerals: Numerals, column: Column) -> Array:
    count = numerals.read(column, _COUNT)
    whole = (count >= 0) & (count < 2**53) & (count == np.floor(count))
    column.refuse(~whole | column.scan.units.get("%", False), _COUNT)
    column.refuse(count == 0, "So is every count. Give a table with some units.")
    return count.astype(int)


def _causes(column: Column) -> Array:
    known = {"0": 0, "1": 1, "2": 2, "none": 0, "masked": 0}
    cause = column.map(lambda cell: known.get(word(cell), -1), int)
    column.refuse(
        cause < 0,
        "Write 1 or 2, or 0 where the cause is masked. "
        "If these are not the components of a parallel system, give cause=0.",
    )
    return cause


def read_lives(
    numerals: Numerals, roles: Mapping[str, str], codes: Mapping[Any, str], since: Any
) -> LifeData:
    """The data without their other columns. Notes on how they were read are added to the table."""
    table = numerals.table
    columns = {role: table.columns[name] for role, name in roles.items()}
    ending = columns.get("time") or columns["upper"]
    opening = columns.get("lower") or columns.get("last seen")
    remedy = _TIME if "time" in roles else _UPPER
    start = end = read_times(numerals, ending, since, remedy)
    if "time" in roles:
        ending.refuse(~((end >= 0) & np.isfinite(end)), _TIME)
    if opening:
        start = in_unit_of(numerals, ending, opening, read_times(numerals, opening, since, _LOWER))
        opening.refuse(
            opening.scan.plus & np.isfinite(end), "A survivor needs an empty upper time."
        )
        opening.refuse(start < 0, _LOWER)
        ending.refuse((end < 0) | (end < start), _UPPER)
        end = np.where(opening.scan.plus, np.inf, end)

    count = _counts(numerals, columns["count"]) if "count" in roles else np.ones(len(end), int)
    plus = ending.scan.plus
    survived, seen = plus | ~np.isfinite(end), np.where(np.isfinite(end), end, start)
    how = "none, so every unit failed"
    if survived.any():
        how = "a + marks a survivor" if plus.any() else "no upper time means a survivor"
    for kind in set(STATUS_KINDS) & set(roles):
        column, given = columns[kind], read_codes(codes)
        modes = mode_codes(column, given) if roles.get("mode") == roles.get("failed", 0) else {}
        others = [c for name, c in table.columns.items() if name not in roles.values()]
        evidence = partial(_are_survivors, survived, seen, count, others)
        status, senses = read_status(column, kind, modes | given, evidence)
        start, end = _bounds(column, status, start, end, bool(opening))
        marked, survived = np.isin(status, SURVIVORS), plus | ~np.isfinite(end)
        column.refuse(
            (status == Status.EMPTY) & ~survived, "Write F for a failure and S for a survivor."
        )
        column.refuse(
            (status != Status.EMPTY) & ~marked & survived,
            f"That is a failure, but {ending.name!r} shows a survivor. Correct one of them.",
        )
        survived, how = survived | marked, f"{roles[kind]!r} ({senses})"
        if (mode := columns.get("mode")) and mode is not column:
            mode.refuse(
                mode.spread(list(map(names_survivor, words_in(mode))), bool) & ~survived,
                f"That is a survivor, but {column.name!r} shows a failure. Correct one of them.",
            )

    ending.refuse((end == 0) & ~survived, remedy)
    if "lower" in roles:  # Minitab and JMP leave it out for a failure before the first inspection
        start = np.where(np.isnan(start), 0, start)
    start = np.where(survived, seen, start)
    if opening:
        opening.refuse(~np.isfinite(start), _LOWER)

    unit = numerals.units[ending.name]
    times = f"between {opening.name!r} and {ending.name!r}" if opening else repr(ending.name)
    table.notes += [
        f"Time: {times}"
        + (f", in {unit.symbol}" if unit else "")
        + ("" if since is None else f", since {str(since)!r}"),
        f"Status: {how}",
        f"Count: {roles['count']!r}" if "count" in roles else "Count: one unit in each row",
    ]
    cause = np.zeros(len(end), int)
    if "cause" in roles:
        cause = _causes(columns["cause"])
        table.notes.append(f"Cause: {roles['cause']!r}")
    upper, time_name = np.where(survived, np.inf, end), roles.get("time", "time")
    return LifeData(start, upper, count, {}, cause, table.rows, table.source, time_name)


def _bounds(
    column: Column, status: Array, start: Array, end: Array, two_times: bool
) -> tuple[Array, Array]:
    """The bounds on each life, where the status says that it is exact, or on one side of a time.

    Such a row needs one time, which may be in either column or in both.
    """
    left, exact = status == Status.LEFT, status == Status.EXACT
    column.refuse(
        (left | (status == Status.RIGHT)) & (start > 0) & (start < end) & np.isfinite(end)
        | exact & (start < end) & np.isfinite(end),
        "Such a row has one time, but this one has two that differ. Correct the times or the word.",
    )
    column.refuse(
        (status == Status.INTERVAL) & (start == end),
        "Such a failure lies between two different times. "
        + ("Correct the times or the word." if two_times else "Name them with lower= and upper=."),
    )
    end = np.where((left | exact) & np.isnan(end), start, end)
    return np.where(left, 0, np.where(exact & np.isfinite(end), end, start)), end


def _are_survivors(
    survived: Array, seen: Array, count: Array, others: list[Column], marked: Array
) -> bool:
    """Whether the `marked` rows can only be the survivors.

    Either the times say so, or several units share the longest time, and every marked unit is at
    the end of its group's test. A tie alone is not enough: failures found at an inspection tie.
    """
    if survived.any():
        return bool((marked == survived).all())
    last = seen == seen.max()
    if count[last].sum() < 2 or not marked[last].all():
        return False
    levels = [c.distinct[1] for c in others if 2 * len(c.distinct[0]) <= len(seen)]
    longest = pd.Series(seen).groupby(levels).transform("max") if levels else seen.max()
    return bool((seen == longest)[marked].all())
