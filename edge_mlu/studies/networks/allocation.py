"""Runs the methods that `allocate` was asked for, and says what to beware of in them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.network.gross_errors import CONFIDENCE
from edge_mlu.network.shares import METHODS, Rules, Shares, open_balances, share_out
from edge_mlu.reports.wording import figure, listed
from edge_mlu.studies.networks.findings import period_warnings
from edge_mlu.studies.networks.problem import Problem, solving
from edge_mlu.studies.networks.reconciliation import study_network
from edge_mlu.studies.networks.relations import StreamFinder
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.studies.networks.study import Study
from edge_mlu.tables.cells import printable, quoted

_ROUNDING = 1e-9  # of the largest flow
_LIKE_A_STOCK = re.compile(
    r"opening|stock(?![a-z])|inventory|brought f|(?<![a-z])(open|b/f)(?![a-z])"
)


@dataclass(frozen=True, slots=True)
class Plan:
    methods: list[str]
    rules: Rules
    notes: list[str]


@dataclass(frozen=True, slots=True)
class Allocated:
    problem: Problem
    results: dict[str, Shares]  # by method
    study: Study | None  # None if a meter has no uncertainty to test it by
    warnings: list[str]


def plan_allocation(
    read: StreamTable, method: str | None, difference: Sequence[str], nonnegative: bool, one: bool
) -> Plan:
    """With no `method`, all that apply, or just `one` of them."""
    notes = list(_doubts(read))
    if method not in (None, "all"):
        methods = [str(method)]
    elif not difference and (loop := _recycle(read)):
        methods = ["reconciliation"]
        notes.append(
            f"Flow recycles, from {loop}, so only reconciliation applies. The other methods work "
            "upstream a node at a time."
        )
    elif method is None and one:
        methods = ["by-difference" if difference else "pro-rata"]
        notes.append(f"Each period is allocated by method {methods[0]}. --method names another.")
    else:
        methods = list(METHODS)
    if difference and "by-difference" not in methods:
        raise InputError("--difference", "It goes with by-difference.", "Leave it out.")
    return Plan(methods, Rules(_chosen(read, difference), read.fixed, nonnegative), notes)


def allocate_by(problem: Problem, plan: Plan) -> Allocated:
    read, rules = problem.read, plan.rules
    with solving(read):
        results = {m: share_out(read.network, read.measurements, m, rules) for m in plan.methods}
        study = study_network(problem, CONFIDENCE, False, False) if problem.is_testable else None
    warnings = [*plan.notes, *period_warnings(problem)]
    if study and (study.suspects or study.leaks):
        warnings.append(
            "The imbalance is more than the uncertainties allow, so a gross error is being shared "
            "out, and the uncertainties do not cover it. `edge-mlu reconcile` looks for it."
        )
    if unread := [at for at in sorted(read.fixed) if not read.measurements.measured[at]]:
        said = listed(read.network.streams[at].name for at in unread)
        warnings.append(f"{said} is fixed, but has no reading to keep, so counts as unmeasured.")
    for method, shares in results.items():
        warnings += method_warnings(read, method, shares, rules, with_sizes=True)
    return Allocated(problem, results, study, list(dict.fromkeys(warnings)))


def method_warnings(
    read: StreamTable, method: str, shares: Shares, rules: Rules, *, with_sizes: bool
) -> Iterator[str]:
    def named(streams: Sequence[int] | np.ndarray) -> str:
        return listed(read.network.streams[at].name for at in streams)

    takers, chosen = set(shares.by_difference), set(rules.chosen)
    if method == "by-difference" and (passed_over := sorted(chosen - takers)):
        said = named(passed_over)
        yield f"{said} took no difference, as another stream at the node has no meter."
    measured = read.measurements.measured
    if guessed := [at for at in sorted(takers - chosen) if measured[at]]:
        yield (
            f"By difference, the imbalance went to {named(guessed)}, as the largest inflow of a "
            "node. Name another with --difference."
        )
    floor = -_ROUNDING * np.nan_to_num(abs(shares.flows)).max()
    if len(negative := np.flatnonzero(shares.flows < floor)):
        mend = "It follows from fixed readings." if rules.nonnegative else "See --nonnegative."
        yield f"Method {method} gives {named(negative)} a negative flow. {mend}"
    if len(stopped := np.flatnonzero((shares.unbounded < floor) & (shares.flows == 0))):
        yield f"Method {method} stops {named(stopped)} at zero."
    if len(unowned := np.flatnonzero(measured & np.isnan(shares.flows))):
        yield (
            f"Method {method} has no figure for {named(unowned)}: flow left a node whose inflows "
            "read nothing."
        )
    yield from open_warnings(read, method, shares, with_sizes)


def open_warnings(
    read: StreamTable, method: str, shares: Shares, with_sizes: bool = True
) -> Iterator[str]:
    if left := open_balances(read.network, shares.flows):
        nodes = listed(
            f"{node} (in less out: {figure(size, read.unit, digits=3, signed=True)})"
            if with_sizes
            else node
            for node, size in left.items()
        )
        yield f"Method {method} leaves {nodes} out of balance: no inflow there can take the rest."


def _recycle(read: StreamTable) -> str:
    try:
        read.network.upstream_first()
    except CycleError as error:
        return " to ".join(printable(node) for node in error.args[1][:10])
    return ""


def _doubts(read: StreamTable) -> Iterator[str]:
    for at, (stream, row) in enumerate(zip(read.network.streams, read.table.rows, strict=True)):
        is_free = not (stream.source or at in read.fixed or row.text("fixed"))
        if is_free and _LIKE_A_STOCK.search(stream.name.casefold()):
            yield (
                f"{row.place()}: {quoted(stream.name)} is adjusted like any other inflow. If it is "
                "an opening stock, that is wrong: write yes for it in a column named fixed."
            )


def _chosen(read: StreamTable, difference: Sequence[str]) -> set[int]:
    finder, by_node = StreamFinder(read.network), dict[str, int]()
    for name in difference:
        at = finder.find(name, "--difference")
        node = read.network.streams[at].target
        if not node or by_node.setdefault(node, at) != at:
            problem = f"{quoted(name)} enters no node, or one that has its stream already."
            raise InputError("--difference", problem, "Name one inflow of each node.")
        if at in read.fixed:
            problem = f"{quoted(name)} is fixed, so it is kept as read."
            raise InputError("--difference", problem, "Name another inflow.")
    return set(by_node.values())
