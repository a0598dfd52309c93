"""A simulated meter: true flow in, its instruments' readings out."""

import random
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import exp, floor, inf, sin, sqrt, tau
from typing import Any, Literal

from edge_mlu_sim.physics import faults as kinds
from edge_mlu_sim.physics.chromatograph import Analyser, Chromatograph
from edge_mlu_sim.physics.counter import Counter, Register
from edge_mlu_sim.physics.element import Element
from edge_mlu_sim.physics.fluid import Fluid, Measure
from edge_mlu_sim.physics.head import Head
from edge_mlu_sim.physics.transmitter import COVERAGE_FACTOR, Instrument, Surroundings, Transmitter
from edge_mlu_sim.physics.wetness import Wetness

DPS = ("dp", "dp_recovered", "dp_loss")
CONDITIONS = ("density", "pressure", "temperature")
HEAD_FLOWS: dict[str, Measure] = {
    "mass_flow": "mass",
    "volume_flow": "volume",
    "standard_volume_flow": "standard_volume",
}
# What a rise in one tap's pressure does to each of DPS.
_TAP_SIGNS = {"upstream": (1, 0, 1), "throat": (-1, -1, 0), "downstream": (0, 1, -1)}
_DAY = 86400.0
_LINE_PRESSURE_MEMORY = 0.5  # s; white noise would fade under damping as the step shrinks


