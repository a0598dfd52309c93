"""The eighth check: has the scatter of the two DPs on one tap changed, and not the third's?

A blocked impulse line traps a pressure, so its two DPs gain or lose one and the same
fluctuation. Pulsation through unequal damping can also stir two DPs and not the third. What
sets a blockage apart is that the scatter of the DPs' sum stays as it was, or, where unequal
damping spoils that, that the loss ratio wanders even in ten-scan means.
"""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.modes import Cue, Mode
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.run import Outcome


class StabilityCheck(Check):
    name = "stability"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._scans: list[tuple[float, float, float, float, float]] = []
        self._before: Sequence[float] | None = None
        self._parts: deque[list[float]] = deque()  # mean squares: each DP's, then their sum's
        self._means: deque[tuple[float, float]] = deque(maxlen=2 * tuning.JUDGED_PARTS)
        self._level = 0.0
        self._baseline = [0.0] * 4
        self._baseline_count = 0
        self._candidate: int | None = None
        self._streak = 0
        self._ratio = math.nan  # of scatter to its baseline, for the DP that changed most

    def save(self) -> dict[str, Any]:
        return {
            "parts": list(self._parts),
            "means": list(self._means),
            "level": self._level,
            "baseline": self._baseline,
            "baseline_count": self._baseline_count,
            "candidate": self._candidate,
            "streak": self._streak,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._parts.extend(saved["parts"])
        self._means.extend(map(tuple, saved["means"]))
        self._level, self._baseline = saved["level"], saved["baseline"]
        self._baseline_count = saved["baseline_count"]
        self._candidate, self._streak = saved["candidate"], saved["streak"]

    def interrupt(self) -> None:
        self._before = None

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        if len(scan.dps.present) == 3:
            now.outcome.result.scatter_ratio = self._ratio

    def report(self, outcome: Outcome) -> None:
        if self.findings.looks_blocked:
            condition = advice.blocked_line(self.findings.sound_channel)
            outcome.conditions[Alarm.BLOCKED_LINE] = condition
            outcome.result.diagnosis = Diagnosis.BLOCKED_LINE

    def in_calm(self, now: Moment, scan: Weighed, rate: float) -> None:
        changes = self.meter.motion.changes
        if changes is None or len(scan.dps.present) < 3:
            return
        if not (scan.dps.are_plain or all(s is None or s.is_lively for s in scan.dps.signals)):
            self.interrupt()  # its scatter is that of a link or a historian
            return
        readings, dp, shares = scan.readings, scan.fit.value, scan.shares
        before, self._before = self._before, changes
        if before is None:
            return
        # Second differences leave out the flow's own smooth movement.
        self._scans.append(
            (
                (changes[0] - before[0]) / dp,
                (changes[1] - before[1]) / dp,
                (changes[2] - before[2]) / dp,
                (readings[2] - readings[1]) / dp,
                rate / dp,
            )
        )
        if len(self._scans) == tuning.PART_SCANS:
            first, second, third, splits, rates = zip(*self._scans, strict=True)
            total = [shares[1] * b + shares[2] * c - a for a, b, c, _, _ in self._scans]
            self._scans = []
            self._parts.append(
                [math.hypot(*x) ** 2 / tuning.PART_SCANS for x in (first, second, third, total)]
            )
            self._means.append((sum(splits) / tuning.PART_SCANS, sum(rates) / tuning.PART_SCANS))
            self._judge(dp)
            now.outcome.result.scatter_ratio = self._ratio

    def _judge(self, dp: float) -> None:
        findings, same = self.findings, tuning.SAME_SCATTER_LEVEL
        is_blocked = findings.mode is Mode.BLOCKED
        if not is_blocked and not same * self._level < dp < self._level / same:
            self._level, self._baseline_count = dp, 0
            self._parts.clear()
        if len(self._parts) > tuning.JUDGED_PARTS:
            self._learn(self._parts.popleft())
        if self._baseline_count < tuning.BASELINE_PARTS or not min(self._baseline) > 1e-14:
            self._ratio, findings.restless = math.nan, False
            return
        ratios = [
            sum(squares) / tuning.JUDGED_PARTS / usual + 1e-12
            for squares, usual in zip(zip(*self._parts, strict=True), self._baseline, strict=True)
        ]
        highest, lowest = max(ratios[:3]), min(ratios[:3])
        self._ratio = math.sqrt(highest if highest * lowest > 1 else lowest)
        findings.restless = self._is_restless()
        candidate = (
            self._sound_channel(ratios)
            if highest > tuning.STIRRED or lowest < tuning.STILLED
            else None
        )
        still_changed = not 1 / tuning.UNCHANGED**2 < self._ratio**2 < tuning.UNCHANGED
        if is_blocked and (still_changed or findings.restless):
            candidate = findings.sound_channel
        self._streak = self._streak + 1 if candidate == self._candidate else 1
        self._candidate = candidate
        if candidate is not None and self._streak >= tuning.TO_BLOCK:
            findings.block(candidate)
        elif candidate is None and is_blocked and self._streak >= tuning.TO_UNBLOCK:
            findings.take(Cue.CLEAR)

    def _learn(self, part: list[float]) -> None:
        is_odd = self.findings.mode is Mode.BLOCKED or self.findings.restless
        if self._candidate is None and not is_odd:
            self._baseline_count += 1
            weight = 1 / min(self._baseline_count, tuning.BASELINE_MEMORY)
            self._baseline = [
                usual + weight * (now - usual)
                for now, usual in zip(part, self._baseline, strict=True)
            ]

    def _is_restless(self) -> bool:
        """Whether the means go clearly up and down. A step or a drift goes one way."""
        noise = (self._baseline[1] + self._baseline[2]) / (3 * tuning.PART_SCANS)
        rises = [
            split > before
            for (before, rate_before), (split, rate) in itertools.pairwise(self._means)
            if (split - before) ** 2 > tuning.CLEAR_MOVE * (noise + (rate - rate_before) ** 2 / 3)
        ]
        return sum(a != b for a, b in itertools.pairwise(rises)) >= 2

    def _sound_channel(self, ratios: Sequence[float]) -> int | None:
        sum_kept = 1 / tuning.STIRRED < ratios[3] < tuning.STIRRED
        mature = self._baseline_count >= 2 * tuning.BASELINE_PARTS
        for channel in range(3):
            low, high = sorted(ratios[other] for other in range(3) if other != channel)
            louder = low > tuning.LOUDER and sum_kept
            stirred = low > max(tuning.STIRRED, 2 * ratios[channel]) and self.findings.restless
            # A flow that calms down also quietens the quicker transmitters most.
            quieter = (
                high < tuning.STILLED
                and sum_kept
                and ratios[channel] > tuning.STILL_LIVELY
                and mature
            )
            if (louder or stirred or quieter) and 1 / tuning.STIRRED < ratios[
                channel
            ] < tuning.STIRRED:
                return channel
        return None
