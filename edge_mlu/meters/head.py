"""An ultrasonic, Coriolis, vortex or turbine meter, with any second opinion built into it.

A check path, or the pressure loss across the meter, is one more meter in series with the head.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.meters import HeadMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import Estimate, Loadings, add_loadings, no_flow
from edge_mlu.meters import tuning
from edge_mlu.meters.dp.advice import FLOW_WHILE_SHUT_IN
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.tuning import CUTOFF_IN_ZEROS, MOVEMENT_IN_NOISE, SETTLING
from edge_mlu.meters.fluid import Fluid, FluidState, add_errors
from edge_mlu.meters.quantities import factors_of
from edge_mlu.meters.run import Outcome, Run, doubt_no_flow, is_set, transmitter_errors
from edge_mlu.meters.series import Series
from edge_mlu.metrology import curves
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.signals.signal import Signal

# Each reading, with the powers to which it and the density enter the mass flow.
_POWERS = {
    "mass_flow": (1.0, 0.0),
    "volume_flow": (1.0, 1.0),
    "standard_volume_flow": (1.0, 0.0),
    "check_mass_flow": (1.0, 0.0),
    "check_volume_flow": (1.0, 1.0),
    "dp_loss": (0.5, 0.5),
}


class HeadRun(Run):
    def __init__(self, config: HeadMeterConfig, settings: Settings) -> None:
        self._config = config
        self._inputs = config.inputs
        self._fluid = Fluid(config.inputs, config.options, settings)
        self._names = [name for name in _POWERS if name in config.inputs]  # the head comes first
        self._before = dict.fromkeys(self._names, math.nan)
        self._passing = Debounce(SETTLING, 0.0)
        self._series = Series(config)
        self._snapshot: Estimate | None = None

    def _fluid_at(self, outcome: Outcome, values: Values) -> FluidState:
        pressure = values.get("pressure", math.nan)
        try:
            return self._fluid.at(values, pressure)
        except ValueError as error:  # a mass flow still stands without a density
            outcome.reason = str(error)
            return FluidState(math.nan, pressure, math.nan, {})

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        fluid = self._fluid_at(outcome, values)
        outcome.result.density, outcome.result.pressure = fluid.density, fluid.pressure
        outcome.density_errors = fluid.density_errors
        outcome.factors = factors_of(self._fluid, values)
        bests, snapshots = {}, {}
        for name in self._names:
            signal = signals.get(name)
            if snapshot := self._stated(outcome, name, values, fluid, signal):
                bests[name] = snapshots[name] = snapshot
                if signal is not None:
                    bests[name] = self._as_seen(name, snapshot, values[name], signal, seconds)
        outcome.traditional = bests.get(self._names[0])
        spiking = [name for name in bests if outcome.jumping and _is_jumping(signals.get(name))]
        outcome.contradicted = 0 < len(spiking) < len(bests)
        self._series.combine(outcome, bests, snapshots, spiking * outcome.contradicted, seconds)
        main = self._inputs[self._names[0]].errors
        if values[self._names[0]] < -COVERAGE_FACTOR * main.zero < 0:
            doubt_no_flow(outcome)
        self._snapshot = outcome.snapshot
        passing = is_set(values, "shut_in") and bool(outcome.best and outcome.best.value)
        if self._passing.update(passing, seconds):
            outcome.conditions[Alarm.FLOW_WHILE_SHUT_IN] = FLOW_WHILE_SHUT_IN

    def _cutoff(self, name: str) -> float:
        errors = self._inputs[name].errors
        if name == "dp_loss":
            return least_cutoff(errors.zero)
        if name == self._names[0] and self._config.low_flow_cutoff is not None:
            return self._config.low_flow_cutoff
        return max(
            CUTOFF_IN_ZEROS * COVERAGE_FACTOR * errors.zero,
            tuning.CUTOFF_OF_SPAN * (errors.span or 0.0),
            tuning.NO_FLOW,
        )

    def _multiplier(
        self, name: str, values: Values, density: float, reading: float
    ) -> tuple[float, Loadings, str]:
        """Mass flow over the reading to its power, with its errors and any breach of a curve."""
        errors: Loadings = {}
        multiplier = density ** _POWERS[name][1]
        coefficient = "meter_factor" if name == self._names[0] else ""
        if name == "standard_volume_flow":
            multiplier, errors = self._fluid.at_base(values)
        if name == "dp_loss":
            coefficient, pipe = "loss_coefficient", values["pipe_diameter"]
            multiplier *= math.pi / 4 * pipe * pipe * math.sqrt(2)
            add_errors(errors, self._inputs["pipe_diameter"], pipe, 2 / pipe)
        if coefficient not in self._inputs:
            return multiplier, errors, ""
        entry, value, breach = self._inputs[coefficient], values.get(coefficient, 1.0), ""
        if entry.curve:
            flow = multiplier * reading ** _POWERS[name][0]
            viscosity = self._fluid.viscosity(values, density)
            per_value = 4 * flow / (math.pi * values["pipe_diameter"] * viscosity)
            if math.isnan(per_value):
                return math.nan, errors, ""
            for _ in range(5):
                value = curves.interpolate(entry.curve, per_value * value)
            breach = curves.breach(coefficient, entry.curve, per_value * value)
        add_errors(errors, entry, value, 1 / value)
        return multiplier * value, errors, breach

    def _stated(
        self, outcome: Outcome, name: str, values: Values, fluid: FluidState, signal: Signal | None
    ) -> Estimate | None:
        reading, (power, density_power) = values[name], _POWERS[name]
        multiplier, errors, breach = self._multiplier(name, values, fluid.density, abs(reading))
        if math.isnan(reading + multiplier):
            return None
        cutoff, rest = self._cutoff(name), signal.screen.rest if signal else 0.0
        shut_in = is_set(values, "shut_in")
        if reading <= (max(cutoff, rest) if shut_in else cutoff):
            estimate = no_flow(multiplier * cutoff**power, shut_in)
        else:
            entry = self._inputs[name]
            errors |= transmitter_errors(name, entry.identity, entry.errors, reading, power)
            if density_power:
                add_loadings(errors, fluid.density_errors, density_power)
                breach = breach or fluid.breach
            if breach:
                outcome.conditions[Alarm.OUTSIDE_LIMITS_OF_USE] = Condition(
                    Status.OUT_OF_SPEC, breach
                )
            estimate = Estimate(multiplier * reading**power, 0.0, 0.0, errors)
        if power == 1:
            estimate.rest = multiplier * rest
        return estimate

    def _as_seen(
        self, name: str, stated: Estimate, reading: float, signal: Signal, seconds: float
    ) -> Estimate:
        """Adds what the reading has shown of itself, and the lag of a stated damping."""
        change, self._before[name] = reading - self._before[name], reading
        if not stated.value:
            return stated
        errors, square = self._inputs[name].errors, reading * reading
        lag = signal.stale / square
        if errors.damping and seconds and change == change:
            moved = max(change * change / square - MOVEMENT_IN_NOISE * signal.noise, 0.0)
            lag += moved * (errors.damping / max(seconds, signal.refresh)) ** 2
        own, noise = signal.coarse / square, 0.0 if errors.noise else signal.noise
        if not (own or noise or lag):
            return stated
        power = _POWERS[name][0] ** 2
        return replace(stated, own=own * power, noise=noise * power, lag=lag * power)

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        return self._snapshot.shared if self._snapshot else {}

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        density = self._fluid.at(values, values.get("pressure", math.nan)).density
        readings = dict.fromkeys(self._names, 1.0)
        for name in self._names * 5:
            multiplier = self._multiplier(name, values, density, readings[name])[0]
            readings[name] = (flow / multiplier) ** (1 / _POWERS[name][0])
        return readings

    def save(self) -> dict[str, Any]:
        return {"agreement": self._series.agreement.save(), "passing": self._passing.active}

    def restore(self, saved: dict[str, Any]) -> None:
        self._series.agreement.restore(saved["agreement"])
        self._passing.active = saved["passing"]


def _is_jumping(signal: Signal | None) -> bool:
    return signal is not None and signal.jump is not None
