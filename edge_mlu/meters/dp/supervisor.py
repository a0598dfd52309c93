"""Kalman MLU under supervision: from one scan's DPs to the best DP, learning on the way.

The filter and the checks work on blocks of scans. Between blocks a scan is only weighed against
the filter's present outlook, and put through a gate: readings that disagree grossly are dealt
with at once, long before the checks have confirmed a fault and raised its alarm.
"""

from dataclasses import dataclass
from typing import Any

from edge_mlu.alarms.board import Conditions
from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.meters.dp import advice, patterns
from edge_mlu.meters.dp.blocks import BlockBuilder, Selection, ZeroBlock
from edge_mlu.meters.dp.checks.box import Box
from edge_mlu.meters.dp.checks.change import Monitor
from edge_mlu.meters.dp.checks.stability import StabilityCheck
from edge_mlu.meters.dp.coefficients import CoefficientPrior, Triple
from edge_mlu.meters.dp.filter import DpFilter, Outlook
from edge_mlu.meters.dp.fit import Channels, Fit, Matrix, fit, with_added
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.noise import DpNoise
from edge_mlu.meters.dp.transmitters import Dps
from edge_mlu.metrology.instrument import ErrorModel

# Chi-squares. A healthy scan is stopped about once in three million; the scans after a stopped
# one must then look plainly healthy to pass.
_GATE, _WARY_GATE = 30.0, 6.0
_WARY_SCANS = 10
_OUTLOOK_SECONDS = 40.0
_LONGEST_TRANSIENT = 45.0  # seconds
_LAG_LEFT_IN_MEAN = 0.1  # of its variance at a scan
_UNKNOWN_NOISE = 0.003  # what the checks allow until the noise has been seen
_NOISE_FLOOR = 1e-5  # of the span, or of the DP


