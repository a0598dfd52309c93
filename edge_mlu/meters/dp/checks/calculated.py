"""Is one of the three DPs only worked out from the other two?

Three measured DPs add up only to within their noise. If the sum is exact while the loss ratio
scatters, one of them is no measurement, and counting it would understate the uncertainty.
"""

import math
from operator import sub
from typing import Any

from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.signals.tuning import EXACT

_RECOVERED, _LOSS = 1, 2


class CalculatedCheck(Check):
    name = "calculated"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._before = (math.nan, math.nan, math.nan)
        self._changes: list[float] = [0.0, 0.0, 0.0]
        self._count = 0
        self._sum = self._ratio = 0.0  # the mean squares of their changes
        self._squares, self._with_dp = [0.0] * 3, [0.0] * 3  # of the DPs' second differences
        self._announced: int | None = None
        self._marked: int | None = -1  # on the signals, which outlive a reset of the baseline

    def save(self) -> dict[str, Any]:
        return {"channel": self.meter.transmitters.calculated}

    def restore(self, saved: dict[str, Any]) -> None:
        self.meter.transmitters.calculated = saved["channel"]

    def begin(self, now: Moment) -> None:
        get, transmitters = now.values.get, self.meter.transmitters
        dps = get("dp", math.nan), get("dp_recovered", math.nan), get("dp_loss", math.nan)
        before, self._before = self._before, dps
        dp, recovered, loss = dps
        if transmitters.calculated != self._marked:
            self._marked = transmitters.calculated
            for channel, name in enumerate(DP_NAMES):
                if name in now.signals:
                    now.signals[name].is_derived = channel == self._marked
        if not (dp > tuning.LEAST_CUTOFF and before[0] > tuning.LEAST_CUTOFF):
            return
        excess = (recovered + loss) / dp - 1.0
        if math.isnan(excess + before[1] + before[2]):
            return
        if transmitters.calculated is None and abs(excess) > tuning.CLOSED_SUM:
            self._count = 0
            return
        moved = loss / dp - before[2] / before[0]
        if abs(moved) < EXACT:  # all three only followed the flow
            return
        self._count += 1
        weight = 1 / min(self._count, tuning.CALCULATED_MEMORY)
        self._ratio += weight * (moved * moved - self._ratio)
        self._sum += weight * ((excess + 1 - (before[1] + before[2]) / before[0]) ** 2 - self._sum)
        if self._sum > tuning.LIVE_SUM * self._ratio:
            if self._count >= tuning.CALCULATED_CHANGES:
                transmitters.calculated = self._announced = None
            return
        self._correlate([*map(sub, dps, before)], weight)
        if self._count >= tuning.CALCULATED_CHANGES and self._sum < tuning.STILL_SUM * self._ratio:
            self._settle(now)

    def _correlate(self, changes: list[float], weight: float) -> None:
        bends = [*map(sub, changes, self._changes)]
        self._changes = changes
        for channel, bend in enumerate(bends):
            self._squares[channel] += weight * (bend * bend - self._squares[channel])
            self._with_dp[channel] += weight * (bend * bends[0] - self._with_dp[channel])

    def _settle(self, now: Moment) -> None:
        """The DP that is measured has no noise in common with `dp`.

        `dp` is what the flow computer bills by, so it is taken as measured. Were it not, leaving
        out one of the others would still err on the safe side.
        """
        transmitters = self.meter.transmitters
        if transmitters.calculated is None:
            transmitters.calculated = _RECOVERED
        if self._count == tuning.CALCULATED_MEMORY:
            _, recovered, loss = (
                abs(product) / math.sqrt(square * self._squares[0] or 1.0)
                for product, square in zip(self._with_dp, self._squares, strict=True)
            )
            is_loss = loss - recovered > tuning.CLEARLY_MORE_CORRELATED
            transmitters.calculated = _LOSS if is_loss else _RECOVERED
        if self._announced != transmitters.calculated:
            self._announced = transmitters.calculated
            now.outcome.notices += (("calculated_dp", advice.calculated(transmitters.calculated)),)
