"""Running totals and their uncertainty.

Flow is integrated by the trapezium rule between two scans that both know it. Any other
interval is a gap: it is counted, and nothing is made up for it. Persistent errors add linearly
over time and noise in quadrature; flow that could hide under the cut-off is added on top.

What the flow did between two scans is not known. The changes d from scan to scan show how much
that matters. With t their second difference, each interval's mean flow gets the variance

    a t² + b min(max(-d d_before, 0), t²/4),

which is right both for steps at random times and for samples that are independent, and is next
to nothing for a flow that moves smoothly.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_mlu.estimation.combine import Estimate
from edge_mlu.meters import tuning
from edge_mlu.meters.quantities import CONVERSIONS, DIFFERENCE, MASS, TRADITIONAL, Factors
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class Rate(NamedTuple):
    """One scan's flow and the sigmas of its errors, in kg/s."""

    flow: float
    persistent: float
    noise: float
    hidden: float
    uncertainty: float  # of the flow, in % at 95 %
    catch_up: float = 0.0  # what a total adds to the flow, to undo damping
    unseen: float = 0.0  # a further persistent sigma, in a total only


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
    sigmas = flow * math.sqrt(persistent), flow * math.sqrt(noise)
    return Rate(flow, *sigmas, 0.0, uncertainty, flow * estimate.catch_up, flow * estimate.unseen)


@dataclass(slots=True)
class Total:
    mass: float = 0.0
    persistent: float = 0.0  # one sigma, kg
    noise_variance: float = 0.0
    hidden: float = 0.0
    unseen: float = 0.0  # one sigma of what damping may have added, kg

    def add(self, before: Rate, after: Rate, seconds: float, sampling: float) -> float:
        """`sampling` is the variance from what the flow did meanwhile, which includes its noise."""
        half = seconds / 2
        mass = max((before.flow + after.flow) * half + after.catch_up * seconds, 0.0)
        self.mass += mass
        self.persistent += (before.persistent + after.persistent) * half
        self.unseen += after.unseen * seconds
        self.noise_variance += max((before.noise**2 + after.noise**2) * half * seconds, sampling)
        self.hidden += (before.hidden + after.hidden) * half
        return mass

    @property
    def uncertainty(self) -> float:
        """In % at 95 %."""
        if not self.mass:
            return math.nan
        sigma = math.sqrt(self.persistent**2 + self.unseen**2 + self.noise_variance)
        return 100 * (COVERAGE_FACTOR * sigma + self.hidden) / self.mass


@dataclass(slots=True)
class Totals:
    best: Total = field(default_factory=Total)
    traditional: Total = field(default_factory=Total)
    difference: float = 0.0
    converted: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CONVERSIONS, 0.0))
    flow_time: float = 0.0
    gap_time: float = 0.0
    sampling_variance: float = 0.0  # the part of the best total's that is from this run's sampling
    _changes: tuple[float, ...] = ()  # of the best flow, over the last intervals
    _before: tuple[Rate | None, Rate | None] = (None, None)
    _factors: Factors = field(default_factory=dict)  # the last ones known

    def add(
        self,
        best: Rate | None,
        traditional: Rate | None,
        factors: Factors,
        seconds: float,
        max_gap: float,
        unsampled: float,
    ) -> None:
        """`unsampled` is the time for which a change of flow may have gone unseen."""
        best_before, traditional_before = (None, None) if seconds > max_gap else self._before
        self._before = best, traditional
        for name, factor in factors.items():
            if factor > 0:  # it changes slowly, so the last one bridges a lost reading
                self._factors[name] = factor
        sampling = self._sampling(best_before, best) * unsampled * unsampled
        self.sampling_variance += sampling
        traditional_mass = None
        if traditional and traditional_before:
            traditional_mass = self.traditional.add(
                traditional_before, traditional, seconds, sampling
            )
        if not (best and best_before):
            self.gap_time += seconds
            return
        mass = self.best.add(best_before, best, seconds, sampling)
        self.flow_time += seconds * ((best.flow > 0) + (best_before.flow > 0)) / 2
        if traditional_mass is not None:
            self.difference += mass - traditional_mass
        else:  # this mass is missing from the traditional total, and no gap says so
            self.traditional.hidden += mass
        for name, factor in self._factors.items():
            self.converted[name] += mass / factor

    def _sampling(self, before: Rate | None, after: Rate | None) -> float:
        """The variance of the interval's mean flow."""
        if not (before and after):
            self._changes = ()
            return 0.0
        self._changes = (*self._changes[-2:], after.flow - before.flow)
        if len(self._changes) < 3:
            return 0.0
        first, last, change = self._changes
        rough = (change - 2 * last + first) ** 2
        turn = min(max(-change * last, 0.0), rough / 4)
        return tuning.STEP_IN_SAMPLING * rough + tuning.TURN_IN_SAMPLING * turn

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
