"""A stress that changes with time: typed into a small table, or taken from a sheet or a file."""

from collections.abc import Sequence
from typing import Any

from altlib.display.workbench.forms import Form
from altlib.errors import DataError
from altlib.files.columns.numerals import Numerals
from altlib.files.histories import is_time, read_points
from altlib.files.tables.table import Table

JOINS = {"steps: each level holds": "steps", "lines: the level moves steadily": "lines"}
MARKS = {'"." as in 1,250.5': ".", '"," as in 1.250,5': ","}
TYPED, UPLOADED = "typed into a table", "in another file"


def on_sheets(sheets: Sequence[str]) -> dict[str, str]:
    """A menu's options for a table beside the data, which take up one sheet themselves."""
    return {f"on the sheet {name!r}": name for name in sheets if sheets[1:]}


def typed_points(form: Form, key: str, groups: Sequence[Any] = ()) -> list[list[Any]]:
    """Rows of time and level, and of one of the `groups` if there are any. It grows as it fills."""

    def labels(k: int) -> list[str]:
        return [f"{key}: {cell} {k}" for cell in ("time", "level")]

    def filled(k: int) -> bool:
        return any(form.entered.get(label, "").strip() for label in labels(k))

    last = max([1, *filter(filled, range(1, len(form.entered) + 2))])
    heads = ["Time, in the data's unit", "Level", *["Group"] * bool(groups)]
    form.note(f"{key} heads", f'<div class="alt-heads"><b>{"</b><b>".join(heads)}</b></div>')
    points = []
    for k in range(1, last + 2):
        with form.row(f"{key} row {k}"):
            cells = [form.number(label) if filled(k) else form.text(label) for label in labels(k)]
            cells += [form.menu(f"{key}: group {k}", groups)] if groups else []
        points += [cells] if filled(k) else []
    with form.noting_faults():
        if not points:
            raise DataError(f"The table for “{key}” is empty. Start with the level at time 0.")
    return points


def logged_points(
    form: Form, table: Table, stress: str, units: Sequence[str | None]
) -> list[list[Any]]:
    """Rows of time and level from a table, in the data's `units` of time and of the stress."""
    times = [name for name in table.columns if is_time(name)]
    rest = [name for name in table.columns if name not in times]
    own = table.find(stress)
    likely = times, [own.name] if own else rest
    options = {"not said": None} | {name: name for name in table.columns}
    labels = [f"Column of {what} for {stress}" for what in ("times", "levels")]
    chosen = [
        form.menu(label, options, "" if names[1:] else "".join(names))
        for label, names in zip(labels, likely, strict=True)
    ]
    mark = form.menu(f"Decimal mark for {stress}", {"automatic": None} | MARKS)
    if None in chosen or chosen[0] == chosen[1]:
        raise DataError(f"Choose two columns of {table.source}, as “{'” and “'.join(labels)}”.")
    wanted = {name: unit for name, unit in zip(chosen, units, strict=True) if unit}
    numerals = Numerals(table, mark, wanted)
    time, levels = read_points(numerals, chosen[0], chosen[1:])
    for name, what in zip(chosen, ("their times", repr(stress)), strict=True):
        if name not in wanted and (stated := numerals.units[name]):
            raise DataError(
                f"In {table.source}, {name!r} is in {stated.symbol}, but the data give no unit "
                f"for {what}. Say which with units=, in step 2."
            )
    return [list(point) for point in zip(time, levels[chosen[1]], strict=True)]
