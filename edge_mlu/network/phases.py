"""Gas, oil and water that change phase on their way (Badings 2020, Algorithm 1).

Each node flashes what enters it at the conditions of the streams that leave it. The balance of
phase c is then sum(f y) = the flow of c out, where f is the derivative of that flow by each inflow
(equation 7). Flash and reconciliation take turns until the reconciliation factors stand still.

The paper keeps only the derivatives within a phase, so gas that condenses vanishes. Here those
between phases stay too: an inflow's coefficients sum to one, and true flows balance exactly.
So do those by flows further upstream, which decide what an inflow is made of.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.network.linear import Reconciliation, reconcile
from edge_mlu.network.model import Array, Measurements, Network, Stream, without_phase

PHASES = ("gas", "oil", "water")
MOST_FLOWS = 1000  # the derivatives are dense
_SETTLED = 1e-5  # the paper stops at 0.001, which is money
_MOST_ITERATIONS = 30
_ROUNDING = 1e-10
_TRACE = 1e-6  # of a node's flow: less of a phase needs no way out


class Split(NamedTuple):
    masses: Array  # phases by components
    slopes: Array  # the derivative of each of those by the mass of each component in the feed


Flash = Callable[[Array, float, float], Split]  # of component masses, at a pressure and temperature


class NoWayOutError(ValueError):
    def __init__(self, node: str, phase: str) -> None:
        super().__init__(node, phase)
        self.node, self.phase = node, phase


@dataclass(frozen=True, slots=True)
class Fluids:
    phases: list[int]  # of each stream, as its place in PHASES
    sources: Mapping[int, Array]  # the mass fractions of each stream from the outside
    conditions: Mapping[str, tuple[float, float]]  # Pa and K at each node, named without a phase


class PhaseBalances:
    def __init__(
        self, network: Network, measurements: Measurements, fluids: Fluids, flash: Flash
    ) -> None:
        """Raises graphlib.CycleError where flow recycles."""
        self._network, self._measurements = network, measurements
        self._fluids, self._flash = fluids, flash
        self._whole = Network.of([Stream(*map(without_phase, s)) for s in network.streams])
        self._order = self._whole.upstream_first()
        self._start = np.where(
            measurements.measured, measurements.flows, reconcile(network, measurements).flows
        )
        self.changes: list[float] = []  # at each iteration of the first solve (equation 26)

    @property
    def unknown_streams(self) -> list[int]:
        """Those with no flow to start from. There must be none."""
        return list(np.flatnonzero(np.isnan(self._start)))

    def solve(self, removed: Sequence[int], leaking: Sequence[str]) -> Reconciliation:
        readings = self._measurements.without(removed).padded(len(leaking))
        flows, changes = self._start, []
        scales = np.maximum(abs(flows), _TRACE * abs(flows).max() or 1.0)
        for _ in range(_MOST_ITERATIONS):
            # Always from the readings: reconciled flows would be taken for fresh evidence.
            result = reconcile(self._linearised(flows).with_leaks(leaking), readings)
            reconciled = result.flows[: len(flows)]
            before, flows = flows, np.where(np.isnan(reconciled), flows, reconciled)
            changes.append(float(np.linalg.norm((flows - before) / scales)))
            if changes[-1] < _SETTLED:
                self.changes = self.changes or changes
                return result
        raise NoSolutionError(f"flash and balances did not settle in {_MOST_ITERATIONS} rounds")

    def _linearised(self, flows: Array) -> Network:
        phases, streams = self._fluids.phases, self._network.streams
        flows, identity = np.maximum(flows, 0.0), np.eye(len(flows))
        fractions = dict(self._fluids.sources)
        # How the mass of each component in a stream answers a change in each flow.
        answers = {at: np.outer(fractions[at], identity[at]) for at in fractions}
        balances: dict[str, dict[int, float]] = {}
        for node in self._order:
            signs = self._whole.balances[node]
            inflows = [at for at in signs if signs[at] > 0]
            # Where nothing flows, any blend will do.
            weights = flows[inflows] if flows[inflows].any() else np.ones(len(inflows))
            feed = weights @ np.array([fractions[at] for at in inflows])
            feed_answer = np.sum([answers.pop(at) for at in inflows], axis=0)
            split = self._flash(feed, *self._fluids.conditions[node])
            for phase, masses in enumerate(split.masses):
                leaving = [at for at in signs if signs[at] < 0 and phases[at] == phase]
                if not leaving:
                    if masses.sum() > _TRACE * feed.sum():
                        raise NoWayOutError(node, PHASES[phase])
                    continue
                answer = split.slopes[phase] @ feed_answer
                row = answer.sum(axis=0)
                made_of = masses if masses.any() else feed
                blend = made_of / made_of.sum()
                blend_answer = (answer - np.outer(blend, row)) / made_of.sum()
                for at in leaving:
                    fractions[at] = blend
                    answers[at] = np.outer(blend, identity[at]) + flows[at] * blend_answer
                row[leaving] = -1.0
                balances[streams[leaving[0]].source] = {
                    at: float(row[at]) for at in np.flatnonzero(abs(row) > _ROUNDING).tolist()
                }
        return replace(self._network, balances=balances, nodes={n: {n: 1.0} for n in balances})
