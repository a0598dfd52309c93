"""Sparse Gaussian elimination. On a plain graph it merges the two nodes of each stream."""

import heapq
from collections.abc import Collection, Sequence

Row = dict[int, float]

_CANCELLED = 1e-10  # of the terms that were subtracted: what is left is rounding
_WEAKEST_PIVOT = 0.1  # of the largest in its column


def eliminate(rows: Sequence[Row], sums: Sequence[Row], columns: Collection[int]) -> dict[int, int]:
    """Clears `columns` from every row but their pivots, in place. `sums` undergo the same steps.

    Returns the column that each pivot row solves for. A pivot row holds no column of an
    earlier one. The rarest column goes first, which keeps the rows short.
    """
    if not columns:
        return {}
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
        chosen = _choose_pivot(rows, sums, numbers, column)
        pivots[chosen] = column
        for number in numbers - {chosen}:
            factor = -rows[number][column] / rows[chosen][column]
            for other, weight in sums[chosen].items():
                _add(sums[number], other, factor * weight)
            for other, weight in rows[chosen].items():
                _add(rows[number], other, factor * weight)
                if other in holders:
                    (holders[other].add if other in rows[number] else holders[other].discard)(
                        number
                    )
        for other in rows[chosen]:
            if other in holders:
                holders[other].discard(chosen)
                if holders[other]:
                    heapq.heappush(queue, (len(holders[other]), other))
    return pivots


def _choose_pivot(rows: Sequence[Row], sums: Sequence[Row], numbers: set[int], column: int) -> int:
    if len(numbers) == 1:
        return next(iter(numbers))
    weakest = _WEAKEST_PIVOT * max(abs(rows[number][column]) for number in numbers)
    return min(
        (len(rows[n]) + len(sums[n]), n) for n in numbers if abs(rows[n][column]) >= weakest
    )[1]


def _add(row: Row, column: int, term: float) -> None:
    total = row.get(column, 0.0) + term
    if abs(total) > _CANCELLED * abs(term):
        row[column] = total
    else:
        row.pop(column, None)
