"""A network's flowsheet as JSON shapes, for the page to draw with its live figures."""

from edge_mlu.config.networks import NetworkConfig
from edge_mlu.publish.http.page.published import Json
from edge_mlu.reports.flowsheet.fitting import fitted
from edge_mlu.reports.flowsheet.shapes import Link

_ROOM = (1700.0, 1100.0)  # pixels; the page shrinks it a little
_FIGURE = "0,000,000 kg/h"  # keeps room under each name for its flow


def flowsheet_view(network: NetworkConfig, suspects: set[str], leaks: set[str]) -> Json:
    """Of a network that is too large, the part about the suspects and leaks."""
    links = [
        Link(s.name, s.source, s.target, _FIGURE, "suspect" * (s.name in suspects))
        for s in network.streams
    ]
    sheet = fitted(links, *_ROOM, sorted(leaks))
    routes = []
    for route in sheet.routes:
        has_figure = route.link.note == _FIGURE
        lines = tuple(line for line in route.label.lines if line != _FIGURE)
        routes.append(
            {
                "streams": [links[at].name for at in route.members],
                "path": route.svg_path,
                "label": route.label._replace(lines=lines)._asdict(),
                "has_figure": has_figure,
            }
        )
    nodes = [{"name": name, **box._asdict()} for name, box in sheet.nodes.items()]
    return {"width": sheet.width, "height": sheet.height, "nodes": nodes, "routes": routes}
