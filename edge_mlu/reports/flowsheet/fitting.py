"""Makes a large network fit: first by bundling streams, then by showing only what matters."""

from collections.abc import Collection, Iterator, Sequence

from edge_mlu.reports.flowsheet.layout import lay_out
from edge_mlu.reports.flowsheet.shapes import Flowsheet, Link

_MOST_LINES = 150  # more fit no page, so they are not worth laying out
_FEWER = 0.8  # of the nodes, at each try
_MOST_APART = 4  # marked streams with the same ends that stay apart once bundling starts

_Line = tuple[Link, tuple[int, ...]]  # and the links that it stands for


def fitted(
    links: Sequence[Link], width: float, height: float, marked_nodes: Collection[str] = ()
) -> Flowsheet:
    """The fullest layout within so many pixels, or else that of a single node.

    Streams with the same ends may become one route. Then only the nodes nearest to what is marked,
    or to the outlets, are kept, and a stream that leads to another says so in its note.
    """
    sheet = lay_out([])
    for lines, is_last in _simpler(links, marked_nodes):
        if len(lines) > _MOST_LINES and not is_last:
            continue
        sheet = lay_out([link for link, _ in lines])
        routes = [route._replace(members=lines[route.members[0]][1]) for route in sheet.routes]
        sheet = sheet._replace(routes=routes)
        if sheet.width <= width and sheet.height <= height:
            break
    return sheet


def _simpler(
    links: Sequence[Link], marked_nodes: Collection[str]
) -> Iterator[tuple[list[_Line], bool]]:
    yield [(link, (at,)) for at, link in enumerate(links)], False
    nodes = _nearest_first(links, marked_nodes)
    count = len(nodes)
    while count:
        yield _bundled(links, set(nodes[:count])), count == 1
        count = min(int(count * _FEWER), _MOST_LINES)


def _nearest_first(links: Sequence[Link], marked_nodes: Collection[str]) -> list[str]:
    near: dict[str, list[str]] = {}
    for link in links:
        for node, other in (link[1:3], link[2:0:-1]):
            near.setdefault(node, []).append(other)
    marked = [*(node for link in links if link.mark for node in link[1:3]), *marked_nodes]
    outlets = [link.source for link in links if not link.target]
    found: dict[str, None] = {"": None}
    for seeds in (marked, outlets, list(near)):
        waiting = list(seeds)
        for node in waiting:
            if node not in found and node in near:
                found[node] = None
                waiting += near[node]
    return list(found)[1:]


def _bundled(links: Sequence[Link], kept: set[str]) -> list[_Line]:
    groups: dict[tuple[str, str, bool, str], list[int]] = {}
    for at, link in enumerate(links):
        source, target = (node if node in kept else "" for node in link[1:3])
        if source or target:
            is_cut = (source, target) != link[1:3]
            groups.setdefault((source, target, is_cut, link.mark), []).append(at)
    lines: list[_Line] = []
    for (source, target, is_cut, mark), members in groups.items():
        is_apart = mark and len(members) <= _MOST_APART
        for bundle in [[at] for at in members] if is_apart else [members]:
            first = links[bundle[0]]
            name, note = first.name, first.note
            if len(bundle) > 1:
                name, note = f"{name} and {len(bundle) - 1:,} more", ""
            if is_cut:
                note = "to the rest" if source else "from the rest"
            lines.append((Link(name, source, target, note, mark), tuple(bundle)))
    return lines
