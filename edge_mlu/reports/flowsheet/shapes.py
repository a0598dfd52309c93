"""What a layout takes and gives. Lengths are pixels, from the top left."""

from typing import NamedTuple

Point = tuple[float, float]


class Link(NamedTuple):
    """A stream. An empty `source` or `target` is the outside."""

    name: str
    source: str = ""
    target: str = ""
    note: str = ""  # a line under its name
    mark: str = ""  # a word like "suspect". A stream with one is the last to be bundled or left out


class Box(NamedTuple):
    """Room for some lines of plain text, about its centre. Whoever draws it must escape them."""

    x: float
    y: float
    width: float
    height: float
    lines: tuple[str, ...]


class Route(NamedTuple):
    link: Link
    members: tuple[int, ...]  # the links that it stands for, by their places in the input
    curve: tuple[Point, ...]  # the way it flows: a start, then three points a cubic Bézier segment
    label: Box  # just above the line

    @property
    def svg_path(self) -> str:
        start, *rest = (f"{x:.1f},{y:.1f}" for x, y in self.curve)
        return f"M{start} C{' '.join(rest)}"


class Flowsheet(NamedTuple):
    width: float
    height: float
    nodes: dict[str, Box]
    routes: list[Route]
