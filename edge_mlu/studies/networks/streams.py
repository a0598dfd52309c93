"""The stream table: a row for each stream, with its ends, flow and uncertainty."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError, suggest
from edge_mlu.network.model import (
    MOST_STREAMS,
    Measurements,
    Network,
    Stream,
    find_dead_end,
    without_phase,
)
from edge_mlu.studies.networks.flow_units import FlowUnits, bring_together
from edge_mlu.studies.networks.spreads import check_size, spread_of
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import Table, misspelt_columns, read_table
from edge_mlu.tables.table_row import TableRow

_LARGEST_TRANSFER = 10.0
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0", "", "-"}
STOCK = ".stock"  # after a node's name


@dataclass(frozen=True, slots=True)
class StreamTable:
    network: Network
    measurements: Measurements
    table: Table  # its rows are in the order of the streams
    units: FlowUnits
    notes: list[str]  # warnings for the user
    fixed: frozenset[int] = frozenset()  # the streams that `allocate` keeps as read
    stock_rows: dict[str, TableRow] = field(default_factory=dict)  # by node; these are no streams
    stocks: frozenset[int] = frozenset()  # the streams that stand for a daily file's stocks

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
    has_stocks: bool = False,
) -> StreamTable:
    """`numbers` and `texts` are further columns, for the caller to take from the rows.

    `optional` may hold "from", "to", "flow" and "uncertainty", which are otherwise needed, and
    "phase" if a phase can arise at a node that none of it enters. If it `has_stocks`, a row named
    like "tank.stock" is set apart.
    """
    texts = ["stream", "from", "to", "phase", "fixed", *texts]
    numbers = ["flow", "uncertainty", "sigma", "transfer", *numbers]
    table = read_table(
        path,
        texts=texts,
        numbers=numbers,
        readings=["flow"],
        required=[name for name in ("stream", "from", "to", "flow") if name not in optional],
        options=options,
    )
    stocks = [row for row in table.rows if has_stocks and _is_stock(row)]
    table = replace(table, rows=[row for row in table.rows if not (stocks and _is_stock(row))])
    streams = _streams(table)
    stock_rows = _by_node(stocks, streams)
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
    ends = streams + [Stream("", *e) for n in stock_rows for e in (("", n), (n, ""))]
    if "phase" in optional and "phase" in table.units:
        ends = [Stream(*map(without_phase, stream)) for stream in streams]
    _check_ends(table.rows, ends, np.flatnonzero(measurements.flows < 0).tolist())
    network = Network.of(streams, transfers=_transfers(table, streams))
    fixed = frozenset(at for at, row in enumerate(table.rows) if _is_fixed(row))
    return StreamTable(network, measurements, table, units, notes, fixed, stock_rows)


def _is_fixed(row: TableRow) -> bool:
    if (word := fold(row.text("fixed"))) not in _YES | _NO:
        problem = f"{quoted(row.text('fixed'))} is neither yes nor no."
        raise InputError(row.place("fixed"), problem, "Write yes to keep the stream as read.")
    return word in _YES


def _is_stock(row: TableRow) -> bool:
    name, ends = fold(row.text("stream")), {fold(row.text(end)) for end in ("from", "to")}
    return name.endswith(STOCK) and ends <= {"", "-", name.removesuffix(STOCK)}


def _by_node(stocks: Sequence[TableRow], streams: Sequence[Stream]) -> dict[str, TableRow]:
    nodes = {fold(end): end for stream in streams for end in stream[1:] if end}
    rows: dict[str, TableRow] = {}
    for row in stocks:
        name = ".".join(filter(None, [row.text("stream")[: -len(STOCK)], row.text("phase")]))
        if (node := nodes.get(fold(name))) is None:
            mend = suggest(name, map(printable, nodes.values()))
            raise InputError(row.place("stream"), f"There is no node {quoted(name)}.", mend)
        if rows.setdefault(node, row) is not row:
            problem = f"The stock of {quoted(node)} is already in row {rows[node].row}."
            raise InputError(row.place("stream"), problem, "Remove one of them.")
        if _flow(row)[0] is not None or row.text("transfer") or row.text("delay"):
            problem = "A stock has no flow, transfer or delay of its own."
            raise InputError(row.place(), problem, "Leave those cells empty.")
        if row.text("fixed") and not _is_fixed(row):
            problem = "A stock is always allocated as read."
            raise InputError(row.place("fixed"), problem, "Write yes, or leave the cell empty.")
    return rows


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
    check_size(row, "flow", number or 0.0)
    return number, unit


def _measurements(
    table: Table, units: FlowUnits, notes: list[str], may_lack_spread: bool
) -> Measurements:
    flows, sigmas = np.full((2, len(table.rows)), math.nan)
    proportional = np.zeros(len(flows))
    for index, row in enumerate(table.rows):
        reading = _flow(row)[0]
        spread = spread_of(row, "flow", units.written[index] if reading is not None else None)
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
        if spread and sigmas[index]:
            proportional[index] = spread.relative * abs(reading) / sigmas[index]
        if not sigmas[index]:
            notes.append(
                f"{row.place('flow')}: A percentage of no flow is nothing, so the stream is held "
                "at 0. If it may be flowing, give an absolute uncertainty."
            )
    return Measurements(flows * units.scales, sigmas * units.scales, proportional=proportional)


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
