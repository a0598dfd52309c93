"""Tells whether a file is a sound store, and saves what can be saved of one that is not."""

import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from edge_mlu.errors import InputError
from edge_mlu.store import files, schema
from edge_mlu.store.files import DamageError
from edge_mlu.store.rows import METER_PREFIX, NUMBERS, PERIODS, SCAN, meter_states
from edge_mlu.store.states import read_states, salvage_states, write_states
from edge_mlu.store.tables import LOGS, Damage, Row, Tables, insert, is_text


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
    # Only a writer can roll back a change that was cut short outside the write-ahead log.
    mode = "rw" if files.journal_of(path).exists() else "ro"
    with closing(files.connect(path, mode)) as connection:
        version = checked_version(connection, path)
        check_pages(connection)
        return version, read_states(connection)


def rescue(damaged: sqlite3.Connection, new: sqlite3.Connection, *, with_rows: bool = True) -> None:
    """Copies into an empty store all that is sound. Its totals will be held back."""
    states, tables = salvage_states(damaged).states, Tables(damaged)
    meters = meter_states(states)
    new.execute("BEGIN")
    if with_rows:
        names = {name for name, _ in tables.series() if isinstance(name, str) and is_text(name)}
        for name, period in itertools.product(sorted(names | meters.keys()), PERIODS):
            still_open = meters.get(name, {}).get("periods", {}).get(period)
            last = still_open["number"] - 1 if still_open else None
            insert(new, "records", _sound(tables.records(name, period, last)))
        for table in LOGS:
            insert(new, table, _sound(tables.entries(table)))
        insert(new, "trend", _sound(tables.trend()))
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


def _sound(rows: Iterable[Row | Damage]) -> Iterator[Row]:
    return (row for row in rows if not isinstance(row, Damage))
