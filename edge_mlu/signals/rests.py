"""What a reading's repeats tell: its step, how often it is renewed, and whether it has frozen.

A reading repeats because it is rounded, sent only on change, renewed more slowly than the scan,
or frozen. The changes that end its rests give the step, and their rhythm gives the refresh.
"""

import statistics
from collections import deque
from itertools import pairwise
from math import inf

from edge_mlu.signals import tuning


class Rests:
    def __init__(self, refresh: float | None) -> None:
        """`refresh` is the stated one."""
        self._stated_refresh = refresh
        self.history: deque[tuple[float, float]] = deque(maxlen=tuning.HISTORY)  # value, interval
        self._steps: deque[float] = deque(maxlen=tuning.STEP_SAMPLES)
        self.share = 0.0  # of scans that repeat
        self.refresh = refresh or 0.0  # seconds; 0 if it keeps up with the scan
        self.step = 0.0  # the least that it may be, even on the evidence of one change
        self.is_established = False  # whether the step has shown itself often enough to count
        self.is_rounded = False  # as opposed to sent on change
        self.grid = 0.0  # the step that all its recent values are multiples of, even with no rests
        self.skips = False  # whether it is slow, and some renewals come out the same too

    def leaves_its_error_behind(self, value: float) -> bool:
        """Whether this change makes the error a new one, with which the old may average.

        A rounded reading must reach a new level. One sent on change must turn round.
        """
        if len(self.history) < 2:
            return False
        before, last = self.history[-2][0], self.history[-1][0]
        is_turn = (value - last) * (last - before) < 0
        return not is_turn if self.is_rounded else is_turn and value != before

    def repeat(self) -> None:
        self.share += (1 - self.share) / tuning.REPEAT_MEMORY

    def follow_on(self, value: float, is_first: bool) -> None:
        """A change at the very next scan."""
        self.history.append((value, inf if is_first else 0.0))
        if self.share:
            self.share -= self.share / tuning.REPEAT_MEMORY
            self.refresh = self._stated_refresh or 0.0

    def go_on_after(self, scans: int) -> None:
        """Scans that it was not shown, each of which was a change."""
        self.share *= (1 - 1 / tuning.REPEAT_MEMORY) ** scans

    def end_rest(self, value: float, before: float, held: float, scan: float, span: float) -> None:
        """`before` had lasted for `held` seconds, or for an unknown time if that is inf."""
        self.history.append((value, held))
        self.share -= self.share / tuning.REPEAT_MEMORY
        self._learn_refresh(scan)
        if value and before:  # a start or a stop is no step
            self._steps.append(abs(value - before))
            self._learn_step(abs(value), span)

    def _learn_refresh(self, scan: float) -> None:
        latest = [held for _, held in self.history][-tuning.REFRESH_SAMPLES :]
        latest = [held for held in latest if held < inf]
        if not self._stated_refresh:
            self.refresh = _rhythm(latest, scan, self.refresh)
        self.skips = any(held > tuning.OVERDUE * self.refresh for held in latest)

    def _learn_step(self, value: float, span: float) -> None:
        sizes = sorted(self._steps)[len(self._steps) >= tuning.SAMPLES_TO_DROP_ONE :]
        step = sizes[0]
        recurs = sum(size < tuning.SAME_STEP * step for size in sizes) >= tuning.SAMPLES_FOR_A_STEP
        largest = tuning.LARGEST_STEP * max(value, span / tuning.LOW_IN_RANGE)
        is_usual = step <= tuning.USUAL_STEP * span
        self.step = step if is_usual or (recurs and step <= largest) else 0.0
        self.is_established = bool(self.step) and len(sizes) >= tuning.SAMPLES_FOR_A_STEP
        off_grid = any(_is_off(size, step) for size in sizes)
        self.is_rounded = self.is_established and not off_grid

    def look_for_grid(self, span: float) -> None:
        values = [value for value, _ in self.history]
        gaps = [above - below for below, above in pairwise(sorted(set(values)))]
        if self.grid and any(_is_off(gap, self.grid) for gap in _near(gaps, self.grid)):
            self.grid = 0.0
        if self.grid or not gaps:
            return
        for step in (min(gaps) / count for count in range(1, tuning.GRID_GAPS + 1)):
            near = _near(gaps, step)
            if len(near) >= tuning.GRID_VALUES and not any(_is_off(gap, step) for gap in near):
                # A steady ramp is on a grid of its own making.
                sizes = {round(abs(after - before) / step) for before, after in pairwise(values)}
                self.grid = (
                    step
                    if len(sizes) >= tuning.GRID_GAPS and step <= tuning.USUAL_STEP * span
                    else 0.0
                )
                return

    def longest_healthy_rest(self) -> float:
        """In seconds, for the value that it now holds. A coarse reading may rest for ever."""
        values = [value for value, _ in self.history]
        changes = [after - before for before, after in pairwise(values)]
        held, latest = abs(values[-1]), values[-tuning.LIVELY_CHANGES :]
        # A change that is turned round is noise, where a step or a ramp is not. It falls with flow.
        turned = [
            (abs(value), min(abs(into), abs(out)))
            for value, (into, out) in zip(values[1:], pairwise(changes), strict=False)
            if into * out < 0
        ]
        turns = [size * min(held / (level or inf), 1.0) for level, size in turned]
        is_varied = len(set(latest)) >= tuning.LIVELY_VALUES
        if not is_varied or len(turns) <= tuning.LIVELY_TURNS * len(changes):
            return inf
        longest = max([rest for _, rest in self.history if rest < inf], default=0.0)
        never_skipped = self.refresh and longest <= tuning.OVERDUE * self.refresh
        is_level = held * tuning.SAME_LEVEL > abs(statistics.median(latest))
        is_fine = statistics.median(turns) > tuning.LIVELY_STEPS * min(map(abs, changes))
        # Where a deadband is crossed several times between scans, small changes do not rule it out.
        if sum(0 < rest < inf for _, rest in self.history) >= tuning.RESTS_OF_A_DEADBAND:
            noisy_at = statistics.median(level for level, _ in turned[-tuning.LIVELY_CHANGES :])
            is_fine &= held * tuning.SAME_LEVEL_IF_RESTING > noisy_at
        if is_fine or (never_skipped and is_level):
            return max(tuning.FROZEN_SECONDS, tuning.FROZEN_IN_RESTS * max(longest, self.refresh))
        return inf


def _near(gaps: list[float], step: float) -> list[float]:
    return [gap for gap in gaps if gap < tuning.GRID_REACH * step]


def _is_off(size: float, step: float) -> bool:
    return abs(size / step - round(size / step)) > tuning.ON_GRID


def _rhythm(intervals: list[float], scan: float, known: float) -> float:
    """The refresh that these intervals between changes show, or 0. A `known` one needs less."""
    if len(intervals) < 2 or not min(intervals):
        return 0.0
    slack = tuning.REFRESH_JITTER * min(intervals) + scan
    single = [held for held in intervals if held <= min(intervals) + slack]
    is_regular = len(single) >= max(len(intervals) / 2, 2)
    seen = statistics.fmean(single) if is_regular else 0.0
    for refresh in sorted({known, seen}):
        slack = tuning.REFRESH_JITTER * refresh + (scan if refresh == seen else 0.0)
        if 0 < refresh < tuning.SLOWEST_REFRESH and all(
            abs(held - refresh * max(round(held / refresh), 1)) <= slack for held in intervals
        ):
            return refresh
    return 0.0
