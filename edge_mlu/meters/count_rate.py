"""A flow rate from a counter: its gain over the shortest time that shows it well."""

import math
from collections import deque
from itertools import islice

from edge_mlu.meters import tuning


class CountRate:
    def __init__(self, step: float | None) -> None:
        self._is_stated, self.step = step is not None, step or 0.0  # of one count
        self._gains: deque[tuple[float, float]] = deque(
            maxlen=tuning.GAINS_KEPT
        )  # with their seconds
        self._held = 0.0
        self._rests = 0  # the gains for which a rest between two is still recalled
        self._scatter = 0.0  # the mean square of its relative changes
        self.is_new = True  # no reading has been believed in this run
        self.value = math.nan
        self.variance = 0.0  # relative; it cancels in a total

    def restart(self) -> None:
        self._gains.clear()
        self._held, self.is_new, self.value = 0.0, False, math.nan

    def add(self, gain: float, seconds: float) -> None:
        if seconds <= 0:
            return
        self._held += seconds
        if gain:
            self._gain(gain, seconds)
        elif not self._gains:
            self.value = 0.0
        else:
            self._wait(seconds)

    def _wait(self, seconds: float) -> None:
        longest = max(held for _, held in islice(self._gains, tuning.RESTS_RECALLED))
        was_due = abs(self.value) * seconds > tuning.FEW_COUNTS * self.step
        if self._held > tuning.RESTS_TO_STOP * longest or (
            was_due and seconds >= tuning.LONG_SCAN and longest <= seconds
        ):
            self._gains.clear()
            self.value = 0.0
        elif self._held > longest - seconds / 2:  # it may have stopped
            self.variance = max(self.variance, (1 - longest / (self._held + longest)) ** 2)

    def _gain(self, gain: float, seconds: float) -> None:
        gains, held, self._held = self._gains, self._held, 0.0
        if gains and not self._is_stated and (apart := abs(gain - gains[0][0])) > 1e-6 * abs(gain):
            self.step = min(self.step or apart, apart)
        if not gains and held > seconds:
            # It may have begun at any time in its rest, or be counting this slowly.
            held = held if held <= tuning.LONGEST_COUNT else seconds
            gains.appendleft((gain, held))
            self.value, self.variance = gain / held, (held / seconds) ** 2 / 4
            return
        self._rests = tuning.RESTS_RECALLED if held > 1.5 * seconds else max(self._rests - 1, 0)
        rounding = self._rounding(gain, held, seconds)
        change = (
            ((gain / held - self.value) / max(abs(gain / held), abs(self.value))) ** 2
            if gains
            else 0.0
        )
        if change > tuning.STEP_IN_COUNTS**2 * (rounding + self.variance):
            gains.clear()  # the flow has stepped, and older counts would hide it
        else:
            change = 0.0
        gains.appendleft((gain, held))
        amount, time, count, rounding = self._window(seconds)
        self.value = amount / time
        if earlier := list(islice(gains, count, 2 * count)):
            before = sum(each for each, _ in earlier) / sum(each for _, each in earlier)
            change = (1 - before / self.value) ** 2 if self.value else 0.0
            self._scatter += (min(change, 1.0) - self._scatter) / tuning.RESTS_RECALLED
        # A mean lags a ramp by half its change, and a late poll shows in two changes.
        self.variance = rounding + max(change / 4, self._scatter / 2)

    def _window(self, seconds: float) -> tuple[float, float, int, float]:
        """The amount, the time and the number of the latest gains, with their rounding."""
        amount = time = rounding = 0.0
        count = 0
        for gain, held in self._gains:
            amount, time, count = amount + gain, time + held, count + 1
            rounding = self._rounding(amount or gain, time, seconds)
            if rounding < tuning.FINE_COUNT**2 or time >= tuning.LONGEST_COUNT:
                break
        return amount, time, count, rounding

    def _rounding(self, amount: float, time: float, seconds: float) -> float:
        """Either end is out by up to a count; or, if counts are rarer than scans, by a scan."""
        return (seconds / time if self._rests else self.step / amount) ** 2 / 6
