"""Recorded rows that are means of their interval, and what that does to the root of a DP.

The root of a mean is more than the mean of the roots, by half the squared relative scatter of the
flow within the row. The rows show that scatter only where it also moves their means.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from edge_mlu.estimation.combine import ErrorSource, Estimate
from edge_mlu.meters import tuning
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

RowsAre = Literal["samples", "means"]
_SOURCE = ErrorSource("averaged DP", "the rows")  # DP meters on one flow all read high together


class RowErrors(NamedTuple):
    """What the rows' spacing may cost a total, in % at 95 %."""

    sampling: float  # if they are samples
    averaging: float  # if they are means; always an over-reading


class AveragedRows:
    def __init__(self, span: float | None, interval: float, are_means: bool) -> None:
        self._span, self._is_long, self._are_means = span, interval >= tuning.LONG_ROW, are_means
        self._before = math.nan
        self._flow = self._bias = 0.0  # sums over the rows

    @property
    def bias(self) -> float:
        """In % of the total."""
        return 100 * self._bias / self._flow if self._flow else 0.0

    def add(self, outcome: Outcome) -> None:
        """Widens the estimates, if the rows are known to be means."""
        flow = outcome.best.value if outcome.best else math.nan
        before, self._before = self._before, flow
        if not flow > 0:
            return
        moved = 1.0 - before / flow if before == before else 0.0
        bias, most = tuning.BIAS_OF_MEANS * moved * moved, 2.0 * tuning.HIDDEN_CYCLES
        if self._is_long:
            bias = max(bias, tuning.HIDDEN_CYCLES)
        # At worst the DP was at its span or at nothing.
        room = 1.0 - math.sqrt(outcome.result.dp_reconciled / self._span) if self._span else most
        if bias > most or bias > room:
            bias = min(most, max(room, 0.0))
        self._flow += flow
        self._bias += flow * bias
        if self._are_means:
            outcome.best, outcome.snapshot, outcome.traditional = (
                _with_bias(each, bias)
                for each in (outcome.best, outcome.snapshot, outcome.traditional)
            )


def _with_bias(estimate: Estimate | None, bias: float) -> Estimate | None:
    if estimate is None or not estimate.value:
        return estimate
    return replace(estimate, shared=estimate.shared | {_SOURCE: bias / COVERAGE_FACTOR})
