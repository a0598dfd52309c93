"""Faults of a meter. Each acts at one stage: the body, the impulse lines, or a reading."""

from dataclasses import dataclass, replace
from math import inf, pi, sqrt
from typing import Literal

from edge_mlu_sim.physics.element import Element, Fluid

Tap = Literal["upstream", "throat", "downstream"]
_GRAVITY = 9.80665


@dataclass(frozen=True, slots=True, kw_only=True)
class Fault:
    """Lasts from `start` to `end`, grows to its `size` over `ramp`, and recurs `every` so often."""

    size: float
    start: float = 0.0
    end: float = inf
    ramp: float = 0.0
    every: float = inf

    def size_at(self, time: float) -> float:
        """Zero while the fault is absent."""
        if time < self.start:
            return 0.0
        age = (time - self.start) % self.every
        if age >= self.end - self.start:
            return 0.0
        return self.size * age / self.ramp if age < self.ramp else self.size


@dataclass(frozen=True, slots=True, kw_only=True)
class InputFault(Fault):
    input: str = "dp"


@dataclass(frozen=True, slots=True, kw_only=True)
class Bias(InputFault):
    """The input reads high by the share `size`, or low if negative. With `ramp`, it drifts."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ZeroShift(InputFault):
    """The input reads high by `size`, in SI, at any flow."""


@dataclass(frozen=True, slots=True, kw_only=True)
class LeakingEqualiser(InputFault):
    """The share `size` of a DP is lost across its transmitter's manifold."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Saturation(InputFault):
    """The transmitter's range ends at the share `size` below its last good reading."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Frozen(InputFault):
    """The reading stays at its last good value. A `size` under 1 holds that share of it."""

    size: float = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class CounterReset(Fault):
    """The counter returns to 0 as the fault begins, and counts on from there."""

    size: float = 1.0

    def resets_by(self, time: float) -> float:
        return 0 if time < self.start else 1 + (time - self.start) // self.every


@dataclass(frozen=True, slots=True, kw_only=True)
class CounterDip(Fault):
    """The counter reads low by the share `size`, while it counts on unseen."""

    size: float = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class BlockedLine(Fault):
    """A tap's line traps its pressure, while the pipe's moves by `fluctuation` (Pa, 95 %).

    The two DPs on that tap take the same error, so the sum is kept. A `size` under 1 is a
    partial blockage, which hides only that share of the tap's movement.
    """

    tap: Tap = "throat"
    fluctuation: float = 2000.0
    size: float = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class BodyFault(Fault):
    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        """The element as it behaves with this fault, at this flow."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True, kw_only=True)
class WornPlate(BodyFault):
    """A rounded edge raises Cd by the share `size`."""

    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        return element.altered(flow, fluid, discharge=1 + size)


@dataclass(frozen=True, slots=True, kw_only=True)
class ReversedPlate(WornPlate):
    """A bevel that faces upstream acts as a very worn edge."""

    size: float = 0.18


@dataclass(frozen=True, slots=True, kw_only=True)
class Deposits(BodyFault):
    """A layer on the wall narrows the pipe by the share `size` of its diameter."""

    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        return element.altered(flow, fluid, pipe=1 - size)


@dataclass(frozen=True, slots=True, kw_only=True)
class WrongDiameter(BodyFault):
    """The keyed diameter is larger than the real one by the share `size`."""

    diameter: Literal["pipe", "restriction"] = "restriction"

    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        return element.altered(flow, fluid, **{self.diameter: 1 / (1 + size)})


@dataclass(frozen=True, slots=True, kw_only=True)
class LossRatioShift(BodyFault):
    """The loss ratio alone rises by the share `size`; `dp` stays as it was."""

    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        return replace(element, loss_ratio_error=(1 + element.loss_ratio_error) * (1 + size) - 1)


@dataclass(frozen=True, slots=True, kw_only=True)
class WetGas(BodyFault):
    """Liquid with the Lockhart-Martinelli parameter X = `size`. The true flow stays the gas's.

    A Chisholm-type model for orifices. With r the gas's density over the liquid's,
    the meter over-reads by √(1 + (rⁿ + r⁻ⁿ)·X + X²), n = (1/√2 − 0.3/√Fr)² with the gas Froude
    number Fr at least 1.5, and the loss ratio rises by X·β^4.9 / (6.41·r^0.92).
    """

    liquid_density: float = 800.0

    def alter(self, element: Element, size: float, flow: float, fluid: Fluid) -> Element:
        ratio = fluid.density / self.liquid_density
        velocity = flow / (fluid.density * pi / 4 * element.pipe_diameter**2)
        froude = velocity * sqrt(ratio / (1 - ratio) / (_GRAVITY * element.pipe_diameter))
        exponent = (sqrt(0.5) - 0.3 / sqrt(max(froude, 1.5))) ** 2
        over_reading = sqrt(1 + (ratio**exponent + ratio**-exponent) * size + size**2)
        discharge, loss_ratio = element.true_coefficients(flow, fluid)
        loss_ratio += size * element.beta**4.9 / (6.41 * ratio**0.92)
        return element.fixed(discharge / over_reading, loss_ratio)
