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
    rows, is_whole = _reachable_rows(connection)
    states, damage = _decode_all(list(rows.values()))
    # A state from version 1 does not hold its own name, but the table's index has that too.
    for name in _expected_beside(states) - states.keys():
        with passing_over_damage():
            for (number,) in connection.execute("SELECT rowid FROM state WHERE name = ?", [name]):
                if number in rows:
                    rows[number] = name, rows[number][1]
    states = _decode_all(list(rows.values())).states if damage else states
    return Found(states, damage or ["some saved states cannot be read"] * (not is_whole))


def _reachable_rows(connection: sqlite3.Connection) -> tuple[dict[int, tuple[Any, Any]], bool]:
    """By their numbers; and whether that is all of them."""
    query = "SELECT rowid, name, data FROM state"
    with passing_over_damage():
        return {number: (name, data) for number, name, data in connection.execute(query)}, True
    rows: dict[int, tuple[Any, Any]] = {}
    number = last_found = 0
    while (number := number + 1) - last_found < _MOST_ROWS_LOST:
        with passing_over_damage():
            for _, name, data in connection.execute(f"{query} WHERE rowid = ?", [number]):
                rows[number], last_found = (name, data), number
    return rows, False


def _expected_beside(states: Mapping[str, Any]) -> set[str]:
    last = states.get(SCAN, {})
    meters = [*last.get("meters", ()), *last.get("removed", ())]
    return {SCAN, *(METER_PREFIX + name for name in meters)} if states else set()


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
    missing = _expected_beside(states) - {*states, *(name for name, _ in rows)}
    damage += [f"the saved state {name!r} is missing" for name in sorted(missing)]
    return Found(states, damage)
