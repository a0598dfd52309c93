"""A header and the rows under it. Exports that were joined end to end each have their own."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import Row, fold, is_blank, printable, quoted, split_unit, trim
from edge_mlu.tables.dates import is_date
from edge_mlu.tables.limits import MOST_COLUMNS
from edge_mlu.tables.sources import RowSource

FIGURES = re.compile(r"\W*\d[\d\W]*(?:[TEe][\d\W]+Z?)?")  # a number, a date or a time
_EPOCH = re.compile(r"\d{9,}[\d.,]*")
_LABEL = re.compile(
    r".*:|(from|to|start|end|period|date|export|created|generated|printed|report)[a-z ]*",
    re.IGNORECASE,
)
_LONGEST_TITLE = 30  # rows, above a header in the middle of a file


def as_header(cells: list[str]) -> list[str]:
    header = [trim(cell) for cell in cells]
    header[0] = header[0].removeprefix("#").lstrip()
    return header


def names_in(header: Sequence[str]) -> set[str]:
    """Folded, with and without their units."""
    return {fold(text) for cell in header if cell for text in (cell, split_unit(cell)[0])}


def looks_like_readings(cells: Sequence[str]) -> bool:
    """Whether the row has a time and more, and is no title like "From: 2026-03-14"."""
    filled = [text for cell in cells if (text := trim(cell))]
    if len(filled) < 2 or _LABEL.fullmatch(filled[0][:40]):
        return False
    figures = [bool(FIGURES.fullmatch(text[:40])) for text in filled]
    is_counted = any(_EPOCH.fullmatch(text) for text in filled[:50])
    return figures[0] or is_counted or any(map(is_date, filled[:50] + filled[50:][-5:]))


@dataclass(frozen=True, eq=False)
class Grid:
    """Its rows can be read again and again."""

    source: RowSource
    header_row: int
    header: list[str]
    # Given the names in a later row, and whether figures came before it: is it a header too?
    is_header: Callable[[set[str], bool], bool]
    titles: Sequence[Row] = ()  # rows above it that belong to no header

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.source.name}, row {row}"
        return place if column is None else f"{place}, column {self.label(column)}"

    def label(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else str(column + 1)

    @cached_property
    def _indexes(self) -> list[dict[str, list[int]]]:
        """Columns by heading: as written, folded, and folded with no unit."""
        indexes: list[dict[str, list[int]]] = [{}, {}, {}]
        for column, heading in enumerate(self.header):
            keys = heading, fold(heading), fold(split_unit(heading)[0])
            for index, key in zip(indexes, keys, strict=True):
                index.setdefault(key, []).append(column)
        return indexes

    def unit_in_heading(self, name: str) -> str:
        heading = self.header[self.require(name)]
        return "" if fold(heading) == fold(name) else split_unit(heading)[1]

    def find(self, name: str) -> int | None:
        """The column headed `name`, or nearly so. Raises InputError if there are two."""
        for index, key in zip(self._indexes, (name, fold(name), fold(name)), strict=True):
            found = index.get(key, [])
            if len(found) > 1:
                raise InputError(
                    self.place(self.header_row),
                    f"Columns {found[0] + 1} and {found[1] + 1} are both headed {quoted(name)}.",
                    "Rename or remove one.",
                )
            if found:
                return found[0]
        return None

    def require(self, name: str, advice: str = "") -> int:
        if (index := self.find(name)) is not None:
            return index
        choices = suggest(name, [printable(heading) for heading in self.header if heading])
        raise InputError(
            self.place(self.header_row),
            f"There is no column {quoted(name)}.",
            f"{choices} {advice}".strip(),
        )

    def chosen(self, written: str) -> int:
        """The column that a flag names, by its heading or by its number from 1."""
        is_number = re.fullmatch("[0-9]{1,6}", written) and written not in self.header
        if is_number and 0 < int(written) <= len(self.header):
            return int(written) - 1
        return self.require(written)

    def rows(self) -> Generator[Row, None, None]:
        """Those under this header, wherever it stands again."""
        with closing(self.walk()) as rows:
            current, is_own = self, True
            for grid, number, cells in rows:
                if grid is not current:
                    current, is_own = grid, grid.header == self.header
                if is_own:
                    yield number, cells

    def walk(self) -> Generator[tuple["Grid", int, list[str]], None, None]:
        """From here on, each row that holds anything, with its header and at least as wide."""
        grid, width, own, after_figures = self, len(self.header), set(self.header), False
        with closing(self.source.rows()) as all_rows:
            rows = (row for row in all_rows if row[0] > self.header_row)
            for number, cells in rows:
                titles: list[Row] = []
                if _has_figure(cells, own):
                    after_figures, is_header = True, False
                elif is_blank(cells):
                    continue
                else:
                    is_header = self._heads(cells, after_figures)
                if not is_header and len(cells) > width and not is_blank(cells[width:]):
                    *titles, (number, cells) = grid._up_to_next_header((number, cells), rows)
                    is_header = True
                if is_header:
                    grid = replace(self, header_row=number, header=as_header(cells), titles=titles)
                    width, own, after_figures = len(cells), set(grid.header), False
                    continue
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                yield grid, number, cells

    def _heads(self, cells: list[str], after_figures: bool) -> bool:
        if len(cells) > MOST_COLUMNS or any(":" in cell and is_date(cell) for cell in cells[:50]):
            return False
        return self.is_header(names_in(as_header(cells)), after_figures)

    def _up_to_next_header(self, too_wide: Row, rows: Iterator[Row]) -> list[Row]:
        """A row that is wider than its header can only be the title of another."""
        passed = [too_wide]
        for number, cells in islice(rows, _LONGEST_TITLE):
            if looks_like_readings(passed[-1][1]):
                break
            if not is_blank(cells):
                passed.append((number, cells))
                if not _has_figure(cells, set(self.header)) and self._heads(cells, False):
                    return passed
        raise InputError(
            self.place(too_wide[0]),
            f"The row has {len(too_wide[1])} cells and the header has {len(self.header)}.",
            "Head every column, and put quotes around a cell that holds the delimiter.",
        )


def _has_figure(cells: list[str], headings: set[str]) -> bool:
    for cell in cells:  # noqa: SIM110 - every row comes through here, and any() is slower
        if FIGURES.fullmatch(cell[:40]) and cell not in headings:
            return True
    return False
