"""The service's connection to the store. Every method blocks, and all run on one thread."""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import structlog

from edge_mlu.store import files, schema
from edge_mlu.store.rows import (
    ALARM_KINDS,
    RECORD_COLUMNS,
    SCAN,
    Batch,
    Entry,
    Request,
    Saved,
)

log = structlog.get_logger()

TREND_SECONDS_KEPT = 48 * 3600
_LARGEST_IDLE_LOG = 8 * 2**20


class Writer:
    """A method that fails raises one of `files.STORE_ERRORS`; the next call opens afresh."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / files.STORE_NAME
        # Kept outside SQLite, so that it shows when the store has been lost or wound back.
        self._mark = folder / "last-commit"
        self._connection: sqlite3.Connection | None = None
        self._identity: tuple[int, ...] = ()
        self._first = Batch()  # written as soon as a store is open

    def load(self) -> Saved:
        """Creates, upgrades or replaces the store as needed."""
        try:
            connection = self._connection or self._open()
            states = files.read_states(connection)
            is_behind = states.get(SCAN, {}).get("number", 0) < (mark := self._read_mark())
            return Saved(states, _requests(connection), mark, is_behind)
        except files.STORE_ERRORS as error:
            self._give_up(error)
            raise

    def commit(self, batch: Batch) -> list[Request]:
        """Returns once the batch would survive a power cut, with the requests still waiting."""
        try:
            connection = self._connection or self._open()
            connection.execute("BEGIN IMMEDIATE")
            _write(connection, batch)
            requests = _requests(connection)
            connection.execute("COMMIT")
            if self._files_identity() != self._identity:
                raise OSError("its file was replaced")
        except files.STORE_ERRORS as error:
            self._give_up(error)
            raise
        with suppress(OSError):
            self._write_mark(batch.number)
        return requests

    def has_room(self) -> bool:
        """Closing frees the log's space, so even on a full disk a few commits get through."""
        with suppress(OSError):
            return shutil.disk_usage(self._path.parent).free >= _LARGEST_IDLE_LOG
        return False

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()

    def _open(self) -> sqlite3.Connection:
        path, latest = self._path, len(schema.MIGRATIONS)
        version = latest
        # Reading every page again at each retry would wear on a disk that is already in trouble.
        is_known = path.exists() and self._identity[:1] == (path.stat().st_ino,)
        if not is_known and (path.exists() or files.log_of(path).exists()):
            try:
                version = files.inspect(path)
            except files.STORE_ERRORS as error:
                if not files.is_damage(error):
                    raise
                salvaged = files.salvage_states(path)
                self._set_aside(error)
                salvaged.get(SCAN, {})["number"] = 0  # nothing proves that they are the latest
                self._first.states = salvaged
        if not path.exists():
            files.write_whole(path)
        if version < latest:
            files.write_whole(path.with_name(f"store-v{version}.db"), source=path)
        connection = self._connection = files.connect(path, "rw")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_LARGEST_IDLE_LOG}")
        if version < latest:
            try:
                schema.migrate(connection)
            except sqlite3.Error as error:  # it was found sound, and must not be set aside
                raise OSError(f"its upgrade failed: {error}") from None
            self._note("upgraded", f"The store went from version {version} to {latest}.")
        connection.execute("BEGIN IMMEDIATE")
        _write(connection, self._first)
        connection.execute("COMMIT")
        self._first = Batch()
        self._identity = self._files_identity()
        return connection

    def _files_identity(self) -> tuple[int, ...]:
        """SQLite would go on writing to a file that has been deleted."""
        return tuple(file.stat().st_ino for file in (self._path, files.log_of(self._path)))

    def _give_up(self, error: Exception) -> None:
        try:
            # Before closing, which would fold the log into a file that is still in its place.
            if self._connection is not None and files.is_damage(error):
                self._set_aside(error)
        finally:
            self.close()

    def _set_aside(self, error: Exception) -> None:
        self._write_mark(max(self._read_mark(), 1))
        folder = files.set_aside(self._path)
        self._note("set_aside", f"The store was damaged ({error}). It is kept in {folder.name}.")

    def _note(self, name: str, message: str) -> None:
        log.warning(f"store_{name}", message=message)
        self._first.entries.append(Entry(time.time(), "", "store", name, message))

    def _read_mark(self) -> int:
        try:
            return int(self._mark.read_bytes())
        except (FileNotFoundError, ValueError):
            return 0

    def _write_mark(self, number: int) -> None:
        # Not synced: after a power cut it may be behind the store, which is harmless.
        descriptor = os.open(self._mark, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            os.write(descriptor, b"%020d\n" % number)
        finally:
            os.close(descriptor)


def append_entries(connection: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """Alarms have a table of their own, so that a chattering one cannot push out the events."""
    tables: dict[str, list[Entry]] = {}
    for entry in entries:
        # A path or an argument that is not text holds surrogates, which SQLite refuses.
        row = entry._replace(message=entry.message.encode(errors="replace").decode())
        tables.setdefault("alarms" if entry.kind in ALARM_KINDS else "events", []).append(row)
    for table, rows in tables.items():
        connection.executemany(f"INSERT INTO {table} VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", rows)
        connection.execute(
            f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - ?",
            [schema.LOG_ENTRIES_KEPT],
        )


def _write(connection: sqlite3.Connection, batch: Batch) -> None:
    connection.executemany(
        "INSERT INTO state VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET data = excluded.data",
        [(name, files.encode(state)) for name, state in batch.states.items()],
    )
    if batch.records:
        columns, places = ", ".join(RECORD_COLUMNS), ", ".join("?" * len(RECORD_COLUMNS))
        connection.executemany(
            f"INSERT OR IGNORE INTO records ({columns}) VALUES ({places})",
            [list(record.cells().values()) for record in batch.records],
        )
        # By count and not by age, so that a wrong clock cannot erase the history.
        connection.executemany(
            "DELETE FROM records WHERE meter = ? AND period = ? AND number <= ?",
            [(r.meter, r.period, r.number - batch.records_kept[r.period]) for r in batch.records],
        )
    if batch.trend:
        rows = [(meter, *point) for meter, point in batch.trend]
        connection.executemany("INSERT OR REPLACE INTO trend VALUES (?, ?, ?, ?, ?, ?)", rows)
        now = batch.trend[-1][1].time
        connection.execute("DELETE FROM trend WHERE time <= ?", [now - TREND_SECONDS_KEPT])
        connection.execute("DELETE FROM trend WHERE time > ?", [now])
    append_entries(connection, batch.entries)
    for number in batch.served:
        connection.execute("DELETE FROM requests WHERE id = ?", [number])


def _requests(connection: sqlite3.Connection) -> list[Request]:
    return [Request(*row) for row in connection.execute("SELECT * FROM requests ORDER BY id")]
