"""One meter of any kind: inputs in; estimates, totals, status and alarms out."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from edge_mlu.alarms.board import AlarmBoard, Condition, Conditions
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.definition import definition_of
from edge_mlu.config.meters import DpMeterConfig, HeadMeterConfig, MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.config.sources import SUBSTITUTE
from edge_mlu.estimation.combine import Loadings, no_flow
from edge_mlu.meters import version_1
from edge_mlu.meters.dp.run import DpRun
from edge_mlu.meters.dp.wet import WetGasRun
from edge_mlu.meters.figures import fill_flows, fill_totals
from edge_mlu.meters.flow_computer import FlowComputerCheck
from edge_mlu.meters.group import ParallelRun, SeriesRun
from edge_mlu.meters.head import HeadRun
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.incidents.keeper import CONFIRMED, Keeper
from edge_mlu.meters.inputs import MeterInputs
from edge_mlu.meters.jumps import Jumps
from edge_mlu.meters.rates import Converted, Converter, Rate, Rates, rate_of
from edge_mlu.meters.results import Event, MeterResult
from edge_mlu.meters.rows import AveragedRows, RowErrors, RowsAre
from edge_mlu.meters.run import Outcome, Run, is_set
from edge_mlu.meters.totals import Total, Totals
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_JUDGED = (*CONFIRMED, Alarm.FLOW_COMPUTER_DISAGREES)
_MAINTENANCE = Condition(
    Status.FUNCTION_CHECK,
    "The maintenance input is set: the checks are off and the filter learns nothing.",
)
_BY_COMMAND = Condition(
    Status.FUNCTION_CHECK,
    "It was put under maintenance by command: the checks are off and the filter learns nothing.",
)
_WITHDRAWN = "{} is no longer raised, because {}. The fault is not shown to be mended."
_OVERRIDDEN = "Overridden by hand in its device, and not measured: {}. The checks are off."


def build_run(config: MeterConfig, settings: Settings, members: Sequence["Meter"] = ()) -> Run:
    if isinstance(config, DpMeterConfig):
        return (WetGasRun if config.liquid else DpRun)(config, settings)
    if isinstance(config, HeadMeterConfig):
        return HeadRun(config, settings)
    counts = all(member.is_counted for member in members)
    run = SeriesRun(config) if config.type == "series" else ParallelRun(counts)
    run.is_bidirectional = any(member.is_bidirectional for member in members)
    return run


class Meter:
    def __init__(
        self,
        config: MeterConfig,
        settings: Settings,
        members: Sequence["Meter"] = (),
        row_interval: float | None = None,
        rows_are: RowsAre | None = None,
    ) -> None:
        """The last two describe a recording."""
        self._config, self._settings = config, settings
        self._definition = definition_of(config)
        self._members = members
        self._run = build_run(config, settings, members)
        self.is_bidirectional = self._run.is_bidirectional
        self.is_counted: bool = "counter" in config.inputs or (
            config.type == "parallel" and all(member.is_counted for member in members)
        )
        self._inputs = MeterInputs(config.inputs, is_signed=self.is_bidirectional)
        has_computer = "flow_computer" in config.inputs
        self._computer = FlowComputerCheck(config, settings) if has_computer else None
        self._of_nodes = [one for one in config.inputs.values() if one.source and one.source.node]
        self._totals = Totals()
        self._converter = Converter()
        self._jumps = Jumps()
        self._rows_are = rows_are
        self._rows = None
        if row_interval and self._run.takes_root:
            span = config.inputs["dp"].errors.span
            self._rows = AveragedRows(span, row_interval, rows_are == "means")
        self._alarms = AlarmBoard(config.alarms.on_delay, config.alarms.off_delay)
        self._price = settings.price.per_si_unit() if settings.price else None
        self._time: float | None = None
        self._seconds = 0.0  # since the scan before
        self._rates: Rates = None, None
        self._was_passing = False  # at the last scan of this shut-in that knew the flow
        self._restored = False
        self._reset_requested = False
        self._reset_signal = math.nan
        self._afresh = ""  # why its checks have just forgotten what they knew
        self._incidents = Keeper(config, settings)
        self.is_under_maintenance = False  # by command
        self.outcome = Outcome({})

    def estimate(
        self,
        time: float,
        seconds: float,
        readings: Mapping[str, float],
        meters: Mapping[str, "Meter"],
        events: list[Event],
    ) -> None:
        """The first half of a scan. Groups then have their say, before anything is totalled."""
        if self._restored and self._time is not None:
            self._restored, seconds = False, max(time - self._time, 0.0)
        elif self._time is None:
            seconds = 0.0
        self._time, self._seconds = time, seconds
        of_nodes = self._of_nodes
        typed_in = of_nodes and [one for one in of_nodes if one.key + SUBSTITUTE in readings]
        if typed_in:
            readings = {**readings, **{one.key: readings[one.key + SUBSTITUTE] for one in typed_in}}
        values, conditions = self._inputs.read(readings, seconds)
        if is_set(values, "maintenance"):
            conditions = {Alarm.UNDER_MAINTENANCE: _MAINTENANCE}
        elif self.is_under_maintenance:
            values["maintenance"], conditions = 1.0, {Alarm.UNDER_MAINTENANCE: _BY_COMMAND}
        elif typed_in:
            advice = _OVERRIDDEN.format(", ".join(one.name for one in typed_in))
            conditions[Alarm.UNDER_MAINTENANCE] = Condition(Status.FUNCTION_CHECK, advice)
        if self._reset_requested or "reset_baseline" in values:
            self._reset_if_asked(time, values.get("reset_baseline", math.nan), events)
        outcome = self.outcome = Outcome(conditions)
        outcome.result.readings = values
        outcome.result.temperature = values.get("temperature", math.nan)
        self._inputs.describe(outcome)
        members = {n: meters[n].outcome for n in self._config.members} if self._members else {}
        try:
            self._run.scan(outcome, values, self._inputs.signals, members, seconds)
        except (ValueError, ArithmeticError) as error:
            outcome.best = outcome.snapshot = outcome.traditional = None
            outcome.reason = str(error)
        self._inputs.add_seen_errors(outcome, values)
        if self._rows is not None:
            self._rows.add(outcome)
        self._rates = rate_of(outcome.best), rate_of(outcome.traditional)
        if self._rates[0] is None:
            self._without_estimate(outcome, is_set(values, "shut_in"), readings)
        else:
            self._was_passing = bool(conditions) and Alarm.FLOW_WHILE_SHUT_IN in conditions
        if self._computer is not None:
            self._computer.scan(outcome, values, self._run.keying, seconds)
        for factor in outcome.factors.values():
            if factor.breach and outcome.best and outcome.best.value:
                beyond = Condition(Status.OUT_OF_SPEC, factor.breach)
                conditions.setdefault(Alarm.OUTSIDE_LIMITS_OF_USE, beyond)
        for name, message in outcome.notices:
            events.append(Event(time, self._config.name, "notice", name, message))

    def _without_estimate(
        self, outcome: Outcome, shut_in: bool, readings: Mapping[str, float]
    ) -> None:
        conditions = outcome.conditions
        if outcome.is_starting and not outcome.reason and Alarm.INPUT_LOST not in conditions:
            return
        self._was_passing &= shut_in
        if shut_in and not self._was_passing and not self._inputs.shows_flow(readings):
            # The valves prove it, even with the transmitters off.
            outcome.best = outcome.snapshot = outcome.traditional = no_flow(0.0, proven=True)
            outcome.result.diagnosis = outcome.result.diagnosis or Diagnosis.NO_FLOW
            self._rates = rate_of(outcome.best), rate_of(outcome.best)
            return
        outcome.best = None
        lost = conditions.pop(Alarm.INPUT_LOST, None)
        reason = f"{lost.advice if lost else ''} {outcome.reason}".strip()
        advice = f"Flow is unknown. {reason or 'See the other alarms.'}"
        conditions[Alarm.FLOW_UNKNOWN] = Condition(Status.FAILURE, advice)

    def conclude(
        self,
        time: float,
        max_gap: float,
        of_station: Conditions,
        events: list[Event],
        incidents: list[Incident],
    ) -> MeterResult:
        """The second half: totals, status, alarms and incidents."""
        outcome, seconds, totals = self.outcome, self._seconds, self._totals
        result, rates = outcome.result, self._rates
        outcome.conditions.update(of_station)
        if outcome.jumping and rates[0] is not None:
            best, traditional = self._jumps.doubted(outcome)
            rates = rate_of(best), rate_of(traditional)
        unsampled = 0.0 if self._rows_are == "means" else max(seconds, outcome.refresh)
        conversions = self._conversions(outcome, rates[0])
        if self.is_bidirectional and totals.reverse is None:
            totals.reverse = Total()
        totalled = self._jumps.to_total(outcome, rates, seconds)
        if self.is_counted and outcome.counted is None:
            totalled = None, None  # the counts will come, and must not be totalled twice
        totals.add(
            totalled, outcome.is_reverse, outcome.counted, conversions, seconds, max_gap, unsampled
        )
        if at_stake := self._jumps.settle(outcome):
            totals.hide(outcome.is_reverse, *at_stake)
        fill_flows(outcome, rates[0], rates[1], conversions, bool(self._members), self._price)
        fill_totals(result, totals)
        self._fill_alarms(outcome, time, events)
        incidents += self._incidents.scan(
            time,
            seconds,
            seconds > max_gap,
            outcome,
            self._run,
            totalled[1],
            totals.traditional.mass,
        )
        return result

    def _conversions(self, outcome: Outcome, rate: Rate | None) -> dict[str, Converted]:
        estimate = outcome.best
        if outcome.counted and not (rate and rate.flow):  # counts may come with no rate to them
            estimate, rate = outcome.counted.amount, rate_of(outcome.counted.amount)
        return self._converter.all_of(estimate, rate, outcome.factors, outcome.common_errors)

    @property
    def jump(self) -> float:
        """How far the flow has moved with a jump that may be a spike, in kg/s."""
        return self._jumps.size(self._rates[0]) if self.outcome.jumping else 0.0

    def open_incidents(self) -> list[Incident]:
        return self._incidents.open_incidents()

    def blind_spots(self) -> list[str]:
        return self._run.blind_spots(self.outcome.result)

    def row_errors(self) -> RowErrors:
        totals = self._totals
        sampling = COVERAGE_FACTOR * math.sqrt(totals.sampling_variance)
        share = 100 * sampling / totals.best.mass if totals.best.mass else 0.0
        return RowErrors(share, self._rows.bias if self._rows else 0.0)

    def _fill_alarms(self, outcome: Outcome, time: float, events: list[Event]) -> None:
        result = outcome.result
        result.status = outcome.status
        if outcome.best is None and result.status < Status.FAILURE:
            result.status = Status.UNKNOWN
        if not (outcome.conditions or self._afresh) and self._alarms.is_quiet:
            return
        if why := self._afresh or ("the meter is under maintenance" * outcome.under_maintenance):
            self._afresh, gone = "", [each for each in _JUDGED if each not in outcome.conditions]
            for name in (alarm.name.lower() for alarm in self._alarms.withdraw(gone)):
                message = _WITHDRAWN.format(name, why)
                events.append(Event(time, self._config.name, "alarm_withdrawn", name, message))
        for change in self._alarms.update(outcome.conditions, self._seconds):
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
            counts, self._reset_requested = self._run.save_counts(), False
            self._run = build_run(self._config, self._settings, self._members)
            self._run.restore_counts(counts)
            self._afresh = "the baseline was reset"
            self._incidents.start_afresh("reset")
            message = "The baseline was reset: what the filter had learned is forgotten."
            if standing := [
                alarm.name.lower() for alarm in CONFIRMED if alarm in self._alarms.active
            ]:
                message += f" A fault was standing: {', '.join(standing)}."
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
        if self.is_counted:
            state["counts"] = self._run.save_counts()
        if not learned:
            return state
        kept = {"incidents": self._incidents.save(), "maintenance": self.is_under_maintenance}
        return {**state, **kept, "definition": self._definition, **self._learned()}

    def restore_state(self, state: Mapping[str, Any]) -> bool:
        self._time, self._restored = state["time"], True
        self._totals = Totals.restored(state["totals"])
        self._run.restore_counts(state.get("counts", {}))
        self.is_under_maintenance = state.get("maintenance", False)
        if "incidents" in state:
            self._incidents.restore(state["incidents"])
        if version_1.is_its_state(state):
            state = version_1.upgraded(state, self._config)
        if state.get("definition") != self._definition:
            self._incidents.start_afresh("changed")
            return False
        self._relearn(state)
        return True

    def _learned(self) -> dict[str, Any]:
        return {
            "learned": self._run.save(),
            "inputs": self._inputs.save(),
            "passing": self._was_passing,
            "flow_computer": self._computer and self._computer.save(),
        }

    def _relearn(self, saved: Mapping[str, Any]) -> None:
        self._inputs.restore(saved["inputs"])
        self._was_passing = saved["passing"]
        if self._computer is not None and saved.get("flow_computer"):
            self._computer.restore(saved["flow_computer"])
        if saved["learned"]:
            self._run.restore(saved["learned"])

    def continue_from(self, running: "Meter") -> bool:
        self._time, self._restored, self._totals = running._time, running._restored, running._totals
        self._alarms.take_over(running._alarms)
        self._reset_requested, self._reset_signal = running._reset_requested, running._reset_signal
        self._run.restore_counts(running._run.save_counts())
        self.is_under_maintenance = running.is_under_maintenance
        if running._settings == self._settings and bool(running._computer) == bool(self._computer):
            self._incidents = running._incidents
        else:
            self._incidents.restore(running._incidents.save())
        if running._definition != self._definition:
            self._afresh = "the meter's definition has changed"
            self._incidents.start_afresh("changed")
            return False
        # If settings outside the definition changed, a new run takes the old one's state.
        is_alike = (running.is_counted, running.is_bidirectional) == (
            self.is_counted,
            self.is_bidirectional,
        )
        if is_alike and (running._config, running._settings) == (self._config, self._settings):
            self._run, self._inputs, self._jumps = running._run, running._inputs, running._jumps
            self._was_passing, self._computer = running._was_passing, running._computer
        else:
            self._relearn(running._learned())
        return True
