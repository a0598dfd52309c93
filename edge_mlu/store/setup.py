"""What a station was set up as, and what may and did change from one set-up to the next."""

import json
from collections.abc import Iterator
from typing import Any

from edge_mlu import __version__
from edge_mlu.config.definition import definition_of
from edge_mlu.config.load import StationConfig, build_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.errors import InputError
from edge_mlu.store.rows import Entry

Setup = dict[str, Any]

_MOST_LISTED = 20


def setup_of(config: StationConfig) -> Setup:
    slots = {f"meters.{name}": meter.slot for name, meter in config.meters.items()}
    for name, network in config.networks.items():
        slots[f"networks.{name}"] = network.slot
        slots |= {f"networks.{name}.streams.{one.name}": one.slot for one in network.streams}
    file = json.loads(json.dumps(config.written, default=str))  # as it will be read back
    return {"release": __version__, "file": file, "slots": slots}


def refuse_moved_blocks(running: Setup, config: StationConfig) -> None:
    """SCADA would go on reading the old registers, and take one meter's figures for another's."""
    before, after = running["slots"], setup_of(config)["slots"]
    if moved := [key for key, slot in after.items() if before.get(key, slot) != slot]:
        first, *others = moved
        rest = "".join(f", `slot = {before[key]}` in {key}" for key in others[:_MOST_LISTED])
        raise InputError(
            f"{config.path}: {first}",
            f"This edit moves its Modbus registers from slot {before[first]} to {after[first]}.",
            f"Keep them in place with `slot = {before[first]}`{rest}"
            f"{', and so on' if others[_MOST_LISTED:] else ''}.",
        )


def redefined(running: Setup, config: StationConfig) -> set[str]:
    """The meters that `config` defines otherwise than `running` did, as far as can be told."""
    try:
        before = build_station(running["file"]).meters
    except BadKeyError:
        return set()
    return {
        name
        for name, meter in config.meters.items()
        if name in before and definition_of(before[name]) != definition_of(meter)
    }


def changes(old: Setup, new: Setup, time: float) -> Iterator[Entry]:
    """An entry for each key that differs. A table that comes or goes as a whole is one key."""
    if old["release"] != new["release"]:
        message = "Another release of edge-mlu is running."
        yield Entry(time, "", "configuration", "release", message, old["release"], new["release"])
    for path, before, after in _differences((), old["file"], new["file"]):
        owner = path[1] if len(path) > 1 and path[0] in ("meters", "networks") else ""
        verb = "added" if before is None else "removed" if after is None else "changed"
        key = ".".join(path)
        message = f"{key} was {verb}."
        yield Entry(time, owner, "configuration", key, message, _text(before), _text(after))


def _differences(
    path: tuple[str, ...], old: Any, new: Any
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if len(path) == 1:  # a section is never one key, so that each meter has its own entry
        old, new = old or {}, new or {}
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences((*path, key), old.get(key), new.get(key))
    elif old != new:
        yield path, old, new


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False)
