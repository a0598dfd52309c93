"""The look of every plot, and its form inside a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

RECONCILED = "#1f5c99"
MEASURED = "#7b8591"  # also traditional figures, and anything that is only background
ABNORMAL = "#b4470b"
INK = "#1d2733"

_WIDTH_INCHES = 9.0
_STYLE: Any = {
    "text.parse_math": False,  # a "$" in a name stays a "$"
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser has letters that matplotlib's fonts lack
    "svg.hashsalt": "edge-mlu",
    "timezone": "UTC",
    "date.converter": "concise",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MEASURED,
    "axes.prop_cycle": cycler(color=[RECONCILED, MEASURED, ABNORMAL]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#e6e9ed",
    "xtick.color": "#5b6673",
    "ytick.color": "#5b6673",
    "lines.linewidth": 1.1,
    "legend.frameon": False,
}


@contextmanager
def styled_figure(height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield Figure((_WIDTH_INCHES, height), layout="constrained")


def data_uri(figure: Figure) -> str:
    """As an image rather than inline SVG, nothing in a plot can act on the page."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    # XML has no way to write most control characters, and one in a name would blank the plot.
    text = svg.getvalue().translate(None, bytes(set(range(32)) - {9, 10, 13}))
    return "data:image/svg+xml;base64," + base64.b64encode(text).decode()
