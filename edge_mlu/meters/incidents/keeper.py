"""A meter's incidents: those of its own readings, and those of its flow computer."""

import math
from collections.abc import Mapping
from typing import Any

from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents import tuning
from edge_mlu.meters.incidents.case import Fault
from edge_mlu.meters.incidents.incident import Ending, Incident
from edge_mlu.meters.incidents.tracker import Tracker
from edge_mlu.meters.rates import Rate
from edge_mlu.meters.run import Outcome, Run
from edge_mlu.meters.tuning import SAMPLE_EVERY
from edge_mlu.meters.witness import OPEN, PRIMARY, Wander, Witness
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

# Those that a check has confirmed, and that a reset makes it forget. The likeliest cause is first.
CONFIRMED = (
    Alarm.TRANSMITTER_FAULT,
    Alarm.METER_BODY_FAULT,
    Alarm.BLOCKED_LINE,
    Alarm.METERS_DISAGREE,
    Alarm.UNDETERMINED_FAULT,
    Alarm.SPEED_OF_SOUND_DISAGREES,
)
_UNUSABLE = (Alarm.FROZEN, Alarm.SATURATED, Alarm.OUT_OF_RANGE)
_COMPUTERS_WANDER = Wander(tuning.RIGHT_COMPUTER, lag=SAMPLE_EVERY), Wander()
_NO_FAULT = (Diagnosis.UNCHECKED, Diagnosis.HEALTHY, Diagnosis.NO_FLOW)


class Keeper:
    def __init__(self, config: MeterConfig, settings: Settings) -> None:
        self._own = Tracker(config.name, settings)
        self._computer = Tracker(config.name, settings)
        self._has_computer = "flow_computer" in config.inputs
        self._mark: float | None = None  # the traditional total at the last scan
        self._witnesses: tuple[object, ...] | None = None

    def scan(
        self,
        time: float,
        seconds: float,
        is_gap: bool,
        outcome: Outcome,
        run: Run,
        traditional: Rate | None,
        total: float,
    ) -> list[Incident]:
        """`total` is the traditional one. Returns the incidents that this scan closes."""
        own, witness = self._own, None if outcome.is_reverse else outcome.witness
        if witness and (witnesses := run.witnesses) != self._witnesses:
            if self._witnesses is not None:
                own.forget()
            self._witnesses = witnesses
        if is_gap:
            own.interrupt()
        recorded, self._mark = total - (total if self._mark is None else self._mark), total
        flow = traditional.flow if traditional else None
        own.add(time, seconds, recorded, flow, witness, outcome.factors)
        closed = []
        # With no flow figure or under maintenance, a fault that does not show may still be there.
        if (outcome.conditions or own.is_open) and not outcome.under_maintenance:
            fault = _fault(outcome, run, traditional) if outcome.conditions else None
            if fault or outcome.best is not None:
                closed.append(own.judge(fault, time, seconds, run.wanders))
        if self._has_computer or self._computer.is_open:
            closed.append(self._follow_computer(time, seconds, is_gap, outcome, traditional))
        return [incident for incident in closed if incident] if closed else []

    def _follow_computer(
        self, time: float, seconds: float, is_gap: bool, outcome: Outcome, traditional: Rate | None
    ) -> Incident | None:
        """Here the computer's figure is what is recorded, and the traditional flow its witness."""
        tracker, theirs = self._computer, outcome.computers_flow
        is_known = theirs == theirs and traditional is not None and not outcome.is_reverse
        if is_gap or not is_known:
            tracker.interrupt()
        ours = traditional.flow if traditional else 0.0
        witness = Witness(ours, 0.0, 1.0, 0.0) if is_known and ours else None
        recorded = theirs * seconds if is_known and not is_gap else 0.0
        tracker.add(time, seconds, recorded, theirs if is_known else None, witness, outcome.factors)
        if outcome.under_maintenance:
            return None
        alarm = Alarm.FLOW_COMPUTER_DISAGREES
        standing = outcome.conditions.get(alarm)
        fault = standing and Fault(alarm.name.lower(), standing.advice, PRIMARY, 1.0)
        return tracker.judge(fault, time, seconds, lambda: _COMPUTERS_WANDER)

    def start_afresh(self, why: Ending) -> None:
        self._own.start_afresh(why)

    def open_incidents(self) -> list[Incident]:
        for tracker in (self._own, self._computer):
            tracker.flush()
        return [each for one in (self._own, self._computer) if (each := one.open_incident())]

    def save(self) -> dict[str, Any]:
        trackers = {"own": self._own.save(), "computer": self._computer.save()}
        return {"trackers": trackers, "mark": self._mark, "witnesses": self._witnesses}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """What was totalled after this was saved counts as unwitnessed."""
        self._own.restore(saved["trackers"]["own"])
        self._computer.restore(saved["trackers"]["computer"])
        witnesses = saved["witnesses"]
        self._mark, self._witnesses = saved["mark"], witnesses and tuple(witnesses)


def open_in(state: Mapping[str, Any]) -> list[Incident]:
    """Of a meter's saved state."""
    trackers = state.get("incidents", {}).get("trackers", {}).values()
    return [Incident.restored(each["incident"]) for each in trackers if each["incident"]]


def _fault(outcome: Outcome, run: Run, traditional: Rate | None) -> Fault | None:
    conditions, diagnosis = outcome.conditions, outcome.result.diagnosis
    alarm = next((alarm for alarm in (*CONFIRMED, *_UNUSABLE) if alarm in conditions), None)
    if alarm is None:
        return None
    is_named = diagnosis not in _NO_FAULT
    name = (diagnosis if is_named else alarm).name.lower()
    blame, reach = run.blame(diagnosis) if is_named else OPEN, math.nan
    if alarm in CONFIRMED and traditional and traditional.flow:
        reach = COVERAGE_FACTOR * traditional.persistent / traditional.flow
    wait = tuning.GLITCH if alarm in _UNUSABLE else 0.0
    return Fault(name, conditions[alarm].advice, blame, reach, wait)
