"""How a meter goes wrong, and the biases that many simulated copies of it have."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_mlu.network.model import Array, Mask

Indexes = NDArray[np.intp]

# A curve is followed in straight steps, each this share of the time over which it bends.
_STEP_SHARE = 0.01
# A convex drift that nobody notices stops at e**20 times its size, before it can overflow.
_LARGEST_EXPONENT = 20.0


@dataclass(frozen=True, slots=True)
class Reliability:
    """One meter's three kinds of bias, which add up. Sizes are in flow units.

    sudden:   a step drawn from N(bias_mean, bias_sigma²), at `failure_rate`
    drift:    ±drift_size·ln(1 + t/drift_time), or ±drift_size·(exp(t/drift_time) − 1) if convex,
              from a start that comes at `drift_rate`
    fouling:  fouling_size·(1 − exp(−t/fouling_time)), from the day the meter enters service
    """

    failure_rate: float = 0.0
    repair_time: float = 0.0
    bias_sigma: float = 0.0
    bias_mean: float = 0.0
    drift_rate: float = 0.0
    drift_size: float = 0.0
    drift_time: float = np.inf
    convex: bool = False
    fouling_size: float = 0.0
    fouling_time: float = np.inf

    @property
    def steps(self) -> bool:
        return bool(self.failure_rate and (self.bias_sigma or self.bias_mean))

    @property
    def drifts(self) -> bool:
        return bool(self.drift_rate and self.drift_size)

    @property
    def fouls(self) -> bool:
        return bool(self.fouling_size)


class Luck(NamedTuple):
    """What chance holds for meters that enter service, before it is scaled to any of them."""

    step_wait: Array  # exponential, with mean 1
    step_size: Array  # standard normal
    drift_wait: Array
    drift_sign: Array


LuckSource = Callable[[Indexes, Indexes], Luck]  # given pairs of run and meter


def random_luck(generator: np.random.Generator) -> LuckSource:
    def draw(runs: Indexes, meters: Indexes) -> Luck:
        waits = generator.standard_exponential((2, len(runs)))
        normals = generator.standard_normal((2, len(runs)))
        return Luck(waits[0], normals[0], waits[1], np.copysign(1.0, normals[1]))

    return draw


class Fleet:
    """The present life of every meter in every run. Arrays have a row a run, a column a meter."""

    def __init__(self, meters: Sequence[Reliability], runs: int, luck: LuckSource) -> None:
        def each(value: Callable[[Reliability], float]) -> Array:
            return np.array([value(meter) for meter in meters], float)

        self._luck = luck
        self.repair_time = each(lambda m: m.repair_time)
        self._step_life = each(lambda m: 1 / m.failure_rate if m.steps else np.inf)
        self._step_mean = each(lambda m: m.bias_mean)
        self._step_sigma = each(lambda m: m.bias_sigma)
        self._drift_life = each(lambda m: 1 / m.drift_rate if m.drifts else np.inf)
        self._drift_size = each(lambda m: m.drift_size)
        self._drift_time = each(lambda m: m.drift_time)
        self._convex = np.flatnonzero([meter.convex for meter in meters])
        self._fouling_size = each(lambda m: m.fouling_size)
        self._fouling_time = each(lambda m: m.fouling_time if m.fouls else np.inf)
        self._drifts = any(meter.drifts for meter in meters)
        self._fouls = any(meter.fouls for meter in meters)

        self.runs = np.arange(runs)  # the run that each row belongs to
        shape = runs, len(meters)
        self.new_at, self._step_at, self._step, self._drift_at, self._drift = np.zeros((5, *shape))
        rows, columns = np.indices(shape).reshape(2, -1)
        self.renew(rows, columns, np.zeros(len(rows)))

    def renew(self, rows: Indexes, meters: Indexes, when: Array) -> None:
        """These meters have no bias until they enter service, as good as new, at `when`."""
        luck, at = self._luck(self.runs[rows], meters), (rows, meters)
        self.new_at[at] = when
        self._step_at[at] = when + luck.step_wait * self._step_life[meters]
        self._step[at] = self._step_mean[meters] + luck.step_size * self._step_sigma[meters]
        self._drift_at[at] = when + luck.drift_wait * self._drift_life[meters]
        self._drift[at] = luck.drift_sign * self._drift_size[meters]

    def keep(self, rows: Mask) -> None:
        self.runs, self.new_at = self.runs[rows], self.new_at[rows]
        self._step_at, self._step = self._step_at[rows], self._step[rows]
        self._drift_at, self._drift = self._drift_at[rows], self._drift[rows]

    def straight_until(self, now: Array) -> Array:
        """For each run, the time up to which every bias can be taken as a straight line."""
        time = now[:, None]
        until = np.where(self._step_at > time, self._step_at, np.inf)
        if self._drifts:
            age = time - self._drift_at
            started = age >= 0
            # A curve straightens with age, but a convex one not until it stops.
            stops = _LARGEST_EXPONENT * self._drift_time[self._convex]
            age[:, self._convex] *= age[:, self._convex] > stops
            bent = time + _STEP_SHARE * (self._drift_time + np.maximum(age, 0))
            until = np.minimum(until, np.where(started, bent, self._drift_at))
        if self._fouls:
            age = np.maximum(time - self.new_at, 0)
            until = np.minimum(until, time + _STEP_SHARE * (self._fouling_time + age))
        soonest: Array = until.min(axis=1)
        return soonest

    def biases(self, start: Array, end: Array) -> Array:
        """By run, end and meter: the biases just after `start` and just before `end`."""
        times = np.stack([start, end], axis=1)[:, :, None]
        steps = self._step * (self._step_at <= start[:, None])
        biases = np.stack([steps, steps], axis=1)
        if self._drifts:
            age = np.maximum(times - self._drift_at[:, None], 0) / self._drift_time
            shape = np.log1p(age)
            convex = np.minimum(age[..., self._convex], _LARGEST_EXPONENT)
            shape[..., self._convex] = np.expm1(convex)
            biases += self._drift[:, None] * shape
        if self._fouls:
            age = np.maximum(times - self.new_at[:, None], 0) / self._fouling_time
            biases -= self._fouling_size * np.expm1(-age)
        return biases
