"""The service's connection to the store. Every method blocks, and all run on one thread."""

import secrets
import shutil
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from edge_mlu.store import chains, files, schema
from edge_mlu.store.mark import Mark
from edge_mlu.store.rows import SCAN, Batch, Entry, Request, Saved
from edge_mlu.store.soundness import inspect, rescue
from edge_mlu.store.states import read_states, write_states
from edge_mlu.store.tables import append_entries, insert
from edge_mlu.store.trend import TREND_SECONDS_KEPT

log = structlog.get_logger()

_LARGEST_IDLE_LOG = 8 * 2**20
_RESCUE_SECONDS = 20.0  # of copying rows out of a damaged store, while the first scan waits
_TRACES_OF_A_STORE = ("damaged-*", "store-v*.db", f"{files.STORE_NAME}-*")


class OtherStoreError(OSError):
    """One that this run did not start from has appeared, as when a volume is mounted late."""


class Writer:
    """A method that fails raises one of `files.STORE_ERRORS`; the next call opens afresh."""

    def __init__(self, folder: Path, *, expects_store: bool = False) -> None:
        """If it `expects_store`, one that is not there has been lost, and is no first start."""
        self._path = folder / files.STORE_NAME
        self._mark = Mark(folder)
        self._expects_store = expects_store
        self._connection: sqlite3.Connection | None = None
        self._identity: tuple[tuple[int, int], ...] = ()
        self._lineage = ""  # a random name, which a store keeps through rescues and backups
        self._lineages_held: set[str | None] = set()  # that its file may show
        self._to_rescue: Path | None = None
        self._notes: list[Entry] = []  # written as soon as a store is open
        self._has_committed = False

    def load(self) -> Saved:
        """Creates, upgrades or replaces the store as needed."""
        try:
            connection = self._connection or self._open()
            states = read_states(connection)
            last = states.get(SCAN, {"number": 0, "stopped": True})
            if (mark := self._mark.read()) is None:
                # Only the mark could show that a store which was in use has its last commits.
                is_trusted = last["stopped"] and not (self._expects_store and last["number"])
                mark = last["number"] + (not is_trusted)
                self._mark.write(mark, durably=True)
            self._lineage = last.get("lineage") or secrets.token_hex(8)
            self._lineages_held = {last.get("lineage"), self._lineage}
            return Saved(states, _requests(connection), mark, last["number"] < mark)
        except files.STORE_ERRORS as error:
            self._give_up(error)
            raise

    def commit(self, batch: Batch) -> list[Request]:
        """Returns once the batch would survive a power cut, with the requests still waiting."""
        if SCAN in batch.states:
            batch.states[SCAN] |= {"lineage": self._lineage, "version": len(schema.MIGRATIONS)}
        try:
            connection = self._connection or self._open()
            connection.execute("BEGIN IMMEDIATE")
            _write(connection, batch)
            requests = _requests(connection)
            connection.execute("COMMIT")
            if self._files_identity() != self._identity:
                raise OSError("its file was replaced")
            if not self._has_committed:  # the file must not say "stopped" if its log is lost
                connection.execute("PRAGMA wal_checkpoint(FULL)")
        except files.STORE_ERRORS as error:
            self._give_up(error)
            raise
        self._has_committed, self._lineages_held = True, {self._lineage}
        with suppress(OSError):
            self._mark.write(batch.number)
        return requests

    def has_room(self) -> bool:
        """Closing frees the log's space, so even on a full disk a few commits get through."""
        with suppress(OSError):
            return shutil.disk_usage(self._path.parent).free >= _LARGEST_IDLE_LOG
        return False

    def close(self) -> None:
        with suppress(*files.STORE_ERRORS):  # as while another program has it open
            if self._connection is not None and self._files_identity() == self._identity:
                self._connection.execute("PRAGMA busy_timeout = 0")
                files.leave_as_one_file(self._connection)
        self._disconnect()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()

    def _open(self) -> sqlite3.Connection:
        path, latest = self._path, len(schema.MIGRATIONS)
        version = latest
        # Reading every page again at each retry would wear on a disk that is already in trouble.
        is_known = path.exists() and self._identity[:1] == (_identity_of(path),)
        if not is_known and (path.exists() or files.log_of(path).exists()):
            try:
                version, states = inspect(path)
                self._refuse_another_store(states)
            except files.STORE_ERRORS as error:
                if not files.is_damage(error):
                    raise
                self._replace(error)
        if not path.exists():
            self._create()
        if version < latest:
            copy_path = path.with_name(f"store-v{version}.db")
            with files.writing_whole(copy_path) as copy, files.reading(path) as original:
                original.backup(copy)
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
        append_entries(connection, self._notes)
        connection.execute("COMMIT")
        self._notes = []
        self._identity = self._files_identity()
        return connection

    def _refuse_another_store(self, states: dict[str, Any]) -> None:
        """Writing this run's totals into it would destroy its own."""
        if self._lineage and states and states[SCAN].get("lineage") not in self._lineages_held:
            raise OtherStoreError("another store has taken its place")

    def _create(self) -> None:
        folder = self._path.parent
        if self._identity and folder.stat().st_dev != self._identity[0][0]:
            # Totals published from here would be ahead of those on the volume when it returns.
            raise OSError("its volume is no longer mounted")
        if self._expects_store or any(any(folder.glob(trace)) for trace in _TRACES_OF_A_STORE):
            self._mark.note_loss()
        with files.writing_whole(self._path) as new:
            self._fill(new, self._to_rescue)
        self._to_rescue = None

    def _replace(self, damage: Exception) -> None:
        """The damaged store stays until its successor is ready, so that a kill loses nothing."""
        files.check_room_to_set_aside(self._path)
        with files.writing_whole(self._path) as new:
            self._fill(new, self._path)
            self._set_aside(damage)

    def _fill(self, new: sqlite3.Connection, damaged: Path | None) -> None:
        schema.migrate(new)
        if damaged is None or not damaged.exists():
            return
        room = shutil.disk_usage(self._path.parent).free - _LARGEST_IDLE_LOG
        with files.reading(damaged) as source:
            is_done = rescue(source, new, _RESCUE_SECONDS * (room > damaged.stat().st_size))
        if not is_done:
            message = "For want of time or room, some sound rows are only in the damaged store."
            self._note("rows_left", message)

    def _files_identity(self) -> tuple[tuple[int, int], ...]:
        """SQLite would go on writing to a file that has been deleted."""
        return tuple(map(_identity_of, (self._path, files.log_of(self._path))))

    def _give_up(self, error: Exception) -> None:
        try:
            # Before closing, which would fold the log into a file that is still in its place.
            if self._connection is not None and files.is_damage(error):
                self._to_rescue = self._set_aside(error) / files.STORE_NAME
        finally:
            self._disconnect()

    def _set_aside(self, error: Exception) -> Path:
        self._mark.note_loss()
        folder = files.set_aside(self._path)
        self._note("set_aside", f"The store was damaged ({error}). It is kept in {folder.name}.")
        return folder

    def _note(self, name: str, message: str) -> None:
        log.warning(f"store_{name}", message=message)
        self._notes.append(Entry(time.time(), "", "store", name, message))


def _identity_of(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino


def _write(connection: sqlite3.Connection, batch: Batch) -> None:
    write_states(connection, batch.states)
    if batch.records:
        insert(connection, "records", (record.cells() for record in batch.records))
        # By count and not by age, so that a wrong clock cannot erase the history.
        for (meter, period), last in {(r.meter, r.period): r.number for r in batch.records}.items():
            series = chains.Series("records", "number", meter, period)
            chains.prune(connection, series, last - batch.records_kept[period] + 1)
    if batch.trend:
        rows = [(meter, *point) for meter, point in batch.trend]
        connection.executemany("INSERT OR REPLACE INTO trend VALUES (?, ?, ?, ?, ?, ?)", rows)
        now = batch.trend[-1][1].time
        connection.execute("DELETE FROM trend WHERE time <= ?", [now - TREND_SECONDS_KEPT])
        connection.execute("DELETE FROM trend WHERE time > ?", [now])
    append_entries(connection, batch.entries, batch.retention)
    for number in batch.served:
        connection.execute("DELETE FROM requests WHERE id = ?", [number])


def _requests(connection: sqlite3.Connection) -> list[Request]:
    query = "SELECT id, action, meter FROM requests ORDER BY id"
    return [Request(*row) for row in connection.execute(query)]
