"""The two shapes of a recording: wide, with a column per tag, and long, with a row per reading."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from operator import itemgetter

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import StoredNumber, fold, printable, quoted, split_unit, trim
from edge_mlu.tables.findings import Findings
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.numbers import find_decimal_mark, is_number, parse_number, split_percent
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.sorting import Timed, sorted_on_disk
from edge_mlu.tables.time_search import find_time_column
from edge_mlu.tables.times import NotATimeError

TAG_HEADINGS = ("tag", "tagname", "tag name", "point", "point name", "item", "variable", "name")
VALUE_HEADINGS = ("value", "val", "reading")
_QUALITY_HEADINGS = ("quality", "status", "status code", "statuscode")
_UNIT_HEADINGS = ("unit", "units", "uom", "engunits", "eng units")
_SWITCH = {"true": 1.0, "false": 0.0}
# OPC Classic calls 192 to 219 good. A bare 0 is bad there but good in OPC UA, so it must be told.
_GOOD = re.compile(r"good.*|ok|valid|normal|19[2-9]|2[01]\d|")
_MOST_NAMES = 1000

# A row's time, number and readings. One that is bad is NaN; one that was not recorded is None.
Readings = tuple[float, int, list[float | None]]


class Layout(ABC):
    def __init__(
        self, grid: Grid, numeric: list[int], others: set[int], options: RecordingOptions
    ) -> None:
        self.grid = grid
        self.findings = Findings()
        self.units: dict[str, str] = {}  # as the file states them, once a row has been read
        self._numeric = numeric
        self._total = self._done = 0  # rows put in to be sorted, and taken out
        self._good_quality = options.good_quality and set(
            map(fold, options.good_quality.split(","))
        )
        self._qualities: dict[str, bool] = {}
        # Any column may show the mark, but the wanted ones are asked first.
        telling = [*numeric, *sorted(set(range(len(grid.header))) - others - set(numeric))]
        self._decimal = options.decimal or find_decimal_mark(grid, telling, self.findings.assumed)
        self._times = find_time_column(grid, {*numeric, *others}, self._decimal, options)

    @abstractmethod
    def rows(self) -> Iterator[Readings]: ...

    @abstractmethod
    def progress(self) -> float:
        """How far `rows` has come, from 0 to 1."""

    def _time(self, number: int, cells: list[str], previous: float | None) -> float | None:
        """None for a row of text: units, a repeated header, a footer."""
        text = self._times.text(cells)
        try:
            return self._times.read(text, previous)
        except NotATimeError:
            is_label = re.match(r"\W*[^\W\d]\D*$|\s*#", text)
            if is_label or not any(is_number(cells[at]) for at in self._numeric):
                return None
            order = f" in the order {self._times.order}" if self._times.order else ""
            problem = f"{quoted(text)} is not a date and time{order}."
            problem += " Write it like 2026-04-03 14:30:00, or remove the row."
        except ValueError as error:
            problem = str(error)
        raise InputError(self.grid.place(number, self._times.column), problem)

    def _reading(self, number: int, cells: list[str], column: int) -> float | None:
        cell = cells[column]
        # float() is quick, but also takes "1_0", "inf" and a point between thousands.
        if "_" not in cell and (
            self._decimal == "point" or "." not in cell or isinstance(cell, StoredNumber)
        ):
            try:
                quick = float(cell if self._decimal == "point" else cell.replace(",", "."))
            except ValueError:
                quick = math.nan
            if math.isfinite(quick):
                return quick
        if not cell or not (text := trim(cell)):
            return None
        try:
            value = parse_number(split_percent(cell)[0], self._decimal)
        except ValueError as error:
            raise InputError(self.grid.place(number, column), str(error)) from None
        if value is None and (value := _SWITCH.get(text.lower())) is None:
            self.findings.add_word(number, text)
            return math.nan
        return value

    def _is_good(self, number: int, cell: str) -> bool:
        if (good := self._qualities.get(cell)) is None:
            text = fold(cell)
            good = text in self._good_quality if self._good_quality else bool(_GOOD.fullmatch(text))
            if len(self._qualities) < _MOST_NAMES:
                self._qualities[cell] = good
        if not good:
            self.findings.bad_quality.add(number)
        return good

    def _require_known_quality(self) -> None:
        unknown = [
            cell
            for cell, is_good in self._qualities.items()
            if not is_good and not fold(cell).startswith(("bad", "uncertain", "questionable"))
        ]
        if unknown and not any(self._qualities.values()):
            raise InputError(
                self.grid.source.name,
                f"No quality is known to be good; there is {', '.join(map(quoted, unknown[:5]))}.",
                "Say which is with --good-quality.",
            )


class Wide(Layout):
    def __init__(self, grid: Grid, wanted: Mapping[str, str], options: RecordingOptions) -> None:
        self._names = list(wanted)
        columns = [grid.require(name, advice) for name, advice in wanted.items()]
        self._quality_columns = _quality_columns(grid, columns)
        super().__init__(grid, columns, {at for _, at in self._quality_columns}, options)
        self.units |= {name: grid.unit_in_heading(name) for name in wanted}

    def rows(self) -> Iterator[Readings]:
        if not self._times.newest_first:
            yield from self._in_file_order()
            return
        self.findings.assumed.append(f"{self.grid.source.name}: The newest row is first; sorted.")
        for row in sorted_on_disk(self._in_file_order()):
            self._done += 1
            yield row

    def progress(self) -> float:
        return self._done / self._total if self._times.newest_first else self.grid.source.progress

    def _in_file_order(self) -> Iterator[Readings]:
        previous = None
        reading, columns = self._reading, self._numeric
        for number, cells in self.grid.rows():
            time = self._time(number, cells, previous)
            if time is None:
                self._text_row(number, cells, above_data=previous is None)
                continue
            values = [reading(number, cells, at) for at in columns]
            for index, at in self._quality_columns:
                if not self._is_good(number, cells[at]):
                    values[index] = math.nan
            previous = time
            self._total += 1
            yield time, number, values
        self._require_known_quality()

    def _text_row(self, number: int, cells: list[str], above_data: bool) -> None:
        said = [trim(cells[at]) for at in self._numeric]
        if not above_data or any(map(is_number, said)):
            self.findings.skipped.add(number)
            return
        for name, text in zip(self._names, said, strict=True):
            # Of several such rows, the descriptions are longer than the units.
            if text and len(text) <= len(self.units.get(name) or text):
                self.units[name] = text[1:-1] if text[0] + text[-1] in ("[]", "()") else text


def _quality_columns(grid: Grid, columns: list[int]) -> list[tuple[int, int]]:
    """For each of `columns` that has a quality: its index among them, and the quality's column."""
    headed = {
        fold(heading).replace(".quality", " quality"): at for at, heading in enumerate(grid.header)
    }
    bare = {at for at, heading in enumerate(grid.header) if fold(heading) == "quality"}
    found = []
    for index, column in enumerate(columns):
        if (own := f"{fold(split_unit(grid.header[column])[0])} quality") in headed:
            found.append((index, headed[own]))
        elif column + 1 in bare or len(bare) == 1:
            found.append((index, column + 1 if column + 1 in bare else min(bare)))
    return found


