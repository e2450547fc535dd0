"""Checks on what the columns without a role may mean: a status, a count, or readouts."""

import re
from collections.abc import Mapping

import numpy as np

from altlib.data.lifedata import LifeData
from altlib.errors import DataError, warn
from altlib.files.columns.modes import may_name_survivor
from altlib.files.columns.status import FLAGS, Status, flags_in, status_of, word, words_in
from altlib.files.tables import headers
from altlib.files.tables.column import Column
from altlib.files.tables.table import Table
from altlib.files.tables.units import known_unit
from altlib.model.profiles import Profile, segments_of
from altlib.numerics.floats import Array
from altlib.text import folded

_IF_A_COUNT = "If it counts the units in a row, give count={!r}. If not, give count=1."


def _whole_numbers(column: Column) -> Array | None:
    """The filled cells of a column, if they could be numbers of units."""
    scan = column.scan
    values = np.fmin(scan.point, scan.comma) if scan.marks else scan.largest
    values = values[~np.isnan(values)]
    whole = len(values) and (values >= 0).all() and (values == np.floor(values)).all()
    return values if whole and not scan.text.any() and not scan.units else None


def is_serial(values: Array) -> bool:
    return len(values) > 2 and len(np.unique(values)) == len(values) == np.ptp(values) + 1


def is_stress(values: Array) -> bool:
    levels, repeats = np.unique(values, return_counts=True)
    return bool(len(levels) > 1 and levels[0] > 1 and len(values) >= 2 * len(repeats))


def _is_label(values: Array) -> bool:
    """Whether these are labels from 1 up, each well used. Counts would have 1 far the commonest."""
    levels, repeats = np.unique(values, return_counts=True)
    numbered = levels[0] == 1 and levels[-1] == len(levels)
    return bool(numbered and repeats.min() >= 5 and repeats[0] <= 1.3 * repeats.mean())


def _are_samples(flags: Array, units: Array, plural: bool) -> bool:
    """Whether a 1 beside 77 may be one failure in a sample, rather than 77 failures."""
    if len(units) > 2 - plural and units.min() == units.max():
        return True
    sizes = units[flags == 1] if len(flags) == len(units) else units
    if not len(sizes) or sizes.min() < 5:
        return False
    again = all((np.abs(units - size) <= 1).sum() > 1 for size in np.unique(sizes))
    return bool(plural or again or np.median(sizes) > 20)


def is_like_kelvin(values: Array) -> bool:
    """Whether these are round Celsius temperatures with 273.15, or 273, added."""
    if isinstance(values[0], Profile):
        profiles = {cell for cell in values if isinstance(cell, Profile)}
        values = np.concatenate([segments_of(profile)[1] for profile in profiles])
    if values.dtype.kind not in "fiu" or not 200 < values.min() <= values.max() < 2000:
        return False
    celsius = np.unique(values) - 273.15
    rounded = len(celsius) > 1 and (np.round(celsius + 0.15, 6) % 5 == 0).all()
    return bool(rounded or (np.round(celsius, 6) % 1 == 0).all())


def tally_and_size(
    table: Table, kinds: Mapping[str, str | None], counted: bool
) -> tuple[str, str] | None:
    """The columns of a table that gives the failures found at each readout among so many units."""
    if {"failed", "count"} <= set(kinds):  # as `to_frame` writes them
        return None
    for name in (n for n, kind in kinds.items() if kind in ("failed", "tally")):
        for size in (n for n, kind in kinds.items() if kind in ("tested", "count", "amount")):
            failures = _whole_numbers(table.columns[name])
            units = _whole_numbers(table.columns[size])
            if failures is None or units is None or units.max() <= 1:
                continue
            plural = folded(name) == "failures"
            tally = kinds[name] == "tally" or kinds[size] == "tested" and (plural or not counted)
            tally |= failures.max() > 1 and (plural or kinds[size] != "count")
            numbered = is_serial(units) and units.min() <= 1  # unlike a sample of 77, 76, 75
            if not numbered and (tally or _are_samples(failures, units, plural)):
                return name, size
    return None


def check_readouts(table: Table, found: list[str], others: list[str]) -> None:
    """Object to a column of a wide table that may be one more readout, under another header."""
    order = list(table.columns)
    for name in others:
        column, late = table.columns[name], order.index(name) > order.index(found[0])
        numbered = re.search(r"\d\d|^\d", name)
        if _whole_numbers(column) is None or (headers.is_condition(name) and not numbered):
            continue
        remedy = f"If that is a readout, head it with its time, like {found[0]!r}. If not, "
        if numbered:
            column.refuse(~column.missing, remedy + "take the number out of its header.")
        if late and not re.search(r"(?i)total|sum|cum|all|pass|surviv|remov|%|mode", name):
            warn(column.fault(int(np.argmin(column.missing)), remedy + "no failure is missing."))


