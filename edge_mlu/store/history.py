"""Recent trends, records and log entries, for the status page."""

import asyncio
import json
import math
import shutil
import sqlite3
import zlib
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.incidents.keeper import open_in
from edge_mlu.store import files, rows
from edge_mlu.store.calendar import HOUR
from edge_mlu.store.chains import checksum
from edge_mlu.store.ledger import Ledger
from edge_mlu.store.rows import Entry, Period, Record, TrendPoint
from edge_mlu.store.schema import LOG_ENTRIES_KEPT
from edge_mlu.store.tables import Damage, Tables
from edge_mlu.store.trend import TREND_INTERVAL, TREND_SECONDS_KEPT

_Found = TypeVar("_Found")

_CLOSED_DAYS = 3  # enough for yesterday, even if a step of the clock has made two of it
_SPARE_HOURS = 48  # for those that came twice
_OF_A_LEDGER = ("periods", "misdated", "time", "totals", "elapsed")


class LastDays(NamedTuple):
    time: float  # of the last scan that is in them
    records: list[Record]  # oldest first; the last is the open one


class _Kept(NamedTuple):
    """What is needed of a meter's saved state."""

    checksum: int
    ledger: dict[str, Any]
    incidents: list[Incident] | None  # None if the state is damaged


class History:
    """Reads off the event loop, on connections of its own. A store that fails gives no rows."""

    trend_interval = TREND_INTERVAL

    def __init__(self, folder: Path) -> None:
        self._path = folder / files.STORE_NAME
        self._kept: dict[str, _Kept] = {}

    async def trend(self, meter: str, since: float) -> list[TrendPoint]:
        """Oldest first."""
        [(last,)] = await self._query("SELECT max(time) FROM trend") or [(None,)]
        if last is None:
            return []
        first = math.ceil(max(since, last - TREND_SECONDS_KEPT))
        # The table is in order of time, so naming each minute spares a walk over other meters.
        minutes = json.dumps(list(range(last, first - 1, -TREND_INTERVAL)))
        found = await self._query(
            f"SELECT {', '.join(TrendPoint._fields)} FROM trend "
            "WHERE meter = ? AND time IN (SELECT value FROM json_each(?)) ORDER BY time",
            meter,
            minutes,
        )
        return [TrendPoint(*(math.nan if cell is None else cell for cell in row)) for row in found]

    async def hours(self, meter: str, since: float) -> list[Record]:
        """The closed ones that end after `since`, oldest first."""

        def read(store: sqlite3.Connection) -> list[Record]:
            for _, ledger in self._ledgers(store, [meter]):
                count = math.ceil(max(ledger.latest["time"] - since, 0) / HOUR) + _SPARE_HOURS
                closed = _last_records(Tables(store), ledger, "hourly", count)[:-1]
                return [record for record in closed if record.end_time > since]
            return []

        return await self._read(read) or []

    async def last_days(self, meters: Sequence[str]) -> dict[str, LastDays]:
        """As of the last commit. A meter that the store cannot answer for is left out."""

        def read(store: sqlite3.Connection) -> dict[str, LastDays]:
            tables = Tables(store)
            return {
                name: LastDays(
                    ledger.latest["time"], _last_records(tables, ledger, "daily", _CLOSED_DAYS)
                )
                for name, ledger in self._ledgers(store, meters)
            }

        return await self._read(read) or {}

    def _ledgers(
        self, store: sqlite3.Connection, meters: Sequence[str]
    ) -> list[tuple[str, Ledger]]:
        latest = _decoded(_state(store, rows.SCAN)).get("meters", {})
        found = []
        for name in meters:
            saved = self._kept_of(store, name).ledger
            if saved.get("periods") and latest.get(name):
                found.append((name, Ledger(name, saved | latest[name])))
        return found

    def _kept_of(self, store: sqlite3.Connection, meter: str) -> _Kept:
        """A state is mostly its filter, and changes once a minute, so it is decoded only then."""
        data = _state(store, rows.METER_PREFIX + meter)
        kept = self._kept.get(meter)
        if kept is None or kept.checksum != zlib.crc32(data):
            state = _decoded(data)
            ledger = {key: state[key] for key in _OF_A_LEDGER if key in state}
            incidents = None if data and not state else open_in(state)
            kept = self._kept[meter] = _Kept(zlib.crc32(data), ledger, incidents)
        return kept

    async def incidents(
        self, meters: Sequence[str], owner: str | None, closed: int
    ) -> list[Incident] | None:
        """The open ones of `meters`, up to a minute old; and the last closed ones, of every owner
        if `owner` is None. None if any is unknown."""

        def read(store: sqlite3.Connection) -> list[Incident] | None:
            found = []
            for name in meters:
                if (own := self._kept_of(store, name).incidents) is None:
                    return None
                found += own
            columns = ("id", *Entry._fields)
            query = (
                f"SELECT {', '.join(columns)}, checksum FROM incidents "
                "WHERE owner = coalesce(?, owner) ORDER BY id DESC LIMIT ?"
            )
            for *cells, stored in store.execute(query, (owner, closed)).fetchall():
                row = dict(zip(columns, cells, strict=True))
                with suppress(TypeError, ValueError):
                    if checksum(row) == stored:
                        found.append(Incident.restored(json.loads(row["new_value"])))
                        continue
                return None
            return found

        return await self._read(read)

    async def marks(self, owner: str, since: float, limit: int) -> list[Entry]:
        """Its alarms and the resets of its filter, newest first."""
        select = f"SELECT {', '.join(Entry._fields)} FROM"
        found = await self._query(
            f"{select} alarms WHERE {_is_recent('alarms')} AND owner = ?1 AND time >= ?2 UNION ALL "
            f"{select} events WHERE {_is_recent('events')} AND owner = ?1 AND time >= ?2 "
            "AND kind = 'reset' AND name IN ('baseline', 'filter') ORDER BY time DESC LIMIT ?3",
            owner,
            since,
            limit,
        )
        return list(map(Entry._make, found))

    async def events(self, owner: str | None, limit: int) -> list[Entry]:
        """Events and alarms together, newest first; of every owner if `owner` is None."""
        entries = []
        for table in ("alarms", "events"):
            entries += await self._query(
                f"SELECT {', '.join(Entry._fields)} FROM {table} "
                f"WHERE {_is_recent(table)} AND owner = coalesce(?, owner) "
                "ORDER BY id DESC LIMIT ?",
                owner,
                limit,
            )
        return sorted(map(Entry._make, entries), key=lambda entry: -entry.time)[:limit]

    def disk_use(self) -> tuple[int, int] | None:
        """The store's size and the room left on its disk, in bytes."""
        with suppress(OSError):
            parts = files.store_files(self._path.parent)
            size = sum(part.stat().st_size for part in parts if part.exists())
            return size, shutil.disk_usage(self._path.parent).free
        return None

    async def _query(self, statement: str, *values: object) -> list[Any]:
        return await self._read(lambda store: store.execute(statement, values).fetchall()) or []

    async def _read(self, read: Callable[[sqlite3.Connection], _Found]) -> _Found | None:
        def run() -> _Found | None:
            with suppress(*files.STORE_ERRORS), closing(files.connect(self._path, "ro")) as store:
                store.execute("BEGIN")  # so that all is of one commit
                return read(store)
            return None

        return await asyncio.to_thread(run)


def _is_recent(log: str) -> str:
    """A log may hold millions of entries, and has no index to spare a walk over them."""
    return f"id > (SELECT max(id) FROM {log}) - {LOG_ENTRIES_KEPT}"


def _state(store: sqlite3.Connection, name: str) -> bytes:
    row = store.execute("SELECT data FROM state WHERE name = ?", [name]).fetchone()
    return row[0] if row and isinstance(row[0], bytes) else b""


def _decoded(data: bytes) -> dict[str, Any]:
    """Empty if it fails its checksum."""
    with suppress(zlib.error, ValueError):
        return dict(json.loads(zlib.decompress(data)))
    return {}


def _last_records(tables: Tables, ledger: Ledger, period: Period, count: int) -> list[Record]:
    """So many closed ones, less any that are damaged, and then the open one."""
    current = next(one for one in ledger.open_records() if one.period == period)
    last = current.number - 1
    found = tables.records(current.meter, period, last, max(last - count, 0)) if last else ()
    closed = [Record.of_row(list(row.values())) for row in found if not isinstance(row, Damage)]
    return [*map(ledger.with_later_marks, closed), current]
