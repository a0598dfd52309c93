"""A belief carried forward to now, in the terms that a scan or a block needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block
from edge_mlu.meters.dp.coefficients import Triple
from edge_mlu.meters.dp.fit import Channels, Matrix, fit, largest_chi_square, mean_over

# Rows of the loading matrix. The last two are the parts of the ratio that turn with the flow.
GAIN, OFFSET, LAG, SCALE, RATIO, SPAN, TURNING, ROWS = 0, 3, 6, 9, 10, 11, 14, 16
# What a DP's error is multiplied by: 1 for a gain, 1/dp, -rate, and the turn's two parts.
Levers = tuple[float, float, float, float, float]


def level_of(dp: float) -> int:
    """Numbers the range of DPs that one outlook serves."""
    return round(math.log(dp) / tuning.OUTLOOK_RANGE)


def dp_at(level: int) -> float:
    return math.exp(level * tuning.OUTLOOK_RANGE)


@dataclass(slots=True)
class Correction:
    """The errors that are believed in, without the doubt about them."""

    phase: complex  # of the DP at which the gains and the ratio hold
    turning: complex  # the ratio's error is the real part of this times a phase's conjugate
    direction: Triple
    gains: Triple
    offsets: list[float]
    lags: list[float]
    scale: float
    ratio: float

    def correct(self, readings: Sequence[float], phase: complex) -> list[float]:
        first, second, third = self.offsets
        return self._ungained(readings[0] - first, readings[1] - second, readings[2] - third, phase)

    def correct_block(self, block: Block) -> list[float]:
        """A block's corrected readings, as multiples of its DP."""
        rate, bend, inverse_dp = block.rate, block.acceleration, block.inverse_dp
        (a, b, c), (lag_a, lag_b, lag_c), offsets = block.ratios, self.lags, self.offsets
        # A lag to second order, against the mean reading's rate half a scan earlier.
        mean = mean_over(self.lags, block.used)
        return self._ungained(
            a - offsets[0] * inverse_dp + (lag_a - mean) * (rate - (lag_a - 0.5) * bend),
            b - offsets[1] * inverse_dp + (lag_b - mean) * (rate - (lag_b - 0.5) * bend),
            c - offsets[2] * inverse_dp + (lag_c - mean) * (rate - (lag_c - 0.5) * bend),
            block.phase,
        )

    def _ungained(self, dp: float, recovered: float, loss: float, phase: complex) -> list[float]:
        shift, gains = (self.turning * (phase - self.phase).conjugate()).real, self.gains
        return [
            dp / gains[0],
            recovered / (gains[1] * (1.0 + self.direction[1] * shift)),
            loss / (gains[2] * (1.0 + shift)),
        ]

    def levers(self, block: Block, rate: float) -> Levers:
        turn = block.phase - self.phase
        return 1.0, block.inverse_dp, -rate, turn.real, turn.imag


