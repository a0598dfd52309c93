"""Several estimates of one flow at a scan, combined once they are seen to agree."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.config.meters import MeterConfig
from edge_mlu.estimation.combine import Estimate, add_loadings, in_series
from edge_mlu.meters import tuning
from edge_mlu.meters.agreement import Agreement, Consensus
from edge_mlu.meters.hold_up import HoldUp
from edge_mlu.meters.run import Outcome, Run
from edge_mlu.meters.witness import (
    ELSEWHERE,
    NO_WANDER,
    OPEN,
    PRIMARY,
    Blame,
    Wander,
    Wanders,
    Witness,
)
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, LONGEST_DAMPING


class Series:
    def __init__(self, config: MeterConfig, names: Sequence[str]) -> None:
        """The first of the `names` gives the traditional flow."""
        self._first, self.others = names[0], tuple(names[1:])
        self._witnessed: list[Estimate] = []
        self.blame = OPEN
        self._lag = LONGEST_DAMPING + config.hold_up
        may_hold_up = bool(config.members) and not config.hold_up
        self.agreement = Agreement(config.alarms.on_delay, config.alarms.off_delay, may_hold_up)
        self._hold_up = HoldUp(config.hold_up) if config.hold_up else None
        self._before: Mapping[str, Estimate] = {}

    def combine(
        self,
        outcome: Outcome,
        bests: Mapping[str, Estimate],
        snapshots: Mapping[str, Estimate],
        spiking: Collection[str],
        seconds: float,
    ) -> Consensus | None:
        """`spiking` are members with a jump that the others contradict, and are left out."""
        if not bests:
            return None
        if self._hold_up is not None:
            consensus = self._over_time(self._hold_up, bests, spiking, seconds)
        elif spiking:
            steady = {name: best for name, best in bests.items() if name not in spiking}
            consensus = self.agreement.without_judging(steady)
        else:
            consensus = self.agreement.judge(bests, seconds)
        best = outcome.best = consensus.fit.estimate
        flowing = [snapshots[n] for n in consensus.kept if n in snapshots and snapshots[n].value]
        if not best.value:
            outcome.snapshot, outcome.result.diagnosis = best, Diagnosis.NO_FLOW
        elif flowing:
            outcome.snapshot = in_series(flowing).estimate
            if consensus.widened or self._hold_up:
                outcome.snapshot = outcome.snapshot.covering(best)
            if consensus.agreed and len(flowing) > 1:
                outcome.result.diagnosis = Diagnosis.HEALTHY
        first = next(iter(bests))
        first_left_out = first not in consensus.kept and first not in spiking
        if outcome.traditional is not None and (consensus.widened or first_left_out):
            outcome.traditional = outcome.traditional.covering(best)
        if self.agreement.condition and not outcome.under_maintenance:
            outcome.conditions[Alarm.METERS_DISAGREE] = self.agreement.condition
            outcome.result.diagnosis = Diagnosis.METERS_DISAGREE
        if self.others:
            self._testify(outcome, bests, consensus)
        return consensus

    def _testify(
        self, outcome: Outcome, bests: Mapping[str, Estimate], consensus: Consensus
    ) -> None:
        others = [bests[name] for name in self.others if name in bests and bests[name].value]
        if len(others) == len(self.others):
            flow = sum(other.value for other in others) / len(others)
            second = math.log(others[0].value / others[-1].value)
            outcome.witness = Witness(flow, second, 1 / flow, 0.0)
            if self._first in bests and (consensus.agreed or not self._witnessed):
                self._witnessed = [bests[self._first], *others]
        if self.agreement.condition and not consensus.agreed and len(bests) > 1:
            if not consensus.widened:
                self.blame = ELSEWHERE if self._first in consensus.kept else PRIMARY
            elif len(self.others) == 1 and outcome.witness:  # it is all of the difference, or none
                self.blame = PRIMARY._replace(low=0.0)
            else:
                self.blame = OPEN

    def wanders(self) -> Wanders:
        if not self._witnessed:
            return NO_WANDER
        first, *others = self._witnessed
        gains = (
            _apart(first, others),
            _apart(others[0], others[-1:]) if len(others) > 1 else 0.0,
        )
        return (
            Wander(gains[0], 0.0, tuning.HEAD_BY_FLOW * gains[0], self._lag),
            Wander(gains[1], 0.0, tuning.HEAD_BY_FLOW * gains[1], self._lag),
        )

    def _over_time(
        self,
        hold_up: HoldUp,
        bests: Mapping[str, Estimate],
        spiking: Collection[str],
        seconds: float,
    ) -> Consensus:
        """Judges the members' means, and weighs their present flows as it would those."""
        bests = {
            n: self._before.get(n, best) if n in spiking else best for n, best in bests.items()
        }
        self._before = bests
        means = hold_up.means(bests, seconds)
        if hold_up.is_filling:
            consensus = self.agreement.without_judging(means, hold_up.slack)
            consensus = consensus._replace(agreed=False)
        else:
            consensus = self.agreement.judge(means, seconds, hold_up.slack)
        mean, kept = consensus.fit.estimate, [n for n in consensus.kept if means[n].value]
        if not mean.value:
            return consensus
        present = list(zip(consensus.fit.weights, (bests[name] for name in kept), strict=True))
        flow = sum(weight * member.value for weight, member in present)
        if flow <= 0:
            return self.agreement.without_judging(bests)
        # The line has no one flow at present. The interval holds each member's, as for a lag.
        reach = max(abs(member.value / flow - 1) for _, member in present)
        estimate = replace(
            mean,
            value=flow,
            noise=sum(weight * weight * member.noise for weight, member in present),
            lag=(reach / COVERAGE_FACTOR) ** 2,
            catch_up=sum(weight * m.catch_up * m.value for weight, m in present) / flow,
        )
        return consensus._replace(fit=consensus.fit._replace(estimate=estimate))


def _apart(one: Estimate, others: Sequence[Estimate]) -> float:
    """The persistent sigma of one's ratio to the mean of the others."""
    loadings = dict(one.shared)
    for other in others:
        add_loadings(loadings, other.shared, -1 / len(others))
    shared = sum(loading * loading for source, loading in loadings.items() if source.persistent)
    return math.sqrt(shared + one.own + sum(other.own for other in others) / len(others) ** 2)


class RunInSeries(Run):
    """One whose estimates a `Series` combines."""

    _series: Series

    @property
    def witnesses(self) -> tuple[str, ...]:
        return self._series.others

    def wanders(self) -> Wanders:
        return self._series.wanders()

    def blame(self, diagnosis: Diagnosis) -> Blame:
        return self._series.blame if diagnosis == Diagnosis.METERS_DISAGREE else OPEN
