"""How a healthy residual varies from slice to slice, as a Gaussian process.

It is a gain, plus a zero offset times the level. Half of the variance of each follows the weather
and half ages, each with an exponential memory. To that come a part that depends on the flow, the
errors of rounding, unequal lags, and noise.
"""

from collections.abc import Sequence

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.meters.incidents import journal, tuning
from edge_mlu.meters.incidents.journal import Slice
from edge_mlu.meters.witness import Wander

_MEDIAN_SQUARE = 0.455  # of a standard normal variable
FIRST, SECOND = 0, 1


class Slices:
    """Those that were witnessed, as columns."""

    def __init__(self, slices: Sequence[Slice]) -> None:
        self.kept = [at for at, each in enumerate(slices) if each[journal.WITNESSED] > 0]
        rows = np.array([slices[at][: journal.CONVERTED] for at in self.kept]).reshape(
            -1, journal.CONVERTED
        )
        self.start, self.end = rows[:, journal.START], rows[:, journal.END]
        self.mass, self._scans = rows[:, journal.WITNESSED], rows[:, journal.SCANS]
        self.level, self._coarse = (
            rows[:, journal.LEVEL] / self.mass,
            rows[:, journal.COARSE] / self.mass,
        )
        self.residuals = rows[:, journal.EXCESS] / self.mass, rows[:, journal.SECOND] / self.mass
        self._rate = rows[:, journal.MOVED] / self.mass
        self._steps = rows[:, journal.FIRST_STEPS], rows[:, journal.SECOND_STEPS]

    def __len__(self) -> int:
        return len(self.kept)

    def covariance(self, which: int, wander: Wander, healthy: int | None = None) -> Array:
        """Noise is learned from the first `healthy` of them, or from all."""
        share, level = tuning.WEATHER_SHARE, self.level
        memory = share * self._memory(tuning.WEATHER) + (1 - share) * self._memory(tuning.AGEING)
        covariance = memory * (wander.gain**2 + wander.zero**2 * np.outer(level, level))
        apart = np.log(level[:, None] / level) / tuning.ALIKE_FLOWS
        covariance += wander.by_flow**2 * np.exp(-apart * apart / 2)
        covariance += wander.lag**2 * np.outer(self._rate, self._rate)
        coarse = np.sqrt(self._coarse)
        covariance += self._memory(tuning.COARSE_LASTS) * np.outer(coarse, coarse)
        result: Array = covariance + np.diag(self._noise(which, healthy) + tuning.FLOOR**2)
        return result

    def _memory(self, lasts: float) -> Array:
        """The correlation of two slices' means, for an error that is forgotten in `lasts`."""
        length = np.maximum((self.end - self.start) / lasts, 1e-9)
        ends = -np.expm1(-length) / length
        gap = np.maximum(self.start[:, None] - self.end, self.start - self.end[:, None])
        memory: Array = np.outer(ends, ends) * np.exp(-np.maximum(gap, 0.0) / lasts)
        own = np.where(length < 1e-3, 1 - length / 3, 2 * (1 - ends) / length)
        np.fill_diagonal(memory, own)
        return memory

    def _noise(self, which: int, healthy: int | None) -> Array:
        """Of each slice's mean. A slice that holds a transient or a spike shows it in its steps."""
        scans = np.maximum(self._scans, 1e-3)
        per_scan = self._steps[which] / (2 * scans)
        usual = np.median(per_scan)
        noise: Array = np.maximum(per_scan, usual) / scans
        changes = np.diff(self.residuals[which][:healthy]) ** 2
        sums = (noise[1:] + noise[:-1])[: len(changes)]
        if len(changes) < tuning.FEWEST_SLICES or not usual:
            return noise
        damped = np.median(changes / sums) / _MEDIAN_SQUARE
        return noise * float(np.clip(damped, 1.0, tuning.MOST_DAMPED))
