"""A recording with a time column, and a column for each tag."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from edge_mlu.metrology.units.conversion import SAME
from edge_mlu.tables.cells import Row, fold, trim
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.layouts import MOST_TEXT_ROWS, Layout, Readings
from edge_mlu.tables.numbers import is_number
from edge_mlu.tables.section import Column, Section, Shared
from edge_mlu.tables.sides import named_qualities, sides_in_wide_table
from edge_mlu.tables.sorting import sorted_on_disk
from edge_mlu.tables.unit_words import is_surely_a_unit, unbracketed, unit_ending

_UNITS_LABELS = ("", "unit", "units", "uom", "eng units")


class _WideSection(Section):
    def __init__(self, grid: Grid, wanted: Mapping[str, str], shared: Shared) -> None:
        self.columns = [Column(name, grid.require(name, advice)) for name, advice in wanted.items()]
        places = [column.at for column in self.columns]
        super().__init__(grid, places, named_qualities(grid, shared.options), shared)
        sides = sides_in_wide_table(
            grid, places, self.times.all_columns, shared.options, shared.findings.say
        )
        for column in self.columns:
            column.sides = sides[column.at]
        has_sides = any(c.sides.unit is not None or c.sides.qualities for c in self.columns)
        self._may_be_plain = self._decimal == "point" and not has_sides

    def readings(self, number: int, cells: list[str]) -> list[float | None]:
        """As `reading` gives each, with a short cut for a row of nothing but plain numbers."""
        if self._may_be_plain and "_" not in "".join(cells):
            try:
                values: list[Any] = [
                    float(cells[c.at])
                    if c.conversion is SAME
                    else float(cells[c.at]) * c.conversion.scale + c.conversion.offset
                    for c in self.columns
                ]
                if math.isfinite(sum(values)):
                    return values
            except ValueError:
                pass
        return [self.reading(column, number, cells) for column in self.columns]

    def enter(self, grid: Grid, titles: list[Row]) -> None:
        """At each place where its header stands."""
        for column in self.columns:
            column.said, column.others = "", []
            if said := self.grid.unit_in_heading(column.name) or unit_ending(column.name):
                self.state_unit(column, said, grid.place(grid.header_row, column.at))
        self.hear_titles(titles)
        for row in titles:
            if len(row[1]) == len(grid.header) and self._is_row_of_units(row[1]):
                self.take_units(row, only_sure=True)
            elif unit := self.unit_in_title(row, len(self.columns)):
                self.state_unit(self.columns[0], unit, grid.place(row[0]))

    def _is_row_of_units(self, cells: list[str]) -> bool:
        return fold(cells[self.times.column]).strip(":[]()#") in _UNITS_LABELS

    def take_units(self, row: Row, *, only_sure: bool) -> bool:
        """Whether the row said anything of a column."""
        number, cells = row
        said = [(column, text) for column in self.columns if (text := trim(cells[column.at]))]
        if any(is_number(text) for _, text in said):
            return False
        if only_sure:
            said = [(column, text) for column, text in said if is_surely_a_unit(unbracketed(text))]
        for column, text in said:
            self.state_unit(column, text, self.grid.place(number, column.at))
        return bool(said) or not only_sure


class Wide(Layout[_WideSection]):
    _is_sorted = False

    def rows(self) -> Iterator[Readings]:
        if not (reason := self._why_unsorted()):
            yield from self._in_file_order()
            return
        self._is_sorted = True
        self.findings.say(f"{self.grid.source.name}: {reason}; sorted.")
        for row in sorted_on_disk(self._in_file_order()):
            self._done += 1
            yield row

    def progress(self) -> float:
        return self._done / self._total if self._is_sorted else self.grid.source.progress

    def _new_section(self, grid: Grid) -> _WideSection:
        return _WideSection(grid, self.wanted, self.shared)

    def _why_unsorted(self) -> str:
        """Looks at how each export begins."""
        current, section, starts = None, None, []
        for grid, _, cells in self.grid.walk():
            if grid is not current:
                current, section = grid, self._section(grid)
                if section and section.times.newest_first:
                    return "The newest row is first"
            if section and (start := section.times.roughly(cells)) is not None:
                starts.append(start)
                section = None
        return "The exports are joined out of order" if starts != sorted(starts) else ""

    def _in_file_order(self) -> Iterator[Readings]:
        current, section, previous = None, None, None
        is_under_header = follows_text = False
        texts: list[Row] = []
        begun = self.shared.units.begun
        for grid, number, cells in self.grid.walk():
            if grid is not current:
                current, section = grid, self._section(grid)
                for title in grid.titles if grid is not self.grid else ():
                    self.findings.skipped.add(title[0])
                texts += grid.titles
                if section:
                    section.enter(grid, texts)
                    texts, is_under_header, follows_text = [], True, True
            time = section.time(number, cells, previous) if section else None
            if section is None or time is None:
                row = number, cells
                if section and is_under_header:
                    section.hear(row, is_under_header=True)
                if not (section and is_under_header and section.take_units(row, only_sure=False)):
                    self.findings.skipped.add(number)
                    texts = [*texts[-MOST_TEXT_ROWS:], row]
                continue
            if texts:  # no header followed, so they are about the rows that do
                for row in texts:
                    section.hear(row, is_under_header=False)
                    section.take_units(row, only_sure=True)
                texts, follows_text = [], True
                time = section.time(number, cells, previous) or time
            previous, is_under_header = time, False
            if follows_text:
                follows_text = False
                section.settle_zone(number)
                for column in section.columns:
                    section.begin(column)
            if self._is_outside(time, section):
                continue
            values = section.readings(number, cells)
            if len(begun) < len(values):
                begun.update(
                    n for n, x in zip(self.wanted, values, strict=True) if x is not None and x == x
                )
            self._total += 1
            yield time, number, values
        self._finish(texts)
