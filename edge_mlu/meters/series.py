"""Several estimates of one flow at a scan, combined once they are seen to agree."""

from collections.abc import Mapping

from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.config.meters import AlarmSettings
from edge_mlu.estimation.combine import Estimate, in_series
from edge_mlu.meters.agreement import Agreement, Consensus
from edge_mlu.meters.run import Outcome


class Series:
    def __init__(self, delays: AlarmSettings) -> None:
        self.agreement = Agreement(delays.on_delay, delays.off_delay)

    def combine(
        self,
        outcome: Outcome,
        bests: Mapping[str, Estimate],
        snapshots: Mapping[str, Estimate],
        seconds: float,
    ) -> Consensus | None:
        if not bests:
            return None
        consensus = self.agreement.judge(bests, seconds)
        best = outcome.best = consensus.fit.estimate
        flowing = [snapshots[n] for n in consensus.kept if n in snapshots and snapshots[n].value]
        if not best.value:
            outcome.snapshot, outcome.result.diagnosis = best, Diagnosis.NO_FLOW
        elif flowing:
            outcome.snapshot = in_series(flowing).estimate
            if consensus.widened:
                outcome.snapshot = outcome.snapshot.covering(best)
            if consensus.agreed and len(flowing) > 1:
                outcome.result.diagnosis = Diagnosis.HEALTHY
        first_left_out = next(iter(bests)) not in consensus.kept
        if outcome.traditional is not None and (consensus.widened or first_left_out):
            outcome.traditional = outcome.traditional.covering(best)
        if self.agreement.condition and not outcome.under_maintenance:
            outcome.conditions[Alarm.METERS_DISAGREE] = self.agreement.condition
            outcome.result.diagnosis = Diagnosis.METERS_DISAGREE
        return consensus
