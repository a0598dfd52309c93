"""Dates a meter's records rightly when the box has booted with a wrong clock. Does no I/O.

The length of an outage, and the time of all that is metered after it, come from the wall clock,
which is often wrong until NTP steps it. So for its first hour a ledger keeps a journal of the
totals by the monotonic clock. At a step it goes back to the state that it started from, and
enters the outage and the journal again at their true times.

That needs its records to be still open. While the clock is plainly wrong, none is closed. If the
clock looked right and one has closed, the outage is mended in place and the records are marked.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from edge_mlu.config.epoch import EARLIEST_TIME
from edge_mlu.meters.results import MeterResult
from edge_mlu.store import means
from edge_mlu.store.calendar import HOUR
from edge_mlu.store.ledger import SMALL_STEP, Ledger
from edge_mlu.store.rows import MISDATED, PERIODS, Record

_LONGEST_OUTAGE = 3 * 366 * 24 * HOUR  # a wrong clock is likelier than a skid back after this
_JOURNAL_SECONDS = HOUR  # NTP takes minutes; a clock that is not set by then is taken as it is
_JOURNAL_STEP = 60.0  # s: what is metered within one is shared pro rata at a boundary
_SETTLING_SECONDS = 24 * HOUR  # a later step is no longer taken to be about the boot
_MARKS_KEPT = 1000


class _Page(NamedTuple):
    """Of the journal: the meter at a scan, and the alarms since the page before."""

    age: float
    state: dict[str, Any]
    result: MeterResult
    alarms: int


class Correction(NamedTuple):
    gap: float  # seconds to add to the meter's gap_time
    records: list[Record]  # that it closes


class DatedLedger(Ledger):
    """Until `begin` is called it trusts the clock, as a plain ledger does."""

    def __init__(self, meter: str, saved: dict[str, Any] | None, used: dict[str, int]) -> None:
        super().__init__(meter, saved, used)
        self.began: float | None = None  # its first scan, by the clock as that is now
        self.outage = 0.0  # the seconds before that scan that are in gap_time
        self.is_held = False  # the clock is plainly wrong, and no record closes
        self._saved_time: float | None = saved["time"] if saved else None
        self._stopped = self._saved_time if (self._saved_time or 0) >= EARLIEST_TIME else None
        self._origin = self.save() if self._open else None  # what the journal follows
        self._journal: list[_Page] | None = None
        self._first_numbers = {period: current.number for period, current in self._open.items()}
        self._age: float | None = None  # seconds since the first scan
        self._marks_next = False

    def begin(self, time: float) -> bool:
        """Call before its first scan. Returns whether the time since its last is to be believed."""
        outage = self._outage_until(time)
        self.began, self.outage, self.is_held = time, outage or 0.0, outage is None
        self._journal = []
        is_believed = self._saved_time is None or self.outage == max(time - self._saved_time, 0)
        self._resumed &= is_believed and not self.is_held
        return is_believed

    def _outage_until(self, time: float) -> float | None:
        """None if the clock cannot be right."""
        if time < EARLIEST_TIME:
            return None
        outage = 0.0 if self._stopped is None else time - self._stopped
        return max(outage, 0.0) if -SMALL_STEP <= outage <= _LONGEST_OUTAGE else None

    def add(self, state: dict[str, Any], seconds: float, result: MeterResult) -> list[Record]:
        if self.began is None:
            return super().add(state, seconds, result)
        is_first = self._age is None
        seconds = 0.0 if is_first else seconds
        self._age = (self._age or 0.0) + seconds
        if self.is_held and self._open:
            closed = self._add_to_open_records(state, seconds, result)
        else:
            closed = super().add(state, seconds, result)
        if self.is_held or self._marks_next or state["time"] < EARLIEST_TIME:
            self._mark_open_records()
        self._marks_next = False
        if closed and is_first:  # they hold only the outage, and nothing that a step would move
            self._origin = self.save()
        elif closed or (self._age > _JOURNAL_SECONDS and not self.is_held):
            self._journal = None
        self._write_page(_Page(self._age, state, result, result.alarms))
        return closed

    def _add_to_open_records(
        self, state: dict[str, Any], seconds: float, result: MeterResult
    ) -> list[Record]:
        """As if there had been no outage, which is what a kill now would leave."""
        before = self.latest
        self.latest = state | {key: before[key] + seconds for key in ("time", "elapsed")}
        for current in self._open.values():
            current.add(result, seconds, means.of_scan(result, self._averaged))
        return []

    def _write_page(self, page: _Page) -> None:
        if (journal := self._journal) is None:
            return
        if len(journal) > 1 and journal[-1].age - journal[-2].age < _JOURNAL_STEP:
            page = page._replace(alarms=page.alarms | journal.pop().alarms)
        journal.append(page)

    def before_scan(self, step: float) -> Correction | None:
        """`step` is how far the clock has jumped since the last scan."""
        if self.began is None or self._age is None:
            return None
        is_settling = self._age < _SETTLING_SECONDS or self.began < EARLIEST_TIME
        self.began += step
        if step and is_settling and (outage := self._outage_until(self.began)) is not None:
            return self._correct(outage, step)
        if self.is_held and self._age >= _JOURNAL_SECONDS:
            outage = 0.0 if self._stopped is None else max(self.began - self._stopped, 0.0)
            return self._marked(self._correct(outage, 0.0))
        if abs(step) > SMALL_STEP:
            self._mark_open_records()
            self._marks_next = True
        return None

    def _correct(self, outage: float, step: float) -> Correction:
        gap = outage - self.outage
        if -SMALL_STEP <= gap < 0:  # not worth taking a published total back for
            gap = 0.0
        self.outage, self.is_held = self.outage + gap, False
        pages = [page._replace(state=_with_gap(page.state, gap)) for page in self._journal or ()]
        if pages and self._outage_in(pages[0]) > -1e-6:
            closed = self._enter_again(pages)
            self._journal = None if closed else pages
            return Correction(gap, closed)
        self._journal = None
        correction = Correction(gap, self._mend_in_place(gap, step))
        if abs(step) <= SMALL_STEP:
            return correction
        marks = [[p, self._first_numbers.get(p, 1), self._open[p].number] for p in PERIODS]
        self._misdated = [*self._misdated, *marks][-_MARKS_KEPT:]
        self._marks_next = True
        return self._marked(correction)

    def _outage_in(self, first: _Page) -> float:
        origin = self._origin or first.state
        return float(first.state["totals"]["gap_time"] - origin["totals"]["gap_time"])

    def _enter_again(self, pages: list[_Page]) -> list[Record]:
        assert self.began is not None
        self._take_up(self._origin)
        self.follow(self._calendar)
        self._resumed, closed = False, []
        age = -max(self._outage_in(pages[0]), 0.0)
        for page in pages:
            state = page.state | {"time": self.began + page.age}
            closed += super().add(state, page.age - age, replace(page.result, alarms=page.alarms))
            age = page.age
        return closed

    def _mend_in_place(self, gap: float, step: float) -> list[Record]:
        if gap > 0:
            state = _with_gap(self.latest, gap) | {"time": self.latest["time"] + step}
            return super().add(state, gap, MeterResult())
        self.latest = _with_gap(self.latest, gap)
        for current in self._open.values():
            current.opening = _with_gap(current.opening, gap)
        return []

    def _marked(self, correction: Correction) -> Correction:
        self._mark_open_records()
        records = [one._replace(alarms=one.alarms | MISDATED) for one in correction.records]
        return correction._replace(records=records)

    def _mark_open_records(self) -> None:
        for current in self._open.values():
            current.alarms |= MISDATED


def _with_gap(state: dict[str, Any], seconds: float) -> dict[str, Any]:
    totals = state["totals"]
    return state | {"totals": totals | {"gap_time": totals["gap_time"] + seconds}}
