"""One reconciliation with its tests, gathered for whatever shows it."""

from dataclasses import dataclass
from typing import NamedTuple

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.gross_errors import (
    GlobalTest,
    Leak,
    NodalTest,
)
from edge_mlu.network.model import without_phase
from edge_mlu.network.principal_components import PrincipalComponents
from edge_mlu.network.serial_elimination import Elimination
from edge_mlu.network.structure import StreamClass
from edge_mlu.studies.networks.problem import Problem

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

    @property
    def sigma(self) -> float:
        return self.uncertainty / COVERAGE_FACTOR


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
    stopped: list[int]  # the flows that would have gone below zero

    @property
    def likeliest(self) -> list[int]:
        """The variables that were removed, or else those that fit best."""
        if self.eliminated:
            return [at for group in self.suspects for at in group]
        return [] if self.found.last_test.leak_leads or not self.suspects else self.suspects[0]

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
