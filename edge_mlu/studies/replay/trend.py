"""Any length of history in a fixed number of time buckets, which widen as it grows."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_BUCKETS = 1024


class Trend:
    """The mean, least and greatest known value of some fields, and the alarms seen, by bucket."""

    def __init__(self, fields: list[str], width: float) -> None:
        self.width = width  # seconds
        self._fields = fields
        self._start = np.nan
        self._used = 0
        shape = _BUCKETS, len(fields)
        self._count, self._sum = np.zeros(shape), np.zeros(shape)
        self._least, self._greatest = np.full(shape, np.nan), np.full(shape, np.nan)
        self._alarms = np.zeros(_BUCKETS, np.int64)

    def add(self, times: Array, values: Array, alarms: Array) -> None:
        """`times` rise; `values` has a row for each, with a column for each field."""
        if not self._used:
            self._start = times[0] - self.width / 2
        while (times[-1] - self._start) // self.width >= _BUCKETS:
            self._widen()
        buckets, firsts = np.unique(((times - self._start) // self.width).astype(int), True)
        known = np.isfinite(values)
        self._count[buckets] += np.add.reduceat(known.astype(float), firsts)
        self._sum[buckets] += np.add.reduceat(np.where(known, values, 0), firsts)
        values = np.where(known, values, np.nan)
        for kept, choose in ((self._least, np.fmin), (self._greatest, np.fmax)):
            kept[buckets] = choose(kept[buckets], choose.reduceat(values, firsts))
        self._alarms[buckets] |= np.bitwise_or.reduceat(alarms.astype(np.int64), firsts)
        self._used = buckets[-1] + 1

    def _widen(self) -> None:
        self.width *= 2
        for kept, merge, empty in (
            (self._count, np.add, 0),
            (self._sum, np.add, 0),
            (self._least, np.fmin, np.nan),
            (self._greatest, np.fmax, np.nan),
            (self._alarms, np.bitwise_or, 0),
        ):
            kept[: _BUCKETS // 2] = merge(kept[::2], kept[1::2])
            kept[_BUCKETS // 2 :] = empty

    def times(self) -> Array:
        """The middle of each bucket."""
        return np.asarray(self._start + (np.arange(self._used) + 0.5) * self.width)

    def mean(self, field: str) -> Array:
        count = self._column(self._count, field)
        return self._column(self._sum, field) / np.where(count, count, np.nan)

    def least(self, field: str) -> Array:
        return self._column(self._least, field)

    def greatest(self, field: str) -> Array:
        return self._column(self._greatest, field)

    def had_alarm(self, bit: int) -> NDArray[np.bool_]:
        return np.asarray(self._alarms[: self._used] >> bit & 1, bool)

    def _column(self, kept: Array, field: str) -> Array:
        return kept[: self._used, self._fields.index(field)]
