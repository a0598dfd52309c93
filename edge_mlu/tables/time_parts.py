"""Times that are spread over columns: year, month, day, hour, millisecond, zone."""

import re
from collections.abc import Sequence
from dataclasses import replace

from edge_mlu.config.zones import parse_offset
from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, split_unit, trim
from edge_mlu.tables.dates import is_time_of_day
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.times import MIDNIGHT, TimeColumn

_DATE_PARTS = ("year|yyyy|jahr", "month|mon|monat", "day|dd|tag")
_CLOCK_PARTS = (
    "hour|hr|hh|he|hour (ending|beginning|of day)|stunde|hora|heure",
    "minute|minutes|min|mm",
    "second|seconds|sec|secs|ss",
)
_CLOCK = f"time|zeit|uhrzeit|hhmm(ss)?|{_CLOCK_PARTS[0]}"
_MILLISECONDS = r"(time ?(stamp)? ?)?(ms|msecs?|milli ?(tm|s|secs?|seconds?|sekunden))"
_ZONE = r"time ?zone|tz( cd)?|zeitzone|(utc|gmt|tz) ?offset"


class _Columns:
    def __init__(self, grid: Grid, free: Sequence[int], sample: Sequence[list[str]]) -> None:
        self._names = {at: fold(split_unit(grid.header[at])[0]) for at in free}
        self._whole = {at: fold(re.sub(r"[()\[\]]", " ", grid.header[at])) for at in free}
        self._sample = sample

    def cells(self, at: int) -> list[str]:
        return [text for row in self._sample if (text := trim(row[at]))]

    def headed(self, heading: str, cell: str = ".*") -> int | None:
        """The first with such a heading, if those of its cells that have digits are such."""
        for at, name in self._names.items():
            if re.fullmatch(heading, name) or re.fullmatch(heading, self._whole[at]):
                figures = [text for text in self.cells(at) if cell == ".*" or text[0].isdigit()]
                if figures and all(re.fullmatch(cell, text) for text in figures):
                    return at
        return None


def date_parts(grid: Grid, free: Sequence[int], sample: Sequence[list[str]]) -> tuple[int, ...]:
    """The columns of year, month and day, if there are all three."""
    columns = _Columns(grid, free, sample)
    found = [at for name in _DATE_PARTS if (at := columns.headed(name, r"\d{1,4}")) is not None]
    return tuple(found) if len(found) == len(_DATE_PARTS) else ()


def with_parts(
    times: TimeColumn,
    grid: Grid,
    free: Sequence[int],
    sample: Sequence[list[str]],
    *,
    has_clock: bool,
) -> TimeColumn:
    """Adds the columns that say what the date's own leaves out."""
    free = [at for at in free if at not in times.columns]
    columns, dates = _Columns(grid, free, sample), [times.text(row) for row in sample]
    # A spreadsheet adds midnight to a date; but so do daily files, beside the hours on stream.
    is_spelled_out = any(":" in date.removesuffix("T00:00:00") for date in dates)
    if is_spelled_out:
        free = [at for at in free if re.fullmatch(_CLOCK, fold(split_unit(grid.header[at])[0]))]
        has_clock |= not free or any(":" in MIDNIGHT.sub("", date.strip()) for date in dates)
    if not has_clock:
        times = _with_clock(times, grid, free, columns, len(set(dates)) < len(dates))
    texts = [times.text(row) for row in sample]
    if not any(re.search(r":\d\d:\d\d", text) for text in texts) and any(":" in t for t in texts):
        times = replace(times, seconds=columns.headed("second|sec|ss", r"[0-5]?\d"))
    if not any(re.search(r":\d\d[.,]\d*[1-9]", text) for text in texts):
        times = replace(times, milliseconds=columns.headed(_MILLISECONDS, r"\d{1,3}(\.0)?"))
    zone = columns.headed(_ZONE)
    if zone is None and (zone := columns.headed("zone|offset")) is not None:
        is_zone = (":" in text and parse_offset(text) for text in columns.cells(zone))
        zone = zone if all(is_zone) else None
    return replace(times, zone_column=zone)


def _with_clock(
    times: TimeColumn, grid: Grid, free: Sequence[int], columns: _Columns, dates_repeat: bool
) -> TimeColumn:
    if clocks := [at for at in free if any(map(is_time_of_day, columns.cells(at)))]:
        return replace(times, clock=(min(clocks, key=lambda at: abs(at - times.column - 0.5)),))
    parts: list[int] = []
    for heading in _CLOCK_PARTS:
        if (at := columns.headed(heading, r"\d\d?(\.\d+)?" if parts[1:] else r"\d\d?")) is None:
            break
        parts.append(at)
    if parts:
        return replace(times, clock=tuple(parts))
    for digits in (r"[012]\d[0-5]\d", r"[012]\d[0-5]\d[0-5]\d"):
        if (at := columns.headed(_CLOCK, digits)) is not None:
            return replace(times, clock=(at,))
    if dates_repeat and (at := columns.headed(_CLOCK, r"\d.*")) is not None:
        raise InputError(
            grid.place(grid.header_row, at),
            "The dates repeat, and this is no time of day that can be joined to them.",
            "Write it like 14:30:00, or if it is the whole time, name it with --time-column.",
        )
    return times
