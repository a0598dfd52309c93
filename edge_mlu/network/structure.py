"""What follows from which streams are measured, whatever they read.

Eliminating the unmeasured streams splits the balances in two: those that give an unmeasured
stream, and the *checks*, which hold measured streams alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from edge_mlu.network.model import Mask, Matrix, Network
from edge_mlu.network.pivoting import Row, eliminate

_MOST_DENSE_STREAMS = 150  # below this, sparse arrays cost more than they save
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
    merged: Matrix  # checks by balances: the balances that each check adds up
    independent: NDArray[np.intp]  # checks that together imply the rest
    completion: Matrix  # streams by streams: every flow from the measured ones
    measured: Mask
    redundant: Mask
    unobservable: Mask
    leaks: Matrix  # balances by nodes: what a loss does. Nothing can leak from a closed loop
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
    # A last column for each balance records which were added together.
    rows = [
        {**{at: weight for at, weight in weights.items() if weight}, count + number: 1.0}
        for number, weights in enumerate(network.balances.values())
    ]
    pivots = eliminate(rows, np.flatnonzero(~measured).tolist())
    check_balances = [number for number in range(balances) if number not in pivots]
    checks = [rows[number] for number in check_balances]
    both = matrix_of(checks, count + balances, dense)
    independent = eliminate(checks, np.flatnonzero(measured & ~exact).tolist())
    implied = (row for number, row in enumerate(checks) if number not in independent)
    closed = {at - count for row in implied for at in row if at >= count}
    numbers = {name: number for number, name in enumerate(network.balances)}
    leaks = [{numbers[name]: share for name, share in x.items()} for x in network.nodes.values()]
    completion, unobservable = _complete(rows, pivots, measured, dense)
    return Structure(
        dense=dense,
        checks=both[:, :count],
        merged=both[:, count:],
        independent=np.array(sorted(independent), dtype=np.intp),
        completion=completion,
        measured=measured,
        redundant=abs(both).sum(axis=0)[:count] > 0,
        unobservable=unobservable,
        leaks=matrix_of([x if closed.isdisjoint(x) else {} for x in leaks], balances, dense).T,
        pivots=pivots,
        check_balances=check_balances,
    )


def _complete(
    rows: Sequence[Row], pivots: dict[int, int], measured: Mask, dense: bool
) -> tuple[Matrix, Mask]:
    """Back-substitutes by squaring, so that a chain of n streams takes log n products."""
    count = len(measured)
    given: list[Row] = [{stream: 1.0} for stream in range(count)]
    for number, stream in pivots.items():
        row = rows[number]
        given[stream] = {
            at: -w / row[stream] for at, w in row.items() if at != stream and at < count
        }
    completion = matrix_of(given, count, dense)
    # The same products without signs tell a cancelled term from a small one.
    sizes = abs(completion)
    for _ in range(len(pivots).bit_length()):
        completion, sizes = completion @ completion, sizes @ sizes
    free = np.flatnonzero(~measured)
    depends = abs(completion[:, free]) - _ROUNDING * sizes[:, free] > 0
    return completion, depends.sum(axis=1) > 0


def matrix_of(rows: Sequence[Row], width: int, dense: bool) -> Matrix:
    lengths = [len(row) for row in rows]
    columns = np.fromiter(chain.from_iterable(rows), dtype=np.int32)
    weights = np.fromiter(chain.from_iterable(row.values() for row in rows), dtype=float)
    if not dense:
        starts = np.cumsum([0, *lengths], dtype=np.int32)
        return sparse.csr_array((weights, columns, starts), shape=(len(rows), width))
    matrix = np.zeros((len(rows), width))
    matrix[np.repeat(np.arange(len(rows)), lengths), columns] = weights
    return matrix
