"""The normalised diagnostic box: seven checks of the DPs against the stated coefficients.

The checks are those of Wilson 2019, section 3.2. Each coordinate is a relative difference over
its limit, so inside ±1 is healthy. A derived limit is `tuning.BOX_SIGMAS` standard deviations of
that difference at the present flow.
"""

from collections.abc import Sequence
from math import nan, sqrt
from typing import Any

from edge_mlu.alarms.board import Debounce
from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.blind_spots import BlindSpots, blind_spots
from edge_mlu.meters.dp.blocks import Selection
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.coefficients import Triple, ratio_direction
from edge_mlu.meters.dp.fit import Matrix, fit
from edge_mlu.meters.dp.model import Nominal
from edge_mlu.meters.dp.modes import Mode
from edge_mlu.meters.dp.outlook import Outlook, level_of
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.run import Outcome

_PAIRS = ((2, 0), (1, 0), (1, 2))  # points 1 to 3: (DP, the DP it is compared with)


class BoxCheck(Check):
    """It marks a scan that is outside. Change detection decides when that is a fault."""

    name = "box"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        prior = meter.prior
        # In the order of the coordinates; None leaves one derived.
        fixed_limits = self._fixed = list(meter.config.options.limits.model_dump().values())
        self._outlooks: dict[tuple[Selection, int], Outlook] = {}  # with nothing learned
        self._blind_spots: dict[object, float] = {}
        delays = meter.config.alarms
        self._gross = Debounce(delays.on_delay + tuning.BLOCK_SECONDS, delays.off_delay)
        self._box_before: list[float] = []
        # The flow checks use each coefficient as stated; the ratio checks use all three together,
        # which is tighter. This is the difference between the two variances.
        stated = prior.covariance
        ratio_variance = float(prior.loadings[1] @ prior.loadings[1])
        slopes = ratio_direction(prior.loss_ratio)
        extras = [
            stated[i][i]
            + stated[j][j]
            - 2 * stated[i][j]
            - ratio_variance * (slopes[i] - slopes[j]) ** 2 / 4
            for i, j in _PAIRS
        ]
        self._points = list(
            zip(_PAIRS, extras, fixed_limits[::2], fixed_limits[1::2], strict=False)
        )

    def save(self) -> dict[str, Any]:
        return {"is_gross": self._gross.active}

    def restore(self, saved: dict[str, Any]) -> None:
        self._gross.active = saved["is_gross"]

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        if len(scan.dps.present) < 2:
            return
        dp, key = scan.fit.value, (scan.dps.selection, level_of(scan.guess))
        if key not in self._outlooks:
            dp_filter = self.meter.filter
            self._outlooks[key] = dp_filter.outlook(dp_filter.prior, now.at, *key)
        stated, own = self._outlooks[key], [scan.allowance] * 3
        for channel, signal in enumerate(scan.dps.signals):
            own[channel] += scan.passing[channel] + scan.coarse[channel] + scan.excused[channel]
            if signal is not None and signal.unknown_step and not signal.may_be_slow:
                own[channel] += signal.unknown_step / scan.shares[channel] ** 2
        covariance = stated.covariance(dp, own)
        box = self._coordinates(scan.readings, dp, covariance, nominal.factors, scan.shares)
        result = now.outcome.result
        result.box_1_x, result.box_1_y, result.box_2_x, result.box_2_y = box[:4]
        result.box_3_x, result.box_3_y, result.box_4_x = box[4:]
        scan.outside_box = max(0.0, *map(abs, box)) > 1  # a NaN is never the greater
        if (spot := (*key, scan.dps.present)) not in self._blind_spots:
            errors = self._hidden_errors(scan, stated.covariance(dp, scan.coarse), nominal.factors)
            self._blind_spots[spot] = 100 * max(errors)
        result.blind_spot = self._blind_spots[spot]
        if self._gross.active or not self.meter.baseline.blocks_learned:
            self._watch_the_start(now, scan, box)

    def _watch_the_start(self, now: Moment, scan: Weighed, box: list[float]) -> None:
        """Blocks may be slow to come, and a meter that starts outside the box is not to wait."""
        before, self._box_before = self._box_before, box
        is_same = all(
            not abs(a - b) > tuning.SAME_FAULT * max(1.0, *map(abs, box))
            for a, b in zip(before, box, strict=False)
        )
        if not (is_same or self._gross.active):
            self._gross.update(False, now.seconds)
        self._gross.update(scan.outside_box, now.seconds)

    def report(self, outcome: Outcome) -> None:
        if self.findings.mode in (Mode.FAULTED, Mode.BLOCKED):
            self._gross.active = False
        elif self._gross.active:
            outcome.conditions[Alarm.UNDETERMINED_FAULT] = advice.OUTSIDE_THE_BOX
            outcome.result.diagnosis = Diagnosis.UNDETERMINED

    def _hidden_errors(self, scan: Weighed, covariance: Matrix, factors: Triple) -> BlindSpots:
        """The errors of flow from faults that just reach the edge of the box."""
        dp, used = scan.fit.value, scan.dps.present

        def box_of(direction: Sequence[float]) -> list[float]:
            nudged = [dp * (1 + tuning.NUDGE * slope) for slope in direction]
            readings = [nudged[channel] if channel in used else nan for channel in range(3)]
            return self._coordinates(readings, dp, covariance, factors, scan.shares)

        def size_at_edge(direction: Sequence[float]) -> float:
            pairs = zip(box_of(direction), box_of((0, 0, 0)), strict=True)
            return tuning.NUDGE / max(1e-12, *(abs(moved - sound) for moved, sound in pairs))

        weights = fit(scan.corrected, covariance, used).weights
        return blind_spots(size_at_edge, weights, used, self.meter.prior.loss_ratio)

    def _coordinates(
        self,
        readings: Sequence[float],
        dp: float,
        covariance: Matrix,
        factors: Triple,
        shares: Triple,
    ) -> list[float]:
        """(1x, 1y, 2x, 2y, 3x, 3y, 4x), NaN where a DP is missing.

        `readings` are the DPs over their `shares` of the traditional one, uncorrected, and
        `covariance` is theirs before anything was learned.
        """
        c, fixed, square = covariance, self._fixed, dp * dp
        coordinates: list[float] = []
        for (i, j), extra, flow_limit, ratio_limit in self._points:
            stated = factors[i] / factors[j] * sqrt(shares[i] / shares[j])
            variance = (c[i][i] + c[j][j] - 2 * c[i][j]) / square
            # Near the cut-off a healthy offset is a large share of the DP. Only a difference
            # over the best DP then keeps the normal distribution that a derived limit assumes.
            change = (readings[i] - readings[j]) / dp
            x = (stated * (1 + change / 2) - 1) / (
                tuning.BOX_SIGMAS * sqrt(abs(variance / 4 + extra))
            )
            y = change / (tuning.BOX_SIGMAS * sqrt(variance))
            if flow_limit or ratio_limit:
                # A reading of zero or less is far outside, not undefined. NaN survives `max`.
                ratio = max(readings[i], 0.0) / max(readings[j], tuning.LEAST_DIVISOR * dp)
                x = (stated * sqrt(ratio) - 1) / flow_limit if flow_limit else x
                y = (ratio - 1) / ratio_limit if ratio_limit else y
            coordinates += x, y
        _, r, p = shares
        variance = c[0][0] + r * r * c[1][1] + p * p * c[2][2]
        variance += 2 * (r * p * c[1][2] - r * c[0][1] - p * c[0][2])
        excess = r * readings[1] + p * readings[2] - readings[0]
        limit = (
            fixed[6] * dp if fixed[6] else tuning.BOX_SIGMAS * sqrt(abs(variance) + 1e-12 * square)
        )
        coordinates.append(excess / limit)
        return coordinates
