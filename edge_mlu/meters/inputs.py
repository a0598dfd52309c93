"""A meter's inputs at one scan: in SI, with every unusable reading made NaN and reported."""

from collections.abc import Mapping
from dataclasses import replace
from math import nan
from typing import Any

from edge_mlu.alarms.board import Condition, Conditions
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import FLOW_DIMENSIONS, LOW_RANGE, SIGNALS, possible_range
from edge_mlu.estimation.combine import ErrorSource, Estimate
from edge_mlu.meters.dp.advice import input_advice
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.tuning import SWITCH_UP
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology import units
from edge_mlu.signals.scatter import LONGEST_SMOOTH_INTERVAL
from edge_mlu.signals.screening import SATURATION, Screen


def _screen(entry: Input) -> Screen:
    errors, rest_band = entry.errors, None
    if entry.dimension == units.DP:
        rest_band = 2 * least_cutoff(errors.zero)
    elif entry.dimension in FLOW_DIMENSIONS:
        rest_band = 8 * errors.zero
    span = errors.span
    if span and entry.name.endswith(LOW_RANGE):  # it may rest anywhere above its hand-over
        span *= SWITCH_UP / SATURATION
    return Screen(entry.valid or possible_range(entry), span, entry.offset, rest_band)


class MeterInputs:
    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self.constants = {n: entry.value for n, entry in inputs.items() if entry.value is not None}
        self.screens = {name: _screen(entry) for name, entry in inputs.items() if entry.is_read}
        self._reads = [
            (name, inputs[name].key, inputs[name].scale, inputs[name].offset, screen)
            for name, screen in self.screens.items()
        ]
        self._conditions = [  # of the fluid, with no stated noise
            (name, inputs[name], screen)
            for name, screen in self.screens.items()
            if name in ("density", "pressure", "temperature") and inputs[name].errors.noise is None
        ]

    def save(self) -> dict[str, Any]:
        return {name: screen.save() for name, screen in self.screens.items()}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in saved.keys() & self.screens.keys():
            self.screens[name].restore(saved[name])

    def read(
        self, readings: Mapping[str, float], seconds: float
    ) -> tuple[dict[str, float], Conditions]:
        values = self.constants.copy()
        problems: dict[Alarm, list[str]] = {}
        for name, key, scale, offset, screen in self._reads:
            value = values[name] = readings.get(key, nan) * scale + offset
            screen.take(value, seconds)
            if (problem := screen.problem) is None:
                continue
            if problem == Alarm.FROZEN and name in SIGNALS:
                continue
            # A held density or pressure is more use than none; a held flow is not.
            if problem != Alarm.FROZEN or screen.measures_flow:
                values[name] = nan
            if not (problem == Alarm.SATURATED and name.endswith(LOW_RANGE)):
                problems.setdefault(problem, []).append(name)
        conditions = {}
        for problem, names in problems.items():
            still_used = any(values[name] == values[name] for name in names)
            status = Status.OUT_OF_SPEC if still_used else Status.MAINTENANCE
            conditions[problem] = Condition(status, input_advice(problem, names))
        return values, conditions

    def add_seen_noise(self, outcome: Outcome, values: Mapping[str, float], seconds: float) -> None:
        """Adds the fluid inputs' unstated noise. It reaches the flow as their other errors do."""
        for name, entry, screen in self._conditions if seconds <= LONGEST_SMOOTH_INTERVAL else ():
            sigma = entry.errors.persistent.at(values[name])
            if screen.noise > 0.2 * sigma > 0:
                source, ratio = ErrorSource(name, entry.identity), screen.noise / sigma
                outcome.best = _with_noise(outcome.best, source, ratio)
                outcome.traditional = _with_noise(outcome.traditional, source, ratio)


def _with_noise(estimate: Estimate | None, source: ErrorSource, ratio: float) -> Estimate | None:
    if estimate is None or source not in estimate.shared:
        return estimate
    noise = {source._replace(persistent=False): estimate.shared[source] * ratio}
    return replace(estimate, shared=estimate.shared | noise)
