"""A network is streams and the balances that they obey; measurements are kept apart from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts only as they are used
from numpy.typing import NDArray

from edge_mlu.network import matrices

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Matrix = matrices.Matrix

MOST_STREAMS = 20_000


class Stream(NamedTuple):
    """An empty `source` or `target` is the outside."""

    name: str
    source: str = ""
    target: str = ""


@dataclass(frozen=True)
class Network:
    streams: tuple[Stream, ...]
    balances: Mapping[str, Mapping[int, float]]  # each stream's weight, never 0; the sum is zero
    # The places that can leak, each with the share of a loss that falls on each of its balances.
    nodes: Mapping[str, Mapping[str, float]]

    @classmethod
    def of(
        cls,
        streams: Sequence[Stream],
        weighted: Mapping[str, Mapping[int, float]] | None = None,
        transfers: Mapping[int, float] | None = None,
    ) -> "Network":
        """A balance of in less out at each node, then the `weighted` ones.

        A stream's transfer coefficient is the share of it that arrives at its target.
        """
        transfers = transfers or {}
        balances: dict[str, dict[int, float]] = {}
        for index, (_, source, target) in enumerate(streams):
            if source:
                balances.setdefault(source, {})[index] = -1.0
            if target:
                balances.setdefault(target, {})[index] = transfers.get(index, 1.0)
        nodes = {node: {node: 1.0} for node in balances}
        return cls(tuple(streams), {**balances, **(weighted or {})}, nodes)

    @property
    def names(self) -> list[str]:
        return [stream.name for stream in self.streams]

    @cached_property
    def weights(self) -> matrices.Entries:
        """Balances by streams."""
        return matrices.Entries.of(list(self.balances.values()), len(self.streams))

    @cached_property
    def losses(self) -> matrices.Entries:
        """Balances by nodes: what a unit leak adds to the readings' imbalance."""
        rows: dict[str, dict[int, float]] = {name: {} for name in self.balances}
        for node, shares in enumerate(self.nodes.values()):
            for name, share in shares.items():
                rows[name][node] = share
        return matrices.Entries.of(list(rows.values()), len(self.nodes))

    def with_leaks(self, nodes: Sequence[str]) -> "Network":
        """With one more stream from each of these nodes to the outside."""
        balances = dict(self.balances)
        for index, node in enumerate(nodes, len(self.streams)):
            for name, share in self.nodes[node].items():
                balances[name] = {**balances[name], index: -share}
        leaks = (Stream(f"leak at {node}", node) for node in nodes)
        return Network((*self.streams, *leaks), balances, self.nodes)

    def upstream_first(self) -> list[str]:
        """The nodes in the order of flow. Raises graphlib.CycleError where flow recycles."""
        order: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(self.nodes, ()))
        for _, source, target in self.streams:
            if source and target:
                order.add(target, source)
        return list(order.static_order())


@dataclass(frozen=True, slots=True)
class Measurements:
    flows: Array  # NaN where a stream is unmeasured
    sigmas: Array  # 0 holds a stream at its reading, as for a well that is shut in
    correlations: Mapping[tuple[int, int], float] = field(default_factory=dict)  # each pair once
    proportional: Array | Mask | None = None  # the share of each sigma that goes with the reading

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.flows)

    def without(self, streams: Iterable[int]) -> "Measurements":
        flows = self.flows.copy()
        flows[list(streams)] = np.nan
        return replace(self, flows=flows)

    def padded(self, count: int) -> "Measurements":
        """With so many more streams, all unmeasured."""
        more = np.full(count, np.nan)
        return self.followed_by(more, more, np.zeros(count, dtype=bool))

    def followed_by(self, values: Array, sigmas: Array, proportional: Mask) -> "Measurements":
        own = np.zeros(len(self.flows)) if self.proportional is None else self.proportional
        return Measurements(
            np.append(self.flows, values),
            np.append(self.sigmas, sigmas),
            self.correlations,
            np.append(own, proportional).astype(float),
        )

    def covariance(self, *, dense: bool = False) -> Matrix:
        """Zero in the rows and columns of unmeasured streams."""
        sigmas = np.where(self.measured, self.sigmas, 0.0)
        own = np.arange(len(sigmas))
        if not self.correlations:
            return matrices.diagonal(sigmas**2, dense)
        first, second = np.array(list(self.correlations), dtype=int).T
        shared = np.array(list(self.correlations.values())) * sigmas[first] * sigmas[second]
        values = np.concatenate([sigmas**2, shared, shared])
        places = np.concatenate([own, first, second]), np.concatenate([own, second, first])
        if not dense:
            return scipy.sparse.csr_array((values, places), shape=(len(own), len(own)))
        matrix = np.zeros((len(own), len(own)))
        matrix[places] = values
        return matrix


def without_phase(name: str) -> str:
    """With phases, each stream and node is several, named like "W1.gas"."""
    return name.rpartition(".")[0]


class DeadEnd(NamedTuple):
    stream: int
    node: str
    lacks: str  # "out" or "in"


def find_dead_end(streams: Sequence[Stream], two_way: Iterable[int] = ()) -> DeadEnd | None:
    """A node that flow can enter but never leave, or leave but never enter.

    With the outside as one more node, a stream can carry flow only if it lies on a loop.
    """
    numbers = {"": 0}
    ends = np.array([[numbers.setdefault(end, len(numbers)) for end in s[1:]] for s in streams])
    links = np.concatenate([ends, ends[list(two_way), ::-1]])
    graph = scipy.sparse.coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(numbers),) * 2)
    _, parts = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    sources, targets = parts[ends].T
    stranded = np.flatnonzero(sources != targets).tolist()
    left, entered = {parts[0], *sources[stranded]}, {parts[0], *targets[stranded]}
    for index in stranded:
        if targets[index] not in left:
            return DeadEnd(index, streams[index].target, "out")
    for index in stranded:
        if sources[index] not in entered:
            return DeadEnd(index, streams[index].source, "in")
    return None
