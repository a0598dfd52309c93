"""Flows and compositions reconciled together (Drysdale 2011, section 6.1).

With F the mass flows and w the mass fractions, each node and component obeys sum(± F w) = 0, and
each analysis sums to one. Mole fractions x are adjusted as they were measured, and enter as
w = x M / sum(x M). The products are solved as they stand: turning them into component flows
would count one meter's error as new in each component.

The variables are the flows, then each analysis's fractions, then any leaks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_mlu.estimation.solver import solve
from edge_mlu.network.linear import Reconciliation, reconcile
from edge_mlu.network.model import Array, Mask, Measurements, Network, Stream
from edge_mlu.network.structure import analyse

MOST_VARIABLES = 1500  # the iteration is dense
_MOST_STEPS = 200


@dataclass(frozen=True, slots=True)
class Analyses:
    """A row for each chromatograph or sample, and a column for each component."""

    names: list[str]
    components: list[str]
    fractions: Array  # NaN where unmeasured
    sigmas: Array  # 0 where exact, as for a component that is absent
    proportional: Mask  # where the sigma is a percentage of the fraction
    of_stream: list[int]  # each stream's row
    molar_masses: Array | None  # None for mass fractions

    def flow_scales(self, flows: Array) -> Array:
        """For each variable, the flow that one unit of it stands for."""
        served = np.bincount(self.of_stream, np.nan_to_num(abs(flows)))
        served[served == 0] = served.mean()
        return np.append(np.ones(len(flows)), np.repeat(served, len(self.components)))


class ComponentBalances:
    def __init__(self, network: Network, measurements: Measurements, analyses: Analyses) -> None:
        self._streams, self._analyses = len(network.streams), analyses
        width = len(analyses.components)
        self._masses = np.ones(width) if analyses.molar_masses is None else analyses.molar_masses
        self._measurements = measurements.followed_by(
            analyses.fractions, analyses.sigmas, analyses.proportional
        )
        self._start = self._first_guess(network, measurements)
        self._rows: list[tuple[int, int, float, int]] = []  # first row, stream, sign, analysis
        self._totals: list[tuple[int, int, float]] = []  # row, stream, sign
        names: list[str] = []
        leaks: dict[str, dict[str, float]] = {}
        for node, signs in network.balances.items():
            # Where one analysis serves every stream, all the components say the same.
            if len({analyses.of_stream[at] for at in signs}) == 1:
                self._totals += [(len(names), at, sign) for at, sign in signs.items()]
                leaks[node] = {node: 1.0}
                names.append(node)
                continue
            self._rows += [(len(names), at, s, analyses.of_stream[at]) for at, s in signs.items()]
            rows = [f"{node}.{component}" for component in analyses.components]
            mixture = zip(rows, self._mixture(signs).tolist(), strict=True)
            leaks[node] = {row: share for row, share in mixture if share}
            names += rows
        names += [f"sum of {name}" for name in analyses.names]
        fractions = (Stream(f"{a}.{c}") for a in analyses.names for c in analyses.components)
        self._shape = Network((*network.streams, *fractions), dict.fromkeys(names, {}), leaks)  # noqa: RUF024

    def _first_guess(self, network: Network, measurements: Measurements) -> Array:
        flows = np.where(
            measurements.measured, measurements.flows, reconcile(network, measurements).flows
        )
        flows[np.isnan(flows)] = np.nanmean(abs(measurements.flows))
        fractions = self._analyses.fractions
        known = ~np.isnan(fractions)
        usual = np.nansum(fractions, axis=0) / np.maximum(known.sum(axis=0), 1)
        return np.append(flows, np.where(known, fractions, usual))

    def _mass_fractions(self, point: Array) -> tuple[Array, Array]:
        """For each analysis, w and its derivatives by the fractions as measured."""
        shape = self._analyses.fractions.shape
        fractions = point[self._streams :][: shape[0] * shape[1]].reshape(shape)
        identity = np.eye(shape[1])
        if self._analyses.molar_masses is None:
            return fractions, np.broadcast_to(identity, (shape[0], *identity.shape))
        per_mole = self._masses / (fractions @ self._masses)[:, None]
        shares = fractions * per_mole
        return shares, (identity - shares[:, :, None]) * per_mole[:, None, :]

    def _mixture(self, signs: Mapping[int, float]) -> Array:
        """What a leak at a node would be made of: the blend that enters it."""
        shares = self._mass_fractions(self._start)[0]
        inflows = [at for at, sign in signs.items() if sign > 0] or list(signs)
        weights = abs(self._start[inflows]) if self._start[inflows].any() else None
        analyses = [self._analyses.of_stream[at] for at in inflows]
        return np.asarray(np.average(shares[analyses], axis=0, weights=weights))

    def _evaluate(self, point: Array, leaking: Sequence[str]) -> tuple[Array, Array]:
        """Each balance's value at `point`, and its derivatives."""
        shares, slopes = self._mass_fractions(point)
        count, width = shares.shape
        jacobian = np.zeros((len(self._shape.balances), len(point)))
        for row, stream, sign, analysis in self._rows:
            rows, first = slice(row, row + width), self._streams + analysis * width
            jacobian[rows, stream] = sign * shares[analysis]
            jacobian[rows, first : first + width] += sign * point[stream] * slopes[analysis]
        for row, stream, sign in self._totals:
            jacobian[row, stream] = sign
        for row, weights in enumerate(self._shape.with_leaks(leaking).balances.values()):
            jacobian[row, list(weights)] = list(weights.values())
        fractions = slice(self._streams, self._streams + count * width)
        flows = point.copy()
        flows[fractions] = 0.0
        values = jacobian @ flows
        jacobian[-count:, fractions] = np.repeat(np.eye(count), width, axis=1)
        values[-count:] = point[fractions].reshape(count, width).sum(axis=1) - 1
        return values, jacobian

    def _linearised(self, point: Array, leaking: Sequence[str], readings: Measurements) -> Network:
        jacobian = self._evaluate(point, leaking)[1]
        # An exact fraction is a fact about the process, and no meter to be suspected.
        jacobian[:, self._streams :][:, readings.sigmas[self._streams :] == 0] = 0.0
        balances = {
            name: {at: float(row[at]) for at in np.flatnonzero(row).tolist()}
            for name, row in zip(self._shape.balances, jacobian, strict=True)
        }
        return replace(self._shape.with_leaks(leaking), balances=balances)

    def solve(self, removed: Sequence[int], leaking: Sequence[str]) -> Reconciliation:
        """Raises NoSolutionError if the iteration does not settle."""
        readings = self._measurements.without(removed).padded(len(leaking))
        point = np.append(self._start, np.zeros(len(leaking)))
        measured = np.flatnonzero(readings.measured)
        network = self._linearised(point, leaking, readings)
        structure = analyse(network, readings.measured, readings.sigmas == 0)
        # The iteration needs independent balances, and leaves the unobservable at their guess.
        rows = [*structure.pivots, *(structure.check_balances[n] for n in structure.independent)]
        free = np.array(list(structure.pivots.values()), dtype=int)
        scales = np.full(len(point), abs(self._start[: self._streams]).max() or 1.0)
        scales[self._streams : len(self._start)] = 1.0

        def constraints(x: Array, u: Array) -> tuple[Array, Array, Array]:
            point[measured], point[free] = x * scales[measured], u * scales[free]
            values, jacobian = self._evaluate(point, leaking)
            jacobian = jacobian[rows] * scales
            return values[rows], jacobian[:, measured], jacobian[:, free]

        covariance = readings.covariance(dense=True) / np.outer(scales, scales)
        start = point / scales
        solution = solve(
            start[measured],
            covariance[np.ix_(measured, measured)],
            constraints,
            start[free],
            most_steps=_MOST_STEPS,
        )
        constraints(solution.measured, solution.unmeasured)
        return reconcile(self._linearised(point, leaking, readings), readings, about=point)
