"""How fast the flow is moving, and what that costs when transmitters are damped."""

from collections.abc import Sequence
from math import inf

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.outlook import Outlook
from edge_mlu.meters.dp.transmitters import Dps, Sheets
from edge_mlu.metrology.instrument import LONGEST_DAMPING
from edge_mlu.signals.tuning import OVERDUE

_SETTLING = tuning.TRANSIENT_TAIL * LONGEST_DAMPING
_TYPICAL_LAG = tuning.TYPICAL_LAG * LONGEST_DAMPING


class Motion:
    def __init__(self) -> None:
        self._before: Sequence[float] | None = None
        self._key: object = None
        self._settling = -inf
        self._unseen = [0.0, 0.0, 0.0]  # how far the other DPs have moved since each was renewed
        self._ages = [0.0, 0.0, 0.0]
        self.is_waiting = False  # for a device that is slower than the scan, with no news at all
        self.changes: list[float] | None = None  # since the last scan with news
        self.seconds = 0.0
        self.in_transient = False
        self.rate = 0.0  # Pa/s, unsigned
        self._trend = 0.0  # Pa/s over the last few seconds, in which a ramp stands out of the noise
        self._trend_weight = 1.0  # of the last scan in that

    def mismatch(self, noise: float) -> float:
        """The variance, in Pa², by which unequal damping may set one DP apart from the rest."""
        square = self.rate and self.rate * self.rate - 2.0 * noise / (self.seconds * self.seconds)
        return _TYPICAL_LAG * _TYPICAL_LAG * square if square > 0.0 else 0.0

    def interrupt(self) -> None:
        self._before = None

    def update(self, dps: Dps, shares: Sequence[float], dp: float, seconds: float) -> None:
        readings, present, key = dps.readings, dps.present, (dps.selection, dps.present)
        before, self._before = self._before, readings
        same, self._key = key == self._key, key  # a change of transmitters is no movement
        self._settling -= seconds
        self.in_transient = self._settling > 0.0
        self.seconds = seconds + self.seconds * self.is_waiting
        self.is_waiting, self.rate = False, 0.0
        if before is None or not same or seconds <= 0:
            self.changes, self._unseen, self._trend = None, [0.0, 0.0, 0.0], 0.0
            return
        changes = self.changes = [
            readings[0] - before[0],
            (readings[1] - before[1]) / shares[1],
            (readings[2] - before[2]) / shares[2],
        ]
        ranked = sorted(changes if len(present) == 3 else [changes[c] for c in present], key=abs)
        if not ranked[0] or any(self._unseen):
            self._note_what_rests_have_missed(dps, changes, seconds)
        if not ranked[-1]:
            self.is_waiting = any(signal and signal.age for signal in dps.signals)
            return
        # The flow moves every DP and a fault moves one, so the middle change is the flow's.
        change, seconds = ranked[len(ranked) // 3], self.seconds
        self.rate = abs(change) / seconds
        self._trend_weight = (
            seconds / tuning.TREND_SECONDS if seconds < tuning.TREND_SECONDS else 1.0
        )
        self._trend += (change / seconds - self._trend) * self._trend_weight
        if abs(change) > tuning.TRANSIENT_RATE * dp * (seconds if seconds > 1.0 else 1.0):
            self._settling, self._trend, self.in_transient = _SETTLING, 0.0, True

    def _note_what_rests_have_missed(self, dps: Dps, changes: list[float], seconds: float) -> None:
        news = [changes[channel] for channel in dps.present if changes[channel]]
        moved = sum(news) / len(news) if news else 0.0
        for channel, signal in enumerate(dps.signals):
            self._ages[channel] += seconds
            if changes[channel] or signal is None or not (signal.refresh or signal.may_be_slow):
                self._unseen[channel] = self._ages[channel] = 0.0
            elif signal.refresh and self._ages[channel] > OVERDUE * signal.refresh:
                self._unseen[channel], self._ages[channel] = moved, 0.0  # renewed, and the same
            else:
                self._unseen[channel] += moved

    def unseen(self, channel: int, noise: float) -> float:
        """The variance, in Pa², of the movement that a slow DP has yet to show."""
        moved = self._unseen[channel]
        return moved and max(moved * moved - tuning.UNSEEN_IN_NOISE * noise, 0.0)

    def lag_variance(
        self, weights: Sequence[float], sheets: Sheets, outlook: Outlook, noise: float, dp: float
    ) -> float:
        """Of a weighted mean of the DPs, whose noise has the variance `noise`, in Pa²."""
        by_chance = tuning.MOVEMENT_IN_NOISE * noise / (self.seconds * self.seconds)
        at_once = self.rate * self.rate - by_chance
        lately = self._trend * self._trend - by_chance * self._trend_weight * self._trend_weight
        least = 0.0 if sheets.states_damping else tuning.SLOW_RATE_IF_DAMPED * dp
        if (square := at_once if at_once > lately else lately) <= least * least:
            return 0.0
        known = sheets.damping_of(weights)[0]
        unknown = sheets.damping_of([*map(abs, weights)])[1] * _TYPICAL_LAG
        damped = self._settling > -2 * _SETTLING or outlook.shows_damping
        slow = tuning.SLOW_RATE_IF_DAMPED if damped else tuning.SLOW_RATE
        return known * known * square + unknown * unknown * max(square - (slow * dp) ** 2, 0.0)
