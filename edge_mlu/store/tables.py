"""Rows of records and logs: written with a checksum, and read past any that are damaged."""

import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from edge_mlu.store import chains, schema
from edge_mlu.store.chains import Ends, Series
from edge_mlu.store.files import passing_over_damage
from edge_mlu.store.rows import ALARM_KINDS, INCIDENT, RECORD_COLUMNS, Entry, Period, TrendPoint
from edge_mlu.store.trend import TREND_INTERVAL, TREND_SECONDS_KEPT

Row = dict[str, Any]

LOGS = ("events", "alarms", "incidents")
_LOG_OF = {**dict.fromkeys(ALARM_KINDS, "alarms"), INCIDENT: "incidents"}
_LOG_COLUMNS = ("id", *Entry._fields)
_TREND_COLUMNS = ("meter", *TrendPoint._fields)
_TEXTS = {"meter", "period", "contract_day", "other_inputs", *Entry._fields[1:]}
_WHOLE_NUMBERS = {"id", "number", "alarms"}
_TIMES = {"time", "start_time", "end_time"}
_ALWAYS_KNOWN = ({"duration", "flow_time", "gap_time"} | _WHOLE_NUMBERS | _TIMES | _TEXTS) - {
    "old_value",
    "new_value",
    "other_inputs",
}
_TIME_RANGE = (-2 * 86400, 2.5e11)  # from the first contract day of 1970 to the year 9892
_NO_CHECKSUMS = -1
_PAGE_ROWS = 2000
_MOST_ROWS_LOST = 2 * schema.LOG_ENTRIES_KEPT  # in one run: after so many, none is left


@dataclass(frozen=True, slots=True)
class Damage:
    """Something that a reader had to leave out, and between which times it may lie."""

    what: str
    since: float = -math.inf
    until: float = math.inf


def _is_sound(row: Row, checksum: object) -> bool:
    """A row of a table that has no checksums can only be held against its columns' types."""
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
    return checksum == _NO_CHECKSUMS or checksum == chains.checksum(row)


def is_text(value: str) -> bool:
    return value.isascii() or value.encode(errors="replace").decode() == value


def insert(connection: sqlite3.Connection, table: str, rows: Iterable[Row]) -> None:
    """A row that is there already stays as it is."""
    is_chained = "chain" in _columns_of(connection, table)
    for row in rows:
        cells = row
        if is_chained:
            series = Series.of(table, row)
            before = chains.ends_of(connection, series)
            ends = chains.extended(before, row[series.key], row)
            cells = row | {"checksum": chains.checksum(row), "chain": ends.chain}
        places = ", ".join("?" * len(cells))
        statement = f"INSERT OR IGNORE INTO {table} ({', '.join(cells)}) VALUES ({places})"
        if connection.execute(statement, list(cells.values())).rowcount and is_chained:
            chains.set_ends(connection, series, ends)


