"""Text files whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from altlib.errors import DataError
from altlib.files.tables.decoding import decode
from altlib.files.tables.sources import check_size
from altlib.files.tables.table import TOP, Table, from_rows, header_of

_SEPARATORS = "\t;,|"  # in order of preference, since a comma may also be inside a number


def read_delimited(
    content: bytes | str,
    where: str,
    named: Sequence[str],
    encoding: str | None,
    names: Sequence[str],
) -> Table:
    text, notes = decode(content, where, encoding)
    check_size(where, max(text.count("\n"), text.count("\r")) - TOP, "rows")
    if "```" in text:  # the fence around a table copied from a README
        text = re.sub(r"(?m)^```\w*(?=\r|$)", "", text)
    limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))  # a profile may be long
    try:
        separator = max(_SEPARATORS, key=lambda mark: _merit(text[:200_000], mark, named, names))
        table = from_rows(_rows(text, separator, where), where, named, names)
    finally:
        csv.field_size_limit(limit)
    table.notes += notes
    table.decimal_point = separator == "," or len(table.columns) == 1
    return table


def _split(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _merit(
    text: str, separator: str, named: Sequence[str], names: Sequence[str]
) -> tuple[int, ...]:
    """How good a header this separator gives, and whether the rows below it agree in width."""
    try:
        top = list(islice(_split(text, separator), TOP))
    except csv.Error:
        return ()
    if names:
        return (sum(len(row) == len(names) for row in top),)
    (*likeness, words), at = header_of(top, named)
    widths = [len(row) for row in top[at + 1 :] if row]
    even = bool(top) and 2 * widths.count(len(top[at])) > len(widths)
    split = bool(top) and len(top[at]) > 1 and 2 * widths.count(1) <= len(widths)
    return (split, *likeness, even, words)


def _rows(text: str, separator: str, where: str) -> Iterator[list[str]]:
    """The rows, with a check that no stray quotation mark has swallowed some of them."""
    remedy = 'Look for a quotation mark (") without its partner, and remove it.'
    if quoted := '"' in text:  # a strict reader would refuse spaces after a closing mark
        text = re.sub(rf'" +(?=[{separator}\r\n]|$)', '"', text)
    number = 0
    try:
        for number, row in enumerate(_split(text, separator, strict=True), 1):
            if quoted and len(row) > 1 and "\n" in "".join(row):
                for cell in row:
                    if "\n" in cell and cell.count(separator) >= len(row) - 1:
                        raise DataError(
                            f"{where}, row {number}: a quoted cell runs on into what looks like "
                            f"the next row. {remedy}"
                        )
            yield row
    except csv.Error as error:
        raise DataError(f"{where}, row {number + 1} cannot be split ({error}). {remedy}") from None
