"""The store as a command sees it, whether or not the service is running."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.store import files, rows, schema
from edge_mlu.store.ledger import Ledger
from edge_mlu.store.rows import Entry, Period, Record, TrendPoint
from edge_mlu.store.writer import append_entries

_PAGE_ROWS = 2000


@contextmanager
def open_store(config: StationConfig, mode: str = "ro") -> Iterator["Reader"]:
    """Any failure of the store inside the block becomes an InputError."""
    path = config.data_dir / files.STORE_NAME
    try:
        path.stat()
    except FileNotFoundError:
        mend = f"Check station.data_dir, or start with `edge-mlu run {config.path}`."
        raise InputError(str(path), "There is no store here.", mend) from None
    except OSError as error:
        mend = "Run this as the user that the service runs as."
        raise InputError(str(path), f"{error.strerror}.", mend) from None
    try:
        with closing(files.connect(path, mode)) as connection:
            is_old = files.checked_version(connection, path) < len(schema.MIGRATIONS)
            if is_old and mode == "ro":
                # Only the service upgrades a store. SQLite deletes this copy when it is closed.
                with closing(sqlite3.connect("", isolation_level=None)) as copy:
                    connection.backup(copy)
                    schema.migrate(copy)
                    yield Reader(copy)
            else:
                yield Reader(connection)
    except (sqlite3.Error, files.DamageError) as error:
        if files.is_damage(error):
            mend = "Restore a backup, or start the service, which sets it aside."
            raise InputError(str(path), f"The store is damaged: {error}.", mend) from None
        mend = "Run this as the user that the service runs as, and check that the disk has room."
        raise InputError(str(path), f"Cannot use the store: {error}.", mend) from None


class Reader:
    """No query stays open while its rows are used: that would make the service's log grow."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        states = files.read_states(connection)
        self.totals_lost = bool(states.get(rows.SCAN, {}).get("totals_lost"))
        self.running_meters = list(states.get(rows.SCAN, {}).get("meters", {}))
        self._open = {
            name: Ledger(name, state).open_records()
            for name, state in sorted(rows.meter_states(states).items())
        }

    @property
    def meters(self) -> list[str]:
        """With those that the station no longer has."""
        return list(self._open)

    def records(self, meter: str, period: Period) -> Iterator[tuple[Record, bool]]:
        """Oldest first, each with whether it is closed. The last is the open one."""
        for current in self._open[meter]:
            if current.period == period:
                closed = self._connection.execute(
                    f"SELECT {', '.join(rows.RECORD_COLUMNS)} FROM records "
                    "WHERE meter = ? AND period = ? AND number < ? ORDER BY number",
                    (meter, period, current.number),
                ).fetchall()
                yield from ((Record.of_row(row), True) for row in closed)
                yield current._replace(mass_total=None) if self.totals_lost else current, False

    def entries(self, table: str) -> Iterator[tuple[int, Entry]]:
        """Of "events" or "alarms", in the order they were written, each with its number."""
        last = 0
        query = f"SELECT * FROM {table} WHERE id > ? ORDER BY id LIMIT {_PAGE_ROWS}"
        while page := self._connection.execute(query, [last]).fetchall():
            yield from ((number, Entry(*cells)) for number, *cells in page)
            last = page[-1][0]

    def trend(self) -> Iterator[tuple[str, TrendPoint]]:
        last = (0, "")
        query = (
            f"SELECT * FROM trend WHERE (time, meter) > (?, ?) ORDER BY time, meter "
            f"LIMIT {_PAGE_ROWS}"
        )
        while page := self._connection.execute(query, last).fetchall():
            yield from ((meter, TrendPoint(*cells)) for meter, *cells in page)
            last = page[-1][1], page[-1][0]

    def request(self, action: str, entry: Entry) -> int:
        """Leaves a request about the entry's owner for the service, logs it, and returns its id."""
        connection = self._connection
        connection.execute("BEGIN IMMEDIATE")
        append_entries(connection, [entry])
        insert = "INSERT INTO requests VALUES (NULL, ?, ?)"
        number = connection.execute(insert, (action, entry.owner)).lastrowid
        connection.execute("COMMIT")
        assert number is not None
        return number

    def is_waiting(self, request: int) -> bool:
        query = "SELECT 1 FROM requests WHERE id = ?"
        return bool(self._connection.execute(query, [request]).fetchall())
