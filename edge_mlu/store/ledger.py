"""One meter's hourly and daily records, in the manner of API MPMS 21.1.

A record's quantities are the running totals at its close less those at its opening, so the
records add up to the total. The interval between two scans is the one that ends at the scan's
wall-clock time and lasts its monotonic length. It is shared pro rata where it crosses a
boundary. So a step of the clock moves time between records, but makes and loses none.
"""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from datetime import UTC
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.meters.quantities import DIFFERENCE, MASS, QUANTITIES, REVERSE, TRADITIONAL
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.totals import Totals
from edge_mlu.store import means
from edge_mlu.store.calendar import HOUR, Calendar
from edge_mlu.store.rows import MISDATED, PERIODS, Period, Record

# A meter's saved totals under "totals", and under "elapsed" the seconds that they cover.
Counters = dict[str, Any]

# A longer outage gets one record for all its whole periods, so that a start stays quick.
_LONGEST_RUN: dict[Period, float] = {"hourly": 100 * HOUR, "daily": 100 * 24 * HOUR}
SMALL_STEP = 300.0  # s: a clock that is out by this little reopens no period, and marks none
_LATEST = ("time", "totals", "counts", "elapsed")
_MOST_LACKING = 0.002  # of the mass: a few scans of an hour, before an analysis is first read
_AVERAGED = ("dp_reconciled", "pressure", "temperature", "density")


@dataclass(slots=True)
class _Open:
    number: int
    start: float
    end: float
    contract_day: str
    opening: Counters
    sums: list[float] = field(default_factory=lambda: [0.0] * len(_AVERAGED))
    weights: list[float] = field(default_factory=lambda: [0.0] * len(_AVERAGED))
    alarms: int = 0
    measured: means.Sums | None = None  # None in a period that version 1 began

    def add(self, result: MeterResult, seconds: float, inputs: Sequence[tuple[str, float]]) -> None:
        """`seconds` are those for which it was totalled."""
        self.alarms |= result.alarms
        if (weight := abs(result.flow) * seconds) > 0:
            if self.measured is not None:
                means.add(self.measured, inputs, seconds)
            for index, name in enumerate(_AVERAGED):
                if math.isfinite(value := getattr(result, name)):
                    self.sums[index] += weight * value
                    self.weights[index] += weight


