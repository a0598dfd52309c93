"""The lasting difference between a flow and a late copy of it.

The copy is renewed now and then, from a sample or a mean, and arrives some seconds later. Each
renewal is compared with our flow at every such lateness. The lateness that leaves the least scatter
gives the difference, and those that the scatter cannot rule out widen its margin.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.meters import tuning

_LAGS = np.arange(-tuning.EARLIEST_COPY, tuning.LATEST_COPY + 1)


class Difference(NamedTuple):
    share: float
    margin: float


class LateCopy:
    def __init__(self, refresh: float | None) -> None:
        self._refresh = refresh
        self._time = self._sampled = self._renewed = 0.0
        self._history: deque[tuple[float, float]] = deque()  # our flow, with its time
        self._figure = self._ours_then = math.nan  # at its last renewal
        self._rests: deque[float] = deque(maxlen=3)  # between its last renewals
        self._waiting: tuple[float, float] | None = (
            None  # a figure, until our flow after it is known
        )
        self._samples: deque[tuple[Array, float]] = deque(maxlen=tuning.SAMPLES_COMPARED)

    @property
    def is_steady(self) -> bool:
        """Whether our flow has lately been so steady that lateness hardly matters."""
        flows = [flow for _, flow in self._history]
        return bool(flows) and max(flows) < min(flows) * (1 + tuning.STEADY_FLOW)

    @property
    def _cycle(self) -> float:
        learned = min(min(self._rests, default=0.0), tuning.SLOWEST_COMPUTER)
        return max(self._refresh or learned, tuning.SHORTEST_MEAN)

    def interrupt(self) -> None:
        self._history.clear()
        self._waiting, self._figure = None, math.nan

    def add(self, figure: float, theirs: float, ours: float, seconds: float) -> Difference | None:
        """`theirs` is the `figure` in our unit. Returns the difference when it is fitted anew."""
        time, history = self._time + seconds, self._history
        self._time = time
        history.append((time, ours))
        reach = tuning.EARLIEST_COPY + tuning.LATEST_COPY + self._cycle + seconds
        while len(history) > 2 and history[1][0] < time - reach:
            history.popleft()
        waiting = self._waiting
        is_due = waiting is not None and time >= waiting[0] + tuning.EARLIEST_COPY
        is_new = is_due and waiting is not None and self._compare(*waiting)
        if is_due:
            self._waiting = None
        if figure != self._figure:
            is_fresh = self._figure == self._figure  # the first may be of any age
            if is_fresh:
                self._rests.append(
                    min(time - self._renewed, tuning.SLOWEST_COMPUTER)
                    * (time - self._renewed > 1.5 * seconds)
                )
            self._figure, self._ours_then, self._renewed = figure, ours, time
        else:  # it says nothing new, unless it is stuck or nothing has moved
            is_still = abs(ours - self._ours_then) <= tuning.COMPUTER_FLOOR * ours
            self._ours_then = self._ours_then if is_still else math.nan
            is_fresh = is_still or time - self._renewed > tuning.SLOWEST_COMPUTER
        if (
            is_fresh
            and not self._waiting
            and time - self._sampled > tuning.SAMPLE_EVERY - seconds / 2
        ):
            self._waiting, self._sampled = (time, theirs), time
        return self._fit() if is_new and len(self._samples) >= tuning.FEWEST_COMPARED else None

    def _compare(self, time: float, theirs: float) -> bool:
        times, flows = np.array(self._history).T
        if times[0] > time - tuning.LATEST_COPY or flows.min() <= 0:
            return False
        ends, cycle = time - _LAGS, self._cycle
        sampled = np.interp(ends, times, flows)
        # A mean of the samples within its cycle, the last of them at its end.
        within = np.linspace(0.0, cycle - 1, min(math.ceil(cycle), tuning.POINTS_IN_A_MEAN))
        meaned = np.interp(ends[:, None] - within, times, flows).mean(axis=1)
        steps = sampled[1:] - sampled[:-1]
        roughness = float(steps @ steps / len(steps) / sampled.min() ** 2)
        weight = 1 / (tuning.USUAL_SCATTER**2 + tuning.UNRESOLVED_LAG**2 * roughness)
        self._samples.append((theirs / np.concatenate([sampled, meaned]) - 1, weight))
        return True

    def _fit(self) -> Difference:
        differences = np.array([each for each, _ in self._samples])
        weights = np.array([weight for _, weight in self._samples])
        weights /= weights.sum()
        means = weights @ differences
        scatters = weights @ (differences - means) ** 2 + tuning.COMPUTER_FLOOR**2
        best, spare = int(scatters.argmin()), max(1 / float(weights @ weights) - 2, 0.5)
        rivals = means[scatters <= scatters[best] * (1 + tuning.RIVAL_LATENESS / spare)]
        sigma = math.sqrt(scatters[best] / spare)
        open_by = float(np.abs(rivals - means[best]).max())
        return Difference(float(means[best]), tuning.COMPUTER_SIGMAS * sigma + open_by)
