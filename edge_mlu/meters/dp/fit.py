"""The best single value behind up to three correlated readings of it.

Generalised least squares in closed form, as it runs on every scan. It works on differences
from the first reading, which stays accurate when the readings share a large common error.
"""

from collections.abc import Sequence
from typing import NamedTuple

Matrix = list[list[float]]
Channels = tuple[int, ...]  # indices into (dp, dp_recovered, dp_loss)


class Fit(NamedTuple):
    value: float
    variance: float
    chi_square: float  # with one degree of freedom fewer than there are readings
    weights: list[float]  # of each reading in `value`
    pulls: list[float]  # C⁻¹ (readings - value); times an error's covariance, its estimate


def fit(readings: Sequence[float], covariance: Matrix, used: Channels) -> Fit:
    weights, pulls = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
    i = used[0]
    first, row = readings[i], covariance[i]
    own = row[i]
    if len(used) == 1:
        weights[i] = 1.0
        return Fit(first, own, 0.0, weights, pulls)
    # y: differences; s: their covariance; b: their covariance with the first reading's error.
    j = used[1]
    y_j, b_j = readings[j] - first, row[j] - own
    s_jj = covariance[j][j] - row[j] - b_j
    if len(used) == 2:
        y_k = b_k = weight_k = pull_k = 0.0
        weight_j, pull_j = -b_j / s_jj, y_j / s_jj
    else:
        k = used[2]
        y_k, b_k = readings[k] - first, row[k] - own
        s_kk = covariance[k][k] - row[k] - b_k
        s_jk = covariance[j][k] - row[j] - b_k
        determinant = s_jj * s_kk - s_jk * s_jk
        weight_j = (s_jk * b_k - s_kk * b_j) / determinant
        weight_k = weights[k] = (s_jk * b_j - s_jj * b_k) / determinant
        pull_j = (s_kk * y_j - s_jk * y_k) / determinant
        pull_k = pulls[k] = (s_jj * y_k - s_jk * y_j) / determinant
    weights[j], weights[i] = weight_j, 1 - weight_j - weight_k
    pulls[j], pulls[i] = pull_j, -pull_j - pull_k
    return Fit(
        first + weight_j * y_j + weight_k * y_k,
        max(own + weight_j * b_j + weight_k * b_k, 0.0),
        pull_j * y_j + pull_k * y_k,
        weights,
        pulls,
    )


def with_added(covariance: Matrix, variances: Sequence[float]) -> Matrix:
    """A copy with independent errors added to each reading."""
    copy = [row[:] for row in covariance]
    for channel, variance in enumerate(variances):
        copy[channel][channel] += variance
    return copy
