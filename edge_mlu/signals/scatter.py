"""Learns the noise of a reading from the reading itself. Variances here are relative."""

import math

SETTLED, _MEMORY = 8, 50  # samples
_SMALLEST_CLIP = 0.002**2
_LARGEST_SAMPLE = 0.2**2  # more is a fault or a step, not noise
LONGEST_SMOOTH_INTERVAL = 10.0  # seconds


class RunningVariance:
    """A fading mean of squares. Clipping lets it follow a lasting rise, but not one jump."""

    __slots__ = ("count", "value")

    def __init__(self) -> None:
        self.value = 0.0
        self.count = 0

    def add(self, square: float) -> None:
        if not square < _LARGEST_SAMPLE:
            return
        count = self.count = self.count + 1
        if count > 4 and square > _SMALLEST_CLIP and square > 12 * self.value:
            square = max(12 * self.value, _SMALLEST_CLIP)
        self.value += (square - self.value) / (count if count < _MEMORY else _MEMORY)


class OwnScatter(RunningVariance):
    """The noise of a lone reading, from its second differences.

    Fast changes of the flow itself count as noise, which errs on the safe side. Over long
    intervals they would swamp it, so those teach nothing.
    """

    __slots__ = ("_change",)

    def __init__(self) -> None:
        super().__init__()
        self._change = math.nan

    def add_change(self, change: float, level: float, seconds: float) -> None:
        if seconds <= LONGEST_SMOOTH_INTERVAL and abs(change) < 0.1 * level:
            self.add(((change - self._change) / level) ** 2 / 6)
            self._change = change
        else:
            self._change = math.nan

    @property
    def variance(self) -> float:
        return self.value if self.count >= SETTLED else 0.0
