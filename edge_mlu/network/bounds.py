"""Weighted least squares with no flow below zero.

With x the reconciled flows and C their covariance, the nearest balanced flows that are not
negative are x + C m, for multipliers m ≥ 0 on the streams that end at zero. Finding m is a
least-distance problem, solved by non-negative least squares (Lawson and Hanson 1974, chapter 23).
"""

import numpy as np

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.model import Array

_ROUNDING = 1e-10  # of the largest flow
_INFEASIBLE = 1e-12  # the squared residual under which the bounds contradict each other
_STEPS_PER_BOUND = 30  # scipy's default of 3 is too few where streams in series repeat a bound


def nonnegative_flows(result: Reconciliation) -> Array:
    """Unobservable streams, and those that are exact, are not bounded.

    Raises NoSolutionError if exact readings leave no such flows.
    """
    flows, sigmas = result.flows, result.sigmas
    rounding = _ROUNDING * np.nan_to_num(abs(flows)).max()
    movable, watched = sigmas > rounding, np.zeros(len(flows), dtype=bool)
    while (more := (flows < -rounding) & movable & ~watched).any():
        watched |= more
        streams = np.flatnonzero(watched)
        units = np.zeros((len(flows), len(streams)))
        units[streams, np.arange(len(streams))] = 1 / sigmas[streams]
        columns = result.respond(result.covariance @ (result.structure.completion.T @ units))
        correlations = columns[streams] / sigmas[streams, None]
        multipliers = _multipliers(correlations, -result.flows[streams] / sigmas[streams])
        flows = result.flows + columns @ multipliers
    at_zero = np.where(watched, flows < rounding, (flows < 0) & (flows >= -rounding))
    return np.where(at_zero, 0.0, flows)


def widened(sigmas: Array, unbounded: Array, bounded: Array) -> Array:
    """Sigmas whose interval about the bounded flow holds all of that about the unbounded one.

    A flow that was stopped at zero is not thereby known to be zero.
    """
    return sigmas + abs(bounded - unbounded) / COVERAGE_FACTOR


def _multipliers(correlations: Array, shortfalls: Array) -> Array:
    from scipy.optimize import nnls  # slow to load, and seldom needed

    values, vectors = np.linalg.eigh(correlations)
    scale = shortfalls.max()
    matrix = np.vstack([(vectors * np.sqrt(values.clip(0.0))).T, shortfalls / scale])
    target = np.append(np.zeros(len(values)), 1.0)
    weights, residual = nnls(matrix, target, maxiter=_STEPS_PER_BOUND * len(values))
    if residual**2 < _INFEASIBLE:
        raise NoSolutionError("the readings that are held leave a flow below zero")
    return np.asarray(scale * weights / residual**2)
