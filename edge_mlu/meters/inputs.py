"""A meter's inputs at one scan: in SI, with every unusable reading made NaN and reported."""

from collections.abc import Callable, Mapping
from functools import partial
from math import copysign, hypot, inf, nan, sqrt
from typing import Any

from edge_mlu.alarms.board import Condition, Conditions
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import LOW_RANGE, SIGNALS, is_measured_flow, possible_range
from edge_mlu.config.sources import Source
from edge_mlu.estimation.combine import ErrorSource, Estimate
from edge_mlu.meters import tuning
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.tuning import SWITCH_UP
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.analysis import PREFIX
from edge_mlu.signals.screening import Screen
from edge_mlu.signals.signal import Signal
from edge_mlu.signals.tuning import SATURATION

_ADVICE = {
    Alarm.INPUT_LOST: "No reading of {}. Check the device and its link.",
    Alarm.SATURATED: "At the top of its range, and not used: {}. Lower the flow or re-range.",
    Alarm.FROZEN: "No longer moving: {}. Check the transmitter for a held or fixed output.",
    Alarm.OUT_OF_RANGE: "Out of range, and not used: {}. Check the wiring, unit and scaling, "
    "and for reverse flow.",
    Alarm.SPIKING: "Keeps spiking: {}. Check its wiring and earth, and for a second phase.",
}
_CONDITIONS = ("density", "pressure", "temperature")


def _is_taken_as_read(name: str, entry: Input) -> bool:
    """Whether it is no measurement that a `Signal` could describe."""
    return name in SIGNALS or name == "flow_computer" or entry.counting is not None


def _screen(entry: Input, is_signed: bool = False) -> Screen:
    if entry.counting:  # its span is that of its rate
        return Screen(possible_range(entry), None)
    errors, rest_band = entry.errors, None
    if entry.dimension == units.DP:
        rest_band = 2 * least_cutoff(errors.zero)
    elif is_measured_flow(entry):
        rest_band = tuning.REST_IN_ZEROS * errors.zero
    span = errors.span
    if span and entry.name.endswith(LOW_RANGE):  # it may rest anywhere above its hand-over
        span *= SWITCH_UP / SATURATION
    lowest, highest = possible_range(entry)
    if entry.valid:  # the ends themselves are valid, through any conversion of units
        slack = 1e-12 * max(map(abs, entry.valid))
        lowest, highest = max(lowest, entry.valid[0] - slack), min(highest, entry.valid[1] + slack)
    return Screen((lowest, highest), span, entry.offset, rest_band, _loop_limit(entry), is_signed)


def _loop_limit(entry: Input) -> Callable[[float], bool] | None:
    """For a 4-20 mA loop: whether a reading in SI is at its top, or past its hand-over."""
    source, span = entry.source, entry.errors.span
    if source is None or source.loop_range is None:
        return None
    hand_over = span * SWITCH_UP if span and entry.name.endswith(LOW_RANGE) else inf
    # Not a closure, which could not be sent to a replay's workers.
    return partial(_is_pegged, entry, source, hand_over)


def _is_pegged(entry: Input, source: Source, hand_over: float, value: float) -> bool:
    return value >= hand_over or source.is_pegged((value - entry.offset) / entry.scale)


