"""The principal-component test of the adjustments (Tong and Crowe 1995).

The adjustments a = (B V)' r have covariance (B V)'(B V). With B V = U S Q', component l is
Q_l' a / S_l, which is standard normal, and meter n contributes Q_ln a_n / S_l to it.
"""

from dataclasses import dataclass

import numpy as np

from edge_mlu.network.gross_errors import CONFIDENCE, critical_value
from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.model import Array

MOST_VARIABLES = 2000  # the decomposition is dense
_FAINTEST = 1e-9  # of the largest component's sigma: under this, it is rounding


@dataclass(frozen=True, slots=True)
class PrincipalComponents:
    """Those that carry most of the adjustments' variance come first."""

    scores: Array  # a component has no sign of its own, so none is negative
    variance_shares: Array
    contributions: Array  # components by streams; each row sums to its score
    critical: float


def principal_components(
    result: Reconciliation, confidence: float = CONFIDENCE, scales: Array | float = 1.0
) -> PrincipalComponents:
    """`scales` bring the variables to one unit, as the components depend on it."""
    spread = result.whitened @ result.covariance
    spread = scales * (spread if result.structure.dense else spread.toarray())
    _, sigmas, directions = np.linalg.svd(spread, full_matrices=False)
    kept = sigmas > _FAINTEST * sigmas.max(initial=0.0)
    sigmas, directions = sigmas[kept], directions[kept]
    contributions = directions * (spread.T @ result.residuals) / sigmas[:, None]
    scores = contributions.sum(axis=1)
    return PrincipalComponents(
        abs(scores),
        sigmas**2 / (sigmas**2).sum(),
        contributions * np.copysign(1.0, scores)[:, None],
        critical_value(len(scores), confidence),
    )
