"""Rows of records and logs: written with a checksum, and read past any that are damaged."""

import math
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from edge_mlu.store import schema
from edge_mlu.store.files import passing_over_damage
from edge_mlu.store.rows import ALARM_KINDS, RECORD_COLUMNS, Entry, Period, TrendPoint
from edge_mlu.store.trend import TREND_INTERVAL, TREND_SECONDS_KEPT

Row = dict[str, Any]

LOGS = ("events", "alarms")
_LOG_COLUMNS = ("id", *Entry._fields)
_TREND_COLUMNS = ("meter", *TrendPoint._fields)
_TEXTS = {"meter", "period", "contract_day", *Entry._fields[1:]}
_WHOLE_NUMBERS = {"id", "number", "alarms"}
_TIMES = {"time", "start_time", "end_time"}
_ALWAYS_KNOWN = ({"duration", "flow_time", "gap_time"} | _WHOLE_NUMBERS | _TIMES | _TEXTS) - {
    "old_value",
    "new_value",
}
_TIME_RANGE = (-2 * 86400, 2.5e11)  # from the first contract day of 1970 to the year 9892
_PAGE_ROWS = 2000
_MOST_ROWS_LOST = 2 * schema.LOG_ENTRIES_KEPT  # in one run: after so many, none is left


@dataclass(frozen=True, slots=True)
class Damage:
    """Something that a reader had to leave out, and between which times it may lie."""

    what: str
    since: float = -math.inf
    until: float = math.inf


def _checksum(row: Mapping[str, Any]) -> int:
    """Of what SQLite will give back. A column that is added later does not change it."""
    cells = [
        f"{name}={value if isinstance(value, str) else (float(value) + 0.0).hex()}"
        for name, value in sorted(row.items())
        if value is not None and value == value
    ]
    return zlib.crc32("\0".join(cells).encode())


def _is_sound(row: Row, checksum: object) -> bool:
    """A row from version 1 has no checksum, and can only be held against its columns' types."""
    for name, value in row.items():
        if value is None:
            fits = name not in _ALWAYS_KNOWN
        elif name in _TEXTS:
            fits = isinstance(value, str) and is_text(value)
        else:
            fits = isinstance(value, int if name in _WHOLE_NUMBERS else int | float)
            fits = fits and (name not in _TIMES or _TIME_RANGE[0] <= value <= _TIME_RANGE[1])
        if not fits:
            return False
    return checksum is None or checksum == _checksum(row)


def is_text(value: str) -> bool:
    return value.isascii() or value.encode(errors="replace").decode() == value


def insert(connection: sqlite3.Connection, table: str, rows: Iterable[Row]) -> None:
    """A row that is there already stays as it is."""
    has_checksum = "checksum" in _columns_of(connection, table)
    for row in rows:
        cells = row | {"checksum": _checksum(row)} if has_checksum else row
        places = ", ".join("?" * len(cells))
        statement = f"INSERT OR IGNORE INTO {table} ({', '.join(cells)}) VALUES ({places})"
        connection.execute(statement, list(cells.values()))


