"""From a DP meter's weighed readings to its flows and its reconciled values."""

import math
from collections.abc import Sequence

from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings, blend
from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.snapshot import reconcile_snapshot
from edge_mlu.meters.dp.transmitters import Dps, stated_variance
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.run import transmitter_errors
from edge_mlu.signals.lag import Damping


def kalman(weighed: Weighed, nominal: Nominal, prior: CoefficientPrior, motion: Motion) -> Estimate:
    dp, variance, weights = weighed.fit.value, weighed.fit.variance, weighed.fit.weights
    (a, b, c), passing = weights, weighed.passing
    noise = a * a * passing[0] + b * b * passing[1] + c * c * passing[2]
    lag = _lag_variance(weighed, weights, noise, motion)
    to_flow = 0.25 / (dp * dp)
    flow = nominal.scale * nominal.root_at(dp) * math.sqrt(dp)
    own = abs(variance - noise) * to_flow
    estimate = Estimate(flow, own, noise * to_flow, nominal.errors, lag * to_flow)
    return _sharing(estimate, prior, prior.shared_in(weights)) if prior.shared else estimate


def traditional(
    flow: float, weighed: Weighed, nominal: Nominal, prior: CoefficientPrior, motion: Motion
) -> Estimate:
    dp, errors, noise = weighed.dps.readings[0], weighed.dps.errors[0], weighed.noise[0]
    lag = _lag_variance(weighed, (1.0, 0.0, 0.0), noise, motion) + weighed.passing[0] - noise
    span = errors.persistent.at(dp)
    persistent = span * span + errors.zero * errors.zero + weighed.coarse[0]
    to_flow = 0.25 / (dp * dp)
    own = prior.covariance[0][0] + persistent * to_flow
    estimate = Estimate(flow, own, noise * to_flow, nominal.errors, lag * to_flow)
    return _sharing(estimate, prior, prior.shared_as_stated) if prior.shared else estimate


def _lag_variance(
    weighed: Weighed, weights: Sequence[float], noise: float, motion: Motion
) -> float:
    """From damping, and from the age of readings that are renewed slowly."""
    variance, dps = 0.0, weighed.dps
    if motion.rate:
        noise += 0.0 if dps.are_plain else max(weighed.coarse)
        variance = motion.lag_variance(weights, dps.sheets, weighed.outlook, noise, weighed.guess)
    if not dps.are_plain and any(weighed.stale):
        variance += sum([abs(w) * s for w, s in zip(weights, weighed.stale, strict=True)]) ** 2
    return variance


def _sharing(estimate: Estimate, prior: CoefficientPrior, loading: float) -> Estimate:
    """Moves the standard's equation from the meter's own errors to those that others may have."""
    assert prior.shared is not None
    if loading * loading > estimate.own:
        loading = min(loading, math.sqrt(estimate.own))
    estimate.own -= loading * loading
    estimate.shared = estimate.shared.copy()
    estimate.shared[prior.shared] = loading
    return estimate


def undo_damping(
    estimate: Estimate, damping: Damping, dps: Dps, weights: Sequence[float], seconds: float
) -> None:
    """Tells a total what to add to this flow."""
    stated, unstated = dps.sheets.damping_of(weights)
    for channel, signal in () if dps.are_plain else enumerate(dps.signals):
        if weights[channel] and signal is not None and signal.refresh > seconds:
            seconds = signal.refresh
    estimate.catch_up, estimate.unseen = damping.undo(estimate.value, seconds, stated, unstated)


def snapshot(
    weighed: Weighed, used: Channels, nominal: Nominal, prior: CoefficientPrior
) -> Estimate | None:
    readings = weighed.dps.readings
    variances = list(map(stated_variance, weighed.dps.errors, readings))
    for channel, coarse in enumerate(weighed.coarse) if not weighed.dps.are_plain else ():
        variances[channel] += coarse * weighed.shares[channel] ** 2
    try:
        flow, variance = reconcile_snapshot(readings, variances, used, nominal.factors, prior)
    except NoSolutionError:
        return None
    estimate = Estimate(flow * nominal.root_at(weighed.fit.value), variance, 0.0, nominal.errors)
    if prior.shared:
        return _sharing(estimate, prior, prior.shared_in(weighed.fit.weights))
    return estimate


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
        if prior.shared:
            loadings[prior.shared] = loadings.pop(ErrorSource(prior.shared.label, meter))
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
    gain = 1.0 + scale_error
    dp = result.dp_reconciled = best / (gain * gain)
    result.reynolds_number = nominal.point.reynolds
    result.expansibility = nominal.expansibility_at(best)
    scale = nominal.scale * gain / nominal.point.expansibility
    result.discharge_coefficient_reconciled = scale / geometry.throat
    loss_ratio = nominal.shares[2] * (1.0 + ratio_error)
    if with_ratio and 0.0 < loss_ratio < 1.0:
        scale *= result.expansibility
        result.loss_ratio_reconciled = loss_ratio
        recovered = 1.0 - loss_ratio
        result.dp_recovered_reconciled, result.dp_loss_reconciled = dp * recovered, dp * loss_ratio
        result.recovery_coefficient_reconciled = scale / geometry.throat / math.sqrt(recovered)
        result.loss_coefficient_reconciled = scale / geometry.area / math.sqrt(loss_ratio)
