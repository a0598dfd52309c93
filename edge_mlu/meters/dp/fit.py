"""The best single value behind up to three correlated readings of it.

Generalised least squares in closed form, as it runs on every scan. It works on differences
from the first reading, which stays accurate when the readings share a large common error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

Matrix = list[list[float]]
Channels = tuple[int, ...]  # indices into (dp, dp_recovered, dp_loss)


@dataclass(slots=True)
class Fit:
    value: float
    variance: float
    chi_square: float  # with one degree of freedom fewer than there are readings
    weights: list[float]  # of each reading in `value`
    pulls: list[float]  # C⁻¹ (readings - value); times an error's covariance, its estimate


def fit(readings: Sequence[float], covariance: Sequence[Sequence[float]], used: Channels) -> Fit:
    """y are the differences, s their covariance, and b that with the first reading's error."""
    if len(used) < 3:
        return _fit_fewer(readings, covariance, used)
    first, second, third = readings
    (own, c01, c02), (_, c11, c12), (_, _, c22) = covariance
    y1, y2, b1, b2 = second - first, third - first, c01 - own, c02 - own
    s11, s22, s12 = c11 - c01 - b1, c22 - c02 - b2, c12 - c01 - b2
    determinant = s11 * s22 - s12 * s12
    weight1, weight2 = (s12 * b2 - s22 * b1) / determinant, (s12 * b1 - s11 * b2) / determinant
    pull1, pull2 = (s22 * y1 - s12 * y2) / determinant, (s11 * y2 - s12 * y1) / determinant
    variance = own + weight1 * b1 + weight2 * b2
    return Fit(
        first + weight1 * y1 + weight2 * y2,
        0.0 if variance < 0.0 else variance,
        pull1 * y1 + pull2 * y2,
        [1.0 - weight1 - weight2, weight1, weight2],
        [-pull1 - pull2, pull1, pull2],
    )


def _fit_fewer(
    readings: Sequence[float], covariance: Sequence[Sequence[float]], used: Channels
) -> Fit:
    weights, pulls = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
    i, j = used[0], used[-1]
    first, own = readings[i], covariance[i][i]
    if i == j:
        weights[i] = 1.0
        return Fit(first, own, 0.0, weights, pulls)
    y, b = readings[j] - first, covariance[i][j] - own
    s = covariance[j][j] - covariance[i][j] - b
    weight, pull = -b / s, y / s
    weights[i], weights[j], pulls[i], pulls[j] = 1 - weight, weight, -pull, pull
    return Fit(first + weight * y, max(own + weight * b, 0.0), pull * y, weights, pulls)


def largest_chi_square(
    readings: Sequence[float], variances: Sequence[float], used: Channels
) -> float:
    """That of `fit` is no more, if each reading has at least this much error of its own."""
    first = readings[used[0]]
    weights = pulls = squares = 0.0
    for channel in used:
        weight, apart = 1.0 / variances[channel], readings[channel] - first
        weights += weight
        pulls += weight * apart
        squares += weight * apart * apart
    return squares - pulls * pulls / weights


def mean_over(values: Sequence[float], used: Channels) -> float:
    if len(used) == 3:
        return (values[0] + values[1] + values[2]) / 3.0
    return (values[used[0]] + values[used[-1]]) / 2.0


def with_added(covariance: Matrix, variances: Sequence[float]) -> Matrix:
    """A copy with independent errors added to each reading."""
    copy = [row[:] for row in covariance]
    for channel, variance in enumerate(variances):
        copy[channel][channel] += variance
    return copy
