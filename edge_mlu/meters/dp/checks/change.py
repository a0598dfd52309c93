"""Change detection: decides from block after block whether a DP meter has a fault, and which.

A likelihood-ratio test compares the latest 10, 30 and 120 seconds with the learned baseline,
allowing for the wander that `stability` permits. When it or the box trips, learning stops. The
fault is confirmed only by later blocks, in both halves of them, so one glitch raises nothing.
"""

from collections.abc import Sequence
from math import exp
from typing import Any

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import advice, patterns, tuning
from edge_mlu.meters.dp.blocks import Block, merge
from edge_mlu.meters.dp.checks.check import Check, Watched
from edge_mlu.meters.dp.filter import Belief
from edge_mlu.meters.dp.fit import Fit, fit, largest_chi_square, with_added
from edge_mlu.meters.dp.modes import Cue, Mode
from edge_mlu.meters.dp.outlook import Correction, Outlook
from edge_mlu.meters.dp.patterns import Cause, Verdict
from edge_mlu.meters.dp.slow_noise import SlowNoise
from edge_mlu.meters.run import Outcome

# A smaller chi-square neither trips, nor keeps an older belief from leading.
_OF_NO_ACCOUNT = tuning.TRIP / tuning.OLDER_BELIEF_LEAD


class ChangeCheck(Check):
    name = "change"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._filter, self._baseline = meter.filter, meter.baseline
        self._loss_ratio = meter.prior.loss_ratio
        # A step this size on one of three DPs just trips the test, however long it is averaged.
        self._tolerance = meter.config.options.smallest_change**2 / (3 / 2 * tuning.TRIP)
        self._on_delay = meter.config.alarms.on_delay
        self._off_delay = meter.config.alarms.off_delay
        self._slow_noise = SlowNoise()
        self._lasting = [0.0] * 3
        self._recent: list[Block] = []  # after a trip, only the blocks that follow it
        self._quiet = 0  # the latest blocks that agree, while a fault stands
        self._seen = 0

    def save(self) -> dict[str, Any]:
        return {"slow_noise": self._slow_noise.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._slow_noise.restore(saved["slow_noise"])

    def hold(self) -> None:
        self._recent = []

    def report(self, outcome: Outcome) -> None:
        if (verdict := self.findings.verdict) and not self.findings.looks_blocked:
            alarm, outcome.conditions[alarm] = advice.for_verdict(verdict)
            outcome.result.diagnosis = verdict.diagnosis

    def judge(self, block: Block, outlook: Outlook) -> None:
        findings = self.findings
        if self._recent and not self._recent[-1].reads_as(block):
            self._recent = []
        block = self._slow_noise.widen(block, outlook, healthy=findings.mode is not Mode.FAULTED)
        self._lasting = self._slow_noise.lasting(block)
        self._seen += 1
        longest = max(tuning.WINDOWS[-1], int(2 * self._on_delay / block.seconds))
        self._recent = [*self._recent[1 - longest :], block]
        if findings.verdict is not None:
            self._review(findings.verdict, outlook)
        elif findings.suspected is not None:
            self._confirm(findings.suspected, len(self._recent) == longest)
        else:
            self._watch(outlook)

    def _chi_square(
        self, outlook: Outlook, window: Block, less: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> float:
        readings, covariance = outlook.innovation(window)
        readings = [reading - part for reading, part in zip(readings, less, strict=True)]
        floor = [self._tolerance + variance for variance in self._lasting]
        return fit(readings, with_added(covariance, floor), window.used).chi_square

    def _could_reach(self, limit: float, correction: Correction, window: Block) -> bool:
        """Whether its chi-square could. Most cannot, which is far quicker to show."""
        (a, b, c), (x, y, z), tolerance = window.noise, self._lasting, self._tolerance
        least = a + x + tolerance, b + y + tolerance, c + z + tolerance
        return not largest_chi_square(correction.correct_block(window), least, window.used) < limit

    def _outlook(self, belief: Belief) -> Outlook:
        return self._filter.outlook_for(belief, self._recent[-1])

    def _suspect(self, outlook: Outlook) -> Belief | None:
        """The belief that the latest blocks depart from, if there is one."""
        baseline, block, worst = self._baseline, self._recent[-1], 0.0
        is_long = self._seen % tuning.LONG_WINDOW_EVERY == 0
        for length in tuning.WINDOWS if is_long else tuning.WINDOWS[:-1]:
            window = merge(self._recent[-length:])
            if self._could_reach(_OF_NO_ACCOUNT, outlook.correction, window):
                worst = max(worst, self._chi_square(outlook, window))
        suspected = baseline.belief if worst > tuning.TRIP else None
        for anchor in baseline.anchors if suspected or is_long else ():
            if self._could_reach(tuning.TRIP, self._filter.correction_for(anchor, block), window):
                older = self._chi_square(self._outlook(anchor), window)
                weathered = 1 - exp(min(anchor.time - block.time, 0.0) / tuning.AMBIENT_STABILITY)
                trip = tuning.TRIP + (tuning.TRIP_AFTER_WEATHER - tuning.TRIP) * weathered
                if older > max(trip, tuning.OLDER_BELIEF_LEAD * worst):
                    suspected, worst = anchor, older
        return suspected

    def _watch(self, outlook: Outlook) -> None:
        baseline, block = self._baseline, self._recent[-1]
        suspected = self._suspect(outlook) if baseline.blocks_learned else None
        if suspected is None and block.is_outside_box:
            suspected = self._filter.prior
        if suspected is None:
            if any(self._lasting):
                pairs = zip(block.noise, self._lasting, strict=True)
                block = block.with_noise([a + tuning.WINDOWS[1] * b for a, b in pairs])
            baseline.offer(block)
            baseline.learn_what_has_waited(block.time)
        else:
            self.findings.trip(suspected, self._doubt_of_plain_fit(self._outlook(suspected), block))
            self._recent = []

    def _doubt_of_plain_fit(self, outlook: Outlook, window: Block) -> float:
        readings, together, causes = self._causes(outlook, window)
        if together.chi_square < tuning.STILL_THERE:
            return 0.0
        return patterns.doubt_among(together, causes, readings, window.used)

    def _confirm(self, suspected: Belief, out_of_time: bool) -> None:
        recent = self._recent
        window = merge(recent)
        outlook = self._outlook(suspected)
        self.findings.pending_doubt = self._doubt_of_plain_fit(outlook, window)
        if len(recent) < 2 or window.seconds < self._on_delay - recent[-1].seconds / 2:
            return
        halves = merge(recent[: len(recent) // 2]), merge(recent[len(recent) // 2 :])
        is_gross = all(half.is_outside_box for half in halves)
        confirmed = is_gross or (
            suspected is not self._filter.prior
            and self._chi_square(outlook, window) > tuning.TRIP
            and all(self._chi_square(outlook, half) > tuning.STILL_THERE for half in halves)
        )
        if confirmed:
            verdict = self._diagnose(outlook, window)
            undecided = verdict.diagnosis == Diagnosis.UNDETERMINED and len(window.used) == 3
            if not undecided or is_gross or len(recent) >= tuning.PATIENCE:
                self._baseline.go_back_to(suspected)
                self.findings.confirm(verdict)
                self._quiet = 0
        elif out_of_time:
            self.findings.take(Cue.DISMISS)
            # What the trip was about may be among the last blocks.
            self._baseline.discard_waiting()

    def _review(self, standing: Verdict, outlook: Outlook) -> None:
        block = self._recent[-1]
        window = merge(self._recent[-tuning.WINDOWS[1] :])
        agrees = self._chi_square(outlook, block) < tuning.CLEAR and not block.is_outside_box
        self._quiet = self._quiet + 1 if agrees else 0
        if self._quiet >= 2 and self._has_gone(
            standing, outlook, merge(self._recent[-self._quiet :])
        ):
            self.findings.take(Cue.CLEAR)
            self._recent = []
            return
        if agrees:
            return
        # A short window follows a fault that changes; a long one tells similar causes apart.
        for candidate in (merge(self._recent), window):
            if self._chi_square(outlook, candidate) > tuning.TRIP or candidate.is_outside_box:
                verdict = self._diagnose(outlook, candidate)
                if verdict.diagnosis != Diagnosis.UNDETERMINED or candidate is window:
                    self._adopt(standing.diagnosis, verdict, outlook, window)
                    break

    def _has_gone(self, standing: Verdict, outlook: Outlook, quiet: Block) -> bool:
        if self._quiet * self._recent[-1].seconds < self._off_delay - tuning.BLOCK_SECONDS / 2:
            return False
        # At a flow where the fault would not show, agreement proves nothing.
        as_faulty = self._chi_square(outlook, quiet, standing.residuals)
        return self._chi_square(outlook, quiet) < min(tuning.CLEAR, as_faulty - tuning.CLEAR_LEAD)

    def _adopt(
        self, standing: Diagnosis, verdict: Verdict, outlook: Outlook, latest: Block
    ) -> None:
        if verdict.diagnosis == Diagnosis.UNDETERMINED and standing != Diagnosis.UNDETERMINED:
            missing = [patterns.TRANSMITTERS[c] for c in range(3) if c not in latest.used]
            if standing in verdict.candidates and standing not in missing:
                return  # the new data cannot tell, and do not contradict what was known
        if verdict.diagnosis in patterns.BODY:
            now = self._diagnose(outlook, latest)
            verdict = verdict._replace(doubt=max(verdict.doubt, now.doubt))
        self.findings.confirm(verdict)

    def _causes(self, outlook: Outlook, window: Block) -> tuple[list[float], Fit, list[Cause]]:
        readings, covariance = outlook.innovation(window)
        floor = [self._tolerance * tuning.NAMING_TOLERANCE + variance for variance in self._lasting]
        covariance = with_added(covariance, floor)
        together = fit(readings, covariance, window.used)
        slack = [(tuning.DIRECTION_SLACK * (reading - together.value)) ** 2 for reading in readings]
        loose = with_added(covariance, slack)
        return (
            readings,
            together,
            patterns.explain(readings, loose, window.used, 1.0, self._loss_ratio),
        )

    def _diagnose(self, outlook: Outlook, window: Block) -> Verdict:
        readings, together, causes = self._causes(outlook, window)
        residuals = [readings[c] - together.value if c in window.used else 0.0 for c in range(3)]
        left = patterns.plausible(causes)
        names = [cause.diagnosis for cause in left]
        if len(left) != 1:
            doubt = patterns.doubt_among(together, causes, readings, window.used)
            return Verdict(Diagnosis.UNDETERMINED, 0.0, 0.0, doubt, residuals, names)
        (cause,) = left
        doubt = patterns.doubt(cause.fit, left)
        return Verdict(cause.diagnosis, cause.size, cause.flow_error, doubt, residuals, names)
