"""A simulated meter: true flow in, its instruments' readings out."""

import random
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import exp, inf, sin, sqrt, tau

from edge_mlu_sim.physics import faults as kinds
from edge_mlu_sim.physics.element import Element, Fluid
from edge_mlu_sim.physics.transmitter import COVERAGE_FACTOR, Instrument, Surroundings, Transmitter

DPS = ("dp", "dp_recovered", "dp_loss")
CONDITIONS = ("density", "pressure", "temperature")
# What a rise in one tap's pressure does to each of DPS.
_TAP_SIGNS = {"upstream": (1, 0, 1), "throat": (-1, -1, 0), "downstream": (0, 1, -1)}
_DAY = 86400.0
_LINE_PRESSURE_MEMORY = 0.5  # s; white noise would fade under damping as the step shrinks


class Meter:
    """A DP meter if it has an `element`, otherwise a meter head.

    `instruments` are named for what they read: DPS, CONDITIONS, `mass_flow` or `volume_flow`.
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
        element = self.element
        true = {
            "density": fluid.density,
            "pressure": fluid.pressure,
            "temperature": fluid.temperature,
            "mass_flow": flow,
            "volume_flow": flow / fluid.density,
        }
        if element is not None:
            for fault, size in zip(self.faults, sizes, strict=True):
                if size and isinstance(fault, kinds.BodyFault):
                    element = fault.alter(element, size, flow, fluid)
            true["dp"], true["dp_recovered"], true["dp_loss"] = element.dps(flow, fluid)
        if sizes:
            self._block_lines(true, sizes, elapsed)
            self._bias(true, sizes)
        around = self._surroundings(time, fluid)
        readings = {key: read(true[name], elapsed, around) for name, key, read in self._channels}
        if sizes:
            self._hold(readings, sizes)
        self.calculate(readings)
        return readings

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
        seen = {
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
