"""Recognises a reading that cannot be used: missing, out of range or saturated."""

from collections.abc import Callable
from math import inf

from edge_mlu.alarms.codes import Alarm
from edge_mlu.signals import tuning


class Screen:
    """The limits of one input's readings, in SI."""

    def __init__(
        self,
        possible: tuple[float, float],
        span: float | None,
        origin: float = 0.0,
        rest_band: float | None = None,
        is_pegged: Callable[[float], bool] | None = None,
        is_signed: bool = False,
    ) -> None:
        """A span is measured from `origin`. A DP or flow has a `rest_band`: what no flow reads.

        A 4-20 mA loop has `is_pegged`, which then decides on saturation in place of the span.
        A flow that `is_signed` may run either way, up to its span.
        """
        self._is_pegged = is_pegged
        self.lowest, self.highest = possible
        # The slack is for a limit that has been through float32.
        top = tuning.SATURATION - tuning.EXACT
        self.saturated = inf if span is None or is_pegged else origin + (span - origin) * top
        self._rest_band = rest_band
        self.measures_flow = rest_band is not None
        self._is_signed = is_signed and self.measures_flow
        self.has_span = span is not None
        self.range = span or 0.0  # without a span, the largest reading stands in

    @property
    def rest(self) -> float:
        """How far from zero a DP or flow may read when nothing flows."""
        return max(self._rest_band or 0.0, tuning.UNDER_RANGE * self.range)

    def passes(self, value: float) -> bool:
        """Whether it is positive and usable."""
        if self._is_pegged is not None and self._is_pegged(value):
            return False
        return 0.0 < value < self.saturated and self.lowest <= value <= self.highest

    def stretch(self, value: float, change: float) -> None:
        """A level must last two scans to count, so that a spike does not stretch the range."""
        if not self.has_span and (level := self.size_of(value)) > max(self.range, 2 * change):
            self.range = level

    def size_of(self, value: float) -> float:
        return abs(value) if self._is_signed else value

    def problem_with(self, value: float, reverse: float) -> Alarm | None:
        """Under -`reverse`, a DP or flow is clearly negative."""
        if value != value:
            return Alarm.INPUT_LOST
        if self._is_pegged is not None and self._is_pegged(value):
            return Alarm.SATURATED
        if not self.lowest <= value <= self.highest:
            return Alarm.OUT_OF_RANGE
        if self._is_signed:
            value = abs(value)
        elif self.measures_flow and value < -min(self.rest, reverse):
            return Alarm.OUT_OF_RANGE
        return Alarm.SATURATED if value >= self.saturated else None
