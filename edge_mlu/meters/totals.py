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
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from edge_mlu.meters import tuning
from edge_mlu.meters.quantities import CONVERSIONS, DIFFERENCE, MASS, REVERSE, TRADITIONAL
from edge_mlu.meters.rates import AT_REST, Converted, Counted, Rate, Rates, rate_of
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_UNKNOWN = math.nan, math.nan


@dataclass(slots=True)
class Total:
    """In kg, or for a converted quantity in its SI unit."""

    mass: float = 0.0
    persistent: float = 0.0  # one sigma
    noise_variance: float = 0.0
    hidden: float = 0.0
    unseen: float = 0.0  # one sigma of what damping may have added

    @classmethod
    def between(cls, before: Rate, after: Rate, seconds: float, sampling: float) -> "Total":
        """`sampling` is the variance from what the flow did meanwhile, which includes its noise."""
        half = seconds / 2.0
        mass = (before.flow + after.flow) * half + after.catch_up * seconds
        noise = (before.noise * before.noise + after.noise * after.noise) * half * seconds
        return cls(
            0.0 if mass < 0.0 else mass,
            (before.persistent + after.persistent) * half,
            sampling if sampling > noise else noise,
            (before.hidden + after.hidden) * half,
            after.unseen * seconds,
        )

    def add(self, step: "Total") -> None:
        self.mass += step.mass
        self.persistent += step.persistent
        self.noise_variance += step.noise_variance
        self.hidden += step.hidden
        self.unseen += step.unseen

    def add_converted(self, step: "Total", kilograms: float, persistent: float) -> None:
        """`persistent` is relative."""
        self.mass += step.mass / kilograms
        self.persistent += persistent * step.mass / kilograms
        self.noise_variance += step.noise_variance / kilograms / kilograms
        self.hidden += step.hidden / kilograms
        self.unseen += step.unseen / kilograms

    @property
    def uncertainty(self) -> float:
        """In % at 95 %."""
        if not self.mass:
            return math.nan
        persistent, unseen = self.persistent, self.unseen
        sigma = math.sqrt(persistent * persistent + unseen * unseen + self.noise_variance)
        return 100.0 * (COVERAGE_FACTOR * sigma + self.hidden) / self.mass

    def save(self) -> dict[str, float]:
        return {
            "mass": self.mass,
            "persistent": self.persistent,
            "noise_variance": self.noise_variance,
            "hidden": self.hidden,
            "unseen": self.unseen,
        }


