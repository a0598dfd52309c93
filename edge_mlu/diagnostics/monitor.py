"""Change detection: decides from block after block whether a DP meter has a fault, and which.

A likelihood-ratio test compares the latest 10, 30 and 120 seconds with the learned baseline,
allowing for the wander that `stability` permits. When it or the box trips, learning stops. The
fault is confirmed only by later blocks, in both halves of them, so one glitch raises nothing.
"""

import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from edge_mlu.diagnostics import patterns
from edge_mlu.diagnostics.baseline import Baseline
from edge_mlu.diagnostics.codes import Diagnosis
from edge_mlu.estimation.blocks import Block, merge
from edge_mlu.estimation.coefficients import ratio_direction
from edge_mlu.estimation.fit import fit, with_added
from edge_mlu.estimation.kalman import Belief, DpFilter, Outlook
from edge_mlu.estimation.scatter import PairScatter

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
        self._tolerance = [smallest_change**2 / (1.5 * _TRIP)] * 3
        self._on_delay, self._off_delay = on_delay, off_delay
        self._scatter = PairScatter(memory=60)
        self._last: tuple[Block, list[float]] | None = None
        self._recent: list[Block] = []  # after a trip, only the blocks that follow it
        self._suspected: Belief | None = None  # the belief that the trip was against
        self._quiet_seconds = 0.0
        self._seen = 0
        self.baseline = Baseline(dp_filter)
        self.verdict: Verdict | None = None

    @property
    def learning(self) -> bool:
        return self.verdict is None and self._suspected is None

    def hold(self) -> None:
        """Something else is wrong: forget what has not yet been learned or confirmed."""
        self.baseline.discard_waiting()
        self._recent, self._suspected, self._last = [], None, None

    def add(self, block: Block, outlook: Outlook) -> None:
        """`outlook` is that of the present baseline."""
        block = self._with_slow_noise(block, outlook)
        if self._recent and self._recent[-1][2:4] != block[2:4]:
            self._recent = []  # other transmitters
        longest = max(_WINDOWS[-1], int(2 * self._on_delay / block.seconds))
        self._recent = [*self._recent[1 - longest :], block]
        if self.verdict is not None:
            self._review(outlook)
        elif self._suspected is not None:
            self._confirm(self._suspected, len(self._recent) == longest)
        else:
            self._watch(outlook)

    def _with_slow_noise(self, block: Block, outlook: Outlook) -> Block:
        """Damped or drifting noise averages less than white noise does, so it is measured too."""
        lagless = [r + lag * block.rate for r, lag in zip(block.ratios, outlook.lags, strict=True)]
        if self._last is not None and self.learning:
            before, lagless_before = self._last
            if 0.8 < before.inverse_dp / block.inverse_dp < 1.25:
                changes = [a - b for a, b in zip(lagless, lagless_before, strict=True)]
                self._scatter.add(changes, 1.0)
        self._last = block, lagless
        if self._scatter.count(block.used) < 4:
            return block._replace(noise=[3 * variance for variance in block.noise])
        seen = self._scatter.variances(block.used)
        return block._replace(noise=[max(pair) for pair in zip(block.noise, seen, strict=True)])

    def _chi_square(
        self, outlook: Outlook, window: Block, less: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> float:
        readings, covariance = outlook.innovation(window)
        readings = [reading - part for reading, part in zip(readings, less, strict=True)]
        return fit(readings, with_added(covariance, self._tolerance), window.used).chi_square

    def _outlook(self, belief: Belief) -> Outlook:
        return self._filter.outlook(belief, self._recent[-1].time, self._recent[-1].selection)

    def _watch(self, outlook: Outlook) -> None:
        baseline, block = self.baseline, self._recent[-1]
        self._seen += 1
        suspected, worst = None, 0.0
        if baseline.blocks_learned:
            lengths = _WINDOWS if self._seen % 3 == 0 else _WINDOWS[:-1]
            windows = [merge(self._recent[-length:]) for length in lengths]
            worst = max(self._chi_square(outlook, window) for window in windows)
            suspected = baseline.belief if worst > _TRIP else None
            if baseline.anchor is not None and (suspected or lengths == _WINDOWS):
                older = self._chi_square(self._outlook(baseline.anchor), windows[-1])
                suspected = baseline.anchor if older > max(_TRIP, 1.3 * worst) else suspected
        if suspected is None and block.outside_box > 0.5:
            suspected = self._filter.prior
        if suspected is None:
            baseline.offer(block)
            baseline.learn_what_has_waited(block.time)
        else:
            self._suspected, self._recent = suspected, []

    def _confirm(self, suspected: Belief, out_of_time: bool) -> None:
        recent = self._recent
        window = merge(recent)
        if len(recent) < 2 or window.seconds < self._on_delay - recent[-1].seconds / 2:
            return
        outlook = self._outlook(suspected)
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
                self.verdict, self._suspected, self._quiet_seconds = verdict, None, 0.0
        elif out_of_time:
            self._suspected = None
            # What the trip was about may be among the last blocks; the zeros are still good.
            self.baseline.discard_waiting_flow()

    def _review(self, outlook: Outlook) -> None:
        assert self.verdict is not None
        block = self._recent[-1]
        window = merge(self._recent[-3:])
        as_healthy = self._chi_square(outlook, block)
        if as_healthy < _CLEAR and block.outside_box <= 0.5:
            # At a flow where the fault would not show, agreement proves nothing.
            as_faulty = self._chi_square(outlook, window, self.verdict.residuals)
            if self._chi_square(outlook, window) + 4 < as_faulty:
                self._quiet_seconds += block.seconds
            if self._quiet_seconds >= self._off_delay - block.seconds / 2 and self._quiet_seconds:
                self.verdict, self._recent = None, []
            return
        self._quiet_seconds = 0.0
        # A short window follows a fault that changes; a long one tells similar causes apart.
        for candidate in (merge(self._recent), window):
            if self._chi_square(outlook, candidate) > _TRIP or candidate.outside_box > 0.5:
                verdict = self._diagnose(outlook, candidate)
                if verdict.diagnosis != Diagnosis.UNDETERMINED or candidate is window:
                    self._adopt(verdict, outlook, window)
                    break

    def _adopt(self, verdict: Verdict, outlook: Outlook, latest: Block) -> None:
        assert self.verdict is not None
        standing = self.verdict.diagnosis
        if verdict.diagnosis == Diagnosis.UNDETERMINED and standing != Diagnosis.UNDETERMINED:
            missing = [patterns.TRANSMITTERS[c] for c in range(3) if c not in latest.used]
            if standing in verdict.candidates and standing not in missing:
                return  # the new data cannot tell, and do not contradict what was known
        if verdict.diagnosis in (*patterns.BODY, Diagnosis.BLOCKED_LINE):
            now = self._diagnose(outlook, latest)
            verdict = verdict._replace(doubt=max(verdict.doubt, now.doubt))
        self.verdict = verdict

    def _diagnose(self, outlook: Outlook, window: Block) -> Verdict:
        readings, covariance = outlook.innovation(window)
        covariance = with_added(covariance, [variance / 4 for variance in self._tolerance])
        together = fit(readings, covariance, window.used)
        residuals = [readings[c] - together.value if c in window.used else 0.0 for c in range(3)]
        # The bigger a fault, the less exactly it keeps to its direction.
        covariance = with_added(covariance, [(0.02 * residual) ** 2 for residual in residuals])
        causes = patterns.explain(readings, covariance, window.used, 1.0, self._loss_ratio)
        left = patterns.plausible(causes)
        names = [cause.diagnosis for cause in left]
        if len(left) != 1:
            doubt = patterns.doubt_among(together, causes, readings, window.used)
            return Verdict(Diagnosis.UNDETERMINED, 0.0, 0.0, doubt, residuals, names)
        cause = left[0]
        doubt = patterns.doubt(cause.fit, left)
        diagnosis = cause.diagnosis
        if diagnosis in patterns.BODY and self._restless():
            diagnosis = Diagnosis.BLOCKED_LINE
        return Verdict(diagnosis, cause.size, cause.flow_error, doubt, residuals, [diagnosis])

    def _restless(self) -> bool:
        """Whether the loss ratio keeps moving. Wear and deposits hold still; a trapped pressure
        shifts it with every change of the flow or the line pressure."""
        if len(self._recent) < _PATIENCE:
            return False
        lever = 1 - ratio_direction(self._loss_ratio)[1]
        shifts = [(block.ratios[2] - block.ratios[1]) / lever for block in self._recent]
        bends = [
            abs(a - 2 * b + c) for a, b, c in zip(shifts, shifts[1:], shifts[2:], strict=False)
        ]
        usual = self._scatter.variances((0, 1, 2))
        last = self._recent[-1]
        allowed = usual[1] + usual[2] + 2 * self._tolerance[0] + (2 * last.rate) ** 2
        return statistics.median_low(bends) > 4 * (6 * allowed) ** 0.5 / lever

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
