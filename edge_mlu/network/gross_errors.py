"""Tests for a meter that is wrong, or a node that leaks.

A bias d on stream j moves the residuals r by d b, where b is column j of the whitened checks.
Its estimate is b'r / b'b, and b'r / |b| is standard normal without it: the maximum-power test
(Tamhane 1982). A leak has a column of its own, and is tested alike. Candidates whose columns are
parallel fit any data equally well, so they count as one test and are reported together.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.matrices import column_squares, row_variances, weighted_rows
from edge_mlu.network.model import Array, Matrix
from edge_mlu.network.pivoting import Row
from edge_mlu.network.structure import Structure
from edge_mlu.network.whitening import whitener

CONFIDENCE = 0.95
# A fit whose chi-square is this near the best one has substantial support, in Akaike's terms.
_AS_GOOD = 2.0
_PARALLEL = 1e-9
_SETTLED_SIGMA = 0.02
_MOST_REWEIGHTINGS = 4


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
    losses: Array  # the leak at each node, if that is the fault
    loss_sigmas: Array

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

    imbalances: Array  # in less out
    sigmas: Array
    critical: float
    _names: list[str]
    _merged: list[Row]

    @property
    def balances(self) -> list[list[str]]:
        """Those that each test adds up."""
        return [[self._names[at] for at in sorted(added)] for added in self._merged]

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
    sigmas = np.sqrt(row_variances(checks, result.covariance))
    tested = np.flatnonzero(sigmas)
    return NodalTest(
        result.imbalances[tested],
        sigmas[tested],
        critical_value(len(tested), confidence),
        names,
        [result.structure.merged[row] for row in tested.tolist()],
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
    structure = result.structure
    biases, sigmas = _estimates(result.whitened, result.residuals)
    losses, loss_sigmas = _estimates(result.whitener @ structure.leaks, result.residuals)
    meters = np.flatnonzero(~np.isnan(biases))
    statistics = np.append(biases / sigmas, losses / loss_sigmas)
    groups = _parallel_groups(structure, np.flatnonzero(~np.isnan(statistics)))
    critical = critical_value(int(groups.max(initial=-1)) + 1, confidence)
    if (abs(statistics) > critical).any():
        factor, whitened, residuals = _reweighted(result)
        biases, sigmas = _estimates(whitened, residuals)
        losses, loss_sigmas = _estimates(factor @ structure.leaks, residuals)
    sizes = abs(biases / sigmas)
    found: dict[int, list[int]] = {}
    for at in np.flatnonzero(sizes[meters] > critical).tolist():
        found.setdefault(groups[at], []).append(int(meters[at]))
    suspects = sorted(found.values(), key=lambda group: -sizes[group[0]])
    names = list(result.network.nodes)
    leaks = [
        Leak(names[at], float(losses[at]), float(loss_sigmas[at]))
        for at in np.flatnonzero(losses / loss_sigmas > critical)  # a gain is no leak
    ]
    leaks.sort(key=lambda leak: -round(leak.statistic, 6))
    best = max([sizes[g[0]] for g in suspects[:1]] + [x.statistic for x in leaks[:1]], default=0)
    leaks = [leak for leak in leaks if leak.statistic**2 >= best**2 - _AS_GOOD]
    return MeasurementTest(biases, sigmas, critical, suspects, leaks, losses, loss_sigmas)


def _reweighted(result: Reconciliation) -> tuple[Matrix, Matrix, Array]:
    """W, B and r, with a percentage taken of the reconciled flow where that is the larger.

    A meter that reads low by chance is given too small a sigma by its own reading. With poor
    meters, that alone would raise far more false alarms than the confidence allows.
    """
    readings, structure = result.measurements, result.structure
    factor, whitened, residuals = result.whitener, result.whitened, result.residuals
    if readings.proportional is None:
        return factor, whitened, residuals
    grows = (readings.proportional > 0) & readings.measured & (readings.flows != 0)
    checks, covariance, growth = structure.basis, result.covariance, np.ones(len(grows))
    for _ in range(_MOST_REWEIGHTINGS):
        falls, wanted = covariance @ weighted_rows(residuals, whitened), np.ones(len(grows))
        rises = np.maximum(-falls[grows] / readings.flows[grows], 0.0)
        wanted[grows] += readings.proportional[grows] * rises
        if (wanted < growth * (1 + _SETTLED_SIGMA)).all():
            break
        growth = wanted
        widened = replace(readings, sigmas=readings.sigmas * growth)
        covariance = widened.covariance(dense=structure.dense)
        factor = whitener(checks @ covariance @ checks.T)
        whitened, residuals = factor @ checks, factor @ result.imbalances[structure.independent]
    return factor, whitened, residuals


def _estimates(columns: Matrix, residuals: Array) -> tuple[Array, Array]:
    squares = column_squares(columns)
    squares = np.where(squares > 0, squares, np.nan)
    return weighted_rows(residuals, columns) / squares, squares**-0.5


def _parallel_groups(structure: Structure, candidates: NDArray[np.intp]) -> NDArray[np.intp]:
    """A number for each candidate among the streams and nodes, equal where they are parallel.

    Columns are compared by their shadows on a few fixed random directions, which a sort can do.
    """
    directions = np.random.default_rng(0).standard_normal((len(structure.independent), 3))
    shadows = np.concatenate([m.T @ directions for m in (structure.basis, structure.leaks)])
    shadows = shadows[candidates]
    shadows /= np.copysign(np.linalg.norm(shadows, axis=1), shadows[:, 0])[:, None]
    order = np.argsort(shadows[:, 1])
    steps = abs(np.diff(shadows[order], axis=0, prepend=np.inf)).max(axis=1) > _PARALLEL
    groups = np.empty(len(order), dtype=np.intp)
    groups[order] = np.cumsum(steps) - 1
    return groups
