"""How large an error of flow could pass a check unseen."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import ratio_direction
from edge_mlu.meters.dp.fit import Channels, fit
from edge_mlu.metrology.elements import flow_coefficient_change
from edge_mlu.metrology.instrument import ErrorModel

Direction = Sequence[float]  # what one unit of a fault does to each DP, relative


class BlindSpots(NamedTuple):
    """Relative errors of flow."""

    transmitter: float
    body: float


def blind_spots(
    size_seen: Callable[[Direction], float],
    weights: Sequence[float],
    used: Channels,
    loss_ratio: float,
) -> BlindSpots:
    """`size_seen` gives the least size at which the check sees a fault in a direction."""
    transmitter = max(
        abs(weights[channel]) * size_seen([channel == other for other in range(3)]) / 2
        for channel in used
    )
    shift, margin = size_seen(ratio_direction(loss_ratio)), tuning.LOSS_RATIO_MARGIN
    lower = max(loss_ratio * (1 - shift), margin)
    return BlindSpots(transmitter, flow_coefficient_change(loss_ratio, lower) - 1)


def of_a_slow_drift(
    errors: Sequence[ErrorModel], shares: Sequence[float], dp: float, used: Channels
) -> BlindSpots:
    """Change detection must let each transmitter drift from where it was to anywhere it may be."""
    covariance = [[0.0] * 3 for _ in range(3)]
    for channel in used:
        reading = dp * shares[channel]
        own = errors[channel].persistent.share_of(reading), errors[channel].zero / reading
        covariance[channel][channel] = 2 * math.hypot(*own) ** 2 + tuning.RATIO_FLOOR**2

    def size_seen(direction: Direction) -> float:
        return math.sqrt(tuning.TRIP_AFTER_WEATHER / fit(direction, covariance, used).chi_square)

    return blind_spots(size_seen, fit((0, 0, 0), covariance, used).weights, used, shares[2])
