"""Numbers with either decimal mark, and how a file shows which one it uses."""

import math
import re
from collections.abc import Iterable

from edge_mlu.errors import InputError
from edge_mlu.inputs.tables.cells import StoredNumber, quoted, trim
from edge_mlu.inputs.tables.grid import Grid
from edge_mlu.inputs.tables.options import DecimalMark

_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_SHAPES = {
    name: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
# The mark that goes with a delimiter. A semicolon is there because the comma is taken.
_CUSTOMARY: dict[str, DecimalMark] = {",": "point", "\t": "point", "|": "point", ";": "comma"}


def _read(cell: str, decimal: DecimalMark) -> float | None:
    text = trim(cell).translate(_PLAIN).removeprefix("'")
    if text.startswith('="'):  # how exports stop a spreadsheet from reformatting a cell
        text = text[2:].removesuffix('"')
    if isinstance(cell, StoredNumber):
        decimal = "point"
    if not _SHAPES[decimal].fullmatch(text):
        return None
    mark, group = _MARKS[decimal]
    number = float(re.sub(f"[{group}' ]", "", text).replace(mark, "."))
    return number if math.isfinite(number) else None


def parse_number(cell: str, decimal: DecimalMark) -> float | None:
    """None if the cell is no number. Raises ValueError if it has the other decimal mark."""
    number = _read(cell, decimal)
    other: DecimalMark = "comma" if decimal == "point" else "point"
    if number is None and _read(cell, other) is not None:
        raise ValueError(
            f"{quoted(cell)} has a decimal {other}, but the file is read with a decimal {decimal}. "
            "Use one mark throughout; --decimal point or --decimal comma says which."
        )
    return number


def is_number(cell: str) -> bool:
    return any(_read(cell, decimal) is not None for decimal in _MARKS)


def split_percent(cell: str) -> tuple[str, bool]:
    """`2 %` gives ("2", True)."""
    text = trim(cell)
    return type(cell)(text.removesuffix("%").rstrip()), text.endswith("%")


def find_decimal_mark(grid: Grid, columns: Iterable[int], notes: list[str]) -> DecimalMark:
    """Reads on until a number in `columns` can have only one meaning."""
    columns = list(columns)
    doubt: tuple[str, str] | None = None
    has_hundreds = False  # beside 987, it is likely enough that 1,234 is a thousand
    for number, cells in grid.rows():
        for column in columns:
            cell = cells[column]
            if isinstance(cell, StoredNumber):
                continue
            if "." not in cell and "," not in cell:
                has_hundreds = has_hundreds or (len(cell) == 3 and cell.isdigit())
                continue
            as_point, as_comma = (_read(split_percent(cell)[0], mark) for mark in _MARKS)
            if (as_point is None) != (as_comma is None):
                return "comma" if as_point is None else "point"
            if as_point is not None and grid.source.delimiter == "," and "." in cell:
                return "point"
            if as_point is not None and doubt is None:
                doubt = grid.place(number, column), cell
    if doubt is None:
        return "point"
    place, cell = doubt
    seen: DecimalMark = "comma" if "," in cell else "point"
    if has_hundreds or seen != _CUSTOMARY.get(grid.source.delimiter):
        raise InputError(
            place,
            f"In {quoted(cell)} the {seen} could mark decimals or thousands.",
            "Say which mark the decimals have, with --decimal point or --decimal comma.",
        )
    notes.append(
        f"{place}: The {seen} in {quoted(cell)} is read as a decimal mark. "
        "If it marks thousands, name the other mark with --decimal."
    )
    return seen
