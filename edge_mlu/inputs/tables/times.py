"""A recording's time column, as seconds since 1970 in UTC."""

import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import islice, pairwise
from zoneinfo import ZoneInfo, available_timezones

from edge_mlu.errors import InputError, suggest
from edge_mlu.inputs.tables.cells import fold, quoted, split_unit
from edge_mlu.inputs.tables.dates import (
    date_readings,
    is_date,
    is_time_of_day,
    parse_offset,
    split_clock,
)
from edge_mlu.inputs.tables.grid import Grid
from edge_mlu.inputs.tables.numbers import is_number, parse_number
from edge_mlu.inputs.tables.options import DateOrder, DecimalMark, Epoch, RecordingOptions

_HEADINGS = re.compile(
    r"(utc |local |unix |epoch )?(t|ts|time|date|time ?stamp|date[ /]?time|epoch|unix)"
    r"( (utc|local|s|ms|us|ns))?"
)
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EXCEL_ZERO = datetime(1899, 12, 30)
_UNIX_ZERO = datetime(1970, 1, 1)
_EARLIEST, _LATEST = -2.2e9, 7.2e9  # about the years 1900 and 2200
_SAMPLE_ROWS = 50


class NotATimeError(ValueError):
    """The cell is no time at all, as in a units row or a footer."""


@dataclass(slots=True)
class TimeColumn:
    column: int
    clock_column: int | None  # where the time of day has a column of its own
    zone: tzinfo
    decimal: DecimalMark
    order: DateOrder | None = None
    epoch: Epoch | None = None
    newest_first: bool = False

    def text(self, cells: list[str]) -> str:
        if self.clock_column is None:
            return cells[self.column]
        date = cells[self.column].strip().removesuffix("T00:00:00")
        return f"{date} {cells[self.clock_column].strip()}".strip()

    def read(self, text: str, previous: float | None = None) -> float:
        """`previous` places the hour that comes twice when clocks go back. Raises ValueError."""
        try:
            seconds = self._read(text, previous)
        except OverflowError:
            seconds = _LATEST
        if not _EARLIEST < seconds < _LATEST:
            raise ValueError(f"{quoted(text)} is not a time in this century or the last. Mend it.")
        return seconds

    def _read(self, text: str, previous: float | None) -> float:
        zone_name = ""
        if self.epoch:
            count = parse_number(text, self.decimal)
            if count is None:
                raise NotATimeError(text)
            if self.epoch != "excel":
                return round(count / _PER_SECOND[self.epoch], 6)
            moment = _EXCEL_ZERO + timedelta(milliseconds=round(count * 86_400_000))
        else:
            try:
                # Anything but these shapes, fromisoformat would read too freely.
                if len(text) < 16 or text[13] != ":" or text[10] not in "T ":
                    raise ValueError(text)
                moment = datetime.fromisoformat(text)
            except ValueError:
                moment, zone_name = self._spelled(text)
        if moment.tzinfo:
            return moment.timestamp()
        if self.zone is UTC and not zone_name:
            return (moment - _UNIX_ZERO).total_seconds()
        return self._local(moment, zone_name, text, previous)

    def _spelled(self, text: str) -> tuple[datetime, str]:
        try:
            if compact := re.fullmatch(r"(\d{8})[T _]?(\d{4}\S*)", text.strip()):
                return datetime.fromisoformat(f"{compact[1]}T{compact[2]}"), ""
            date, clock, zone_name = split_clock(text)
            readings = date_readings(date)
            moment = (readings.get(None) or readings[self.order]) + (clock or timedelta())
        except (ValueError, KeyError):
            raise NotATimeError(text) from None
        if zone_name and (offset := parse_offset(zone_name)):
            return moment.replace(tzinfo=offset), ""
        return moment, zone_name

    def _local(self, moment: datetime, zone_name: str, text: str, previous: float | None) -> float:
        passes = [moment.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1)]
        first, second = (each.timestamp() for each in passes)
        if second < first:
            raise ValueError(
                f"Clocks in {self.zone} skipped {quoted(text)}. "
                "If the file keeps standard time all year, give an offset like --timezone=-06:00."
            )
        if zone_name:
            for each in passes:
                if each.tzname() == zone_name.upper():
                    return each.timestamp()
            raise ValueError(
                f"The zone in {quoted(text)} is not that of {self.zone}. "
                "Name its place, like --timezone Europe/Oslo."
            )
        if self.newest_first:
            return first if previous is not None and second >= previous else second
        return second if previous is not None and first <= previous else first


def find_time_column(
    grid: Grid, taken: set[int], decimal: DecimalMark, options: RecordingOptions
) -> TimeColumn:
    """Finds the times among the columns that are not `taken`, and how they are written."""
    sample = [cells for _, cells in islice(grid.rows(), _SAMPLE_ROWS)]
    if not sample:
        raise InputError(grid.place(grid.header_row), "No rows follow the header.", "Add them.")
    free = [at for at in range(len(grid.header)) if at not in taken]
    if options.time_column is None:
        column = _choose(grid, free, sample)
    elif re.fullmatch("[0-9]{1,6}", options.time_column) and int(options.time_column) - 1 in free:
        column = int(options.time_column) - 1
    else:
        column = grid.require(options.time_column)
    cells = [row[column] for row in sample]
    clock_column = None
    if not any(":" in cell.removesuffix("T00:00:00") for cell in cells):
        clocks = [at for at in free if any(is_time_of_day(row[at]) for row in sample)]
        clock_column = min(clocks, key=lambda at: abs(at - column - 0.5), default=None)
    times = TimeColumn(column, clock_column, _zone(options.timezone), decimal)
    counts = [cell.strip() for cell in cells if is_number(cell) and not _is_written_date(cell)]
    if counts and (options.epoch or not all(_COMPACT.fullmatch(cell) for cell in counts)):
        times.epoch = options.epoch or _epoch(grid, times, counts)
    else:
        times.order = options.date_order or _date_order(grid, times)
    steps = [later - earlier for earlier, later in pairwise(_readable(times, sample))]
    times.newest_first = sum(step < 0 for step in steps) > 2 * sum(step > 0 for step in steps)
    return times


