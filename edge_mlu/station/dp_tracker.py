"""Kalman MLU under supervision: from one scan's DPs to the best DP, learning on the way.

The filter and the checks work on blocks of scans. Between blocks a scan is only weighed against
the filter's present outlook, and put through a gate: readings that disagree grossly are dealt
with at once, long before the checks have confirmed a fault and raised its alarm.
"""

import math
from typing import Any, NamedTuple

from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.diagnostics import advice, patterns
from edge_mlu.diagnostics.alarms import Conditions
from edge_mlu.diagnostics.box import Box
from edge_mlu.diagnostics.codes import Alarm, Diagnosis
from edge_mlu.diagnostics.monitor import Monitor
from edge_mlu.diagnostics.stability import StabilityCheck
from edge_mlu.estimation.blocks import BLOCK_SECONDS, BlockBuilder, Selection, ZeroBlock
from edge_mlu.estimation.coefficients import CoefficientPrior, Triple
from edge_mlu.estimation.fit import Channels, Fit, Matrix, fit, with_added
from edge_mlu.estimation.kalman import DpFilter, Outlook
from edge_mlu.estimation.motion import Motion
from edge_mlu.estimation.scatter import DpNoise
from edge_mlu.metrology.instrument import ErrorModel
from edge_mlu.station.dp_transmitters import Dps

_GATE = 30.0  # chi-square; a healthy scan exceeds it about once in three million
_UNKNOWN_NOISE = 0.003  # what the checks allow until the noise has been seen
_NOISE_FLOOR = 1e-5  # of the span, or of the DP
_NO_BOX = [math.nan] * 7


class Weighed(NamedTuple):
    fit: Fit
    used: Channels  # those that no confirmed fault rules out
    noise: list[float]  # the variance of each DP over its share, in Pa²
    doubt: float  # to add to the flow's uncertainty
    suspect: bool  # the plain fit of every DP could not be trusted


