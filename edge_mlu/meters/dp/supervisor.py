"""Kalman MLU under supervision: calls each check at its moments, and lets the filter learn.

The filter and change detection work on blocks of scans. Between blocks a scan is only weighed
against the filter's present outlook. modes.py says what the checks' findings do to the meter.
"""

from typing import Any

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.baseline import Baseline
from edge_mlu.meters.dp.blocks import BlockBuilder, Sample
from edge_mlu.meters.dp.checks.box import BoxCheck
from edge_mlu.meters.dp.checks.calculated import CalculatedCheck
from edge_mlu.meters.dp.checks.change import ChangeCheck
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.checks.gate import GateCheck
from edge_mlu.meters.dp.checks.pair import PairCheck
from edge_mlu.meters.dp.checks.stability import StabilityCheck
from edge_mlu.meters.dp.checks.zeros import ZerosCheck
from edge_mlu.meters.dp.coefficients import CoefficientPrior, Triple
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.filter import DpFilter
from edge_mlu.meters.dp.fit import Channels, mean_over
from edge_mlu.meters.dp.modes import Cue, Findings, Mode
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.prior import body_stability
from edge_mlu.meters.dp.transmitters import Dps, DpTransmitters
from edge_mlu.meters.dp.weighing import Scales, Weighed

# Where two raise the same alarm or give a diagnosis, the later one stands.
CHECKS: tuple[type[Check], ...] = (
    CalculatedCheck,
    GateCheck,
    PairCheck,
    ZerosCheck,
    BoxCheck,
    StabilityCheck,
    ChangeCheck,
)


