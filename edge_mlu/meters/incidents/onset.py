"""When a fault began, and when it ended, from the residuals on either side.

Each time and shape is fitted by generalised least squares, against how healthy residuals wander.
Their likelihoods give the start, its interval, and what its doubt does to the amounts.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.meters.incidents import tuning
from edge_mlu.meters.incidents.journal import END, Slice
from edge_mlu.meters.incidents.wander import FIRST, SECOND, Slices
from edge_mlu.meters.witness import Wanders


class Onset(NamedTuple):
    time: float
    earliest: float
    latest: float
    shape: (
        str  # "step", "drift", "before" the journal begins, or "" if the residuals do not show it
    )
    # For each residual, the sigmas that other starts give: of its change, and of kg times that.
    of_change: Sequence[float] = (0.0, 0.0)
    of_mass: Sequence[float] = (0.0, 0.0)


def _ramps(slices: Slices, starts: Array, ends: Array) -> Array:
    """A column for each: the slices' means of a rise from 0 at its start to 1 at its end."""

    def integral(time: Array) -> Array:
        since, rise = np.maximum(time[:, None] - starts, 0.0), np.maximum(ends - starts, 1e-6)
        within = np.minimum(since, rise)
        result: Array = within * within / (2 * rise) + since - within
        return result

    means: Array = (integral(slices.end) - integral(slices.start)) / (slices.end - slices.start)[
        :, None
    ]
    return means


def _times_within(slices: Slices) -> Array:
    shares = np.arange(tuning.STARTS_IN_A_SLICE) / tuning.STARTS_IN_A_SLICE
    times: Array = (slices.start[:, None] + (slices.end - slices.start)[:, None] * shares).ravel()
    return times


def _fit(slices: Slices, wanders: Wanders, shapes: Array) -> tuple[Array, Array, list[Array]]:
    """For each shape: the chi-square that it explains, its log-likelihood, and its sizes."""
    explained, occam = np.zeros((2, shapes.shape[1]))
    sizes = [np.zeros(shapes.shape[1])] * 2
    for which in (FIRST, SECOND):
        if which == FIRST or slices.residuals[which].any():
            weighted = np.linalg.solve(slices.covariance(which, wanders[which]), shapes)
            information = np.maximum((weighted * shapes).sum(axis=0), 1e-9)
            sizes[which] = slices.residuals[which] @ weighted / information
            explained += sizes[which] ** 2 * information
            occam += np.log(information)
    return explained, (explained - occam) / 2, sizes


def start_of(past: Sequence[Slice], wanders: Wanders, raised: float) -> Onset:
    """`past` ends as the fault is confirmed. Failing all else, it began when it was `raised`."""
    slices = Slices(past)
    if not len(slices):
        return Onset(raised, raised, raised, "")
    now, tried = slices.end[-1], _times_within(slices)
    starts = np.tile(tried, 3)
    rises = np.repeat([0.0, tuning.LEVELLED_OFF, 1.0], len(tried))
    shapes = _ramps(slices, starts, starts + rises * (now - starts))
    # A zero that has shifted shows more at a low flow.
    shapes = np.hstack([shapes, shapes * (slices.level / slices.level[-1])[:, None]])
    starts, rises = np.tile(starts, 2), np.tile(rises, 2)
    explained, likelihood, sizes = _fit(slices, wanders, shapes)
    if explained.max() < tuning.SHOWN:
        return Onset(raised, raised, raised, "")
    weights = np.exp(tuning.TRUST_IN_SHAPES * (likelihood - likelihood.max())) * np.where(
        rises > 0, tuning.DRIFT_WEIGHT, 1.0
    )
    weights /= weights.sum()
    order = np.argsort(starts)
    earliest, middle, latest = starts[order][
        np.searchsorted(np.cumsum(weights[order]), [0.025, 0.5, 0.975])
    ]

    # A start that is wrong by a little moves the amounts much less than the doubt of it suggests.
    likely = weights**2 / (weights @ weights)

    def sigma(values: Array) -> float:
        return math.sqrt(likely @ (values - likely @ values) ** 2)

    at = int(np.searchsorted(slices.end, middle, side="right"))
    within = (slices.end[at] - slices.start[at]) / tuning.STARTS_IN_A_SLICE
    # It may have begun at any time in a stop or a gap just before.
    first = int(np.searchsorted(slices.end, earliest, side="right"))
    earliest = (
        max(earliest - within, slices.start[0])
        if earliest > slices.start[first] or not first
        else min(slices.end[first - 1], earliest - within)
    )
    shape = "before" if middle == tried[0] else "drift" if weights @ (rises > 0) > 0.5 else "step"
    return Onset(
        float(middle),
        float(earliest),
        float(min(latest + within, now)),
        shape,
        [sigma(size * shapes[-1]) for size in sizes],
        [
            sigma(size * (slices.mass @ shapes - slices.mass[at:].sum() * shapes[-1]))
            for size in sizes
        ],
    )


def end_of(past: Sequence[Slice], wanders: Wanders, since: float, cleared: float) -> float:
    """The last step of the residuals between the two times, or failing that, `cleared`."""
    slices = Slices([each for each in past if each[END] > since])
    if len(slices) < 2:
        return cleared
    tried = _times_within(slices)[1:]
    explained, likelihood, _ = _fit(slices, wanders, 1 - _ramps(slices, tried, tried))
    best = int(likelihood.argmax())
    return min(float(tried[best]), cleared) if explained[best] > tuning.SHOWN else cleared