@dataclass(slots=True)
class Totals:
    best: Total = field(default_factory=Total)
    traditional: Total = field(default_factory=Total)
    difference: float = 0.0
    converted: dict[str, Total] = field(default_factory=lambda: {n: Total() for n in CONVERSIONS})
    # The kilograms of the best total that each converted one stands for:
    covered: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CONVERSIONS, 0.0))
    flow_time: float = 0.0
    gap_time: float = 0.0
    reverse: Total | None = None  # kept from the first scan of a bidirectional meter
    sampling_variance: float = 0.0  # the part of the best total's that is from this run's sampling
    _changes: tuple[float, float] = _UNKNOWN  # of the best flow, over the last two intervals
    _before: Rates = (None, None)
    _reverse_before: Rate | None = None
    _factors: dict[str, tuple[float, float]] = field(default_factory=dict)  # the last ones known
    _waiting: dict[str, float] = field(default_factory=dict)  # kg, for a factor not yet known

    def add(
        self,
        rates: Rates,
        is_reverse: bool,
        counted: Counted | None,
        conversions: Mapping[str, Converted],
        seconds: float,
        max_gap: float,
        unsampled: float,
    ) -> None:
        """`unsampled` is the time for which a change of flow may have gone unseen."""
        best, traditional = rates
        backward = best and (best if is_reverse else AT_REST)
        if is_reverse:
            best, traditional = best and AT_REST, traditional and AT_REST
        best_before, traditional_before = (None, None) if seconds > max_gap else self._before
        backward_before = self._reverse_before
        self._before, self._reverse_before = (best, traditional), backward
        step = traditional_step = reverse_step = None
        flowing = sampling = 0.0
        if counted is None or not counted.is_alone:
            change = math.nan
            if best and best_before and backward and backward_before:
                change = best.flow - backward.flow - (best_before.flow - backward_before.flow)
            sampling = self._sampling(change) * unsampled * unsampled
            self.sampling_variance += sampling
        in_reverse, sampling = (sampling, 0.0) if is_reverse else (0.0, sampling)
        if traditional and traditional_before:
            traditional_step = Total.between(traditional_before, traditional, seconds, sampling)
        if best and best_before and backward and backward_before:
            step = Total.between(best_before, best, seconds, sampling)
            if backward.flow or backward_before.flow:
                reverse_step = Total.between(backward_before, backward, seconds, in_reverse)
            flowing = (best.flow + backward.flow > 0) + (
                best_before.flow + backward_before.flow > 0
            )
        if counted is not None and (amount := rate_of(counted.amount)):
            whole = Total(amount.flow, amount.persistent, amount.noise**2, counted.hidden)
            traditional_step = Total() if counted.is_reverse else whole
            if counted.is_alone or step is None:
                flowing = 2 if amount.flow else flowing
                step, reverse_step = traditional_step, whole if counted.is_reverse else None
        if traditional_step:
            self.traditional.add(traditional_step)
        self._convert(step, conversions)
        if step is None:
            self.gap_time += seconds
            return
        self.best.add(step)
        self.flow_time += seconds * flowing / 2
        if reverse_step and self.reverse:
            self.reverse.add(reverse_step)
        if traditional_step:
            self.difference += step.mass - traditional_step.mass
        else:  # this mass is missing from the traditional total, and no gap says so
            self.traditional.hidden += step.mass

    def _convert(self, step: Total | None, conversions: Mapping[str, Converted]) -> None:
        for name, each in conversions.items():
            kilograms, persistent = each.kilograms, each.persistent
            total, last = self.converted[name], self._factors.get(name)
            if kilograms > 0:
                if persistent != persistent:  # the flow has just stopped, or not begun
                    persistent = last[1] if last else 0.0
                last = self._factors[name] = kilograms, persistent
                if self._waiting:
                    total.hidden += self._waiting.pop(name, 0.0) / kilograms
            if step is None:
                continue
            if last is None:
                self._waiting[name] = self._waiting.get(name, 0.0) + step.mass
                continue
            total.add_converted(step, last[0], last[1])
            self.covered[name] += step.mass
            if not kilograms > 0:  # it changes slowly, so the last one bridges a lost reading
                total.hidden += tuning.BRIDGED_FACTOR * step.mass / last[0]

    def hide(self, is_reverse: bool, in_best: float, in_traditional: float) -> None:
        """Adds kilograms by which each total may be wrong."""
        if is_reverse and self.reverse:
            self.reverse.hidden += in_best
            return
        self.best.hidden += in_best
        self.traditional.hidden += in_traditional
        for name, (kilograms, _) in self._factors.items() if in_best else ():
            self.converted[name].hidden += in_best / kilograms

    def _sampling(self, change: float) -> float:
        """The variance of the interval's mean flow, given the flow's change in it."""
        if change != change:
            self._changes = _UNKNOWN
            return 0.0
        first, last = self._changes
        self._changes = last, change
        if first != first:
            return 0.0
        rough = (change - 2.0 * last + first) ** 2
        turn = min(-change * last, rough / 4.0) if change * last < 0.0 else 0.0
        return tuning.STEP_IN_SAMPLING * rough + tuning.TURN_IN_SAMPLING * turn

    def figures(self) -> dict[str, tuple[float, float]]:
        """Each quantity's amount and its uncertainty in %, by name. NaN is unknown."""
        figures = {
            MASS.name: (self.best.mass, self.best.uncertainty),
            TRADITIONAL.name: (self.traditional.mass, self.traditional.uncertainty),
            DIFFERENCE.name: (self.difference, math.nan),
        }
        reverse = self.reverse
        figures[REVERSE.name] = (reverse.mass, reverse.uncertainty) if reverse else _UNKNOWN
        for name, total in self.converted.items():
            is_kept = total.mass > 0 or name in self._factors
            figures[name] = (total.mass, total.uncertainty) if is_kept else _UNKNOWN
        return figures

    def save(self) -> dict[str, Any]:
        """Numbers that only ever add up, so that a period's are the difference of two of these."""
        saved = {
            "best": self.best.save(),
            "traditional": self.traditional.save(),
            "difference": self.difference,
            "flow_time": self.flow_time,
            "gap_time": self.gap_time,
        }
        for name, total in self.converted.items():
            errors = total.save()
            saved[name], errors["mass"] = total.mass, self.covered[name]
            saved[f"{name}_errors"] = errors
        return saved | {"reverse": self.reverse.save()} if self.reverse else saved

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Totals":
        """A quantity that was not kept when `saved` was made starts from nothing."""
        best = Total(**saved["best"])
        totals = cls(best, Total(**saved["traditional"]), saved["difference"])
        totals.flow_time, totals.gap_time = saved["flow_time"], saved["gap_time"]
        totals.reverse = Total(**saved["reverse"]) if "reverse" in saved else None
        for name in CONVERSIONS:
            amount = saved.get(name, 0.0)
            if errors := saved.get(f"{name}_errors"):
                totals.converted[name] = Total(**errors | {"mass": amount})
                totals.covered[name] = errors["mass"]
            elif amount and best.mass:  # version 1 kept no errors of it, and the mass's stand in
                total = totals.converted[name]
                total.add_converted(best, best.mass / amount, best.persistent / best.mass)
                total.mass, totals.covered[name] = amount, best.mass
        return totals
