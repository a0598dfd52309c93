"""The store as a file: connecting to it, writing one whole, and setting it aside."""

import itertools
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

STORE_NAME = "store.db"
_BUSY_SECONDS = 5.0
_MOST_SET_ASIDE = 10  # a failing disk would spoil each new store in turn, and fill up


class DamageError(Exception):
    """The file is not a sound store. The text is a phrase."""


# Python cannot decode SQLite's message about a spoiled name, and a spoiled size can exhaust memory.
STORE_ERRORS = (sqlite3.Error, OSError, DamageError, UnicodeError, MemoryError)
# For our fixed statements, a plain error or a constraint's means a spoiled table or trigger.
_DAMAGE_CODES = (
    *(sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR),
    *(sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG),
)
_UNWRITABLE_CODES = (
    *(sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY),
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL),
)
_UNREADABLE_CODES = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)


def is_damage(error: Exception) -> bool:
    """As opposed to trouble that may pass, such as a full disk."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamageError | UnicodeError | MemoryError) or code in _DAMAGE_CODES


class passing_over_damage:
    """Like `suppress`: of damage, and of a sector that the disk cannot read."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        is_unreadable = getattr(error, "sqlite_errorcode", 0) in _UNREADABLE_CODES
        return isinstance(error, STORE_ERRORS) and (is_damage(error) or is_unreadable)


def log_of(path: Path) -> Path:
    """SQLite's write-ahead log, which holds the latest commits."""
    return path.with_name(f"{path.name}-wal")


def journal_of(path: Path) -> Path:
    """SQLite's rollback journal, which it uses while the service is stopped."""
    return path.with_name(f"{path.name}-journal")


def store_files(folder: Path) -> list[Path]:
    path = folder / STORE_NAME
    return [path, log_of(path), path.with_name(f"{path.name}-shm"), journal_of(path)]


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """`mode` is SQLite's: "ro", "rw" or "rwc". The caller begins its own transactions."""
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, timeout=_BUSY_SECONDS, isolation_level=None, uri=True)
    connection.text_factory = lambda text: text.decode(errors="surrogateescape")
    return connection


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Works on a disk that is read-only or full, where SQLite cannot make its shared index."""
    try:
        connection, before = _connect_to_read(path, "ro"), None
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in _UNWRITABLE_CODES:
            raise
        # Without locks, and with the index of the log in memory.
        before = _fingerprint(path)
        has_log = log_of(path).exists() and log_of(path).stat().st_size > 0
        options = "vfs=unix-none" if has_log else "immutable=1"
        connection = _connect_to_read(path, f"ro&{options}", is_alone=True)
    with closing(connection):
        yield connection
    if before is not None and _fingerprint(path) != before:
        raise sqlite3.OperationalError("it changed while it was read without a lock")


def _connect_to_read(path: Path, mode: str, *, is_alone: bool = False) -> sqlite3.Connection:
    connection = connect(path, mode)
    try:
        if is_alone:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        # So that one spoiled definition does not hide the other tables. It cannot write.
        connection.execute("PRAGMA writable_schema = ON")
        with passing_over_damage():
            connection.execute("PRAGMA user_version")
    except BaseException:
        connection.close()
        raise
    return connection


def _fingerprint(path: Path) -> list[tuple[int, int]]:
    found = [file.stat() for file in (path, log_of(path)) if file.exists()]
    return [(status.st_size, status.st_mtime_ns) for status in found]


@contextmanager
def writing_whole(path: Path) -> Iterator[sqlite3.Connection]:
    """An empty database, which takes the place of `path` only if the block ends well."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    try:
        with closing(connect(partial, "rwc")) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            yield connection
        with closing(connect(partial, "rw")) as connection:
            leave_as_one_file(connection)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def leave_as_one_file(connection: sqlite3.Connection) -> None:
    """Without a write-ahead log, any program can read the store on a disk that it cannot write."""
    connection.execute("PRAGMA journal_mode = DELETE")


def check_room_to_set_aside(path: Path) -> None:
    if len(list(path.parent.glob("damaged-*"))) >= _MOST_SET_ASIDE:
        raise OSError(f"it is damaged, and {_MOST_SET_ASIDE} others are already set aside")


def set_aside(path: Path) -> Path:
    """Moves the store and its log into a new folder beside it, and returns that folder."""
    check_room_to_set_aside(path)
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
    sync_folder(path.parent)
    return folder


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
