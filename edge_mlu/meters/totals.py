"""Running totals and their uncertainty.

Flow is integrated by the trapezium rule between two scans that both know it. Any other
interval is a gap: it is counted, and nothing is made up for it. Persistent errors add linearly
over time and noise in quadrature; flow that could hide under the cut-off is added on top.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_mlu.estimation.combine import Estimate
from edge_mlu.meters.quantities import CONVERSIONS, DIFFERENCE, MASS, TRADITIONAL, Factors
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class Rate(NamedTuple):
    """One scan's flow and the sigmas of its errors, in kg/s."""

    flow: float
    persistent: float
    noise: float
    hidden: float
    uncertainty: float  # of the flow, in % at 95 %


def rate_of(estimate: Estimate | None) -> Rate | None:
    if estimate is None:
        return None
    flow = estimate.value
    if not flow:
        return Rate(0.0, 0.0, 0.0, 0.0 if estimate.proven else estimate.cutoff, math.nan)
    persistent, noise = estimate.own, estimate.noise
    for source, loading in estimate.shared.items():
        if source.persistent:
            persistent += loading * loading
        else:
            noise += loading * loading
    uncertainty = 100 * COVERAGE_FACTOR * math.sqrt(persistent + noise + estimate.lag)
    if not math.isfinite(flow + uncertainty):
        return None
    return Rate(flow, flow * math.sqrt(persistent), flow * math.sqrt(noise), 0.0, uncertainty)


@dataclass(slots=True)
class Total:
    mass: float = 0.0
    persistent: float = 0.0  # one sigma, kg
    noise_variance: float = 0.0
    hidden: float = 0.0

    def add(self, before: Rate, after: Rate, seconds: float) -> float:
        half = seconds / 2
        mass = (before.flow + after.flow) * half
        self.mass += mass
        self.persistent += (before.persistent + after.persistent) * half
        self.noise_variance += (before.noise**2 + after.noise**2) * half * seconds
        self.hidden += (before.hidden + after.hidden) * half
        return mass

    @property
    def uncertainty(self) -> float:
        """In % at 95 %."""
        if not self.mass:
            return math.nan
        sigma = math.sqrt(self.persistent**2 + self.noise_variance)
        return 100 * (COVERAGE_FACTOR * sigma + self.hidden) / self.mass


@dataclass(slots=True)
class Totals:
    best: Total = field(default_factory=Total)
    traditional: Total = field(default_factory=Total)
    difference: float = 0.0
    converted: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CONVERSIONS, 0.0))
    flow_time: float = 0.0
    gap_time: float = 0.0
    _before: tuple[Rate | None, Rate | None] = (None, None)
    _factors: Factors = field(default_factory=dict)  # the last ones known

    def add(
        self,
        best: Rate | None,
        traditional: Rate | None,
        factors: Factors,
        seconds: float,
        max_gap: float,
    ) -> None:
        best_before, traditional_before = (None, None) if seconds > max_gap else self._before
        self._before = best, traditional
        for name, factor in factors.items():
            if factor > 0:  # it changes slowly, so the last one bridges a lost reading
                self._factors[name] = factor
        traditional_mass = None
        if traditional and traditional_before:
            traditional_mass = self.traditional.add(traditional_before, traditional, seconds)
        if not (best and best_before):
            self.gap_time += seconds
            return
        mass = self.best.add(best_before, best, seconds)
        self.flow_time += seconds * ((best.flow > 0) + (best_before.flow > 0)) / 2
        if traditional_mass is not None:
            self.difference += mass - traditional_mass
        else:  # this mass is missing from the traditional total, and no gap says so
            self.traditional.hidden += mass
        for name, factor in self._factors.items():
            self.converted[name] += mass / factor

    def figures(self) -> dict[str, tuple[float, float]]:
        """Each quantity's amount and its uncertainty in %, by name. NaN is unknown."""
        figures = {
            MASS.name: (self.best.mass, self.best.uncertainty),
            TRADITIONAL.name: (self.traditional.mass, self.traditional.uncertainty),
            DIFFERENCE.name: (self.difference, math.nan),
        }
        for name, amount in self.converted.items():
            figures[name] = amount if amount > 0 or name in self._factors else math.nan, math.nan
        return figures

    def save(self) -> dict[str, Any]:
        return {
            "best": {name: getattr(self.best, name) for name in Total.__slots__},
            "traditional": {name: getattr(self.traditional, name) for name in Total.__slots__},
            "difference": self.difference,
            **self.converted,
            "flow_time": self.flow_time,
            "gap_time": self.gap_time,
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Totals":
        """A quantity that was not kept when `saved` was made starts from nothing."""
        return cls(
            Total(**saved["best"]),
            Total(**saved["traditional"]),
            saved["difference"],
            {name: saved.get(name, 0.0) for name in CONVERSIONS},
            saved["flow_time"],
            saved["gap_time"],
        )
