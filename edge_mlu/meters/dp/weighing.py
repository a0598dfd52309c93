"""One scan's DPs, weighed against what the filter believes, and the best DP that they give."""

from dataclasses import dataclass

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.baseline import Baseline
from edge_mlu.meters.dp.blocks import Selection
from edge_mlu.meters.dp.coefficients import Triple
from edge_mlu.meters.dp.filter import DpFilter, Outlook
from edge_mlu.meters.dp.fit import Channels, Fit, Matrix, fit
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.noise import DpNoise
from edge_mlu.meters.dp.transmitters import Dps


@dataclass(slots=True)
class Weighed:
    """One scan's DPs, each over its share of `dp`, and the best of them."""

    dps: Dps
    readings: list[float]
    shares: Triple
    guess: float  # of the best DP, at which the errors were worked out
    outlook: Outlook
    noise: list[float]  # the variance of each reading, in Pa²
    allowance: float  # what the checks add to it, for unequal damping and noise not yet seen
    corrected: list[float]
    covariance: Matrix  # of the corrected readings
    used: Channels  # those that no confirmed fault rules out
    fit: Fit
    suspect: bool  # the plain fit of every DP cannot be trusted
    doubt: float = 0.0  # to add to the flow's uncertainty
    outside_box: bool = False


class Scales:
    """Weighs scan after scan. It keeps the flow's motion, the noise and the outlooks."""

    def __init__(self, dp_filter: DpFilter, baseline: Baseline) -> None:
        self._filter, self._baseline = dp_filter, baseline
        self._outlooks: dict[Selection, Outlook] = {}
        self._outlooks_belief, self._outlooks_time = dp_filter.prior, 0.0
        self.motion = Motion()
        self.noise = DpNoise()

    def weigh(
        self, time: float, seconds: float, dps: Dps, used: Channels, shares: Triple, dp: float
    ) -> Weighed:
        """`dp` is a first guess of the best DP."""
        first, second, third = dps.readings
        readings = [first, second / shares[1], third / shares[2]]
        self.motion.update(dps.readings, shares, dps.present, dps.selection, dp, seconds)
        outlook = self._outlook(time, dps.selection)
        noise = self._noise_of(dps, shares, dp)
        allowance = self.motion.mismatch(noise[used[0]])
        if not self.noise.settled(dps.present):
            allowance += (tuning.UNKNOWN_NOISE * dp) ** 2
        corrected, covariance = outlook.correct(readings), outlook.covariance(dp, noise)
        return Weighed(
            dps,
            readings,
            shares,
            dp,
            outlook,
            noise,
            allowance,
            corrected,
            covariance,
            used,
            fit(corrected, covariance, used),
            suspect=used != dps.present,
        )

    def _outlook(self, time: float, selection: Selection) -> Outlook:
        belief = self._baseline.belief
        is_old = time - self._outlooks_time > tuning.OUTLOOK_SECONDS
        if is_old or belief is not self._outlooks_belief:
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
        floor = (tuning.NOISE_FLOOR * (dps.errors[0].span or dp) + tuning.LEAST_NOISE) ** 2
        first, second, third = self.noise.variances(stated, dps.present, dp)
        noise = [first + floor, second + floor, third + floor]
        for channel, difference in dps.split.items():
            noise[channel] += (difference / shares[channel]) ** 2
        return noise
