"""Recent trends and log entries, for the status page."""

import asyncio
import json
import math
import shutil
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from edge_mlu.store import files
from edge_mlu.store.rows import Entry, TrendPoint
from edge_mlu.store.trend import TREND_INTERVAL, TREND_SECONDS_KEPT


class History:
    """Reads off the event loop, on connections of its own. A store that fails gives no rows."""

    trend_interval = TREND_INTERVAL

    def __init__(self, folder: Path) -> None:
        self._path = folder / files.STORE_NAME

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

    async def events(self, owner: str | None, limit: int) -> list[Entry]:
        """Events and alarms together, newest first; of every owner if `owner` is None."""
        entries = []
        for table in ("alarms", "events"):
            entries += await self._query(
                f"SELECT {', '.join(Entry._fields)} FROM {table} "
                "WHERE owner = coalesce(?, owner) ORDER BY id DESC LIMIT ?",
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
        def run() -> list[Any]:
            with suppress(*files.STORE_ERRORS), closing(files.connect(self._path, "ro")) as store:
                return store.execute(statement, values).fetchall()
            return []

        return await asyncio.to_thread(run)
