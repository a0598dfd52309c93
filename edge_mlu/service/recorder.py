"""Commits each scan to the store, beside the scans, and decides which totals may be published.

Flow does not wait for the disk: a scan goes out at once, with the totals of the last commit.
While the store is down the totals go on in memory, unpublished, and nothing is lost if it returns.
"""

import asyncio
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import structlog

from edge_mlu.errors import InputError
from edge_mlu.meters.results import Scan
from edge_mlu.service.clock import Clock, Tick
from edge_mlu.service.committed import TotalTags, TotalValues
from edge_mlu.station.station import Station
from edge_mlu.store.books import Books
from edge_mlu.store.files import STORE_ERRORS
from edge_mlu.store.rows import SETUP, Batch, Entry, Request, Saved
from edge_mlu.store.setup import refuse_moved_blocks
from edge_mlu.store.writer import Writer

log = structlog.get_logger()

_RETRY_SECONDS = 10.0
_LONGEST_LAG_SECONDS = 5.0
_LONGEST_LAG_SCANS = 2
_STOP_SECONDS = 20.0
_STALLED = "Totals are unknown: the disk has stopped answering. Check the storage."
_LOST = (
    "Totals are unknown: the store was damaged, removed or restored, so they may be behind what "
    "was published. See the event log, then run `edge-mlu reset STATION --accept-totals`."
)


class _Job(NamedTuple):
    """A commit, or without a batch, another try at loading."""

    done: asyncio.Future[Any]
    batch: Batch | None
    totals: TotalValues
    scan: int


class Recorder:
    def __init__(self, station: Station, clock: Clock) -> None:
        self.books = Books(station)
        self._station, self._clock = station, clock
        self._writer = Writer(station.config.data_dir)
        self._thread = ThreadPoolExecutor(1, "store")
        self._tags = TotalTags(station.tags)
        self._job: _Job | None = None
        self._requests: list[Request] = []
        self._committed: TotalValues = {}
        self._scans = self._committed_scan = 0
        self._awaits_commit = True  # the last one has no totals for some of the present tags
        self._failure = ""
        self._retry_at = -math.inf

    async def open(self) -> None:
        """Resumes the station. Raises InputError for a moved block or a later release's store."""
        try:
            saved: Saved = await asyncio.wrap_future(self._thread.submit(self._writer.load))
        except STORE_ERRORS as error:
            self._fail(error)
            return
        if SETUP in saved.states:
            refuse_moved_blocks(saved.states[SETUP], self._station.config)
        self._resume(saved, with_filters=True)

    def change_station(self, station: Station) -> None:
        self.books.change_station(station, self._clock.time())
        self._station, self._tags, self._awaits_commit = station, TotalTags(station.tags), True

    def note(self, kind: str, name: str, message: str) -> None:
        """An event of the station as a whole."""
        self.books.note(Entry(self._clock.time(), "", kind, name, message))

    async def before_scan(self) -> None:
        """Nothing may be awaited between this and the scan."""
        await self._collect(self._patience())
        self._scans += 1
        for request in self._requests:
            self.books.serve(request, self._clock.time())
        self._requests = []
        stalled = _STALLED if self._is_behind() else ""
        fault = self._failure or stalled or (_LOST if self.books.totals_lost else "")
        if fault != self._station.store_fault:
            if fault:
                log.error("store_fault", problem=fault)
            else:
                log.info("store_recovered")
        self._station.store_fault = fault

    async def record(self, tick: Tick, scan: Scan) -> Scan:
        """Starts the scan's commit, and returns the scan as it may be published."""
        self.books.add(scan, tick.elapsed)
        if self._job is None and tick.monotonic >= self._retry_at:
            self._begin(self._tags.values_in(scan))
            if self._awaits_commit:
                self._awaits_commit = False
                await self._collect(self._patience())
        if not self._station.store_fault:
            return self._tags.showing(scan, self._committed)
        self.books.trim_backlog()
        return self._tags.showing(scan, {})

    async def close(self, *, save: bool) -> None:
        await self._collect(_STOP_SECONDS)
        if save and self.books.is_resumed and self._job is None:
            self.note("stop", "stop", "edge-mlu was stopped.")
            self._begin({}, stopping=True)
            await self._collect(_STOP_SECONDS)
        if save and (self._failure or self._job):
            log.error("store_not_saved", problem=self._failure or _STALLED)
        closed = asyncio.wrap_future(self._thread.submit(self._writer.close))
        self._thread.shutdown(wait=False)
        with suppress(*STORE_ERRORS):  # a timeout is one of them
            await asyncio.wait_for(closed, _STOP_SECONDS)

    def _begin(self, totals: TotalValues, *, stopping: bool = False) -> None:
        loop = asyncio.get_running_loop()
        done: asyncio.Future[Any]
        if self.books.is_resumed:
            batch = self.books.take_batch(stopping=stopping)
            done = loop.run_in_executor(self._thread, self._writer.commit, batch)
        else:
            batch, done = None, loop.run_in_executor(self._thread, self._writer.load)
        # Totals from before an operator accepted them must not appear after it.
        self._job = _Job(done, batch, {} if self.books.totals_lost else totals, self._scans)

    async def _collect(self, patience: float) -> None:
        """Takes the outcome of the job under way, if it ends in time."""
        job = self._job
        if job is None:
            return
        if not job.done.done() and patience:
            await asyncio.wait([job.done], timeout=patience)
        if not job.done.done():
            return
        self._job = None
        try:
            outcome = job.done.result()
        except (*STORE_ERRORS, InputError) as error:
            if job.batch is not None:
                self.books.put_back(job.batch)
            self._fail(error)
            return
        if job.batch is None:
            self._resume(outcome, with_filters=False)
            return
        self._committed, self._committed_scan, self._requests = job.totals, job.scan, outcome
        if self._failure and self._writer.has_room():  # or the alarm would chatter
            dropped, self.books.dropped, self._failure = self.books.dropped, 0, ""
            lost = f" {dropped} records and log entries could not be kept." if dropped else ""
            self.note("store", "recovered", f"The store works again.{lost}")

    def _resume(self, saved: Saved, *, with_filters: bool) -> None:
        self.books.resume(saved, self._clock.time(), with_filters=with_filters)
        self._requests = saved.requests

    def _fail(self, error: Exception) -> None:
        reason = (getattr(error, "strerror", None) or str(error)).rstrip(".")
        if not self._failure:
            self.note("store", "failed", f"The store failed: {reason}.")
        self._failure = (
            f"Totals are unknown: the store failed ({reason}). Check that its disk has room and "
            "may be written. Do not restart: the totals return when the store does."
        )
        self._committed, self._retry_at = {}, self._clock.monotonic() + _RETRY_SECONDS

    def _is_behind(self) -> bool:
        scans = _LONGEST_LAG_SECONDS / self._station.config.settings.scan
        return self._scans - self._committed_scan > max(_LONGEST_LAG_SCANS, scans)

    def _patience(self) -> float:
        """In real seconds. A disk that has stopped answering does not slow the scans."""
        is_new = self._job is not None and self._job.scan == self._scans
        return self._station.config.settings.scan / 4 if is_new or not self._is_behind() else 0.0
