"""Which fault would explain DPs that disagree, and how wrong the flow could be meanwhile.

Three DPs leave two residuals, so a cause is a direction in a plane. Each transmitter has its
own direction; every fault of the meter body shares the one along which the DPs still add up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import ratio_direction
from edge_mlu.meters.dp.fit import Channels, Fit, Matrix, fit
from edge_mlu.metrology.elements import flow_coefficient_change
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

TRANSMITTERS = (
    Diagnosis.DP_TRANSMITTER,
    Diagnosis.DP_RECOVERED_TRANSMITTER,
    Diagnosis.DP_LOSS_TRANSMITTER,
)
BODY = (Diagnosis.LOSS_RATIO_LOW, Diagnosis.LOSS_RATIO_HIGH)
ALLOWANCE = {
    Diagnosis.LOSS_RATIO_LOW: tuning.LOW_RATIO_ALLOWANCE,
    Diagnosis.LOSS_RATIO_HIGH: tuning.HIGH_RATIO_ALLOWANCE,
}


class Verdict(NamedTuple):
    """A confirmed fault."""

    diagnosis: Diagnosis
    size: float  # as in Cause
    flow_error: float
    doubt: float  # to add to the flow's uncertainty
    residuals: list[float]  # what the fault does to each DP, relative
    candidates: list[Diagnosis]


class Cause(NamedTuple):
    diagnosis: Diagnosis
    fit: Fit  # with this cause allowed for
    size: float  # relative: the transmitter's error, or the change of the loss ratio
    flow_error: float = 0.0  # the likely error that is left in `fit`, relative
    rest: Channels = ()  # for a transmitter: the others


def body_cause(
    readings: Sequence[float], covariance: Matrix, used: Channels, dp: float, loss_ratio: float
) -> Cause:
    direction = [slope * dp for slope in ratio_direction(loss_ratio)]
    freed = [
        [value + a * b for value, b in zip(row, direction, strict=True)]
        for row, a in zip(covariance, direction, strict=True)
    ]
    result = fit(readings, freed, used)
    shift = sum(a * pull for a, pull in zip(direction, result.pulls, strict=True))
    margin = tuning.LOSS_RATIO_MARGIN
    changed = min(max(loss_ratio * (1 + shift), margin), 1 - margin)
    error = 1 / flow_coefficient_change(loss_ratio, changed) - 1
    return Cause(BODY[shift > 0], result, shift, error)


def explain(
    readings: Sequence[float], covariance: Matrix, used: Channels, dp: float, loss_ratio: float
) -> list[Cause]:
    """Every single cause, best first. With two DPs all of them fit exactly."""
    causes = [body_cause(readings, covariance, used, dp, loss_ratio)]
    for channel in used:
        rest = tuple(other for other in used if other != channel)
        without = fit(readings, covariance, rest)
        size = readings[channel] / without.value - 1 if without.value > 0 else math.inf
        causes.append(Cause(TRANSMITTERS[channel], without, size, rest=rest))
    return sorted(causes, key=lambda cause: cause.fit.chi_square)


def plausible(causes: Sequence[Cause]) -> list[Cause]:
    """Those that the data do not rule out; none, if no single cause fits."""
    best = causes[0].fit.chi_square
    return (
        []
        if best > tuning.FITS
        else [c for c in causes if c.fit.chi_square < best + tuning.CLEAR_LEAD]
    )


def doubt(chosen: Fit, causes: Sequence[Cause], singles: Sequence[float] = ()) -> float:
    """What to add to the uncertainty of the flow from `chosen`, for it to hold under each cause.

    `singles` are DP readings, any one of which might be the only right one.
    """
    if chosen.value <= 0:
        return 0.0
    sigma = math.sqrt(chosen.variance) / (2 * chosen.value)

    def distance(dp: float) -> float:
        return abs(math.sqrt(max(dp, 0.0) / chosen.value) - 1)

    reaches = [distance(reading) for reading in singles]
    for cause in causes:
        if cause.rest and all(bool(chosen.weights[c]) == (c in cause.rest) for c in range(3)):
            continue  # already allowed for
        wider = math.sqrt(cause.fit.variance) / (2 * chosen.value) - sigma
        # The true flow is the indicated one over (1 + error).
        body = abs(1 / (1 + cause.flow_error) - 1) * ALLOWANCE.get(cause.diagnosis, 0.0)
        reaches.append(distance(cause.fit.value) + body + COVERAGE_FACTOR * max(wider, 0.0))
    return max(reaches, default=0.0)


def doubt_among(
    chosen: Fit, causes: Sequence[Cause], readings: Sequence[float], used: Channels
) -> float:
    if left := plausible(causes):
        return doubt(chosen, left)
    return doubt(chosen, causes, [readings[channel] for channel in used])
