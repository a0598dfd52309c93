"""Tables of what a stream table cannot say: correlated meters, and weighted balances."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError, suggest
from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.metrology.units.conversion import conversion
from edge_mlu.network.model import Measurements, Network
from edge_mlu.network.whitening import whitener
from edge_mlu.studies.networks.spreads import bounded
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import read_table
from edge_mlu.tables.table_row import TableRow


class StreamFinder:
    def __init__(self, network: Network) -> None:
        self._names = network.names
        self._indexes = {fold(name): index for index, name in enumerate(self._names)}

    def find(self, name: str, place: str) -> int:
        if (index := self._indexes.get(fold(name))) is None:
            mend = suggest(name, map(printable, self._names))
            raise InputError(place, f"There is no stream {quoted(name)}.", mend)
        return index

    def in_cell(self, row: TableRow, column: str) -> int:
        return self.find(row.text(column), row.place(column))


def with_correlations(read: StreamTable, path: Path, options: TableOptions) -> StreamTable:
    columns = ["stream", "with", "correlation"]
    table = read_table(
        path, texts=columns[:2], numbers=columns[2:], required=columns, options=options
    )
    streams = StreamFinder(read.network)
    correlations: dict[tuple[int, int], float] = {}
    for row in table.rows:
        first, second = sorted(streams.in_cell(row, column) for column in columns[:2])
        if first == second or (first, second) in correlations:
            problem = "This is one stream twice, or a pair that is already listed."
            raise InputError(row.place(), problem, "List each pair of streams once.")
        correlation = row.number("correlation")
        if correlation is None or not -1 < correlation < 1:
            problem = f"{quoted(row.text('correlation'))} is no correlation."
            raise InputError(row.place("correlation"), problem, "Give one between -1 and 1.")
        correlations[first, second] = correlation
    ones = np.ones(len(read.network.streams))
    try:
        whitener(Measurements(ones, ones, correlations).covariance())
    except NoSolutionError:
        problem = "No errors can have all of these correlations at once."
        mend = "Meters that share an error with one meter share it with each other: list each pair."
        raise InputError(table.place, problem, mend) from None
    measurements = replace(read.measurements, correlations=correlations)
    return replace(read, measurements=measurements, notes=[*read.notes, *table.notes])


def with_balances(read: StreamTable, path: Path, options: TableOptions) -> StreamTable:
    columns = ["balance", "stream", "weight"]
    table = read_table(
        path, texts=columns[:2], numbers=columns[2:], required=columns, options=options
    )
    streams = StreamFinder(read.network)
    nodes = {fold(node) for node in read.network.balances}
    spellings: dict[str, str] = {}
    balances: dict[str, dict[int, float]] = {}
    last_rows: dict[str, TableRow] = {}
    for row in table.rows:
        name = spellings.setdefault(fold(row.text("balance")), row.text("balance"))
        if not name or fold(name) in nodes:
            problem = "The balance has no name, or that of a node."
            raise InputError(row.place("balance"), problem, "Give it one of its own.")
        weights, last_rows[name] = balances.setdefault(name, {}), row
        if (stream := streams.in_cell(row, "stream")) in weights:
            problem = f"The stream is already in balance {quoted(name)}."
            raise InputError(row.place("stream"), problem, "Add its weights up in one row.")
        if not (weight := bounded(row, "weight")):
            mend = "Give one: positive for a stream in, negative for a stream out."
            raise InputError(row.place("weight"), "The stream has no weight.", mend)
        weights[stream] = weight
    for name, weights in balances.items():
        if not min(weights.values()) < 0 < max(weights.values()):
            problem = f"Balance {quoted(name)} sums to zero, but its weights have one sign."
            raise InputError(last_rows[name].place(), problem, "Make those of one side negative.")
        balances[name] = _in_units_of_results(read, weights, last_rows[name])
    network = replace(read.network, balances={**read.network.balances, **balances})
    return replace(read, network=network, notes=[*read.notes, *table.notes])


def _in_units_of_results(
    read: StreamTable, weights: dict[int, float], row: TableRow
) -> dict[int, float]:
    """A weight is for a flow in the unit that its stream is written in."""
    written, is_plain_sum = read.units.written, {abs(w) for w in weights.values()} == {1}
    firsts: list[str] = []  # a unit of each kind
    scaled = {}
    for at, weight in weights.items():
        first, scale = next(_alike(written[at], firsts), (written[at], 1.0))
        firsts += [] if first in firsts else [first]
        if scale != 1 and not is_plain_sum:
            problem = (
                f"Balance {quoted(row.text('balance'))} has flows in {quoted(first)} and in "
                f"{quoted(written[at])}, which its weights may or may not allow for."
            )
            raise InputError(row.place(), problem, "Give those streams one unit.")
        scaled[at] = weight * scale / float(read.units.scales[at])
    return scaled


def _alike(unit: str, others: list[str]) -> Iterator[tuple[str, float]]:
    for other in others:
        with suppress(ValueError):
            yield other, conversion(unit, other).scale
