"""A belief carried forward to now, in the terms that a scan or a block needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block, phase_of
from edge_mlu.meters.dp.coefficients import Triple
from edge_mlu.meters.dp.fit import Channels, Matrix, fit

# Rows of the loading matrix. The last two are the parts of the ratio that turn with the flow.
GAIN, OFFSET, LAG, SCALE, RATIO, SPAN, TURNING, ROWS = 0, 3, 6, 9, 10, 11, 14, 16


def level_of(dp: float) -> int:
    """Numbers the range of DPs that one outlook serves."""
    return round(math.log(dp) / tuning.OUTLOOK_RANGE)


def dp_at(level: int) -> float:
    return math.exp(level * tuning.OUTLOOK_RANGE)


@dataclass(slots=True)
class Outlook:
    phase: complex  # of the DP at which the gains and the ratio hold
    turning: complex  # the ratio's error is the real part of this times a phase's conjugate
    direction: Triple
    selectors: Array
    gains: list[float]
    offsets: list[float]
    lags: list[float]
    scale: float
    ratio: float
    moments: Array  # covariance of the rows of the loading matrix
    terms: list[tuple[float, float, float]]
    table: Matrix
    _zero_sigmas: dict[Channels, float] = field(default_factory=dict)
    _shows_damping: bool | None = None

    @property
    def shows_damping(self) -> bool:
        """Whether two lags are known to differ by more than the moments of reading could."""
        if self._shows_damping is None:
            lags, moments = self.lags, self.moments[LAG:SCALE, LAG:SCALE].tolist()
            self._shows_damping = any(
                abs(lags[i] - lags[j]) > tuning.UNEQUAL_LAGS
                and (lags[i] - lags[j]) ** 2
                > tuning.MOVEMENT_IN_NOISE * (moments[i][i] + moments[j][j] - 2 * moments[i][j])
                for i, j in ((0, 1), (0, 2), (1, 2))
            )
        return self._shows_damping

    def zero_sigma(self, used: Channels) -> float:
        """How far from zero the best DP may be, in Pa, when nothing flows."""
        if used not in self._zero_sigmas:
            at_rest = fit((0.0, 0.0, 0.0), self.covariance(0.0, (1e-6, 1e-6, 1e-6)), used)
            self._zero_sigmas[used] = math.sqrt(at_rest.variance)
        return self._zero_sigmas[used]

    def _gains_at(self, phase: complex) -> list[float]:
        turn = phase - self.phase
        shift = self.turning.real * turn.real + self.turning.imag * turn.imag
        first, second, third = self.gains
        return [first, second * (1 + self.direction[1] * shift), third * (1 + shift)]

    def correct(self, readings: Sequence[float], dp: float) -> list[float]:
        gains, offsets = self._gains_at(phase_of(dp)), self.offsets
        return [
            (readings[0] - offsets[0]) / gains[0],
            (readings[1] - offsets[1]) / gains[1],
            (readings[2] - offsets[2]) / gains[2],
        ]

    def covariance(self, dp: float, noise: Sequence[float]) -> Matrix:
        """Of the corrected readings at `dp`, given the variance of each one's noise."""
        c00, c11, c22, c01, c02, c12 = [(a * dp + b) * dp + c for a, b, c in self.terms]
        return [[c00 + noise[0], c01, c02], [c01, c11 + noise[1], c12], [c02, c12, c22 + noise[2]]]

    def body_errors(self, dp: float, pulls: Sequence[float]) -> tuple[float, float]:
        """`scale` and `ratio`, with what this one scan adds to them."""
        scale, ratio = self.scale, self.ratio
        with_scale, with_ratio = self.table[SCALE], self.table[RATIO]
        for channel, pull in enumerate(pulls):
            scale += (dp * with_scale[channel] + with_scale[OFFSET + channel]) * pull
            ratio += (dp * with_ratio[channel] + with_ratio[OFFSET + channel]) * pull
        return scale, ratio

    def correct_block(self, block: Block) -> list[float]:
        """A block's corrected readings, as multiples of its DP."""
        mean_lag = sum([self.lags[channel] for channel in block.used]) / len(block.used)
        readings, gains = [], self._gains_at(block.phase)
        for channel, lag in enumerate(self.lags):
            # A lag to second order, against the mean reading's rate half a scan earlier.
            lagged = (lag - mean_lag) * (block.rate - (lag - 0.5) * block.acceleration)
            offset = self.offsets[channel] * block.inverse_dp
            readings.append((block.ratios[channel] - offset + lagged) / gains[channel])
        return readings

    def design(self, block: Block, rate: float) -> Array:
        """How each DP's relative error depends on the rows of the loading matrix."""
        return self._design(1.0, block.inverse_dp, rate, block.phase - self.phase)

    def _design(self, gain: float, inverse_dp: float, rate: float, turn: complex) -> Array:
        design: Array = self.selectors.dot((gain, inverse_dp, -rate, turn.real, turn.imag))
        return design.reshape(3, -1)

    def _spread(self, design: Array, noise: list[float]) -> Matrix:
        covariance: Matrix = design.dot(self.moments).dot(design.T).tolist()
        for channel, variance in enumerate(noise):
            covariance[channel][channel] += variance
        return covariance

    def innovation(self, block: Block) -> tuple[list[float], Matrix]:
        """A block's corrected readings and their covariance."""
        covariance = self._spread(self.design(block, block.rate), block_noise(block))
        return self.correct_block(block), covariance

    def surprise(self, before: Block, after: Block) -> float:
        """The chi-square, per degree of freedom, of the change from one block to the next."""
        first, second = self.correct_block(before), self.correct_block(after)
        noise = [a + b for a, b in zip(block_noise(before), block_noise(after), strict=True)]
        moved = after.inverse_dp - before.inverse_dp
        design = self._design(0.0, moved, after.rate - before.rate, after.phase - before.phase)
        changes = [b - a for a, b in zip(first, second, strict=True)]
        chi_square = fit(changes, self._spread(design, noise), after.used).chi_square
        return chi_square / (len(after.used) - 1)


def selectors_for(direction: Triple) -> Array:
    """Times (gain, 1/dp, -rate, and the turn's two parts), it gives a design, row after row."""
    own = [np.eye(3, ROWS, row) for row in (GAIN, OFFSET, LAG)]
    turning = [np.outer(direction, np.eye(1, ROWS, TURNING + part)) for part in (0, 1)]
    return np.column_stack([each.ravel() for each in own + turning])


def block_noise(block: Block, coarse_lasts: float = 1.0) -> list[float]:
    unmodelled = (tuning.SECOND_ORDER_LAG * block.acceleration) ** 2 + tuning.RATIO_FLOOR**2
    unmodelled += (block.skew * block.rate) ** 2
    return [
        noise + unmodelled + (coarse and coarse * coarse_lasts * _left_after(draws))
        for noise, coarse, draws in zip(block.noise, block.coarse, block.draws, strict=True)
    ]


def _left_after(draws: int) -> float:
    return max(1 / (1 + draws / 2), tuning.COARSE_LEFT)
