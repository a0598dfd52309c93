"""Which flows and stocks a daily file has, and what it has that nothing would use."""

from pathlib import Path
from typing import NamedTuple

from edge_mlu.errors import InputError, suggest
from edge_mlu.reports.wording import listed
from edge_mlu.studies.networks.spreads import spread_of
from edge_mlu.studies.networks.streams import STOCK, StreamTable
from edge_mlu.tables.cells import fold, printable, quoted, split_unit
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import names_in_recording

FLOW = ".flow"  # after a stream's name


class Columns(NamedTuple):
    metered: list[int]  # streams
    stocked: list[str]  # nodes
    notes: list[str]


def find_columns(
    path: Path, read: StreamTable, options: RecordingOptions, may_lack_spread: bool
) -> Columns:
    """A stream is metered if it has an uncertainty or, where it `may_lack_spread`, a column."""
    names, nodes = read.network.names, list(read.network.nodes)
    metered = [at for at, row in enumerate(read.table.rows) if spread_of(row, "flow", None)]
    if not metered and not may_lack_spread:
        mend = "Give one to each stream that the daily file has."
        raise InputError(read.table.place, "No stream has an uncertainty.", mend)
    sought = [names[at] + FLOW for at in metered or range(len(names))]
    found = {
        fold(name): name
        for heading in names_in_recording(path, sought, options)
        if fold(name := split_unit(heading)[0]).endswith((FLOW, STOCK))
    }
    present = {at for at, name in enumerate(names) if found.pop(fold(name + FLOW), None)}
    stocked = [n for n in nodes if found.pop(fold(n + STOCK), None) or n in read.stock_rows]
    notes = []
    if may_lack_spread:
        metered = sorted({*metered, *present}) or list(range(len(names)))
    elif unused := sorted(present - set(metered)):
        notes.append(
            f"{listed(names[at] + FLOW for at in unused)} is not used, as the stream table gives "
            "no uncertainty for it. Give one, if it is a reading."
        )
    for name in found.values():
        if fold(name).endswith(STOCK):
            node = name[: -len(STOCK)]
            notes.append(
                f"{quoted(name)} is not used, as there is no node {quoted(node)}. "
                + suggest(node, map(printable, nodes))
            )
    if others := [name for name in found.values() if fold(name).endswith(FLOW)]:
        notes.append(f"{listed(others)} is not used, as the stream table has no such stream.")
    return Columns(metered, stocked, [f"{printable(str(path), 300)}: {note}" for note in notes])
