"""Places every node and stream, with flow from left to right.

Nodes take the odd columns, and the names of streams the even ones. A stream has a row of its own
in each column that it passes, so it runs through no box and no name. A recycle runs leftward.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from edge_mlu.reports.flowsheet.layers import Vertex, arrange, ranks
from edge_mlu.reports.flowsheet.lettering import LINE_HEIGHT, lines_of, width_of
from edge_mlu.reports.flowsheet.shapes import Box, Flowsheet, Link, Point, Route
from edge_mlu.tables.cells import printable

_MARGIN = 8.0
_PADDING = 7.0  # about a box's text
_BEND = 30.0  # between columns, where lines change rows
_PORT = 9.0  # between the lines at a node's side, which is room for an arrowhead
_LIFT = 4.0  # of a label over its line
_BETWEEN_PARTS = 22.0


def lay_out(links: Sequence[Link]) -> Flowsheet:
    """Of any size; `fitting.fitted` keeps to one. A link with no node, or just one twice, is left
    out. Parts that nothing joins stand one under another."""
    nodes: dict[str, Box] = {}
    routes: list[Route] = []
    width, top = 0.0, _MARGIN
    for part in _parts(links):
        sheet = _lay_out_part({at: links[at] for at in part}, top)
        nodes |= sheet.nodes
        routes += sheet.routes
        width, top = max(width, sheet.width), sheet.height + _BETWEEN_PARTS
    height = top - _BETWEEN_PARTS + _MARGIN if routes else 0.0
    return Flowsheet(width, height, nodes, sorted(routes, key=lambda route: route.members))


def _parts(links: Sequence[Link]) -> list[list[int]]:
    at_node: dict[str, list[int]] = {}
    for at, link in enumerate(links):
        for node in filter(None, link[1:3]) if link.source != link.target else ():
            at_node.setdefault(node, []).append(at)
    parts = []
    while at_node:
        waiting, part = [next(iter(at_node))], set[int]()
        while waiting:
            joined = at_node.pop(waiting.pop(), [])
            part.update(joined)
            waiting += [node for at in joined for node in links[at][1:3] if node in at_node]
        parts.append(sorted(part))
    return parts


def _lay_out_part(links: dict[int, Link], top: float) -> Flowsheet:
    feeds_first = sorted(links.values(), key=lambda link: bool(link.source))
    names = list(dict.fromkeys(node for link in feeds_first for node in link[1:3] if node))
    rank = ranks([link[1:3] for link in links.values() if link.source and link.target], names)
    nodes = {
        name: Vertex(2 * rank[name] + 1, width_of(lines_of(name)) + 2 * _PADDING, 0, 0)
        for name in names
    }
    chains = {at: _chain(link, nodes) for at, link in links.items()}
    for name, node in nodes.items():
        ports = max(len(node.left), len(node.right))
        text = LINE_HEIGHT * len(lines_of(name)) + 2 * _PADDING
        node.above = node.below = max(text, _PORT * (ports + 1)) / 2
    vertices = list(dict.fromkeys(vertex for chain, _ in chains.values() for vertex in chain))
    arrange(vertices)
    widths = [0.0] * (max(vertex.column for vertex in vertices) + 1)
    for vertex in vertices:
        vertex.y += top
        widths[vertex.column] = max(widths[vertex.column], vertex.width)
    lefts = list(accumulate((width + _BEND for width in widths), initial=_MARGIN))
    spans = [(left, left + width) for left, width in zip(lefts, widths, strict=False)]
    boxes = {
        name: Box(sum(spans[v.column]) / 2, v.y, widths[v.column], 2 * v.above, lines_of(name))
        for name, v in nodes.items()
    }
    routes, ends = [], set(nodes.values())
    for at, (chain, named) in chains.items():
        link, height = links[at], named.above - _LIFT
        curve = _curve(chain, ends, spans)
        is_recycle = bool(link.source) and chain[0] is not nodes[link.source]
        x, y = sum(spans[named.column]) / 2, named.y - _LIFT - height / 2
        label = Box(x, y, named.width, height, _label(link))
        routes.append(Route(link, (at,), tuple(curve[::-1] if is_recycle else curve), label))
    bottom = max(vertex.y + vertex.below for vertex in vertices)
    return Flowsheet(spans[-1][1] + _MARGIN, bottom, boxes, routes)


def _label(link: Link) -> tuple[str, ...]:
    return (*lines_of(link.name), *filter(None, map(printable, (link.note, link.mark))))


def _chain(link: Link, nodes: dict[str, Vertex]) -> tuple[list[Vertex], Vertex]:
    """The vertices of a stream from left to right, and the one that bears its name."""
    ends = sorted((nodes[node] for node in link[1:3] if node), key=lambda node: node.column)
    first = ends[0].column + (1 if link.source else -1)
    lines = _label(link)
    named = Vertex(first, width_of(lines), LINE_HEIGHT * len(lines) + _LIFT, 0)
    if len(ends) == 1:
        chain = [*ends, named] if link.source else [named, *ends]
    else:
        passed = (Vertex(column, 0, _LIFT, _LIFT) for column in range(first + 1, ends[1].column))
        chain = [ends[0], named, *passed, ends[1]]
    for left, right in pairwise(chain):
        left.right.append(right)
        right.left.append(left)
    return chain, named


def _curve(chain: list[Vertex], nodes: set[Vertex], spans: list[Point]) -> list[Point]:
    corners: list[Point] = []
    for vertex in chain:
        left, right = spans[vertex.column]
        if vertex not in nodes:
            corners += [(left, vertex.y), (right, vertex.y)]
        elif vertex is chain[0]:
            y = _port(vertex, vertex.right, chain[1])
            corners += [(right, y), (right + _PADDING, y)]
        else:
            y = _port(vertex, vertex.left, chain[-2])
            corners += [(left - _PADDING, y), (left, y)]
    curve = corners[:1]
    for (x0, y0), (x1, y1) in pairwise(corners):
        curve += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return curve


def _port(node: Vertex, side: list[Vertex], neighbour: Vertex) -> float:
    row = sum(other.y < neighbour.y for other in side)
    return node.y + _PORT * (row - (len(side) - 1) / 2)
