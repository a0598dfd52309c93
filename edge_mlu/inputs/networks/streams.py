"""The stream table: a row for each stream, with its ends, flow and uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError, suggest
from edge_mlu.inputs.tables.cells import fold, printable, quoted
from edge_mlu.inputs.tables.options import TableOptions
from edge_mlu.inputs.tables.table import Table, TableRow, read_table
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, Spread
from edge_mlu.network.model import MOST_STREAMS, Measurements, Network, Stream, find_dead_end

_LARGEST, _SMALLEST = 1e30, 1e-30  # their squares and products must stay in range


@dataclass(frozen=True, slots=True)
class StreamTable:
    network: Network
    measurements: Measurements
    table: Table  # its rows are in the order of the streams
    unit: str  # of flow, where the table says
    notes: list[str]  # warnings for the user


def read_streams(
    path: Path,
    options: TableOptions | None = None,
    *,
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
) -> StreamTable:
    """`numbers` and `texts` are further columns, for the caller to take from the rows."""
    table = read_table(
        path,
        texts=["stream", "from", "to", *texts],
        numbers=["flow", "uncertainty", "sigma", *numbers],
        required=["stream", "from", "to", "flow"],
        options=options,
    )
    network = Network.of(streams_of(table))
    notes = list(table.notes)
    measurements = measurements_of(table, notes)
    check_ends(table.rows, network.streams, np.flatnonzero(measurements.flows < 0).tolist())
    return StreamTable(network, measurements, table, printable(table.units["flow"]), notes)


def streams_of(table: Table) -> list[Stream]:
    """Names match whatever their case, and keep their first spelling."""
    if len(table.rows) > MOST_STREAMS:
        problem = f"The table has over {MOST_STREAMS:,} streams."
        raise InputError(table.rows[MOST_STREAMS].place(), problem, "Split the network.")
    first_rows: dict[str, int] = {}
    nodes: dict[str, str] = {}
    streams = []
    for row in table.rows:
        if not (name := row.text("stream")):
            raise InputError(row.place("stream"), "The stream has no name.", "Give it one.")
        if (first := first_rows.setdefault(fold(name), row.row)) != row.row:
            problem = f"Stream {quoted(name)} is already in row {first}."
            raise InputError(row.place("stream"), problem, "Rename or remove one of them.")
        streams.append(stream_of(row, nodes))
    return streams


def stream_of(row: TableRow, nodes: dict[str, str]) -> Stream:
    """`nodes` collects the first spelling of each."""
    ends = [row.text(end) if row.text(end) != "-" else "" for end in ("from", "to")]
    source, target = (nodes.setdefault(fold(end), end) for end in ends)
    if source and source == target:
        problem = f"The stream leaves and enters the same node, {quoted(source)}."
        raise InputError(row.place("to"), problem, "Correct one of its ends.")
    return Stream(row.text("stream"), source, target)


def measurements_of(table: Table, notes: list[str], flow: str = "flow") -> Measurements:
    """From the column named `flow`."""
    flows, sigmas = np.full((2, len(table.rows)), math.nan)
    for index, row in enumerate(table.rows):
        if (reading := bounded(row, flow)) is None:
            if any(character.isalpha() for character in row.text(flow)):
                said = quoted(row.text(flow))
                notes.append(f"{row.place(flow)}: The flow is {said}, so it counts as unmeasured.")
            continue
        flows[index], sigmas[index] = reading, spread_of(table, row, flow).at(reading)
        if not sigmas[index]:
            notes.append(
                f"{row.place(flow)}: A percentage of no flow is nothing, so the stream is held "
                "at 0. If it may be flowing, give an absolute uncertainty."
            )
    return Measurements(flows, sigmas)


def bounded(row: TableRow, column: str) -> float | None:
    number = row.number(column)
    _check_size(row, column, number or 0.0)
    return number


def _check_size(row: TableRow, column: str, number: float) -> None:
    if number and not _SMALLEST < abs(number) < _LARGEST:
        problem = f"{quoted(row.text(column))} is out of range."
        raise InputError(row.place(column), problem, "Correct it, or leave the cell empty.")


def spread_of(table: Table, row: TableRow, of: str = "flow") -> Spread:
    """One sigma, from the row's `uncertainty` or `sigma`, for the number in column `of`."""
    columns = [f"{of}_uncertainty"] if row.text(f"{of}_uncertainty") else ["uncertainty", "sigma"]
    cells = {column: row.number_or_percent(column) for column in columns}
    stated = [(column, n, percent) for column, (n, percent) in cells.items() if n is not None]
    if not stated:
        mend = 'Give one, like "2 %", in a column named uncertainty.'
        raise InputError(row.place(), "A measured value has no uncertainty.", mend)
    if len(stated) > 1:
        raise InputError(row.place(), "It has both an uncertainty and a sigma.", "Keep one.")
    column, number, is_percent = stated[0]
    if number <= 0:
        problem = f"{quoted(row.text(column))} is not above zero."
        raise InputError(row.place(column), problem, "No meter is exact: give a positive figure.")
    _check_size(row, column, number)
    sigma = number if column == "sigma" else number / COVERAGE_FACTOR
    unit, own_unit = table.units[column], table.units.get(of, "")
    if is_percent or unit.startswith("%"):
        return Spread(relative=sigma / 100)
    if unit and own_unit and fold(unit) != fold(own_unit) and not unit[0].isdigit():
        problem = f"The {column} is in {quoted(unit)} and the {of} in {quoted(own_unit)}."
        raise InputError(table.place, problem, "Use one unit for both, or a percentage.")
    return Spread(absolute=sigma)


def check_ends(
    rows: Sequence[TableRow], streams: Sequence[Stream], two_way: Sequence[int] = ()
) -> None:
    if (dead_end := find_dead_end(streams, two_way)) is None:
        return
    index, node, lacks = dead_end
    column = "to" if lacks == "out" else "from"
    others = {end for stream in streams for end in stream[1:]} - {"", node}
    close = suggest(node, sorted(map(printable, others)))
    raise InputError(
        rows[index].place(column),
        f"Node {quoted(node)} has no way {lacks}.",
        f'Add the missing stream, or leave "{column}" empty for the outside.'
        + (f" {close}" if close.startswith("Did") else ""),
    )
