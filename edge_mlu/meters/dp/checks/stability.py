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

from edge_mlu.meters.dp.coefficients import Triple

_PART = 10  # scans
_PARTS = 5  # judged together
_BASELINE_PARTS, _BASELINE_MEMORY = 8, 60
# As ratios of variances.
_STIRRED, _CHANGED, _STILLED, _UNCHANGED = 2.2, 6.0, 0.1, 1.8
_TO_RAISE, _TO_CLEAR = 2, 3  # judgements in a row


class StabilityCheck:
    def __init__(self) -> None:
        self._scans: list[tuple[float, float, float, float, float]] = []
        self._before: Sequence[float] | None = None
        self._parts: deque[list[float]] = deque()  # mean squares: each DP's, then their sum's
        self._means: deque[tuple[float, float]] = deque(maxlen=2 * _PARTS)
        self._level = 0.0
        self._baseline = [0.0] * 4
        self._baseline_count = 0
        self._candidate: int | None = None
        self._streak = 0
        self.ratio = math.nan  # of scatter to its baseline, for the DP that changed most
        self.restless = False  # whether the loss ratio keeps moving
        self.sound_channel: int | None = None  # while a tap is blocked: the DP that is not on it

    def interrupt(self) -> None:
        self._before = None

    def add(
        self,
        readings: Sequence[float],
        changes: Sequence[float],
        rate: float,
        dp: float,
        shares: Triple,
    ) -> None:
        """`rate` is the flow's, in Pa/s."""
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
        if len(self._scans) == _PART:
            first, second, third, splits, rates = zip(*self._scans, strict=True)
            total = [shares[1] * b + shares[2] * c - a for a, b, c, _, _ in self._scans]
            self._scans = []
            self._parts.append([math.hypot(*x) ** 2 / _PART for x in (first, second, third, total)])
            self._means.append((sum(splits) / _PART, sum(rates) / _PART))
            self._judge(dp)

    def _judge(self, dp: float) -> None:
        if self.sound_channel is None and not 0.6 * self._level < dp < self._level / 0.6:
            # Scatter depends on the flow, so each level of flow needs a baseline of its own.
            self._level, self._baseline_count = dp, 0
            self._parts.clear()
        if len(self._parts) > _PARTS:
            self._learn(self._parts.popleft())
        if self._baseline_count < _BASELINE_PARTS or not min(self._baseline) > 1e-14:
            self.ratio, self.restless = math.nan, False
            return
        ratios = [
            sum(squares) / _PARTS / usual + 1e-12
            for squares, usual in zip(zip(*self._parts, strict=True), self._baseline, strict=True)
        ]
        highest, lowest = max(ratios[:3]), min(ratios[:3])
        self.ratio = math.sqrt(highest if highest * lowest > 1 else lowest)
        self.restless = self._is_restless()
        candidate = self._sound_channel(ratios) if highest > _STIRRED or lowest < _STILLED else None
        still_changed = not 1 / _UNCHANGED**2 < self.ratio**2 < _UNCHANGED
        if self.sound_channel is not None and (still_changed or self.restless):
            candidate = self.sound_channel
        self._streak = self._streak + 1 if candidate == self._candidate else 1
        self._candidate = candidate
        if self._streak >= (_TO_CLEAR if candidate is None else _TO_RAISE):
            self.sound_channel = candidate

    def _learn(self, part: list[float]) -> None:
        if self._candidate is None and self.sound_channel is None and not self.restless:
            self._baseline_count += 1
            weight = 1 / min(self._baseline_count, _BASELINE_MEMORY)
            self._baseline = [
                usual + weight * (now - usual)
                for now, usual in zip(part, self._baseline, strict=True)
            ]

    def _is_restless(self) -> bool:
        """Whether the means go clearly up and down. A step or a drift goes one way."""
        noise = (self._baseline[1] + self._baseline[2]) / (3 * _PART)
        rises = [
            split > before
            for (before, rate_before), (split, rate) in itertools.pairwise(self._means)
            if (split - before) ** 2 > 12 * (noise + (rate - rate_before) ** 2 / 3)
        ]
        return sum(a != b for a, b in itertools.pairwise(rises)) >= 2

    def _sound_channel(self, ratios: Sequence[float]) -> int | None:
        sum_kept = 1 / _STIRRED < ratios[3] < _STIRRED
        mature = self._baseline_count >= 2 * _BASELINE_PARTS
        for channel in range(3):
            low, high = sorted(ratios[other] for other in range(3) if other != channel)
            louder = low > _CHANGED and sum_kept
            stirred = low > max(_STIRRED, 2 * ratios[channel]) and self.restless
            # A flow that calms down also quietens the quicker transmitters most.
            quieter = high < _STILLED and sum_kept and ratios[channel] > 0.7 and mature
            if (louder or stirred or quieter) and 1 / _STIRRED < ratios[channel] < _STIRRED:
                return channel
        return None
