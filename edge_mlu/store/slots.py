"""Refuses an edit after which a register would hold another number than SCADA takes it for."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from edge_mlu.config.load import StationConfig, build_station
from edge_mlu.config.publish import LAYOUT_KEYS
from edge_mlu.config.settings import ResultUnits
from edge_mlu.config.tables import BadKeyError
from edge_mlu.errors import InputError
from edge_mlu.store.rows import Setup

_MOST_LISTED = 20


def slots_of(config: StationConfig) -> dict[str, int]:
    slots = {f"meters.{name}": meter.slot for name, meter in config.meters.items()}
    for name, network in config.networks.items():
        slots[f"networks.{name}"] = network.slot
        slots |= {f"networks.{name}.streams.{one.name}": one.slot for one in network.streams}
    return slots


class _Holder(NamedTuple):
    name: str
    table: tuple[str, ...]  # the one whose `slot` places it
    slot: int
    is_node: bool = False


def holders_of(config: StationConfig) -> dict[str, _Holder]:
    """By the block of registers that the Modbus server shows each in."""
    if config.publish.modbus is None:
        return {}
    holders = {
        f"meter {meter.slot}": _Holder(name, ("meters", name), meter.slot)
        for name, meter in config.meters.items()
    }
    for name, network in config.networks.items():
        holders[f"network {network.slot}"] = _Holder(name, ("networks", name), network.slot)
        node_at = {slot: node for node, slot in network.node_slots.items()}
        for stream in network.streams:
            slot, table = stream.slot, ("networks", name, "streams", stream.name)
            holders[f"stream {slot} of {name}"] = _Holder(stream.name, table, slot)
            if slot in node_at:
                holders[f"node {slot} of {name}"] = _Holder(node_at[slot], table, slot, True)
    return holders


def past_holders(setup: Setup) -> dict[str, str]:
    if "holders" in setup:
        return dict(setup["holders"])
    try:
        return {block: one.name for block, one in holders_of(build_station(setup["file"])).items()}
    except BadKeyError:
        return {}


def _written(file: Any, path: tuple[str, ...]) -> Any:
    for key in path:
        file = file.get(key) if isinstance(file, Mapping) else None
    return file


def refuse_changed_registers(running: Setup, config: StationConfig) -> None:
    """SCADA would go on reading the old registers, and take one meter's figures for another's."""
    before, after = running["slots"], slots_of(config)
    if moved := [key for key, slot in after.items() if before.get(key, slot) != slot]:
        first, *others = moved
        rest = "".join(f", `slot = {before[key]}` in {key}" for key in others[:_MOST_LISTED])
        raise InputError(
            f"{config.path}: {first}",
            f"This edit moves its Modbus registers from slot {before[first]} to {after[first]}.",
            f"Keep them in place with `slot = {before[first]}`{rest}"
            f"{', and so on' if others[_MOST_LISTED:] else ''}.",
        )
    _refuse_taken_blocks(running, config)
    _refuse_lapsed_keys(running, config)


def _refuse_taken_blocks(running: Setup, config: StationConfig) -> None:
    past = past_holders(running)
    for block, holder in holders_of(config).items():
        if past.get(block, holder.name) == holder.name:
            continue
        key = (*holder.table, "slot")
        # A node goes where its stream is, so a slot that the stream had anyway says nothing of it.
        was_stated = holder.is_node and _written(running["file"], key) is not None
        if _written(config.written, key) is None or was_stated:
            who = f'node "{holder.name}", which this stream leaves,' if holder.is_node else "it"
            stated = "give the stream a new name" if was_stated else f"add `slot = {holder.slot}`"
            raise InputError(
                f"{config.path}: {'.'.join(holder.table)}",
                f'This edit gives {who} the Modbus registers of "{past[block]}".',
                f"If SCADA is ready for that, {stated}. If not, "
                + ("add a new stream in a free slot." if holder.is_node else "give a free slot."),
            )


def _refuse_lapsed_keys(running: Setup, config: StationConfig) -> None:
    """A line that is deleted says nothing outright, yet its default may change every number."""
    publish = config.publish
    tables: list[tuple[tuple[str, ...], Any, Iterable[str]]] = []
    if publish.modbus is not None or publish.write_back:
        tables.append((("station", "units"), config.settings.units, ResultUnits.model_fields))
    if publish.modbus is not None:
        tables.append((("publish", "modbus"), publish.modbus, LAYOUT_KEYS))
    for path, table, keys in tables:
        for key in keys:
            old, new = _written(running["file"], (*path, key)), getattr(table, key)
            if old not in (None, new) and key not in table.model_fields_set:
                raise InputError(
                    f"{config.path}: {'.'.join((*path, key))}",
                    f"Without this key the registers change from {old!r} to {new!r}.",
                    f"Put it back, or write `{key} = {json.dumps(new)}` if that is meant.",
                )
