"""What follows from which streams are measured, whatever they read.

Eliminating the unmeasured streams splits the balances in two: those that give an unmeasured
stream, and the *checks*, which hold measured streams alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from edge_mlu.network.matrices import Entries, diagonal
from edge_mlu.network.model import Mask, Matrix, Network
from edge_mlu.network.pivoting import Row, eliminate

_MOST_DENSE_STREAMS = 150  # below this, sparse arrays cost more than they save
_MOST_PEELINGS = 30
_ROUNDING = 1e-11


class StreamClass(StrEnum):
    REDUNDANT = "redundant"  # measured, and known from the others too
    NONREDUNDANT = "nonredundant"  # measured, and nothing checks it
    OBSERVABLE = "observable"  # unmeasured, but known from the others
    UNOBSERVABLE = "unobservable"


@dataclass(frozen=True, slots=True)
class Structure:
    dense: bool  # whether the matrices are ndarrays
    checks: Matrix  # checks by streams
    merged: list[Row]  # for each check, the balances that it adds up
    independent: NDArray[np.intp]  # checks that together imply the rest
    basis: Matrix  # just those checks
    leaks: Matrix  # those checks by nodes: what a loss does. Nothing can leak from a closed loop
    completion: Matrix  # streams by streams: every flow from the measured ones
    measured: Mask
    redundant: Mask
    unobservable: Mask
    pivots: dict[int, int]  # balance: the unmeasured stream that it gives
    check_balances: list[int]  # the balance that each check began as

    @property
    def classes(self) -> list[StreamClass]:
        kinds = list(StreamClass)
        numbers = np.where(self.measured, 1 - self.redundant, 2 + self.unobservable)
        return [kinds[number] for number in numbers.tolist()]


def analyse(network: Network, measured: Mask, exact: Mask) -> Structure:
    """`exact` streams are measured without error, so a check on them alone is no check."""
    count, balances = len(network.streams), len(network.balances)
    dense = count <= _MOST_DENSE_STREAMS
    rows: Sequence[Mapping[int, float]] = list(network.balances.values())
    sums: list[Row] = [{number: 1.0} for number in range(balances)]
    entries, leaks = network.weights, network.losses.matrix(dense)
    completion, unobservable = diagonal(np.ones(count), dense), ~measured
    pivots: dict[int, int] = {}
    check_balances = list(range(balances))
    if not measured.all():
        reduced = [dict(row) for row in rows]
        pivots = eliminate(reduced, sums, np.flatnonzero(~measured).tolist())
        completion, unobservable = _complete(reduced, pivots, measured, dense)
        check_balances = [number for number in check_balances if number not in pivots]
        rows, sums = [reduced[n] for n in check_balances], [sums[n] for n in check_balances]
        entries, leaks = Entries.of(rows, count), Entries.of(sums, balances).matrix(dense) @ leaks
    basis = checks = entries.matrix(dense)
    dependent = _dependent(rows, sums, entries, measured & ~exact)
    independent = np.delete(np.arange(len(rows)), list(dependent))
    if dependent:
        is_open = np.ones(len(network.nodes))
        closed = np.isin(network.losses.rows, list(chain(*dependent.values())))
        is_open[network.losses.columns[closed]] = 0.0
        basis, leaks = checks[independent], leaks[independent] @ diagonal(is_open, dense)
    return Structure(
        dense=dense,
        checks=checks,
        merged=sums,
        independent=independent,
        basis=basis,
        leaks=leaks,
        completion=completion,
        measured=measured,
        redundant=np.bincount(entries.columns, minlength=count) > 0,
        unobservable=unobservable,
        pivots=pivots,
        check_balances=check_balances,
    )


def _dependent(
    rows: Sequence[Mapping[int, float]], sums: list[Row], entries: Entries, uncertain: Mask
) -> dict[int, Row]:
    """The checks that others imply, each with the balances that add up to nothing.

    A check with a stream that no other has is independent, and most are found so at once.
    """
    numbers, columns = (each[uncertain[entries.columns]] for each in entries[:2])
    doubtful = np.ones(len(rows), dtype=bool)
    for _ in range(_MOST_PEELINGS):
        if not (alone := np.bincount(columns)[columns] == 1).any():
            break
        doubtful[numbers[alone]] = False
        numbers, columns = numbers[doubtful[numbers]], columns[doubtful[numbers]]
    rest = np.flatnonzero(doubtful).tolist()
    added = [dict(sums[number]) for number in rest]
    pivots = eliminate([dict(rows[number]) for number in rest], added, set(columns.tolist()))
    return {number: added[at] for at, number in enumerate(rest) if at not in pivots}


def _complete(
    rows: Sequence[Row], pivots: dict[int, int], measured: Mask, dense: bool
) -> tuple[Matrix, Mask]:
    """Back-substitutes by squaring, so that a chain of n streams takes log n products."""
    count = len(measured)
    given: list[Row] = [{stream: 1.0} for stream in range(count)]
    for number, stream in pivots.items():
        row = rows[number]
        given[stream] = {at: -w / row[stream] for at, w in row.items() if at != stream}
    completion = Entries.of(given, count).matrix(dense)
    # The same products without signs tell a cancelled term from a small one.
    sizes = abs(completion)
    for _ in range(len(pivots).bit_length()):
        completion, sizes = completion @ completion, sizes @ sizes
    free = np.flatnonzero(~measured)
    depends = abs(completion[:, free]) - _ROUNDING * sizes[:, free] > 0
    return completion, depends.sum(axis=1) > 0