def check_bounds(others: list[Column]) -> None:
    """Refuse a column of flags, beside the status, that says some times are not exact."""
    remedy = "Write Left in the status column of such rows, and delete this column."
    for column in others:
        if "cens" in word(column.name) and status_of(word(column.name)) == Status.LEFT:
            column.refuse(flags_in(column) == 1, remedy)


def check_amount(column: Column, time: str) -> None:
    values = _whole_numbers(column)
    of_cycling = folded(column.name) == "frequency" and "cycle" in folded(time)
    if values is None or of_cycling or is_serial(values) or is_stress(values):
        raise DataError(column.fault(0, _IF_A_COUNT.format(column.name)))


def check_status(source: str, others: list[Column], lives: LifeData) -> None:
    """Every unit is about to be taken as failed: object if anything suggests otherwise."""
    last = lives.lower == lives.upper.max()  # the rows of exact failures at the longest time
    at_longest = lives.count[last].sum()
    doubts = []
    for column in others:
        name = column.name
        hinted, plain = headers.hints_at_status(name), headers.is_stress_or_label(name)
        cells = {word(cell) for cell in column.filled[:1000]}
        known = {cell for cell in cells if cell in FLAGS or status_of(cell)}
        modes = headers.meaning(name) in ("mode", "cause")
        remedy = (
            f"If it says which units failed, give failed={name!r} (or censored={name!r}, if 1 "
            "marks a survivor). If every unit failed, give failed=True."
        )
        if cells and (hinted and not modes or not plain and known == cells):
            column.refuse(~column.missing, f"This column looks like a status. {remedy}")
        text = not all(cell[:1].isdecimal() or cell[:1] == " " for cell in cells)
        codes = cells <= {"-1", "0", "1", "2", "3"}
        mentions = any(map(headers.hints_at_status, cells))
        mentions |= headers.describes_faults(name) and bool(column.missing.any() or "none" in cells)
        spelled = any(len(cell) > 1 for cell in known) or known == cells
        suspect = mentions or spelled or not plain and (codes or text and len(cells) <= 6)
        if modes:  # a "mode" that is seen only at the longest time may be the survivors' label
            which = column.distinct[1]
            suspect = at_longest > 1 and not np.isin(which[last], which[~last]).any()
            suspect = suspect or any(map(may_name_survivor, words_in(column)))
        if cells and suspect:
            doubts.append(f"But what is {name!r}? {remedy}")
    if at_longest > 2:
        doubts.append(
            f"But {at_longest} units share the longest time, as survivors do. Add a status column, "
            "or write a survivor as 5000+. If every unit failed, give failed=True."
        )
    if doubts:
        warn(f"{source} has no status column, so every unit counts as failed. {doubts[0]}")


def check_count(others: list[Column]) -> dict[str, str]:
    """Every row is about to be taken as one unit: object if anything suggests otherwise.

    Returns a warning for each column that passes only if a model goes on to use it as a stress.
    """
    doubts = {}
    for column in others:
        name = column.name
        hinted = headers.hints_at_count(name)
        if not hinted and headers.is_stress_or_label(name) or headers.meaning(name) == "mode":
            continue
        values = _whole_numbers(column)
        if values is None or (values == 1).all():
            continue
        remedy = _IF_A_COUNT.format(name)
        if hinted:
            apart = " Failures and survivors need separate rows." * headers.hints_at_status(name)
            column.refuse(~column.missing, f"This column looks like a count.{apart} {remedy}")
        if values.max() <= 1 or is_serial(values) or _is_label(values):
            continue
        doubt = (
            f"{column.source} has no count column, so each row counts as one unit. "
            f"But what is {name!r}? {remedy}"
        )
        if is_stress(values):
            doubts[name] = doubt
        else:
            warn(doubt)
    return doubts


def check_time_units(others: list[Column], time: str) -> None:
    """Refuse a column that gives the rows' times different units."""
    for column in (other for other in others if other.cells.dtype == object):
        cells = column.distinct[0]
        units = [known_unit(cell) if isinstance(cell, str) else None for cell in cells[:20]]
        if all(unit and unit.kind == "time" for unit in units) and len(cells) == len(units):
            column.refuse(
                column.spread([unit != units[0] for unit in units], bool),
                "The times are in mixed units. Write each unit in the time's own cell, as in "
                f"'90 min', delete this column, and give units={{{time!r}: 'h'}}.",
            )
