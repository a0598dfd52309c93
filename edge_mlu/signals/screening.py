"""Recognises a reading that cannot be used: missing, out of range, saturated or frozen."""

from math import inf, isfinite, nan
from typing import Any

from edge_mlu.alarms.codes import Alarm

SATURATION = 1.03  # of the span: 20.5 mA in NAMUR NE 43
_UNDER_RANGE = 0.0125  # of the span: 3.8 mA
_FROZEN_SCANS = 15
_FROZEN_SECONDS = 15.0
_LEARNED = ("range", "last", "smallest_step", "usual_step", "jitter", "held_scans", "held_seconds")


class Screen:
    """Judges one input's readings, in SI. After `take`, `problem` is None or says what is wrong."""

    def __init__(
        self,
        possible: tuple[float, float],
        span: float | None,
        origin: float = 0.0,
        rest_band: float | None = None,
    ) -> None:
        """A span is measured from `origin`. A DP or flow has a `rest_band`: what no flow reads."""
        self._lowest, self._highest = possible
        # The slack is for a limit that has been through float32.
        self._saturated = inf if span is None else origin + (span - origin) * (SATURATION - 1e-6)
        self._rest_band = rest_band
        self._range = span or 0.0  # without a span, the largest reading stands in
        self._last = nan
        self._step = 0.0
        self._smallest_step = inf
        self._usual_step = 0.0
        self._jitter = 0.0  # the share of scans at which the reading turns round
        self._held_scans = 0
        self._held_seconds = 0.0
        self.problem: Alarm | None = None

    @property
    def measures_flow(self) -> bool:
        return self._rest_band is not None

    @property
    def rest(self) -> float:
        """How far from zero a DP or flow may read when nothing flows."""
        return max(self._rest_band or 0.0, _UNDER_RANGE * self._range)

    @property
    def noise(self) -> float:
        """One sigma of white noise, which turns a reading round at two scans in three."""
        return 0.886 * self._usual_step if self._jitter > 0.35 else 0.0

    def save(self) -> dict[str, Any]:
        known = {name: getattr(self, f"_{name}") for name in _LEARNED}
        return {name: value for name, value in known.items() if isfinite(value)}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in saved.keys() & _LEARNED:
            setattr(self, f"_{name}", saved[name])

    def take(self, value: float, seconds: float) -> None:
        if value != value:
            self.problem = Alarm.INPUT_LOST
        elif not self._lowest <= value <= self._highest or (
            value < 0 and self._rest_band is not None and value < -self.rest
        ):
            self.problem = Alarm.OUT_OF_RANGE
        elif value >= self._saturated:
            self.problem = Alarm.SATURATED
        elif value == self._last:
            self._range = self._range if self._saturated < inf else max(self._range, value)
            self._held_scans += 1
            self._held_seconds += seconds
            self.problem = Alarm.FROZEN if self._is_frozen(value) else None
        else:
            self.problem = None
            self._note_step(value)

    def _note_step(self, value: float) -> None:
        step, self._last = value - self._last, value
        # A level must last two scans to count, so that a spike does not stretch the range.
        if value > self._range and self._saturated == inf and abs(step) < 0.5 * value:
            self._range = value
        if step == step:
            size = abs(step)
            if size < self._smallest_step:
                self._smallest_step = size
            self._usual_step += 0.05 * (min(size, 0.1 * abs(value)) - self._usual_step)
            if self._held_scans:
                self._jitter *= 0.95 ** min(self._held_scans, _FROZEN_SCANS)
            self._jitter += 0.05 * ((step * self._step < 0) - self._jitter)
            self._step = step
        self._held_scans, self._held_seconds = 0, 0.0

    def _is_frozen(self, value: float) -> bool:
        # Only a reading that used to jitter by several counts is suspect when it stops:
        # a coarse, compressed or slowly updated one holds still in good health.
        return (
            self._held_scans >= _FROZEN_SCANS
            and self._held_seconds >= _FROZEN_SECONDS
            and self._jitter > 0.2
            and self._usual_step > 4 * self._smallest_step
            and (self._rest_band is None or value > self.rest)
        )
