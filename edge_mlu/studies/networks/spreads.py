"""A row's uncertainty: a percentage, an amount, or their sum, like `2 % + 0.5`."""

import re
from dataclasses import replace

from edge_mlu.errors import InputError
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, Spread
from edge_mlu.tables.cells import fold, quoted
from edge_mlu.tables.numbers import meanings, split_number
from edge_mlu.tables.table_row import TableRow

_LARGEST, _SMALLEST = 1e30, 1e-30  # their squares and products must stay in range
_CONFIDENCE = re.compile(r"(?:at |@ ?)?(\d[\d.,]*) ?(%|σ|sigma|sd)(?: c\w*)?|k ?= ?(\d[\d.,]*)")
_AT_95 = {("95", "%"), ("2", "σ"), ("1.96", "σ")}
_PERCENT = re.compile(
    r"(?:±|\+/?-|rel\w*\.?)? ?(?:%|percent|pct) ?(?:rel\w*\.?|(?:of )?(?:reading|value|flow|rdg))?"
)
_PLUS_MINUS = re.compile(r"±|\+/?-")
_PLUS = re.compile(r"(?<!\d[eE])\+")  # but not that of an exponent
_SUM = 'Write a percentage plus an amount, like "2 % + 0.5".'


def bounded(row: TableRow, column: str, unit: str | None = None) -> float | None:
    """In `unit`, which is also that of a number with none; or else in the column's."""
    if unit is None:
        number = row.number(column)
    else:
        number, own = row.measure(column)
        number = None if number is None else row.in_unit(column, number, own, unit)
    check_size(row, column, number or 0.0)
    return number


def check_size(row: TableRow, column: str, number: float) -> None:
    if number and not _SMALLEST < abs(number) < _LARGEST:
        problem = f"{quoted(row.text(column))} is out of range."
        raise InputError(row.place(column), problem, "Correct it, or leave the cell empty.")


def spread_of(row: TableRow, of: str, unit: str | None) -> Spread | None:
    """One sigma, from the row's `uncertainty` or `sigma`, for the number in column `of`.

    An absolute part comes in `unit`, which is that number's; or with None, as it is written.
    """
    if not (parts := _stated_parts(row, of)):
        return None
    relative = absolute = 0.0
    for column, sigma, own in parts:
        if own == "%":
            relative = sigma / 100
        elif unit is None or (not unit and own == row.usual_units.get(column)):
            absolute = sigma
        else:
            absolute = row.in_unit(column, sigma, own, unit)
    return Spread(relative, absolute)


def spread_unit(row: TableRow) -> str:
    """That which the absolute part of the flow's uncertainty states for itself."""
    return next((own for *_, own in _stated_parts(row, "flow") if own != "%"), "")


def _stated_parts(row: TableRow, of: str) -> list[tuple[str, float, str]]:
    """Each is its column, one sigma, and its unit."""
    columns = [f"{of}_uncertainty"] if row.text(f"{of}_uncertainty") else ["uncertainty", "sigma"]
    stated = {column: terms for column in columns if (terms := _terms(row, column))}
    if not stated:
        return []
    if len(stated) > 1:
        raise InputError(row.place(), "It has both an uncertainty and a sigma.", "Keep one.")
    column, terms = stated.popitem()
    numbers = [number for number, _ in terms]
    if min(numbers) < 0 or not any(numbers):
        problem = f"{quoted(row.text(column))} is not above zero."
        raise InputError(row.place(column), problem, "No meter is exact: give a positive figure.")
    for number in numbers:
        check_size(row, column, number)
    _check_confidence(row, column)
    sigmas = 1 if column == "sigma" else COVERAGE_FACTOR
    parts = [(column, number / sigmas, size_unit(row, column, unit)) for number, unit in terms]
    if len(parts) > 1 and sum(own == "%" for *_, own in parts) != 1:
        problem = f"The parts of {quoted(row.text(column))} are of one kind."
        if "%" in row.units.get(column, ""):
            problem += " Under this heading, a number with no unit is a percentage."
        raise InputError(row.place(column), problem, _SUM)
    return parts


def _terms(row: TableRow, column: str) -> list[tuple[float, str]]:
    """The cell's one or two numbers, each with its unit."""
    text = _PLUS_MINUS.sub("", row.text(column)).strip().removeprefix("+")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    if len(texts := _PLUS.split(text)) == 1:
        number, unit = row.measure(column)
        return [] if number is None else [(number, unit)]
    if len(texts) > 2:
        raise InputError(row.place(column), f"{quoted(text)} has over two parts.", _SUM)
    return [_term(row, column, part.strip()) for part in texts]


def _term(row: TableRow, column: str, text: str) -> tuple[float, str]:
    figure, own = split_number(text)
    if not (found := meanings(figure)):
        raise InputError(row.place(column), f"{quoted(text)} is not a number.", _SUM)
    # The table's decimal mark was found without looking inside sums, so it may be a mere default.
    if len(set(found.values())) > 1 and row.decimal != ("comma" if "," in figure else "point"):
        problem = f"The mark in {quoted(text)} could be for decimals or thousands."
        mend = "Write thousands with no mark, or name the decimal mark with --decimal."
        raise InputError(row.place(column), problem, mend)
    if own.startswith("%") or _PERCENT.fullmatch(own.casefold()):
        return min(found.values()), own
    number, unit = replace(row, cells={column: text}).measure(column)
    return number or 0.0, unit


def size_unit(row: TableRow, column: str, written: str) -> str:
    """The unit of an error's size, less any confidence; "%" for a share of the reading."""
    unit = _CONFIDENCE.sub("", written).strip(" ,;")
    if _PERCENT.fullmatch(unit.casefold()):
        return "%"
    if unit.startswith("%"):
        problem = f"{quoted(written)} is no share of the reading."
        raise InputError(row.place(column), problem, "Give it as one, or in the reading's unit.")
    return "" if fold(unit) in ("abs", "absolute", "±", "+/-") else unit


def _check_confidence(row: TableRow, column: str) -> None:
    if found := _CONFIDENCE.search(row.units.get(column, "")):
        level = (found[1] or found[3]).replace(",", "."), "%" if found[2] == "%" else "σ"
        if level not in ({("1", "σ"), ("68", "%")} if column == "sigma" else _AT_95):
            problem = f"Its heading says {quoted(found[0])}."
            mend = "An uncertainty is at 95 %, and a sigma is one standard deviation: rescale it."
            raise InputError(row.place(column), problem, mend)
