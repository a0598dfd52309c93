"""Finds a point that the others contradict."""

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.fit import best_fit, flow_levels


def find_outlier(x: Array, y: Array, rig: float) -> tuple[int, int, float] | None:
    """The point, its column, and how far it lies from a fit to the others."""
    levels = flow_levels(x)
    ends = {level[0] for level in (levels[0], levels[-1]) if len(level) == 1}
    misses = np.abs(y - best_fit(x, y).at(x)).max(axis=1)
    worst, found = 1.0, None
    for point in sorted(ends | set(np.argsort(-misses)[: tuning.SUSPECTS].tolist())):
        others, here = np.arange(len(x)) != point, x[point : point + 1]
        fit = best_fit(x[others], y[others])
        expected = fit.at(here)[0]
        chance = tuning.OUTLIER * np.hypot(fit.uncertainty(here), fit.levels.repeatability)
        limit = np.maximum(chance, tuning.LEAST_OUTLIER * rig)
        if point in ends:
            bend = np.maximum(np.ptp(y[others], axis=0), tuning.LEAST_OUTLIER_AT_AN_END)
            limit = np.maximum(limit, bend)
        excess = np.abs(y[point] - expected) / limit
        if excess.max() > worst:
            column = int(excess.argmax())
            worst, found = excess.max(), (point, column, y[point, column] / expected[column] - 1)
    return found
