"""What a jump of an input does to its meter's flow and total, until it is a spike or a step."""

from dataclasses import replace

from edge_mlu.estimation.combine import Estimate
from edge_mlu.meters.rates import Rate, Rates
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class Jumps:
    def __init__(self) -> None:
        self._before: Rates = None, None  # the jump
        self._at_stake = [0.0, 0.0]  # kg: in the jump, on top of the flow before it
        self._left_out = False

    def size(self, best: Rate | None) -> float:
        before = self._before[0]
        return abs(best.flow - before.flow) if best and before else 0.0

    def doubted(self, outcome: Outcome) -> tuple[Estimate | None, Estimate | None]:
        """The best and traditional estimates. After a likely spike, each holds the flow before."""
        if not (outcome.jumping and (outcome.contradicted or outcome.spikes_lately)):
            return outcome.best, outcome.traditional
        best, traditional = self._before
        return _holding(outcome.best, best), _holding(outcome.traditional, traditional)

    def to_total(self, outcome: Outcome, rates: Rates, seconds: float) -> Rates:
        """A jump that a partner contradicts is totalled as the flow before it."""
        if not outcome.jumping:
            self._before = rates
            return rates
        for index, (rate, before) in enumerate(zip(rates, self._before, strict=True)):
            if rate and before:
                self._at_stake[index] += abs(rate.flow - before.flow) * seconds
        self._left_out |= outcome.contradicted
        if outcome.contradicted:
            return rates[0] and self._before[0], rates[1] and self._before[1]
        return rates

    def settle(self, outcome: Outcome) -> list[float]:
        """Once a jump is over, the mass by which each total may be wrong for it; else nothing."""
        if outcome.jumping or not (self._left_out or any(self._at_stake)):
            return []
        at_stake, self._at_stake = self._at_stake, [0.0, 0.0]
        left_out, self._left_out = self._left_out, False
        # A spike that was totalled, or a step that was not.
        return at_stake if outcome.spiked != left_out else []


def _holding(estimate: Estimate | None, before: Rate | None) -> Estimate | None:
    if estimate is None or before is None or not estimate.value:
        return estimate
    reach = abs(before.flow / estimate.value - 1) + estimate.uncertainty
    return replace(estimate, lag=estimate.lag + (reach / COVERAGE_FACTOR) ** 2 - estimate.variance)
