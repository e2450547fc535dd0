"""Numbers as people write them: "1.234,5", "1 250", "5000+" and "85 °C"."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from altlib.errors import DataError, warn
from altlib.files.tables.column import Column, Percent
from altlib.files.tables.headers import temperature_kind
from altlib.files.tables.table import Table
from altlib.files.tables.units import BRACKETED, Unit, known_unit, unit
from altlib.numerics.floats import Array

_CELL = re.compile(
    r"(?P<before>>?) ?(?P<digits>[-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d))*)(?P<power>[eE][-+]?\d+)?"
    r" ?(?P<after>\+?) ?(?P<unit>(?:[^\W\d_]|[°%])(?:[^\W\d_]|[°%/. ]|(?<=m)[23]){0,15}?)?"
    r" ?(?P<last>\+?)"
)
_WELL_FORMED = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*|"
        rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans(mark, ".", f"{other} '’")  # the last form above is the Indian 1,25,000
    for mark, other in (".,", ",.")
}
_MAYBE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*")


class _Parsed(NamedTuple):
    point: float = math.nan  # the value if the decimal mark is a point
    comma: float = math.nan
    unit: str = ""
    plus: bool = False


def _parse(cell: Any) -> _Parsed:
    if isinstance(cell, Percent):
        return _Parsed(cell.shown, cell.shown, "%")
    if not isinstance(cell, str):
        is_number = isinstance(cell, Number) and not isinstance(cell, bool | complex)
        return _Parsed(float(cell), float(cell)) if is_number else _Parsed()
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°").replace("−", "-"))
    if not (found := _CELL.fullmatch(cell)):
        endless = cell.lower().lstrip("+") in ("inf", "infinity", "∞")
        return _Parsed(math.inf, math.inf) if endless else _Parsed()
    before, digits, power, after, written, last = found.groups("")
    point, comma = (
        float(digits.translate(_PLAIN[mark]) + power)
        if _WELL_FORMED[mark].fullmatch(digits)
        else math.nan
        for mark in ".,"
    )
    if power and point == point and "." in digits:  # 8.064E+03 has no thousands separator
        comma = math.nan
    elif power and comma == comma and "," in digits:
        point = math.nan
    return _Parsed(point, comma, written.strip(), bool(before or after or last))


@dataclass(frozen=True)
class Scan:
    """A column's cells read both ways. NaN marks a cell that is no number in that convention."""

    point: Array
    comma: Array
    plus: Array  # marked as a survivor
    text: Array  # filled, but not with a number
    units: dict[str, Array]  # the rows in which each unit is written

    @property
    def largest(self) -> Array:
        return np.asarray(np.fmax(self.point, self.comma))

    @cached_property
    def marks(self) -> dict[str, int]:
        """The decimal marks that some cell proves, and the first such cell."""
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        proofs = {".": point & ~comma, ",": comma & ~point}
        return {mark: int(np.argmax(rows)) for mark, rows in proofs.items() if rows.any()}


def _scan(column: Column) -> Scan:
    none = np.zeros(len(column.cells), dtype=bool)
    if column.cells.dtype.kind in "fiu":
        values = column.cells.astype(float)
        return Scan(values, values, none, none, {})
    if plain := _scan_plain(column.cells, none):
        return plain
    point, comma, written, plus = zip(*map(_parse, column.distinct[0]), strict=True)
    points, commas = column.spread(point), column.spread(comma)
    text = np.isnan(points) & np.isnan(commas) & ~column.missing
    names = list(dict.fromkeys(filter(None, written)))[:20]
    units = {name: column.spread([w == name for w in written], bool) for name in names}
    text |= column.spread([bool(w) and w not in units for w in written], bool)
    return Scan(points, commas, column.spread(plus, bool), text, units)


def _scan_plain(cells: Array, none: Array) -> Scan | None:
    """The quick way, for a column of bare numbers with one kind of mark, at most once in each."""
    try:
        joined = "\n".join(cells.tolist())
        if "_" in joined or not joined.isascii() or ("." in joined and "," in joined):
            return None
        texts = joined.replace(",", ".").split("\n")
        decimal = np.fromiter(map(float, texts), float, len(texts))
    except (TypeError, ValueError):
        return None
    if len(texts) != len(cells):
        return None
    other = decimal.copy()  # the values if the mark separates thousands
    if "." in joined or "," in joined:
        marked = np.array(["." in text for text in texts])
        maybe = np.flatnonzero(marked & (np.abs(decimal) < 1000))
        maybe = maybe[[bool(_MAYBE_THOUSANDS.fullmatch(texts[i])) for i in maybe.tolist()]]
        other[marked] = np.nan
        other[maybe] = np.round(1000 * decimal[maybe])
    point, comma = (other, decimal) if "," in joined else (decimal, other)
    return Scan(point, comma, none, none, {})


