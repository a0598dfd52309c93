"""One reconciliation with its tests, gathered for whatever shows it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge_mlu.inputs.networks.problem import Problem
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.gross_errors import (
    GlobalTest,
    Leak,
    NodalTest,
    global_test,
    nodal_test,
    z_test,
)
from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.model import without_phase
from edge_mlu.network.principal_components import PrincipalComponents, principal_components
from edge_mlu.network.serial_elimination import MOST_REMOVALS, Elimination, eliminate
from edge_mlu.network.structure import StreamClass

_ROUNDING = 1e-9  # of the largest flow


class Variable(NamedTuple):
    """A flow or a fraction. Uncertainties are absolute, at 95 %; NaN is unknown."""

    name: str
    measured: float
    measured_uncertainty: float
    reconciled: float
    uncertainty: float
    kind: StreamClass
    z: float
    measurement_test: float
    bias: float  # only for a suspect
    bias_uncertainty: float
    removed: bool


@dataclass(frozen=True, slots=True)
class Study:
    problem: Problem
    confidence: float
    eliminated: bool
    found: Elimination
    variables: list[Variable]  # the flows, then any fractions
    suspects: list[list[int]]
    leaks: list[Leak]
    global_test: GlobalTest
    nodal_test: NodalTest
    z_critical: float
    components: PrincipalComponents | None

    @property
    def flows(self) -> list[Variable]:
        return self.variables[: len(self.problem.read.network.streams)]

    @property
    def fractions(self) -> dict[str, dict[str, Variable]]:
        """By analysis and component."""
        if (analyses := self.problem.analyses) is None:
            return {}
        rest = iter(self.variables[len(self.flows) :])
        return {name: {c: next(rest) for c in analyses.components} for name in analyses.names}

    @property
    def negative(self) -> list[Variable]:
        """Those that reconciliation took below zero."""
        largest = max((abs(v.reconciled) for v in self.flows if v.reconciled > 0), default=0.0)
        return [
            variable
            for at, variable in enumerate(self.variables)
            if variable.reconciled
            < -_ROUNDING * (largest if at < len(self.problem.read.network.streams) else 1)
        ]

    @property
    def transfers(self) -> dict[str, dict[str, float]]:
        """After a flash: for each inflow, the share of it that leaves its node as each phase."""
        if not self.problem.phases:
            return {}
        shares: dict[str, dict[str, float]] = {}
        streams = self.found.last.network.streams
        for balance, weights in self.found.last.network.balances.items():
            for at, weight in weights.items():
                if without_phase(streams[at].target) == without_phase(balance):
                    shares.setdefault(streams[at].name, {})[balance.rpartition(".")[2]] = weight
        return {v.name: shares[v.name] for v in self.flows if v.name in shares}


def study(problem: Problem, confidence: float, remove: bool, with_components: bool) -> Study:
    found = eliminate(problem.solve, confidence, MOST_REMOVALS if remove else 0)
    first, last, test = found.first, found.last, found.last_test
    if remove:
        suspects = [[bias.stream for bias in r.meters] for r in found.removals if r.meters]
        biases = {bias.stream: bias[1:] for each in found.removals for bias in each.meters}
        leaks = list({leak.node: leak for r in found.removals for leak in r.leaks}.values())
    else:
        suspects, leaks = test.suspects, test.leaks
        biases = {at: (test.biases[at], test.bias_sigmas[at]) for g in suspects for at in g}
    z, z_critical = z_test(last, confidence)
    readings, kinds, statistics = first.measurements, last.structure.classes, test.statistics
    variables = []
    for at, name in enumerate(first.network.names):
        bias, bias_sigma = biases.get(at, (math.nan, math.nan))
        if remove and at in biases and not (readings.correlations or math.isnan(last.flows[at])):
            # The test's estimate may be of other weights; this one agrees with the flows shown.
            bias = readings.flows[at] - last.flows[at]
            bias_sigma = math.hypot(readings.sigmas[at], last.sigmas[at])
        variables.append(
            Variable(
                name,
                float(readings.flows[at]),
                COVERAGE_FACTOR * float(readings.sigmas[at]),
                float(last.flows[at]),
                COVERAGE_FACTOR * float(last.sigmas[at]),
                kinds[at],
                float(z[at]),
                float(statistics[at]),
                float(bias),
                COVERAGE_FACTOR * float(bias_sigma),
                removed=remove and at in biases,
            )
        )
    return Study(
        problem,
        confidence,
        remove,
        found,
        variables,
        suspects,
        leaks,
        global_test(last, confidence),
        nodal_test(last, confidence),
        z_critical,
        _components(problem, last, confidence) if with_components else None,
    )


def _components(problem: Problem, result: Reconciliation, confidence: float) -> PrincipalComponents:
    scales = np.ones(len(result.flows))
    if problem.analyses:
        known = problem.analyses.flow_scales(result.flows[: len(problem.read.network.streams)])
        scales[: len(known)] = known
    return principal_components(result, confidence, scales)
