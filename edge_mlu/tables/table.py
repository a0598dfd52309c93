"""A small table, such as a list of streams, read whole."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge_mlu.errors import InputError, closest
from edge_mlu.metrology.units.conversion import SAME, conversion
from edge_mlu.tables.cells import fold, quoted, split_unit, trim
from edge_mlu.tables.delimited import CODE_PAGES, DelimitedFile
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.header_search import open_grid
from edge_mlu.tables.limits import LARGEST_TABLE, MEGABYTE, MOST_HEADERS, MOST_TABLE_ROWS
from edge_mlu.tables.numbers import find_decimal_mark, is_number, meanings
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.sides import Sides, sides_in_wide_table
from edge_mlu.tables.table_row import NO_VALUE, TableRow, figure_and_unit

_REMARK = re.compile(r"#|```|(grand )?(totals?|sum):?$")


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
    readings: Sequence[str] = (),
    options: TableOptions | None = None,
) -> Table:
    """Reads the columns named in `texts` and `numbers`, of which `required` must be there.

    A column of units or qualities that names no other is about the `readings`.
    """
    options = options or TableOptions()
    sought = {fold(name) for name in required}
    grid = open_grid(path, lambda found: len(sought & found) / len(sought), options)
    source = grid.source
    if (
        isinstance(source, DelimitedFile)
        and len(source.saved.start(LARGEST_TABLE + 1)) > LARGEST_TABLE
    ):
        problem = f"The file is over {LARGEST_TABLE // MEGABYTE} MB."
        raise InputError(source.name, problem, "Check that it is the right one.")
    for name in required:
        grid.require(name)
    reader = _Reader(texts, numbers, required, readings, options)
    rows = list(reader.rows(grid))
    if not rows:
        raise InputError(grid.place(grid.header_row), "No rows follow the header.", "Add them.")
    notes = reader.notes
    sure = [
        list(meanings(figure_and_unit(row.cells.get(n, ""))[0]))
        for row in rows
        for n in numbers
        if n in row.cells
    ]
    decimal = options.decimal
    if decimal is None and not (["point"] in sure and ["comma"] in sure):
        part = next(iter(reader.parts.values()))
        is_shown_later = len(reader.parts) > 1 and (["point"] in sure or ["comma"] in sure)
        if is_shown_later:
            decimal = "point" if ["point"] in sure else "comma"
        else:
            decimal = find_decimal_mark(part.grid, part.numeric, notes)
    units: dict[str, str] = {}
    for part in reader.parts.values():
        units |= {name: unit for name, unit in part.first_units.items() if not units.get(name)}
    for name in readings:  # a column of units that says one thing is as good as a heading
        stated = {row.units.get(name, "") for row in rows}
        if name in units and not units[name] and len(stated) == 1:
            units[name] = stated.pop()
    rows = [replace(row, decimal=decimal, usual_units=units) for row in rows]
    if source.encoding in CODE_PAGES and not options.encoding:
        notes += _code_page_note(source.encoding, rows, texts)
    others = dict.fromkeys(text for part in reader.parts.values() for text in part.other_columns)
    return Table(grid.place(grid.header_row), units, list(others), rows, notes)


def misspelt_columns(table: Table, known: Sequence[str]) -> list[str]:
    """A slip in the heading of an optional column would quietly drop what it says."""
    absent = {fold(name): name for name in known if name not in table.units}
    return [
        f'{table.place}: Column {quoted(heading)} is ignored. Did you mean "{absent[close]}"?'
        for heading in table.other_columns
        if (close := closest(fold(split_unit(heading)[0]), absent, likeness=0.75))
    ]


class _Part:
    """The rows under one header, wherever it stands."""

    def __init__(self, grid: Grid, reader: "_Reader") -> None:
        for name in reader.required:
            grid.require(name)
        names = (*reader.texts, *reader.numbers)
        self.grid = grid
        self.columns = {name: at for name in names if (at := grid.find(name)) is not None}
        self.numeric = [self.columns[name] for name in reader.numbers if name in self.columns]
        self.units = {name: grid.unit_in_heading(name) for name in self.columns}
        self.first_units = self.units
        found = sides_in_wide_table(
            grid,
            self.numeric,
            {at for at in self.columns.values() if at not in self.numeric},
            reader.options,
            reader.notes.append,
            rows_own=[self.columns[name] for name in reader.readings if name in self.columns],
        )
        self.sides: dict[str, Sides] = {
            n: found[at] for n, at in self.columns.items() if at in found
        }
        # A stream table may give the units of readings that are in another file.
        self.unit_column = None
        if reader.readings and not any(name in self.columns for name in reader.readings):
            self.unit_column = next(
                (at for at in map(grid.find, ("unit", "units", "uom")) if at is not None), None
            )
        used = {*self.columns.values(), self.unit_column}
        used |= {at for s in found.values() for at in (s.unit, *(q.at for q in s.qualities))}
        self.other_columns = [
            text for at, text in enumerate(grid.header) if text and at not in used
        ]

    def take_units(self, cells: list[str], is_first: bool) -> None:
        self.units = dict(self.units)
        for name, at in self.columns.items():
            said = "" if fold(cells[at]) in NO_VALUE else trim(cells[at]).strip("[]()")
            self.units[name] = said or self.grid.unit_in_heading(name)
        if is_first:
            self.first_units = self.units

    def row(self, number: int, cells: list[str], readings: Sequence[str]) -> TableRow:
        units, bad = self.units, ""
        unit_columns = {name: sides.unit for name, sides in self.sides.items()}
        unit_columns |= (
            dict.fromkeys(readings, self.unit_column) if self.unit_column is not None else {}
        )
        for name, at in unit_columns.items():
            if at is not None and fold(cells[at]) not in NO_VALUE:
                units = {**units, name: trim(cells[at]).strip("[]")}
                self._check_own_unit(number, name, cells, units[name])
        for name in readings:
            for quality in self.sides.get(name, Sides()).qualities:
                if not quality.is_good(cells[quality.at]):
                    bad = f"{quoted(cells[quality.at])} in column {quality.label}"
        texts = {name: trim(cells[at]) for name, at in self.columns.items()}
        return TableRow(number, texts, self.grid.source.name, None, units, bad_quality=bad)

    def _check_own_unit(self, number: int, name: str, cells: list[str], unit: str) -> None:
        own = figure_and_unit(cells[self.columns[name]])[1] if name in self.columns else ""
        try:
            agrees = not own or conversion(own, unit) == SAME
        except ValueError:
            agrees = False
        if not agrees:
            problem = f"The row says both {quoted(own)} and {quoted(unit)}."
            raise InputError(self.grid.place(number, self.columns[name]), problem, "Keep one.")


@dataclass(slots=True)
class _Reader:
    texts: Sequence[str]
    numbers: Sequence[str]
    required: Sequence[str]
    readings: Sequence[str]
    options: TableOptions
    notes: list[str] = field(default_factory=list)
    parts: dict[tuple[str, ...], _Part] = field(default_factory=dict)

    def rows(self, first: Grid) -> Iterator[TableRow]:
        current, part = None, None
        for count, (grid, number, cells) in enumerate(first.walk()):
            if count == MOST_TABLE_ROWS:
                problem = f"The table has over {MOST_TABLE_ROWS:,} rows."
                raise InputError(first.source.name, problem, "Split it.")
            if grid is not current or part is None:
                is_new = tuple(grid.header) not in self.parts
                current, part = grid, self._part(grid)
                for title, _ in grid.titles if grid is not first else ():
                    self._leave_out(grid.place(title))
                if _is_units_row(cells, part):
                    part.take_units(cells, is_new)
                    continue
            row = part.row(number, cells, self.readings)
            if _is_remark(row, self.texts):
                self._leave_out(row.place())
            elif not all(fold(cell) in NO_VALUE for cell in row.cells.values()):
                yield row

    def _part(self, grid: Grid) -> _Part:
        if (key := tuple(grid.header)) not in self.parts:
            if len(self.parts) == MOST_HEADERS:
                problem = f"The file has over {MOST_HEADERS} headers that differ."
                raise InputError(grid.place(grid.header_row), problem, "Give it one.")
            self.parts[key] = _Part(grid, self)
        return self.parts[key]

    def _leave_out(self, place: str) -> None:
        self.notes.append(f"{place}: This is a total, remark or header, and is left out.")


def _is_remark(row: TableRow, texts: Sequence[str]) -> bool:
    said = [fold(row.text(name)) for name in texts if row.text(name)]
    if len(said) == 1 and len(texts) > 1 and _REMARK.match(said[0]):
        return True
    return all(fold(split_unit(cell)[0]) == fold(name) for name, cell in row.cells.items())


def _is_units_row(cells: list[str], part: _Part) -> bool:
    """Words where numbers belong, and no name: a mistyped first row must not pass for this."""
    numeric = part.numeric
    said = [cells[at] for at in numeric if fold(cells[at]) not in NO_VALUE]
    names = {fold(cell).strip("[]():") for at, cell in enumerate(cells) if at not in numeric}
    return (
        bool(said)
        and not any(is_number(cell) for cell in said)
        and names <= {*NO_VALUE, "unit", "units", "text"}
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
