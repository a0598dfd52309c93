"""One meter of any kind: inputs in; estimates, totals, status and alarms out."""

import math
from collections.abc import Mapping
from typing import Any

from edge_mlu.alarms.board import AlarmBoard, Condition, Conditions
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.definition import definition_of
from edge_mlu.config.meters import DpMeterConfig, HeadMeterConfig, MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import Loadings
from edge_mlu.meters import version_1
from edge_mlu.meters.dp.run import DpRun
from edge_mlu.meters.group import ParallelRun, SeriesRun
from edge_mlu.meters.head import HeadRun
from edge_mlu.meters.inputs import MeterInputs
from edge_mlu.meters.quantities import CONVERSIONS, QUANTITIES, STANDARD_VOLUME
from edge_mlu.meters.results import Event, MeterResult
from edge_mlu.meters.run import Outcome, Run, is_set
from edge_mlu.meters.totals import Rate, Totals, rate_of
from edge_mlu.metrology import units
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_YEAR = 365.25 * 86400
_MAINTENANCE = Condition(
    Status.FUNCTION_CHECK,
    "The maintenance input is set: the checks are off and the filter learns nothing.",
)


def build_run(config: MeterConfig, settings: Settings) -> Run:
    if isinstance(config, DpMeterConfig):
        return DpRun(config, settings)
    if isinstance(config, HeadMeterConfig):
        return HeadRun(config, settings)
    return SeriesRun(config) if config.type == "series" else ParallelRun()


