"""Two inputs on one register, node or column, where that cannot be meant.

Meters may share a pressure, a density or an analysis, and one word may hold several signals. A
reading of flow is one meter's own, and a place holds one number of one kind.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meter_rules import FLOW_DIMENSIONS, SIGNALS
from edge_mlu.config.sources import Source


class Clash(NamedTuple):
    owner: str  # the meter or network of the later input
    text: str


def clashes(config: StationConfig) -> Iterator[Clash]:
    owners = {e.key: name for name, meter in config.meters.items() for e in meter.inputs.values()}
    owners |= {e.key: name for name, net in config.networks.items() for e in net.inputs.values()}
    first: dict[Hashable, Input] = {}
    for entry in config.read_inputs:
        told = set()
        for place, words in _places(config, entry):
            other = first.setdefault(place, entry)
            # A network may read a flow that a meter reads too: it confirms nothing by that.
            is_relayed = (
                owners[entry.key] in config.networks and owners[other.key] != owners[entry.key]
            )
            is_column = words.startswith("column")
            if other is not entry and other.key not in told:
                why = _why_not(config, other, entry, is_column, is_relayed)
                if why:
                    told.add(other.key)
                    yield Clash(
                        owners[entry.key],
                        f"{entry.key} and {other.key} both read {words}, {why}. "
                        f"Check the {'column' if is_column else 'address'} of each.",
                    )


def _places(config: StationConfig, entry: Input) -> Iterator[tuple[Hashable, str]]:
    if source := entry.source:
        device = config.devices[source.device]
        for step, cell in enumerate(source.cells(device)):
            if source.address is None:
                element = source.location().partition(str(source.node))[2]  # of an array, or a bit
                yield (cell, element), f"node {source.node}{element} of {source.device}"
            else:
                kind = {"holding": "register", "input": "input register"}.get(source.table)
                words = f"{kind or source.table} {source.address + step} of {source.device}"
                yield (cell, source.table), words
    yield entry.column.casefold(), f'column "{entry.column}"'


def _why_not(
    config: StationConfig, one: Input, other: Input, is_column: bool, is_relayed: bool
) -> str:
    if one.name in SIGNALS and other.name in SIGNALS:
        return ""
    ours, theirs = one.source, other.source
    if (
        not is_column
        and ours
        and theirs
        and (ours.address, ours.size) != (theirs.address, theirs.size)
    ):
        return "where their numbers overlap"
    if one.dimension in FLOW_DIMENSIONS and one.dimension == other.dimension:
        if not is_relayed:
            return "though each should be a transmitter of its own"
    elif one.name != other.name:
        return "but it cannot hold both"
    if (one.scale, one.offset) != (other.scale, other.offset) and not (one.normal and other.normal):
        return f'in "{other.unit}" and in "{one.unit}"'
    if not is_column and ours and theirs and _coding(config, ours) != _coding(config, theirs):
        return "with another type, byte order or scaling"
    return ""


def _coding(config: StationConfig, source: Source) -> Hashable:
    order = source.byte_order or getattr(config.devices[source.device], "byte_order", None)
    return source.type, order, source.scale, source.offset, source.loop_range, source.loop_raw
