"""The store as a file: connecting to it, telling whether it is sound, and setting it aside."""

import itertools
import json
import os
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from edge_mlu.errors import InputError
from edge_mlu.store import schema

STORE_NAME = "store.db"
_BUSY_SECONDS = 5.0
_MOST_SET_ASIDE = 10  # a failing disk would spoil each new store in turn, and fill up


class DamageError(Exception):
    """The file is not a sound store. The text is a phrase."""


STORE_ERRORS = (sqlite3.Error, OSError, DamageError)


def is_damage(error: Exception) -> bool:
    """As opposed to trouble that may pass, such as a full disk."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    # For our fixed statements, a plain SQLITE_ERROR means a missing table or column.
    damaged = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return isinstance(error, DamageError) or code in damaged


def log_of(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the latest commits."""
    return path.with_name(f"{path.name}-wal")


def store_files(folder: Path) -> list[Path]:
    path = folder / STORE_NAME
    return [path, log_of(path), path.with_name(f"{path.name}-shm")]


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """`mode` is SQLite's: "ro", "rw" or "rwc". The caller begins its own transactions."""
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, timeout=_BUSY_SECONDS, isolation_level=None, uri=True)


def checked_version(connection: sqlite3.Connection, path: Path) -> int:
    """Raises DamageError for any other file, and InputError for a later release's store."""
    if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise DamageError("it is not an edge-mlu store")
    version, latest = schema.version_of(connection), len(schema.MIGRATIONS)
    if version > latest:
        raise InputError(
            str(path),
            f"This store has version {version}, and this release reads up to {latest}.",
            "Install the later release again, or restore a backup from before the upgrade.",
        )
    return version


def inspect(path: Path) -> int:
    """Reads every page and changes none. Returns the version."""
    if not path.exists() or not path.stat().st_size:
        raise DamageError("it is missing or empty")
    with closing(connect(path, "ro")) as connection:
        version = checked_version(connection, path)
        if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise DamageError("its pages are inconsistent")
        read_states(connection)
    return version


def encode(state: object) -> bytes:
    # zlib halves the writes, and its checksum shows damage to a number, which SQLite cannot.
    return zlib.compress(json.dumps(state, separators=(",", ":")).encode(), 1)


def _decode(data: bytes) -> Any:
    try:
        return json.loads(zlib.decompress(data))
    except (zlib.error, ValueError, TypeError):
        raise DamageError("a saved state fails its checksum") from None


def read_states(connection: sqlite3.Connection) -> dict[str, Any]:
    rows = connection.execute("SELECT name, data FROM state").fetchall()
    return {name: _decode(data) for name, data in rows}


def salvage_states(path: Path) -> dict[str, Any]:
    """Those states of a damaged store that can be reached and pass their checksum."""
    states = {}
    with suppress(*STORE_ERRORS), closing(connect(path, "ro")) as connection:
        for name, data in connection.execute("SELECT name, data FROM state"):
            with suppress(DamageError):
                states[name] = _decode(data)
    return states


def write_whole(path: Path, source: Path | None = None) -> None:
    """A new store, or a copy of `source`, that appears complete or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    try:
        with closing(connect(partial, "rwc")) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            if source is None:
                schema.migrate(connection)
            else:
                with closing(connect(source, "ro")) as original:
                    original.backup(connection)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(path.parent)


def set_aside(path: Path) -> Path:
    """Moves the store and its log into a new folder beside it, and returns that folder."""
    if len(list(path.parent.glob("damaged-*"))) >= _MOST_SET_ASIDE:
        raise OSError(f"it is damaged, and {_MOST_SET_ASIDE} others are already set aside")
    stamp = time.strftime("damaged-%Y%m%dT%H%M%SZ", time.gmtime())
    names = itertools.chain([stamp], (f"{stamp}-{count}" for count in itertools.count(2)))
    folder = next(path.with_name(name) for name in names if not path.with_name(name).exists())
    folder.mkdir()
    try:
        for file in store_files(path.parent):
            if file.exists():
                file.rename(folder / file.name)
    finally:
        if not any(folder.iterdir()):
            folder.rmdir()
    _sync_folder(path.parent)
    return folder


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
