"""The body of a meter head: what it indicates, before its instruments add their errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from edge_mlu_sim.physics.fluid import Fluid, Measure


@dataclass(frozen=True, slots=True)
class Head:
    """`meter_factor` is the true flow over the indicated, at rising indicated rates of `measure`.

    It is joined by straight lines, and level past its ends. Only a `bidirectional` head sees
    reverse flow; another indicates none.
    """

    meter_factor: Sequence[tuple[float, float]] = ()
    measure: Measure = "mass"
    bidirectional: bool = False

    def indicated(self, flow: float, fluid: Fluid) -> float:
        """As a mass flow."""
        if flow < 0 and not self.bidirectional:
            return 0.0
        shown = flow
        if self.meter_factor:
            for _ in range(4):
                shown = flow / self.factor(shown, fluid)
        return shown

    def factor(self, indicated: float, fluid: Fluid) -> float:
        if not self.meter_factor:
            return 1.0
        rate = max(abs(indicated) * fluid.per_kilogram(self.measure), self.meter_factor[0][0])
        for (low, at_low), (high, at_high) in pairwise(self.meter_factor):
            if rate <= high:
                return at_low + (at_high - at_low) * (rate - low) / (high - low)
        return self.meter_factor[-1][1]
