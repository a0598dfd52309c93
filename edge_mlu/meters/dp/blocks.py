"""Scans averaged over about ten seconds: what the filter learns from and the checks judge.

Persistent errors change over hours, so nothing is lost by averaging first. Unequal damping then
shrinks to a term in the block's net change of DP, and the noise of neighbouring blocks is close
to independent even when that of neighbouring scans is not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.metrology.instrument import LONGEST_DAMPING

Selection = tuple[int | None, ...]  # the transmitter that serves each DP
_TYPICAL_LAG = tuning.TYPICAL_LAG * LONGEST_DAMPING


class Instant(NamedTuple):
    """What a transmitter's errors move with."""

    time: float
    pressure: float = math.nan  # of the line, where it is read


def phase_of(dp: float) -> complex:
    """Where a DP lies on the circle around which the loss ratio's error turns with the flow."""
    angle = tuning.RATIO_TURNING * math.log(dp)
    return complex(math.cos(angle), math.sin(angle))


class Block(NamedTuple):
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
        return (self.selection, self.used) == (other.selection, other.used)


class ZeroBlock(NamedTuple):
    at: Instant
    readings: list[tuple[int, float, float]]  # (transmitter, mean in Pa, its variance)


def merge(blocks: Sequence[Block]) -> Block:
    """One block for several that read the same transmitters."""
    if len(blocks) == 1:
        return blocks[0]
    seconds = sum(block.seconds for block in blocks)
    ratios, noise, coarse = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
    draws = [0, 0, 0]
    inverse_dp = rate = acceleration = outside_box = 0.0
    phase, last = 0j, blocks[-1]
    for block in blocks:
        weight = block.seconds / seconds
        for channel in last.used:
            ratios[channel] += weight * block.ratios[channel]
            noise[channel] += weight * weight * block.noise[channel]
            coarse[channel] += weight * block.coarse[channel]
            draws[channel] += block.draws[channel]
        inverse_dp += weight * block.inverse_dp
        phase += weight * block.phase
        rate += weight * block.rate
        acceleration += weight * block.acceleration
        outside_box += weight * block.outside_box
    return Block(
        last.at,
        seconds,
        last.selection,
        last.used,
        ratios,
        noise,
        coarse,
        draws,
        max(block.skew for block in blocks),
        inverse_dp,
        phase,
        rate,
        acceleration,
        all(block.moving for block in blocks),
        outside_box,
    )


class Sample(NamedTuple):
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
        self._scans: list[Sample] = []
        self._key: tuple[Selection, Channels] = ((), ())
        self._seconds = 0.0
        self._rate_before: float | None = None
        self._draws_before: Sequence[int] = ()

    def discard(self) -> None:
        self._scans.clear()
        self._seconds, self._rate_before, self._draws_before = 0.0, None, ()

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
        self._scans.append(sample)
        self._seconds += seconds
        is_complete = self._seconds >= tuning.BLOCK_SECONDS - seconds / 2
        if self._rate_before is not None and not is_complete:
            return None
        rate = sum([sample.changes[channel] for channel in trusted]) / len(trusted) / seconds
        rate_before = rate if self._rate_before is None else self._rate_before
        block = self._finish(at, trusted, rate - rate_before) if is_complete else None
        if is_complete:
            self.discard()
            self._draws_before = sample.draws
        self._rate_before = rate
        return block

    def _finish(self, at: Instant, trusted: Channels, change_of_rate: float) -> Block:
        (selection, used), count, duration = self._key, len(self._scans), self._seconds
        *columns, draws, skews, outside = zip(*self._scans, strict=True)
        totals: list[list[float]] = [[*map(sum, zip(*each, strict=True))] for each in columns]
        sums, changes, noise, coarse = totals
        drawn = self._draws_before or draws[0]
        total = sum([sums[channel] for channel in used]) / len(used)
        dp, square = total / count, total * total
        noise = [variance / square for variance in noise]
        moved = sum([changes[channel] for channel in trusted]) / len(trusted) / dp
        scan_variance = count * sum([noise[channel] for channel in used]) / len(used) ** 2
        has_rate = count >= tuning.SCANS_FOR_A_RATE
        moving = has_rate and moved * moved > tuning.MOVING_BLOCK * scan_variance
        for channel in used:
            # The model of lag needs every DP to move alike. In a step's tail one may do it all.
            apart = min(abs(changes[channel] / dp - moved), len(used) * abs(moved))
            by_chance = tuning.UNSEEN_IN_NOISE * count * noise[channel]
            unfitted = max(apart * apart - by_chance, 0.0) + (0.0 if has_rate else moved * moved)
            noise[channel] += unfitted * (_TYPICAL_LAG / duration) ** 2
        return Block(
            at,
            duration,
            selection,
            used,
            [value / total for value in sums],
            noise,
            [variance * count / square for variance in coarse],
            [max(after - before, 0) for before, after in zip(drawn, draws[-1], strict=True)],
            max(skews),
            1 / dp,
            phase_of(max(dp, tuning.LEAST_GUESS)),
            moved / duration,
            change_of_rate / dp / duration,
            moving,
            sum(outside) / count,
        )
