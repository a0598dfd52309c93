"""The gate: DPs that disagree grossly are dealt with at once, long before any alarm."""

from typing import Any

from edge_mlu.meters.dp import patterns, tuning
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.fit import Channels, Matrix, fit, with_added
from edge_mlu.meters.dp.modes import Mode
from edge_mlu.meters.dp.weighing import Weighed


class GateCheck(Check):
    name = "gate"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._loss_ratio = meter.prior.loss_ratio
        self._wary_scans = 0
        self._in_spike = False
        self._wary_seconds = 0.0  # since the first of them
        self._spared: Channels = ()  # when it blames one transmitter

    def save(self) -> dict[str, Any]:
        return {"wary_scans": self._wary_scans, "spared": self._spared}

    def restore(self, saved: dict[str, Any]) -> None:
        self._wary_scans, self._spared = saved["wary_scans"], tuple(saved["spared"])

    def weigh(self, now: Moment, scan: Weighed) -> None:
        # A jump among scans that were already being stopped is part of that trouble, and no spike.
        jumping: Channels = ()
        if now.outcome.jumping and (self._in_spike or not self._wary_scans):
            signals = enumerate(scan.dps.signals)
            jumping = tuple(channel for channel, signal in signals if signal and signal.jump)
        scan.is_glitch = self._in_spike = bool(jumping)
        is_quiet = self.findings.mode is Mode.LEARNING and not self._wary_scans
        if is_quiet and not scan.fit.chi_square > tuning.GATE:
            return
        verdict, used = self.findings.verdict, scan.used
        lenient = with_added(scan.covariance, scan.leniency)
        chi_square = fit(scan.corrected, lenient, used).chi_square
        is_stopped = chi_square > tuning.GATE
        scan.is_glitch |= is_stopped and not self._wary_scans
        self._wary_scans = tuning.WARY_SCANS if is_stopped else max(self._wary_scans - 1, 0)
        is_wary = self._wary_scans and verdict is None
        self._wary_seconds = self._wary_seconds + now.seconds if is_wary and not is_quiet else 0.0
        is_new = self._wary_seconds <= tuning.LONGEST_TRANSIENT
        scan.is_passing = is_new and self.findings.mode is Mode.LEARNING
        if not is_wary or (len(used) < 3 and not jumping):
            self._spared = ()
        elif len(jumping) == 1 and not self._spared:
            self._spared = tuple(channel for channel in used if channel not in jumping)
        if verdict is not None and verdict.diagnosis in patterns.BODY and len(used) > 1:
            # Reconciling against the old loss ratio would only smear the error.
            scan.fit = patterns.body_cause(
                scan.corrected, scan.covariance, used, scan.guess, self._loss_ratio
            ).fit
        if chi_square > (tuning.WARY_GATE if is_wary else tuning.GATE):
            self._stop(scan, lenient)
        else:
            scan.doubt = self.findings.pending_doubt
        if verdict is not None:
            scan.doubt = max(scan.doubt, verdict.doubt)
        scan.suspect |= scan.doubt > 0

    def _stop(self, scan: Weighed, lenient: Matrix) -> None:
        """Goes by the likeliest cause, with a doubt that holds all the others."""
        causes = patterns.explain(scan.corrected, lenient, scan.used, scan.guess, self._loss_ratio)
        left = patterns.plausible(causes)
        # A transmitter that an earlier scan singled out stays the suspect while that fits.
        left = [cause for cause in left if cause.rest == self._spared != ()] or left
        if left and self.findings.verdict is None and (len(scan.used) == 3 or self._spared):
            rest = left[0].rest
            scan.fit = fit(scan.corrected, scan.covariance, rest) if rest else left[0].fit
            self._spared = rest if len(left) == 1 else ()
        scan.doubt = patterns.doubt_among(scan.fit, left or causes, scan.corrected, scan.used)
        scan.suspect = True
