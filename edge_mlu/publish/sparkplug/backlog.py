"""Reads from the store what the broker has not had: closed records, then minutes."""

import math
import sys
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import structlog

from edge_mlu.config.load import StationConfig
from edge_mlu.publish.sparkplug.cursor import Position, last_whole_minute, series_key
from edge_mlu.store.calendar import HOUR
from edge_mlu.store.reader import Reader, open_store
from edge_mlu.store.rows import PERIODS, Period, Record, TrendPoint
from edge_mlu.store.trend import TREND_INTERVAL, TREND_SECONDS_KEPT

log = structlog.get_logger()

# Each part waits for the broker's answer. These keep one near 25 kB, so that live values get
# through between two, even on a slow radio.
_RECORDS_A_PART = 16
_POINTS_A_PART = 128
_PERIOD_SECONDS = {"hourly": HOUR, "daily": 24 * HOUR}

Point = tuple[str, int, TrendPoint | None]  # a meter's minute; None if the service did not run


class Part(NamedTuple):
    records: list[tuple[Record, bool]]  # each with whether it is the newest of its series
    points: list[Point]
    minute: int | None = None  # the last that is complete with this part

    def after(self, position: Position) -> Position:
        if self.records:
            marks = {series_key(r.meter, r.period): (r.number, r.end_time) for r, _ in self.records}
            position = replace(position, records={**position.records, **marks})
        return position if self.minute is None else replace(position, minute=self.minute)


def newest_records(config: StationConfig) -> dict[str, Record]:
    """The last closed one of each series, by `series_key`. Raises InputError."""
    with open_store(config) as store:
        return {
            series_key(meter, period): record
            for meter, period, last in _series(store, config)
            for record in _closed(store, meter, period, last - 1)
        }


def read_backlog(
    config: StationConfig, position: Position, owed_until: int, now: float
) -> Generator[Part, None, None]:
    """All that follows `position`, but no minute after `owed_until`. Raises InputError."""
    assert config.publish.sparkplug is not None
    reach = config.publish.sparkplug.back_fill
    with open_store(config) as store:
        records: list[tuple[Record, bool]] = []
        for meter, period, last in _series(store, config):
            after = _last_sent(store, meter, period, last, position, reach)
            for record in _closed(store, meter, period, after):
                records.append((record, record.number >= last))
                if len(records) == _RECORDS_A_PART:
                    yield Part(records, [])
                    records = []
        if records:
            yield Part(records, [])
        if position.minute is None or position.minute < owed_until:
            yield from _in_parts(_minutes(store, config, position.minute, owed_until, reach, now))
        if store.damage:
            log.warning("sparkplug_left_out", problem=f"In the store, {store.damage[0].what}.")


def _series(store: Reader, config: StationConfig) -> Iterator[tuple[str, Period, int]]:
    """Each with the number of its last closed record."""
    for meter in sorted(config.meters.keys() & store.meters):
        for period in PERIODS:
            for open_record, _ in store.records(meter, period, after=sys.maxsize):
                yield meter, period, open_record.number - 1


def _closed(store: Reader, meter: str, period: Period, after: int) -> Iterator[Record]:
    found = store.records(meter, period, after=max(after, 0))
    return (record for record, is_closed in found if is_closed)


def _last_sent(
    store: Reader, meter: str, period: Period, last: int, position: Position, reach: float
) -> int:
    # Bounded by count, as the store's retention is, so that a wrong clock hides no record.
    bound = last - math.ceil(reach / _PERIOD_SECONDS[period])
    if (mark := position.records.get(series_key(meter, period))) is None:
        return bound
    if mark[0] < bound:
        problem = f"Its {period} records {mark[0] + 1} to {bound} are older than back_fill."
        log.warning("sparkplug_left_out", meter=meter, problem=problem)
        return bound
    marked = next(_closed(store, meter, period, mark[0] - 1), None)
    return mark[0] if marked and (marked.number, marked.end_time) == mark else bound


def _minutes(
    store: Reader, config: StationConfig, sent: int | None, last: int, reach: float, now: float
) -> Iterator[tuple[int, list[Point]]]:
    """Each that follows `sent`, up to `last`, as far as the store has come."""
    first = last_whole_minute(now - min(reach, TREND_SECONDS_KEPT))
    before = sent if sent is not None and sent >= first else None
    found = store.trend(since=first if before is None else before + 1)
    for time, rows in groupby(found, key=lambda row: int(row[1].time)):
        if time > now:
            return  # left from before the clock was set back
        if before is not None:
            for missing in range(before + TREND_INTERVAL, min(time, last + 1), TREND_INTERVAL):
                # Or a host would draw a line through the time that the service was down.
                if missing - before >= config.settings.scan:
                    yield missing, [(meter, missing, None) for meter in config.meters]
        if time > last:
            yield last, []
            return
        yield time, [(meter, time, point) for meter, point in rows if meter in config.meters]
        before = time


def _in_parts(minutes: Iterator[tuple[int, list[Point]]]) -> Iterator[Part]:
    points: list[Point] = []
    complete = None
    for minute, found in minutes:
        for point in found:
            if len(points) == _POINTS_A_PART:
                yield Part([], points, complete)
                points = []
            points.append(point)
        complete = minute
    if complete is not None:
        yield Part([], points, complete)
