"""A recording with a row for each reading: its tag, its time and its value."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby, islice
from operator import itemgetter

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import Row, printable, quoted, split_unit, trim
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.layouts import MOST_TEXT_ROWS, Layout, Readings
from edge_mlu.tables.limits import MOST_COLUMNS
from edge_mlu.tables.long_columns import (
    Tags,
    headed_values,
    series_columns,
    tag_columns,
    value_by_cells,
)
from edge_mlu.tables.section import Column, Section, Shared
from edge_mlu.tables.side_columns import reading_names, split_heading
from edge_mlu.tables.sides import named_qualities, sides_in_long_file
from edge_mlu.tables.sorting import Timed, sorted_on_disk
from edge_mlu.tables.unit_words import is_harmless, is_surely_a_unit, unbracketed

_MOST_SUGGESTED = 1000


class _LongSection(Section):
    def __init__(self, grid: Grid, wanted: Mapping[str, str], shared: Shared) -> None:
        options, self.tags = shared.options, Tags(wanted)
        if not (found := tag_columns(grid, self.tags, options)):
            problem = "No column holds the tags."
            raise InputError(grid.place(grid.header_row), problem, "Name it with --tag-column.")
        self.tag_columns = found
        self._values = headed_values(grid, options)
        super().__init__(grid, self._values, {*found, *named_qualities(grid, options)}, shared)
        taken = {*found, *self._values, *self.times.all_columns}
        self._sides = sides_in_long_file(
            grid, self._own_rows(), taken, options, shared.findings.say
        )
        taken |= {quality.at for quality in self._sides.qualities}
        if not self._values:
            self.numeric = self._values = [value_by_cells(grid, self._own_rows(), taken)]
        self._series_columns = series_columns(grid, taken)
        self._series: dict[int, list[str]] = {}
        self._columns: dict[str, Column] = {}  # by the tag as written
        self._units_said: list[tuple[str, str]] = []  # each with its place
        self._has_no_units_yet = True

    def tag(self, cells: list[str]) -> str:
        if len(self.tag_columns) == 1:
            return cells[self.tag_columns[0]]
        return ".".join(trim(cells[at]) for at in self.tag_columns)

    def _own_rows(self) -> Iterator[list[str]]:
        return (
            cells for _, cells in self.grid.rows() if self.tags.find(self.tag(cells)) is not None
        )

    def value(self, index: int, tag: str, number: int, cells: list[str]) -> float | None:
        if (column := self._columns.get(tag)) is None:
            column = self._columns[tag] = self._new_column(self.tags.names[index], tag, number)
        if self._series_columns:
            self._keep_to_one_series(index, number, cells)
        if len(self._values) > 1:  # a column for each type of value, of which one is filled
            column.at = next((at for at in self._values if _is_filled(cells[at])), self._values[0])
        value = self.reading(column, number, cells)
        if value is not None and value == value:
            self._shared.units.begun.add(column.name)
        return value

    def _new_column(self, name: str, tag: str, number: int) -> Column:
        grid, column = self.grid, Column(name, self._values[0], self._sides)
        for text, place in (
            (split_unit(grid.header[column.at])[1], grid.place(grid.header_row, column.at)),
            (self.tags.unit_in(tag, name), grid.place(number, self.tag_columns[-1])),
            *self._units_said,
        ):
            if text:
                self.state_unit(column, text, place)
        self.begin(column)
        self.settle_zone(number)
        return column

    def take_units(self, row: Row) -> None:
        """From a row of text under the header."""
        number, cells = row
        at = self._values[0]
        if not (is_harmless(self.tag(cells)) or is_surely_a_unit(unbracketed(cells[at]))):
            return
        kept = [] if self._has_no_units_yet else self._units_said[-2:]
        self._units_said = [*kept, (cells[at], self.grid.place(number, at))]
        self._has_no_units_yet = False

    def enter(self, titles: list[Row]) -> None:
        """At each place where its header stands. Units hold until others are stated."""
        self._columns.clear()
        self._has_no_units_yet = True
        self.hear_titles(titles)
        for row in titles:
            if unit := self.unit_in_title(row, len(self.tags.names)):
                self._units_said, self._has_no_units_yet = [(unit, self.grid.place(row[0]))], False

    def _keep_to_one_series(self, index: int, number: int, cells: list[str]) -> None:
        series = [cells[at] for at in self._series_columns]
        if (first := self._series.setdefault(index, series)) == series:
            return
        at, one, other = next(
            each
            for each in zip(self._series_columns, first, series, strict=True)
            if each[1] != each[2]
        )
        raise InputError(
            self.grid.place(number, at),
            f"{quoted(self.tags.names[index])} is recorded for both {quoted(one)} "
            f"and {quoted(other)}.",
            f'Export one of them, or join both columns in the tag: --tag-column "{at + 1},'
            f'{self.tag_columns[-1] + 1}" makes it like '
            f"{quoted(f'{trim(one)}.{trim(cells[self.tag_columns[-1]])}')}.",
        )


def _is_filled(cell: str) -> bool:
    return trim(cell).upper() not in ("", "NULL", "\\N")


class Long(Layout[_LongSection]):
    def rows(self) -> Iterator[Readings]:
        for time, group in groupby(sorted_on_disk(self._readings()), key=itemgetter(0)):
            values: list[float | None] = [None] * len(self.wanted)
            numbers = []
            for _, number, (index, value) in group:
                numbers.append(number)
                if values[index] is None:
                    values[index] = value
                else:
                    self.findings.repeated.add(number)
            self._done += len(numbers)
            yield time, numbers[0], values

    def progress(self) -> float:
        return self._done / self._total

    def _new_section(self, grid: Grid) -> _LongSection:
        return _LongSection(grid, self.wanted, self.shared)

    def _readings(self) -> Iterator[Timed]:
        current, section, is_under_header = None, None, False
        previous: dict[int, float] = {}
        texts: list[Row] = []
        for grid, number, cells in self.grid.walk():
            if grid is not current:
                current, section = grid, self._section(grid)
                texts += grid.titles
                if section:
                    section.enter(texts)
                    texts, is_under_header = [], True
            index = section.tags.find(tag := section.tag(cells)) if section else None
            if section is None or index is None:
                if section is None:
                    self.findings.skipped.add(number)
                has_time = section and any(map(str.isdigit, cells[section.times.column][:4]))
                if section and is_under_header and section.times.roughly(cells) is None:
                    section.hear((number, cells), is_under_header=True)
                    section.take_units((number, cells))
                elif not has_time:
                    texts = [*texts[-MOST_TEXT_ROWS:], (number, cells)]
                else:
                    is_under_header = False
                continue
            is_under_header, texts = False, []
            if (time := section.time(number, cells, previous.get(index))) is None:
                self.findings.skipped.add(number)
                continue
            last = previous.get(index, time)
            previous[index] = time
            if self._is_outside(time, section):
                continue
            if time > last if section.times.newest_first else time < last:
                self.findings.unsorted.add(number)
            self._total += 1
            yield time, number, (index, section.value(index, tag, number, cells))
        self._finish(texts)
        sections = [each for each in self._sections.values() if each]
        self._name_quality_tags(
            tag for each in sections for tag in islice(each.tags.seen, MOST_COLUMNS)
        )
        self._require_tags(sections, previous)

    def _name_quality_tags(self, tags: Iterable[str]) -> None:
        """Their rows have times of their own, so which reading each is about cannot be told."""
        wanted = {stem: name for name in self.wanted for stem in reading_names(name)}
        for tag in tags:
            said, stem = split_heading(tag)
            if said and stem in wanted and tag not in self.wanted:
                self.findings.say(
                    f"{self.grid.source.name}: The tag {quoted(tag)} seems to speak of "
                    f"{quoted(wanted[stem])}, but is not used. Export it as a column of that "
                    "tag's rows."
                )

    def _require_tags(self, sections: list[_LongSection], found: Collection[int]) -> None:
        for index, (name, advice) in enumerate(self.wanted.items()):
            if index not in found and sections:
                grid, seen = sections[0].grid, sections[0].tags.seen
                choices = suggest(name, [printable(tag) for tag in islice(seen, _MOST_SUGGESTED)])
                raise InputError(
                    grid.place(grid.header_row, sections[0].tag_columns[-1]),
                    f"No row has the tag {quoted(name)}.",
                    f"{choices} {advice}".strip(),
                )
