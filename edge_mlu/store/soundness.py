"""Tells whether a file is a sound store, and saves what can be saved of one that is not."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from edge_mlu.errors import InputError
from edge_mlu.store import files, schema
from edge_mlu.store.files import DamageError
from edge_mlu.store.rows import METER_PREFIX, NUMBERS, SCAN, Period, meter_states
from edge_mlu.store.states import read_states, salvage_states, write_states
from edge_mlu.store.tables import Damage, Row, Tables, insert, is_text

_WRITE_FORMAT_AT = 18  # in SQLite's header


def checked_version(connection: sqlite3.Connection, path: Path) -> int:
    """Raises DamageError for any other file, and InputError for a later release's store."""
    if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise DamageError("it is not an edge-mlu store")
    version, latest = schema.version_of(connection), len(schema.MIGRATIONS)
    if 1 <= version <= latest:
        return version
    # The header has no checksum, but the last scan names the version too. The next release may
    # have upgraded the store and been stopped before its first scan.
    written = salvage_states(connection).states.get(SCAN, {}).get("version", 1)
    if version < 1 or (version > latest + 1 and (version ^ written).bit_count() == 1):
        raise DamageError("its header is spoiled")
    raise InputError(
        str(path),
        f"This store has version {version}, and this release reads up to {latest}.",
        "Install the later release again, or restore a backup from before the upgrade.",
    )


def check_pages(connection: sqlite3.Connection) -> None:
    """Raises DamageError."""
    if connection.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
        raise DamageError("its pages are inconsistent")


def inspect(path: Path) -> tuple[int, dict[str, Any]]:
    """Reads every page and changes none. Returns the version and the states."""
    if not path.exists() or not path.stat().st_size:
        raise DamageError("it is missing or empty")
    with path.open("rb") as file:  # SQLite would take this for a disk that is read-only
        if file.read(_WRITE_FORMAT_AT + 1)[-1] not in (1, 2):
            raise DamageError("its header is spoiled")
    # Only a writer can roll back a change that was cut short outside the write-ahead log.
    mode = "rw" if files.journal_of(path).exists() else "ro"
    with closing(files.connect(path, mode)) as connection:
        version = checked_version(connection, path)
        check_pages(connection)
        return version, read_states(connection)


def rescue(damaged: sqlite3.Connection, new: sqlite3.Connection, seconds: float = math.inf) -> bool:
    """Copies into an empty store what is sound. Its totals will be held back.

    Rows are copied for about `seconds`, the most precious first. Returns whether that was enough.
    """
    states, deadline = salvage_states(damaged).states, time.monotonic() + seconds
    meters, is_done = meter_states(states), True
    new.execute("BEGIN")
    for table, rows in _series_of_rows(Tables(damaged), meters):
        if not (is_done := time.monotonic() < deadline):
            break
        insert(new, table, (row for row in rows if not isinstance(row, Damage)))
    for name, period, last in new.execute(
        "SELECT meter, period, max(number) FROM records GROUP BY 1, 2"
    ):
        states.setdefault(NUMBERS, {}).setdefault("meters", {}).setdefault(name, {})[period] = last
    # Nothing proves that the totals are the latest.
    last_scan = {"stopped": False, **states.get(SCAN, {}), "number": 0, "totals_lost": True}
    last_scan["removed"] = [name for name in last_scan.get("removed", ()) if name in meters]
    write_states(
        new, states | {METER_PREFIX + n: one for n, one in meters.items()} | {SCAN: last_scan}
    )
    new.execute("COMMIT")
    return is_done


def _series_of_rows(
    tables: Tables, meters: dict[str, dict[str, Any]]
) -> Iterator[tuple[str, Iterator[Row | Damage]]]:
    def records(period: Period) -> Iterator[tuple[str, Iterator[Row | Damage]]]:
        for name in sorted(names | meters.keys()):
            still_open = meters.get(name, {}).get("periods", {}).get(period)
            last = still_open["number"] - 1 if still_open else None
            yield "records", tables.records(name, period, last)

    names = {name for name, _ in tables.series() if isinstance(name, str) and is_text(name)}
    yield from records("daily")
    yield "incidents", tables.entries("incidents")
    yield "events", tables.entries("events")
    yield from records("hourly")
    yield "alarms", tables.entries("alarms")
    yield "trend", tables.trend()
