"""A meter head's `counter` and `meter_factor`."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Any

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, at_key
from edge_mlu.metrology import units
from edge_mlu.metrology.units.dimensions import Conditions
from edge_mlu_sim.physics.counter import Counter
from edge_mlu_sim.physics.fluid import Fluid, Measure
from edge_mlu_sim.scenario.devices import INTEGER_RANGES
from edge_mlu_sim.scenario.fluid import require
from edge_mlu_sim.scenario.instruments import InstrumentKeys
from edge_mlu_sim.scenario.site import RATES, Site, kind_of

_AMOUNTS: dict[Measure, units.Dimension] = {
    "mass": units.MASS,
    "volume": replace(units.VOLUME, conditions=Conditions.LINE),
    "standard_volume": units.STANDARD_VOLUME,
}


class CounterKeys(InstrumentKeys):
    """The instrument's keys are those of the rate that is counted."""

    pulses_per_unit: float | None = Field(default=None, gt=0, strict=True)
    rollover: float | None = Field(default=None, gt=0, strict=True)
    start: float = Field(default=0.0, ge=0, strict=True)

    def counter(self, site: Site, fluid: Fluid) -> Counter:
        with at_key("unit"):
            measure = kind_of(self.unit, _AMOUNTS)
            require(fluid, measure)
            size = site.unit(self.unit, _AMOUNTS[measure]).scale
        capacity = INTEGER_RANGES[self.type].stop if self.type in INTEGER_RANGES else inf
        rollover = self.rollover or capacity
        if rollover > capacity:
            raise BadKeyError("rollover", f"A {self.type} ends at {capacity}. Use a wider type.")
        if self.start >= rollover:
            raise BadKeyError("start", f"It rolls over at {rollover:.15g}. Start below that.")
        whole = self.pulses_per_unit is not None or self.type in INTEGER_RANGES
        return Counter(measure, size / (self.pulses_per_unit or 1), whole, self.start, rollover)


def parse_meter_factor(written: Any, measure: Measure, site: Site) -> list[tuple[float, float]]:
    """A number, or pairs of a rate of `measure` and a number."""
    if not isinstance(written, list):
        return [(0.0, _factor(written))]
    if not written or not all(isinstance(pair, list) and len(pair) == 2 for pair in written):
        raise ValueError('Expected pairs. Write it like [["10 m3/h", 1.002], ["90 m3/h", 0.999]].')
    points = [(site.quantity(rate, RATES[measure]), _factor(factor)) for rate, factor in written]
    if any(low >= high for (low, _), (high, _) in pairwise(points)):
        raise ValueError("The rates do not rise. List each once, from the lowest.")
    return points


def _factor(written: object) -> float:
    if isinstance(written, bool) or not isinstance(written, int | float) or not 0.5 <= written <= 2:
        raise ValueError(f"{written!r:.60} is no meter factor. Give a number from 0.5 to 2.")
    return float(written)