def append_entries(connection: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """Alarms have a table of their own, so that a chattering one cannot push out the events."""
    tables: dict[str, list[Entry]] = {}
    for entry in entries:
        # A path or an argument that is not text holds surrogates, which SQLite refuses.
        row = entry._replace(message=entry.message.encode(errors="replace").decode())
        tables.setdefault("alarms" if entry.kind in ALARM_KINDS else "events", []).append(row)
    for table, rows in tables.items():
        [(last,)] = connection.execute(f"SELECT coalesce(max(id), 0) FROM {table}")
        numbered = enumerate(rows, last + 1)
        insert(connection, table, ({"id": number, **row._asdict()} for number, row in numbered))
        oldest_kept = last + len(rows) - schema.LOG_ENTRIES_KEPT + 1
        connection.execute(f"DELETE FROM {table} WHERE id < ?", [oldest_kept])


def _columns_of(connection: sqlite3.Connection, table: str) -> set[str]:
    return {name for _, name, *_ in connection.execute(f"PRAGMA table_info({table})")}


class Tables:
    """Of any version. No query stays open while its rows are used: the service's log would grow."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def series(self) -> list[tuple[Any, Any]]:
        """Each meter and period that has records, as far as they can be reached."""
        found: list[tuple[Any, Any]] = []
        query = (
            "SELECT meter, period FROM records WHERE (meter, period) > (?, ?) "
            "ORDER BY meter, period LIMIT 1"
        )
        with passing_over_damage():
            while row := self._connection.execute(
                query, found[-1] if found else ("", "")
            ).fetchone():
                if row in found:
                    break
                found.append(row)
        return found

    def records(
        self, meter: str, period: Period, last: int | None, after: int = 0
    ) -> Iterator[Row | Damage]:
        """Oldest first, from above `after` up to the number `last` if that is known."""
        called = f"{meter}'s {period} record"
        if not (select := self._select("records", RECORD_COLUMNS)):
            return iter([Damage(f"{called}s cannot be read")])
        select += " WHERE meter = ? AND period = ? AND"
        return self._walk(select, RECORD_COLUMNS, (meter, period), "number", after, last, called)

    def entries(self, table: str) -> Iterator[Row | Damage]:
        select, last = self._select(table, _LOG_COLUMNS), None
        if not select:
            return iter([Damage(f"the {table} cannot be read")])
        newest = self._fetch(f"{select} ORDER BY id DESC LIMIT 1", _LOG_COLUMNS, ())
        if newest and newest[0]:
            last = newest[0]["id"]
        first = max((last or 0) - schema.LOG_ENTRIES_KEPT, 0)
        called = table.removesuffix("s")
        return self._walk(f"{select} WHERE", _LOG_COLUMNS, (), "id", first, last, called)

    def trend(self, since: int = 0) -> Iterator[Row | Damage]:
        select = self._select("trend", _TREND_COLUMNS)
        if not select:
            yield Damage("the trend cannot be read")
            return
        query = f"{select} WHERE (time, meter) > (?, ?) ORDER BY time, meter LIMIT ?"
        at, size, minutes_lost, is_whole = (since, ""), _PAGE_ROWS, 0, True
        while minutes_lost <= TREND_SECONDS_KEPT // TREND_INTERVAL:
            page = self._fetch(query, _TREND_COLUMNS, (*at, size))
            if page == []:
                break
            before = at
            for row in page or ():
                if row and (row["time"], row["meter"]) > at:
                    at, minutes_lost = (row["time"], row["meter"]), 0
                    yield row
                else:
                    is_whole = False
            if at == before and size == 1:
                at, minutes_lost, is_whole = (at[0] + TREND_INTERVAL, ""), minutes_lost + 1, False
            size = 1 if at == before or minutes_lost else min(2 * size, _PAGE_ROWS)
        if not is_whole:
            yield Damage("part of the trend is damaged")

    def _walk(
        self,
        select: str,
        columns: Sequence[str],
        values: tuple[str, ...],
        key: str,
        at: int,
        last: int | None,
        called: str,
    ) -> Iterator[Row | Damage]:
        """By rising `key`, above `at`. Where a page of rows fails, it asks for each in turn."""
        query = f"{select} {key} > ? AND {key} <= ? ORDER BY {key} LIMIT ?"
        end = 2**62 if last is None else last
        before: Row | None = None
        size, misses, has_failed = _PAGE_ROWS, 0, False
        while at < end and misses < _MOST_ROWS_LOST:
            page = self._fetch(query, columns, (*values, at, end, size))
            if page == [] and (last is None or not (before or has_failed)):
                break
            start = at
            for row in page or ():
                if row is None or row[key] <= at:
                    break
                if row[key] > before[key] + 1 if before else has_failed:
                    yield _lost(called, key, before, row[key] - 1, row)
                at, before, misses = row[key], row, 0
                yield row
            if at == start and size == 1:
                at, misses, has_failed = at + 1, misses + 1, True
            size = 1 if at == start or misses else min(2 * size, _PAGE_ROWS)
        if misses:
            yield _lost(called, key, before, last, None)

    def _select(self, table: str, columns: Sequence[str]) -> str:
        """Columns that an earlier version lacks read as unknown. It is "" if the table is lost."""
        present: set[str] = set()
        with passing_over_damage():
            present = _columns_of(self._connection, table)
        cells = [name if name in present else "NULL" for name in (*columns, "checksum")]
        return f"SELECT {', '.join(cells)} FROM {table}" if present else ""

    def _fetch(
        self, query: str, columns: Sequence[str], values: Sequence[object]
    ) -> list[Row | None] | None:
        """None in place of a row that is not sound, or of all if they cannot be reached."""
        with passing_over_damage():
            found = self._connection.execute(query, values).fetchall()
            rows = [(dict(zip(columns, cells, strict=True)), sum_) for *cells, sum_ in found]
            return [row if _is_sound(row, checksum) else None for row, checksum in rows]
        return None


def _lost(called: str, key: str, before: Row | None, last: int | None, after: Row | None) -> Damage:
    first = before[key] + 1 if before else 1 if last == 1 else None
    if first is not None and first == last:
        what = f"{called} {first} is"
    else:
        ends = (f" from {first}" if first else "") + (f" up to {last}" if last else "")
        what = f"{called}s{ends} are"
    since, until = (row and row.get("time", row.get("start_time")) for row in (before, after))
    return Damage(f"{what} damaged or missing", since or -math.inf, until or math.inf)
