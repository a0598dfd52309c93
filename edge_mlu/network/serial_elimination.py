"""Takes out the likeliest gross error and tests again, until the rest agree.

A meter goes structurally: its stream becomes unmeasured. Meters that cannot be told apart go
together, as keeping any of them would pick a culprit by chance. A leak becomes one more
unmeasured stream, after the network's own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge_mlu.network.gross_errors import CONFIDENCE, Leak, MeasurementTest, measurement_test
from edge_mlu.network.linear import Reconciliation, reconcile
from edge_mlu.network.model import Measurements, Network

MOST_REMOVALS = 50  # with more than this at fault, the model or the uncertainties are

# (streams taken as unmeasured, nodes taken to leak) -> the result
Solver = Callable[[Sequence[int], Sequence[str]], Reconciliation]


class Bias(NamedTuple):
    stream: int
    size: float  # how high it reads, if it is the one of its group at fault
    sigma: float


class Removal(NamedTuple):
    meters: list[Bias]  # none where a leak was taken instead
    leaks: list[Leak]  # with meters: those that would have done as well
    rivals: list[Bias]  # meters that were kept, but fit almost as well
    statistic: float
    critical: float


@dataclass(frozen=True, slots=True)
class Elimination:
    first: Reconciliation
    first_test: MeasurementTest
    removals: list[Removal]
    last: Reconciliation
    last_test: MeasurementTest


def linear_solver(network: Network, measurements: Measurements) -> Solver:
    def solve(removed: Sequence[int], leaking: Sequence[str]) -> Reconciliation:
        readings = measurements.without(removed).padded(len(leaking))
        return reconcile(network.with_leaks(leaking), readings)

    return solve


def eliminate(
    solve: Solver, confidence: float = CONFIDENCE, most: int = MOST_REMOVALS
) -> Elimination:
    """With `most` at 0 this only tests."""
    result = first = solve([], [])
    test = first_test = measurement_test(first, confidence)
    removals: list[Removal] = []
    while (test.suspects or test.leaks) and len(removals) < most:
        group = [] if test.leak_leads else test.suspects[0]
        size = abs(float(test.statistics[group[0]])) if group else test.leaks[0].statistic
        rivals = _biases(test, test.rivals)
        removals.append(Removal(_biases(test, group), test.leaks, rivals, size, test.critical))
        removed = [bias.stream for removal in removals for bias in removal.meters]
        result = solve(removed, _leaking(removals))
        test = measurement_test(result, confidence)
    if len(removals) > 1:
        removals = [_resized(solve, removals, removal) for removal in removals]
    return Elimination(first, first_test, removals, result, test)


def _biases(test: MeasurementTest, streams: Sequence[int]) -> list[Bias]:
    return [Bias(at, float(test.biases[at]), float(test.bias_sigmas[at])) for at in streams]


def _leaking(removals: Sequence[Removal]) -> list[str]:
    return [removal.leaks[0].node for removal in removals if not removal.meters]


def _resized(solve: Solver, removals: Sequence[Removal], removal: Removal) -> Removal:
    """An early estimate held part of the errors found later, so it is made again without them."""
    others = [other for other in removals if other is not removal]
    removed = [other.meters[0].stream for other in others if other.meters]
    result = solve(removed, _leaking(others))
    test, nodes = measurement_test(result), list(result.network.nodes)
    leaking = [nodes.index(leak.node) for leak in removal.leaks]
    return removal._replace(
        meters=_biases(test, [bias.stream for bias in removal.meters]),
        leaks=[Leak(nodes[at], test.losses[at], test.loss_sigmas[at]) for at in leaking],
    )
