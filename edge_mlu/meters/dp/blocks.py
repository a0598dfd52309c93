"""Scans averaged over about ten seconds: what the filter learns from and the checks judge.

Persistent errors change over hours, so nothing is lost by averaging first. Unequal damping then
shrinks to a term in the block's net change of DP, and the noise of neighbouring blocks is close
to independent even when that of neighbouring scans is not.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.fit import Channels, mean_over
from edge_mlu.metrology.instrument import LONGEST_DAMPING

Selection = tuple[int | None, ...]  # the transmitter that serves each DP
_TYPICAL_LAG = tuning.TYPICAL_LAG * LONGEST_DAMPING


@dataclass(slots=True)
class Instant:
    """What a transmitter's errors move with."""

    time: float
    pressure: float = math.nan  # of the line, where it is read


def phase_of(dp: float) -> complex:
    """Where a DP lies on the circle around which the loss ratio's error turns with the flow."""
    return cmath.rect(1.0, tuning.RATIO_TURNING * math.log(dp))


@dataclass(slots=True)
class Block:
    """Everything is relative to the block's mean DP."""

    at: Instant  # its end
    seconds: float
    selection: Selection
    used: Channels
    ratios: list[float]
    noise: list[float]  # the variance of each ratio
    coarse: list[float]  # a further variance, which averages away only as it is drawn anew
    draws: list[int]  # how often that was
    skew: float  # seconds, one sigma: how far apart slow DPs are renewed
    inverse_dp: float
    phase: complex
    rate: float  # per second
    acceleration: float
    moving: bool  # whether the rate is clear and steady enough to teach the lags
    outside_box: float  # the share of its scans

    @property
    def time(self) -> float:
        return self.at.time

    @property
    def is_outside_box(self) -> bool:
        """In most of its scans."""
        return 2 * self.outside_box > 1

    def reads_as(self, other: "Block") -> bool:
        return self.selection == other.selection and self.used == other.used

    def with_noise(self, noise: list[float]) -> "Block":
        """As `replace` would give it, in a fifth of the time."""
        return Block(
            self.at, self.seconds, self.selection, self.used, self.ratios, noise, self.coarse,
            self.draws, self.skew, self.inverse_dp, self.phase, self.rate, self.acceleration,
            self.moving, self.outside_box,
        )  # fmt: skip


class ZeroBlock(NamedTuple):
    at: Instant
    readings: list[tuple[int, float, float]]  # (transmitter, mean in Pa, its variance)


def merge(blocks: Sequence[Block]) -> Block:
    """One block for several that read the same transmitters."""
    if len(blocks) == 1:
        return blocks[0]
    seconds = sum([block.seconds for block in blocks])
    a = b = c = of_a = of_b = of_c = inverse_dp = rate = acceleration = outside_box = skew = 0.0
    coarse, draws = [0.0, 0.0, 0.0], [0, 0, 0]
    phase, moving, last = 0j, True, blocks[-1]
    for block in blocks:
        weight, (first, second, third) = block.seconds / seconds, block.ratios
        a, b, c = a + weight * first, b + weight * second, c + weight * third
        square, (first, second, third) = weight * weight, block.noise
        of_a, of_b, of_c = of_a + square * first, of_b + square * second, of_c + square * third
        if any(block.coarse) or any(block.draws):
            for channel in last.used:
                coarse[channel] += weight * block.coarse[channel]
                draws[channel] += block.draws[channel]
        inverse_dp += weight * block.inverse_dp
        phase += weight * block.phase
        rate += weight * block.rate
        acceleration += weight * block.acceleration
        outside_box += weight * block.outside_box
        moving = moving and block.moving
        if block.skew > skew:
            skew = block.skew
    return Block(
        last.at, seconds, last.selection, last.used, [a, b, c], [of_a, of_b, of_c], coarse, draws,
        skew, inverse_dp, phase, rate, acceleration, moving, outside_box,
    )  # fmt: skip


@dataclass(slots=True)
class Sample:
    """One scan with news, as a block takes it. Each list has a number for each DP."""

    readings: Sequence[float]
    changes: Sequence[float]  # since the last
    noise: Sequence[float]
    coarse: Sequence[float]
    draws: Sequence[int]  # so far
    skew: float
    outside_box: bool


class BlockBuilder:
    """Collects consecutive scans. A change of transmitters starts the block afresh."""

    def __init__(self) -> None:
        self._scans: list[tuple[float, ...]] = []  # the parts of each sample that add up
        self._key: tuple[Selection, Channels] = ((), ())
        self._seconds = self._skew = 0.0
        self._rate_before: float | None = None
        self._draws_before: Sequence[int] = ()

    def discard(self) -> None:
        self._scans.clear()
        self._seconds = self._skew = 0.0
        self._rate_before, self._draws_before = None, ()

    def add(
        self,
        at: Instant,
        seconds: float,
        key: tuple[Selection, Channels],
        trusted: Channels,
        sample: Sample,
    ) -> Block | None:
        """The flow's movement is taken from the `trusted` DPs."""
        if key != self._key:
            self.discard()
            self._key = key
        self._scans.append(
            (*sample.readings, *sample.changes, *sample.noise, *sample.coarse, sample.outside_box)
        )
        self._seconds += seconds
        if sample.skew > self._skew:
            self._skew = sample.skew
        is_complete = self._seconds >= tuning.BLOCK_SECONDS - seconds / 2
        if self._rate_before is not None and not is_complete:
            return None
        rate, block = mean_over(sample.changes, trusted) / seconds, None
        if self._rate_before is None:
            self._rate_before, self._draws_before = rate, sample.draws
        if is_complete:
            block = self._finish(at, trusted, rate - self._rate_before, sample.draws)
            self.discard()
            self._rate_before, self._draws_before = rate, sample.draws
        return block

    def _finish(
        self, at: Instant, trusted: Channels, change_of_rate: float, draws: Sequence[int]
    ) -> Block:
        (selection, used), count, duration = self._key, len(self._scans), self._seconds
        sums = [*map(sum, zip(*self._scans, strict=True))] if count > 1 else self._scans[0]
        changes, total = sums[3:6], mean_over(sums, used)
        dp, square = total / count, total * total
        noise = [sums[6] / square, sums[7] / square, sums[8] / square]
        moved = mean_over(changes, trusted) / dp
        has_rate = count >= tuning.SCANS_FOR_A_RATE
        scan_variance = count * mean_over(noise, used) / len(used) if has_rate else math.inf
        most, by_lag = len(used) * abs(moved), (_TYPICAL_LAG / duration) ** 2
        for channel in used:
            # The model of lag needs every DP to move alike. In a step's tail one may do it all.
            apart = min(abs(changes[channel] / dp - moved), most)
            unfitted = apart * apart - tuning.UNSEEN_IN_NOISE * count * noise[channel]
            unfitted = (unfitted if unfitted > 0.0 else 0.0) + (0.0 if has_rate else moved * moved)
            noise[channel] += unfitted * by_lag
        drawn = [0, 0, 0]
        if draws != self._draws_before:
            drawn = [max(a - b, 0) for a, b in zip(draws, self._draws_before, strict=True)]
        return Block(
            at,
            duration,
            selection,
            used,
            [sums[0] / total, sums[1] / total, sums[2] / total],
            noise,
            [sums[9] * count / square, sums[10] * count / square, sums[11] * count / square],
            drawn,
            self._skew,
            1 / dp,
            phase_of(max(dp, tuning.LEAST_GUESS)),
            moved / duration,
            change_of_rate / dp / duration,
            moved * moved > tuning.MOVING_BLOCK * scan_variance,
            sums[12] / count,
        )
