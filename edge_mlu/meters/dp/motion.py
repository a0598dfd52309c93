"""How fast the flow is moving, and what that costs when transmitters are damped."""

from collections.abc import Sequence
from math import inf

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.metrology.instrument import LONGEST_DAMPING, ErrorModel

_SETTLING = tuning.TRANSIENT_TAIL * LONGEST_DAMPING
_TYPICAL_LAG = tuning.TYPICAL_LAG * LONGEST_DAMPING


class Motion:
    def __init__(self) -> None:
        self._before: Sequence[float] | None = None
        self._key: object = None
        self._settling = -inf
        self._held = 0.0  # seconds for which the readings have been the same
        self._holds = (0.0, 0.0)  # the last two such times
        self._usual_rate_squared = 0.0
        self.age = 0.0  # while a device slower than the scan repeats itself: seconds since news
        self.changes: list[float] | None = None  # since the last scan with news
        self.seconds = 0.0
        self.rate = 0.0  # Pa/s, unsigned

    @property
    def in_transient(self) -> bool:
        return self._settling > 0

    def mismatch(self, noise: float) -> float:
        """The variance, in Pa², by which unequal damping may set one DP apart from the rest."""
        if not self.rate:
            return 0.0
        return _TYPICAL_LAG**2 * max(self.rate**2 - 2 * noise / self.seconds**2, 0.0)

    def interrupt(self) -> None:
        self._before = None

    def update(
        self,
        dps: Sequence[float],
        shares: Sequence[float],
        present: Channels,
        key: object,
        dp: float,
        seconds: float,
    ) -> None:
        """`key` names the transmitters, as a change of them is no movement."""
        before, self._before = self._before, dps
        same, self._key = (key, present) == self._key, (key, present)
        self._settling -= seconds
        self._held += seconds
        self.seconds, self.age, self.rate = self.age + seconds, 0.0, 0.0
        if before is None or not same or seconds <= 0:
            self.changes = None
            return
        changes = self.changes = [
            dps[0] - before[0],
            (dps[1] - before[1]) / shares[1],
            (dps[2] - before[2]) / shares[2],
        ]
        sizes = sorted([abs(changes[channel]) for channel in present])
        if not sizes[-1]:
            shorter, longer = sorted(self._holds)
            if (
                shorter > 0
                and tuning.SLOW_DEVICE_SCANS * seconds < longer < tuning.SLOWEST_DEVICE
                and self._held < 2 * longer
            ):
                self.age = self.seconds
            return
        self._holds, self._held = (self._holds[1], self._held), 0.0
        # The flow moves every DP and a fault moves one, so the middle change is the flow's.
        moved = sizes[len(sizes) // 3]
        self.rate = moved / self.seconds
        self._usual_rate_squared += tuning.RATE_FADING * (self.rate**2 - self._usual_rate_squared)
        if moved > tuning.TRANSIENT_RATE * dp * max(self.seconds, 1.0):
            self._settling = _SETTLING

    def lag_variance(
        self,
        weights: Sequence[float],
        errors: Sequence[ErrorModel],
        lags: Sequence[float],
        noise: float,
        dp: float,
    ) -> float:
        """Of a weighted mean of the DPs, whose noise has the variance `noise`, in Pa².

        `lags` are the filter's, which knows only their differences.
        """
        if self.age:
            return self._usual_rate_squared * self.age**2
        square = self.rate and self.rate**2 - tuning.MOVEMENT_IN_NOISE * noise / self.seconds**2
        if square <= 0:
            return 0.0
        known = unknown = 0.0
        for weight, model in zip(weights, errors, strict=True):
            if model.damping is None:
                unknown += abs(weight) * _TYPICAL_LAG
            else:
                known += weight * model.damping
        damped = max(lags) - min(lags) > tuning.UNEQUAL_LAGS or self._settling > -2 * _SETTLING
        slow = tuning.SLOW_RATE_IF_DAMPED if damped else tuning.SLOW_RATE
        return known * known * square + unknown * unknown * max(square - (slow * dp) ** 2, 0.0)
