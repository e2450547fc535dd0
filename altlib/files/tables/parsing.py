"""Numbers as people write them: "1.234,5", "1 250", "5000+" and "85 °C"."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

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


@dataclass(frozen=True)
class Percent:
    """A workbook's cell that holds 0.85 and shows 85%."""

    shown: float

    def __str__(self) -> str:
        return f"{self.shown:.15g}%"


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


def scan_written(cells: list[Any], which: Array) -> Scan:
    """Any column, from its distinct cells and which of them is in each row."""
    point, comma, written, plus = zip(*map(_parse, cells), strict=True)
    points, commas = np.array(point), np.array(comma)
    names = list(dict.fromkeys(filter(None, written)))[:20]
    units = {name: np.array([w == name for w in written])[which] for name in names}
    text = np.isnan(points) & np.isnan(commas) & [cell is not None for cell in cells]
    text |= [bool(w) and w not in units for w in written]
    return Scan(points[which], commas[which], np.array(plus)[which], text[which], units)


def scan_plain(cells: Array) -> Scan | None:
    """The quick way, for a column of bare numbers with one kind of mark, at most once in each."""
    none = np.zeros(len(cells), dtype=bool)
    if cells.dtype.kind in "fiu":
        values = cells.astype(float)
        return Scan(values, values, none, none, {})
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