class Long(Layout):
    def __init__(self, grid: Grid, wanted: Mapping[str, str], options: RecordingOptions) -> None:
        tag, value, self._quality, self._unit = (
            next((at for at in map(grid.find, headings) if at is not None), None)
            for headings in (TAG_HEADINGS, VALUE_HEADINGS, _QUALITY_HEADINGS, _UNIT_HEADINGS)
        )
        assert tag is not None and value is not None
        self._tag, self._value, self._wanted = tag, value, wanted
        others = {at for at in (tag, self._quality, self._unit) if at is not None}
        super().__init__(grid, [value], others, options)

    def rows(self) -> Iterator[Readings]:
        for time, group in groupby(sorted_on_disk(self._readings()), key=itemgetter(0)):
            values: list[float | None] = [None] * len(self._wanted)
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

    def _readings(self) -> Iterator[Timed]:
        names = list(self._wanted)
        exact = {name: [index] for index, name in enumerate(names)}
        folded = {fold(name): [index] for index, name in enumerate(names)}
        indexes: dict[str, list[int]] = {}  # for each tag as written, the wanted one if it is one
        previous: dict[int, float] = {}
        for number, cells in self.grid.rows():
            tag = cells[self._tag]
            if (found := indexes.get(tag)) is None:
                found = exact.get(trim(tag)) or folded.get(fold(tag), [])
                if found or len(indexes) < 100 * _MOST_NAMES:
                    indexes[tag] = found
            for index in found:
                time = self._time(number, cells, previous.get(index))
                if time is None:
                    self.findings.skipped.add(number)
                    continue
                last = previous.get(index, time)
                if time > last if self._times.newest_first else time < last:
                    self.findings.unsorted.add(number)
                previous[index] = time
                value = self._reading(number, cells, self._value)
                if self._quality is not None and not self._is_good(number, cells[self._quality]):
                    value = math.nan
                if self._unit is not None:
                    self._keep_unit(names[index], number, trim(cells[self._unit]))
                self._total += 1
                yield time, number, (index, value)
        self._require_known_quality()
        for index, name in enumerate(names):
            if index not in previous:
                choices = suggest(name, [printable(tag) for tag in islice(indexes, _MOST_NAMES)])
                raise InputError(
                    self.grid.place(self.grid.header_row, self._tag),
                    f"No row has the tag {quoted(name)}.",
                    f"{choices} {self._wanted[name]}".strip(),
                )

    def _keep_unit(self, name: str, number: int, unit: str) -> None:
        if unit and self.units.setdefault(name, unit) != unit:
            raise InputError(
                self.grid.place(number, self._unit),
                f"{quoted(name)} changes from {quoted(self.units[name])} to {quoted(unit)}.",
                "Export it in one unit, or split the file here.",
            )
