"""Scans averaged over about ten seconds: what the filter learns from and the checks judge.

Persistent errors change over days, so nothing is lost by averaging first. Unequal damping then
shrinks to a term in the block's net change of DP, and the noise of neighbouring blocks is close
to independent even when that of neighbouring scans is not.
"""

from collections.abc import Sequence
from typing import NamedTuple

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.fit import Channels

Selection = tuple[int | None, ...]  # the transmitter that serves each DP


class Block(NamedTuple):
    """Everything is relative to the block's mean DP."""

    time: float  # at its end
    seconds: float
    selection: Selection
    used: Channels
    ratios: list[float]
    noise: list[float]  # the variance of each ratio
    inverse_dp: float
    rate: float  # per second
    acceleration: float
    moving: bool  # whether the rate stands clear of the noise
    outside_box: float  # the share of its scans

    @property
    def is_outside_box(self) -> bool:
        """In most of its scans."""
        return 2 * self.outside_box > 1

    def reads_as(self, other: "Block") -> bool:
        return (self.selection, self.used) == (other.selection, other.used)


class ZeroBlock(NamedTuple):
    time: float
    readings: list[tuple[int, float, float]]  # (transmitter, mean in Pa, its variance)


def merge(blocks: Sequence[Block]) -> Block:
    """One block for several that read the same transmitters."""
    if len(blocks) == 1:
        return blocks[0]
    seconds = sum(block.seconds for block in blocks)
    ratios, noise = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
    inverse_dp = rate = acceleration = outside_box = 0.0
    last = blocks[-1]
    for block in blocks:
        weight = block.seconds / seconds
        for channel in last.used:
            ratios[channel] += weight * block.ratios[channel]
            noise[channel] += weight * weight * block.noise[channel]
        inverse_dp += weight * block.inverse_dp
        rate += weight * block.rate
        acceleration += weight * block.acceleration
        outside_box += weight * block.outside_box
    return Block(
        last.time,
        seconds,
        last.selection,
        last.used,
        ratios,
        noise,
        inverse_dp,
        rate,
        acceleration,
        last.moving,
        outside_box,
    )


class BlockBuilder:
    """Collects consecutive scans. A change of transmitters starts the block afresh."""

    def __init__(self) -> None:
        self._scans: list[tuple[Sequence[float], Sequence[float], float, bool]] = []
        self._key: tuple[Selection, Channels] = ((), ())
        self._seconds = 0.0
        self._rate_before = 0.0

    def discard(self) -> None:
        self._scans.clear()
        self._seconds = 0.0

    def add(
        self,
        time: float,
        seconds: float,
        key: tuple[Selection, Channels],
        readings: Sequence[float],
        noise: Sequence[float],
        change: float,
        outside_box: bool,
    ) -> Block | None:
        """`change` is how far the mean of the readings moved in the `seconds` since the last."""
        if key != self._key:
            self.discard()
            self._key = key
        self._scans.append((readings, noise, change, outside_box))
        self._seconds += seconds
        if self._seconds < tuning.BLOCK_SECONDS - seconds / 2:
            return None
        selection, used = key
        all_readings, all_noise, changes, outside = zip(*self._scans, strict=True)
        count, duration = len(changes), self._seconds
        sums = [sum(column) for column in zip(*all_readings, strict=True)]
        total = sum(sums[channel] for channel in used) / len(used)
        variances = [sum(column) / total**2 for column in zip(*all_noise, strict=True)]
        dp, rate_after = total / count, change / seconds
        moved = sum(changes) / dp
        scan_variance = count * sum(variances[channel] for channel in used) / len(used) ** 2
        block = Block(
            time,
            duration,
            selection,
            used,
            [value / total for value in sums],
            variances,
            1 / dp,
            moved / duration,
            (rate_after - self._rate_before) / dp / duration,
            moved * moved > tuning.MOVING_BLOCK * scan_variance,
            sum(outside) / count,
        )
        self._rate_before = rate_after
        self.discard()
        return block
