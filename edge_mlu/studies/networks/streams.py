"""The stream table: a row for each stream, with its ends, flow and uncertainty."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError, suggest
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, Spread
from edge_mlu.network.model import (
    MOST_STREAMS,
    Measurements,
    Network,
    Stream,
    find_dead_end,
    without_phase,
)
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import Table, TableRow, read_table

_LARGEST_TRANSFER = 10.0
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
    optional: Collection[str] = (),
) -> StreamTable:
    """`numbers` and `texts` are further columns, for the caller to take from the rows.

    `optional` may hold "from", "to", "flow" and "uncertainty", which are otherwise needed, and
    "phase" if a phase can arise at a node that none of it enters.
    """
    table = read_table(
        path,
        texts=["stream", "from", "to", "phase", *texts],
        numbers=["flow", "uncertainty", "sigma", "transfer", *numbers],
        required=[name for name in ("stream", "from", "to", "flow") if name not in optional],
        options=options,
    )
    streams, notes = _streams(table), list(table.notes)
    measurements = _measurements(table, notes, "uncertainty" in optional)
    ends = streams
    if "phase" in optional and "phase" in table.units:
        ends = [Stream(*map(without_phase, stream)) for stream in streams]
    _check_ends(table.rows, ends, np.flatnonzero(measurements.flows < 0).tolist())
    network = Network.of(streams, transfers=_transfers(table, streams))
    return StreamTable(network, measurements, table, printable(table.units.get("flow", "")), notes)


def _streams(table: Table) -> list[Stream]:
    """Names match whatever their case, and keep their first spelling."""
    if len(table.rows) > MOST_STREAMS:
        problem = f"The table has over {MOST_STREAMS:,} streams."
        raise InputError(table.rows[MOST_STREAMS].place(), problem, "Split the network.")
    has_phases = any(row.text("phase") for row in table.rows)
    first_rows: dict[str, int] = {}
    spellings: dict[str, str] = {}
    streams = []
    for row in table.rows:
        if not (name := row.text("stream")):
            raise InputError(row.place("stream"), "The stream has no name.", "Give it one.")
        ends = [row.text(end) if row.text(end) != "-" else "" for end in ("from", "to")]
        source, target, phase = (
            spellings.setdefault(fold(text), text) for text in (*ends, row.text("phase"))
        )
        if source and source == target:
            problem = f"The stream leaves and enters the same node, {quoted(source)}."
            raise InputError(row.place("to"), problem, "Correct one of its ends.")
        if has_phases and (not phase or "." in phase):
            mend = "Give every row one, like gas, oil or water."
            raise InputError(row.place("phase"), f"{quoted(phase)} is no phase.", mend)
        stream = Stream(*(f"{x}.{phase}" if x and phase else x for x in (name, source, target)))
        if (first := first_rows.setdefault(fold(stream.name), row.row)) != row.row:
            problem = f"Stream {quoted(stream.name)} is already in row {first}."
            raise InputError(row.place("stream"), problem, "Rename or remove one of them.")
        streams.append(stream)
    return streams


def _transfers(table: Table, streams: Sequence[Stream]) -> dict[int, float]:
    transfers = {}
    for index, row in enumerate(table.rows):
        if (transfer := row.number("transfer")) is None:
            continue
        if not 0 < transfer <= _LARGEST_TRANSFER:
            problem = f"{quoted(row.text('transfer'))} is no transfer coefficient."
            mend = "Give the share that arrives, like 0.96."
            raise InputError(row.place("transfer"), problem, mend)
        if transfer != 1 and not streams[index].target:
            problem = "The stream enters no node, so its transfer coefficient would do nothing."
            raise InputError(row.place("transfer"), problem, "Put it on the streams that enter.")
        transfers[index] = transfer
    return transfers


def _measurements(table: Table, notes: list[str], may_lack_spread: bool) -> Measurements:
    flows, sigmas = np.full((2, len(table.rows)), math.nan)
    proportional = np.zeros(len(flows), dtype=bool)
    for index, row in enumerate(table.rows):
        reading, spread = bounded(row, "flow"), spread_of(table, row)
        proportional[index] = bool(spread and spread.relative)
        if reading is None:
            if any(character.isalpha() for character in row.text("flow")):
                said = quoted(row.text("flow"))
                notes.append(f"{row.place()}: The flow is {said}, so it counts as unmeasured.")
            continue
        if spread is None and not may_lack_spread:
            mend = 'Give one, like "2 %", in a column named uncertainty.'
            raise InputError(row.place(), "The flow has no uncertainty.", mend)
        flows[index], sigmas[index] = reading, spread.at(reading) if spread else math.nan
        if not sigmas[index]:
            notes.append(
                f"{row.place('flow')}: A percentage of no flow is nothing, so the stream is held "
                "at 0. If it may be flowing, give an absolute uncertainty."
            )
    return Measurements(flows, sigmas, proportional=proportional)


def bounded(row: TableRow, column: str) -> float | None:
    number = row.number(column)
    _check_size(row, column, number or 0.0)
    return number


def _check_size(row: TableRow, column: str, number: float) -> None:
    if number and not _SMALLEST < abs(number) < _LARGEST:
        problem = f"{quoted(row.text(column))} is out of range."
        raise InputError(row.place(column), problem, "Correct it, or leave the cell empty.")


def spread_of(table: Table, row: TableRow, of: str = "flow") -> Spread | None:
    """One sigma, from the row's `uncertainty` or `sigma`, for the number in column `of`."""
    columns = [f"{of}_uncertainty"] if row.text(f"{of}_uncertainty") else ["uncertainty", "sigma"]
    cells = {column: row.number_or_percent(column) for column in columns}
    stated = [(column, n, percent) for column, (n, percent) in cells.items() if n is not None]
    if not stated:
        return None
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


def _check_ends(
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
