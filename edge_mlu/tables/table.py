"""A small table, such as a list of streams, read whole."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, quoted, split_unit, trim
from edge_mlu.tables.delimited import CODE_PAGES
from edge_mlu.tables.grid import open_grid
from edge_mlu.tables.limits import LARGEST_TABLE, MEGABYTE, MOST_TABLE_ROWS
from edge_mlu.tables.numbers import (
    find_decimal_mark,
    is_number,
    meanings,
    split_percent,
)
from edge_mlu.tables.options import DecimalMark, TableOptions

_NO_VALUE = {
    *("", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "nan", "null", "none", "no data"),
    *("bad", "bad input", "i/o timeout", "comm fail", "scan off", "shutdown", "calc failed"),
}
_REMARK = re.compile(r"#|```|(grand )?(totals?|sum):?$")


@dataclass(frozen=True, slots=True)
class TableRow:
    """Columns go by the caller's names. One that the file lacks is empty in every row."""

    row: int
    cells: Mapping[str, str]
    source: str
    decimal: DecimalMark | None  # None where the table was typed with both marks

    def place(self, column: str = "") -> str:
        """For an InputError."""
        return f"{self.source}, row {self.row}" + (f", column {quoted(column)}" if column else "")

    def text(self, column: str) -> str:
        return str(self.cells.get(column, ""))

    def number(self, column: str) -> float | None:
        """None where the cell is empty or says that it has no value."""
        value, is_percent = self.number_or_percent(column)
        if is_percent:
            problem = f"{quoted(self.text(column))} is a percentage."
            raise InputError(self.place(column), problem, "Write a plain number.")
        return value

    def number_or_percent(self, column: str) -> tuple[float | None, bool]:
        """`2 %` gives (2.0, True), and `2` gives (2.0, False)."""
        cell = self.cells.get(column, "")
        if fold(cell) in _NO_VALUE:
            return None, False
        found = meanings(cell)
        if not found:
            problem = f"{quoted(cell)} is not a number."
            raise InputError(self.place(column), problem, "Write one, or leave the cell empty.")
        if len(set(found.values())) == 1:
            return found.popitem()[1], split_percent(cell)[1]
        if self.decimal is None:
            raise InputError(
                self.place(column),
                f"The table has both decimal marks, so {quoted(cell)} could mean thousands.",
                "Use one mark throughout, or say which this is with --decimal.",
            )
        return found[self.decimal], split_percent(cell)[1]


@dataclass(frozen=True, slots=True)
class Table:
    place: str  # of the header, for an InputError
    units: Mapping[str, str]  # for each column found: the unit in its heading or under it, or ""
    other_columns: Sequence[str]  # headings that were not asked for
    rows: Sequence[TableRow]
    notes: Sequence[str]  # what was assumed; tell the user


def read_table(
    path: Path,
    *,
    texts: Sequence[str],
    numbers: Sequence[str],
    required: Sequence[str],
    options: TableOptions | None = None,
) -> Table:
    """Reads the columns named in `texts` and `numbers`, of which `required` must be there."""
    options = options or TableOptions()
    sought = {fold(name) for name in required}
    grid = open_grid(path, lambda found: len(sought & found) / len(sought), options)
    if path.stat().st_size > LARGEST_TABLE:
        problem = f"The file is over {LARGEST_TABLE // MEGABYTE} MB."
        raise InputError(str(path), problem, "Check that it is the right one.")
    for name in required:
        grid.require(name)
    columns = {name: at for name in (*texts, *numbers) if (at := grid.find(name)) is not None}
    numeric = [columns[name] for name in numbers if name in columns]
    rows = list(islice(grid.rows(), MOST_TABLE_ROWS + 1))
    if len(rows) > MOST_TABLE_ROWS:
        problem = f"The table has over {MOST_TABLE_ROWS:,} rows."
        raise InputError(grid.source.name, problem, "Split it.")
    units = {name: grid.unit_in_heading(name) for name in columns}
    if rows and _is_units_row(rows[0][1], numeric):
        cells = rows.pop(0)[1]
        for name, at in columns.items():
            units[name] = "" if fold(cells[at]) in _NO_VALUE else trim(cells[at]).strip("[]()")
            units[name] = units[name] or grid.unit_in_heading(name)
    notes: list[str] = []
    sure = [list(meanings(cells[at])) for _, cells in rows for at in numeric]
    decimal = options.decimal
    if decimal is None and not (["point"] in sure and ["comma"] in sure):
        decimal = find_decimal_mark(grid, numeric, notes)
    table_rows = []
    for number, cells in rows:
        row = TableRow(
            number,
            {name: trim(cells[at]) for name, at in columns.items()},
            grid.source.name,
            decimal,
        )
        if _is_remark(row, texts):
            notes.append(f"{row.place()}: This is a total, remark or header, and is left out.")
        elif not all(fold(cell) in _NO_VALUE for cell in row.cells.values()):
            table_rows.append(row)
    if not table_rows:
        raise InputError(grid.place(grid.header_row), "No rows follow the header.", "Add them.")
    if grid.source.encoding in CODE_PAGES and not options.encoding:
        notes += _code_page_note(grid.source.encoding, table_rows, texts)
    others = [text for at, text in enumerate(grid.header) if text and at not in columns.values()]
    return Table(grid.place(grid.header_row), units, others, table_rows, notes)


def _is_remark(row: TableRow, texts: Sequence[str]) -> bool:
    said = [fold(row.text(name)) for name in texts if row.text(name)]
    if len(said) == 1 and len(texts) > 1 and _REMARK.match(said[0]):
        return True
    return all(fold(split_unit(cell)[0]) == fold(name) for name, cell in row.cells.items())


def _is_units_row(cells: list[str], numeric: list[int]) -> bool:
    """Words where numbers belong, and no name: a mistyped first row must not pass for this."""
    said = [cells[at] for at in numeric if fold(cells[at]) not in _NO_VALUE]
    names = {fold(cell).strip("[]():") for at, cell in enumerate(cells) if at not in numeric}
    return (
        bool(said)
        and not any(is_number(cell) for cell in said)
        and names <= {*_NO_VALUE, "unit", "units", "text"}
    )


def _code_page_note(encoding: str, rows: Sequence[TableRow], texts: Sequence[str]) -> list[str]:
    for row in rows:
        for name in texts:
            if not row.text(name).isascii():
                return [
                    f"{row.place(name)}: The file is not Unicode, and as {encoding} this reads "
                    f"{quoted(row.text(name))}. If that is wrong, name another with --encoding."
                ]
    return []