def append_entries(
    connection: sqlite3.Connection, entries: Iterable[Entry], retention: float = math.inf
) -> None:
    """Alarms have a table of their own, so that a chattering one cannot push out the events."""
    tables: dict[str, list[Entry]] = {}
    for entry in entries:
        # A path or an argument that is not text holds surrogates, which SQLite refuses.
        row = entry._replace(message=entry.message.encode(errors="replace").decode())
        tables.setdefault(_LOG_OF.get(entry.kind, "events"), []).append(row)
    for table, rows in tables.items():
        series, is_chained = Series(table, "id"), "chain" in _columns_of(connection, table)
        [(last,)] = connection.execute(f"SELECT coalesce(max(id), 0) FROM {table}")
        if ends := is_chained and chains.ends_of(connection, series):
            last = max(last, ends.last)  # or a new row would hide the removal of the newest
        numbered = enumerate(rows, last + 1)
        insert(connection, table, ({"id": number, **row._asdict()} for number, row in numbered))
        last += len(rows)
        if is_chained and last > schema.LOG_ENTRIES_KEPT:
            [(first_kept,)] = connection.execute(
                f"SELECT id FROM {table} WHERE id > ? AND (id > ? OR time >= ?) "
                "ORDER BY id LIMIT 1",
                [
                    last - schema.MOST_LOG_ENTRIES,
                    last - schema.LOG_ENTRIES_KEPT,
                    rows[-1].time - retention,
                ],
            )
            chains.prune(connection, series, first_kept)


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
        series = Series("records", "number", meter, period)
        ends = self._ends(series)
        rows = self._walk(select, RECORD_COLUMNS, (meter, period), "number", after, last, called)
        return self._verified(rows, series, ends, after, last, called)

    def entries(self, table: str) -> Iterator[Row | Damage]:
        select, last = self._select(table, _LOG_COLUMNS), None
        if not select:
            is_expected = table != "incidents" or self._select("chains", ())
            return iter([Damage(f"the {table} cannot be read")] * bool(is_expected))
        series = Series(table, "id")
        ends = self._ends(series)
        newest = self._fetch(f"{select} ORDER BY id DESC LIMIT 1", _LOG_COLUMNS, ())
        if newest and newest[0]:
            last = newest[0]["id"]
        first = max((last or 0) - schema.LOG_ENTRIES_KEPT, 0)
        called = table.removesuffix("s")
        if ends is not None:
            first = min(first, max(ends.first - 1, (last or 0) - schema.MOST_LOG_ENTRIES, 0))
        rows = self._walk(f"{select} WHERE", _LOG_COLUMNS, (), "id", first, last, called)
        return self._verified(rows, series, ends, 0, None, called)

    def _ends(self, series: Series) -> Ends | None:
        with passing_over_damage():
            return chains.ends_of(self._connection, series)
        return None

    def chain_at(self, series: Series, number: int) -> str | None:
        with passing_over_damage():
            return chains.chain_at(self._connection, series, number)
        return None

    def _verified(
        self,
        found: Iterator[Row | Damage],
        series: Series,
        ends: Ends | None,
        after: int,
        last: int | None,
        called: str,
    ) -> Iterator[Row | Damage]:
        """Names rows that break the chain, and those that are missing from either end of it."""
        key, before, is_named = series.key, None, False
        links: set[str] = set()  # that the next row may follow on from
        for row in found:
            if isinstance(row, Damage):
                links, is_named = set(), True
                yield row
                continue
            chain = row.pop("chain")
            if before is None and not is_named:
                now = self._ends(series) or ends  # the service may have pruned meanwhile
                if now and row[key] > max(now.first, after + 1):
                    yield _lost(called, key, {key: max(now.first - 1, after)}, row[key] - 1, row)
                elif now and row[key] == now.first and now.anchor == (ends or now).anchor:
                    links = {now.anchor}
                elif now is None and chain is not None:
                    yield Damage(f"the ends of the chain of {called}s are damaged or missing")
            expected = {chains.link(each, row) for each in links}
            is_last = ends is not None and row[key] == ends.last
            if (links and chain not in expected) or (ends and is_last and chain != ends.chain):
                time = row["time" if "time" in row else "start_time"]
                what = f"{called} {row[key]} breaks the chain: it or the one before was changed"
                yield Damage(what, time, time)
            is_whole = chain in expected or not isinstance(chain, str)
            links = (
                {chain}
                if chain in expected
                else expected
                if is_whole
                else {chain, *sorted(expected)[:1]}
            )
            before, is_named = row, False
            yield row
        reached = before[key] if before else max(ends.first - 1, after) if ends else 0
        if (
            ends
            and not is_named
            and reached < (end := min(ends.last, ends.last if last is None else last))
        ):
            yield _lost(called, key, before or {key: reached}, end, None)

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
                    del row["chain"]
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
        cells = [name if name in present else "NULL" for name in (*columns, "chain")]
        cells.append("checksum" if "checksum" in present else str(_NO_CHECKSUMS))
        return f"SELECT {', '.join(cells)} FROM {table}" if present else ""

    def _fetch(
        self, query: str, columns: Sequence[str], values: Sequence[object]
    ) -> list[Row | None] | None:
        """None in place of a row that is not sound, or of all if they cannot be reached."""
        with passing_over_damage():
            found = self._connection.execute(query, values).fetchall()
            rows = [(dict(zip(columns, cells, strict=False)), *cells[-2:]) for cells in found]
            return [
                row | {"chain": chain} if _is_sound(row, checksum) else None
                for row, chain, checksum in rows
            ]
        return None


def _lost(called: str, key: str, before: Row | None, last: int | None, after: Row | None) -> Damage:
    first = before[key] + 1 if before else 1 if last == 1 else None
    if first is not None and first == last:
        what = f"{called} {first} is"
    else:
        ends = (f" from {first}" if first else "") + (f" up to {last}" if last else "")
        what = f"{called}s{ends} are"
    since, until = (row and row.get("time", row.get("start_time")) for row in (before, after))
    return Damage(
        f"{what} damaged or missing: changed, removed or spoiled",
        since or -math.inf,
        until or math.inf,
    )
