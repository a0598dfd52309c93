"""A recording's time column, as seconds since 1970 in UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from edge_mlu.config.zones import parse_offset
from edge_mlu.tables.cells import quoted
from edge_mlu.tables.dates import (
    date_readings,
    split_clock,
)
from edge_mlu.tables.numbers import parse_number
from edge_mlu.tables.options import DateOrder, DecimalMark, Epoch

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EXCEL_ZERO = datetime(1899, 12, 30)
_UNIX_ZERO = datetime(1970, 1, 1)
_EARLIEST, _LATEST = -2.2e9, 7.2e9  # about the years 1900 and 2200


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
