"""A node's stock, as two more streams: what it held at a period's start, and at its end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.network.model import Network, Stream
from edge_mlu.studies.networks.flow_units import FlowUnits
from edge_mlu.studies.networks.streams import STOCK, StreamTable
from edge_mlu.tables.cells import fold, quoted


class Stock(NamedTuple):
    node: str
    opening: int  # its stream from the outside
    closing: int  # and to the outside

    @property
    def column(self) -> str:
        return self.node + STOCK


def with_stocks(read: StreamTable, nodes: Sequence[str]) -> tuple[StreamTable, list[Stock]]:
    """The new streams come last, are fixed, and have no readings yet."""
    streams, rows = list(read.network.streams), list(read.table.rows)
    balances, written = dict(read.network.balances), list(read.units.written)
    taken = {fold(stream.name): row for stream, row in zip(streams, rows, strict=True)}
    stocks = []
    for node in nodes:
        stock = Stock(node, len(streams), len(streams) + 1)
        pair = Stream(f"{node}.opening_stock", "", node), Stream(f"{node}.closing_stock", node)
        for name, *_ in pair:
            if fold(name) in taken:
                problem = f"{quoted(name)} is what the results call the stock of {quoted(node)}."
                raise InputError(taken[fold(name)].place("stream"), problem, "Rename the stream.")
        row = read.stock_rows.get(node) or replace(rows[min(balances[node])], cells={}, units={})
        streams += pair
        rows += [row, row]
        written += [row.units.get("flow", "")] * 2
        balances[node] = {**balances[node], stock.opening: 1.0, stock.closing: -1.0}
        stocks.append(stock)
    added = range(len(read.network.streams), len(streams))
    shown = [*read.units.shown, *(written[at] for at in added)]
    scales = np.append(read.units.scales, np.ones(len(added)))
    return replace(
        read,
        network=Network(tuple(streams), balances, read.network.nodes),
        measurements=read.measurements.padded(len(added)),
        table=replace(read.table, rows=rows),
        units=FlowUnits(written, shown, scales, read.units.notes),
        fixed=read.fixed | set(added),
        stocks=frozenset(added),
    ), stocks