class Meter:
    def __init__(self, config: MeterConfig, settings: Settings) -> None:
        self._config, self._settings = config, settings
        self._definition = definition_of(config)
        self._inputs = MeterInputs(config.inputs)
        self._run = build_run(config, settings)
        self._totals = Totals()
        self._alarms = AlarmBoard(config.alarms.on_delay, config.alarms.off_delay)
        self._price = settings.price and settings.price.per_si_unit()
        self._time: float | None = None
        self._restored = False
        self._reset_requested = False
        self._reset_signal = math.nan
        self.outcome = Outcome({})

    def scan(
        self,
        time: float,
        seconds: float,
        max_gap: float,
        readings: Mapping[str, float],
        meters: Mapping[str, "Meter"],
        of_station: Conditions,
        events: list[Event],
    ) -> MeterResult:
        if self._restored and self._time is not None:
            self._restored, seconds = False, max(time - self._time, 0.0)
        elif self._time is None:
            seconds = 0.0
        self._time = time
        values, conditions = self._inputs.read(readings, seconds)
        if is_set(values, "maintenance"):
            conditions = {Alarm.UNDER_MAINTENANCE: _MAINTENANCE}
        if self._reset_requested or "reset_baseline" in values:
            self._reset_if_asked(time, values.get("reset_baseline", math.nan), events)
        outcome = self.outcome = Outcome(conditions)
        members = {name: meters[name].outcome for name in self._config.members}
        try:
            self._run.scan(outcome, values, self._inputs.screens, members, seconds)
        except (ValueError, ArithmeticError) as error:
            outcome.best = outcome.snapshot = outcome.traditional = None
            outcome.reason = str(error)
        self._inputs.add_seen_noise(outcome, values, seconds)
        best, traditional = rate_of(outcome.best), rate_of(outcome.traditional)
        if best is None:
            outcome.best = None
            lost = conditions.pop(Alarm.INPUT_LOST, None)
            reason = f"{lost.advice if lost else ''} {outcome.reason}".strip()
            advice = f"Flow is unknown. {reason or 'See the other alarms.'}"
            conditions[Alarm.FLOW_UNKNOWN] = Condition(Status.FAILURE, advice)
        conditions.update(of_station)
        result = outcome.result
        result.temperature = values.get("temperature", math.nan)
        self._totals.add(best, traditional, outcome.factors, seconds, max_gap)
        self._fill_flows(outcome, best, traditional)
        self._fill_totals(result)
        self._fill_alarms(result, conditions, time, seconds, events)
        return result

    def _fill_flows(self, outcome: Outcome, best: Rate | None, traditional: Rate | None) -> None:
        result = outcome.result
        if best:
            result.flow, result.flow_uncertainty = best.flow, best.uncertainty
        for name, conversion in CONVERSIONS.items():
            setattr(result, conversion.flow.name, result.flow / outcome.factors.get(name, math.nan))
        if traditional:
            result.flow_traditional = traditional.flow
            result.flow_traditional_uncertainty = traditional.uncertainty
        if outcome.snapshot is not None:
            result.flow_snapshot = outcome.snapshot.value
            result.flow_snapshot_uncertainty = 100 * outcome.snapshot.uncertainty
        if self._price:
            price, dimension = self._price
            yearly = price * _YEAR
            if dimension == units.VOLUME:
                yearly /= outcome.factors.get(STANDARD_VOLUME.name, math.nan)
            result.money_at_risk = yearly * _lasting_error(best)
            result.money_at_risk_traditional = yearly * _lasting_error(traditional)

    def _fill_totals(self, result: MeterResult) -> None:
        figures = self._totals.figures()
        for quantity in QUANTITIES:
            amount, uncertainty = figures[quantity.name]
            setattr(result, quantity.total.name, amount)
            if quantity.uncertainty:
                setattr(result, quantity.uncertainty.name, uncertainty)
        result.flow_time, result.gap_time = self._totals.flow_time, self._totals.gap_time

    def _fill_alarms(
        self,
        result: MeterResult,
        conditions: Conditions,
        time: float,
        seconds: float,
        events: list[Event],
    ) -> None:
        result.status = max([c.status for c in conditions.values()]) if conditions else Status.OK
        for change in self._alarms.update(conditions, seconds):
            events.append(Event.of_alarm(time, self._config.name, *change))
        for alarm, condition in self._alarms.active.items():
            result.alarms |= 1 << alarm
            result.advice[alarm] = condition.advice

    def correct_gap(self, seconds: float) -> None:
        self._totals.gap_time += seconds

    def request_reset(self) -> None:
        self._reset_requested = True

    def _reset_if_asked(self, time: float, signal: float, events: list[Event]) -> None:
        # Only a rising edge counts, so a signal left on cannot reset the meter at every start.
        if self._reset_requested or (self._reset_signal == 0 and abs(signal) > 0):
            self._run, self._reset_requested = build_run(self._config, self._settings), False
            message = "The baseline was reset: what the filter had learned is forgotten."
            events.append(Event(time, self._config.name, "reset", "baseline", message))
        if not math.isnan(signal):
            self._reset_signal = signal

    def _errors(self, meters: Mapping[str, "Meter"]) -> Loadings:
        return self._run.errors({n: meters[n]._errors(meters) for n in self._config.members})

    def budget(self, meters: Mapping[str, "Meter"]) -> dict[str, float]:
        parts: dict[str, float] = {}
        for source, loading in self._errors(meters).items():
            part = 100 * COVERAGE_FACTOR * loading
            parts[source.label] = math.hypot(parts.get(source.label, 0.0), part)
        ranked = sorted(parts.items(), key=lambda item: -item[1])
        return {label: part for label, part in ranked if part > 1e-9}

    def save_state(self, learned: bool) -> dict[str, Any]:
        state = {"time": self._time, "totals": self._totals.save()}
        return {**state, "definition": self._definition, **self._learned()} if learned else state

    def restore_state(self, state: Mapping[str, Any]) -> bool:
        self._time, self._restored = state["time"], True
        self._totals = Totals.restored(state["totals"])
        if version_1.is_its_state(state):
            state = version_1.upgraded(state, self._config)
        if state.get("definition") != self._definition:
            return False
        self._relearn(state)
        return True

    def _learned(self) -> dict[str, Any]:
        return {"learned": self._run.save(), "inputs": self._inputs.save()}

    def _relearn(self, saved: Mapping[str, Any]) -> None:
        self._inputs.restore(saved["inputs"])
        if saved["learned"]:
            self._run.restore(saved["learned"])

    def continue_from(self, running: "Meter") -> bool:
        self._time, self._restored, self._totals = running._time, running._restored, running._totals
        self._alarms.take_over(running._alarms)
        self._reset_requested, self._reset_signal = running._reset_requested, running._reset_signal
        if running._definition != self._definition:
            return False
        # If settings outside the definition changed, a new run takes the old one's state.
        if (running._config, running._settings) == (self._config, self._settings):
            self._run, self._inputs = running._run, running._inputs
        else:
            self._relearn(running._learned())
        return True


def _lasting_error(rate: Rate | None) -> float:
    """In kg/s at 95 %. Noise is left out, as it averages away over a year."""
    return COVERAGE_FACTOR * rate.persistent + rate.hidden if rate else math.nan
