"""Snapshot MLU (Wilson, Stockton and Steven 2019): one scan, reconciled on its own.

The measured variables are the DPs and the three flow factors, each as a multiple of its stated
value, and the unmeasured one is the flow. The constraints say that every DP gives that flow, and
that the DPs add up. The sum is written in the factors, which is the same thing once the flows
agree, and still holds when a DP is missing. Density scales every flow alike, so it is never
adjusted; the caller adds its uncertainty.

This is the iteration of `solver.solve` with its linear step written out for these constraints,
which is three times as fast. The tests hold the two to the same answer.
"""

from collections.abc import Sequence
from math import hypot, sqrt

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior, Triple
from edge_mlu.meters.dp.fit import Channels, fit

# Each step is about a hundredth of the one before, so this leaves an error of a few ppm at most.
_TOLERANCE = 3e-5
_MOST_STEPS = 50


def reconcile_snapshot(
    dps: Sequence[float],
    variances: Sequence[float],
    used: Channels,
    factors: Triple,
    prior: CoefficientPrior,
) -> tuple[float, float]:
    """The flow over sqrt(2 rho), and its relative variance. The DPs in `used` are positive.

    Below, 0, 1 and 2 are the DPs; x multiplies a factor and p a DP; a and b are a flow's
    derivatives by them; v is the factors' covariance and s the DPs' relative variance.
    """
    stated, relative = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
    for channel in used:
        dp = dps[channel]
        stated[channel] = factors[channel] * sqrt(dp)
        relative[channel] = variances[channel] / (dp * dp) + 1e-14
    (m0, m1, m2), (s0, s1, s2) = stated, relative
    if len(used) == 3 and not prior.redundant:
        # In relative errors, or one that is common to unequal flows would seem to show.
        (v00, v01, v02), (_, v11, v12), (_, _, v22) = prior.covariance
        v00, v11, v22 = v00 + s0 / 4.0, v11 + s1 / 4.0, v22 + s2 / 4.0
        found = fit(stated, ((v00, v01, v02), (v01, v11, v12), (v02, v12, v22)), used)
        flow, variance = found.value, found.variance
        moved = hypot(m0 - flow, m1 - flow, m2 - flow) / m0
        if moved * moved + variance * found.chi_square / (m0 * m0) < tuning.ONE_STEP * sqrt(
            variance
        ):
            return flow, variance
    x0 = x1 = x2 = p0 = p1 = p2 = 1.0
    flow = 0.0
    for _ in range(_MOST_STEPS):
        (v00, v01, v02), (_, v11, v12), (_, _, v22) = prior.covariance
        c0 = c1 = c2 = 1.0
        if prior.redundant:  # first impose the sum, which moves the factors' centre c
            recovery_ratio = (factors[0] / factors[1]) ** 2
            loss_ratio = (factors[0] / factors[2]) ** 2
            t0, t1, t2 = 1 / (x0 * x0), -recovery_ratio / (x1 * x1), -loss_ratio / (x2 * x2)
            h0, h1, h2 = t0 / x0, t1 / x1, t2 / x2
            miss = 1.5 * (t0 + t1 + t2) - h0 - h1 - h2
            g0, g1 = v00 * h0 + v01 * h1 + v02 * h2, v01 * h0 + v11 * h1 + v12 * h2
            g2 = v02 * h0 + v12 * h1 + v22 * h2
            total = g0 * h0 + g1 * h1 + g2 * h2
            k0, k1, k2 = g0 / total, g1 / total, g2 / total
            c0, c1, c2 = 1 + k0 * miss, 1 + k1 * miss, 1 + k2 * miss
            v00, v01, v02 = v00 - k0 * g0, v01 - k0 * g1, v02 - k0 * g2
            v11, v12, v22 = v11 - k1 * g1, v12 - k1 * g2, v22 - k2 * g2
        a0, a1, a2 = m0 * sqrt(p0), m1 * sqrt(p1), m2 * sqrt(p2)
        b0, b1, b2 = 0.5 * a0 * x0 / p0, 0.5 * a1 * x1 / p1, 0.5 * a2 * x2 / p2
        flows = a0 * c0 + b0 * (1.0 - p0), a1 * c1 + b1 * (1.0 - p1), a2 * c2 + b2 * (1.0 - p2)
        c01, c02, c12 = a0 * a1 * v01, a0 * a2 * v02, a1 * a2 * v12
        covariance = (
            (a0 * a0 * v00 + b0 * b0 * s0, c01, c02),
            (c01, a1 * a1 * v11 + b1 * b1 * s1, c12),
            (c02, c12, a2 * a2 * v22 + b2 * b2 * s2),
        )
        before = flow
        found = fit(flows, covariance, used)
        flow, (r0, r1, r2) = found.value, found.pulls
        if abs(flow - before) < _TOLERANCE * flow:
            return flow, found.variance / (flow * flow)
        p0, p1, p2 = 1.0 - s0 * b0 * r0, 1.0 - s1 * b1 * r1, 1.0 - s2 * b2 * r2
        r0, r1, r2 = a0 * r0, a1 * r1, a2 * r2
        x0 = c0 - v00 * r0 - v01 * r1 - v02 * r2
        x1 = c1 - v01 * r0 - v11 * r1 - v12 * r2
        x2 = c2 - v02 * r0 - v12 * r1 - v22 * r2
        if p0 <= 0.0 or p1 <= 0.0 or p2 <= 0.0 or x0 <= 0.0 or x1 <= 0.0 or x2 <= 0.0:
            break
    raise NoSolutionError("the DPs are too far apart for any flow to fit them")
