"""One solve of a live network. It shares nothing that changes, so it can run anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from edge_mlu.meters.results import NodeResult, StreamResult
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.gross_errors import GlobalTest, global_test, nodal_test
from edge_mlu.network.model import Array, Network
from edge_mlu.network.serial_elimination import Elimination, Removal, eliminate, linear_solver
from edge_mlu.station.networks.window import Slice, mean_flows

_MOST_REMOVALS = 10
_MOST_NAMED = 6
_LINE_PACK = "If this comes and goes with the flow, it may be line pack: state the hold_up."


@dataclass(frozen=True, slots=True)
class Balance:
    streams: dict[str, StreamResult]
    nodes: dict[str, NodeResult]
    test: GlobalTest = GlobalTest(nan, nan, 0)  # noqa: RUF009
    suspects: list[list[str]] = field(default_factory=list)
    leaks: list[str] = field(default_factory=list)
    advice: str = ""  # empty unless a gross error was found
    failure: str = ""  # why there is no result


def unknown_balance(network: Network, failure: str = "") -> Balance:
    streams = dict.fromkeys(network.names, StreamResult())
    return Balance(streams, dict.fromkeys(network.balances, NodeResult()), failure=failure)


def solve_window(
    network: Network, slices: Sequence[Slice], confidence: float, hold_up: float
) -> Balance:
    try:
        with np.errstate(over="raise"):
            solver = linear_solver(network, mean_flows(slices, hold_up))
            found = eliminate(solver, confidence, _MOST_REMOVALS)
    except (ArithmeticError, ValueError) as error:
        return unknown_balance(network, f"The balances have no solution: {error}.")
    if found.last_test.suspects or found.last_test.leaks:
        return unknown_balance(
            network,
            f"Over {_MOST_REMOVALS} meters disagree. Check the streams' ends, units and "
            "uncertainties.",
        )
    names = network.names
    leaks = list(dict.fromkeys(leak.node for each in found.removals for leak in each.leaks))
    groups = [[*each.meters, *each.rivals] for each in found.removals]
    advice = [_advice(removal, found) for removal in found.removals]
    return Balance(
        streams=dict(zip(names, _streams(found), strict=False)),
        nodes=_nodes(found, leaks, confidence),
        test=global_test(found.first, confidence),
        suspects=[[names[bias.stream] for bias in group] for group in groups if group],
        leaks=leaks,
        advice=" ".join(advice + [_LINE_PACK] * (bool(advice) and not hold_up)),
    )


def _streams(found: Elimination) -> list[StreamResult]:
    readings = found.first.measurements.flows
    flows = found.last.flows[: len(readings)].copy()
    widths = COVERAGE_FACTOR * found.last.sigmas[: len(readings)]
    suspect = np.where(np.isnan(found.first_test.biases), nan, 0.0)
    for removal in found.removals:
        for stream, bias, sigma in (meters := [*removal.meters, *removal.rivals]):
            suspect[stream] = 1.0
            if len(meters) > 1 or removal.leaks or np.isnan(flows[stream]):
                # It may be innocent: keep its reading, in an interval that also holds its guilt.
                flows[stream] = readings[stream]
                widths[stream] = abs(bias) + COVERAGE_FACTOR * sigma
    columns: list[Array] = [
        flows,
        100 * widths / np.where(flows == 0, nan, abs(flows)),
        readings,
        found.first_test.statistics / found.first_test.critical,
        suspect,
    ]
    rows = zip(np.column_stack(columns).tolist(), found.first.structure.classes, strict=True)
    return [StreamResult._make([*numbers, kind.value]) for numbers, kind in rows]


def _nodes(found: Elimination, leaks: list[str], confidence: float) -> dict[str, NodeResult]:
    nodes = dict.fromkeys(found.first.network.balances, NodeResult())
    test = nodal_test(found.first, confidence)
    for joined, imbalance, sigma in zip(test.balances, test.imbalances, test.sigmas, strict=True):
        for node in joined:
            limit = float(test.critical * sigma)
            nodes[node] = NodeResult(float(imbalance), limit, float(node in leaks))
    return nodes


def _advice(removal: Removal, found: Elimination) -> str:
    names, readings = found.first.network.names, found.first.measurements.flows
    meters, causes = [*removal.meters, *removal.rivals], []
    for stream, bias, _ in meters[:_MOST_NAMED]:
        true = readings[stream] - bias
        size = f"{abs(bias / true) * 100:.1f} % " if true > 0 else ""
        causes.append(f"{names[stream]} reads {size}{'high' if bias > 0 else 'low'}")
    causes += [f"{leak.node} leaks" for leak in removal.leaks[:_MOST_NAMED]]
    count = len(meters) + len(removal.leaks)
    if count == 1:
        mend = "Check it; the flows are reconciled without it." if removal.meters else "Inspect it."
        return f"Over the window, {causes[0]}. {mend}"
    if count > len(causes):
        causes.append(f"one of {count - len(causes)} more is at fault")
    return f"Either {', or '.join(causes)}: the balance cannot tell which. Check each."
