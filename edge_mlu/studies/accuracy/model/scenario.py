"""What is simulated: a network, how its meters fail, for how long, and how often it is tested."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.model import Array, Matrix
from edge_mlu.studies.accuracy.model.reliability import Indexes, Reliability

PAPER_LIMIT = 1.96  # the paper tests each noise-free statistic at 95 %
MOST_STREAMS = 500  # the simulation's matrices are dense

_NO_GAIN = 1e-9  # less is rounding
_SAMPLE_SHARES = np.linspace(0, 1, 101) ** 2  # of the horizon
_MOMENT = 1e-6  # of the time between tests
_MOST_SAMPLED_TESTS = 150


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """With every meter in service, biases δ move the estimates by G·δ, and the maximum-power
    statistic of meter j is (W·δ)j / √Wjj."""

    streams: Indexes  # in the network: those that can be estimated
    meters: Indexes  # in the network: the streams that have one
    gain: Array  # G, streams by meters
    information: Array  # W, meters by meters; exactly 0 for a meter that nothing checks
    precision: Array  # of each stream's estimate
    sigma: Array  # of each meter's reading
    limit: float = PAPER_LIMIT  # the size of statistic past which a meter is blamed

    def worst_case(self) -> Array:
        """Precision plus the most that any one bias can induce and still pass the test.

        Infinite for a stream that rests on a meter which nothing checks.
        """
        with np.errstate(divide="ignore"):
            unseen = self.limit / np.sqrt(np.diag(self.information))
        gain = np.abs(self.gain)
        induced = gain * np.where(gain > _NO_GAIN, unseen, 0)
        worst: Array = self.precision + induced.max(axis=1)
        return worst


@dataclass(frozen=True, slots=True)
class Scenario:
    network: Sensitivity
    meters: tuple[Reliability, ...]
    horizon: float
    test_every: float | None  # None tests without pause

    @classmethod
    def of(
        cls,
        healthy: Reconciliation,
        reliabilities: Mapping[int, Reliability],
        horizon: float,
        test_every: float | None = None,
        limit: float = PAPER_LIMIT,
    ) -> "Scenario":
        """`reliabilities` has every stream that has a meter, by its place in the network."""
        streams = np.flatnonzero(~healthy.structure.unobservable)
        meters = np.array(list(reliabilities), np.intp)
        whitened, completion = _dense(healthy.whitened), _dense(healthy.structure.completion)
        information = whitened.T @ whitened
        gain = completion - completion @ _dense(healthy.covariance) @ information
        network = Sensitivity(
            streams,
            meters,
            gain[np.ix_(streams, meters)],
            information[np.ix_(meters, meters)],
            healthy.sigmas[streams],
            healthy.measurements.sigmas[meters],
            limit,
        )
        return cls(network, tuple(reliabilities.values()), horizon, test_every)

    def sample_times(self) -> Array:
        """Closest at the start, where accuracy changes fastest, and on both sides of tests."""
        return np.union1d(self.horizon * _SAMPLE_SHARES, self.around_tests())

    def around_tests(self) -> Array:
        """The moments just before, and just after, the periodic tests that are sampled."""
        if self.test_every is None:
            return np.zeros((2, 0))
        count = np.ceil(self.horizon / self.test_every - 2 * _MOMENT) - 1  # before the end
        if count <= _MOST_SAMPLED_TESTS:
            numbers = np.arange(1, count + 1)
        else:
            numbers = np.unique(np.ceil(count * _SAMPLE_SHARES[1:]))
        return self.test_every * np.array([numbers - _MOMENT, numbers + _MOMENT])


def _dense(matrix: Matrix) -> Array:
    dense: Array = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return dense
