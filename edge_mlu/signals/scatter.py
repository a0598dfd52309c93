"""Learns the noise of a reading from the reading itself. Variances here are relative."""

import math

from edge_mlu.signals import tuning

_LARGEST = tuning.LARGEST_NOISE**2


class RunningVariance:
    """A fading mean of squares. Clipping lets it follow a lasting rise, but not one jump."""

    __slots__ = ("count", "value")

    def __init__(self) -> None:
        self.value = 0.0
        self.count = 0

    def add(self, square: float) -> None:
        if not square < _LARGEST:
            return
        count = self.count = self.count + 1
        if square > tuning.NOISE_CLIP * self.value and count > tuning.UNCLIPPED_SAMPLES:
            square = min(square, max(tuning.NOISE_CLIP * self.value, tuning.LEAST_CLIP**2))
        memory = count if count < tuning.NOISE_MEMORY else tuning.NOISE_MEMORY
        self.value += (square - self.value) / memory


class OwnScatter(RunningVariance):
    """The noise of a lone reading, from its second differences, which hold six variances of it.

    Fast changes of the value itself count as noise, which errs on the safe side.
    """

    __slots__ = ("_change",)

    def __init__(self) -> None:
        super().__init__()
        self._change = math.nan

    def add_change(self, change: float, level: float, seconds: float) -> None:
        is_smooth = abs(change) < tuning.LARGEST_SMOOTH_CHANGE * level
        if is_smooth and seconds <= tuning.LONGEST_SMOOTH_INTERVAL:
            bend = (change - self._change) / level
            self.add(bend * bend / 6)
            self._change = change
        else:
            self._change = math.nan

    def interrupt(self) -> None:
        self._change = math.nan

    @property
    def variance(self) -> float:
        return self.value if self.count >= tuning.SETTLED else 0.0
