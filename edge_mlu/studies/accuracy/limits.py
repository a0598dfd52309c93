"""The limit past which the forecast's test finds a bias, and how it compares with `reconcile`'s."""

import math

from edge_mlu.network.gross_errors import measurement_test
from edge_mlu.network.linear import Reconciliation
from edge_mlu.studies.accuracy.model.scenario import PAPER_LIMIT

_SAME = 0.005  # standard deviations: limits this close print alike


def reconcile_limit(healthy: Reconciliation) -> float:
    """At its default confidence, with every meter in service. With no test, any limit will do."""
    limit = measurement_test(healthy).critical
    return PAPER_LIMIT if math.isnan(limit) else limit


def limit_sentence(limit: float, healthy: Reconciliation) -> str:
    theirs = reconcile_limit(healthy)
    text = f"A bias is taken to be found once its test passes {limit:.2f} standard deviations"
    text += ", the paper's limit." if limit == PAPER_LIMIT else "."
    if abs(limit - theirs) < _SAME:
        return f"{text} `reconcile` uses the same limit on this network."
    return (
        f"{text} `reconcile` uses {theirs:.2f} on this network, so it finds a bias "
        f"{'later' if theirs > limit else 'sooner'} than this. To forecast that, add "
        "--test-limit reconcile."
    )
