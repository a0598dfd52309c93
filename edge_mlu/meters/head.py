"""An ultrasonic, Coriolis, vortex or turbine meter, with any second opinion built into it.

A check path, or the pressure loss across the meter, is one more meter in series with the head.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.meter_rules import HEAD_READINGS
from edge_mlu.config.meters import HeadMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import Estimate, Loadings, add_loadings, no_flow
from edge_mlu.meters import tuning
from edge_mlu.meters.counter import Counter
from edge_mlu.meters.dp.advice import FLOW_WHILE_SHUT_IN
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.tuning import CUTOFF_IN_ZEROS, MOVEMENT_IN_NOISE, SETTLING
from edge_mlu.meters.fluid import Fluid, FluidState
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR, add_errors
from edge_mlu.meters.rates import Counted
from edge_mlu.meters.run import (
    Keying,
    Outcome,
    doubt_no_flow,
    is_set,
    note_fluid,
    transmitter_errors,
)
from edge_mlu.meters.series import RunInSeries, Series
from edge_mlu.meters.sound import SoundCheck
from edge_mlu.metrology import curves, units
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
_COUNTED = {
    units.MASS_FLOW: "mass_flow",
    units.VOLUME_FLOW: "volume_flow",
    units.STANDARD_VOLUME_FLOW: "standard_volume_flow",
}
_ASTRAY = Condition(
    Status.MAINTENANCE,
    "The counter has fallen or leapt, and is not used until it comes back or counts on. Its counts "
    "are then made good. Check its device, and for reverse flow.",
)


class HeadRun(RunInSeries):
    def __init__(self, config: HeadMeterConfig, settings: Settings) -> None:
        self._config = config
        self._inputs = config.inputs
        self._fluid = Fluid(config.inputs, config.options, settings)
        self._kinds = {name: name for name in _POWERS if name in config.inputs}
        # The head comes first. A counter gives its rate only if nothing else does.
        head = next(name for name in HEAD_READINGS if name in config.inputs)
        self._names = list(dict.fromkeys([head, *self._kinds]))
        self.is_bidirectional = config.options.bidirectional
        self._counter: Counter | None = None
        if entry := config.inputs.get("counter"):
            self._kinds["counter"] = _COUNTED[entry.dimension]
            self._counter = Counter(entry, self.is_bidirectional) if entry.counting else None
        self._per_count = math.nan  # kg, when counts were last totalled
        self._sound = SoundCheck(config, self._fluid) if "speed_of_sound" in config.inputs else None
        self._before = dict.fromkeys(self._names, math.nan)
        self._passing = Debounce(SETTLING, 0.0)
        self._series = Series(config, self._names)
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
        note_fluid(outcome, self._fluid, values)
        counter, is_counted = self._counter, False
        if counter is not None:
            is_counted = counter.take(values["counter"], seconds)
            values = {**values, "counter": self._counted_rate(outcome, counter, is_counted)}
        if self.is_bidirectional:
            values = self._along_the_flow(outcome, values)
        bests, snapshots = {}, {}
        for name in self._names:
            signal = signals.get(name)
            if snapshot := self._stated(outcome, name, values, fluid, signal):
                bests[name] = snapshots[name] = snapshot
                if signal is not None:
                    bests[name] = self._as_seen(name, snapshot, values[name], signal, seconds)
                elif name == "counter" and counter is not None:
                    bests[name] = snapshots[name] = replace(snapshot, lag=counter.rate.variance)
        if self._sound is not None:
            is_flowing = any(best.value for best in bests.values())
            if (
                doubt := self._sound.doubt(outcome, values, is_flowing, seconds)
            ) and "density" not in values:
                self._doubt_density(doubt, bests, snapshots)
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
        if counter is not None:
            outcome.counted = self._count(outcome, counter, is_counted, values, fluid, seconds)

    def _along_the_flow(self, outcome: Outcome, values: Values) -> Values:
        """With each rate positive if it points the way that the head does."""
        lead = next((values[name] for name in self._names if values[name] == values[name]), 0.0)
        outcome.is_reverse = lead < 0
        return {**values, **{name: -values[name] for name in self._kinds}} if lead < 0 else values

    def _doubt_density(self, doubt: float, *sets: dict[str, Estimate]) -> None:
        for estimates in sets:
            for name, estimate in estimates.items():
                if estimate.value and (power := _POWERS[self._kinds[name]][1]):
                    estimates[name] = estimate.widened(estimate.uncertainty + power * doubt)

    def _counted_rate(self, outcome: Outcome, counter: Counter, is_counted: bool) -> float:
        if counter.notice:
            outcome.notices += (("counter", counter.notice),)
        if is_counted:
            outcome.is_starting = math.isnan(counter.rate.value)
            return counter.rate.value
        if counter.is_at_rest:
            return 0.0
        if counter.is_astray:
            outcome.conditions.setdefault(Alarm.OUT_OF_RANGE, _ASTRAY)
        return math.nan

    def _count(
        self,
        outcome: Outcome,
        counter: Counter,
        is_counted: bool,
        values: Values,
        fluid: FluidState,
        seconds: float,
    ) -> Counted | None:
        """Counts wait in the counter until they can be turned into mass."""
        best, amount, is_alone = outcome.best, counter.pending, len(self._names) == 1
        rate = abs(values["counter"]) or math.nan
        if rate != rate:
            rate = abs(amount) / (counter.bridged or seconds or 1.0)
        per_count, errors, _ = self._multiplier("counter", values, fluid.density, rate)
        if math.isnan(per_count) or (is_counted and counter.is_first):
            return None
        if not is_counted:
            if best is None:
                return None
            # What the other readings total meanwhile is taken off the counts, once they are back.
            counter.pending -= (-1 if outcome.is_reverse else 1) * best.value * seconds / per_count
            advance = replace(best, value=best.value * seconds)
            return Counted(advance, outcome.is_reverse, 0.0, is_alone)
        if amount < 0 and not self.is_bidirectional:
            amount = 0.0
        hidden, before, self._per_count = counter.missed * per_count, self._per_count, per_count
        if counter.bridged:  # the density was not seen either
            has_density = _POWERS[self._kinds["counter"]][1]
            moved = (
                abs(per_count / before - 1)
                if before == before
                else tuning.BRIDGED_FACTOR * has_density
            )
            hidden += moved * abs(amount) * per_count
        counter.pending, counter.missed = counter.pending - amount, 0.0
        if amount:
            errors = self._with_reading_errors("counter", errors, rate, fluid)
        estimate = Estimate(abs(amount) * per_count, 0.0, 0.0, errors)
        if amount and best and best.value and is_alone:
            estimate.own = best.own  # any doubt of the density
        return Counted(estimate, amount < 0, hidden, is_alone)

    def _with_reading_errors(
        self, name: str, errors: Loadings, reading: float, fluid: FluidState
    ) -> Loadings:
        entry, (power, density_power) = self._inputs[name], _POWERS[self._kinds[name]]
        errors |= transmitter_errors(name, entry.identity, entry.errors, reading, power)
        if density_power:
            add_loadings(errors, fluid.density_errors, density_power)
        return errors

    def _cutoff(self, name: str) -> float:
        errors = self._inputs[name].errors
        if name == "dp_loss":
            return least_cutoff(errors.zero)
        if name == self._names[0] and self._config.low_flow_cutoff is not None:
            return self._config.low_flow_cutoff
        if name == "counter":  # every count is a flow
            return tuning.NO_FLOW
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
        power, density_power = _POWERS[self._kinds[name]]
        multiplier = density**density_power
        coefficient = "meter_factor" if name in HEAD_READINGS else ""
        if self._kinds[name] == "standard_volume_flow":
            at_base = self._fluid.standard_volume(values) or UNKNOWN_FACTOR
            multiplier, errors = at_base.kilograms, at_base.errors.copy()
        if name == "dp_loss":
            coefficient, pipe = "loss_coefficient", values["pipe_diameter"]
            multiplier *= math.pi / 4 * pipe * pipe * math.sqrt(2)
            add_errors(errors, self._inputs["pipe_diameter"], pipe, 2 / pipe)
        if coefficient not in self._inputs:
            return multiplier, errors, ""
        entry, value, breach = self._inputs[coefficient], values.get(coefficient, 1.0), ""
        if entry.curve_against:
            if math.isnan(reading):
                return math.nan, errors, ""
            value = curves.interpolate(entry.curve, reading)
            breach = curves.breach_of_rate(coefficient, entry.curve, reading)
        elif entry.curve:
            flow = multiplier * reading**power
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
        reading, (power, density_power) = values[name], _POWERS[self._kinds[name]]
        multiplier, errors, breach = self._multiplier(name, values, fluid.density, abs(reading))
        if math.isnan(reading + multiplier):
            return None
        cutoff, rest = self._cutoff(name), signal.screen.rest if signal else 0.0
        shut_in = is_set(values, "shut_in")
        if reading <= (max(cutoff, rest) if shut_in else cutoff):
            estimate = no_flow(multiplier * cutoff**power, shut_in)
        else:
            errors = self._with_reading_errors(name, errors, reading, fluid)
            if density_power:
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
        power = _POWERS[self._kinds[name]][0] ** 2
        return replace(stated, own=own * power, noise=noise * power, lag=lag * power)

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        return self._snapshot.shared if self._snapshot else {}

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        density = self._fluid.at(values, values.get("pressure", math.nan)).density
        readings = dict.fromkeys(self._kinds, 1.0)
        for name in [*self._kinds] * 5:
            multiplier = self._multiplier(name, values, density, readings[name])[0]
            readings[name] = (flow / multiplier) ** (1 / _POWERS[self._kinds[name]][0])
        if self._sound is not None:
            readings["speed_of_sound"] = self._fluid.speed_of_sound(values)[0]
        return readings

    def keying(self, values: Values) -> Keying | None:
        return Keying(_POWERS[self._kinds[self._names[0]]][1])

    def save_counts(self) -> dict[str, Any]:
        return self._counter.save() if self._counter else {}

    def restore_counts(self, saved: dict[str, Any]) -> None:
        if self._counter is not None:
            self._counter.restore(saved)

    def save(self) -> dict[str, Any]:
        return {
            "agreement": self._series.agreement.save(),
            "passing": self._passing.active,
            "sound": self._sound.save() if self._sound else {},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._series.agreement.restore(saved["agreement"])
        self._passing.active = saved["passing"]
        if self._sound is not None:
            self._sound.restore(saved.get("sound", {}))


def _is_jumping(signal: Signal | None) -> bool:
    return signal is not None and signal.jump is not None
