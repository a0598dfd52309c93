"""How much mass the traditional total missed in a fault, and how well that is known.

The residuals from before the fault say what they would have been without it, by the Gaussian
process of `wander`. So the usual offset between a meter's readings is no part of the answer.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge_mlu.meters.incidents import tuning
from edge_mlu.meters.incidents.journal import EXCESS, RECORDED, UNRECORDED, WITNESSED, Slice
from edge_mlu.meters.incidents.onset import Onset
from edge_mlu.meters.incidents.wander import FIRST, SECOND, Slices
from edge_mlu.meters.witness import Blame, Wanders
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class Shortfall:
    def __init__(
        self,
        healthy: Sequence[Slice],
        faulty: Sequence[Slice],
        wanders: Wanders,
        blame: Blame,
        onset: Onset,
        reach: float,
    ) -> None:
        """`reach` is the share by which the traditional flow may be wrong, for an open blame."""
        self._faulty, self._blame, self._reach = faulty, blame, reach
        slices = Slices([*healthy, *faulty])
        known = sum(at < len(healthy) for at in slices.kept)
        self._rows = {at - len(healthy): row for row, at in enumerate(slices.kept[known:])}
        self._mass = slices.mass[known:]
        self._short = np.zeros(len(self._mass))  # relative
        self._covariance = np.zeros((len(self._mass),) * 2)
        self._of_onset = [0.0, 0.0]
        self._offset, self._offset_sigma = 0.0, wanders[FIRST].gain  # of the healthy first residual
        if known:
            weights = slices.mass[:known] / slices.mass[:known].sum()
            self._offset = float(weights @ slices.residuals[FIRST][:known])
        for which, slope in ((FIRST, blame.on_first), (SECOND, blame.on_second)):
            if not (slope and len(self._mass)):
                continue
            whole, residuals = (
                slices.covariance(which, wanders[which], known),
                slices.residuals[which],
            )
            gain = np.linalg.solve(whole[:known, :known], whole[:known, known:]).T
            self._short += slope * (residuals[known:] - gain @ residuals[:known])
            self._covariance += slope**2 * (whole[known:, known:] - gain @ whole[:known, known:])
            self._of_onset = [
                abs(slope) * onset.of_change[which],
                abs(slope) * onset.of_mass[which],
            ]

    def of(self, chosen: Sequence[int]) -> tuple[float, float]:
        """In kg over these faulty slices: corrected less recorded, and its uncertainty."""
        blame, slices = self._blame, [self._faulty[at] for at in chosen]
        recorded = sum(each[RECORDED] for each in slices)
        unrecorded = sum(each[UNRECORDED] for each in slices)
        short = unrecorded * (1 + self._offset)
        variance = (unrecorded * self._offset_sigma) ** 2
        is_unseen = (
            bool(blame.on_first or blame.on_second) and not len(self._mass) and not unrecorded
        )
        if blame.is_open or (is_unseen and recorded):
            if math.isnan(self._reach):
                return math.nan, math.nan
            return short, self._reach * recorded + COVERAGE_FACTOR * math.sqrt(variance)
        mass = np.zeros(len(self._mass))
        rows = [self._rows[at] for at in chosen if at in self._rows]
        mass[rows] = self._mass[rows]
        seen = float(mass @ self._short)
        variance += max(float(mass @ self._covariance @ mass), 0.0)
        variance += (self._of_onset[0] * mass.sum()) ** 2 + (self._of_onset[1] * (0 in chosen)) ** 2
        if len(self._mass):  # what flowed unwitnessed is taken to be as wrong as the rest
            unseen = max(recorded - sum(each[WITNESSED] + each[EXCESS] for each in slices), 0.0)
            as_recorded = sum(each[WITNESSED] + each[EXCESS] for each in self._faulty)
            guess = (
                unseen * float(self._mass @ self._short) / as_recorded if as_recorded > 0 else 0.0
            )
            seen, variance = seen + guess, variance + (tuning.UNWITNESSED * guess) ** 2
        middle, half = (blame.high + blame.low) / 2, (blame.high - blame.low) / 2
        doubt = max(blame.high, -blame.low) * COVERAGE_FACTOR * math.sqrt(variance)
        return short + middle * seen, half * abs(seen) + doubt
