"""Draws a flowsheet in a report."""

from collections.abc import Collection, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from edge_mlu.reports.flowsheet.fitting import fitted
from edge_mlu.reports.flowsheet.lettering import FONT_SIZE, LINE_HEIGHT
from edge_mlu.reports.flowsheet.shapes import Box, Link, Route
from edge_mlu.reports.frame import Report
from edge_mlu.reports.plots import ABNORMAL, INK, MEASURED

_PAGE_WIDTH = 864.0  # pixels: a plot's 9 inches, at 96 to the inch
_PAGE_HEIGHT = 1000.0  # what a printed page holds at that width, with a caption
_SMALLEST = 0.68  # scale: letters then print at about 5 points
_ARROW = 7.0
_WASH = "#f4f6f8"


def plot_flowsheet(
    report: Report,
    links: Sequence[Link],
    caption: str,
    marked_nodes: Collection[str] = (),
    dashed: Collection[int] = (),
) -> None:
    """`dashed` are places among the links. With no node, there is nothing to draw."""
    sheet = fitted(links, _PAGE_WIDTH / _SMALLEST, _PAGE_HEIGHT / _SMALLEST, marked_nodes)
    if not sheet.routes:
        return
    shown = sum(len(route.members) for route in sheet.routes)
    if shown > len(sheet.routes):
        caption += " Streams with the same ends are drawn as one."
    if shown < len(links):
        caption += f" Only {shown:,} of the {len(links):,} streams are drawn."
        marked = sum(len(route.members) for route in sheet.routes if route.link.mark)
        if lost := sum(bool(link.mark) for link in links) - marked:
            caption += f" Of those left out, {lost:,} would be marked."
    scale = min(1.0, _PAGE_WIDTH / sheet.width, _PAGE_HEIGHT / sheet.height)
    with report.plot(caption, height=sheet.height * scale / 96) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        spare = (_PAGE_WIDTH / scale - sheet.width) / 2
        axes.set(xlim=(-spare, sheet.width + spare), ylim=(sheet.height, 0))
        axes.set_axis_off()
        for route in sheet.routes:
            _route(axes, route, scale, all(at in dashed for at in route.members))
        for name, box in sheet.nodes.items():
            _node(axes, box, scale, name in marked_nodes)


def _route(axes: Axes, route: Route, scale: float, is_dashed: bool) -> None:
    marked = bool(route.link.mark)
    colour = ABNORMAL if marked else MEASURED
    (before, _), (x, y) = route.curve[-2:]
    back = x - _ARROW if x > before else x + _ARROW
    curve = [*route.curve[:-3], *[(back, y)] * 3]
    axes.add_patch(
        PathPatch(
            Path(curve, [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)]),
            fill=False,
            edgecolor=colour,
            linewidth=scale * (2.4 if marked else 1.0),
            linestyle="--" if is_dashed else "-",
            zorder=1 + marked,
        )
    )
    head = [(x, y), (back, y - _ARROW / 2), (back, y + _ARROW / 2)]
    axes.add_patch(Polygon(head, facecolor=colour, zorder=1 + marked))
    _text(axes, route.label, scale, ABNORMAL if marked else INK)


def _node(axes: Axes, box: Box, scale: float, marked: bool) -> None:
    axes.add_patch(
        FancyBboxPatch(
            (box.x - box.width / 2, box.y - box.height / 2),
            box.width,
            box.height,
            boxstyle="round,pad=0,rounding_size=4",
            facecolor=_WASH,
            edgecolor=ABNORMAL if marked else INK,
            linewidth=scale * (2.4 if marked else 0.9),
            zorder=3,
        )
    )
    _text(axes, box, scale, ABNORMAL if marked else INK)


def _text(axes: Axes, box: Box, scale: float, colour: str) -> None:
    for row, line in enumerate(box.lines):
        y = box.y + LINE_HEIGHT * (row - (len(box.lines) - 1) / 2) + FONT_SIZE / 3
        size = FONT_SIZE * scale * 72 / 96
        axes.text(box.x, y, line, color=colour, fontsize=size, ha="center", zorder=4)
