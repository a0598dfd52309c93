"""Weighted least squares under linear balances.

With readings y of covariance V, and checks G y that would be zero without error, take W such
that B = W G has B V B' = I. Then

    r = B y                    independent standard normal residuals; r'r is chi-square
    x = T (y - V B' r)         the reconciled flows, where T completes the unmeasured ones
    cov x = T (V - V B' B V) T'

B is sparse, so the diagonal of each covariance is a sum of squares down its columns.
"""

from dataclasses import dataclass

import numpy as np

from edge_mlu.network.matrices import column_squares, row_variances, weighted_rows
from edge_mlu.network.model import Array, Matrix, Measurements, Network
from edge_mlu.network.structure import Structure, analyse
from edge_mlu.network.whitening import whitener

_CANCELLED = 1e-6  # a variance that falls by more than this has lost digits
_STREAMS_AT_ONCE = 200


@dataclass(frozen=True, slots=True)
class Reconciliation:
    network: Network
    measurements: Measurements
    structure: Structure
    flows: Array  # NaN where a stream is unobservable
    sigmas: Array
    covariance: Matrix  # V
    whitener: Matrix  # W
    whitened: Matrix  # B
    imbalances: Array  # of each check, before reconciliation
    residuals: Array  # r

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.residuals)

    @property
    def chi_square(self) -> float:
        return float(self.residuals @ self.residuals)

    def respond(self, errors: Array) -> Array:
        """How the flows move, for each column of errors in the readings: T (I - V B' B)."""
        adjusted = errors - self.covariance @ (self.whitened.T @ (self.whitened @ errors))
        return np.asarray(self.structure.completion @ adjusted)


def reconcile(
    network: Network, measurements: Measurements, about: Array | None = None
) -> Reconciliation:
    """`about` is a point that meets the balances, when they were linearised there.

    Raises NoSolutionError if uncertainties differ by more than floating point can carry.
    """
    measured = measurements.measured
    structure = analyse(network, measured, measurements.sigmas == 0)
    covariance = measurements.covariance(dense=structure.dense)
    origin = np.zeros(len(measured)) if about is None else about
    readings = np.where(measured, measurements.flows - origin, 0.0)
    checks = structure.basis
    factor = whitener(checks @ covariance @ checks.T)
    whitened = factor @ checks
    imbalances = structure.checks @ readings
    residuals = factor @ imbalances[structure.independent]
    adjusted = readings - covariance @ weighted_rows(residuals, whitened)
    flows = origin + structure.completion @ adjusted
    sigmas = np.sqrt(_variances(structure.completion, covariance, whitened))
    flows[structure.unobservable] = sigmas[structure.unobservable] = np.nan
    return Reconciliation(
        network,
        measurements,
        structure,
        flows,
        sigmas,
        covariance,
        factor,
        whitened,
        imbalances,
        residuals,
    )


def _variances(completion: Matrix, covariance: Matrix, whitened: Matrix) -> Array:
    spread, before = completion @ covariance, row_variances(completion, covariance)
    variances = before - column_squares(whitened @ spread.T)
    # A poor meter among good ones: propagate each reading's error rather than subtract.
    doubtful = np.flatnonzero(variances < _CANCELLED * before)
    for start in range(0, len(doubtful), _STREAMS_AT_ONCE):
        streams = doubtful[start : start + _STREAMS_AT_ONCE]
        gains = completion[streams] - spread[streams] @ whitened.T @ whitened
        variances[streams] = row_variances(gains, covariance)
    return np.maximum(variances, 0.0)
