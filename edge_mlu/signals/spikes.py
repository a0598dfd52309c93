"""Jumps that come straight back.

When a reading jumps, nothing in it says whether that is a spike or a step. So it is only
*jumping* until it has come back or stayed, and a meter may ask its other readings meanwhile.
"""

from collections import deque
from typing import Any

from edge_mlu.signals import tuning


class Excursion:
    """One jump, from its start until it has proved to be a spike or a step."""

    def __init__(self, level: float, value: float) -> None:
        self.level = level  # before the jump
        self.value = value
        self.away = self._peak = abs(value - level)
        self.has_returned = False
        self._seconds = 0.0
        self.area = 0.0  # relative, times seconds

    def goes_on(self, value: float, seconds: float, noise: float, refresh: float) -> bool:
        before, self.away, self.value = self.away, abs(value - self.level), value
        self.area += min(before / abs(self.level), 1 / tuning.RETURNED) * seconds
        self._seconds += seconds
        self._peak = max(self._peak, self.away)
        self.has_returned |= self.away < tuning.RETURNED * self._peak
        if self.has_returned and self.away <= noise + tuning.BACK_AT_LEVEL * abs(self.level):
            return False
        longest = max(tuning.LONGEST_SPIKE, tuning.LONGEST_SPIKE_SCANS * max(seconds, refresh))
        return self._seconds < longest or self.away < tuning.DYING_AWAY * before


class SpikeCount:
    """Whether an input keeps spiking."""

    def __init__(self) -> None:
        self._spikes: deque[tuple[float, float]] = deque(maxlen=tuning.MANY_SPIKES)  # time, area
        self._until = 0.0  # when the last one leaves the window
        self.keeps_spiking = False

    def __bool__(self) -> bool:
        """Whether it has spiked lately."""
        return bool(self._spikes)

    def add(self, time: float, area: float, scan: float) -> None:
        window = max(tuning.SPIKE_WINDOW, tuning.SPIKE_WINDOW_SCANS * scan)
        self._spikes.append((time, area))
        self._until = time + window
        areas = [area for at, area in self._spikes if time - at < window]
        is_costly = sum(areas) > tuning.COSTLY_SPIKES * window
        self.keeps_spiking |= len(areas) >= (
            tuning.SEVERAL_SPIKES if is_costly else tuning.MANY_SPIKES
        )

    def forget_by(self, time: float) -> None:
        if time > self._until:
            self._spikes.clear()
            self.keeps_spiking = False

    def save(self, time: float) -> dict[str, Any]:
        return {"left": self._until - time, "keeps_spiking": self.keeps_spiking}

    def restore(self, saved: dict[str, Any]) -> None:
        self._until, self.keeps_spiking = saved["left"], saved["keeps_spiking"]
        self._spikes.append((0.0, 0.0))