class MeterInputs:
    def __init__(
        self, inputs: Mapping[str, Input], of_one_flow: bool = True, is_signed: bool = False
    ) -> None:
        """`of_one_flow` says that all its DPs and flows move together, as a network's do not."""
        self._of_one_flow = of_one_flow
        self.constants = {n: entry.value for n, entry in inputs.items() if entry.value is not None}
        read = {name: entry for name, entry in inputs.items() if entry.is_read}
        has_dps = "dp" in read
        self.signals = {
            name: Signal(
                _screen(entry, is_signed), entry.errors, has_dps and entry.dimension == units.DP
            )
            for name, entry in read.items()
            if not _is_taken_as_read(name, entry)
        }
        self._reads = [
            (name, entry.key, entry.scale, entry.offset, self.signals[name])
            for name, entry in read.items()
            if name in self.signals
        ]
        self._switches = [
            (n, entry, _screen(entry)) for n, entry in read.items() if n not in self.signals
        ]
        self._flows = {
            n: signal for n, signal in self.signals.items() if signal.screen.measures_flow
        }
        self._conditions = [
            (name, read[name].errors, self.signals[name], _sources_of(read[name]))
            for name in _CONDITIONS
            if name in read
        ]
        # A chromatograph's figures jump with every analysis.
        self._may_spike = {*self._flows, *_CONDITIONS}
        self._eventful: list[Signal] = []  # at this scan

    def read(
        self, readings: Mapping[str, float], seconds: float
    ) -> tuple[dict[str, float], Conditions]:
        values = self.constants.copy()
        problems: dict[Alarm, list[str]] = {}
        eventful = []
        for name, key, scale, offset, signal in self._reads:
            value = values[name] = readings.get(key, nan) * scale + offset
            signal.take(value, seconds)
            if signal.is_plain or (signal.is_derived and value == value):
                continue
            if (signal.jump or signal.spike or signal.spikes) and name in self._may_spike:
                eventful.append(name)
            if (problem := signal.problem) is None:
                continue
            # A held density or pressure is more use than none; a held flow is not.
            if problem != Alarm.FROZEN or signal.screen.measures_flow:
                values[name] = nan
            if not (problem == Alarm.SATURATED and name.endswith(LOW_RANGE)):
                problems.setdefault(problem, []).append(name)
        for name, entry, screen in self._switches:
            values[name] = readings.get(entry.key, nan) * entry.scale + entry.offset
            if problem := screen.problem_with(values[name], 0.0):
                values[name] = nan
                problems.setdefault(problem, []).append(name)
        self._eventful = self._judge_spikes(eventful, problems, seconds) if eventful else []
        conditions = {}
        for problem, names in problems.items() if problems else ():
            is_held = problem == Alarm.FROZEN and any(values[n] == values[n] for n in names)
            status = Status.OUT_OF_SPEC if is_held else Status.MAINTENANCE
            cause = ", ".join(names) if problem == Alarm.SPIKING else None
            if sum(name.startswith(PREFIX) for name in names) > 1:
                names = list(dict.fromkeys(name.partition(".")[0] for name in names))
            conditions[problem] = Condition(
                status, _ADVICE[problem].format(", ".join(names)), cause
            )
        return values, conditions

    def _judge_spikes(
        self, names: list[str], problems: dict[Alarm, list[str]], seconds: float
    ) -> list[Signal]:
        """Returns the signals that spike, or may. A jump that readings share is the flow's own."""
        moved = [n for n in names if n in self._flows and self.signals[n].jump]
        if self._of_one_flow and len({name.removesuffix(LOW_RANGE) for name in moved}) > 1:
            for name in moved:
                self.signals[name].accept_jump()
        for name in names:
            signal = self.signals[name]
            signal.count_spike(seconds)
            if signal.spikes.keeps_spiking:
                problems.setdefault(Alarm.SPIKING, []).append(name)
            if signal.problem and signal.is_spike_past_its_range and self._has_other_flow(name):
                if name in (listed := problems.get(signal.problem, [])):
                    listed.remove(name)
                if not listed:
                    problems.pop(signal.problem, None)
        return [self.signals[name] for name in names]

    def _has_other_flow(self, name: str) -> bool:
        others = (signal for other, signal in self._flows.items() if other != name)
        return self._of_one_flow and name in self._flows and any(not s.problem for s in others)

    def shows_flow(self, readings: Mapping[str, float]) -> bool:
        """Whether any DP or flow, usable or not, reads more than a meter at rest may."""
        return any(
            signal.screen.size_of(readings.get(key, nan) * scale + offset) > signal.screen.rest
            and signal.problem in (None, Alarm.SATURATED)
            for _, key, scale, offset, signal in self._reads
            if signal.screen.measures_flow
        )

    def describe(self, outcome: Outcome) -> None:
        """Tells the outcome how the inputs have moved, before the run sees it."""
        for signal in self._eventful:
            outcome.jumping |= signal.jump is not None
            outcome.spiked |= signal.spike is not None
            outcome.spikes_lately |= signal.jump is not None and bool(signal.spikes)
        for signal in self._flows.values():
            if signal.refresh > outcome.refresh:
                outcome.refresh = signal.refresh

    def add_seen_errors(self, outcome: Outcome, values: Mapping[str, float]) -> None:
        """Adds the fluid inputs' unstated noise, steps and age. Each acts as their bias does."""
        seen = []
        for name, errors, signal, sources in self._conditions:
            value = values[name]
            passing = signal.stale if signal.age else 0.0
            passing += 0.0 if errors.noise else signal.noise * value * value
            sigma = errors.persistent.at(value)
            if passing + signal.coarse > (tuning.NEGLIGIBLE * sigma) ** 2 > 0:
                seen.append(
                    (*sources, sqrt(sigma * sigma + signal.coarse) / sigma, sqrt(passing) / sigma)
                )
        if seen:
            outcome.best = outcome.best and _widened(outcome.best, seen)
            outcome.traditional = outcome.traditional and _widened(outcome.traditional, seen)

    def save(self) -> dict[str, Any]:
        return {name: signal.save() for name, signal in self.signals.items()}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in saved.keys() & self.signals.keys():
            self.signals[name].restore(saved[name])


def _sources_of(entry: Input) -> tuple[ErrorSource, ErrorSource]:
    """Its persistent error and its noise."""
    return ErrorSource(entry.name, entry.identity), ErrorSource(entry.name, entry.identity, False)


def _widened(
    estimate: Estimate, seen: list[tuple[ErrorSource, ErrorSource, float, float]]
) -> Estimate:
    """The two factors of each input are on the loading of its persistent error."""
    shared = estimate.shared.copy()
    for source, noise, lasting, passing in seen:
        if loading := shared.get(source):
            shared[source] = loading * lasting
            shared[noise] = copysign(hypot(shared.get(noise, 0.0), loading * passing), loading)
    return estimate.with_shared(shared)
