"""Kalman MLU (Stockton 2020): what a three-DP meter can learn about its persistent errors.

Each DP, divided by its nominal share k of the traditional DP, reads one and the same quantity:

    t = q (1 + span) (1 + d ratio) / (1 + scale)² + zero / k - lag dq/dt + noise

Here q is the DP that the true flow would give on the nominal meter, and d is `ratio_direction`.
The states are the errors `scale` and `ratio` of the meter body, and a `span`, `zero` and `lag`
for each transmitter. q is free on every scan, so only differences between the t teach the
filter anything; what they cannot see, such as most of `scale`, keeps its stated uncertainty.

Every state is stored in units of its own prior sigma. The prior is then N(0, I), and a state
left alone relaxes to it, and no further, with the time constant of its `stability`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from filterpy.kalman import KalmanFilter

from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block, Selection, ZeroBlock
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import Channels, Matrix, fit
from edge_mlu.metrology.instrument import DEFAULT_STABILITY, LONGEST_DAMPING, ErrorModel

# Rows of the loading matrix.
_GAIN, _OFFSET, _LAG, _SCALE, _RATIO, _SPAN = 0, 3, 6, 9, 10, 11
_SELECTORS = np.column_stack([np.eye(3, _SPAN + 3, row).ravel() for row in (_GAIN, _OFFSET, _LAG)])
_EYE = np.eye(3)


class Belief(NamedTuple):
    time: float
    mean: Array
    covariance: Array


@dataclass(slots=True)
class Outlook:
    """A belief carried forward to now, in the terms that a scan needs."""

    gains: list[float]
    offsets: list[float]
    lags: list[float]
    scale: float
    ratio: float
    moments: Array  # covariance of the rows of the loading matrix
    _terms: list[tuple[float, float, float]]
    _table: Matrix
    _zero_sigmas: dict[Channels, float] = field(default_factory=dict)

    def zero_sigma(self, used: Channels) -> float:
        """How far from zero the best DP may be, in Pa, when nothing flows."""
        if used not in self._zero_sigmas:
            at_rest = fit((0.0, 0.0, 0.0), self.covariance(0.0, (1e-6, 1e-6, 1e-6)), used)
            self._zero_sigmas[used] = math.sqrt(at_rest.variance)
        return self._zero_sigmas[used]

    def correct(self, readings: Sequence[float]) -> list[float]:
        gains, offsets = self.gains, self.offsets
        return [
            (readings[0] - offsets[0]) / gains[0],
            (readings[1] - offsets[1]) / gains[1],
            (readings[2] - offsets[2]) / gains[2],
        ]

    def covariance(self, dp: float, noise: Sequence[float]) -> Matrix:
        """Of the corrected readings at `dp`, given the variance of each one's noise."""
        c00, c11, c22, c01, c02, c12 = [(a * dp + b) * dp + c for a, b, c in self._terms]
        return [[c00 + noise[0], c01, c02], [c01, c11 + noise[1], c12], [c02, c12, c22 + noise[2]]]

    def body_errors(self, dp: float, pulls: Sequence[float]) -> tuple[float, float]:
        """`scale` and `ratio`, with what this one scan adds to them."""
        scale, ratio = self.scale, self.ratio
        with_scale, with_ratio = self._table[_SCALE], self._table[_RATIO]
        for channel, pull in enumerate(pulls):
            scale += (dp * with_scale[channel] + with_scale[_OFFSET + channel]) * pull
            ratio += (dp * with_ratio[channel] + with_ratio[_OFFSET + channel]) * pull
        return scale, ratio

    def correct_block(self, block: Block) -> list[float]:
        """A block's corrected readings, as multiples of its DP."""
        mean_lag = sum([self.lags[channel] for channel in block.used]) / len(block.used)
        readings = []
        for channel, lag in enumerate(self.lags):
            # A lag to second order, against the mean reading's rate half a scan earlier.
            lagged = (lag - mean_lag) * (block.rate - (lag - 0.5) * block.acceleration)
            offset = self.offsets[channel] * block.inverse_dp
            readings.append((block.ratios[channel] - offset + lagged) / self.gains[channel])
        return readings

    def _spread(self, gain: float, inverse_dp: float, rate: float, noise: list[float]) -> Matrix:
        design = _design(gain, inverse_dp, rate)
        covariance: Matrix = design.dot(self.moments).dot(design.T).tolist()
        for channel, variance in enumerate(noise):
            covariance[channel][channel] += variance
        return covariance

    def innovation(self, block: Block) -> tuple[list[float], Matrix]:
        """A block's corrected readings and their covariance."""
        covariance = self._spread(1.0, block.inverse_dp, block.rate, _block_noise(block))
        return self.correct_block(block), covariance

    def surprise(self, before: Block, after: Block) -> float:
        """The chi-square, per degree of freedom, of the change from one block to the next."""
        first, second = self.correct_block(before), self.correct_block(after)
        noise = [a + b for a, b in zip(_block_noise(before), _block_noise(after), strict=True)]
        moved = after.inverse_dp - before.inverse_dp
        covariance = self._spread(0.0, moved, after.rate - before.rate, noise)
        changes = [b - a for a, b in zip(first, second, strict=True)]
        return fit(changes, covariance, after.used).chi_square / (len(after.used) - 1)


def _design(gain: float, inverse_dp: float, rate: float) -> Array:
    """How each DP's relative error depends on the rows of the loading matrix."""
    design: Array = _SELECTORS.dot((gain, inverse_dp, -rate))
    return design.reshape(3, -1)


def _block_noise(block: Block) -> list[float]:
    unmodelled = (tuning.SECOND_ORDER_LAG * block.acceleration) ** 2 + tuning.RATIO_FLOOR**2
    return [variance + unmodelled for variance in block.noise]


