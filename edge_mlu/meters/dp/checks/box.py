"""The normalised diagnostic box: seven checks of the DPs against the stated coefficients.

The checks are those of Wilson 2019, section 3.2. Each coordinate is a relative difference over
its limit, so inside ±1 is healthy. A derived limit is `tuning.BOX_SIGMAS` standard deviations of
that difference at the present flow.
"""

from collections.abc import Sequence
from math import sqrt
from typing import Any

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Selection
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.coefficients import Triple, ratio_direction
from edge_mlu.meters.dp.filter import Outlook
from edge_mlu.meters.dp.fit import Matrix
from edge_mlu.meters.dp.model import Nominal
from edge_mlu.meters.dp.weighing import Weighed

_PAIRS = ((2, 0), (1, 0), (1, 2))  # points 1 to 3: (DP, the DP it is compared with)


class BoxCheck(Check):
    """It marks a scan that is outside. Change detection decides when that is a fault."""

    name = "box"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        prior = meter.prior
        # In the order of the coordinates; None leaves one derived.
        fixed_limits = self._fixed = list(meter.config.options.limits.model_dump().values())
        self._outlooks: dict[Selection, Outlook] = {}  # from before anything was learned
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
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """It goes by the stated meter alone, and learns nothing."""

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        if len(scan.dps.present) < 2:
            return
        selection, dp, extra = scan.dps.selection, scan.fit.value, scan.allowance
        stated = self._outlooks.get(selection)
        if stated is None:
            dp_filter = self.meter.filter
            stated = self._outlooks[selection] = dp_filter.outlook(dp_filter.prior, 0.0, selection)
        first, second, third = scan.noise
        covariance = stated.covariance(dp, (first + extra, second + extra, third + extra))
        box = self._coordinates(scan.readings, dp, covariance, nominal.factors, scan.shares)
        result = now.outcome.result
        result.box_1_x, result.box_1_y, result.box_2_x, result.box_2_y = box[:4]
        result.box_3_x, result.box_3_y, result.box_4_x = box[4:]
        scan.outside_box = max(0.0, *map(abs, box)) > 1  # a NaN is never the greater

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