class Numerals:
    """Reads a table's columns as numbers, using what the whole table shows of its conventions."""

    def __init__(self, table: Table, decimal: str | None, units: Mapping[str, str]) -> None:
        if decimal not in (None, ".", ","):
            raise DataError(f'decimal is {decimal!r}. Give "." or ",".')
        self.table, self.decimal = table, decimal
        self.wanted = {name: unit(str(text)) for name, text in units.items()}
        #: The unit of each column's values, as far as it is known.
        self.units = dict(table.units)
        self._scans: dict[str, Scan] = {}

    def scan(self, name: str) -> Scan:
        if name not in self._scans:
            self._scans[name] = _scan(self.table.columns[name])
        return self._scans[name]

    def read(self, name: str, remedy: str = "Give a number.", plus: bool = False) -> Array:
        """The column in one unit, with NaN where it is empty. `plus` allows "5000+"."""
        column, scan = self.table.columns[name], self.scan(name)
        column.refuse(scan.text | (scan.plus & (not plus)), remedy)
        return self._in_one_unit(column, scan, self._values(column, scan))

    def _values(self, column: Column, scan: Scan) -> Array:
        mark = self.decimal or min(scan.marks, key=scan.marks.__getitem__, default=None)
        if mark is None:
            doubtful = np.abs(scan.point) != np.abs(scan.comma)
            doubtful &= ~np.isnan(scan.point)
            mark = self._mark_from_elsewhere(column, scan, doubtful) if doubtful.any() else "."
        values, other = (scan.point, scan.comma) if mark == "." else (scan.comma, scan.point)
        why = "as decimal= says" if self.decimal else "as in the rows above"
        column.refuse(
            np.isnan(values) & ~np.isnan(other),
            f"That is not a number if the decimal mark is {mark!r}, {why}. "
            "Write every number in the column the same way.",
        )
        return values

    def _mark_from_elsewhere(self, column: Column, scan: Scan, doubtful: Array) -> str:
        scans = map(self.scan, self.table.columns)
        marks = {mark for other in scans if not other.text.any() for mark in other.marks}
        with_comma = np.abs(scan.point) > np.abs(scan.comma)
        if self.table.decimal_point and not marks:
            doubtful = with_comma
        elif self.table.decimal_point and (doubtful & ~with_comma).any():
            marks.add(".")  # a quoted "1,2" elsewhere may be a list, so it cannot overrule this
        if len(marks) == 1:
            return marks.pop()
        if doubtful.any():
            i = int(np.argmax(doubtful))
            remedy = (
                f'Nothing in the table settles what that means: give decimal="." for '
                f'{scan.point[i]:.12g}, or decimal="," for {scan.comma[i]:.12g}.'
            )
            raise DataError(column.fault(i, remedy))
        return "."

    def _in_one_unit(self, column: Column, scan: Scan, values: Array) -> Array:
        name, stated = column.name, self.table.units[column.name]
        bare = np.isfinite(values)
        found: dict[Unit | None, Array] = {}
        for text, rows in scan.units.items():
            found[unit(text)] = found.get(unit(text), False) | rows
            bare &= ~rows
        if "%" in scan.units and stated == unit("%"):
            fraction = bare & (values > 0) & (values <= 1)
            column.refuse(fraction, "Is that a fraction? Write it with a %, like the others.")
        wanted = self.wanted.get(name)
        if bare.any():
            found[stated or wanted] = found.get(stated or wanted, False) | bare
        if wanted is None:
            order = sorted(found, key=lambda u: (u != stated or not u, np.argmax(found[u])))
            expected = (
                stated if stated and stated.kind in _kinds(order) else next(iter(order), None)
            )
            for other in (u for u in order if u != expected):
                column.refuse(found[other], _mixed(name, expected, other))
            self.units[name] = expected or stated
            return values
        unknown = {text.strip() for text in BRACKETED.findall(name)} - {wanted.symbol}
        if unknown and bare.any() and not stated:
            warn(
                f"altlib does not know the unit in {name!r}, so its numbers are not converted. "
                f"If they are not in {wanted.symbol} already, convert them yourself."
            )
        self.units[name], values = wanted, values.copy()
        for given, rows in found.items():
            if given and given != wanted:
                if given.kind != wanted.kind:
                    column.refuse(
                        rows,
                        f"altlib cannot convert {given.symbol} to {wanted.symbol}. "
                        "Write the whole column in one unit.",
                    )
                offset = _offset(name, values[rows], given, wanted)
                converted = (values[rows] * given.size + offset) / wanted.size
                converted = converted.round(10) if offset else converted  # 32 °F is exactly 0 °C
                values[rows] = [float(f"{v:.13g}") for v in converted]  # 358.15 K is exactly 85 °C
        return values

    def is_measured(self, name: str) -> bool:
        """Whether a column is plainly numbers, unlike labels such as "1A" and "2B"."""
        scan = self.scan(name)
        known = [known_unit(text) for text in scan.units]
        letters = all(len(text) == 1 for text in scan.units) and _kinds(known) != {"temperature"}
        labels = None in known or len(_kinds(known)) > 1 or bool(known) and letters
        return not (labels or scan.text.any() or scan.plus.any() or len(scan.marks) > 1)


def _offset(name: str, values: Array, given: Unit, wanted: Unit) -> float:
    """What a conversion adds: nothing to a difference of temperatures."""
    difference, plain = temperature_kind(name)
    kelvin = values * given.size + (0 if difference else given.zero)
    odd = kelvin.min() > 273 if difference else kelvin.min() < 77  # liquid nitrogen
    if given.zero != wanted.zero and (odd or not plain):
        warn(
            f"{name!r} is converted as a temperature {'difference' if difference else 'level'}, "
            "but may not be one. Head a level 'Temp' and a difference 'Delta T', with the unit."
        )
    return 0 if difference else given.zero - wanted.zero


def _kinds(units: list[Unit | None]) -> set[str]:
    return {u.kind for u in units if u}


def _mixed(name: str, expected: Unit | None, other: Unit | None) -> str:
    symbol = (expected or other or Unit("", "")).symbol
    rest = f"is in {symbol}" if expected else "has no unit"
    return (
        f"The column {rest} elsewhere, so its units are mixed. To read it all in one unit, "
        f"give units={{{name!r}: {symbol!r}}}."
    )
