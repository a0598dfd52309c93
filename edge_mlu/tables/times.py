"""A recording's time column, as seconds since 1970 in UTC."""

import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

from edge_mlu.config.zones import find_zone, parse_offset
from edge_mlu.tables.cells import quoted
from edge_mlu.tables.dates import (
    date_readings,
    split_clock,
)
from edge_mlu.tables.numbers import parse_number
from edge_mlu.tables.options import DateOrder, DecimalMark, Epoch

MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EXCEL_ZERO = datetime(1899, 12, 30)
_UNIX_ZERO = datetime(1970, 1, 1)
_EARLIEST, _LATEST = -2.2e9, 7.2e9  # about the years 1900 and 2200


class NotATimeError(ValueError):
    """The cell is no time at all, as in a units row or a footer."""


@dataclass(slots=True)
class TimeColumn:
    date: tuple[int, ...]  # one column, or those of the year, the month and the day
    zone: tzinfo
    decimal: DecimalMark
    clock: tuple[int, ...] = ()  # the time of day's column, or those of its hour, minute and second
    seconds: int | None = None
    milliseconds: int | None = None
    zone_column: int | None = None
    twins: tuple[int, ...] = ()  # other columns that must hold the same time
    zone_doubt: str = ""  # why a time with no offset of its own cannot be placed
    zone_is_stated: bool = False
    took_utc: bool = False  # for a time that says nothing of its zone
    order: DateOrder | None = None
    epoch: Epoch | None = None
    newest_first: bool = False

    @property
    def column(self) -> int:
        return self.date[0]

    @property
    def columns(self) -> tuple[int, ...]:
        """Those whose heading may state a zone."""
        return *self.date, *self.clock

    @property
    def all_columns(self) -> set[int]:
        others = self.seconds, self.milliseconds, self.zone_column
        return {*self.columns, *self.twins, *(at for at in others if at is not None)}

    def text(self, cells: list[str]) -> str:
        if not self.clock and len(self.date) == 1:
            return cells[self.date[0]]
        date = MIDNIGHT.sub("", "-".join(cells[at].strip() for at in self.date))
        parts = [cells[at].strip() for at in self.clock]
        if parts and parts[0].isdecimal():
            if len(parts[0]) > 2:  # 1430, or 143000
                parts = re.findall("..?", parts[0])
            parts = [
                f"0{part}" if re.match(r"\d(?!\d)", part) else part for part in (*parts, "0")[:3]
            ]
        return f"{date} {':'.join(parts)}".strip(" -")

    def of_row(self, cells: list[str], previous: float | None = None) -> float:
        """`previous` places the hour that comes twice when clocks go back. Raises ValueError."""
        text, more = self.text(cells), 0.0
        if self.seconds is not None or self.milliseconds is not None:
            more = _count(cells, self.seconds, 60) + _count(cells, self.milliseconds, 1000) / 1000
            previous = previous and previous - more
        zone_name = "" if self.zone_column is None else cells[self.zone_column].strip()
        try:
            seconds = self._read(text, zone_name, previous)
        except OverflowError:
            seconds = _LATEST
        if not _EARLIEST < seconds < _LATEST:
            raise ValueError(f"{quoted(text)} is not a time in this century or the last. Mend it.")
        if more != more:
            raise ValueError("Its seconds or milliseconds are no count of them. Mend the row.")
        for at in self.twins:
            if cells[at] != cells[self.column] and cells[at].strip():
                raise ValueError(
                    f"Columns {self.column + 1} and {at + 1} hold different times. If one holds "
                    "for the whole row, give its heading or number with --time-column."
                )
        return round(seconds + more, 6) if more else seconds

    def roughly(self, cells: list[str]) -> float | None:
        """Whatever the doubts about its zone, which is enough to put rows in order."""
        try:
            return replace(self, zone_doubt="").of_row(cells)
        except ValueError:
            return None

    def _read(self, text: str, zone_name: str, previous: float | None) -> float:
        if self.epoch:
            is_plain = text.isascii() and text.isdigit()
            count = float(text) if is_plain else parse_number(text, self.decimal)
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
                moment, own_zone = self._spelled(text)
                zone_name = own_zone or zone_name
        if zone_name and not moment.tzinfo:
            moment = moment.replace(tzinfo=parse_offset(zone_name))
        if moment.tzinfo:
            return moment.timestamp()
        if "/" in zone_name:
            place = find_zone(zone_name.strip("[]()"))
            return replace(self, zone=place)._local(moment, "", text, previous)
        if self.zone_doubt:
            raise ValueError(self.zone_doubt)
        if self.zone is UTC and not zone_name:
            self.took_utc = not self.zone_is_stated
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
                f"The zone {quoted(zone_name)} of {quoted(text)} is not that of {self.zone}. "
                "Name its place, like --timezone Europe/Oslo."
            )
        if self.newest_first:
            return first if previous is not None and second >= previous else second
        return second if previous is not None and first <= previous else first


def _count(cells: list[str], column: int | None, limit: int) -> float:
    """NaN unless it is a whole number under `limit`."""
    text = "" if column is None else cells[column].strip().removesuffix(".0")
    is_count = text.isascii() and text.isdigit() and len(text) < 4 and int(text) < limit
    return int(text) if is_count else math.nan if text else 0.0