class Supervisor:
    def __init__(
        self, config: DpMeterConfig, prior: CoefficientPrior, transmitters: DpTransmitters
    ) -> None:
        dp_filter = DpFilter(prior, body_stability(config), transmitters.errors)
        self._baseline = Baseline(dp_filter)
        self._scales = Scales(dp_filter, self._baseline)
        self.motion = self._scales.motion
        self.findings = Findings()
        meter = Watched(
            config, transmitters, prior, dp_filter, self._baseline, self.motion, self.findings
        )
        self._checks = [kind(meter) for kind in CHECKS]
        # Most checks use two or three moments, and a scan cannot afford calls that do nothing.
        self._for = {
            moment: [c for c in self._checks if getattr(type(c), moment) is not default]
            for moment, default in vars(Check).items()
            if callable(default)
        }
        self._blocks = BlockBuilder()
        # Seconds of flow since the last block, and since the last that ended in calm.
        self._unjudged = self._unsettled = 0.0
        self._follows_glitch = False

    def begin(self, now: Moment) -> None:
        for check in self._for["begin"]:
            check.begin(now)

    def weigh(self, now: Moment, dps: Dps, used: Channels, shares: Triple, dp: float) -> Weighed:
        """`used` is from `Findings.trusted`, and `dp` is a first guess of the best DP."""
        if self._baseline.of_version_1 and dp > least_cutoff(dps.errors[0].zero):
            self._baseline.take_up_version_1(dp)
        scan = self._scales.weigh(now.at, now.seconds, dps, used, shares, dp)
        for check in self._for["weigh"]:
            check.weigh(now, scan)
        return scan

    def at_rest(self, now: Moment) -> None:
        self._pause()
        for check in self._for["at_rest"]:
            check.at_rest(now)

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        for check in self._for["in_flow"]:
            check.in_flow(now, scan, nominal)
        # Something, such as a flickering link, may keep any block from completing.
        half = self._unjudged / 2.0
        is_checking = half < tuning.LONGEST_TRANSIENT or half < self.motion.seconds
        if is_checking and len(scan.dps.present) > 1 and not (scan.suspect or scan.outside_box):
            result = now.outcome.result
            result.diagnosis = result.diagnosis or Diagnosis.HEALTHY

    def learn(self, now: Moment, scan: Weighed) -> None:
        """Takes a scan with flow."""
        motion, dps = self.motion, scan.dps
        changes, seconds = motion.changes, motion.seconds
        if motion.is_waiting or now.outcome.under_maintenance:
            return
        self._unjudged += seconds
        self._unsettled += seconds
        if changes is None or (motion.in_transient and self._unsettled < tuning.LONGEST_TRANSIENT):
            self._pause()
            return
        follows_glitch, self._follows_glitch = self._follows_glitch, scan.is_glitch
        if scan.is_glitch:
            self._interrupt()
            return
        if follows_glitch:  # the way back is no movement, and no noise
            changes = [0.0, 0.0, 0.0]
        elif dps.are_plain or not any(s and (s.age or s.may_be_slow) for s in dps.signals):
            # Between DPs of different ages, the flow's own movement would pass for noise.
            self._scales.noise.add(changes, dps.present, scan.fit.value, seconds)
        if len(dps.present) < 2:
            return
        if motion.in_transient or follows_glitch:
            self._interrupt()
        else:
            rate = mean_over(changes, scan.used) / seconds
            for check in self._for["in_calm"]:
                check.in_calm(now, scan, rate)
        if self.findings.mode is Mode.BLOCKED:
            self._void_recent()
            return
        key, sample = (dps.selection, dps.present), self._sample_of(scan, changes)
        block = self._blocks.add(now.at, seconds, key, scan.used, sample)
        if block is not None:
            self._unjudged = 0.0
            self._unsettled *= motion.in_transient
            for check in self._for["judge"]:
                check.judge(block, scan.outlook)

    def _sample_of(self, scan: Weighed, changes: list[float]) -> Sample:
        motion, noise, coarse = self.motion, scan.noise, scan.coarse
        if (
            extra := scan.unknown_noise
            + motion.in_transient * tuning.LAG_LEFT_IN_MEAN * scan.allowance
        ):
            noise = [variance + extra for variance in noise]
        draws, skew = [0, 0, 0], 0.0
        signals = () if scan.dps.are_plain else scan.dps.signals
        if signals and (any(scan.excused) or any(s and s.refresh for s in signals)):
            noise, coarse = noise.copy(), coarse.copy()
            for channel, signal in enumerate(signals):
                coarse[channel] += scan.excused[channel]
                if signal is None:
                    continue
                # A reading that serves several scans brings its errors to each of them.
                noise[channel] += scan.passing[channel] - scan.noise[channel]
                noise[channel] *= max(signal.refresh / motion.seconds, 1.0)
                draws[channel] = signal.draws
                if signal.age:
                    skew = max(skew, tuning.SKEW_IN_REFRESH * signal.refresh)
        return Sample(scan.readings, changes, noise, coarse, draws, skew, scan.outside_box)

    def end(self, now: Moment) -> None:
        outcome = now.outcome
        if outcome.best is None:
            self._pause()
            self.motion.interrupt()
        if outcome.under_maintenance:
            # Work on the meter may have begun before it was signalled.
            self._pause()
            self._void_recent()
            self.findings.take(Cue.HOLD)
            outcome.result.diagnosis = Diagnosis.UNCHECKED
        else:
            for check in self._for["report"]:
                check.report(outcome)

    def _interrupt(self) -> None:
        for check in self._for["interrupt"]:
            check.interrupt()

    def _pause(self) -> None:
        """This scan teaches nothing."""
        self._blocks.discard()
        self._interrupt()

    def _void_recent(self) -> None:
        """Nor do the last two minutes."""
        self._baseline.discard_waiting()
        for check in self._for["hold"]:
            check.hold()

    def save(self) -> dict[str, Any]:
        checks = {check.name: check.save() for check in self._checks}
        return {**self._baseline.save(), **self.findings.save(), "checks": checks}

    def restore(self, saved: dict[str, Any]) -> None:
        self._baseline.restore(saved)
        self.findings.restore(saved)
        for check in self._checks:
            if check.name in saved["checks"]:  # a later release may have more of them
                check.restore(saved["checks"][check.name])