class DpFilter:
    def __init__(
        self, prior: CoefficientPrior, stability: float, transmitters: Sequence[ErrorModel]
    ) -> None:
        """`stability` is that of the meter body, normally infinite."""
        self._transmitters = transmitters
        self._shares = (1.0, 1 - prior.loss_ratio, prior.loss_ratio)
        self._direction = ratio_direction(prior.loss_ratio)
        self._body = np.linalg.cholesky(prior.loadings @ prior.loadings.T + 1e-16 * np.eye(2))
        times = [stability, stability]
        for errors in transmitters:
            times += [errors.stability or DEFAULT_STABILITY] * 2 + [tuning.LAG_STABILITY]
        self._decay_rates = 1 / np.array(times)
        self._identity = np.eye(len(times))
        self._loadings: dict[Selection, tuple[Array, Array]] = {}
        self.prior = Belief(0.0, np.zeros(len(times)), self._identity)
        self._filter = KalmanFilter(len(times), 2)

    def _loadings_for(self, selection: Selection) -> tuple[Array, Array]:
        """The errors of the selected transmitters are centre + loadings @ state."""
        if selection not in self._loadings:
            rows, centre = np.zeros((_SPAN + 3, len(self._identity))), np.zeros(_SPAN + 3)
            rows[_SCALE : _RATIO + 1, :2] = self._body
            for channel, index in enumerate(selection):
                rows[channel] = self._direction[channel] * rows[_RATIO] - 2 * rows[_SCALE]
                if index is None:
                    continue
                errors, share = self._transmitters[index], self._shares[channel]
                span, zero, lag = range(2 + 3 * index, 5 + 3 * index)
                rows[channel, span] = rows[_SPAN + channel, span] = errors.persistent.relative
                rows[_OFFSET + channel, span] = errors.persistent.absolute / share
                rows[_OFFSET + channel, zero] = errors.zero / share
                if errors.damping is None:
                    centre[_LAG + channel] = LONGEST_DAMPING / 2
                    rows[_LAG + channel, lag] = math.hypot(
                        LONGEST_DAMPING * tuning.UNSTATED_DAMPING_DOUBT, tuning.READ_SKEW
                    )
                else:
                    centre[_LAG + channel] = errors.damping
                    rows[_LAG + channel, lag] = math.hypot(
                        tuning.DAMPING_DOUBT * errors.damping, tuning.READ_SKEW
                    )
            self._loadings[selection] = rows, centre
        return self._loadings[selection]

    def _decay(self, belief: Belief, time: float) -> Array:
        decay: Array = np.exp(self._decay_rates * min(belief.time - time, 0.0))
        return decay

    def outlook(self, belief: Belief, time: float, selection: Selection) -> Outlook:
        loadings, centre = self._loadings_for(selection)
        carried = loadings * self._decay(belief, time)
        learned = carried.dot(self._identity - belief.covariance).dot(carried.T)
        moments = loadings.dot(loadings.T) - learned
        mean = (centre + carried.dot(belief.mean)).tolist()
        scale, ratio, m = mean[_SCALE], mean[_RATIO], moments.tolist()
        return Outlook(
            gains=[
                (1 + span) * (1 + direction * ratio) / (1 + scale) ** 2
                for span, direction in zip(mean[_SPAN:], self._direction, strict=True)
            ],
            offsets=mean[_OFFSET:_LAG],
            lags=mean[_LAG:_SCALE],
            scale=scale,
            ratio=ratio,
            moments=moments,
            _terms=[
                (m[i][j], m[i][_OFFSET + j] + m[_OFFSET + i][j], m[_OFFSET + i][_OFFSET + j])
                for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
            ],
            _table=m,
        )

    def learn(self, belief: Belief, block: Block) -> Belief:
        outlook = self.outlook(belief, block.time, block.selection)
        readings = outlook.correct_block(block)
        loadings, _ = self._loadings_for(block.selection)
        # A rate that is only noise would teach that the lags are equal.
        rate = block.rate if block.moving else 0.0
        differences = _EYE[list(block.used[1:])] - _EYE[block.used[0]]
        return self._update(
            belief,
            block.time,
            differences.dot(_design(1.0, block.inverse_dp, rate)).dot(loadings),
            differences.dot([readings[c] if c in block.used else 0.0 for c in range(3)]),
            (differences * _block_noise(block)).dot(differences.T),
        )

    def learn_zeros(self, belief: Belief, block: ZeroBlock) -> Belief:
        """With no flow, a transmitter reads its own offset."""
        for index, reading, variance in block.readings:
            errors = self._transmitters[index]
            design = errors.zero * self._identity[None, 3 + 3 * index]
            predicted = design.dot(self._decay(belief, block.time) * belief.mean)
            noise = np.array([[variance + (tuning.ZERO_TRANSFER * errors.zero) ** 2]])
            belief = self._update(belief, block.time, design, reading - predicted, noise)
        return belief

    def _update(
        self, belief: Belief, time: float, design: Array, innovation: Array, noise: Array
    ) -> Belief:
        # filterpy would let one NaN spoil every state, without an error.
        if not math.isfinite(innovation.sum() + noise.sum() + design.sum()):
            return belief
        decay, kalman = self._decay(belief, time), self._filter
        kalman.x, kalman.P = belief.mean, belief.covariance
        kalman.predict(F=self._identity * decay, Q=self._identity * (1 - decay * decay))
        kalman.update(innovation + design.dot(kalman.x), R=noise, H=design)
        return Belief(max(time, belief.time), kalman.x, 0.5 * (kalman.P + kalman.P.T))
