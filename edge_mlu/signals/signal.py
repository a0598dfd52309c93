"""One input through time, described once for whichever meter or network reads it.

After `take`, it says whether the reading can be used, and how it may be wrong beyond its data
sheet: by its noise, by a step that does not average away, by its age, or by being a spike.
"""

from collections import deque
from math import inf, isfinite, nan, sqrt
from typing import Any

from edge_mlu.alarms.codes import Alarm
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, ErrorModel
from edge_mlu.signals import tuning
from edge_mlu.signals.rests import Rests
from edge_mlu.signals.scatter import OwnScatter
from edge_mlu.signals.screening import Screen
from edge_mlu.signals.spikes import Excursion, SpikeCount
from edge_mlu.signals.straight import StraightRuns

_LOOK_EVERY = tuning.PLAIN_LOOKS_EVERY * tuning.GRID_EVERY


class Signal:
    """Everything is in SI."""

    def __init__(self, screen: Screen, errors: ErrorModel, has_peers: bool = False) -> None:
        """One that `has_peers` is a DP, whose noise is seen better against the others."""
        self._has_peers = has_peers
        self.screen = screen
        self._errors = errors
        self._rests = Rests(errors.refresh)
        self._straight = StraightRuns()
        self._scatter = OwnScatter()
        self._time = 0.0  # seconds of scans so far, less any outage
        self._last = nan  # the last usable reading
        self._changes = 0
        self._change = self._slope = nan  # its last, and that per second
        self._plain_scans = 0  # that have taken the short cut, since one did not
        self._plain_until = 0  # how many may, before its next look for a grid
        self._usual_change = 0.0
        self._rates_squared: deque[float] = deque(maxlen=tuning.RATE_MEMORY)  # between renewals
        self._rate_squared = 0.0
        self._calm_scans = 0
        self._repeats = self._draws = 0
        self._was_coarse = 0  # the scans for which that is still remembered
        self._held = inf  # seconds since it changed
        self._rested = 0.0  # the same, counted from the start if it never has
        self._longest_rest: float | None = None  # that is healthy, once that has been worked out
        self.is_plain = False  # lively, usable, and renewed at every scan, for a long while now
        self.problem: Alarm | None = None
        self.is_derived = False  # worked out from other readings, so that its faults are theirs
        self.jump: Excursion | None = None  # while it may be a spike
        self.spike: Excursion | None = None  # one that has ended at this scan
        self.spikes = SpikeCount()
        self.refresh = 0.0  # seconds between renewals, if that is more than a scan
        self.age = 0.0  # seconds for which a slow input has not been renewed
        self.coarse = 0.0  # the variance from rounding, a deadband or compression
        self.coarse_at_most = 0.0  # the same on slighter evidence: enough to excuse, not to state

    @property
    def noise(self) -> float:
        """The relative variance that is new at each renewal, as seen."""
        variance, square = self._scatter.variance, self._last * self._last
        if not (variance and square):
            return 0.0
        return max(variance - self.coarse / square, 0.0) if self.coarse else variance

    @property
    def draws(self) -> int:
        """How often so far its coarse error has been replaced by an unrelated one."""
        return self._draws + self._straight.corners

    @property
    def stale(self) -> float:
        """The variance by which the true value may have moved since a slow input was renewed."""
        # As for a random walk, which within one refresh is more than for a ramp.
        return self._rate_squared * self.refresh * self.age

    @property
    def is_lively(self) -> bool:
        """Whether its scatter from scan to scan is the transmitter's own."""
        return self._rests.share < tuning.OFTEN_REPEATS and not self._straight.is_interpolated

    @property
    def may_be_slow(self) -> bool:
        """Whether it is resting, and has changed too seldom to show how often it is renewed."""
        history = self._rests.history
        if not self._repeats or len(history) > tuning.REFRESH_SAMPLES:
            return False
        return self._rested < tuning.SLOWEST_REFRESH and all(held for _, held in history)

    @property
    def unknown_step(self) -> float:
        """The variance of rounding that a reading could hide which has only ever rested."""
        rests = self._rests
        if self._repeats < 2 or self._changes > 1 or rests.step or self._errors.resolution:
            return 0.0
        return (tuning.USUAL_STEP * self.screen.range) ** 2 / 12

    def take(self, value: float, seconds: float) -> None:
        """With a short cut for a plain reading that has done nothing new, as at most scans."""
        change, usual = value - self._last, self._usual_change
        size = abs(change)
        if (
            self.is_plain
            and seconds
            and 0.0 < size < tuning.CHANGE_CLIP * usual
            # or it may be on a straight line
            and abs(change - self._slope * seconds)
            > 2.0 * (tuning.EXACT * value + self._rests.grid)
            and self._plain_scans < self._plain_until
            and self.screen.passes(value)
        ):
            self._plain_scans += 1
            self._time += seconds
            self._usual_change += (size - usual) / tuning.CHANGE_MEMORY
            self._last, self._slope = value, change / seconds
            if value > self.screen.range:
                self.screen.stretch(value, size)
            self._rests.history.append((value, 0.0))
            if not self._has_peers:
                self._scatter.add_change(change, value, seconds)
        else:
            self._take_in_full(value, seconds)

    def _take_in_full(self, value: float, seconds: float) -> None:
        if self._plain_scans:
            self._straight.go_on_from(self._time, self._last, self._plain_scans)
            self._rests.go_on_after(self._plain_scans)
            if self._has_peers:
                self._scatter.interrupt()
            self._changes += self._plain_scans
            self._calm_scans += self._plain_scans
            self._plain_scans = 0
        self._take_any(value, seconds)
        self._slope = self._change / seconds if seconds else nan
        self.is_plain = (
            self._changes > tuning.PLAIN_AFTER
            and not (self.problem or self.jump or self.spike or self.spikes or self._repeats)
            and not (self.refresh or self._errors.resolution)
            and self._rests.share < tuning.PLAIN_REPEATS
            and self._straight.share < tuning.PLAIN_STRAIGHT
            and 12 * self.coarse_at_most <= (tuning.FINE_STEP * self.screen.range) ** 2
        )
        self._plain_until = -(self._changes + 1) % _LOOK_EVERY

    def _take_any(self, value: float, seconds: float) -> None:
        self._held += seconds
        self._rested += seconds
        self._time += seconds if self._last == self._last else 0.0
        problem = self.problem = self.screen.problem_with(value, self._reverse(value))
        self._watch_for_spikes(value, seconds)
        if problem is not None:
            return
        change = self._change = value - self._last
        if change:
            self._renew(value, change, seconds)
        else:
            self._repeat(value, seconds)
        if change == change and not self.jump and not self.spike:
            self._learn_noise(value, change, seconds)
        self._last = value
        self._describe(seconds)

    def _reverse(self, value: float) -> float:
        """How far under zero the stated offset and the noise can take it."""
        errors = self._errors
        offset = errors.zero + errors.persistent.absolute
        if value >= 0 or not offset:
            return inf
        reach = tuning.REVERSE_IN_ZEROS * COVERAGE_FACTOR * offset + sqrt(3 * self.coarse_at_most)
        noise = tuning.REVERSE_IN_CHANGES * self._usual_change
        if errors.noise:
            noise = max(noise, tuning.REVERSE_IN_CHANGES * errors.noise.absolute)
        # Until its noise has been seen, only a reading that stays under zero is judged.
        has_stayed = self._last < -reach or self.problem == Alarm.OUT_OF_RANGE
        return reach + noise if self._changes >= tuning.SETTLED or has_stayed else inf

    def _watch_for_spikes(self, value: float, seconds: float) -> None:
        self.spike, jump, level = None, self.jump, self._last
        if self.spikes:
            self.spikes.forget_by(self._time)
        if not isfinite(value):
            self.jump, self._calm_scans = None, 0
        elif jump is not None:
            noise = tuning.CHANGE_CLIP * self._usual_change + self._rests.step
            if not jump.goes_on(value, seconds, noise, self.refresh):
                self.spike, self.jump = jump if jump.has_returned else None, None
        elif (size := abs(value - level)) > tuning.LEAST_JUMP * abs(level) and size > max(
            tuning.JUMP_IN_CHANGES * self._usual_change,
            tuning.JUMP_IN_STEPS
            * (self._errors.resolution or self._rests.step or self._rests.grid),
        ):
            was_flowing = abs(level) > (self.screen.rest if self.screen.measures_flow else 0.0)
            was_calm = (
                self._calm_scans * seconds >= tuning.CALM_SCANS * max(seconds, self.refresh) > 0
            )
            if was_flowing and was_calm and seconds <= tuning.LONGEST_SPIKE_INTERVAL:
                self.jump = Excursion(level, value)
            self._calm_scans = 1
        else:
            self._calm_scans += 1

    @property
    def is_spike_past_its_range(self) -> bool:
        """Whether it is saturated or negative only in a jump that may yet come back."""
        screen, jump = self.screen, self.jump
        return jump is not None and screen.lowest <= jump.value <= screen.highest

    def accept_jump(self) -> None:
        """Another reading has borne it out."""
        self.jump, self._calm_scans = None, 0

    def count_spike(self, seconds: float) -> None:
        """For one that no other reading shared."""
        if self.spike is not None:
            self.spikes.add(self._time, self.spike.area, seconds)

    def _renew(self, value: float, change: float, seconds: float) -> None:
        screen, size = self.screen, abs(change)
        screen.stretch(value, size)
        if self.coarse_at_most and not self._straight.is_interpolated:
            self._draws += self._rests.leaves_its_error_behind(value)
        if self._repeats:
            self._rests.end_rest(value, self._last, self._held, seconds, screen.range)
        else:
            self._rests.follow_on(value, is_first=change != change)
        if change == change and not self.jump and not self.spike:
            self._changes += 1
            if self._changes % tuning.GRID_EVERY == 0:
                self._rests.look_for_grid(screen.range)
            if self._changes > tuning.UNCLIPPED_SAMPLES or self._repeats:
                clip = tuning.CHANGE_CLIP * self._usual_change + tuning.LEAST_CLIP * abs(value)
                size = min(size, clip or size)
            memory = min(self._changes, tuning.CHANGE_MEMORY)
            self._usual_change += (size - self._usual_change) / memory
        if self._repeats and self._held < inf:
            moved = max(change * change - 2 * self._stated_noise(value), 0.0)
            # Had it moved by more than a step at an earlier renewal, that would have shown.
            is_sudden = self.refresh and abs(change) > tuning.SAME_STEP * self._rests.step
            within = min(self._held, self.refresh) if is_sudden else self._held
            self._rates_squared.append(moved / (within * within or 1.0))
            # A ramp goes on as it was, and a swing may turn: a step is soon forgotten.
            rates = self._rates_squared
            usual = tuning.WITHOUT_LARGEST * (sum(rates) - max(rates)) / max(len(rates) - 1, 1)
            self._rate_squared = max(rates[-1], usual)
        self._held = 0.0 if change == change else inf
        self._repeats, self._rested, self._longest_rest = 0, 0.0, None

    def _stated_noise(self, value: float) -> float:
        return self._errors.noise.at(value) ** 2 if self._errors.noise else 0.0

    def _repeat(self, value: float, seconds: float) -> None:
        screen = self.screen
        if not screen.has_span:
            screen.range = max(screen.range, screen.size_of(value))
        self._repeats += 1
        self._rests.repeat()
        if self._repeats >= tuning.FROZEN_SCANS:
            if self._longest_rest is None:
                is_line = self._straight.is_interpolated
                self._longest_rest = inf if is_line else self._rests.longest_healthy_rest()
            is_flowing = not screen.measures_flow or screen.size_of(value) > screen.rest
            if self._rested >= self._longest_rest and is_flowing:
                self.problem = Alarm.FROZEN

    def _learn_noise(self, value: float, change: float, seconds: float) -> None:
        if change or not self.refresh:
            self._scatter.add_change(change, abs(value), max(seconds, self.refresh))
        grid, span = self._rests.grid, self.screen.range
        self._straight.take(self._time, value, grid * (grid <= tuning.FINE_STEP * span), span)

    def _describe(self, seconds: float) -> None:
        rests, stated = self._rests, self._errors.resolution
        is_line = self._straight.is_interpolated
        self.refresh = rests.refresh if rests.refresh > seconds else 0.0
        is_due = self._rested < tuning.OVERDUE * self.refresh
        self.age = self._rested if is_due else 0.0
        if stated is not None:
            # A stated step that readings are not multiples of is a limit on either side.
            is_rounded = not is_line and (rests.is_rounded or not rests.is_established)
            self.coarse = self.coarse_at_most = stated * stated / (12 if is_rounded else 3)
            if not rests.is_established:
                self.coarse_at_most = stated * stated / 3
            return
        self.coarse = self.coarse_at_most = rests.grid**2 / 12
        is_resting = rests.share > tuning.OFTEN_REPEATS or self._repeats > 1
        if rests.step and (rests.is_rounded or is_resting) and (rests.skips or not is_due):
            is_rounded = rests.is_rounded or rests.step < tuning.SAME_STEP * rests.grid
            self.coarse_at_most = max(rests.step**2 / (12 if is_rounded else 3), self.coarse)
            if rests.is_established:
                self.coarse, self._was_coarse = self.coarse_at_most, tuning.STEP_REMEMBERED
        elif self._was_coarse:
            self._was_coarse -= 1
            self.coarse_at_most = max(rests.step**2 / 3, self.coarse)
        if is_line:
            straight, span = self._straight, self.screen.range
            self.coarse = max(self.coarse, straight.variance)
            if not straight.is_known and straight.is_gentle(span):
                self.coarse = max(self.coarse, (tuning.USUAL_COMPRESSION * span) ** 2 / 3)
            unknown = 0.0 if straight.is_known else (tuning.UNKNOWN_COMPRESSION * span) ** 2 / 3
            self.coarse_at_most = max(self.coarse_at_most, self.coarse, unknown)

    def save(self) -> dict[str, Any]:
        """What is learned of a healthy input comes back within minutes, and is not kept."""
        saved: dict[str, Any] = {"range": self.screen.range}
        if self.problem == Alarm.FROZEN:
            saved["frozen_at"] = self._last
        if self.spikes:
            saved["spikes"] = self.spikes.save(self._time)
        return saved

    def restore(self, saved: dict[str, Any]) -> None:
        self.screen.range, self.is_plain = saved["range"], False
        if "frozen_at" in saved:
            self._last, self._longest_rest = saved["frozen_at"], 0.0
            self._repeats = tuning.FROZEN_SCANS
        if "spikes" in saved:
            self.spikes.restore(saved["spikes"])