def _is_written_date(cell: str) -> bool:
    return not is_number(cell) and is_date(cell)


def _choose(grid: Grid, free: list[int], sample: list[list[str]]) -> int:
    dated = [at for at in free if any(_is_written_date(row[at]) for row in sample[:10])]
    named = [at for at in free if _HEADINGS.fullmatch(fold(split_unit(grid.header[at])[0]))]
    numbered = [at for at in named if any(is_number(row[at]) for row in sample)]
    # "Ts" and "T" are as often temperatures, and an unnamed first column may only count rows.
    found = dated or [at for at in numbered if len(grid.header[at]) > 2 or at == 0]
    if not found and 0 in free and any(re.match(r"\s*1\d{9}", row[0]) for row in sample):
        found = [0]
    if not found and named[:1] == [0]:
        found = [0]  # its first cell will say what is wrong with it
    if not found:
        raise InputError(
            grid.place(grid.header_row),
            "No column holds dates and times.",
            'Add one headed "time", or name it with --time-column.',
        )
    for other in found[1:]:
        if any(row[other] != row[found[0]] for row in sample if _has_digit(row[found[0]])):
            raise InputError(
                grid.place(grid.header_row),
                f"Columns {found[0] + 1} and {other + 1} hold different times.",
                "If one holds for the whole row, give its heading or number with --time-column.",
            )
    return found[0]


def _has_digit(cell: str) -> bool:
    return any(character.isdigit() for character in cell)


def _zone(name: str | None) -> tzinfo:
    if name is None:
        return UTC
    if offset := parse_offset(name.strip()):
        return offset
    known = sorted(available_timezones())
    for key in known:
        if fold(key) == fold(name):
            return ZoneInfo(key)
    raise InputError("--timezone", f"There is no zone {quoted(name)}.", suggest(name, known))


def _epoch(grid: Grid, times: TimeColumn, cells: list[str]) -> Epoch:
    """Each unit puts the years 1973 to 2200 in a range of its own."""
    place = grid.place(grid.header_row, times.column)
    try:
        counts = [parse_number(cell, times.decimal) or 0.0 for cell in cells]
    except ValueError as error:
        raise InputError(place, str(error)) from None
    steps = [abs(later - earlier) for earlier, later in pairwise(counts) if later != earlier]
    could_be_days = 25_000 < counts[0] < 80_000
    if could_be_days and steps and statistics.median(steps) < 0.009:  # too close to be seconds
        return "excel"
    unit = re.split(r"[ (\[]+", fold(grid.header[times.column]).rstrip(")]"))[1:]
    if counts[0] < 1e8 and unit not in ([], ["s"], ["sec"], ["seconds"], ["utc"]):
        raise InputError(
            place, "These times are not seconds.", "Give their unit with --epoch, or write dates."
        )
    if could_be_days:
        raise InputError(
            place,
            f"{quoted(cells[0])} could count seconds, or days as a spreadsheet does.",
            "Say which with --epoch s or --epoch excel.",
        )
    size = counts[0]
    return "s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns"


def _date_order(grid: Grid, times: TimeColumn) -> DateOrder | None:
    """Reads on until a date, such as 13/04/2026, leaves only one order."""
    orders: set[DateOrder | None] = set()
    doubt = None
    for number, cells in grid.rows():
        try:
            date = split_clock(times.text(cells))[0]
        except ValueError:
            continue
        readings = date_readings(date)
        if None in readings and not orders:
            return None
        if not readings or None in readings:
            continue
        if not orders:
            # By custom, points put the day first, and only dashes follow a short year.
            customary = {"dmy"} if "." in date else {"dmy", "mdy", "ymd" if "-" in date else "dmy"}
            orders = {order for order in readings if order in customary} or set(readings)
        orders = (orders & set(readings)) or orders
        if len(orders) == 1:
            return orders.pop()
        if not doubt and len({readings.get(order) for order in orders}) > 1:
            doubt = grid.place(number, times.column), date, readings
    if doubt:
        place, date, readings = doubt
        choices = [order for order in readings if order in orders]
        raise InputError(
            place,
            f"{quoted(date)} could be "
            + " or ".join(f"{readings[order].day} {readings[order]:%B %Y}" for order in choices)
            + ".",
            "Say which with " + " or ".join(f"--date-order {order}" for order in choices) + ".",
        )
    return orders.pop() if orders else None


def _readable(times: TimeColumn, sample: list[list[str]]) -> Iterator[float]:
    for cells in sample:
        try:
            yield times.read(times.text(cells))
        except ValueError:
            continue
