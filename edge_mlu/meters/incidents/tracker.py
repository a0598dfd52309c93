"""Keeps a journal of one recorded flow against its witness, and makes an incident of each fault."""

from collections.abc import Callable
from typing import Any

from edge_mlu.config.days import ContractDays
from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents import journal, onset, tuning
from edge_mlu.meters.incidents.case import Case, Fault
from edge_mlu.meters.incidents.incident import Ending, Incident
from edge_mlu.meters.incidents.journal import END, START, Slice, Slicer
from edge_mlu.meters.quantities import Factors
from edge_mlu.meters.witness import Wanders, Witness

_CLOCK_STEP = 2.0  # s: less is the jitter of the scans


class Tracker:
    def __init__(self, meter: str, settings: Settings) -> None:
        self._meter, self._price = meter, settings.price
        self._days = ContractDays(settings.zone, settings.contract_hour)
        self._slicer = Slicer(self._days)
        self._past: list[Slice] = []
        self._thin_at = tuning.THIN_EVERY
        self._time: float | None = None
        self._factors: Factors = {}
        self._suspected: float | None = None  # since when a fault has stood
        self._case: Case | None = None
        self._afresh: Ending = ""  # why the checks were started afresh in this case, if they were

    @property
    def is_open(self) -> bool:
        """Whether it has a case, or the beginning of one."""
        return self._case is not None or self._suspected is not None

    def add(
        self,
        time: float,
        seconds: float,
        recorded: float,
        flow: float | None,
        witness: Witness | None,
        factors: Factors,
    ) -> None:
        """One scan: the kilograms `recorded` since the last, at a `flow` that may be unknown."""
        if self._time is not None and abs(step := time - seconds - self._time) > _CLOCK_STEP:
            self._shift(step)
        self._time, self._factors = time, factors or self._factors
        if self._slicer.add(time, seconds, recorded, flow, witness):
            self._close_slice()

    def interrupt(self) -> None:
        """The next scan does not follow on from the last."""
        self._slicer.interrupt()

    def _close_slice(self) -> None:
        piece = self._slicer.take({name: each.kilograms for name, each in self._factors.items()})
        if piece is None:
            return
        self._past.append(piece)
        if self._case:
            self._case.faulty.append(piece)
        if len(self._past) >= self._thin_at:
            self._past = self._thinned(tuning.SLICE_OF_AGE)
            self._thin_at = len(self._past) + tuning.THIN_EVERY
            if self._case and self._case.end is None:
                self._case.thin(self._days)

    def _thinned(self, share: float) -> list[Slice]:
        now = self._past[-1][END] if self._past else 0.0
        recent = [each for each in self._past if each[END] > now - tuning.JOURNAL]
        return journal.thinned(recent, lambda each: share * (now - each[END]), self._days)

    def judge(
        self, fault: Fault | None, time: float, seconds: float, wanders: Callable[[], Wanders]
    ) -> Incident | None:
        """Call at each scan that can judge the meter. Returns an incident that has now closed."""
        case = self._case
        if fault is not None:
            if self._suspected is None:
                self._suspected = time
            closed = None
            if case and case.end is not None and not self._is_the_same(case, fault):
                closed, case = self._close(case), None
            if case is None and time - self._suspected >= fault.wait:
                case = self._case = self._open(
                    time, self._suspected - seconds * bool(fault.wait), wanders()
                )
            if case is not None:
                case.note(fault, time, seconds)
            return closed
        self._suspected = None
        if case is None:
            return None
        if case.end is None:
            self._close_slice()
            since = max(case.last_seen - max(tuning.CLEARS_WITHIN, 10 * seconds), case.onset.time)
            case.end = (
                onset.end_of(case.faulty, case.wanders, since, time) if case.onset.shape else time
            )
            case.ending, case.last_seen, self._afresh = self._afresh or "mended", time, ""
        return self._close(case) if time - case.last_seen > tuning.SAME_INCIDENT else None

    def _is_the_same(self, case: Case, fault: Fault) -> bool:
        return fault.diagnosis == case.diagnosis or fault.blame.is_open or case.blame.is_open

    def _open(self, time: float, raised: float, wanders: Wanders) -> Case:
        self._close_slice()
        self._afresh = ""
        found = onset.start_of(self._past, wanders, raised)
        if raised < time and found.time > raised:  # a reading that cannot be used says when itself
            found = onset.Onset(raised, raised, raised, "")
        healthy, faulty = journal.split(self._past, found.time)
        healthy = journal.thinned(
            healthy, lambda each: tuning.SLICE_OF_AGE * (found.time - each[END]), self._days
        )
        return Case(time, found, wanders, healthy, faulty)

    def _close(self, case: Case) -> Incident:
        """What the residuals were in a fault says nothing of the next."""
        assert case.end is not None
        self._case, self._past = None, [each for each in self._past if each[START] >= case.end]
        return case.incident(self._meter, self._days, self._price)

    def start_afresh(self, why: Ending) -> None:
        """The meter's checks have forgotten its past, which may then be another meter's."""
        if self._case is None:
            self._past = []
        elif self._case.end is None:
            self._afresh = why

    def forget(self) -> None:
        """Its witness is another."""
        self._past = []
        self._slicer.interrupt()

    def open_incident(self) -> Incident | None:
        case = self._case
        return case.incident(self._meter, self._days, self._price) if case else None

    def flush(self) -> None:
        self._close_slice()

    def _shift(self, step: float) -> None:
        def moved(slices: list[Slice]) -> list[Slice]:
            return [[each[START] + step, each[END] + step, *each[2:]] for each in slices]

        self._past = moved(self._past)
        self._slicer.shift(step)
        if self._suspected is not None:
            self._suspected += step
        if case := self._case:
            case.healthy, case.faulty = moved(case.healthy), moved(case.faulty)
            case.detected, case.last_seen = case.detected + step, case.last_seen + step
            case.end = None if case.end is None else case.end + step
            time, earliest, latest = (each + step for each in case.onset[:3])
            case.onset = case.onset._replace(time=time, earliest=earliest, latest=latest)

    def save(self) -> dict[str, Any]:
        self._close_slice()
        incident = self.open_incident()
        return {
            "past": journal.plain(self._thinned(tuning.SAVED_SLICE_OF_AGE)),
            "case": self._case and self._case.save(),
            "afresh": self._afresh,
            "incident": incident and incident.saved(),  # for those who only read the store
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._past, self._afresh = journal.of_plain(saved["past"]), saved["afresh"]
        self._case = saved["case"] and Case.restored(saved["case"])
