"""Kalman MLU (Stockton 2020): what a three-DP meter can learn about its persistent errors.

Each DP, divided by its nominal share k of the traditional DP, reads one and the same quantity:

    t = q (1 + span) (1 + d ratio) / (1 + scale)² + zero / k - lag dq/dt + noise

Here q is the DP that the true flow would give on the nominal meter, and d is `ratio_direction`.
`scale` and `ratio` are errors of the meter body; `span`, `zero` and `lag` are each transmitter's.
q is free on every scan, so only differences between the t teach the filter anything; what they
cannot see, such as most of `scale`, keeps its stated uncertainty.

A span or a zero is the sum of two states: one that drifts, and one that moves with the weather
and the line pressure. Part of `ratio` depends on the flow, as a cos(w ln q) + b sin(w ln q). That
has the same variance at every flow, and a slope against ln q that the filter can learn.

Every state is stored in units of its own prior sigma. The prior is then N(0, I), and a state
left alone relaxes to it, and no further, with its own time constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.kalman import KalmanFilter
from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block, Instant, Selection, ZeroBlock, phase_of
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import Channels, Matrix
from edge_mlu.meters.dp.outlook import (
    LAG,
    OFFSET,
    RATIO,
    ROWS,
    SCALE,
    SPAN,
    TURNING,
    Correction,
    Outlook,
    block_noise,
    dp_at,
    level_of,
    selectors_for,
)
from edge_mlu.metrology.instrument import DEFAULT_STABILITY, LONGEST_DAMPING, ErrorModel

# The body's states: scale, ratio, and the ratio's cosine and sine. Then five for each
# transmitter: span and zero as they drift, the same as they follow their surroundings, and lag.
_BODY_STATES, _STATES_EACH = 4, 5
_SPLIT = np.sqrt([1 - tuning.AMBIENT_SHARE, tuning.AMBIENT_SHARE])
_STEADY, _TURNS = np.sqrt([1 - tuning.RATIO_SHARE_BY_FLOW, tuning.RATIO_SHARE_BY_FLOW])
_EYE = np.eye(3)


@dataclass(slots=True, eq=False)
class Belief:
    at: Instant
    mean: Array
    covariance: Array

    @property
    def time(self) -> float:
        return self.at.time


class _Loadings(NamedTuple):
    """The errors of some transmitters, near one DP, are centre + rows @ state."""

    rows: Array
    centre: Array
    stated: Array  # their covariance before anything is learned
    phase: complex  # of that DP


def _states_of(transmitter: int) -> tuple[list[int], list[int], int]:
    """Its two spans, its two zeros and its lag."""
    first = _BODY_STATES + _STATES_EACH * transmitter
    return [first, first + 2], [first + 1, first + 3], first + 4


class DpFilter:
    def __init__(
        self, prior: CoefficientPrior, stability: float, transmitters: Sequence[ErrorModel]
    ) -> None:
        """`stability` is that of the meter body, normally infinite."""
        self._transmitters = transmitters
        self._shares = (1.0, 1 - prior.loss_ratio, prior.loss_ratio)
        self._direction = ratio_direction(prior.loss_ratio)
        self._selectors = selectors_for(self._direction)
        self._body = np.linalg.cholesky(prior.loadings @ prior.loadings.T + 1e-16 * np.eye(2))
        times, by_pressure = [stability] * _BODY_STATES, [0.0] * _BODY_STATES
        for errors in transmitters:
            drift = errors.stability or DEFAULT_STABILITY
            ambient = min(drift, tuning.AMBIENT_STABILITY)
            times += [drift, drift, ambient, ambient, tuning.LAG_STABILITY]
            by_pressure += [0.0, 0.0, 1.0, 1.0, 0.0]
        # Per second, and per share of the line pressure.
        self._decay_rates = np.column_stack(
            [1 / np.array(times), np.array(by_pressure) / tuning.AMBIENT_PRESSURE]
        )
        self._identity = np.eye(len(times))
        self._loadings: dict[tuple[Selection, int], _Loadings] = {}
        self._designs: dict[tuple[Selection, int, Channels], Array] = {}
        self.prior = Belief(Instant(0.0), np.zeros(len(times)), self._identity)
        self._filter = KalmanFilter(len(times), 2)
        self._filter.inv = _small_inverse

    def _loadings_for(self, selection: Selection, level: int) -> _Loadings:
        if known := self._loadings.get((selection, level)):
            return known
        rows, centre = np.zeros((ROWS, len(self._identity))), np.zeros(ROWS)
        phase, own = phase_of(dp_at(level)), self._body[1, 1]
        rows[SCALE : RATIO + 1, 0] = self._body[:, 0]
        rows[RATIO, 1:_BODY_STATES] = own * _ratio_states(phase)
        rows[TURNING, 2] = rows[TURNING + 1, 3] = own * _TURNS
        for channel, index in enumerate(selection):
            rows[channel] = self._direction[channel] * rows[RATIO] - 2 * rows[SCALE]
            if index is None:
                continue
            errors, share = self._transmitters[index], self._shares[channel]
            spans, zeros, lag = _states_of(index)
            rows[channel, spans] = rows[SPAN + channel, spans] = errors.persistent.relative * _SPLIT
            rows[OFFSET + channel, spans] = errors.persistent.absolute / share * _SPLIT
            rows[OFFSET + channel, zeros] = errors.zero / share * _SPLIT
            if errors.damping is None:
                centre[LAG + channel] = LONGEST_DAMPING / 2
                doubt = LONGEST_DAMPING * tuning.UNSTATED_DAMPING_DOUBT
            else:
                centre[LAG + channel], doubt = errors.damping, tuning.DAMPING_DOUBT * errors.damping
            rows[LAG + channel, lag] = math.hypot(doubt, tuning.READ_SKEW)
        self._loadings[selection, level] = _Loadings(rows, centre, rows.dot(rows.T), phase)
        return self._loadings[selection, level]

    def _decay(self, belief: Belief, at: Instant) -> Array:
        then = belief.at
        moved = abs(at.pressure - then.pressure)
        moved = moved / max(at.pressure, then.pressure) if moved > 0 else 0.0
        decay: Array = np.exp(self._decay_rates.dot((min(then.time - at.time, 0.0), -moved)))
        return decay

    def _correction(self, state: Array, loadings: _Loadings) -> Correction:
        rows, centre, _, phase = loadings
        mean = (centre + rows.dot(state)).tolist()
        scale, ratio, direction = mean[SCALE], mean[RATIO], self._direction
        body = (1 + scale) ** 2
        gains = (
            (1 + mean[SPAN]) / body,
            (1 + mean[SPAN + 1]) * (1 + direction[1] * ratio) / body,
            (1 + mean[SPAN + 2]) * (1 + ratio) / body,
        )
        turning = complex(mean[TURNING], mean[TURNING + 1])
        offsets, lags = mean[OFFSET:LAG], mean[LAG:SCALE]
        return Correction(phase, turning, direction, gains, offsets, lags, scale, ratio)

    def outlook(self, belief: Belief, at: Instant, selection: Selection, level: int) -> Outlook:
        loadings, decay = self._loadings_for(selection, level), self._decay(belief, at)
        carried = loadings.rows * decay
        moments = loadings.stated - carried.dot(self._identity - belief.covariance).dot(carried.T)
        correction = self._correction(decay * belief.mean, loadings)
        return Outlook(correction, self._selectors, moments, moments[:SPAN, :SCALE].tolist())

    def outlook_for(self, belief: Belief, block: Block) -> Outlook:
        return self.outlook(belief, block.at, block.selection, _level(block))

    def correction_for(self, belief: Belief, block: Block) -> Correction:
        state = self._decay(belief, block.at) * belief.mean
        return self._correction(state, self._loadings_for(block.selection, _level(block)))

    def _designs_for(self, selection: Selection, level: int, used: Channels) -> Array:
        """Times the levers, it gives how each DP's difference from the first rests on the state."""
        if (key := (selection, level, used)) not in self._designs:
            differences = _EYE[list(used[1:])] - _EYE[used[0]]
            loadings = self._loadings_for(selection, level).rows
            selectors = self._selectors.reshape(3, ROWS, -1)
            designs = np.einsum("ic,crl,rs->isl", differences, selectors, loadings)
            self._designs[key] = designs.reshape(-1, designs.shape[-1])
        return self._designs[key]

    def learn(self, belief: Belief, block: Block) -> Belief:
        decay, level, (first, *others) = self._decay(belief, block.at), _level(block), block.used
        state = decay * belief.mean
        correction = self._correction(state, self._loadings_for(block.selection, level))
        readings, own = correction.correct_block(block), block_noise(block, tuning.COARSE_LASTS)
        # A rate that is only noise would teach that the lags are equal.
        levers = correction.levers(block, block.rate if block.moving else 0.0)
        innovation, noise = [], []
        for row, channel in enumerate(others):
            innovation.append(readings[channel] - readings[first])
            noise.append([own[first]] * len(others))
            noise[row][row] += own[channel]
        if not math.isfinite(sum(innovation) + sum(map(sum, noise)) + sum(levers)):
            return belief  # filterpy would let one NaN spoil every state, without an error
        design = self._designs_for(block.selection, level, block.used).dot(levers)
        design = design.reshape(len(others), -1)
        return self._update(belief, block.at, decay, state, design, innovation, noise)

    def learn_zeros(self, belief: Belief, block: ZeroBlock) -> Belief:
        """With no flow, a transmitter reads its own offset."""
        for index, reading, variance in block.readings:
            zero, decay = self._transmitters[index].zero, self._decay(belief, block.at)
            design = zero * _SPLIT.dot(self._identity[_states_of(index)[1]])[None]
            state = decay * belief.mean
            innovation = reading - design.dot(state)
            noise = variance + (tuning.ZERO_TRANSFER * zero) ** 2
            if math.isfinite(reading + noise):
                belief = self._update(belief, block.at, decay, state, design, innovation, [[noise]])
        return belief

    def _update(
        self,
        belief: Belief,
        at: Instant,
        decay: Array,
        state: Array,
        design: Array,
        innovation: Array | list[float],
        noise: Matrix,
    ) -> Belief:
        # The prediction, written out for F = diag(decay) and Q = I - F². `state` is F x.
        kalman, identity = self._filter, self._identity
        kalman.x, kalman.R = state, np.array(noise)
        kalman.P = identity - (identity - belief.covariance) * decay[:, None].dot(decay[None])
        kalman.update(design.dot(state) + innovation, H=design)
        pressure = at.pressure if at.pressure == at.pressure else belief.at.pressure
        return Belief(
            Instant(max(at.time, belief.at.time), pressure), kalman.x, 0.5 * (kalman.P + kalman.P.T)
        )

    def is_of_version_1(self, belief: Belief) -> bool:
        return len(belief.mean) != len(self._identity)

    def from_version_1(self, belief: Belief, dp: float) -> Belief:
        """Its states were scale and ratio, then span, zero and lag for each transmitter.

        Each is a sum of ours, so what it had learned of them carries over whole. It took the
        ratio to be the same at any flow; that is now taken as learned at `dp`.
        """
        sums = np.zeros((len(belief.mean), len(self._identity)))
        sums[0, 0], sums[1, 1:_BODY_STATES] = 1.0, _ratio_states(phase_of(dp))
        for index in range(len(self._transmitters)):
            spans, zeros, lag = _states_of(index)
            sums[2 + 3 * index, spans] = sums[3 + 3 * index, zeros] = _SPLIT
            sums[4 + 3 * index, lag] = 1.0
        learned = np.eye(len(sums)) - belief.covariance
        return Belief(belief.at, belief.mean.dot(sums), self._identity - sums.T @ learned @ sums)


def _small_inverse(matrix: Array) -> Array:
    """Of one row or two, in a quarter of the time that numpy takes."""
    if len(matrix) == 1:
        return 1 / matrix
    (a, b), (c, d) = matrix.tolist()
    determinant = a * d - b * c
    return np.array([[d / determinant, -b / determinant], [-c / determinant, a / determinant]])


def _ratio_states(phase: complex) -> Array:
    """How the ratio's own part is made of its three states. It has unit length."""
    return np.array([_STEADY, _TURNS * phase.real, _TURNS * phase.imag])


def _level(block: Block) -> int:
    return level_of(max(1 / block.inverse_dp, tuning.LEAST_GUESS))
