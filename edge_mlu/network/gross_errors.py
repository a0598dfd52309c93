"""Tests for a meter that is wrong, or a node that leaks.

A bias d on stream j moves the residuals r by d b, where b is column j of the whitened checks.
Its estimate is b'r / b'b, and b'r / |b| is standard normal without it: the maximum-power test
(Tamhane 1982). A leak has a column of its own, and is tested alike. Candidates whose columns are
parallel fit any data equally well, so they count as one test and are reported together.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.linear import Reconciliation, column_squares
from edge_mlu.network.model import Array, Matrix

CONFIDENCE = 0.95
# A fit whose chi-square is this near the best one has substantial support, in Akaike's terms.
_AS_GOOD = 2.0
_PARALLEL = 1e-9


class GlobalTest(NamedTuple):
    statistic: float  # NaN, as `critical` is, with no degree of freedom
    critical: float
    degrees_of_freedom: int

    @property
    def passed(self) -> bool | None:
        return self.statistic <= self.critical if self.degrees_of_freedom else None


class Leak(NamedTuple):
    node: str
    flow: float
    sigma: float

    @property
    def statistic(self) -> float:
        return self.flow / self.sigma


@dataclass(frozen=True, slots=True)
class MeasurementTest:
    """Arrays have an entry for each stream, which is NaN unless the stream is redundant."""

    biases: Array  # how high the meter reads, if it is the one at fault
    bias_sigmas: Array
    critical: float
    suspects: list[list[int]]  # the significant groups, likeliest first
    leaks: list[Leak]  # those that fit as well as the likeliest suspect, or better
    losses: dict[str, Leak]  # at every node that can be tested

    @property
    def statistics(self) -> Array:
        return self.biases / self.bias_sigmas

    @property
    def rivals(self) -> list[int]:
        """Meters that fit almost as well as the likeliest cause, though more data could tell."""
        sizes = abs(self.statistics)
        if self.leak_leads:
            best, others = self.leaks[0].statistic, self.suspects
        else:
            best, others = np.nanmax(sizes, initial=0.0), self.suspects[1:]
        return [at for group in others for at in group if sizes[at] ** 2 >= best**2 - _AS_GOOD]

    @property
    def leak_leads(self) -> bool:
        """Whether a leak fits better than any meter does."""
        best = abs(self.statistics[self.suspects[0][0]]) if self.suspects else 0.0
        return bool(self.leaks and self.leaks[0].statistic > best * (1 + 1e-6))


@dataclass(frozen=True, slots=True)
class NodalTest:
    """Nodes that an unmeasured stream joins are tested as one."""

    balances: list[list[str]]
    imbalances: Array  # in less out
    sigmas: Array
    critical: float

    @property
    def statistics(self) -> Array:
        return self.imbalances / self.sigmas


def critical_value(tests: int, confidence: float = CONFIDENCE) -> float:
    """The limit that all of so many standard normal statistics keep within (Šidák)."""
    return -float(ndtri(-math.expm1(math.log(confidence) / tests) / 2)) if tests else math.nan


def global_test(result: Reconciliation, confidence: float = CONFIDENCE) -> GlobalTest:
    if not (freedom := result.degrees_of_freedom):
        return GlobalTest(math.nan, math.nan, 0)
    return GlobalTest(result.chi_square, float(chdtri(freedom, 1 - confidence)), freedom)


def nodal_test(result: Reconciliation, confidence: float = CONFIDENCE) -> NodalTest:
    checks, names = result.structure.checks, list(result.network.balances)
    sigmas = np.sqrt(np.maximum(((checks @ result.covariance) * checks).sum(axis=1), 0.0))
    members: list[list[str]] = [[] for _ in sigmas]
    rows, columns = result.structure.merged.nonzero()
    for row, column in sorted(zip(rows.tolist(), columns.tolist(), strict=True)):
        members[row].append(names[column])
    tested = np.flatnonzero(sigmas)
    return NodalTest(
        [members[row] for row in tested],
        result.imbalances[tested],
        sigmas[tested],
        critical_value(len(tested), confidence),
    )


def z_test(result: Reconciliation, confidence: float = CONFIDENCE) -> tuple[Array, float]:
    """Drysdale's Z, the adjustment over the meter's 95 % uncertainty, and its limit.

    Times 1.96 it is Badings's equation 31. It is weak, as an adjustment scatters less than a
    reading does, and it leans on whichever meter is least certain.
    """
    readings = result.measurements
    tested = result.structure.redundant & (readings.sigmas > 0)
    widths = COVERAGE_FACTOR * np.where(tested, readings.sigmas, np.nan)
    critical = critical_value(int(tested.sum()), confidence) / COVERAGE_FACTOR
    return (result.flows - readings.flows) / widths, critical


def measurement_test(result: Reconciliation, confidence: float = CONFIDENCE) -> MeasurementTest:
    structure, network = result.structure, result.network
    checks = structure.checks[structure.independent]
    leak_checks = structure.merged[structure.independent] @ structure.leaks
    biases, sigmas = _estimates(result.whitened, result.residuals)
    losses, loss_sigmas = _estimates(result.whitener @ leak_checks, result.residuals)
    meters, nodes = np.flatnonzero(~np.isnan(biases)), np.flatnonzero(~np.isnan(losses))
    groups = _parallel_groups(checks[:, meters], leak_checks[:, nodes])
    critical = critical_value(int(groups.max(initial=-1)) + 1, confidence)
    sizes = abs(biases / sigmas)
    found: dict[int, list[int]] = {}
    for at in np.flatnonzero(sizes[meters] > critical).tolist():
        found.setdefault(groups[at], []).append(int(meters[at]))
    suspects = sorted(found.values(), key=lambda group: -sizes[group[0]])
    names = list(network.nodes)
    sized = zip(nodes.tolist(), losses[nodes].tolist(), loss_sigmas[nodes].tolist(), strict=True)
    by_node = {names[at]: Leak(names[at], flow, sigma) for at, flow, sigma in sized}
    leaks = [leak for leak in by_node.values() if leak.statistic > critical]  # a gain is no leak
    leaks.sort(key=lambda leak: -round(leak.statistic, 6))
    best = max([sizes[g[0]] for g in suspects[:1]] + [x.statistic for x in leaks[:1]], default=0)
    leaks = [leak for leak in leaks if leak.statistic**2 >= best**2 - _AS_GOOD]
    return MeasurementTest(biases, sigmas, critical, suspects, leaks, by_node)


def _estimates(columns: Matrix, residuals: Array) -> tuple[Array, Array]:
    squares = column_squares(columns)
    squares = np.where(squares > 0, squares, np.nan)
    return (columns.T @ residuals) / squares, squares**-0.5


def _parallel_groups(*matrices: Matrix) -> NDArray[np.intp]:
    """A number for each column, equal where columns are parallel.

    Columns are compared by their shadows on a few fixed random directions, which a sort can do.
    """
    directions = np.random.default_rng(0).standard_normal((matrices[0].shape[0], 3))
    shadows = np.concatenate([matrix.T @ directions for matrix in matrices])
    shadows /= np.copysign(np.linalg.norm(shadows, axis=1), shadows[:, 0])[:, None]
    order = np.argsort(shadows[:, 1])
    steps = abs(np.diff(shadows[order], axis=0, prepend=np.inf)).max(axis=1) > _PARALLEL
    groups = np.empty(len(order), dtype=np.intp)
    groups[order] = np.cumsum(steps) - 1
    return groups
