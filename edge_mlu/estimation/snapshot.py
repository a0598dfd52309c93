"""Snapshot MLU (Wilson, Stockton and Steven 2019): one scan, reconciled on its own.

The measured variables are the DPs and the three flow factors, each as a multiple of its
starting value, and the unmeasured one is the flow. The constraints say that every DP gives that
flow, and that the DPs add up. The sum is written in the factors, which is the same thing
once the flows agree, and still holds when a DP is missing. Density scales every flow alike, so
it is never adjusted; the caller adds its uncertainty.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge_mlu.estimation.coefficients import CoefficientPrior, Triple
from edge_mlu.estimation.solver import Array, solve

# Each step is about a hundredth of the one before, so this leaves an error under 1 ppm.
_TOLERANCE = 1e-4


def reconcile_snapshot(
    dps: Sequence[float],
    sigmas: Sequence[float],
    used: Sequence[int],
    factors: Triple,
    prior: CoefficientPrior,
) -> tuple[float, float]:
    """The flow over sqrt(2 rho), and its relative variance. The DPs in `used` are positive."""
    count = len(used)
    flows = [factors[channel] * math.sqrt(dps[channel]) for channel in used]
    unit = flows[0]
    rows = count + prior.redundant
    recovery_ratio, loss_ratio = (factors[0] / factors[1]) ** 2, (factors[0] / factors[2]) ** 2
    covariance = np.zeros((3 + count, 3 + count))
    covariance[:3, :3] = prior.covariance
    for column, channel in enumerate(used, 3):
        covariance[column, column] = (sigmas[channel] / dps[channel]) ** 2 + 1e-16
    residual, by_measured = np.empty(rows), np.zeros((rows, 3 + count))
    by_flow = np.zeros((rows, 1))
    by_flow[:count] = -1.0

    def constraints(measured: Array, unmeasured: Array) -> tuple[Array, Array, Array]:
        x, flow = measured.tolist(), unmeasured.item()
        for row, channel in enumerate(used):
            per_factor = flows[row] / unit * math.sqrt(x[3 + row])
            residual[row] = per_factor * x[channel] - flow
            by_measured[row, channel] = per_factor
            by_measured[row, 3 + row] = 0.5 * per_factor * x[channel] / x[3 + row]
        if prior.redundant:
            terms = 1 / x[0] ** 2, -recovery_ratio / x[1] ** 2, -loss_ratio / x[2] ** 2
            residual[count] = sum(terms)
            for channel, term in enumerate(terms):
                by_measured[count, channel] = -2 * term / x[channel]
        return residual, by_measured, by_flow

    solution = solve(np.ones(3 + count), covariance, constraints, np.ones(1), _TOLERANCE)
    flow = solution.unmeasured.item()
    return flow * unit, max(solution.unmeasured_covariance.item(), 0.0) / flow**2
