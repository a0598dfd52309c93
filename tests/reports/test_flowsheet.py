from itertools import combinations, pairwise

import numpy as np
import pytest

from edge_mlu.reports.flowsheet.fitting import fitted
from edge_mlu.reports.flowsheet.layout import lay_out
from edge_mlu.reports.flowsheet.shapes import Link


def inside(box, x, y, margin=0.0):
    return abs(x - box.x) < box.width / 2 + margin and abs(y - box.y) < box.height / 2 + margin


def points(curve):
    t = np.linspace(0, 1, 9)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.vstack([weights @ curve[at : at + 4] for at in range(0, len(curve) - 1, 3)])


@pytest.mark.parametrize("seed", range(15))
def test_any_graph_is_drawn_whole_with_nothing_on_top_of_anything(seed):
    rng = np.random.default_rng(seed)
    ends = ["", *(f"node {n} " + "long " * rng.integers(12) for n in range(6))]
    pairs = [rng.choice(ends, 2, replace=False).tolist() for _ in range(rng.integers(1, 16))]
    links = [Link("W" * rng.integers(1, 60), *pair, "12.5 t") for pair in pairs]
    sheet = lay_out(links)
    assert [route.link for route in sheet.routes] == links
    boxes = [*sheet.nodes.values(), *(route.label for route in sheet.routes)]
    for a, b in combinations(boxes, 2):
        assert 2 * abs(a.x - b.x) >= a.width + b.width or 2 * abs(a.y - b.y) >= a.height + b.height
    for box in boxes:
        assert box.width / 2 <= box.x <= sheet.width - box.width / 2
        assert box.height / 2 <= box.y <= sheet.height - box.height / 2
    for route in sheet.routes:
        for node, end in zip(route.link[1:3], (route.curve[0], route.curve[-1]), strict=True):
            assert not node or inside(sheet.nodes[node], *end, 0.01)
        assert not any(inside(box, *at, -0.01) for at in points(route.curve) for box in boxes)


def test_only_the_recycle_runs_backward():
    ends = [("c", "a"), ("", "a"), ("a", "b"), ("a", "b"), ("b", "c"), ("c", "")]
    routes = lay_out([Link(str(n), *pair) for n, pair in enumerate(ends)]).routes
    assert [route.curve[0][0] > route.curve[-1][0] for route in routes] == [True, *[False] * 5]
    assert routes[0].svg_path.startswith("M")


@pytest.mark.parametrize("shape", ["field", "chain", "star", "pairs"])
def test_500_streams_fit_and_keep_their_suspect(shape):
    ends = {
        "field": [
            *(("", f"p{n % 50}") for n in range(449)),
            *((f"p{n}", "t") for n in range(50)),
            ("t", ""),
        ],
        "chain": list(pairwise(["", *map(str, range(499)), ""])),
        "star": [*[("", "t")] * 499, ("t", "")],
        "pairs": [pair for n in range(250) for pair in (("", str(n)), (str(n), ""))],
    }[shape]
    sheet = fitted(
        [Link(f"s{n}", *e, mark="suspect" * (n == 321)) for n, e in enumerate(ends)], 1200, 1400
    )
    assert (sheet.width <= 1200, sheet.height <= 1400) == (True, True)
    assert [route.members for route in sheet.routes if route.link.mark] == [(321,)]
