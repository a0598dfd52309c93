"""One row of a small table: its cells as text, numbers, and numbers with units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.conversion import conversion
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.numbers import meanings, split_number
from edge_mlu.tables.options import DecimalMark
from edge_mlu.tables.unit_words import is_known_unit, is_surely_a_unit

NO_VALUE = {
    *("", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "nan", "null", "none", "no data"),
    *("bad", "bad input", "i/o timeout", "comm fail", "scan off", "shutdown", "calc failed"),
}


@dataclass(frozen=True, slots=True)
class TableRow:
    """Columns go by the caller's names. One that the file lacks is empty in every row."""

    row: int
    cells: Mapping[str, str]
    source: str
    decimal: DecimalMark | None  # None where the table was typed with both marks
    units: Mapping[str, str] = field(default_factory=dict)  # as its header or its own cells say
    usual_units: Mapping[str, str] = field(default_factory=dict)  # the table's
    bad_quality: str = ""  # where the table calls its readings bad, for a message

    def place(self, column: str = "") -> str:
        """For an InputError."""
        return f"{self.source}, row {self.row}" + (f", column {quoted(column)}" if column else "")

    def text(self, column: str) -> str:
        return str(self.cells.get(column, ""))

    def number(self, column: str) -> float | None:
        """In the table's unit. None where the cell is empty or says that it has no value."""
        value, is_percent = self.number_or_percent(column)
        if is_percent:
            problem = f"{quoted(self.text(column))} is a percentage."
            raise InputError(self.place(column), problem, "Write a plain number.")
        return value

    def number_or_percent(self, column: str) -> tuple[float | None, bool]:
        """`2 %` gives (2.0, True), and `2` gives (2.0, False)."""
        number, unit = self.measure(column)
        if number is None or self.text(column).endswith("%"):
            return number, number is not None
        return self.in_unit(column, number, unit, self.usual_units.get(column, "")), False

    def in_unit(self, column: str, number: float, unit: str, target: str) -> float:
        if not unit or unit == target:
            return number
        if not target:
            problem = f"This is in {quoted(unit)}, but its column has no unit."
            raise InputError(
                self.place(column), problem, "Put one in the heading, or drop it here."
            )
        try:
            scale, offset = conversion(unit, target)
        except ValueError as error:
            problem = f"This is in {quoted(unit)}, where {quoted(target)} is needed."
            raise InputError(self.place(column), problem, printable(str(error), 300)) from None
        return number * scale + offset

    def measure(self, column: str) -> tuple[float | None, str]:
        """The number as written, with the cell's own unit, or else the row's or the column's."""
        cell, unit = self.cells.get(column, ""), self.units.get(column, "")
        if fold(cell) in NO_VALUE:
            return None, unit
        figure, own = figure_and_unit(cell, unit)
        found = meanings(figure)
        if not found:
            problem = f"{quoted(cell)} is not a number."
            raise InputError(self.place(column), problem, "Write one, or leave the cell empty.")
        if len(set(found.values())) == 1:
            return found.popitem()[1], own or unit
        if self.decimal is None:
            raise InputError(
                self.place(column),
                f"The table has both decimal marks, so {quoted(cell)} could mean thousands.",
                "Use one mark throughout, or say which this is with --decimal.",
            )
        return found[self.decimal], own or unit


def figure_and_unit(cell: str, usual: str = "") -> tuple[str, str]:
    figure, unit = split_number(cell)
    is_unit = unit == usual or is_known_unit(unit) or is_surely_a_unit(unit)
    return (figure, unit) if is_unit else (cell, "")
