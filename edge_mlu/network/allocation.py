"""Sharing what left a network among the streams that fed it (Badings 2020, section 1.1).

The three conventional methods trust the outlets, and work back from them a node at a time. With
y the inflows, f their transfer coefficients and e what is allocated out less the sum of f y:

    by difference   one inflow takes e / f
    pro rata        each takes e y / sum(f y)
    uncertainty     each takes e f s² / sum(f² s²), where s is its sigma (equation 25)

A fixed inflow takes none. Each step is noted with its derivatives, so that the readings' errors
can be carried through the same steps (JCGM 100:2008, section 5.1.2).
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_mlu.network.model import Array, Mask, Measurements, Network

Convention = Literal["by-difference", "pro-rata", "uncertainty"]

_ROUNDING = 1e-12  # of what passes through a node
_GAUGE_NOISE = 4.0  # sigmas: chance passes this less than once in forty years of days


class _Node(NamedTuple):
    inflows: NDArray[np.intp]
    transfers: Array
    outflows: list[int]


class _Remainder(NamedTuple):
    """An outflow that is what entered its node, less the other outflows."""

    node: _Node
    stream: int
    others: list[int]


class _Sharing(NamedTuple):
    node: _Node
    own: Array  # each inflow's derivative by its reading, before the imbalance
    parts: Array  # what each takes of a unit of imbalance


@dataclass(frozen=True, slots=True)
class Allocation:
    flows: Array  # NaN where nothing can be said
    by_difference: list[int] = field(default_factory=list)  # they took a node's whole imbalance
    _downstream: list[_Remainder] = field(default_factory=list)
    _upstream: list[_Remainder | _Sharing] = field(default_factory=list)

    def respond(self, errors: Array) -> Array:
        """How the flows move, for each column of small errors in the readings."""
        expected = errors.copy()
        for node, stream, others in self._downstream:
            expected[stream] = node.transfers @ expected[node.inflows] - expected[others].sum(0)
        moves = expected.copy()
        for step in self._upstream:
            inflows, transfers, outflows = step.node
            if isinstance(step, _Remainder):
                moves[step.stream] = transfers @ expected[inflows] - moves[step.others].sum(0)
            else:
                own = step.own[:, None] * expected[inflows]
                imbalance = moves[outflows].sum(0) - transfers @ own
                moves[inflows] = own + step.parts[:, None] * imbalance
        return moves


def allocate(
    network: Network,
    measurements: Measurements,
    method: Convention,
    chosen: Collection[int] = (),
    fixed: Collection[int] = (),
    nonnegative: bool = False,
) -> Allocation:
    """By difference, a `chosen` inflow takes its node's imbalance, or else the largest does.

    Under any method, a stream from or to the outside that has no meter takes all of it.
    A node is left out of balance if only a `fixed` reading or a negative flow could close it.
    Raises graphlib.CycleError where flow recycles.
    """
    nodes = [_node(network, name) for name in network.upstream_first()]
    measured, free = measurements.measured, np.ones(len(network.streams), dtype=bool)
    free[[at for at in fixed if measured[at]]] = False
    expected, variances, downstream = _expect(nodes, measurements)
    flows = np.where(free, np.maximum(expected, 0.0), expected) if nonnegative else expected.copy()
    takers: list[int] = []
    upstream: list[_Remainder | _Sharing] = []
    for node in reversed(nodes):
        inflows, transfers, outflows = node
        unmetered = [at for at in outflows if not (network.streams[at].target or measured[at])]
        if len(unmetered) == 1:
            others = [at for at in outflows if at not in unmetered]
            flows[unmetered] = rest = transfers @ expected[inflows] - flows[others].sum()
            upstream.append(_Remainder(node, unmetered[0], others))
            takers += unmetered
            if nonnegative and (rest < 0 or (expected[inflows] < 0).any()):
                flows[unmetered], unmetered = np.maximum(rest, 0.0), []
        total, unknown = flows[outflows].sum(), np.isnan(expected[inflows])
        if unmetered or np.isnan(total) or unknown.sum() > 1:
            continue
        readings, movable = np.where(unknown, 0.0, expected[inflows]), free[inflows]
        if not movable.any():
            continue
        in_proportion = method == "pro-rata" and not unknown.any()
        if unknown.any() or method == "by-difference":
            named = [*inflows[unknown], *(at for at in inflows[movable] if at in chosen)]
            takers.append(int(named[0] if named else inflows[movable][readings[movable].argmax()]))
            shares = (inflows == takers[-1]).astype(float)
        else:
            weights = readings if in_proportion else transfers * variances[inflows]
            shares = np.where(movable, weights, 0.0)
        imbalance, whole = total - transfers @ readings, transfers @ shares
        if whole:
            flows[inflows] = readings + shares * (imbalance / whole)
            own = 1 + in_proportion * movable * (imbalance / whole)
            upstream.append(_Sharing(node, own, shares / whole))
        elif not _is_noise(imbalance, node, readings, movable, variances):
            # Flow that left a node which nothing entered belongs to no one.
            flows[inflows[movable]] = np.nan
        if nonnegative and (flows[inflows[movable]] < 0).any():
            left = total - transfers[~movable] @ readings[~movable]
            flows[inflows[movable]] = _floored(
                left, readings[movable], transfers[movable], shares[movable]
            )
    known = sorted({at for at in takers if not np.isnan(flows[at])})
    return Allocation(flows, known, downstream, upstream)


def _is_noise(
    imbalance: float, node: _Node, readings: Array, movable: Mask, variances: Array
) -> bool:
    """Whether an imbalance with no inflow to take it is only that of gauging a tank at rest."""
    if abs(imbalance) <= _ROUNDING * abs(readings).sum():
        return True
    variance = node.transfers**2 @ variances[node.inflows] + variances[node.outflows].sum()
    return bool(not movable.all() and imbalance**2 <= _GAUGE_NOISE**2 * variance)


def _floored(total: float, readings: Array, transfers: Array, shares: Array) -> Array:
    """An inflow that would fall below zero stays there, and the others share what it leaves."""
    flows, sharing = np.zeros(len(readings)), np.ones(len(readings), dtype=bool)
    while total > 0 and sharing.any():
        weights = np.maximum(shares, 0.0) * sharing
        if not weights.any():  # the stream that took the difference is spent
            weights = np.maximum(readings, 0.0) * sharing
        if not weights.any():
            return np.full(len(readings), np.nan)
        kept = readings * sharing
        flows = kept + weights * (total - transfers @ kept) / (transfers @ weights)
        if (flows >= 0).all():
            break
        sharing &= flows >= 0
    return flows


def _node(network: Network, name: str) -> _Node:
    weights = network.balances[name]
    inflows = [at for at in weights if weights[at] > 0]
    outflows = [at for at in weights if weights[at] < 0]
    return _Node(np.array(inflows, np.intp), np.array([weights[at] for at in inflows]), outflows)


def _expect(
    nodes: list[_Node], measurements: Measurements
) -> tuple[Array, Array, list[_Remainder]]:
    """Readings and their variances, with an unmeasured stream taken as what was sent into it."""
    flows, variances = measurements.flows.copy(), np.nan_to_num(measurements.sigmas) ** 2
    has_meter, steps = measurements.measured, []
    for node in nodes:
        measured = [at for at in node.outflows if has_meter[at]]
        if len(rest := list(set(node.outflows) - set(measured))) == 1:
            flows[rest] = node.transfers @ flows[node.inflows] - flows[measured].sum()
            variances[rest] = (
                node.transfers**2 @ variances[node.inflows] + variances[measured].sum()
            )
            if not np.isnan(flows[rest[0]]):
                steps.append(_Remainder(node, rest[0], measured))
    return flows, variances, steps
