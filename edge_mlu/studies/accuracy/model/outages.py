"""How biases show in the test and in the estimates, whichever meters are out of service.

With G and W as in `Sensitivity`, leaving meter j out is the same as estimating its bias, so

    W ← W − Wj·Wjᵀ / Wjj,    G ← G − Gj·Wjᵀ / Wjj,    variance ← variance + Gj² / Wjj

where Wj and Gj are columns. The network is therefore reconciled once, and each run keeps one
such correction for each meter that it has out. Only a redundant meter can be blamed, so no
outage ever makes a stream unobservable.
"""

import numpy as np

from edge_mlu.network.model import Array, Mask
from edge_mlu.studies.accuracy.model.reliability import Indexes
from edge_mlu.studies.accuracy.model.scenario import Sensitivity

_NO_REDUNDANCY = 1e-10  # the share of Wjj below which what is left is rounding


class Outages:
    """The meters that each run has out, in the order in which they were taken out."""

    def __init__(self, network: Sensitivity, runs: int) -> None:
        self._network = network
        self._meters = len(network.sigma)
        self._diagonal = np.diag(network.information)
        self._response = np.hstack([network.information, network.gain.T])  # [W | Gᵀ]
        self.out = np.zeros((runs, self._meters), bool)
        self._order = np.zeros((runs, 0), np.intp)  # -1 fills a row
        self._corrections = np.zeros((runs, 0, self._response.shape[1]))  # [Wj | Gj] / √Wjj
        self._squares = np.zeros((runs, self._response.shape[1]))  # of the corrections, summed

    def take_out(self, rows: Indexes, meters: Indexes) -> None:
        """One meter in each of `rows`."""
        places = self.out[rows].sum(axis=1)
        depth = places.max()
        if depth == self._order.shape[1]:
            self._order = np.pad(self._order, ((0, 0), (0, 1)), constant_values=-1)
            self._corrections = np.pad(self._corrections, ((0, 0), (0, 1), (0, 0)))
        each = np.arange(len(rows))
        earlier = self._corrections[rows, :depth]
        column = self._response[meters] - (earlier[each, :, meters][:, None] @ earlier)[:, 0]
        correction = column / np.sqrt(column[each, meters])[:, None]
        self.out[rows, meters] = True
        self._order[rows, places] = meters
        self._corrections[rows, places] = correction
        self._squares[rows] += correction**2

    def put_back(self, returning: Mask) -> None:
        """Starts these runs' corrections afresh, so that rounding cannot build up."""
        rows = np.flatnonzero(returning.any(axis=1))
        order = self._order[rows]
        staying = (order >= 0) & ~returning[rows[:, None], order]
        places = staying.cumsum(axis=1) - 1
        self.out[rows], self._order[rows] = False, -1
        self._corrections[rows] = self._squares[rows] = 0
        for place in range(places.max(initial=-1) + 1):
            which, where = np.nonzero(staying & (places == place))
            self.take_out(rows[which], order[which, where])

    def keep(self, rows: Mask) -> None:
        self.out, self._order = self.out[rows], self._order[rows]
        self._corrections, self._squares = self._corrections[rows], self._squares[rows]

    def precision(self) -> Array:
        """The residual precision, by run and stream."""
        return np.sqrt(self._network.precision**2 + self._squares[:, self._meters :])

    def effects(self, biases: Array) -> tuple[Array, Array]:
        """The meters' signed statistics and the streams' induced biases, for `Fleet.biases`."""
        meters = self._meters
        effects = biases @ self._response
        rows = np.flatnonzero(self._order[:, :1] >= 0)
        corrections = self._corrections[rows]
        effects[rows] -= (biases[rows] @ corrections[..., :meters].mT) @ corrections
        left = self._diagonal - self._squares[:, :meters]
        checked = (left > _NO_REDUNDANCY * self._diagonal) & ~self.out
        scale = np.sqrt(np.where(checked, left, np.inf))
        return effects[..., :meters] / scale[:, None], effects[..., meters:]

    def bias_costs(self, biases: Array, weights: Array) -> Array:
        """By stream and meter: the sum over runs of weight × that meter's part of induced bias."""
        rows, places = np.nonzero(self._order >= 0)
        tests, gains = np.hsplit(self._corrections[rows, places], [self._meters])
        costs: Array = self._network.gain * (weights.T @ biases)
        costs -= (weights[rows] * gains).T @ (biases[rows] * tests)
        return costs

    def outage_costs(self, days: Array) -> Array:
        """By stream and meter: days × lost precision, shared by the variance each outage added."""
        rows, places = np.nonzero(self._order >= 0)
        added = self._corrections[rows, places, self._meters :] ** 2
        base = self._network.precision
        both = np.sqrt(base**2 + self._squares[rows, self._meters :]) + base
        lost = days[rows, None] * added / np.where(both > 0, both, 1)
        costs: Array = lost.T @ (self._order[rows, places, None] == np.arange(self._meters))
        return costs