class Meter:
    """A DP meter if it has an `element`, otherwise a meter head.

    `instruments` are named for what they read: DPS, CONDITIONS, HEAD_FLOWS, `standard_density`,
    `heating_value`, `speed_of_sound`, `liquid_density` or `liquid_to_gas`. That named `counter`
    reads the rate that is counted.
    Each has its own random stream, so neither another instrument nor a fault changes its noise.
    """

    def __init__(
        self,
        name: str,
        instruments: Mapping[str, Instrument],
        element: Element | None = None,
        *,
        faults: Iterable[kinds.Fault] = (),
        seed: int | str = 0,
        calculated: str | None = None,
        hold_up: float = 0.0,
        head: Head | None = None,
        counter: Counter | None = None,
        chromatograph: Chromatograph | None = None,
        wetness: Wetness | None = None,
        downstream_thermowell: bool = False,
        heating_value_per: Literal["standard_volume", "mass"] = "standard_volume",
    ) -> None:
        """`calculated` names a DP that is worked out from the other two.

        With `hold_up`, the meter is at the end of a line whose outflow has that time constant.
        """
        self._calculated, self._hold_up = calculated, hold_up
        self.flow = 0.0  # through the meter itself, at the last step
        self._weather = [random.Random(f"{seed}:weather:{n}").uniform(0, tau) for n in range(2)]
        self._first_pressure = 0.0
        self.name = name
        self.element = element
        self.faults = list(faults)
        self.head, self.wetness = head or Head(), wetness
        self.downstream_thermowell = downstream_thermowell
        self.heating_value_per = heating_value_per
        self.register = Register(counter) if counter else None
        self._resets = 0.0
        self._analyser = chromatograph and Analyser(chromatograph, f"{seed}:{name}.composition")
        self.analysis: Mapping[str, float] = {}  # the chromatograph's last report
        self._wet_draw = random.Random(f"{seed}:{name}:wet").gauss(0, 1 / COVERAGE_FACTOR)
        self.transmitters = {
            measured: Transmitter(sheet, f"{seed}:{name}.{measured}")
            for measured, sheet in instruments.items()
        }
        self._channels = [
            (measured, f"{name}.{measured}", transmitter.read)
            for measured, transmitter in self.transmitters.items()
        ]
        self._line_gauss = random.Random(f"{seed}:{name}:line").gauss
        self._line_noise = 0.0  # the line pressure's fluctuation, in standard deviations
        self._time = -inf
        self._held: dict[int, float] = {}  # by fault: the value that it found when it began

    def step(self, time: float, flow: float, fluid: Fluid) -> dict[str, float]:
        """The readings at `time`, in SI, under their `<meter>.<input>` keys.

        Steps may have any length. Between two, the true values are taken to move in a line.
        """
        elapsed, self._time = time - self._time, time
        if self._hold_up:
            flow += (self.flow - flow) * exp(-elapsed / self._hold_up)
        self.flow = flow
        sizes = [fault.size_at(time) for fault in self.faults]
        true = self._true_values(flow, fluid)
        if self.element is not None:
            element = self._as_it_behaves(self.element, sizes, max(flow, 0.0), fluid)
            true["dp"], true["dp_recovered"], true["dp_loss"] = element.dps(flow, fluid)
            if self.downstream_thermowell:  # throttling keeps the enthalpy: ISO 5167-1
                true["temperature"] -= fluid.joule_thomson * true["dp_loss"]
        if sizes:
            self._block_lines(true, sizes, elapsed)
            self._bias(true, sizes)
        around = self._surroundings(time, fluid)
        readings = {key: read(true[name], elapsed, around) for name, key, read in self._channels}
        if self.register:
            self._count(self.register, readings, sizes, elapsed)
        if sizes:
            self._hold(readings, sizes)
        if self._analyser:
            self.analysis = self._analyser.read(time, fluid.composition)
            for name, fraction in self.analysis.items():
                readings[f"{self.name}.{name}"] = fraction
        self.calculate(readings)
        return readings

    def _true_values(self, flow: float, fluid: Fluid) -> dict[str, float]:
        indicated = self.head.indicated(flow, fluid)
        per_volume = self.heating_value_per == "standard_volume"
        true = {
            "density": fluid.density,
            "pressure": fluid.pressure,
            "temperature": fluid.temperature,
            "mass_flow": indicated,
            "volume_flow": indicated / fluid.density,
            "standard_volume_flow": indicated / fluid.standard_density,
            "standard_density": fluid.standard_density,
            "heating_value": fluid.heating_value * (fluid.standard_density if per_volume else 1),
            "speed_of_sound": fluid.speed_of_sound,
        }
        if self.register:
            true["counter"] = indicated * fluid.per_kilogram(self.register.counter.measure)
        if self.wetness:
            true["liquid_density"] = self.wetness.liquid_density
            true["liquid_to_gas"] = self.wetness.liquid_to_gas
        return true

    def _as_it_behaves(
        self, element: Element, sizes: list[float], flow: float, fluid: Fluid
    ) -> Element:
        element = element.warmed(fluid.temperature)
        if wetness := self.wetness:
            error = wetness.error
            if error is None:
                error = self._wet_draw * wetness.stated_uncertainty(element, fluid)
            element = wetness.alter(element, error, flow, fluid)
        for fault, size in zip(self.faults, sizes, strict=True):
            if size and isinstance(fault, kinds.BodyFault):
                element = fault.alter(element, size, flow, fluid)
        return element

    def _count(
        self, register: Register, readings: dict[str, float], sizes: list[float], elapsed: float
    ) -> None:
        """Puts the count in place of the rate that was read."""
        key = f"{self.name}.counter"
        resets = sum(
            each.resets_by(self._time)
            for each in self.faults
            if isinstance(each, kinds.CounterReset)
        )
        if resets > self._resets:
            register.reset()
        self._resets = resets
        count = register.advance(readings[key], elapsed)
        for fault, size in zip(self.faults, sizes, strict=True):
            if isinstance(fault, kinds.CounterDip):
                count *= 1 - size
        readings[key] = float(floor(count)) if register.counter.whole else count

    def calculate(self, readings: dict[str, float]) -> None:
        """Puts the calculated DP, if there is one, in place of its reading."""
        if self._calculated:
            dp, recovered, loss = (readings[f"{self.name}.{name}"] for name in DPS)
            worked_out = dict(zip(DPS, (recovered + loss, dp - loss, dp - recovered), strict=True))
            readings[f"{self.name}.{self._calculated}"] = worked_out[self._calculated]

    def _surroundings(self, time: float, fluid: Fluid) -> Surroundings:
        """Day and night, on top of the week's weather. A zero is trimmed with no pressure."""
        daily, weekly = self._weather
        warmth = 1.2 * sin(tau * time / _DAY + daily) + 0.75 * sin(tau * time / (5 * _DAY) + weekly)
        self._first_pressure = self._first_pressure or fluid.pressure
        return Surroundings(warmth, fluid.pressure / self._first_pressure)

    def flow_computer(self, readings: Mapping[str, float], fluid: Fluid) -> float:
        """The traditional flow from a step's readings. A condition not measured is keyed true."""
        assert self.element is not None, "only a DP meter has a flow computer"
        seen: dict[str, Any] = {
            name: readings.get(f"{self.name}.{name}", getattr(fluid, name)) for name in CONDITIONS
        }
        return self.element.traditional_flow(readings[f"{self.name}.dp"], replace(fluid, **seen))

    def _block_lines(self, true: dict[str, float], sizes: list[float], elapsed: float) -> None:
        kept = exp(-elapsed / _LINE_PRESSURE_MEMORY)
        self._line_noise = self._line_gauss(kept * self._line_noise, sqrt(1 - kept * kept))
        errors = []
        for index, fault in enumerate(self.faults):
            if isinstance(fault, kinds.BlockedLine):
                drop = {"upstream": 0.0, "throat": true["dp"], "downstream": true["dp_loss"]}
                pressure = true["pressure"] - drop[fault.tap]
                trapped = self._last_good(index, pressure, sizes[index])
                pressure += self._line_noise * fault.fluctuation / COVERAGE_FACTOR
                errors.append((fault.tap, sizes[index] * (trapped - pressure)))
        for tap, error in errors:
            for name, sign in zip(DPS, _TAP_SIGNS[tap], strict=True):
                true[name] += sign * error

    def _bias(self, true: dict[str, float], sizes: list[float]) -> None:
        for fault, size in zip(self.faults, sizes, strict=True):
            if isinstance(fault, kinds.Bias):
                true[fault.input] *= 1 + size
            elif isinstance(fault, kinds.LeakingEqualiser):
                true[fault.input] *= 1 - size
            elif isinstance(fault, kinds.ZeroShift):
                true[fault.input] += size

    def _hold(self, readings: dict[str, float], sizes: list[float]) -> None:
        for index, fault in enumerate(self.faults):
            if isinstance(fault, kinds.Frozen | kinds.Saturation):
                key, size = f"{self.name}.{fault.input}", sizes[index]
                held = self._last_good(index, readings[key], size)
                if isinstance(fault, kinds.Frozen):
                    readings[key] = size * held + (1 - size) * readings[key]
                else:
                    readings[key] = min(readings[key], held * (1 - size))

    def _last_good(self, fault_index: int, value: float, size: float) -> float:
        if not size or fault_index not in self._held:
            self._held[fault_index] = value
        return self._held[fault_index]
