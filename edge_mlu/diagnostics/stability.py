"""The eighth check: has the scatter of the two DPs on one tap changed, and not the third's?

A blocked impulse line traps a pressure. Its two DPs gain or lose the same fluctuation, so the
three still add up, and the scatter of their sum stays as it was.
"""

import math
from collections.abc import Sequence

from edge_mlu.estimation.coefficients import Triple

_WINDOW = 20  # scans
_BASELINE_WINDOWS = 4
_CHANGED = 6.0  # as a ratio of variances
_UNCHANGED = 3.0
_WINDOWS_TO_RAISE = 2
_WINDOWS_TO_CLEAR = 3


class StabilityCheck:
    def __init__(self) -> None:
        self._changes: Sequence[float] | None = None
        self._squares = [0.0] * 4  # each DP's, then their sum's
        self._count = 0
        self._level = 0.0
        self._baseline = [0.0] * 4
        self._baseline_count = 0
        self._candidate: int | None = None
        self._streak = 0
        self.ratio = math.nan  # of scatter to its baseline, for the DP that changed most
        self.sound_channel: int | None = None  # while a tap is blocked: the DP that is not on it

    def interrupt(self) -> None:
        self._changes = None

    def add(self, changes: Sequence[float], dp: float, shares: Triple) -> None:
        before, self._changes = self._changes, changes
        if before is None:
            return
        # Second differences leave out the flow's own smooth movement.
        a = (changes[0] - before[0]) / dp
        b = (changes[1] - before[1]) / dp
        c = (changes[2] - before[2]) / dp
        squares = self._squares
        squares[0] += a * a
        squares[1] += b * b
        squares[2] += c * c
        squares[3] += (shares[1] * b + shares[2] * c - a) ** 2
        self._count += 1
        if self._count == _WINDOW:
            self._judge(squares, dp)
            self._squares, self._count = [0.0] * 4, 0

    def _judge(self, squares: list[float], dp: float) -> None:
        if self.sound_channel is None and not 0.6 * self._level < dp < self._level / 0.6:
            # Scatter depends on the flow, so each level of flow needs a baseline of its own.
            self._level, self._baseline_count, self.ratio = dp, 0, math.nan
        candidate = None
        if self._baseline_count >= _BASELINE_WINDOWS and min(self._baseline) > 0:
            ratios = [
                now / usual + 1e-12 for now, usual in zip(squares, self._baseline, strict=True)
            ]
            self.ratio = math.sqrt(max(ratios[:3], key=lambda ratio: abs(math.log(ratio))))
            candidate = _sound_channel(ratios)
            if self.sound_channel is not None and not 1 / _CHANGED < self.ratio**2 < _CHANGED:
                candidate = self.sound_channel
        self._streak = self._streak + 1 if candidate == self._candidate else 1
        self._candidate = candidate
        if self._streak >= (_WINDOWS_TO_CLEAR if candidate is None else _WINDOWS_TO_RAISE):
            self.sound_channel = candidate
        if candidate is None and self.sound_channel is None:
            self._baseline_count += 1
            weight = 1 / min(self._baseline_count, 30)
            self._baseline = [
                usual + weight * (now - usual)
                for now, usual in zip(squares, self._baseline, strict=True)
            ]


def _sound_channel(ratios: Sequence[float]) -> int | None:
    if not 1 / _UNCHANGED < ratios[3] < _UNCHANGED:
        return None
    for channel in range(3):
        pair = [ratios[other] for other in range(3) if other != channel]
        changed = min(pair) > _CHANGED or max(pair) < 1 / _CHANGED
        if changed and 1 / _UNCHANGED < ratios[channel] < _UNCHANGED:
            return channel
    return None
