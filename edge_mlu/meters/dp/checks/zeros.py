"""Decides when a shut-in's readings can be trusted as the transmitters' zero offsets."""

import math
import statistics
from collections.abc import Sequence

from edge_mlu.meters.dp.blocks import BLOCK_SECONDS, ZeroBlock
from edge_mlu.metrology.instrument import LONGEST_DAMPING, ErrorModel

SETTLING = 30.0


class ShutIn:
    def __init__(self, transmitters: Sequence[ErrorModel]) -> None:
        self._transmitters = transmitters
        slowest = max(errors.damping or LONGEST_DAMPING for errors in transmitters)
        self._settling = max(SETTLING, 12 * slowest)
        self._since: float | None = None
        self._scans: list[Sequence[float]] = []
        self._block_start = 0.0
        self._means_before: list[float] | None = None

    def update(self, shut_in: bool, time: float) -> bool:
        """Returns whether the line has been shut in for long enough to have settled."""
        if not shut_in:
            self._since = None
        elif self._since is None:
            self._since, self._means_before = time, None
            self._scans, self._block_start = [], time + self._settling
        return self._since is not None and time - self._since >= self._settling

    def add(self, time: float, readings: Sequence[float]) -> ZeroBlock | None:
        """`readings` has each transmitter's DP at a settled scan, or NaN."""
        self._scans.append(readings)
        if time - self._block_start < BLOCK_SECONDS:
            return None
        columns = list(zip(*self._scans, strict=True))
        self._scans, self._block_start = [], time
        means = [sum(column) / len(column) for column in columns]
        before, self._means_before = self._means_before, means
        if before is None:
            return None
        zeros = []
        # Beside a transmitter that jitters, one that reads exactly 0 is clamped.
        any_jitter = any(max(column) > min(column) for column in columns)
        for index, errors in enumerate(self._transmitters):
            mean, column = means[index], columns[index]
            # An absolute span error cannot be told from the offset, and may differ in flow.
            hidden = errors.zero_clamp or errors.persistent.absolute or not errors.zero
            if hidden or (any_jitter and not any(column)) or math.isnan(mean + before[index]):
                continue
            scatter = statistics.pvariance(column) if len(column) > 1 else 0.0
            stated = errors.noise.absolute**2 if errors.noise else 0.0
            variance = max(scatter, stated) / max(len(column) / 4, 1)
            if abs(mean - before[index]) > 0.3 * errors.zero + 4 * math.sqrt(variance):
                return None  # still settling
            if abs(mean) > 5 * math.sqrt(errors.zero**2 + variance):
                return None  # more than an offset: a passing valve, or a fault
            zeros.append((index, mean, variance))
        return ZeroBlock(time, zeros) if zeros else None