@dataclass(slots=True)
class Weighed:
    """One scan's DPs, each over its share of `dp`, and the best of them."""

    dps: Dps
    readings: list[float]
    shares: Triple
    outlook: Outlook
    noise: list[float]  # the variance of each reading, in Pa²
    allowance: float  # what the checks add to it, for unequal damping and noise not yet seen
    used: Channels  # those that no confirmed fault rules out
    fit: Fit
    doubt: float = 0.0  # to add to the flow's uncertainty
    suspect: bool = False  # the plain fit of every DP cannot be trusted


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
        self._wary_scans = 0
        # Seconds of flow since the last block, and since the last that ended in calm.
        self._unjudged = self._unsettled = 0.0
        self._spared: Channels = ()  # by the gate, when it blames one transmitter
        self._outlooks: dict[Selection, Outlook] = {}
        self._outlooks_belief, self._outlooks_time = self._filter.prior, 0.0
        self._stated_outlooks: dict[Selection, Outlook] = {}
        self.motion = Motion()

    @property
    def scatter_ratio(self) -> float:
        return self._stability.ratio

    @property
    def is_checking(self) -> bool:
        """False while something, such as a flickering link, keeps any block from completing."""
        return self._unjudged < 2 * max(_LONGEST_TRANSIENT, self.motion.seconds)

    def trusted(self, present: Channels) -> Channels:
        if (sound := self._stability.sound_channel) is not None:
            return (sound,) if sound in present else ()
        if (verdict := self._monitor.verdict) is None:
            return present
        return tuple([c for c in present if patterns.TRANSMITTERS[c] != verdict.diagnosis])

    def weigh(
        self, time: float, seconds: float, dps: Dps, used: Channels, shares: Triple, dp: float
    ) -> Weighed:
        """`used` is from `trusted`, and `dp` is a first guess of the best DP."""
        first, second, third = dps.readings
        readings = [first, second / shares[1], third / shares[2]]
        self.motion.update(dps.readings, shares, dps.present, dps.selection, dp, seconds)
        outlook = self._outlook(time, dps.selection)
        noise = self._noise_of(dps, shares, dp)
        allowance = self.motion.mismatch(noise[used[0]])
        if not self._noise.settled(dps.present):
            allowance += (_UNKNOWN_NOISE * dp) ** 2
        corrected, covariance = outlook.correct(readings), outlook.covariance(dp, noise)
        plain = fit(corrected, covariance, used)
        weighed = Weighed(dps, readings, shares, outlook, noise, allowance, used, plain)
        if plain.chi_square > _GATE or self._wary_scans or not self._monitor.learning:
            self._gate(weighed, corrected, covariance, dp)
        weighed.suspect |= used != dps.present
        return weighed

    def _outlook(self, time: float, selection: Selection) -> Outlook:
        belief = self._monitor.baseline.belief
        if belief is not self._outlooks_belief or time - self._outlooks_time > _OUTLOOK_SECONDS:
            self._outlooks, self._outlooks_belief, self._outlooks_time = {}, belief, time
        outlook = self._outlooks.get(selection)
        if outlook is None:
            outlook = self._outlooks[selection] = self._filter.outlook(belief, time, selection)
        return outlook

    def _noise_of(self, dps: Dps, shares: Triple, dp: float) -> list[float]:
        stated = [
            None if errors.noise is None else (errors.noise.at(dp * share) / share) ** 2
            for errors, share in zip(dps.errors, shares, strict=True)
        ]
        floor = (_NOISE_FLOOR * (dps.errors[0].span or dp) + 1e-3) ** 2
        first, second, third = self._noise.variances(stated, dps.present, dp)
        noise = [first + floor, second + floor, third + floor]
        for channel, difference in dps.split.items():
            noise[channel] += (difference / shares[channel]) ** 2
        return noise

    def _gate(
        self, weighed: Weighed, corrected: list[float], covariance: Matrix, dp: float
    ) -> None:
        verdict, used = self._monitor.verdict, weighed.used
        lenient = with_added(covariance, [weighed.allowance] * 3)
        chi_square = fit(corrected, lenient, used).chi_square
        self._wary_scans = _WARY_SCANS if chi_square > _GATE else max(self._wary_scans - 1, 0)
        if verdict is not None or not self._wary_scans:
            self._spared = ()
        if verdict is not None and verdict.diagnosis in patterns.BODY and len(used) > 1:
            # Reconciling against the old loss ratio would only smear the error.
            weighed.fit = patterns.body_cause(corrected, covariance, used, dp, self._loss_ratio).fit
        if chi_square > (_WARY_GATE if self._wary_scans and verdict is None else _GATE):
            causes = patterns.explain(corrected, lenient, used, dp, self._loss_ratio)
            left = patterns.plausible(causes)
            # A transmitter that an earlier scan singled out stays the suspect while that fits.
            left = [cause for cause in left if cause.rest == self._spared != ()] or left
            if left and verdict is None and len(used) == 3:
                rest = left[0].rest
                weighed.fit = fit(corrected, covariance, rest) if rest else left[0].fit
                self._spared = rest if len(left) == 1 else ()
            weighed.doubt = patterns.doubt_among(weighed.fit, left or causes, corrected, used)
            weighed.suspect = True
        else:
            weighed.doubt = self._monitor.pending_doubt
        if verdict is not None:
            weighed.doubt = max(weighed.doubt, verdict.doubt)
        weighed.suspect |= weighed.doubt > 0

    def box(self, weighed: Weighed, factors: Triple) -> list[float]:
        selection, dp, extra = weighed.dps.selection, weighed.fit.value, weighed.allowance
        stated = self._stated_outlooks.get(selection)
        if stated is None:
            stated = self._filter.outlook(self._filter.prior, 0.0, selection)
            self._stated_outlooks[selection] = stated
        first, second, third = weighed.noise
        covariance = stated.covariance(dp, (first + extra, second + extra, third + extra))
        return self._box.coordinates(weighed.readings, dp, covariance, factors, weighed.shares)

    def learn(self, time: float, weighed: Weighed, outside_box: bool) -> None:
        """Takes a scan with flow."""
        motion, dp, dps = self.motion, weighed.fit.value, weighed.dps
        changes, seconds = motion.changes, motion.seconds
        if motion.age:
            return
        self._unjudged += seconds
        self._unsettled += seconds
        # Pulsation is a transient that never ends. Lag cancels in a mean, so blocks still serve.
        if changes is None or (motion.in_transient and self._unsettled < _LONGEST_TRANSIENT):
            self.pause()
            return
        self._noise.add(changes, dps.present, dp, seconds)
        if len(dps.present) < 2:
            return
        change = sum([changes[channel] for channel in weighed.used]) / len(weighed.used)
        if motion.in_transient:
            self._stability.interrupt()
        elif len(dps.present) == 3:
            self._stability.add(weighed.readings, changes, change / seconds, dp, weighed.shares)
        if self._stability.sound_channel is not None:
            self._monitor.hold()
            self._monitor.verdict = None  # it was the blockage; anything else will show again
            return
        key = dps.selection, dps.present
        noise = weighed.noise
        if motion.in_transient:
            noise = [variance + _LAG_LEFT_IN_MEAN * weighed.allowance for variance in noise]
        block = self._blocks.add(time, seconds, key, weighed.readings, noise, change, outside_box)
        if block is not None:
            self._unjudged = 0.0
            self._unsettled *= motion.in_transient
            self._monitor.add(block, weighed.outlook)

    def learn_zeros(self, block: ZeroBlock) -> None:
        if self._monitor.verdict is None:
            self._monitor.baseline.offer(block)
        if self._monitor.learning:
            self._monitor.baseline.learn_what_has_waited(block.time)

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
        verdict, sound = self._monitor.verdict, self._stability.sound_channel
        if sound is None and verdict is None:
            return None
        # Wear and deposits hold still; a trapped pressure shifts the ratio whenever the flow moves.
        if verdict is None or (verdict.diagnosis in patterns.BODY and self._stability.restless):
            conditions[Alarm.BLOCKED_LINE] = advice.blocked_line(sound)
            return Diagnosis.BLOCKED_LINE
        alarm, conditions[alarm] = advice.for_verdict(verdict)
        return verdict.diagnosis

    def save(self) -> dict[str, Any]:
        return self._monitor.save()

    def restore(self, saved: dict[str, Any]) -> None:
        self._monitor.restore(saved)
