"""Columns and rows for a connected graph, by the method of Sugiyama, Tagawa and Toda (1981)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import fmean

_SWEEPS = 8  # each way; more seldom uncross anything
_GAP = 8.0  # pixels between neighbours in a column


@dataclass(eq=False, slots=True)
class Vertex:
    """A node, or the place where a stream passes through a column."""

    column: int
    width: float
    above: float  # the room it needs over its line
    below: float
    left: list["Vertex"] = field(default_factory=list)
    right: list["Vertex"] = field(default_factory=list)
    y: float = 0.0


def ranks(edges: Sequence[tuple[str, str]], nodes: Sequence[str]) -> dict[str, int]:
    """Each edge goes to a higher rank, unless it closes a loop. Put the feeds' nodes first."""
    following: dict[str, list[str]] = {node: [] for node in nodes}
    for source, target in edges:
        following[source].append(target)
    finished: dict[str, int] = {}
    seen: set[str] = set()
    for root in nodes:
        path = [] if root in seen else [(root, iter(following[root]))]
        seen.add(root)
        while path:
            node, rest = path[-1]
            if (step := next((n for n in rest if n not in seen), None)) is None:
                finished[node] = len(finished)
                path.pop()
            else:
                seen.add(step)
                path.append((step, iter(following[step])))
    later: dict[str, list[str]] = {node: [] for node in nodes}
    for edge in edges:
        first, second = sorted(edge, key=lambda node: -finished[node])
        later[first].append(second)
    rank = dict.fromkeys(nodes, 0)
    for node in reversed(finished):
        for other in later[node]:
            rank[other] = max(rank[other], rank[node] + 1)
    for node in finished:  # a branch starts as late as it can, which keeps its streams short
        rank[node] = min((rank[other] - 1 for other in later[node]), default=rank[node])
    return rank


def arrange(vertices: Sequence[Vertex]) -> None:
    """Gives each a `y`: few lines cross, none overlaps another in its column, and the top is 0."""
    columns: list[list[Vertex]] = [[] for _ in range(max(v.column for v in vertices) + 1)]
    for vertex in _depth_first(vertices):
        columns[vertex.column].append(vertex)
    columns = _uncrossed([column for column in columns if column])
    for column in columns:
        _place(column, [0.0] * len(column))
    for _ in range(_SWEEPS):
        for side, order in (("right", columns[::-1]), ("left", columns)):
            for column in order:
                near = [getattr(v, side) or v.left + v.right for v in column]
                _place(column, [fmean(other.y for other in others) for others in near])
    for column in columns:  # so that feeds follow their nodes' last move
        if not any(vertex.left for vertex in column):
            _place(column, [fmean(other.y for other in v.right) for v in column])
    top = min(vertex.y - vertex.above for vertex in vertices)
    for vertex in vertices:
        vertex.y -= top


def _depth_first(vertices: Sequence[Vertex]) -> list[Vertex]:
    """From the outlet upstream: an order in which a tree has no crossing."""
    waiting, seen = [max(vertices, key=lambda vertex: vertex.column)], dict[Vertex, None]()
    while waiting:
        if (vertex := waiting.pop()) not in seen:
            seen[vertex] = None
            waiting += reversed(vertex.left + vertex.right)
    return list(seen)


def _uncrossed(columns: list[list[Vertex]]) -> list[list[Vertex]]:
    """Sorts by the mean row of neighbours, to and fro, and keeps the best order that it meets."""
    for column in columns:
        _number(column)
    best, fewest = [list(column) for column in columns], _crossings(columns)
    for side in ("left", "right") * _SWEEPS:
        if not fewest:
            break
        for column in columns if side == "left" else columns[::-1]:
            tied = [v for v in column if getattr(v, side)]
            means = {v: fmean(other.y for other in getattr(v, side)) for v in tied}
            moved = iter(sorted(tied, key=means.__getitem__))
            column[:] = [next(moved) if vertex in means else vertex for vertex in column]
            _number(column)
        if (count := _crossings(columns)) < fewest:
            best, fewest = [list(column) for column in columns], count
    return best


def _number(column: list[Vertex]) -> None:
    for row, vertex in enumerate(column):
        vertex.y = row


def _crossings(columns: list[list[Vertex]]) -> int:
    return sum(
        (a - c) * (b - d) < 0
        for column in columns
        for (a, b), (c, d) in combinations([(v.y, w.y) for v in column for w in v.right], 2)
    )


def _place(column: list[Vertex], wanted: list[float]) -> None:
    """As near to `wanted` as their order and sizes allow, by pooling adjacent violators."""
    offsets, depth = [], 0.0
    for vertex in column:
        offsets.append(depth + vertex.above)
        depth += vertex.above + vertex.below + _GAP
    pools: list[tuple[float, int]] = []  # mean and count
    for y, offset in zip(wanted, offsets, strict=True):
        mean, count = y - offset, 1
        while pools and pools[-1][0] > mean:
            other, more = pools.pop()
            mean, count = (mean * count + other * more) / (count + more), count + more
        pools.append((mean, count))
    shifts = [mean for mean, count in pools for _ in range(count)]
    for vertex, shift, offset in zip(column, shifts, offsets, strict=True):
        vertex.y = shift + offset
