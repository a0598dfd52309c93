"""A shut-in: whether its readings are the transmitters' zero offsets, or show flow.

The offsets are held back until the flow returns, since only then is the flowing pressure known.
"""

import math
import operator
import statistics
from collections import deque
from collections.abc import Sequence
from typing import Any

from edge_mlu.alarms.codes import Alarm
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.blocks import Instant, ZeroBlock
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.modes import Mode
from edge_mlu.meters.dp.nominal import Nominal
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
        self._is_passing = False  # by enough to be over the cut-off
        self._is_leaking = False  # by less
        self._scans: list[Sequence[float]] = []
        self._block_start = 0.0
        self._means_before: list[float] | None = None
        self._held: deque[ZeroBlock] = deque(maxlen=1 + tuning.LAST_ZERO_BLOCKS)

    def save(self) -> dict[str, Any]:
        # A line at rest must settle anew, as the shut-in may not have lasted through the outage.
        return {
            "passing_since": self._since if self._is_passing else None,
            "held": [
                [at.time, None if math.isnan(at.pressure) else at.pressure, readings]
                for at, readings in self._held
            ],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._since = saved["passing_since"]
        self._is_passing = self._since is not None
        for time, pressure, readings in saved["held"]:
            self._held.append(ZeroBlock(Instant(time, pressure or math.nan), readings))

    def begin(self, now: Moment) -> None:
        time = now.at.time
        if not is_set(now.values, "shut_in"):
            self._since, self._is_leaking = None, False
            if self._held and now.values["dp"] > least_cutoff(self._transmitters[0].zero):
                self._learn(now.at.pressure)
        elif self._since is None:
            self._since, self._means_before = time, None
            self._scans, self._block_start = [], time + self._settling

    def hold(self) -> None:
        if self.findings.mode is not Mode.BLOCKED:
            self._held.clear()

    def _learn(self, flowing_pressure: float) -> None:
        block = self._held[0]
        self._held.clear()
        apart = abs(block.at.pressure - flowing_pressure) > tuning.SAME_PRESSURE * flowing_pressure
        if not apart and self.findings.mode is not Mode.FAULTED:
            self.meter.baseline.learn_zeros(block)

    def _has_settled(self, time: float) -> bool:
        return self._since is not None and time - self._since >= self._settling

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        self._is_passing = self._has_settled(now.at.time)
        if self._is_passing:
            now.outcome.conditions[Alarm.FLOW_WHILE_SHUT_IN] = advice.FLOW_WHILE_SHUT_IN
        elif self._held and self._since is None:  # `dp` itself is lost
            self._learn(now.at.pressure)

    def at_rest(self, now: Moment) -> None:
        self._is_passing, outcome = False, now.outcome
        if not self._has_settled(now.at.time) or outcome.under_maintenance:
            return
        self._scans.append([now.values[name] for name in self.meter.transmitters.names])
        if now.at.time - self._block_start >= tuning.BLOCK_SECONDS:
            offsets = self._offsets(now)
            self._is_leaking = self._is_a_flow(offsets) if offsets else self._is_leaking
            if self._is_leaking:
                self._held.clear()
            elif offsets:
                self._held.append(ZeroBlock(now.at, offsets))
        for estimate in (outcome.best, outcome.traditional) if self._is_leaking else ():
            if estimate is not None:
                estimate.proven = False

    def _offsets(self, now: Moment) -> list[tuple[int, float, float]]:
        """Ends the block. Gives each transmitter that shows its offset, its mean and variance."""
        columns = list(zip(*self._scans, strict=True))
        self._scans, self._block_start = [], now.at.time
        means = [sum(column) / len(column) for column in columns]
        before, self._means_before = self._means_before, means
        if before is None:
            return []
        offsets = []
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
            if signal := now.signals.get(self.meter.transmitters.names[index]):
                variance += signal.coarse
            by_chance = tuning.SETTLING_SIGMAS * math.sqrt(variance)
            if abs(mean - before[index]) > tuning.STILL_SETTLING * errors.zero + by_chance:
                return []
            if abs(mean) > tuning.LARGEST_OFFSET * math.sqrt(errors.zero**2 + variance):
                return []
            if self.meter.transmitters.channels[index] != self.meter.transmitters.calculated:
                offsets.append((index, mean, variance))
        return offsets

    def _is_a_flow(self, offsets: list[tuple[int, float, float]]) -> bool:
        """Whether they stand in the proportions of a flow, and are improbable as zeros."""
        loss_ratio, channels = self.meter.prior.loss_ratio, self.meter.transmitters.channels
        shares = 1.0, 1 - loss_ratio, loss_ratio
        in_sigmas, per_pascal = [], []
        for index, mean, variance in offsets:
            sigma = math.sqrt(self._transmitters[index].zero ** 2 + variance)
            in_sigmas.append(mean / sigma)
            per_pascal.append(shares[channels[index]] / sigma)
        along = sum(map(operator.mul, in_sigmas, per_pascal)) / math.hypot(*per_pascal)
        across = math.hypot(*in_sigmas) ** 2 - along * along
        if along > tuning.LEAK:
            return across < along * along
        is_exact = len(offsets) >= 3 and across < tuning.EXACT_PROPORTION * along * along
        return along > tuning.SMALL_LEAK and is_exact
