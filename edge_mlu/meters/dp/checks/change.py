"""Change detection: decides from block after block whether a DP meter has a fault, and which.

A likelihood-ratio test compares the latest 10, 30 and 120 seconds with the learned baseline,
allowing for the wander that `stability` permits. When it or the box trips, learning stops. The
fault is confirmed only by later blocks, in both halves of them, so one glitch raises nothing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import patterns
from edge_mlu.meters.dp.baseline import Baseline
from edge_mlu.meters.dp.blocks import BLOCK_SECONDS, Block, merge
from edge_mlu.meters.dp.filter import Belief, DpFilter, Outlook
from edge_mlu.meters.dp.fit import Fit, fit, with_added
from edge_mlu.meters.dp.patterns import Cause
from edge_mlu.meters.dp.slow_noise import SlowNoise

# Chi-squares. The gap between raising and clearing is the deadband.
_TRIP = 25.0
_STILL_THERE = 12.0
_CLEAR = 9.0
_WINDOWS = (1, 3, 12)  # blocks
_PATIENCE = 6  # blocks to wait for one cause to lead before saying `undetermined`


class Verdict(NamedTuple):
    diagnosis: Diagnosis
    size: float  # as in patterns.Cause
    flow_error: float
    doubt: float  # to add to the flow's uncertainty
    residuals: list[float]  # what the fault does to each DP, relative
    candidates: list[Diagnosis]


class Monitor:
    def __init__(
        self,
        dp_filter: DpFilter,
        loss_ratio: float,
        smallest_change: float,
        on_delay: float,
        off_delay: float,
    ) -> None:
        self._filter = dp_filter
        self._loss_ratio = loss_ratio
        # A step this size on one DP just trips the test, however long it is averaged.
        self._tolerance = smallest_change**2 / (1.5 * _TRIP)
        self._on_delay, self._off_delay = on_delay, off_delay
        self._slow_noise = SlowNoise()
        self._lasting = [0.0] * 3
        self._recent: list[Block] = []  # after a trip, only the blocks that follow it
        self._suspected: Belief | None = None  # the belief that the trip was against
        self._quiet = 0  # the latest blocks that agree, while a fault stands
        self._seen = 0
        self.baseline = Baseline(dp_filter)
        self.verdict: Verdict | None = None
        self.pending_doubt = 0.0  # in the plain fit of the DPs, while a trip awaits confirmation

    @property
    def learning(self) -> bool:
        return self.verdict is None and self._suspected is None

    def hold(self) -> None:
        """Something else is wrong: forget what has not yet been learned or confirmed."""
        self.baseline.discard_waiting()
        self._recent, self._suspected, self.pending_doubt = [], None, 0.0

    def add(self, block: Block, outlook: Outlook) -> None:
        """`outlook` is that of the present baseline."""
        if self._recent and not self._recent[-1].reads_as(block):
            self._recent = []
        block = self._slow_noise.widen(block, outlook, healthy=self.verdict is None)
        self._lasting = self._slow_noise.lasting(block)
        self._seen += 1
        longest = max(_WINDOWS[-1], int(2 * self._on_delay / block.seconds))
        self._recent = [*self._recent[1 - longest :], block]
        if self.verdict is not None:
            self._review(outlook)
        elif self._suspected is not None:
            self._confirm(self._suspected, len(self._recent) == longest)
        else:
            self._watch(outlook)

    def _chi_square(
        self, outlook: Outlook, window: Block, less: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> float:
        readings, covariance = outlook.innovation(window)
        readings = [reading - part for reading, part in zip(readings, less, strict=True)]
        floor = [self._tolerance + variance for variance in self._lasting]
        return fit(readings, with_added(covariance, floor), window.used).chi_square

    def _outlook(self, belief: Belief) -> Outlook:
        return self._filter.outlook(belief, self._recent[-1].time, self._recent[-1].selection)

    def _watch(self, outlook: Outlook) -> None:
        baseline, block = self.baseline, self._recent[-1]
        suspected, worst = None, 0.0
        if baseline.blocks_learned:
            lengths = _WINDOWS if self._seen % 3 == 0 else _WINDOWS[:-1]
            windows = [merge(self._recent[-length:]) for length in lengths]
            worst = max(self._chi_square(outlook, window) for window in windows)
            suspected = baseline.belief if worst > _TRIP else None
            for anchor in baseline.anchors if suspected or lengths == _WINDOWS else ():
                older = self._chi_square(self._outlook(anchor), windows[-1])
                if older > max(_TRIP, 1.3 * worst):
                    suspected, worst = anchor, older
        if suspected is None and block.outside_box > 0.5:
            suspected = self._filter.prior
        if suspected is None:
            noise = [a + _WINDOWS[1] * b for a, b in zip(block.noise, self._lasting, strict=True)]
            baseline.offer(block._replace(noise=noise))
            baseline.learn_what_has_waited(block.time)
        else:
            self.pending_doubt = self._doubt_of_plain_fit(self._outlook(suspected), block)
            self._suspected, self._recent = suspected, []

    def _doubt_of_plain_fit(self, outlook: Outlook, window: Block) -> float:
        readings, together, causes = self._causes(outlook, window)
        if together.chi_square < _STILL_THERE:
            return 0.0
        return patterns.doubt_among(together, causes, readings, window.used)

    def _confirm(self, suspected: Belief, out_of_time: bool) -> None:
        recent = self._recent
        window = merge(recent)
        outlook = self._outlook(suspected)
        self.pending_doubt = self._doubt_of_plain_fit(outlook, window)
        if len(recent) < 2 or window.seconds < self._on_delay - recent[-1].seconds / 2:
            return
        halves = merge(recent[: len(recent) // 2]), merge(recent[len(recent) // 2 :])
        confirmed = all(half.outside_box > 0.5 for half in halves) or (
            suspected is not self._filter.prior
            and self._chi_square(outlook, window) > _TRIP
            and all(self._chi_square(outlook, half) > _STILL_THERE for half in halves)
        )
        if confirmed:
            verdict = self._diagnose(outlook, window)
            undecided = verdict.diagnosis == Diagnosis.UNDETERMINED and len(window.used) == 3
            if not undecided or len(recent) >= _PATIENCE:
                self.baseline.go_back_to(suspected)
                self.verdict, self._suspected = verdict, None
                self._quiet, self.pending_doubt = 0, 0.0
        elif out_of_time:
            self._suspected, self.pending_doubt = None, 0.0
            # What the trip was about may be among the last blocks; the zeros are still good.
            self.baseline.discard_waiting_flow()

    def _review(self, outlook: Outlook) -> None:
        assert self.verdict is not None
        block = self._recent[-1]
        window = merge(self._recent[-3:])
        agrees = self._chi_square(outlook, block) < _CLEAR and block.outside_box <= 0.5
        self._quiet = self._quiet + 1 if agrees else 0
        if self._quiet >= 2 and self._has_gone(outlook, merge(self._recent[-self._quiet :])):
            self.verdict, self._recent = None, []
            return
        if agrees:
            return
        # A short window follows a fault that changes; a long one tells similar causes apart.
        for candidate in (merge(self._recent), window):
            if self._chi_square(outlook, candidate) > _TRIP or candidate.outside_box > 0.5:
                verdict = self._diagnose(outlook, candidate)
                if verdict.diagnosis != Diagnosis.UNDETERMINED or candidate is window:
                    self._adopt(verdict, outlook, window)
                    break

    def _has_gone(self, outlook: Outlook, quiet: Block) -> bool:
        assert self.verdict is not None
        if self._quiet * self._recent[-1].seconds < self._off_delay - BLOCK_SECONDS / 2:
            return False
        # At a flow where the fault would not show, agreement proves nothing.
        as_faulty = self._chi_square(outlook, quiet, self.verdict.residuals)
        return self._chi_square(outlook, quiet) < min(_CLEAR, as_faulty - patterns.CLEAR_LEAD)

    def _adopt(self, verdict: Verdict, outlook: Outlook, latest: Block) -> None:
        assert self.verdict is not None
        standing = self.verdict.diagnosis
        if verdict.diagnosis == Diagnosis.UNDETERMINED and standing != Diagnosis.UNDETERMINED:
            missing = [patterns.TRANSMITTERS[c] for c in range(3) if c not in latest.used]
            if standing in verdict.candidates and standing not in missing:
                return  # the new data cannot tell, and do not contradict what was known
        if verdict.diagnosis in patterns.BODY:
            now = self._diagnose(outlook, latest)
            verdict = verdict._replace(doubt=max(verdict.doubt, now.doubt))
        self.verdict = verdict

    def _causes(self, outlook: Outlook, window: Block) -> tuple[list[float], Fit, list[Cause]]:
        readings, covariance = outlook.innovation(window)
        floor = [self._tolerance / 4 + variance for variance in self._lasting]
        covariance = with_added(covariance, floor)
        together = fit(readings, covariance, window.used)
        # The bigger a fault, the less exactly it keeps to its direction.
        slack = [(0.02 * (reading - together.value)) ** 2 for reading in readings]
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

    def save(self) -> dict[str, Any]:
        return {**self.baseline.save(), "verdict": self.verdict and self.verdict._asdict()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.baseline.restore(saved)
        if saved["verdict"]:
            verdict = Verdict(**saved["verdict"])
            self.verdict = verdict._replace(
                diagnosis=Diagnosis(verdict.diagnosis),
                candidates=[Diagnosis(code) for code in verdict.candidates],
            )
