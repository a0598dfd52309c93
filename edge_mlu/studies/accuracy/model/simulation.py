"""A batch of Monte Carlo runs, which go from event to event side by side, each on its own clock.

In one step a run either takes out the meter that the test blames, or moves on to its next
event: a failure, a return from repair, a sample, a bend in a drift, or a test that will fail.
"""

import numpy as np

from edge_mlu.network.model import Array, Mask
from edge_mlu.studies.accuracy.model.outages import Outages
from edge_mlu.studies.accuracy.model.reliability import Fleet, Indexes, LuckSource
from edge_mlu.studies.accuracy.model.scenario import Scenario

_TIED = 1 - 1e-6  # statistics this close belong to meters that cannot be told apart
_AIM = 1 + 1e-4  # of the limit: a drift is followed to just past it, so that it gets there
_INSTANT = 1e-11  # of the horizon: times this close are one
# Two biases can make a sound meter look guilty, again and again as it returns. With a quick
# repair that would never end, so a meter blamed within an hour of returning stays out a day.
_RELAPSE, _RELAPSE_OUTAGE = 1 / 24, 1.0


class Simulation:
    """Call `step` until `finished`. A loss is accuracy less the precision when all is well."""

    def __init__(self, scenario: Scenario, runs: int, luck: LuckSource) -> None:
        streams, meters = scenario.network.gain.shape
        self._scenario = scenario
        self._instant = _INSTANT * scenario.horizon
        self._sample_times = scenario.sample_times()
        self._fleet = Fleet(scenario.meters, runs, luck)
        self._outages = Outages(scenario.network, runs)
        # These three, like the fleet and the outages, lose their rows as runs finish.
        self._now = np.zeros(runs)
        self._next_sample = np.ones(runs, np.intp)
        self._last_test = np.zeros(runs)  # counted from the start

        self.loss_days = np.zeros((runs, streams))
        self.sampled_losses = np.zeros((runs, len(self._sample_times), streams))
        self.bias_costs, self.outage_costs = np.zeros((2, streams, meters))
        self.repairs, self.needless_repairs, self.days_out = np.zeros((3, meters))

    @property
    def progress(self) -> float:
        days_left = (self._scenario.horizon - self._now).sum()
        return 1 - float(days_left) / (self._scenario.horizon * len(self.loss_days))

    @property
    def finished(self) -> bool:
        return not len(self._now)

    def step(self) -> None:
        now, fleet, outages = self._now, self._fleet, self._outages
        next_return = np.where(outages.out, fleet.new_at, np.inf).min(axis=1)
        next_sample = self._sample_times[self._next_sample]
        event = np.minimum.reduce([fleet.straight_until(now), next_return, next_sample])
        event = np.maximum(event, now)
        biases = fleet.biases(now, event)
        statistics, induced = outages.effects(biases)
        over = np.abs(statistics).max(axis=2) > self._scenario.network.limit
        failed = self._test(over[:, 0])
        end = np.where(failed, now, np.minimum(event, self._next_alarm(statistics, over, event)))

        share = ((end - now) / np.where(event > now, event - now, 1))[:, None]
        for line in (biases, induced):
            line[:, 1] = line[:, 0] + share * (line[:, 1] - line[:, 0])
        sampled = np.flatnonzero((end >= next_sample) & ~failed)
        self._record(end - now, biases, induced, sampled)

        self._now = end
        returning = outages.out & (fleet.new_at <= end[:, None] + self._instant)
        outages.put_back(returning & ~failed[:, None])
        if (rows := np.flatnonzero(failed)).size:
            self._repair(rows, statistics[rows, 0], biases[rows, 0])
        self._drop_finished()

    def _test(self, over: Mask) -> Mask:
        """The runs that fail a test now. It is repeated, with one meter fewer, until it passes."""
        every = self._scenario.test_every
        if every is None:
            return over
        count = np.rint(self._now / every)
        due = (np.abs(count * every - self._now) <= self._instant) & (count > self._last_test)
        self._last_test = np.where(due & ~over, count, self._last_test)
        failed: Mask = due & over
        return failed

    def _next_alarm(self, statistics: Array, over: Mask, event: Array) -> Array:
        """When a test will next find a statistic over the limit, if no event comes first."""
        now, limit = self._now, self._scenario.network.limit
        alarm = np.where(over[:, 0], now, np.inf)
        if (rows := np.flatnonzero(over[:, 1] & ~over[:, 0])).size:
            first, last = statistics[rows, 0], statistics[rows, 1]
            rise = np.where(np.abs(last) > limit, last - first, np.nan)
            share = np.nanmin((np.copysign(_AIM * limit, last) - first) / rise, axis=1)
            alarm[rows] = now[rows] + np.maximum(share * (event - now)[rows], self._instant)
        if every := self._scenario.test_every:
            # Rounded towards now, since the crossing is only interpolated.
            following = np.floor((now + self._instant) / every) + 1
            alarm = np.maximum(np.floor(alarm / every), following) * every
        return alarm

    def _record(self, days: Array, biases: Array, induced: Array, sampled: Indexes) -> None:
        runs, outages = self._fleet.runs, self._outages
        lost_precision = outages.precision() - self._scenario.network.precision
        first, last = induced[:, 0], induced[:, 1]
        self.loss_days[runs] += days[:, None] * (lost_precision + _mean_size(first, last))
        self.sampled_losses[runs[sampled], self._next_sample[sampled]] = (
            np.abs(last[sampled]) + lost_precision[sampled]
        )
        self._next_sample[sampled] += 1
        # |a + b| is sign·a + sign·b, which shares an induced bias out among its causes.
        weights = np.sign(first + last) * days[:, None]
        self.bias_costs += outages.bias_costs((biases[:, 0] + biases[:, 1]) / 2, weights)
        self.outage_costs += outages.outage_costs(days)

    def _repair(self, rows: Indexes, statistics: Array, biases: Array) -> None:
        """Blames the largest statistic and, among equals, the largest bias, as the paper does."""
        fleet, now = self._fleet, self._now[rows]
        scores = np.abs(statistics)
        sizes = np.where(scores >= _TIED * scores.max(axis=1, keepdims=True), np.abs(biases), -1)
        meters = (sizes >= _TIED * sizes.max(axis=1, keepdims=True)).argmax(axis=1)
        outage = fleet.repair_time[meters]
        new_at = fleet.new_at[rows, meters]
        relapsed = (new_at > 0) & (now - new_at < _RELAPSE - self._instant)
        outage = np.where(relapsed, np.maximum(outage, _RELAPSE_OUTAGE), outage)
        self._outages.take_out(rows, meters)
        fleet.renew(rows, meters, now + outage)
        sound = sizes[np.arange(len(rows)), meters] < self._scenario.network.sigma[meters]
        np.add.at(self.repairs, meters, 1)
        np.add.at(self.needless_repairs, meters, sound)
        np.add.at(self.days_out, meters, np.minimum(outage, self._scenario.horizon - now))

    def _drop_finished(self) -> None:
        going = self._next_sample < len(self._sample_times)
        if not going.all():
            self._now, self._next_sample = self._now[going], self._next_sample[going]
            self._last_test = self._last_test[going]
            self._fleet.keep(going)
            self._outages.keep(going)


def _mean_size(first: Array, last: Array) -> Array:
    """The mean of |x| along a straight line, which may cross zero."""
    ends = np.abs(first) + np.abs(last)
    crossing = np.minimum(first * last, 0)
    mean: Array = ends / 2 + crossing / (ends + np.finfo(float).tiny)
    return mean
