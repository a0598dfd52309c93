"""The simplest shape that the points support, and how far the truth may lie from it.

`x` is the logarithm of a flow. `y` has a column for each coefficient, as a share of its mean.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtrit

from edge_mlu.estimation.solver import Array
from edge_mlu.studies.calibration.model import tuning

JOINED = -1  # in place of a degree: straight lines through the means of repeats


def student(freedom: int) -> float:
    """The coverage factor at 95 %."""
    return float(stdtrit(freedom, 0.975))


def flow_levels(x: Array) -> list[list[int]]:
    """The points at each flow, from the lowest."""
    levels: list[list[int]] = []
    for point in np.argsort(x).tolist():
        if not levels or x[point] - x[levels[-1][0]] > tuning.SAME_FLOW:
            levels.append([])
        levels[-1].append(point)
    return levels


@dataclass(frozen=True, slots=True)
class Levels:
    """The mean at each flow, so that a flow that was run often weighs no more than another."""

    x: Array
    y: Array
    counts: Array
    flows: int  # that differ
    repeat_variance: Array  # of one run; 0 where the repeats are too few to tell
    repeat_freedom: int

    @classmethod
    def of(cls, x: Array, y: Array) -> "Levels":
        groups = flow_levels(x)
        flows, freedom = len(groups), len(x) - len(groups)
        if freedom < tuning.FEWEST_REPEATS and flows > 1:
            groups, freedom = [[point] for group in groups for point in group], 0
        means = np.array([y[group].mean(axis=0) for group in groups])
        squares = np.sum([len(group) * y[group].var(axis=0) for group in groups], axis=0)
        at = np.array([x[group].mean() for group in groups])
        counts = np.array([float(len(group)) for group in groups])
        return cls(at, means, counts, flows, squares / max(freedom, 1), freedom)

    @property
    def mean_variance(self) -> Array:
        return self.repeat_variance * float(np.mean(1 / self.counts))

    @property
    def repeatability(self) -> Array:
        return student(max(self.repeat_freedom, 1)) * np.sqrt(self.repeat_variance)


class Fit:
    def __init__(self, levels: Levels, degree: int) -> None:
        self.levels, self.degree = levels, degree
        self._solver = np.linalg.pinv(self._basis(levels.x))
        self.freedom = len(levels.x) - len(self._solver)
        self.squares: Array = ((levels.y - self.at(levels.x)) ** 2).sum(axis=0)

    def _basis(self, x: Array) -> Array:
        knots = self.levels.x
        if self.degree == JOINED:
            return np.array([np.interp(x, knots, hat) for hat in np.eye(len(knots))]).T
        return np.vander(x - knots.mean(), self.degree + 1).astype(float)

    def at(self, x: Array) -> Array:
        return self._basis(x) @ self._solver @ self.levels.y

    def uncertainty(self, where: Array | None = None) -> Array:
        """At 95 %, at the worst of `where`, which is the whole range unless it is given.

        What repeats show to be chance averages away. The rest of the residuals may be the
        meter's own shape, so it counts in full.
        """
        levels = self.levels
        if self.degree == JOINED:
            chance = levels.repeatability / math.sqrt(levels.counts.min())
            return np.hypot(chance, self._unseen_bend())
        if where is None:
            where = np.linspace(levels.x[0], levels.x[-1], 21)
        leverage = ((self._basis(where) @ self._solver) ** 2).sum(axis=1).max()
        square = levels.repeatability**2 * np.mean(1 / levels.counts) * leverage
        if self.freedom:
            shape = np.maximum(self.squares / self.freedom - levels.mean_variance, 0.0)
            square = square + student(self.freedom) ** 2 * shape * (1 + leverage)
        return np.asarray(np.sqrt(square))

    def _unseen_bend(self) -> Array:
        """Half of what leaving a flow out would cost. A parabola strays by a quarter of that."""
        x, y = self.levels.x, self.levels.y
        step: Array = np.abs(np.diff(y, axis=0)).max(axis=0)
        if len(x) == 2:
            return step / 2
        along = ((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))[:, None]
        bend: Array = np.abs(y[1:-1] - y[:-2] - along * (y[2:] - y[:-2])).max(axis=0) / 2
        return np.maximum(bend, step / 4) if len(x) == 3 else bend  # one bend may be nil by chance


def best_fit(x: Array, y: Array, may_curve: bool = True) -> Fit:
    """One shape for all columns, so that coefficients that agree at the points agree between."""
    levels = Levels.of(x, y)
    best = Fit(levels, 0)
    if not may_curve or np.ptp(x) < math.log(tuning.SHORTEST_CURVE):
        return best
    degrees = list(range(1, min(tuning.HIGHEST_DEGREE, levels.flows - 2) + 1))
    for degree in degrees + [JOINED] * bool(levels.repeat_freedom):
        fit = Fit(levels, degree)
        if _is_shown(fit, best) and math.hypot(*fit.uncertainty()) < math.hypot(
            *best.uncertainty()
        ):
            best = fit
    return best


def _is_shown(fit: Fit, simpler: Fit) -> bool:
    """Fisher's test: whether it leaves less in some column than chance would."""
    levels, terms = fit.levels, simpler.freedom - fit.freedom
    freedom = fit.freedom + levels.repeat_freedom
    left = (fit.squares + levels.mean_variance * levels.repeat_freedom) / freedom
    ratio = (simpler.squares - fit.squares) / terms / (left + tuning.EXACT**2)
    return bool(fdtrc(terms, freedom, max(ratio.max(), 0.0)) * len(ratio) < tuning.FALSE_BEND)
