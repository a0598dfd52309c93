"""The stream table: a row for each stream, with its ends, flow and uncertainty."""

import math
import re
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
from edge_mlu.studies.networks.flow_units import FlowUnits, bring_together
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import Table, misspelt_columns, read_table
from edge_mlu.tables.table_row import TableRow

_LARGEST_TRANSFER = 10.0
_LARGEST, _SMALLEST = 1e30, 1e-30  # their squares and products must stay in range
_CONFIDENCE = re.compile(r"(?:at |@ ?)?(\d[\d.,]*) ?(%|σ|sigma|sd)(?: c\w*)?|k ?= ?(\d[\d.,]*)")
_AT_95 = {("95", "%"), ("2", "σ"), ("1.96", "σ")}
_PERCENT = re.compile(
    r"(?:±|\+/?-|rel\w*\.?)? ?(?:%|percent|pct) ?(?:rel\w*\.?|(?:of )?(?:reading|value|flow|rdg))?"
)


@dataclass(frozen=True, slots=True)
class StreamTable:
    network: Network
    measurements: Measurements
    table: Table  # its rows are in the order of the streams
    units: FlowUnits
    notes: list[str]  # warnings for the user

    @property
    def unit(self) -> str:
        """Of the flows, where the table says and they all have one."""
        return self.units.common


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
    texts = ["stream", "from", "to", "phase", *texts]
    numbers = ["flow", "uncertainty", "sigma", "transfer", *numbers]
    table = read_table(
        path,
        texts=texts,
        numbers=numbers,
        readings=["flow"],
        required=[name for name in ("stream", "from", "to", "flow") if name not in optional],
        options=options,
    )
    streams = _streams(table)
    flows = [_flow(row) for row in table.rows]
    units = bring_together(
        streams,
        [unit for _, unit in flows],
        [number is not None for number, _ in flows],
        lambda at: table.rows[at].place(),
        preferred=table.units.get("flow", ""),
        as_one="phase" in optional,
    )
    notes = [*table.notes, *units.notes, *misspelt_columns(table, [*texts, *numbers, "unit"])]
    measurements = _measurements(table, units, notes, "uncertainty" in optional)
    ends = streams
    if "phase" in optional and "phase" in table.units:
        ends = [Stream(*map(without_phase, stream)) for stream in streams]
    _check_ends(table.rows, ends, np.flatnonzero(measurements.flows < 0).tolist())
    network = Network.of(streams, transfers=_transfers(table, streams))
    return StreamTable(network, measurements, table, units, notes)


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


def _flow(row: TableRow) -> tuple[float | None, str]:
    number, unit = row.measure("flow")
    if number is not None and row.text("flow").endswith("%"):
        problem = f"{quoted(row.text('flow'))} is a percentage."
        raise InputError(row.place("flow"), problem, "Write a plain number.")
    _check_size(row, "flow", number or 0.0)
    return number, unit


def _measurements(
    table: Table, units: FlowUnits, notes: list[str], may_lack_spread: bool
) -> Measurements:
    flows, sigmas = np.full((2, len(table.rows)), math.nan)
    proportional = np.zeros(len(flows), dtype=bool)
    for index, row in enumerate(table.rows):
        reading = _flow(row)[0]
        spread = spread_of(row, "flow", units.written[index] if reading is not None else None)
        proportional[index] = bool(spread and spread.relative)
        if row.bad_quality and reading is not None:
            notes.append(f"{row.place()}: It has {row.bad_quality}, so it counts as unmeasured.")
            continue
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
    return Measurements(flows * units.scales, sigmas * units.scales, proportional=proportional)


def bounded(row: TableRow, column: str, unit: str | None = None) -> float | None:
    """In `unit`, which is also that of a number with none; or else in the column's."""
    if unit is None:
        number = row.number(column)
    else:
        number, own = row.measure(column)
        number = None if number is None else row.in_unit(column, number, own, unit)
    _check_size(row, column, number or 0.0)
    return number


def _check_size(row: TableRow, column: str, number: float) -> None:
    if number and not _SMALLEST < abs(number) < _LARGEST:
        problem = f"{quoted(row.text(column))} is out of range."
        raise InputError(row.place(column), problem, "Correct it, or leave the cell empty.")


def spread_of(row: TableRow, of: str, unit: str | None) -> Spread | None:
    """One sigma, from the row's `uncertainty` or `sigma`, for the number in column `of`.

    An absolute one comes in `unit`, which is that number's; or with None, as it is written.
    """
    if (stated := _stated_spread(row, of)) is None:
        return None
    column, sigma, own = stated
    if own == "%":
        return Spread(relative=sigma / 100)
    if unit is None or (not unit and own == row.usual_units.get(column)):
        return Spread(absolute=sigma)
    return Spread(absolute=row.in_unit(column, sigma, own, unit))


def spread_unit(row: TableRow) -> str:
    """That which the flow's uncertainty states for itself."""
    return (_stated_spread(row, "flow") or ("", 0.0, ""))[2]


def _stated_spread(row: TableRow, of: str) -> tuple[str, float, str] | None:
    columns = [f"{of}_uncertainty"] if row.text(f"{of}_uncertainty") else ["uncertainty", "sigma"]
    cells = {column: row.measure(column) for column in columns}
    stated = [(column, n, unit) for column, (n, unit) in cells.items() if n is not None]
    if not stated:
        return None
    if len(stated) > 1:
        raise InputError(row.place(), "It has both an uncertainty and a sigma.", "Keep one.")
    column, number, unit = stated[0]
    if number <= 0:
        problem = f"{quoted(row.text(column))} is not above zero."
        raise InputError(row.place(column), problem, "No meter is exact: give a positive figure.")
    _check_size(row, column, number)
    _check_confidence(row, column)
    return (
        column,
        number if column == "sigma" else number / COVERAGE_FACTOR,
        size_unit(row, column, unit),
    )


def size_unit(row: TableRow, column: str, written: str) -> str:
    """The unit of an error's size, less any confidence; "%" for a share of the reading."""
    unit = _CONFIDENCE.sub("", written).strip(" ,;")
    if _PERCENT.fullmatch(unit.casefold()):
        return "%"
    if unit.startswith("%"):
        problem = f"{quoted(written)} is no share of the reading."
        raise InputError(row.place(column), problem, "Give it as one, or in the reading's unit.")
    return "" if fold(unit) in ("abs", "absolute", "±", "+/-") else unit


def _check_confidence(row: TableRow, column: str) -> None:
    if found := _CONFIDENCE.search(row.units.get(column, "")):
        level = (found[1] or found[3]).replace(",", "."), "%" if found[2] == "%" else "σ"
        if level not in ({("1", "σ"), ("68", "%")} if column == "sigma" else _AT_95):
            problem = f"Its heading says {quoted(found[0])}."
            mend = "An uncertainty is at 95 %, and a sigma is one standard deviation: rescale it."
            raise InputError(row.place(column), problem, mend)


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
