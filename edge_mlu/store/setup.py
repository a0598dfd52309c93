"""What a station was set up as, and what changed from one set-up to the next."""

import json
from collections.abc import Iterator
from typing import Any

from edge_mlu import __version__
from edge_mlu.config.definition import definition_of
from edge_mlu.config.load import StationConfig, build_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.store.rows import Entry, Setup
from edge_mlu.store.slots import holders_of, past_holders, slots_of


def setup_of(config: StationConfig, before: Setup | None = None) -> Setup:
    """It remembers who had each block of registers `before`, for as long as nobody else has it."""
    file = json.loads(json.dumps(config.written, default=str))  # as it will be read back
    holders = past_holders(before) if before else {}
    holders |= {block: holder.name for block, holder in holders_of(config).items()}
    return {"release": __version__, "file": file, "slots": slots_of(config), "holders": holders}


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
