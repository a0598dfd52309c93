"""A network at each scan: fills its window, has it solved now and then, and raises its alarms."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from math import hypot, isfinite, isnan, nan, sqrt
from typing import Any, Protocol

from edge_mlu.alarms.board import AlarmBoard, Condition, Conditions, Debounce
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.networks import NetworkConfig, StreamConfig
from edge_mlu.meters.inputs import MeterInputs
from edge_mlu.meters.meter import Meter
from edge_mlu.meters.results import Event, NetworkResult
from edge_mlu.meters.tuning import HOLD_UPS_COMPARED
from edge_mlu.signals.signal import Signal
from edge_mlu.station.networks.balance import Balance, solve_window, unknown_balance
from edge_mlu.station.networks.window import Reading, Slice, reading_of

_SLICES = 20  # in a window; each one that ends brings a solve
_LEAST_FRESH_SCANS = 5
_MOST_NAMED = 10
_ROUNDING = 1 - 1e-9  # of a sum of intervals
_TOO_SLOW = "The last solve is over half a window old. Lengthen the window, or free the processor."


class Pending(Protocol):
    def done(self) -> bool: ...
    def result(self) -> Balance: ...


Submit = Callable[[Callable[[], Balance]], Pending]  # an executor's `submit`


class NetworkRun:
    def __init__(self, config: NetworkConfig, interval: float, submit: Submit | None) -> None:
        self._config, self._interval, self._submit = config, interval, submit
        self._network = config.network
        self._inputs = MeterInputs(config.inputs, of_one_flow=False)
        self._window = max(config.window, HOLD_UPS_COMPARED * config.hold_up)
        self._unknown = unknown_balance(self._network)
        self._too_slow = unknown_balance(self._network, _TOO_SLOW)
        self._alarms = AlarmBoard(config.alarms.on_delay, config.alarms.off_delay)
        self._disagree = Debounce(config.alarms.on_delay, config.alarms.off_delay)
        self._disagreement = Condition(Status.OUT_OF_SPEC, "")
        self._announced: list[str] = []
        self._spiking: Condition | None = None
        self._clock = 0.0  # seconds of scans so far
        self._start_window()

    def _start_window(self) -> None:
        self._slices: deque[Slice] = deque()
        self._filling = Slice()
        self._balance = self._unknown
        self._solved_at: float | None = None  # when the window last solved, or first full, ended
        self._pending: tuple[float, Pending] | None = None

    def scan(
        self,
        time: float,
        seconds: float,
        max_gap: float,
        readings: Mapping[str, float],
        meters: Mapping[str, Meter],
        events: list[Event],
    ) -> NetworkResult:
        if seconds > max_gap:
            self._start_window()
        weight = seconds if 0 < seconds <= max_gap else self._interval
        self._clock += weight
        values, of_inputs = self._inputs.read(readings, seconds)
        self._spiking = of_inputs.get(Alarm.SPIKING)
        signals, streams = self._inputs.signals, self._config.streams
        self._filling.add([_reading(s, values, signals, meters, weight) for s in streams], weight)
        lacking = self._filling.lacking
        self._collect()
        if self._filling.seconds >= self._window / _SLICES * _ROUNDING:
            self._move_window()
        return self._result(time, seconds, lacking, events)

    def _move_window(self) -> None:
        slices, window = self._slices, self._window * _ROUNDING
        slices.append(self._filling)
        self._filling = Slice()
        held = sum(piece.seconds for piece in slices)
        while held - slices[0].seconds >= window:
            held -= slices.popleft().seconds
        if held < window or self._pending:
            return
        config = self._config
        solve = partial(
            solve_window, self._network, tuple(slices), config.confidence, config.hold_up
        )
        if self._submit is None:
            self._balance, self._solved_at = solve(), self._clock
        else:
            self._pending = self._clock, self._submit(solve)
            self._solved_at = self._solved_at or self._clock

    def _collect(self) -> None:
        if self._pending and self._pending[1].done():
            (self._solved_at, pending), self._pending = self._pending, None
            self._balance = pending.result()

    def _result(
        self, time: float, seconds: float, lacking: frozenset[int], events: list[Event]
    ) -> NetworkResult:
        balance = self._balance
        fresh = max(self._window / 2, _LEAST_FRESH_SCANS * self._interval)
        if self._solved_at is not None and self._clock - self._solved_at > fresh:
            balance = self._too_slow
        known = balance is not self._unknown and not balance.failure
        result = NetworkResult(balance.streams, balance.nodes, balance.suspects, balance.leaks)
        conditions = self._conditions(balance, known, lacking, seconds)
        statuses = [condition.status for condition in conditions.values()]
        if known:
            result.global_test, result.global_test_limit, result.degrees_of_freedom = balance.test
            tested = balance.test.degrees_of_freedom > 0
            result.suspect_count = len(set().union(*balance.suspects)) if tested else nan
            result.diagnosis = _diagnosis(balance)
            result.status = max([*statuses, Status.OUT_OF_SPEC if balance.advice else Status.OK])
        elif balance.failure:
            result.status = Status.FAILURE
        self._announce(conditions, time, seconds, events)
        for alarm, condition in self._alarms.active.items():
            result.alarms |= 1 << alarm
            result.advice[alarm] = condition.advice
        return result

    def _conditions(
        self, balance: Balance, known: bool, lacking: frozenset[int], seconds: float
    ) -> Conditions:
        conditions: Conditions = {Alarm.SPIKING: self._spiking} if self._spiking else {}
        if balance.failure:
            advice = f"Reconciled flows are unknown. {balance.failure}"
            conditions[Alarm.FLOW_UNKNOWN] = Condition(Status.FAILURE, advice)
        streams = [self._config.streams[at] for at in sorted(lacking)]
        if lost := [stream.name for stream in streams if stream.meter or stream.mass_flow]:
            names = ", ".join(lost[:_MOST_NAMED]) + (", ..." if len(lost) > _MOST_NAMED else "")
            advice = f"No flow is known for {names}, so it counts as unmeasured. Check the meter."
            conditions[Alarm.INPUT_LOST] = Condition(Status.MAINTENANCE, advice, names)
        if balance.advice:
            # Noise reorders near rivals, and that is no new alarm.
            cause = [*balance.suspects, balance.leaks][0]
            if set(cause) & set(announced := self._announced):
                cause = announced
            self._announced = cause
            self._disagreement = Condition(Status.OUT_OF_SPEC, balance.advice, cause)
        # With no result, an alarm neither rises nor clears.
        if known:
            self._disagree.update(bool(balance.advice), seconds)
        if self._disagree.active:
            conditions[Alarm.METERS_DISAGREE] = self._disagreement
        return conditions

    def _announce(
        self, conditions: Conditions, time: float, seconds: float, events: list[Event]
    ) -> None:
        for change in self._alarms.update(conditions, seconds):
            events.append(Event.of_alarm(time, self._config.name, *change))

    def save(self) -> dict[str, Any]:
        """The window is not kept, as an outage would void it. Its alarm stands until it refills."""
        return {
            "disagreement": self._disagreement if self._disagree.active else None,
            "inputs": self._inputs.save(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._inputs.restore(saved["inputs"])
        if saved["disagreement"]:
            self._disagreement = Condition.restored(saved["disagreement"])
            self._disagree.active, self._announced = True, saved["disagreement"][-1]

    def continue_from(self, running: "NetworkRun") -> None:
        """Alarms carry over; the window does too, unless the streams or its length changed."""
        self._alarms.take_over(running._alarms)
        self._disagree.active, self._disagreement = running._disagree.active, running._disagreement
        self._announced = running._announced
        before, now = running._config, self._config
        if before.alarms == now.alarms:
            self._disagree = running._disagree
        if (before.streams, running._window) != (now.streams, self._window):
            return
        self._inputs, self._clock = running._inputs, running._clock
        self._slices, self._filling = running._slices, running._filling
        self._unknown, self._balance = running._unknown, running._balance
        self._solved_at, self._pending = running._solved_at, running._pending


def _reading(
    stream: StreamConfig,
    values: Mapping[str, float],
    signals: Mapping[str, Signal],
    meters: Mapping[str, Meter],
    seconds: float,
) -> Reading | None:
    if stream.meter:
        meter = meters[stream.meter]
        outcome = meter.outcome
        if outcome.best is None or outcome.under_maintenance:
            return None
        reading = reading_of(outcome.best, meter.jump, outcome.refresh / seconds)
        return reading._replace(flow=-reading.flow) if outcome.is_reverse else reading
    if stream.mass_flow is None or not isfinite(flow := values[stream.name]):
        return None
    errors = stream.mass_flow.errors
    persistent = hypot(errors.persistent.at(flow), errors.zero)
    noise = errors.noise.at(flow) ** 2 if errors.noise else 0.0
    if signal := signals.get(stream.name):
        persistent = sqrt(persistent * persistent + signal.coarse)
        noise = noise if errors.noise else signal.noise * flow * flow
        noise = (noise + signal.stale) * max(signal.refresh / seconds, 1.0)
        noise += signal.jump.away**2 if signal.jump else 0.0
    return Reading(flow, persistent, noise, {})


def _diagnosis(balance: Balance) -> Diagnosis:
    if balance.advice:
        return Diagnosis.METERS_DISAGREE
    readings = [s.flow_measured for s in balance.streams.values() if not isnan(s.flow_measured)]
    if readings and not any(readings):
        return Diagnosis.NO_FLOW
    return Diagnosis.HEALTHY if balance.test.degrees_of_freedom else Diagnosis.UNCHECKED
