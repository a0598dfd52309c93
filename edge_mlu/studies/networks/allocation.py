"""Runs the methods that `allocate` was asked for, and says what to beware of in them."""

from collections.abc import Sequence
from typing import cast, get_args

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.network.allocation import Convention, allocate
from edge_mlu.network.gross_errors import measurement_test
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Array
from edge_mlu.reports.wording import listed
from edge_mlu.studies.networks.problem import solving
from edge_mlu.studies.networks.relations import StreamFinder
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import quoted

METHODS = (*get_args(Convention), "reconciliation")
_ROUNDING = 1e-9  # of the largest flow


def allocate_by(
    read: StreamTable, methods: Sequence[str], difference: Sequence[str]
) -> tuple[dict[str, Array], list[str]]:
    """Each method's flows, and warnings."""
    if difference and "by-difference" not in methods:
        raise InputError("--difference", "It goes with by-difference.", "Leave it out.")
    network, readings, names = read.network, read.measurements, read.network.names
    chosen, warnings = _chosen(read, difference), list(read.notes)
    flows: dict[str, Array] = {}
    with solving(read):
        for method in methods:
            if method == "reconciliation":
                flows[method] = reconcile(network, readings).flows
                continue
            allocation = allocate(network, readings, cast(Convention, method), chosen)
            flows[method] = allocation.flows
            takers = set(allocation.by_difference)
            if passed_over := chosen - takers if method == "by-difference" else set():
                warnings.append(
                    f"{listed(names[at] for at in sorted(passed_over))} took no difference, as "
                    "another stream at the node has no meter."
                )
            if guessed := [at for at in sorted(takers - chosen) if readings.measured[at]]:
                warnings.append(
                    f"By difference, the imbalance went to {listed(names[at] for at in guessed)}, "
                    "as the largest inflow of a node. Name another with --difference."
                )
        if not np.isnan(readings.sigmas[readings.measured]).any():
            test = measurement_test(reconcile(network, readings))
            if test.suspects or test.leaks:
                warnings.append(
                    "The imbalance is more than the uncertainties allow, so a gross error is "
                    "being shared out. `edge-mlu reconcile` looks for it."
                )
    for method, allocated in flows.items():
        floor = -_ROUNDING * np.nan_to_num(abs(allocated)).max()
        if len(negative := np.flatnonzero(allocated < floor)):
            said = listed(names[at] for at in negative)
            warnings.append(f"Method {method} gives {said} a negative flow.")
    return flows, warnings


def _chosen(read: StreamTable, difference: Sequence[str]) -> set[int]:
    finder, by_node = StreamFinder(read.network), dict[str, int]()
    for name in difference:
        at = finder.find(name, "--difference")
        node = read.network.streams[at].target
        if not node or by_node.setdefault(node, at) != at:
            problem = f"{quoted(name)} enters no node, or one that has its stream already."
            raise InputError("--difference", problem, "Name one inflow of each node.")
    return set(by_node.values())
