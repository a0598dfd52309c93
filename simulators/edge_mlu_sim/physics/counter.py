"""A pulse counter or a totaliser."""

from dataclasses import dataclass
from math import floor, inf

from edge_mlu_sim.physics.fluid import Measure


@dataclass(frozen=True, slots=True)
class Counter:
    """Its readings, `start` and `rollover` are in counts, each of `size` in SI."""

    measure: Measure = "volume"
    size: float = 1.0
    whole: bool = False  # it shows only whole counts
    start: float = 0.0
    rollover: float = inf  # the reading at which it returns to 0


class Register:
    """A counter in service. It counts forward flow only. `counted` never rolls over or resets."""

    def __init__(self, counter: Counter) -> None:
        self.counter = counter
        self.counted = 0.0
        self._origin = counter.start
        self._rate = 0.0

    def advance(self, rate: float, elapsed: float) -> float:
        rate = max(rate, 0.0)
        if elapsed < inf:
            self.counted += (self._rate + rate) / 2 * elapsed / self.counter.size
        self._rate = rate
        return self._shown(self._origin + self.counted) % self.counter.rollover

    def reset(self) -> None:
        self._origin = -self._shown(self.counted)

    def _shown(self, counts: float) -> float:
        return float(floor(counts)) if self.counter.whole else counts
