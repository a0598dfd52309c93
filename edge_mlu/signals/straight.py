"""Recognises a historian's interpolation by its straight runs, and finds what it has smoothed away.

The stored points are the corners between the runs. How far a corner lies from the line between
its two neighbours measures how far the true reading strayed from the line between two corners.
"""

import statistics
from collections import deque
from math import inf, nan

from edge_mlu.signals import tuning


class StraightRuns:
    def __init__(self) -> None:
        self.is_interpolated = False
        self.variance = 0.0  # from the corners so far
        self.is_known = False  # whether there have been enough of them
        self.share = 0.0  # of scans that go on in a straight line
        self._scans = 0
        self._knows_rounding = False
        self._start = self._last = (nan, nan)  # time, value
        self._length = 0  # of this run, in scans
        self._slopes = -inf, inf  # that a line from its start may have
        self._corners: deque[tuple[float, float]] = deque(maxlen=3)
        self._offset = 0.0  # of the last corner
        self.corners = 0
        self._errors: deque[float] = deque(maxlen=tuning.CORNER_SAMPLES)

    def is_gentle(self, span: float) -> bool:
        """Whether the present run is long and all but level, as no real ramp is."""
        rise = abs(self._last[1] - self._start[1])
        return self._length >= tuning.STRAIGHT_MEMORY and 0 < rise <= tuning.LARGEST_CORNER * span

    def go_on_from(self, time: float, value: float, scans: int) -> None:
        """After scans that it was not shown, none of which was on a line with the two before."""
        self._start, self._last, self._length = (nan, nan), (time, value), 0
        self.share *= (1 - 1 / tuning.STRAIGHT_MEMORY) ** scans

    def take(self, time: float, value: float, rounding: float, span: float) -> None:
        """`rounding` is the step of the numbers as they were written."""
        tolerance = tuning.EXACT * abs(value) + rounding
        if rounding and not self._knows_rounding:  # which has passed for corners so far
            self._knows_rounding, self.is_known, self.variance = True, False, 0.0
            self._errors.clear()
        (start, first), (lowest, highest) = self._start, self._slopes
        goes_on = time > start and lowest <= (value - first) / (time - start) <= highest
        if not goes_on:
            # A stored point that falls between two rows leaves a run of one scan.
            if self._length > 1 and self.is_interpolated:
                self._add_corner(span)
            start, first = self._start = self._last if time > self._last[0] else (nan, nan)
            lowest, highest, self._length = -inf, inf, 0
        rise, run = value - first, time - start
        self._slopes = max(lowest, (rise - tolerance) / run), min(highest, (rise + tolerance) / run)
        self._length += 1
        if value != self._last[1] or self.is_interpolated:  # a rest alone shows nothing
            self._scans += 1
            self.share += (goes_on - self.share) / min(self._scans, tuning.STRAIGHT_MEMORY)
            is_mostly = self.share > tuning.MOSTLY_STRAIGHT
            self.is_interpolated = is_mostly and self._scans > tuning.CALM_SCANS
        self._last = time, value

    def _add_corner(self, span: float) -> None:
        self.corners += 1
        self._corners.append(self._last)
        largest = max(tuning.LARGEST_CORNER * span, tuning.LEAST_JUMP * abs(self._last[1]))
        before, self._offset = self._offset, inf
        if len(self._corners) == 3:
            (start, first), (middle, corner), (end, last) = self._corners
            self._offset = corner - first - (last - first) * (middle - start) / (end - start)
        rise = abs(self._last[1] - self._start[1])
        if abs(self._offset) <= largest:
            share = (
                tuning.ERROR_ON_A_CURVE
                if 0 < self._offset * before < inf
                else tuning.ERROR_IN_A_ZIGZAG
            )
            if abs(end - 2 * middle + start) < tuning.ON_GRID * (end - start):
                share = tuning.ERROR_BY_THE_CLOCK
            self._errors.append(abs(self._offset) * share)
        elif 0 < rise <= largest and self._length >= tuning.STRAIGHT_MEMORY:
            # The flow stepped or ramped here. The level run before that is half of a zigzag.
            self._errors.append(rise * tuning.ERROR_IN_A_ZIGZAG)
        if self._errors:
            self.variance = statistics.median_high(self._errors) ** 2
            self.is_known = len(self._errors) >= tuning.SAMPLES_FOR_A_STEP
