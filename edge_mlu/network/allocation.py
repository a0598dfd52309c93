"""Sharing what left a network among the streams that fed it (Badings 2020, section 1.1).

The three conventional methods trust the outlets, and work back from them a node at a time. With
y the inflows, f their transfer coefficients and e what is allocated out less the sum of f y:

    by difference   one inflow takes e / f
    pro rata        each takes e y / sum(f y)
    uncertainty     each takes e f s² / sum(f² s²), where s is its sigma (equation 25)
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from edge_mlu.network.model import Array, Measurements, Network

Convention = Literal["by-difference", "pro-rata", "uncertainty"]


@dataclass(frozen=True, slots=True)
class Allocation:
    flows: Array  # NaN where nothing can be said
    by_difference: list[int]  # the streams that took their node's whole imbalance


@dataclass(frozen=True, slots=True)
class _Node:
    inflows: list[int]
    transfers: Array
    outflows: list[int]


def allocate(
    network: Network, measurements: Measurements, method: Convention, chosen: Collection[int] = ()
) -> Allocation:
    """By difference, a `chosen` inflow takes its node's imbalance, or else the largest does.

    Under any method, a stream from or to the outside that has no meter takes all of it.
    Raises graphlib.CycleError where flow recycles.
    """
    nodes = [_node(network, name) for name in network.upstream_first()]
    expected, variances = _expect(nodes, measurements)
    flows, takers = expected.copy(), []
    is_outlet = np.array([not stream.target for stream in network.streams])
    for node in reversed(nodes):
        inflows = np.array(node.inflows)
        unknown = inflows[np.isnan(expected[inflows])]
        unmetered = [at for at in node.outflows if is_outlet[at] and not measurements.measured[at]]
        if len(unmetered) == 1:
            rest = flows[[at for at in node.outflows if at not in unmetered]].sum()
            flows[unmetered] = node.transfers @ expected[inflows] - rest
            takers += unmetered
        total = flows[node.outflows].sum()
        if unmetered or np.isnan(total) or len(unknown) > 1:
            continue
        readings = np.nan_to_num(expected[inflows])
        if len(unknown) or method == "by-difference":
            named = [*unknown, *(at for at in inflows if at in chosen)]
            takers.append(int(named[0] if named else inflows[readings.argmax()]))
            shares = (inflows == takers[-1]).astype(float)
        else:
            shares = readings if method == "pro-rata" else node.transfers * variances[inflows]
        imbalance, whole = total - node.transfers @ readings, node.transfers @ shares
        # Flow that left a node which nothing entered belongs to no one.
        flows[inflows] = readings + shares * (imbalance and imbalance / (whole or np.nan))
    return Allocation(flows, sorted(at for at in takers if not np.isnan(flows[at])))


def _node(network: Network, name: str) -> _Node:
    weights = network.balances[name]
    inflows = [at for at in weights if weights[at] > 0]
    outflows = [at for at in weights if weights[at] < 0]
    return _Node(inflows, np.array([weights[at] for at in inflows]), outflows)


def _expect(nodes: list[_Node], measurements: Measurements) -> tuple[Array, Array]:
    """Readings and their variances, with an unmeasured stream taken as what was sent into it."""
    flows, variances = measurements.flows.copy(), measurements.sigmas**2
    for node in nodes:
        measured = [at for at in node.outflows if measurements.measured[at]]
        if len(rest := list(set(node.outflows) - set(measured))) == 1:
            flows[rest] = node.transfers @ flows[node.inflows] - flows[measured].sum()
            variances[rest] = (
                node.transfers**2 @ variances[node.inflows] + variances[measured].sum()
            )
    return flows, variances
