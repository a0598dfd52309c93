"""From a DP meter's weighed readings to its flows and its reconciled values."""

import math

from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings, blend
from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.meters.dp.model import Nominal
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.snapshot import reconcile_snapshot
from edge_mlu.meters.dp.transmitters import Dps, stated_variance
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.run import transmitter_errors


def kalman(weighed: Weighed, nominal: Nominal, motion: Motion) -> Estimate:
    dp, variance, _, weights, _ = weighed.fit
    (a, b, c), noises = weights, weighed.noise
    noise = a * a * noises[0] + b * b * noises[1] + c * c * noises[2]
    lag = motion.lag_variance(weights, weighed.dps.errors, weighed.outlook.lags, noise, dp)
    to_flow = 0.25 / (dp * dp)
    flow = nominal.scale * nominal.root_at(dp) * math.sqrt(dp)
    own = abs(variance - noise) * to_flow
    return Estimate(flow, own, noise * to_flow, nominal.errors, lag * to_flow)


def traditional(
    flow: float, weighed: Weighed, nominal: Nominal, prior: CoefficientPrior, motion: Motion
) -> Estimate:
    dps, noise = weighed.dps, weighed.noise[0]
    dp, errors = dps.readings[0], dps.errors[0]
    lag = motion.lag_variance((1.0, 0.0, 0.0), dps.errors, weighed.outlook.lags, noise, dp)
    persistent, to_flow = errors.persistent.at(dp) ** 2 + errors.zero**2, 0.25 / (dp * dp)
    own = prior.covariance[0][0] + persistent * to_flow
    return Estimate(flow, own, noise * to_flow, nominal.errors, lag * to_flow)


def snapshot(
    weighed: Weighed, used: Channels, nominal: Nominal, prior: CoefficientPrior
) -> Estimate | None:
    readings = weighed.dps.readings
    variances = list(map(stated_variance, weighed.dps.errors, readings))
    try:
        flow, variance = reconcile_snapshot(readings, variances, used, nominal.factors, prior)
    except NoSolutionError:
        return None
    return Estimate(flow * nominal.root_at(weighed.fit.value), variance, 0.0, nominal.errors)


def snapshot_errors(
    meter: str,
    names: list[str],
    dps: Dps,
    used: Channels,
    nominal: Nominal,
    prior: CoefficientPrior,
) -> Loadings:
    """The snapshot's errors by source. `names` are the transmitters'."""
    channels = []
    for channel in used:
        slope = ratio_direction(prior.loss_ratio)[channel]
        body = (prior.loadings[0] - slope / 2 * prior.loadings[1]).tolist()
        loadings = {ErrorSource(s, meter): x for s, x in zip(prior.sources, body, strict=True)}
        label = names[dps.selection[channel] or 0]
        loadings |= transmitter_errors(
            label, meter, dps.errors[channel], dps.readings[channel], 0.5
        )
        channels.append(loadings | nominal.errors)
    return blend(channels)


def fill_reconciled(
    result: MeterResult, weighed: Weighed, nominal: Nominal, with_ratio: bool
) -> None:
    """Diameters and expansibility stay as stated: the coefficients carry every adjustment."""
    geometry, best = nominal.geometry, weighed.fit.value
    scale_error, ratio_error = weighed.outlook.body_errors(best, weighed.fit.pulls)
    dp = result.dp_reconciled = best / (1 + scale_error) ** 2
    result.reynolds_number = nominal.point.reynolds
    result.expansibility = nominal.expansibility_at(best)
    scale = nominal.scale * (1 + scale_error) / nominal.point.expansibility
    result.discharge_coefficient_reconciled = scale / geometry.throat
    loss_ratio = nominal.shares[2] * (1 + ratio_error)
    if with_ratio and 0 < loss_ratio < 1:
        scale *= result.expansibility
        result.loss_ratio_reconciled = loss_ratio
        result.dp_recovered_reconciled, result.dp_loss_reconciled = (
            dp * (1 - loss_ratio),
            dp * loss_ratio,
        )
        result.recovery_coefficient_reconciled = scale / geometry.throat / math.sqrt(1 - loss_ratio)
        result.loss_coefficient_reconciled = scale / geometry.area / math.sqrt(loss_ratio)
