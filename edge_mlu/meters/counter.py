"""What a totaliser or a count of pulses has gained, through roll-over, a reset or a dip.

A reading is believed if the meter could have got there from the last. One that strays is set
aside until the counter comes back, or goes on from there. Either way its counts are then made good.
"""

import math
from dataclasses import dataclass
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.meters import tuning
from edge_mlu.meters.count_rate import CountRate


@dataclass(slots=True)
class _Stray:
    first: float
    latest: float
    waited: float  # seconds from the last believed reading to the first of these
    readings: int = 1
    rises: int = 0


class Counter:
    """Everything is in SI."""

    def __init__(self, entry: Input, is_signed: bool) -> None:
        assert entry.counting is not None
        self._rollover, self._unit = entry.counting.rollover, entry.scale
        self._span, self._is_signed = entry.errors.span, is_signed
        source = entry.source
        place = f"{source.location()} {source.type} {source.scale}" if source else ""
        self._identity = f"{place} {entry.dimension.name} {entry.scale:.9g}"
        self.rate = CountRate(entry.counting.step)
        self._last = math.nan  # the last reading that was believed
        self._elapsed = 0.0  # since then
        self._held = 0.0  # before that, since it had changed
        self._usual = self._fastest = 0.0  # rates
        self._stray: _Stray | None = None
        # Where it was before it last started afresh, with the counts and the seconds since.
        self._left: list[float] | None = None
        self.pending = 0.0  # counted, and not yet totalled
        self.missed = 0.0  # what may have passed uncounted, and is not yet in an uncertainty
        self.bridged = 0.0  # the seconds that the last gain covers, if they are more than a scan's
        self.notice = ""
        self.is_first = False  # the last reading had none before it

    @property
    def is_astray(self) -> bool:
        return self._stray is not None

    def take(self, reading: float, seconds: float) -> bool:
        """Whether it is believed."""
        self._elapsed += seconds
        self.notice = ""
        if self._left:
            self._left[2] += seconds
        if math.isnan(reading):
            return False
        self.is_first = math.isnan(self._last)
        if self.is_first:
            self._last, self._elapsed, self.pending = reading, 0.0, 0.0
            self.rate.restart()
            return True
        is_stuck = self._stray is not None and reading == self._stray.latest
        if (gain := self._since_it_left(reading)) is not None:
            self._left = None  # it was a dip after all
            self._believe(reading, gain, seconds, is_whole=False)
        elif not is_stuck and (gain := self._gain(reading)) is not None:
            self._believe(reading, gain, seconds)
        elif self._is_slight_fall(reading):  # nothing counts until it has passed its old mark
            self._believe(self._last, 0.0, seconds)
        elif not self._follow_stray(reading, seconds):
            return False
        return True

    def _believe(self, reading: float, gain: float, seconds: float, is_whole: bool = True) -> None:
        elapsed, rate = self._elapsed, self.rate
        self.pending += gain
        if self._left:
            self._left[1] += gain
        self.bridged = elapsed if elapsed > seconds or rate.is_new else 0.0
        if gain and self.bridged >= tuning.NOTED_GAP and is_whole:
            self.notice = f"The total holds what was counted in a gap of {elapsed:.0f} s."
        if (
            self._rollover
            and (turns := round((abs(self._expected) - abs(gain)) / self._rollover)) > 0
        ):
            self.missed += turns * self._rollover
            self.notice = "The counter was unread for so long that it may have gone right round."
        if self.bridged or rate.is_new:
            rate.restart()
        else:
            rate.add(gain if is_whole else self._expected, seconds)
            self._usual = rate.value
        if gain and elapsed:
            self._fastest = max(self._fastest, abs(gain) / (elapsed + self._held))
        self._held = 0.0 if gain else min(self._held + elapsed, tuning.SLOWEST_COUNTER)
        self._last, self._elapsed, self._stray = reading, 0.0, None

    @property
    def _expected(self) -> float:
        return self._usual * self._elapsed

    def _reach(self, seconds: float, over_fastest: float = tuning.OVER_FASTEST) -> float:
        """The most that could be counted in this time."""
        if self._span and (over_fastest == tuning.OVER_FASTEST or not self._fastest):
            rate = tuning.OVER_SPAN * self._span
        elif not (rate := over_fastest * self._fastest):
            return math.inf
        return rate * (seconds + self._held) + tuning.FEW_COUNTS * self.rate.step

    def _since_it_left(self, reading: float) -> float | None:
        if not self._left or self._left[0] < self._last - self._left[1]:
            return None
        before, counted, seconds = self._left
        gain = reading - before - counted
        return gain if 0 <= gain <= self._reach(seconds) else None

    def _gain(self, reading: float) -> float | None:
        """By the likeliest way from the last believed reading; None if there is none."""
        change, reach = reading - self._last, self._reach(self._elapsed)
        if self._is_signed and self._rollover:
            change = math.remainder(change, self._rollover)
        ways = [change] if abs(change) <= reach and (change >= 0 or self._is_signed) else []
        if change < 0 and not self._is_signed:
            near = self._reach(self._elapsed, tuning.NEAR_FASTEST)
            most = (
                -change if near == math.inf else near
            )  # with nothing known, the shorter way round
            ways += [change + whole for whole in self._rollovers() if 0 <= change + whole <= most]
        restarted = self._stray.first <= self._last / 2 if self._stray else change < 0
        if ways and restarted and self._usual and not self._is_signed:
            expected = self._expected
            apart = min(abs(way - expected) for way in ways)
            if reading and apart > max(abs(reading - expected), tuning.SAME_FLOW * expected):
                return None  # it has counted up from nothing
        return min(ways, default=None)

    def _rollovers(self) -> list[float]:
        """Where none is known: the next power of ten, and the sizes of registers."""
        if self._rollover:
            return [self._rollover]
        if not (self._fastest and self._last > 0):
            return []
        decimal = 10.0 ** math.floor(math.log10(self._last / self._unit) + 1)
        return [
            self._unit * whole
            for whole in (decimal, 2**16, 2**32)
            if self._unit * whole > self._last
        ]

    def _is_slight_fall(self, reading: float) -> bool:
        slight = self._fastest * tuning.SLIGHT_FALL + tuning.FEW_COUNTS * self.rate.step
        return 0 < self._last - reading < min(slight, self._last / 2) and not self._is_signed

    def _follow_stray(self, reading: float, seconds: float) -> bool:
        """Whether the counter has shown that it goes on from here."""
        stray = self._stray
        if stray is None or (reading < stray.latest and not self._is_signed):
            stray = self._stray = _Stray(reading, reading, self._elapsed)
        else:
            stray.readings, stray.rises = (
                stray.readings + 1,
                stray.rises + (reading != stray.latest),
            )
            stray.latest = reading
        is_from_zero = (
            0 <= stray.first <= min(self._reach(stray.waited, tuning.NEAR_FASTEST), self._last)
        )
        age, since = self._elapsed - stray.waited, reading - stray.first
        has_counted = stray.rises >= tuning.RISES_TO_SETTLE or (is_from_zero and reading > 0)
        patience = tuning.LONGEST_DIP if self._usual else tuning.LONGEST_DIP_AT_REST
        if not has_counted and not (age >= patience and stray.readings > tuning.RISES_TO_SETTLE):
            return False
        leap = stray.first - self._last
        leap = leap % self._rollover if self._rollover and not self._is_signed else leap
        if (
            age
            and leap * since > 0
            and abs(leap) <= tuning.NEAR_FASTEST * abs(since) / age * (stray.waited + self._held)
        ):
            self._believe(reading, leap + since, seconds)  # the flow has really leapt
            return True
        gain, before = since + stray.first * is_from_zero, self._last
        self.missed += max(abs(self._usual) * stray.waited - stray.first * is_from_zero, 0.0)
        self.pending, self._left = max(self.pending, 0.0), [before, 0.0, self._elapsed]
        self._believe(reading, gain, seconds, is_whole=False)
        how = "was reset" if is_from_zero else "was set to another number"
        self.notice = f"The counter {how}, from {before / self._unit:.10g}. The total goes on."
        return True

    @property
    def is_at_rest(self) -> bool:
        """Whether it was at rest before it strayed, and has not moved since."""
        return self._stray is not None and not self._usual and not self._stray.rises

    def save(self) -> dict[str, Any]:
        if math.isnan(self._last):
            return {}
        numbers = self._last, self._elapsed, self._usual, self._fastest, self.pending, self.missed
        return {
            "counter": self._identity,
            "numbers": numbers,
            "left": self._left and self._left.copy(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved.get("counter") == self._identity:
            self._last, self._elapsed, self._usual, self._fastest, self.pending, self.missed = (
                saved["numbers"]
            )
            self._left = saved["left"] and list(saved["left"])