class DpTracker:
    def __init__(
        self,
        config: DpMeterConfig,
        prior: CoefficientPrior,
        stability: float,
        transmitters: list[ErrorModel],
    ) -> None:
        options, delays = config.options, config.alarms
        self._filter = DpFilter(prior, stability, transmitters)
        self._monitor = Monitor(
            self._filter,
            prior.loss_ratio,
            options.smallest_change,
            delays.on_delay,
            delays.off_delay,
        )
        self._box = Box(prior, list(options.limits.model_dump().values()))
        self._loss_ratio = prior.loss_ratio
        self._stability = StabilityCheck()
        self._blocks = BlockBuilder()
        self._noise = DpNoise()
        self._outlooks: dict[Selection, Outlook] = {}
        self._outlooks_time = 0.0
        self._stated_outlooks: dict[Selection, Outlook] = {}
        self.motion = Motion()

    @property
    def scatter_ratio(self) -> float:
        return self._stability.ratio

    def outlook(self, time: float, selection: Selection) -> Outlook:
        if time - self._outlooks_time > 2 * BLOCK_SECONDS:
            self._outlooks.clear()
        if selection not in self._outlooks:
            belief = self._monitor.baseline.belief
            self._outlooks[selection] = self._filter.outlook(belief, time, selection)
            self._outlooks_time = time
        return self._outlooks[selection]

    def trusted(self, present: Channels) -> Channels:
        if (sound := self._stability.sound_channel) is not None:
            return (sound,) if sound in present else ()
        if (verdict := self._monitor.verdict) is None:
            return present
        return tuple(c for c in present if patterns.TRANSMITTERS[c] != verdict.diagnosis)

    def noise(self, dps: Dps, shares: Triple, present: Channels, dp: float) -> list[float]:
        stated = [
            None if errors.noise is None else (errors.noise.at(dp * share) / share) ** 2
            for errors, share in zip(dps.errors, shares, strict=True)
        ]
        floor = (_NOISE_FLOOR * (dps.errors[0].span or dp) + 1e-3) ** 2
        a, b, c = self._noise.variances(stated, present, dp)
        noise = [a + floor, b + floor, c + floor]
        for channel, difference in dps.split.items():
            noise[channel] += (difference / shares[channel]) ** 2
        return noise

    def weigh(
        self,
        outlook: Outlook,
        readings: list[float],
        present: Channels,
        noise: list[float],
        dp: float,
    ) -> Weighed | None:
        """`readings` are the DPs over their shares, and `dp` a first guess of the best one."""
        verdict, used = self._monitor.verdict, self.trusted(present)
        if not used:
            return None
        corrected, covariance = outlook.correct(readings), outlook.covariance(dp, noise)
        best, doubt = fit(corrected, covariance, used), 0.0
        suspect = best.chi_square > _GATE
        if suspect:
            lenient = with_added(covariance, self._allowance(present, dp))
            suspect = fit(corrected, lenient, used).chi_square > _GATE
        if verdict is not None and verdict.diagnosis in patterns.BODY and len(used) > 1:
            # Reconciling against the old loss ratio would only smear the error.
            best = patterns.body_cause(corrected, covariance, used, dp, self._loss_ratio).fit
        if suspect:
            causes = patterns.explain(corrected, lenient, used, dp, self._loss_ratio)
            if verdict is None and len(used) == 3 and patterns.plausible(causes):
                best = causes[0].fit
            doubt = patterns.doubt_among(best, causes, corrected, used)
        if verdict is not None and self._stability.sound_channel is None:
            doubt = max(doubt, verdict.doubt)
        return Weighed(best, used, noise, doubt, suspect or used != present or doubt > 0)

    def _allowance(self, present: Channels, dp: float) -> list[float]:
        """What the checks allow each DP for unequal damping, and for noise not yet seen."""
        variance = self.motion.mismatch**2
        if not self._noise.settled(present):
            variance += (_UNKNOWN_NOISE * dp) ** 2
        return [variance] * 3

    def _stated_covariance(self, selection: Selection, dp: float, noise: list[float]) -> Matrix:
        if selection not in self._stated_outlooks:
            prior = self._filter.prior
            self._stated_outlooks[selection] = self._filter.outlook(prior, 0.0, selection)
        return self._stated_outlooks[selection].covariance(dp, noise)

    def box(
        self,
        selection: Selection,
        readings: list[float],
        present: Channels,
        weighed: Weighed,
        factors: Triple,
        shares: Triple,
    ) -> list[float]:
        if len(present) < 2:
            return _NO_BOX
        dp, (a, b, c) = weighed.fit.value, weighed.noise
        extra = self._allowance(present, dp)[0]
        covariance = self._stated_covariance(selection, dp, [a + extra, b + extra, c + extra])
        return self._box.coordinates(readings, dp, covariance, factors, shares)

    def learn(
        self,
        time: float,
        selection: Selection,
        readings: list[float],
        present: Channels,
        weighed: Weighed,
        shares: Triple,
        outside_box: bool,
    ) -> None:
        """Takes a scan with flow."""
        motion, dp = self.motion, weighed.fit.value
        if motion.changes is None or motion.in_transient:
            self.pause()
            return
        self._noise.add(motion.changes, present, dp, motion.seconds)
        if len(present) < 2:
            return
        if len(present) == 3:
            self._stability.add(motion.changes, dp, shares)
        if self._stability.sound_channel is not None:
            self._monitor.hold()
            return
        change = sum([motion.changes[channel] for channel in weighed.used]) / len(weighed.used)
        block = self._blocks.add(
            time, motion.seconds, (selection, present), readings, weighed.noise, change, outside_box
        )
        if block is not None:
            self._monitor.add(block, self.outlook(time, selection))
            self._outlooks.clear()

    def learn_zeros(self, block: ZeroBlock) -> None:
        if self._monitor.learning:
            self._monitor.baseline.offer(block)
            self._monitor.baseline.learn_what_has_waited(block.time)
            self._outlooks.clear()

    def pause(self) -> None:
        """This scan teaches nothing."""
        self._blocks.discard()
        self._stability.interrupt()

    def hold(self) -> None:
        """Nor do the last two minutes: work on the meter may have begun before it was signalled."""
        self.pause()
        self._monitor.hold()

    def report(self, conditions: Conditions) -> Diagnosis | None:
        """Adds the confirmed fault, if there is one, and returns its diagnosis."""
        if (sound := self._stability.sound_channel) is not None:
            conditions[Alarm.BLOCKED_LINE] = advice.blocked_line(sound)
            return Diagnosis.BLOCKED_LINE
        if (verdict := self._monitor.verdict) is None:
            return None
        alarm, conditions[alarm] = advice.for_verdict(verdict)
        return verdict.diagnosis

    def save(self) -> dict[str, Any]:
        return self._monitor.save()

    def restore(self, saved: dict[str, Any]) -> None:
        self._monitor.restore(saved)
