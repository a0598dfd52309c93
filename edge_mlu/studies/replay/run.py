"""Runs a recording through the station, a block of rows at a time.

Meters and networks that do not depend on each other are stepped apart, as groups. A group travels
to a worker with each block and comes back with its cells, so workers keep no state and need no
shared disk, and the output is the same however many there are.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, islice
from typing import TextIO

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.rows import RowErrors, RowsAre
from edge_mlu.reports.csv_text import TagCells, csv_line, iso_time
from edge_mlu.station.station import Station
from edge_mlu.studies.pool import OrderedMap
from edge_mlu.studies.replay.history import MeterHistory, NetworkHistory
from edge_mlu.studies.replay.spacing import spacing_notes
from edge_mlu.studies.replay.summary import ReplaySummary
from edge_mlu.tables.recording import Recording, Sample

_MOST_BLOCK_ROWS = 2000
_MOST_BLOCK_CELLS = 2_000_000

Cells = dict[str, list[str]]  # for each meter or network, its part of each line
Histories = dict[str, MeterHistory | NetworkHistory]


class Group:
    """Some meters and networks, and all that they have seen."""

    def __init__(
        self,
        config: StationConfig,
        interval: float | None,
        rows_are: RowsAre | None,
        with_trends: bool,
    ) -> None:
        self._station = Station(config, usual_interval=interval, rows_are=rows_are)
        self.inputs = [(entry.key, entry.column) for entry in config.read_inputs]
        self.histories: Histories = {}
        self._closed: list[Incident] = []
        self._parts: dict[str, tuple[slice, TagCells]] = {}
        start = 0
        for owner, its_tags in groupby(self._station.tags, key=lambda tag: tag.owner):
            tags = list(its_tags)
            self._parts[owner] = slice(start, start + len(tags)), TagCells(tags)
            kind = MeterHistory if owner in config.meters else NetworkHistory
            self.histories[owner] = kind(tags, interval, with_trends)
            start += len(tags)

    def incidents(self) -> list[Incident]:
        return self._closed + self._station.open_incidents()

    def row_errors(self) -> dict[str, RowErrors]:
        return {name: self._station.row_errors(name) for name in self._station.config.meters}

    def step(self, block: list[Sample]) -> Cells:
        keys = [key for key, _ in self.inputs]
        cells: Cells = {owner: [] for owner in self._parts}
        parts = [(cells[owner], part, each.format) for owner, (part, each) in self._parts.items()]
        times, scanned = [], []
        for time, numbers in block:
            if numbers is None:
                values = self._station.unknown_values()
            else:
                scan = self._station.scan(time, dict(zip(keys, numbers)))  # noqa: B905 - slower
                for event in scan.events:
                    self.histories[event.owner].add_event(event)
                self._closed += scan.incidents
                scanned.append(values := scan.values)
                times.append(time)
            for lines, part, format_cells in parts:
                lines.append(format_cells(values[part]))
        for owner, (part, _) in self._parts.items():
            rows = [row[part] for row in scanned] if len(parts) > 1 else scanned
            self.histories[owner].add_scans(times, rows)
        return cells


def _step(job: tuple[Group, list[Sample]]) -> tuple[Group, Cells]:
    group, block = job
    return group, group.step(block)


def independent_groups(config: StationConfig) -> list[StationConfig]:
    """The station, split wherever nothing needs another's result."""
    uses = {name: meter.members for name, meter in config.meters.items()}
    uses |= {name: network.meters for name, network in config.networks.items()}
    groups = {name: {name} for name in uses}
    for name, used in uses.items():
        joined = groups[name].union(*(groups[other] for other in used))
        groups.update(dict.fromkeys(joined, joined))
    light = replace(config, written={})  # or the whole file would travel with every group
    return [light.only(names) for names in dict.fromkeys(map(frozenset, groups.values()))]


def replay(
    config: StationConfig,
    recording: Recording,
    output: TextIO,
    ordered_map: OrderedMap = map,
    *,
    rows_are: RowsAre | None = None,
    with_trends: bool = False,
    on_progress: Callable[[float], None] = lambda share: None,
) -> ReplaySummary:
    """Writes a line for each row of `recording`."""
    groups = [
        Group(part, recording.usual_interval, rows_are, with_trends)
        for part in independent_groups(config)
    ]
    owners = [*config.meters, *config.networks]
    tags = [tag for history in _histories(owners, groups).values() for tag in history.tags]
    output.write(csv_line(["time", *(tag.name for tag in tags)]))
    columns = {column: index for index, column in enumerate(recording.columns)}
    blocks = _blocks(recording, len(tags))
    block, rows = next(blocks), 0
    while block:
        results = ordered_map(_step, [(group, _select(block, group, columns)) for group in groups])
        following = next(blocks)  # while the workers compute
        groups = []
        cells: Cells = {}
        for group, its_cells in results:
            groups.append(group)
            cells |= its_cells
        times = [iso_time(time) for time, _ in block]
        lines = zip(times, *(cells[name] for name in owners), strict=True)
        output.write("\n".join(map("".join, lines)) + "\n")
        rows += len(block)
        on_progress(recording.progress())
        block = following
    errors = {name: each for group in groups for name, each in group.row_errors().items()}
    in_order = {name: errors[name] for name in config.meters}
    notes = recording.notes() + spacing_notes(in_order, recording.usual_interval, rows_are)
    found = [incident for group in groups for incident in group.incidents()]
    found.sort(key=lambda incident: (incident.start, incident.meter))
    histories = _histories(owners, groups)
    return ReplaySummary(rows, recording.usual_interval, histories, notes, found, config.settings)


def _histories(owners: list[str], groups: list[Group]) -> Histories:
    found = {name: history for group in groups for name, history in group.histories.items()}
    return {name: found[name] for name in owners}


def _blocks(recording: Recording, tags: int) -> Iterator[list[Sample]]:
    """Ends in empty blocks."""
    samples = iter(recording)
    size = min(_MOST_BLOCK_ROWS, _MOST_BLOCK_CELLS // tags + 1)
    while True:
        yield list(islice(samples, size))


def _select(block: list[Sample], group: Group, columns: Mapping[str, int]) -> list[Sample]:
    indexes = [columns[column] for _, column in group.inputs]
    if indexes == list(range(len(columns))):
        return block
    return [(time, numbers and [numbers[index] for index in indexes]) for time, numbers in block]
