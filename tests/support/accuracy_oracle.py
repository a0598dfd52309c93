"""Bagajewicz and Nguyen's procedure done plainly: one run, one event and one meter at a time.

It shares no code with the product. The balances are projected and solved again whenever a meter
leaves or returns, drifts follow their true curves, and a root finder gives the time of an alarm.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

CRITICAL = 1.96


class Plant(NamedTuple):
    balances: np.ndarray  # by stream
    sigmas: np.ndarray  # NaN where there is no meter
    meters: dict  # stream: anything with the fields of Reliability


class Life:
    """A meter from the day that it enters service."""

    def __init__(self, meter, start, luck):
        step_wait, step_size, drift_wait, self.sign = luck
        self.meter, self.start = meter, start
        self.step = meter.bias_mean + meter.bias_sigma * step_size
        self.step_at = start + step_wait / meter.failure_rate if meter.failure_rate else math.inf
        self.drift_at = start + drift_wait / meter.drift_rate if meter.drift_rate else math.inf

    def bias(self, time, since):
        """At `time`, with no event between `since` and then."""
        meter = self.meter
        bias = self.step if self.step_at <= since else 0.0
        if time > self.drift_at:
            age = (time - self.drift_at) / meter.drift_time
            shape = math.exp(age) - 1 if meter.convex else math.log(1 + age)
            bias += self.sign * meter.drift_size * shape
        if time > self.start:
            bias += meter.fouling_size * (1 - math.exp(-(time - self.start) / meter.fouling_time))
        return bias


def solve(plant, out=()):
    """Precision, and the matrices that turn biases into statistics and into induced biases."""
    count = len(plant.sigmas)
    used = [stream for stream in plant.meters if stream not in out]
    flows = null_space(plant.balances)  # every flow that balances is a mix of these columns
    weights = np.diag(plant.sigmas[used] ** -1.0)
    gain = np.zeros((count, count))
    gain[:, used] = flows @ np.linalg.pinv(weights @ flows[used], rtol=1e-10) @ weights
    precision = np.sqrt(gain[:, used] ** 2 @ plant.sigmas[used] ** 2)
    test = np.zeros((count, count))
    for stream in used:
        adjustment = np.eye(count)[stream] - gain[stream]
        if adjustment[stream] > 1e-9:
            test[stream] = adjustment / math.sqrt(adjustment[used] ** 2 @ plant.sigmas[used] ** 2)
    return precision, test, gain


class Run:
    """`luck(stream)` gives two exponential waits, a normal size and a sign, as in `Luck`."""

    def __init__(self, plant, luck):
        self.plant, self.luck = plant, luck
        self.lives = {at: Life(meter, 0.0, luck(at)) for at, meter in plant.meters.items()}
        self.now, self.out, self.repairs = 0.0, set(), 0
        self.precision, self.test, self.gain = solve(plant)

    def biases(self, time):
        biases = np.zeros(len(self.plant.sigmas))
        for stream, life in self.lives.items():
            biases[stream] = life.bias(time, self.now)
        return biases

    def accuracy(self, time):
        return self.precision + abs(self.gain @ self.biases(time))

    def excess(self, time):
        return abs(self.test @ self.biases(time)).max() - CRITICAL

    def eliminate(self):
        while self.excess(self.now) > 0:
            biases = self.biases(self.now)
            statistics = abs(self.test @ biases)
            equals = np.flatnonzero(statistics > statistics.max() * (1 - 1e-6))
            stream = max(equals, key=lambda at: round(abs(biases[at]), 9))
            life = self.lives[stream]
            outage = life.meter.repair_time
            if life.start and self.now - life.start < 1 / 24:
                outage = max(outage, 1)
            self.lives[stream] = Life(life.meter, self.now + outage, self.luck(stream))
            self.repairs += 1
            self.set_out(self.out | {stream})

    def set_out(self, out):
        if out != self.out:
            self.out = out
            self.precision, self.test, self.gain = solve(self.plant, out)

    def mean_accuracy(self, horizon, test_every=None, longest_step=1.0):
        total, tests = 0.0, 1
        curved = any(m.drift_size or m.fouling_size for m in self.plant.meters.values())
        while self.now < horizon:
            if not test_every:
                self.eliminate()
            elif self.now >= tests * test_every - 1e-9:
                self.eliminate()
                tests += 1
            events = [horizon, *(self.lives[stream].start for stream in self.out)]
            for life in self.lives.values():
                events += [time for time in (life.step_at, life.drift_at) if time > self.now]
            if test_every:
                events.append(tests * test_every)
            if curved:
                events.append(self.now + longest_step)
            end = min(events)
            if not test_every and self.excess(end) > 1e-9:
                end = brentq(lambda time: self.excess(time) - 1e-9, self.now, end)
            first, middle, last = map(self.accuracy, (self.now, (self.now + end) / 2, end))
            total += (first + 4 * middle + last) / 6 * (end - self.now)
            self.now = end
            self.set_out({at for at in self.out if self.lives[at].start > end + 1e-9})
        return total / horizon


class SharedLuck:
    """Each meter in each run has its own stream of luck, so two programs can live the same lives."""

    def __init__(self, seed):
        self.seed, self.generators = seed, {}

    def draw(self, run, stream):
        if (run, stream) not in self.generators:
            self.generators[run, stream] = np.random.default_rng([self.seed, run, stream])
        rng = self.generators[run, stream]
        return rng.exponential(), rng.normal(), rng.exponential(), 1 - 2 * (rng.random() < 0.5)
