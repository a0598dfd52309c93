"""Numbers with either decimal mark, and how a file shows which one it uses."""

import math
import re
from collections.abc import Sequence
from itertools import compress

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import StoredNumber, quoted, trim
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.options import DecimalMark
from edge_mlu.tables.unit_words import is_known_unit

_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_SHAPES = {
    name: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | {
    wide: wide - 0xFEE0
    for wide in range(0xFF01, 0xFF5F)  # full-width forms
}
_NUMBER_AND_MORE = re.compile(
    r"([-+\u2212]?[\d.,'\s]*\d[.,]?(?:[eE][-+]?\d+(?!m))?+)\s*([^\d\s.,:/-].*)", re.DOTALL
)
_ROWS_TO_SETTLE_DOUBT = 10_000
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


def meanings(cell: str) -> dict[DecimalMark, float]:
    """The cell's number, less any "%", under each decimal mark that it could have."""
    text = split_percent(cell)[0]
    return {mark: number for mark in _MARKS if (number := _read(text, mark)) is not None}


def is_number(cell: str) -> bool:
    return bool(meanings(cell))


def split_percent(cell: str) -> tuple[str, bool]:
    """`2 %` gives ("2", True)."""
    text = trim(cell)
    return type(cell)(text.removesuffix("%").rstrip()), text.endswith("%")


def split_number(cell: str) -> tuple[str, str]:
    """`10.5 kg/s` gives ("10.5", "kg/s"). What follows the number need not be a unit."""
    text = trim(cell)
    found = _NUMBER_AND_MORE.fullmatch(text) if len(text) < 100 else None
    return (type(cell)(found[1]), found[2]) if found else (text, "")


def find_decimal_mark(grid: Grid, columns: Sequence[int], notes: list[str]) -> DecimalMark:
    """Reads on until a number in `columns` can have only one meaning."""
    doubt: tuple[int, int, str] | None = None
    with_hundreds = set()  # under 987, it is likely enough that 1,234 is a thousand
    for number, cells in grid.rows():
        for column in compress(columns, map(cells.__getitem__, columns)):
            cell = cells[column]
            if isinstance(cell, StoredNumber):
                continue
            if "." not in cell and "," not in cell:
                if len(cell) == 3 and cell.isdigit():
                    with_hundreds.add(column)
                continue
            figure, unit = split_number(cell)
            marks = list(meanings(figure if is_known_unit(unit) else cell))
            if len(marks) == 1 or (marks and grid.source.delimiter == "," and "." in cell):
                return marks[0]
            if marks and doubt is None:
                doubt = number, column, cell
        if doubt and number > doubt[0] + _ROWS_TO_SETTLE_DOUBT:
            break
    if doubt is None:
        return "point"
    number, column, cell = doubt
    place = grid.place(number, column)
    seen: DecimalMark = "comma" if "," in cell else "point"
    if column in with_hundreds or seen != _CUSTOMARY.get(grid.source.delimiter):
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
