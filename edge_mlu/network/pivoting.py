"""Sparse Gaussian elimination. On a plain graph it merges the two nodes of each stream."""

import heapq
from collections.abc import Collection, Sequence

Row = dict[int, float]

_CANCELLED = 1e-10  # of the terms that were subtracted: what is left is rounding
_WEAKEST_PIVOT = 0.1  # of the largest in its column


def eliminate(rows: Sequence[Row], columns: Collection[int]) -> dict[int, int]:
    """Clears `columns` from every row but their pivots, in place.

    Returns the column that each pivot row solves for. A pivot row holds no column of an
    earlier one. The rarest column goes first, which keeps the rows short.
    """
    holders: dict[int, set[int]] = {column: set() for column in columns}
    for number, row in enumerate(rows):
        for column in row:
            if column in holders:
                holders[column].add(number)
    queue = [(len(numbers), column) for column, numbers in holders.items() if numbers]
    heapq.heapify(queue)
    pivots: dict[int, int] = {}
    while queue and len(pivots) < len(rows):
        column = heapq.heappop(queue)[1]
        if not (numbers := holders.pop(column, None)):
            continue
        chosen = _choose_pivot(rows, numbers, column)
        pivots[chosen] = column
        for number in numbers - {chosen}:
            _subtract(rows, number, chosen, column, holders)
        for other in rows[chosen]:
            if other in holders:
                holders[other].discard(chosen)
                if holders[other]:
                    heapq.heappush(queue, (len(holders[other]), other))
    return pivots


def _choose_pivot(rows: Sequence[Row], numbers: set[int], column: int) -> int:
    if len(numbers) == 1:
        return next(iter(numbers))
    weakest = _WEAKEST_PIVOT * max(abs(rows[number][column]) for number in numbers)
    return min((len(rows[n]), n) for n in numbers if abs(rows[n][column]) >= weakest)[1]


def _subtract(
    rows: Sequence[Row], number: int, pivot: int, column: int, holders: dict[int, set[int]]
) -> None:
    row = rows[number]
    factor = row[column] / rows[pivot][column]
    for other, weight in rows[pivot].items():
        term = factor * weight
        rest = row.get(other, 0.0) - term
        if abs(rest) > _CANCELLED * abs(term):
            row[other] = rest
            if other in holders:
                holders[other].add(number)
        else:
            row.pop(other, None)
            if other in holders:
                holders[other].discard(number)
