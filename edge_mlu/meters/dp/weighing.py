"""One scan's DPs, weighed against what the filter believes, and the best DP that they give."""

from dataclasses import dataclass
from math import nan, sqrt

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.baseline import Baseline
from edge_mlu.meters.dp.blocks import Instant, Selection, phase_of
from edge_mlu.meters.dp.coefficients import Triple
from edge_mlu.meters.dp.filter import DpFilter
from edge_mlu.meters.dp.fit import Channels, Fit, Matrix, fit
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.noise import DpNoise
from edge_mlu.meters.dp.outlook import Outlook, level_of
from edge_mlu.meters.dp.transmitters import Dps


@dataclass(slots=True)
class Weighed:
    """One scan's DPs, each over its share of `dp`, and the best of them."""

    dps: Dps
    readings: list[float]
    shares: Triple
    guess: float  # of the best DP, at which the errors were worked out
    level: int  # of that guess
    outlook: Outlook
    # The variances of each reading, in Pa²:
    noise: list[float]  # new at each renewal
    passing: list[float]  # that, and what a slow DP has yet to show
    coarse: list[float]  # from its resolution, which does not average away
    excused: list[float]  # what the checks allow it beyond the covariance, on slighter evidence
    allowance: float  # and what they allow each for unequal damping and noise not yet seen
    unknown_noise: float  # that last part
    stale: list[float]  # one sigma of how far the flow may have moved since each was renewed
    corrected: list[float]
    covariance: Matrix  # of the corrected readings
    used: Channels  # those that no confirmed fault rules out
    fit: Fit
    suspect: bool  # the plain fit of every DP cannot be trusted
    doubt: float = 0.0  # to add to the flow's uncertainty
    is_passing: bool = False  # the doubt is too new to be taken as lasting, in a total
    outside_box: bool = False
    is_glitch: bool = False  # one odd scan, which should teach nothing

    @property
    def leniency(self) -> list[float]:
        return [self.allowance + excused for excused in self.excused]


class Scales:
    """Weighs scan after scan. It keeps the flow's motion, the noise and the outlooks."""

    def __init__(self, dp_filter: DpFilter, baseline: Baseline) -> None:
        self._filter, self._baseline = dp_filter, baseline
        self._outlooks: dict[tuple[Selection, int], Outlook] = {}
        self._outlooks_belief, self._outlooks_time = dp_filter.prior, 0.0
        self._outlooks_pressure = nan
        self.motion = Motion()
        self.noise = DpNoise()

    def weigh(
        self, at: Instant, seconds: float, dps: Dps, used: Channels, shares: Triple, dp: float
    ) -> Weighed:
        """`dp` is a first guess of the best DP."""
        first, second, third = dps.readings
        readings = [first, second / shares[1], third / shares[2]]
        motion = self.motion
        motion.update(dps, shares, dp, seconds)
        level, is_settled = level_of(dp), self.noise.settled(dps.present)
        outlook = self._outlook(at, dps.selection, level)
        noise = self._noise_of(dps, shares, dp, is_settled)
        passing, coarse, excused = noise.copy(), [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
        stale = [0.0, 0.0, 0.0]
        for channel, signal in () if dps.are_plain else enumerate(dps.signals):
            if signal is None or not (
                signal.coarse_at_most or signal.refresh or signal.may_be_slow
            ):
                continue
            square = shares[channel] ** 2
            coarse[channel] = signal.coarse / square
            excused[channel] = tuning.COARSE_IN_CHECKS * signal.coarse_at_most / square
            excused[channel] -= coarse[channel]
            stale[channel] = sqrt(signal.stale / square)
            unseen = motion.unseen(channel, max(noise))
            if signal.refresh:
                passing[channel] += unseen
            elif signal.may_be_slow:  # so its repeats are no proof of low noise
                excused[channel] += unseen + (tuning.UNKNOWN_NOISE * dp) ** 2
                excused[channel] += signal.unknown_step / square
        allowance = motion.mismatch(noise[used[0]] + coarse[used[0]])
        unknown_noise = 0.0 if is_settled else (tuning.UNKNOWN_NOISE * dp) ** 2
        corrected = outlook.correction.correct(readings, phase_of(dp))
        own = passing[0] + coarse[0], passing[1] + coarse[1], passing[2] + coarse[2]
        covariance = outlook.covariance(dp, own)
        return Weighed(
            dps,
            readings,
            shares,
            dp,
            level,
            outlook,
            noise,
            passing,
            coarse,
            excused,
            allowance + unknown_noise,
            unknown_noise,
            stale,
            corrected,
            covariance,
            used,
            fit(corrected, covariance, used),
            used != dps.present,
        )

    def _outlook(self, at: Instant, selection: Selection, level: int) -> Outlook:
        belief = self._baseline.belief
        if (
            belief is not self._outlooks_belief
            or at.time - self._outlooks_time > tuning.OUTLOOK_SECONDS
            or abs(at.pressure - self._outlooks_pressure) > tuning.OUTLOOK_PRESSURE * at.pressure
        ):
            self._outlooks, self._outlooks_belief = {}, belief
            self._outlooks_time, self._outlooks_pressure = at.time, at.pressure
        key = selection, level
        outlook = self._outlooks.get(key)
        if outlook is None:
            outlook = self._outlooks[key] = self._filter.outlook(belief, at, *key)
        return outlook

    def _noise_of(self, dps: Dps, shares: Triple, dp: float, is_settled: bool) -> list[float]:
        stated: list[float | None] = [None, None, None]
        for channel, errors in enumerate(dps.errors) if dps.sheets.states_noise else ():
            if errors.noise is not None:
                stated[channel] = (errors.noise.at(dp * shares[channel]) / shares[channel]) ** 2
        floor = (tuning.NOISE_FLOOR * (dps.errors[0].span or dp) + tuning.LEAST_NOISE) ** 2
        first, second, third = self.noise.variances(stated, dps.present, dp)
        noise = [first + floor, second + floor, third + floor]
        for channel, signal in () if is_settled else enumerate(dps.signals):
            if signal and signal.refresh and stated[channel] is None:
                noise[channel] += min(signal.noise, tuning.UNKNOWN_NOISE**2) * dp * dp
        for channel in dps.split:
            noise[channel] += (dps.split[channel] / shares[channel]) ** 2
        return noise
