"""What is known of a DP meter's three flow factors before any DP is read.

A flow factor c turns its DP into flow: m = c sqrt(2 rho dp). The DPs must add up, so
1/c_t² = 1/c_r² + 1/c_l², and the three factors hold only two facts: a scale (c_t itself) and
the loss ratio PLR = (c_t/c_l)². Errors are kept as loadings: how far one sigma of each
independent source moves the logarithm of each factor.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from edge_mlu.estimation.combine import ErrorSource
from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp.fit import Matrix

Triple = tuple[float, float, float]


def ratio_direction(loss_ratio: float) -> Triple:
    """How the logarithm of each DP moves with that of the loss ratio, at a fixed `dp`."""
    return 0.0, -loss_ratio / (1 - loss_ratio), 1.0


class CoefficientPrior:
    def __init__(
        self,
        loadings: Mapping[str, Sequence[float]],
        loss_ratio: float,
        redundant: bool,
        shared: ErrorSource | None = None,
    ) -> None:
        """`redundant` says that all three factors were stated, so they need not fit together.

        `shared` is the one source, by its label, that other meters may have too.
        """
        self.sources = list(loadings)
        self.loss_ratio = loss_ratio
        self.redundant = redundant
        stated = np.array(list(loadings.values())).T
        covariance = stated @ stated.T + 1e-14 * np.eye(3)  # never quite exact
        self.covariance: Matrix = covariance.tolist()
        closure = np.array([1.0, loss_ratio - 1, -loss_ratio])
        spread = covariance @ closure
        gain = spread / (closure @ spread) if redundant else np.zeros(3)
        self.gain: list[float] = gain.tolist()
        fitted = stated - np.outer(gain, closure @ stated)
        # Rows: the scale and the loss ratio, both as relative errors.
        self.loadings: Array = np.array([fitted[0], 2 * (fitted[0] - fitted[2])])
        self.shared = shared
        self.shared_as_stated = 0.0  # on the traditional flow
        self._shared_on_flows = [0.0, 0.0, 0.0]
        if shared is not None:
            self.shared_as_stated = loadings[shared.label][0]
            self._shared_on_flows = fitted[:, self.sources.index(shared.label)].tolist()

    def shared_in(self, weights: Sequence[float]) -> float:
        """The loading of the shared source on a weighted mean of the three flows."""
        first, second, third = self._shared_on_flows
        return weights[0] * first + weights[1] * second + weights[2] * third

    def reconcile(self, factors: Triple) -> tuple[float, float]:
        """The likeliest scale and loss ratio."""
        traditional, recovered, loss = factors
        recovery_ratio, loss_ratio = (traditional / recovered) ** 2, (traditional / loss) ** 2
        total = recovery_ratio + loss_ratio
        on_traditional, on_recovered, on_loss = self.gain
        loss_ratio *= total ** (on_loss - on_recovered)
        return traditional * total ** (-0.5 * on_traditional), loss_ratio / (
            loss_ratio + recovery_ratio
        )
