"""Puts rows in order of time without holding them in memory."""

import marshal
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from edge_mlu.errors import InputError

Timed = tuple[float, int, Any]  # time, row number, and plain data


def sorted_on_disk(rows: Iterable[Timed]) -> Iterator[Timed]:
    # With no name, SQLite makes a temporary file that vanishes however the process ends.
    with closing(sqlite3.connect("")) as database:
        try:
            database.execute("CREATE TABLE rows (time REAL, number INTEGER, data BLOB)")
            database.executemany(
                "INSERT INTO rows VALUES (?, ?, ?)",
                ((time, number, marshal.dumps(data)) for time, number, data in rows),
            )
            for time, number, data in database.execute("SELECT * FROM rows ORDER BY time, number"):
                yield time, number, marshal.loads(data)
        except sqlite3.OperationalError as error:
            raise InputError(
                "TMPDIR", f"Sorting the rows failed: {error}.", "Point it at a disk with room."
            ) from None