@dataclass(slots=True)
class Outlook:
    correction: Correction
    selectors: Array
    moments: Array  # covariance of the rows of the loading matrix
    table: Matrix  # the part of that which a scan needs, as lists
    _zero_sigmas: dict[Channels, float] = field(default_factory=dict)
    _shows_damping: bool | None = None

    @property
    def shows_damping(self) -> bool:
        """Whether two lags are known to differ by more than the moments of reading could."""
        if self._shows_damping is None:
            lags, table, self._shows_damping = self.correction.lags, self.table, False
            for i, j in ((0, 1), (0, 2), (1, 2)):
                if abs(apart := lags[i] - lags[j]) > tuning.UNEQUAL_LAGS:
                    i, j = LAG + i, LAG + j
                    variance = table[i][i] + table[j][j] - 2 * table[i][j]
                    self._shows_damping |= apart * apart > tuning.MOVEMENT_IN_NOISE * variance
        return self._shows_damping

    def zero_sigma(self, used: Channels) -> float:
        """How far from zero the best DP may be, in Pa, when nothing flows."""
        if used not in self._zero_sigmas:
            at_rest = fit((0.0, 0.0, 0.0), self.covariance(0.0, (1e-6, 1e-6, 1e-6)), used)
            self._zero_sigmas[used] = math.sqrt(at_rest.variance)
        return self._zero_sigmas[used]

    def covariance(self, dp: float, noise: Sequence[float]) -> Matrix:
        """Of the corrected readings at `dp`, given the variance of each one's noise."""
        g0, g1, g2, o0, o1, o2 = self.table[:LAG]  # the rows of the gains and of the offsets
        c00 = (g0[0] * dp + 2.0 * g0[3]) * dp + o0[3] + noise[0]
        c11 = (g1[1] * dp + 2.0 * g1[4]) * dp + o1[4] + noise[1]
        c22 = (g2[2] * dp + 2.0 * g2[5]) * dp + o2[5] + noise[2]
        c01 = (g0[1] * dp + g0[4] + o0[1]) * dp + o0[4]
        c02 = (g0[2] * dp + g0[5] + o0[2]) * dp + o0[5]
        c12 = (g1[2] * dp + g1[5] + o1[2]) * dp + o1[5]
        return [[c00, c01, c02], [c01, c11, c12], [c02, c12, c22]]

    def body_errors(self, dp: float, pulls: Sequence[float]) -> tuple[float, float]:
        """`scale` and `ratio`, with what this one scan adds to them."""
        (a, b, c), s, r = pulls, self.table[SCALE], self.table[RATIO]
        scale = dp * (s[0] * a + s[1] * b + s[2] * c) + s[3] * a + s[4] * b + s[5] * c
        ratio = dp * (r[0] * a + r[1] * b + r[2] * c) + r[3] * a + r[4] * b + r[5] * c
        return self.correction.scale + scale, self.correction.ratio + ratio

    def _spread(self, levers: Levers, noise: list[float]) -> Matrix:
        design = self.selectors.dot(levers).reshape(3, -1)
        covariance: Matrix = design.dot(self.moments).dot(design.T).tolist()
        for channel, variance in enumerate(noise):
            covariance[channel][channel] += variance
        return covariance

    def innovation(self, block: Block) -> tuple[list[float], Matrix]:
        """A block's corrected readings and their covariance."""
        correction = self.correction
        covariance = self._spread(correction.levers(block, block.rate), block_noise(block))
        return correction.correct_block(block), covariance

    def surprises(self, after: Block, earlier: Sequence[Block]) -> list[float]:
        """The chi-square, per degree of freedom, of the change to a block from each of these."""
        correct, used, found = self.correction.correct_block, after.used, []
        (a, b, c), (x, y, z) = correct(after), block_noise(after)
        by_dp, by_rate, by_turn = self._most_spread()
        for before in earlier:
            readings, own = correct(before), block_noise(before)
            changes = a - readings[0], b - readings[1], c - readings[2]
            noise = [x + own[0], y + own[1], z + own[2]]
            moved, faster = after.inverse_dp - before.inverse_dp, after.rate - before.rate
            turn = after.phase - before.phase
            most = moved * moved * by_dp + faster * faster * by_rate + abs(turn) ** 2 * by_turn
            if most < tuning.SLIGHT_SPREAD * min(noise):
                chi_square = largest_chi_square(changes, noise, used)
            else:
                spread = self._spread((0.0, moved, -faster, turn.real, turn.imag), noise)
                chi_square = fit(changes, spread, used).chi_square
            found.append(chi_square / (len(used) - 1))
        return found

    def _most_spread(self) -> Triple:
        """Times the squared changes of 1/dp, rate and phase, they bound what `_spread` finds."""
        each, slope = self.moments.diagonal().tolist(), self.correction.direction[1]
        turning = sum(each[TURNING:]) * (1.0 + slope * slope)
        return 3.0 * sum(each[OFFSET:LAG]), 3.0 * sum(each[LAG:SCALE]), 3.0 * turning


def selectors_for(direction: Triple) -> Array:
    """Times the levers, it gives how each DP's error depends on the loading matrix's rows."""
    own = [np.eye(3, ROWS, row) for row in (GAIN, OFFSET, LAG)]
    turning = [np.outer(direction, np.eye(1, ROWS, TURNING + part)) for part in (0, 1)]
    return np.column_stack([each.ravel() for each in own + turning])


def block_noise(block: Block, coarse_lasts: float = 1.0) -> list[float]:
    bent, skewed = tuning.SECOND_ORDER_LAG * block.acceleration, block.skew * block.rate
    unmodelled = bent * bent + tuning.RATIO_FLOOR * tuning.RATIO_FLOOR + skewed * skewed
    first, second, third = block.noise
    noise = [first + unmodelled, second + unmodelled, third + unmodelled]
    for channel, coarse in enumerate(block.coarse) if any(block.coarse) else ():
        noise[channel] += coarse * coarse_lasts * _left_after(block.draws[channel])
    return noise


def _left_after(draws: int) -> float:
    return max(1 / (1 + draws / 2), tuning.COARSE_LEFT)
