"""A shut-in: whether its readings are the transmitters' zero offsets, or show flow."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from edge_mlu.alarms.codes import Alarm
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.blocks import ZeroBlock
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.model import Nominal
from edge_mlu.meters.dp.modes import Mode
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.run import is_set
from edge_mlu.metrology.instrument import LONGEST_DAMPING


class ZerosCheck(Check):
    name = "zeros"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._transmitters = meter.transmitters.errors
        slowest = max(errors.damping or LONGEST_DAMPING for errors in self._transmitters)
        self._settling = max(tuning.SETTLING, tuning.SETTLING_DAMPINGS * slowest)
        self._since: float | None = None
        self._is_passing = False
        self._scans: list[Sequence[float]] = []
        self._block_start = 0.0
        self._means_before: list[float] | None = None

    def save(self) -> dict[str, Any]:
        # A line at rest must settle anew, as the shut-in may not have lasted through the outage.
        return {"passing_since": self._since if self._is_passing else None}

    def restore(self, saved: dict[str, Any]) -> None:
        self._since = saved["passing_since"]
        self._is_passing = self._since is not None

    def begin(self, now: Moment) -> None:
        if not is_set(now.values, "shut_in"):
            self._since = None
        elif self._since is None:
            self._since, self._means_before = now.time, None
            self._scans, self._block_start = [], now.time + self._settling

    def _has_settled(self, time: float) -> bool:
        return self._since is not None and time - self._since >= self._settling

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        self._is_passing = self._has_settled(now.time)
        if self._is_passing:
            now.outcome.conditions[Alarm.FLOW_WHILE_SHUT_IN] = advice.FLOW_WHILE_SHUT_IN

    def at_rest(self, now: Moment) -> None:
        self._is_passing = False
        if not self._has_settled(now.time) or now.outcome.under_maintenance:
            return
        readings = [now.values[name] for name in self.meter.transmitters.names]
        if block := self._add(now.time, readings):
            if self.findings.mode is not Mode.FAULTED:
                self.meter.baseline.offer(block)
            if self.findings.mode in (Mode.LEARNING, Mode.BLOCKED):
                self.meter.baseline.learn_what_has_waited(block.time)

    def _add(self, time: float, readings: Sequence[float]) -> ZeroBlock | None:
        """`readings` has each transmitter's DP at a settled scan, or NaN."""
        self._scans.append(readings)
        if time - self._block_start < tuning.BLOCK_SECONDS:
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
            variance = max(scatter, stated) / max(len(column) / tuning.SCANS_PER_SAMPLE, 1)
            by_chance = tuning.SETTLING_SIGMAS * math.sqrt(variance)
            if abs(mean - before[index]) > tuning.STILL_SETTLING * errors.zero + by_chance:
                return None
            if abs(mean) > tuning.LARGEST_OFFSET * math.sqrt(errors.zero**2 + variance):
                return None
            zeros.append((index, mean, variance))
        return ZeroBlock(time, zeros) if zeros else None