class Ledger:
    def __init__(
        self, meter: str, saved: dict[str, Any] | None = None, used: dict[str, int] | None = None
    ) -> None:
        """`saved` is the meter's stored state, as `save` and `latest` gave it.

        Without one, records are numbered on from the last that each period has `used`.
        """
        self._meter, self._used = meter, used or {}
        self._calendar = Calendar(UTC, 0)
        # Closed records that were later found to be misdated: period, first and last number.
        self._misdated: list[list[Any]] = saved.get("misdated", []) if saved else []
        self._averaged: list[str] = []
        self._take_up(saved)

    def _take_up(self, saved: dict[str, Any] | None) -> None:
        self._open: dict[Period, _Open] = {}
        self.latest: dict[str, Any] = {}  # the meter's totals at the last scan, with "elapsed"
        if saved and saved["periods"]:
            self.latest = {key: saved[key] for key in _LATEST if key in saved}
            self._open = {period: _Open(**deepcopy(saved["periods"][period])) for period in PERIODS}
        self._resumed = bool(self._open)

    def follow(self, calendar: Calendar) -> None:
        """An open record ends at this calendar's next boundary, whichever one it began on."""
        self._calendar = calendar
        for period, current in self._open.items():
            current.end = calendar.span(period, max(self.latest["time"], current.start)).end

    def average(self, inputs: Mapping[str, Input]) -> None:
        self._averaged = means.averaged(inputs)

    def save(self) -> dict[str, Any]:
        periods = {period: asdict(current) for period, current in self._open.items()}
        return {**self.latest, "periods": periods, "misdated": self._misdated}

    def add(self, state: dict[str, Any], seconds: float, result: MeterResult) -> list[Record]:
        """Takes a scan's small state, and returns the records that it closes."""
        time, before = state["time"], self.latest
        if self._resumed:  # as the meter does, which counts this time as a gap
            self._resumed, seconds = False, max(time - before["time"], 0.0)
        if not before:
            seconds, before = 0.0, {**state, "elapsed": 0.0}
            self._open = {
                period: self._begin(period, self._used.get(period, 0) + 1, time, before)
                for period in PERIODS
            }
        after = self.latest = {**state, "elapsed": before["elapsed"] + seconds}
        totalled = after["totals"]["gap_time"] == before["totals"]["gap_time"]
        inputs = means.of_scan(result, self._averaged)
        closed: list[Record] = []
        for period in PERIODS:
            current, reached = self._open[period], time - seconds
            if not current.start - SMALL_STEP <= reached < current.end:
                current = self._close(period, before, reached, closed)
            while current.end <= time:
                if current.start == reached and time - reached > _LONGEST_RUN[period]:
                    current.end = self._calendar.span(period, time).start
                current.add(result if totalled else MeterResult(), current.end - reached, inputs)
                reached = current.end
                closing = _between(_counters(before), after, 1 - (time - reached) / seconds)
                current = self._close(period, closing, reached, closed)
            current.add(result, totalled * (time - reached), inputs)
        return closed

    def open_records(self) -> list[Record]:
        """The hour and the day so far."""
        return [self._record(period, self.latest) for period in self._open]

    def with_later_marks(self, record: Record) -> Record:
        """A closed record never changes, so a mark that it got afterwards is kept here."""
        for period, first, last in self._misdated:
            if period == record.period and first <= record.number <= last:
                return record._replace(alarms=record.alarms | MISDATED)
        return record

    def _begin(self, period: Period, number: int, time: float, counters: Counters) -> _Open:
        return _Open(number, *self._calendar.span(period, time), _counters(counters), measured={})

    def _close(self, period: Period, closing: Counters, time: float, into: list[Record]) -> _Open:
        """Returns the next open record, which holds `time`."""
        into.append(self._record(period, closing))
        self._open[period] = self._begin(period, self._open[period].number + 1, time, closing)
        return self._open[period]

    def _record(self, period: Period, closing: Counters) -> Record:
        current = self._open[period]
        change = _change(current.opening, closing)
        totals, duration = Totals.restored(change["totals"]), change["elapsed"]
        averages = zip(current.sums, current.weights, strict=True)
        dp, pressure, temperature, density = (s / w if w else None for s, w in averages)
        return Record(
            meter=self._meter,
            period=period,
            number=current.number,
            start_time=current.start,
            end_time=current.end,
            contract_day=current.contract_day,
            duration=duration,
            flow_time=totals.flow_time,
            gap_time=totals.gap_time,
            quantities=_quantities(totals, duration, closing["totals"]),
            mass_total=closing["totals"]["best"]["mass"],
            dp=dp,
            pressure=pressure,
            temperature=temperature,
            density=density,
            alarms=current.alarms,
            **means.as_cells(current.measured or {}, totals.flow_time),
        )


def _quantities(
    totals: Totals, duration: float, running: dict[str, Any]
) -> dict[str, float | None]:
    """A period's. An amount of 0 is known only if the period was measured, and nothing flowed."""
    measured = duration - totals.gap_time > 1e-3
    idle = measured and not totals.best.mass
    has_traditional = totals.traditional.mass > 0 or idle
    known = {
        MASS.name: measured or totals.best.mass > 0,
        TRADITIONAL.name: has_traditional,
        DIFFERENCE.name: has_traditional,
    }
    figures = totals.figures()
    known[REVERSE.name] = known[MASS.name] and totals.reverse is not None
    for name, total in totals.converted.items():
        # A part of a period's quantity would pass for the whole.
        lacking = 1 - totals.covered[name] / totals.best.mass if totals.best.mass else 0.0
        is_whole = (total.mass > 0 or idle) and lacking < _MOST_LACKING
        known[name] = running.get(name, 0.0) > 0 and is_whole
        figures[name] = total.mass, total.uncertainty + 100 * max(lacking, 0.0)
    cells: dict[str, float | None] = {}
    for quantity in QUANTITIES:
        amount, uncertainty = figures[quantity.name]
        pair = amount if known[quantity.name] else None, uncertainty if amount else None
        cells.update(zip(quantity.columns, pair, strict=False))
    return cells


def _counters(state: dict[str, Any]) -> Counters:
    return {"totals": state["totals"], "elapsed": state["elapsed"]}


def _change(before: Any, after: Any) -> Any:
    if isinstance(before, dict):
        return {key: _change(before[key], after[key]) for key in before.keys() & after.keys()}
    return after - before


def _between(before: Any, after: Any, share: float) -> Any:
    if isinstance(before, dict):
        return {key: _between(value, after[key], share) for key, value in before.items()}
    low, high = sorted((before, after))
    return after if share >= 1 else min(max(before + (after - before) * share, low), high)
