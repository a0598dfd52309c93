"""The store as a command sees it, whether or not the service is running."""

import json
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.incidents.keeper import open_in
from edge_mlu.store import files, rows, schema
from edge_mlu.store.chains import Series
from edge_mlu.store.ledger import Ledger
from edge_mlu.store.rows import PERIODS, Entry, Period, Record, TrendPoint
from edge_mlu.store.soundness import check_pages, checked_version, rescue
from edge_mlu.store.states import salvage_states
from edge_mlu.store.tables import LOGS, Damage, Row, Tables, append_entries, is_text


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
        with files.reading(path) if mode == "ro" else closing(files.connect(path, mode)) as opened:
            reader = Reader(opened, path)
            if reader.is_spoiled and mode != "ro":
                raise files.DamageError(reader.damage[0].what)
            yield reader
    except (sqlite3.Error, files.DamageError, UnicodeDecodeError) as error:
        if files.is_damage(error):
            mend = "Restore a backup, or start the service, which sets it aside."
            raise InputError(str(path), f"The store is damaged: {error}.", mend) from None
        mend = "Run this as the user that the service runs as, and check that the disk has room."
        raise InputError(str(path), f"Cannot use the store: {error}.", mend) from None


class Reader:
    """Reads any version as it is. What it has to leave out goes into `damage`."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._tables = connection, Tables(connection)
        states, spoiled = salvage_states(connection)
        try:
            checked_version(connection, path)
        except files.DamageError:
            if not states:
                raise
            spoiled.append("its header is spoiled")
        self.is_spoiled = bool(spoiled)  # in more than its rows
        self.totals_lost = bool(states.get(rows.SCAN, {}).get("totals_lost"))
        self.running_meters = list(states.get(rows.SCAN, {}).get("meters", {}))
        meters = rows.meter_states(states)
        self._ledgers = {name: Ledger(name, state) for name, state in meters.items()}
        self.open_incidents = [each for state in meters.values() for each in open_in(state)]
        self.under_maintenance = {
            name for name, state in meters.items() if state.get("maintenance")
        }
        self.setup: rows.Setup = states.get(rows.SETUP, {})
        for name, period in self._tables.series():
            if period in PERIODS and isinstance(name, str) and is_text(name):
                self._ledgers.setdefault(name, Ledger(name))
            else:
                spoiled.append(f"a record of {name!a:.60} is damaged")
        self.damage = [Damage(what) for what in spoiled]

    @property
    def meters(self) -> list[str]:
        """With those that the station no longer has."""
        return sorted(self._ledgers)

    def records(self, meter: str, period: Period, after: int = 0) -> Iterator[tuple[Record, bool]]:
        """The closed ones numbered above `after`, then the open one; each with whether closed."""
        ledger = self._ledgers[meter]
        current = next((one for one in ledger.open_records() if one.period == period), None)
        last = None if current is None else current.number - 1
        for row in self._sound(self._tables.records(meter, period, last, after)):
            yield ledger.with_later_marks(Record.of_row(list(row.values()))), True
        if current is not None:
            yield current._replace(mass_total=None) if self.totals_lost else current, False

    def entries(self, table: str) -> Iterator[tuple[int, Entry]]:
        """Of "events" or "alarms", in the order they were written, each with its number."""
        return ((row.pop("id"), Entry(**row)) for row in self._sound(self._tables.entries(table)))

    def incidents(self) -> Iterator[tuple[int | None, Incident]]:
        """The closed ones with their numbers, then the open ones, as of a minute ago at most."""
        closed = set()
        for number, entry in self.entries("incidents"):
            incident = Incident.restored(json.loads(entry.new_value or ""))
            closed.add((incident.meter, incident.detected))
            yield number, incident
        for incident in self.open_incidents:
            if (incident.meter, incident.detected) not in closed:  # since the states were read
                yield None, incident

    def chain_of(self, record: Record) -> str | None:
        """It vouches for this record and for all before it in its series."""
        series = Series("records", "number", record.meter, record.period)
        return self._tables.chain_at(series, record.number)

    def trend(self, since: int = 0) -> Iterator[tuple[str, TrendPoint]]:
        """In order of time, from the minute that ends at `since`."""
        found = self._sound(self._tables.trend(since))
        return ((row.pop("meter"), TrendPoint(**row)) for row in found)

    def _sound(self, found: Iterator[Row | Damage]) -> Iterator[Row]:
        for row in found:
            if isinstance(row, Damage):
                self.damage.append(row)
            else:
                yield dict(row)

    def back_up(self, path: Path) -> None:
        """An exact copy if its pages and states are sound, and otherwise all of it that is."""
        walks = [self.records(meter, period) for meter in self.meters for period in PERIODS]
        deque(chain(*walks, *map(self.entries, LOGS), self.trend()), maxlen=0)  # to name any damage
        is_whole = False
        with files.passing_over_damage():
            check_pages(self._connection)
            is_whole = not self.is_spoiled
        with files.writing_whole(path) as copy:
            if is_whole:
                self._connection.backup(copy)
            else:
                self.damage = self.damage or [Damage("its pages are inconsistent")]
                schema.migrate(copy)
                rescue(self._connection, copy)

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
