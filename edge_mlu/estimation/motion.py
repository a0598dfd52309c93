"""How fast the flow is moving, and what that costs when transmitters are damped."""

from collections.abc import Sequence

from edge_mlu.estimation.fit import Channels
from edge_mlu.metrology.instrument import LONGEST_DAMPING, ErrorModel

_TRANSIENT_RATE = 0.06  # of the DP, per second
_SETTLING = 3 * LONGEST_DAMPING
# Under these rates of DP, a lag that is not stated is taken as a delay, not an error. The first
# holds once unequal lags have shown the transmitters to be damped, or with fewer than three DPs.
_SLOW_RATE_IF_DAMPED, _SLOW_RATE = 0.004, 0.02
_UNEQUAL = 0.4  # seconds
_TYPICAL_LAG = 0.6 * LONGEST_DAMPING  # the root mean square of "anything up to the longest"


class Motion:
    def __init__(self) -> None:
        self._before: Sequence[float] | None = None
        self._key: object = None
        self._settling = 0.0
        self.changes: list[float] | None = None  # since the scan before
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
        self, readings: Sequence[float], present: Channels, key: object, dp: float, seconds: float
    ) -> None:
        """`key` names the transmitters, as a change of them is no movement."""
        before, self._before = self._before, readings
        same, self._key = (key, present) == self._key, (key, present)
        self._settling -= seconds
        self.seconds = seconds
        if before is None or not same or seconds <= 0:
            self.changes, self.rate = None, 0.0
            return
        changes = self.changes = [
            readings[0] - before[0],
            readings[1] - before[1],
            readings[2] - before[2],
        ]
        # The flow moves every DP and a fault moves one, so the middle change is the flow's.
        sizes = sorted([abs(changes[channel]) for channel in present])
        moved = sizes[len(sizes) // 3]
        self.rate = moved / seconds
        if moved > _TRANSIENT_RATE * dp * max(seconds, 1.0):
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
        square = self.rate and self.rate**2 - 9 * noise / self.seconds**2
        if square <= 0:
            return 0.0
        known = unknown = 0.0
        for weight, model in zip(weights, errors, strict=True):
            if model.damping is None:
                unknown += abs(weight) * _TYPICAL_LAG
            else:
                known += weight * model.damping
        slow = _SLOW_RATE_IF_DAMPED if max(lags) - min(lags) > _UNEQUAL else _SLOW_RATE
        return known * known * square + unknown * unknown * max(square - (slow * dp) ** 2, 0.0)
