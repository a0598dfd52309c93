"""The `state` table: totals, filters and the set-up, each with a checksum that covers its name."""

import json
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from edge_mlu.store.files import DamageError, passing_over_damage
from edge_mlu.store.rows import METER_PREFIX, SCAN

_OWN_NAME = "state"
_MOST_ROWS_LOST = 2000  # in one run, which is more than a page holds: after so many, none is left


class Found(NamedTuple):
    states: dict[str, Any]
    damage: list[str]  # phrases


def write_states(connection: sqlite3.Connection, states: Mapping[str, Any]) -> None:
    connection.executemany(
        "INSERT INTO state VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET data = excluded.data",
        [(name, _encode({**state, _OWN_NAME: name})) for name, state in states.items()],
    )


def _encode(state: object) -> bytes:
    # zlib halves the writes, and its checksum shows damage to a number, which SQLite cannot.
    return zlib.compress(json.dumps(state, separators=(",", ":")).encode(), 1)


def read_states(connection: sqlite3.Connection) -> dict[str, Any]:
    """Raises DamageError unless all are there, and sound."""
    found = _decode_all(connection.execute("SELECT name, data FROM state").fetchall())
    if found.damage:
        raise DamageError(found.damage[0])
    return found.states


def salvage_states(connection: sqlite3.Connection) -> Found:
    """Those that can be reached and pass their checksum."""
    with passing_over_damage():
        return _decode_all(connection.execute("SELECT name, data FROM state").fetchall())
    rows: list[tuple[Any, Any]] = []
    number = last_found = 0
    while (number := number + 1) - last_found < _MOST_ROWS_LOST:
        with passing_over_damage():
            query = "SELECT name, data FROM state WHERE rowid = ?"
            if found := connection.execute(query, [number]).fetchall():
                rows, last_found = rows + found, number
    states, damage = _decode_all(rows)
    return Found(states, damage or ["some saved states cannot be read"])


def _decode_all(rows: list[tuple[Any, Any]]) -> Found:
    states: dict[str, Any] = {}
    damage = []
    for name, data in rows:
        state = None
        with suppress(zlib.error, ValueError, TypeError):
            state = json.loads(zlib.decompress(data))
        own_name = state.pop(_OWN_NAME, name) if isinstance(state, dict) else None
        if not isinstance(own_name, str):
            damage.append(f"the saved state {name!a:.60} fails its checksum")
            continue
        states[own_name] = state
        if own_name != name:
            damage.append(f"the saved state {own_name!r} has lost its name")
    last = states.get(SCAN, {})
    meters = [*last.get("meters", ()), *last.get("removed", ())]
    expected = [SCAN] * bool(states) + [METER_PREFIX + name for name in meters]
    present = {*states, *(name for name, _ in rows)}
    damage += [f"the saved state {name!r} is missing" for name in expected if name not in present]
    return Found(states, damage)
