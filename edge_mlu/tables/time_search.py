"""Works out where a recording keeps its times, and how it writes them."""

import re
import statistics
from datetime import UTC, tzinfo
from itertools import islice, pairwise

from edge_mlu.config.zones import find_zone
from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, quoted, split_unit
from edge_mlu.tables.dates import date_readings, is_date, split_clock
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.numbers import is_number, parse_number
from edge_mlu.tables.options import DateOrder, DecimalMark, Epoch, RecordingOptions
from edge_mlu.tables.time_parts import date_parts, with_parts
from edge_mlu.tables.times import TimeColumn

_HEADINGS = re.compile(
    r"(utc |local |unix |epoch )?(t|ts|time|date|time ?stamp|date[ /]?time|epoch|unix"
    r"|timestring|t stamp|zeit|zeitstempel|datum|fecha|horodatage|tid|tijd)"
    r"( (utc|local|s|ms|us|ns))?"
)
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
_RIVAL = re.compile(r"^$|time|date|utc|local|unnamed")
_UNIX_TIME = re.compile(r"\s*1\d{9}")
_UNIX_OR_EXCEL_TIME = re.compile(r"\s*(1\d{9}|[3-5]\d{4}\b)")
_SAMPLE_ROWS = 50


def is_time_heading(name: str) -> bool:
    """For a folded name. "T" and "Ts" are as often temperatures."""
    return len(name) > 2 and bool(_HEADINGS.fullmatch(name))


def find_time_column(
    grid: Grid,
    taken: set[int],
    decimal: DecimalMark,
    options: RecordingOptions,
    order_above: DateOrder | None = None,
) -> TimeColumn:
    """Finds the times among the columns that are not `taken`, and how they are written.

    `order_above` is an earlier export's, for dates that do not show their own.
    """
    sample = [cells for _, cells in islice(grid.rows(), _SAMPLE_ROWS)]
    if not sample:
        raise InputError(grid.place(grid.header_row), "No rows follow the header.", "Add them.")
    free = [at for at in range(len(grid.header)) if at not in taken]
    times = TimeColumn((), zone_of_flag(options.timezone), decimal)
    if options.time_column is not None:
        times.date = (grid.chosen(options.time_column),)
    elif not any(_is_written_date(cells[at]) for cells in sample[:10] for at in free):
        times.date = date_parts(grid, free, sample)
    if not times.date:
        first, *twins = _choose(grid, free, sample)
        times.date, times.twins = (first,), tuple(twins)
    cells = [times.text(row) for row in sample]
    counts = [cell.strip() for cell in cells if is_number(cell) and not _is_written_date(cell)]
    if len(counts) <= sum(map(_is_written_date, cells)):
        counts = []  # a stray number among dates
    if counts and (options.epoch or not all(_COMPACT.fullmatch(cell) for cell in counts)):
        times.epoch = options.epoch or _epoch(grid, times, counts)
        if times.epoch == "s":
            times.milliseconds = with_parts(times, grid, free, sample, has_clock=True).milliseconds
    else:
        is_compact = any(len(cell) > len("20260314") for cell in counts)
        times = with_parts(times, grid, free, sample, has_clock=is_compact)
        times.order = options.date_order or _date_order(grid, times, order_above)
    readable = (time for row in sample if (time := times.roughly(row)) is not None)
    steps = [later - earlier for earlier, later in pairwise(readable)]
    times.newest_first = sum(step < 0 for step in steps) > 2 * sum(step > 0 for step in steps)
    return times


def _is_written_date(cell: str) -> bool:
    return not is_number(cell) and is_date(cell)


def _choose(grid: Grid, free: list[int], sample: list[list[str]]) -> list[int]:
    """The time column, and any others that hold the same."""
    dated = [at for at in free if any(_is_written_date(row[at]) for row in sample[:10])]
    named = [at for at in free if _HEADINGS.fullmatch(fold(split_unit(grid.header[at])[0]))]
    numbered = [at for at in named if any(is_number(row[at]) for row in sample)]
    # "Ts" and "T" are as often temperatures, and an unnamed first column may only count rows.
    counted = [at for at in numbered if len(grid.header[at]) > 2 or at == 0]
    found = dated if set(dated) & set(named) else sorted({*dated, *counted})
    if set(found) & set(named):  # then a date under "calibrated" or "note" is no rival
        found = [at for at in found if at in named or _RIVAL.search(fold(grid.header[at]))]
    epochs = _UNIX_TIME if grid.header[0] else _UNIX_OR_EXCEL_TIME
    if not found and 0 in free and any(epochs.match(row[0]) for row in sample):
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
    return found


def _has_digit(cell: str) -> bool:
    return any(character.isdigit() for character in cell)


def zone_of_flag(written: str | None) -> tzinfo:
    try:
        return UTC if written is None else find_zone(written)
    except ValueError as error:
        raise InputError("--timezone", str(error)) from None


def _epoch(grid: Grid, times: TimeColumn, cells: list[str]) -> Epoch:
    """Each unit puts the years 1973 to 2200 in a range of its own."""
    place = grid.place(grid.header_row, times.column)
    try:
        counts = [parse_number(cell, times.decimal) or 0.0 for cell in cells]
    except ValueError as error:
        raise InputError(place, str(error)) from None
    steps = [abs(later - earlier) for earlier, later in pairwise(counts) if later != earlier]
    if counts[0] > 1e8 and re.fullmatch(r"\d[.,]\d{1,6}[eE]\+?\d+", cells[0]):
        raise InputError(
            place,
            f"A spreadsheet has rounded the times to {quoted(cells[0])}.",
            "Export them again.",
        )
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


def _date_order(grid: Grid, times: TimeColumn, above: DateOrder | None) -> DateOrder | None:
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
    if above in orders:
        return above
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
