"""A network's flowsheet for a report, with its flows and its suspects."""

from collections.abc import Collection, Iterable

import numpy as np

from edge_mlu.network.model import Array
from edge_mlu.reports.flowsheet.plot import plot_flowsheet
from edge_mlu.reports.flowsheet.shapes import Link
from edge_mlu.reports.frame import Report
from edge_mlu.reports.wording import figure
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.studies.networks.study import Study


def draw_study(
    report: Report, read: StreamTable, study: Study | None, flows: Iterable[float], kind: str
) -> None:
    suspects, leaks = (study.likeliest, [leak.node for leak in study.leaks]) if study else ([], [])
    caption = f"The flowsheet, with {kind} flows."
    draw_network(report, read, read.measurements.flows, flows, suspects, leaks, caption)


def draw_network(
    report: Report,
    read: StreamTable,
    measured: Array,
    flows: Iterable[float],
    suspects: Collection[int],
    leaks: Collection[str],
    caption: str,
) -> None:
    """Marks are words as well as colours, so that they survive a grey print."""
    links = []
    notes = map(figure, flows, read.units.shown)
    for at, (stream, note) in enumerate(zip(read.network.streams, notes, strict=True)):
        name, source, target = stream
        if at in read.stocks:
            name = "closing stock" if source else "opening stock"
        links.append(Link(name, source, target, note, "suspect" if at in suspects else ""))
    if unmeasured := set(np.flatnonzero(np.isnan(measured)).tolist()):
        caption += " A dashed stream has no reading."
    if any(link.mark for link in links):
        caption += " Heavy lines are the likeliest suspects."
    if leaks:
        caption += " A heavy box is a node where a leak would explain the readings."
    plot_flowsheet(report, links, caption, leaks, unmeasured)
