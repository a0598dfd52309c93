"""The normalised diagnostic box: seven checks of the DPs against the stated coefficients.

The checks are those of Wilson 2019, section 3.2. Each coordinate is a relative difference over
its limit, so inside ±1 is healthy. A derived limit is `tuning.BOX_SIGMAS` standard deviations of
that difference at the present flow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan, sqrt
from typing import Any

from edge_mlu.alarms.board import Debounce
from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.blind_spots import BlindSpots, blind_spots
from edge_mlu.meters.dp.blocks import Selection
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.coefficients import Triple, ratio_direction
from edge_mlu.meters.dp.fit import fit
from edge_mlu.meters.dp.modes import Mode
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.outlook import Outlook
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.run import Outcome

_PAIRS = ((2, 0), (1, 0), (1, 2))  # points 1 to 3: (DP, the DP it is compared with)


@dataclass(slots=True)
class _Frame:
    """What the box is drawn from near one DP. Its variances are relative, and without noise."""

    key: tuple[Selection, int]
    dp: float
    shares: Triple
    # For each pair: its DPs, its flows' ratio as stated, its ratio's variance, and its flow's.
    points: list[tuple[int, int, float, float, float]]
    of_the_sum: float


class BoxCheck(Check):
    """It marks a scan that is outside. Change detection decides when that is a fault."""

    name = "box"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        prior = meter.prior
        # In the order of the coordinates; None leaves one derived.
        self._fixed = list(meter.config.options.limits.model_dump().values())
        self._is_fixed = any(self._fixed[:6])
        self._outlooks: dict[tuple[Selection, int], Outlook] = {}  # with nothing learned
        self._frame: _Frame | None = None
        self._blind_spots: dict[object, float] = {}
        delays = meter.config.alarms
        self._gross = Debounce(delays.on_delay + tuning.BLOCK_SECONDS, delays.off_delay)
        self._box_before: list[float] = []
        # The flow checks use each coefficient as stated; the ratio checks use all three together,
        # which is tighter. This is the difference between the two variances.
        stated = prior.covariance
        ratio_variance = float(prior.loadings[1] @ prior.loadings[1])
        slopes = ratio_direction(prior.loss_ratio)
        self._extras = [
            stated[i][i]
            + stated[j][j]
            - 2 * stated[i][j]
            - ratio_variance * (slopes[i] - slopes[j]) ** 2 / 4
            for i, j in _PAIRS
        ]

    def save(self) -> dict[str, Any]:
        return {"is_gross": self._gross.active}

    def restore(self, saved: dict[str, Any]) -> None:
        self._gross.active = saved["is_gross"]

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        if len(scan.dps.present) < 2:
            return
        dp, key, frame = scan.fit.value, (scan.dps.selection, scan.level), self._frame
        if not (
            frame is not None
            and abs(dp - frame.dp) < tuning.NEAR_BOX * dp
            and frame.key == key
            and frame.shares == scan.shares
        ):
            frame = self._frame = self._frame_at(now, key, dp, nominal.factors, scan.shares)
        (first, second, third), allowance = scan.passing, scan.allowance
        own = [first + allowance, second + allowance, third + allowance]
        for channel, signal in () if scan.dps.are_plain else enumerate(scan.dps.signals):
            own[channel] += scan.coarse[channel] + scan.excused[channel]
            if signal is not None and signal.unknown_step and not signal.may_be_slow:
                own[channel] += signal.unknown_step / scan.shares[channel] ** 2
        box = self._coordinates(scan.readings, dp, frame, own)
        result = now.outcome.result
        (
            result.box_1_x, result.box_1_y, result.box_2_x, result.box_2_y,
            result.box_3_x, result.box_3_y, result.box_4_x,
        ) = box  # fmt: skip
        scan.outside_box = max(0.0, *map(abs, box)) > 1.0  # a NaN is never the greater
        if (hidden := self._blind_spots.get(spot := (key, scan.dps.present))) is None:
            hidden = self._blind_spots[spot] = 100 * max(self._hidden_errors(scan, frame))
        result.blind_spot = hidden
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
        if not self._gross.active:
            return
        if self.findings.mode in (Mode.FAULTED, Mode.BLOCKED):
            self._gross.active = False
        else:
            outcome.conditions[Alarm.UNDETERMINED_FAULT] = advice.OUTSIDE_THE_BOX
            outcome.result.diagnosis = Diagnosis.UNDETERMINED

    def _hidden_errors(self, scan: Weighed, frame: _Frame) -> BlindSpots:
        """The errors of flow from faults that just reach the edge of the box."""
        dp, used = scan.fit.value, scan.dps.present

        def box_of(direction: Sequence[float]) -> list[float]:
            nudged = [dp * (1 + tuning.NUDGE * slope) for slope in direction]
            readings = [nudged[channel] if channel in used else nan for channel in range(3)]
            return self._coordinates(readings, dp, frame, scan.coarse)

        def size_at_edge(direction: Sequence[float]) -> float:
            pairs = zip(box_of(direction), box_of((0, 0, 0)), strict=True)
            return tuning.NUDGE / max(1e-12, *(abs(moved - sound) for moved, sound in pairs))

        covariance = self._outlooks[frame.key].covariance(dp, scan.coarse)
        weights = fit(scan.corrected, covariance, used).weights
        return blind_spots(size_at_edge, weights, used, self.meter.prior.loss_ratio)

    def _frame_at(
        self, now: Moment, key: tuple[Selection, int], dp: float, factors: Triple, shares: Triple
    ) -> _Frame:
        if key not in self._outlooks:
            dp_filter = self.meter.filter
            self._outlooks[key] = dp_filter.outlook(dp_filter.prior, now.at, *key)
        c, square, points = self._outlooks[key].covariance(dp, (0.0, 0.0, 0.0)), dp * dp, []
        for (i, j), extra in zip(_PAIRS, self._extras, strict=True):
            stated = factors[i] / factors[j] * sqrt(shares[i] / shares[j])
            variance = (c[i][i] + c[j][j] - 2.0 * c[i][j]) / square
            points.append((i, j, stated, variance, variance / 4.0 + extra))
        _, r, p = shares
        variance = c[0][0] + r * r * c[1][1] + p * p * c[2][2]
        variance += 2.0 * (r * p * c[1][2] - r * c[0][1] - p * c[0][2])
        return _Frame(key, dp, shares, points, abs(variance) / square + 1e-12)

    def _coordinates(
        self, readings: Sequence[float], dp: float, frame: _Frame, own: Sequence[float]
    ) -> list[float]:
        """(1x, 1y, 2x, 2y, 3x, 3y, 4x), NaN where a DP is missing.

        `readings` are the DPs over their shares of the traditional one, uncorrected, and `own`
        is the variance that each has beyond the frame's.
        """
        square, sigmas = dp * dp, tuning.BOX_SIGMAS
        box: list[float] = []
        for i, j, stated, of_ratio, of_flow in frame.points:
            # Near the cut-off a healthy offset is a large share of the DP. Only a difference
            # over the best DP then keeps the normal distribution that a derived limit assumes.
            change, noise = (readings[i] - readings[j]) / dp, (own[i] + own[j]) / square
            x = (stated * (1.0 + change / 2.0) - 1.0) / (sigmas * sqrt(abs(of_flow + noise / 4.0)))
            y = change / (sigmas * sqrt(of_ratio + noise))
            if self._is_fixed:
                flow_limit, ratio_limit = self._fixed[len(box) : len(box) + 2]
                # A reading of zero or less is far outside, not undefined. NaN survives `max`.
                ratio = max(readings[i], 0.0) / max(readings[j], tuning.LEAST_DIVISOR * dp)
                x = (stated * sqrt(ratio) - 1) / flow_limit if flow_limit else x
                y = (ratio - 1) / ratio_limit if ratio_limit else y
            box += x, y
        _, r, p = frame.shares
        noise = (own[0] + r * r * own[1] + p * p * own[2]) / square
        limit = self._fixed[6] or sigmas * sqrt(frame.of_the_sum + noise)
        box.append((r * readings[1] + p * readings[2] - readings[0]) / (limit * dp))
        return box
