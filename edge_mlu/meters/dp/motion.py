"""How fast the flow is moving, and what that costs when transmitters are damped."""

from collections.abc import Sequence
from math import inf

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.transmitters import Dps
from edge_mlu.metrology.instrument import LONGEST_DAMPING, ErrorModel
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
        self.rate = 0.0  # Pa/s, unsigned
        self._trend = 0.0  # Pa/s over the last few seconds, in which a ramp stands out of the noise

    @property
    def in_transient(self) -> bool:
        return self._settling > 0

    @property
    def _trend_weight(self) -> float:
        return min(self.seconds / tuning.TREND_SECONDS, 1.0)

    def mismatch(self, noise: float) -> float:
        """The variance, in Pa², by which unequal damping may set one DP apart from the rest."""
        if not self.rate:
            return 0.0
        return _TYPICAL_LAG**2 * max(self.rate**2 - 2 * noise / self.seconds**2, 0.0)

    def interrupt(self) -> None:
        self._before = None

    def update(self, dps: Dps, shares: Sequence[float], dp: float, seconds: float) -> None:
        readings, present, key = dps.readings, dps.present, (dps.selection, dps.present)
        before, self._before = self._before, readings
        same, self._key = key == self._key, key  # a change of transmitters is no movement
        self._settling -= seconds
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
        sizes = sorted([abs(changes[channel]) for channel in present])
        if not sizes[0] or any(self._unseen):
            self._note_what_rests_have_missed(dps, changes, seconds)
        if not sizes[-1]:
            self.is_waiting = any(signal and signal.age for signal in dps.signals)
            return
        # The flow moves every DP and a fault moves one, so the middle change is the flow's.
        moved = sizes[len(sizes) // 3]
        self.rate = moved / self.seconds
        signed = next(changes[channel] for channel in present if abs(changes[channel]) == moved)
        self._trend += (signed / self.seconds - self._trend) * self._trend_weight
        if moved > tuning.TRANSIENT_RATE * dp * max(self.seconds, 1.0):
            self._settling, self._trend = _SETTLING, 0.0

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
        self,
        weights: Sequence[float],
        errors: Sequence[ErrorModel],
        shows_damping: bool,
        noise: float,
        dp: float,
    ) -> float:
        """Of a weighted mean of the DPs, whose noise has the variance `noise`, in Pa²."""
        by_chance = tuning.MOVEMENT_IN_NOISE * noise / self.seconds**2
        square = max(self.rate**2 - by_chance, self._trend**2 - by_chance * self._trend_weight**2)
        if square <= 0:
            return 0.0
        known = unknown = 0.0
        for weight, model in zip(weights, errors, strict=True):
            if model.damping is None:
                unknown += abs(weight) * _TYPICAL_LAG
            else:
                known += weight * model.damping
        damped = shows_damping or self._settling > -2 * _SETTLING
        slow = tuning.SLOW_RATE_IF_DAMPED if damped else tuning.SLOW_RATE
        return known * known * square + unknown * unknown * max(square - (slow * dp) ** 2, 0.0)
