"""Commits scans to the store, beside the scan loop, and decides which totals may be published.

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
from edge_mlu.store.slots import refuse_changed_registers
from edge_mlu.store.writer import OtherStoreError, Writer

log = structlog.get_logger()

_RETRY_SECONDS = 10.0
_LONGEST_LAG_SECONDS = 5.0
_LONGEST_LAG_SCANS = 2
_STOP_SECONDS = 20.0
_STALLED = "Totals are unknown: the disk has stopped answering. Check the storage."
_MEND_THE_DISK = (
    "Check that its disk is mounted, has room and may be written. Do not restart: the totals "
    "return when the store does."
)
_RESTART = "It has been left as it is. Restart the service to go on from its totals."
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
    def __init__(self, station: Station, clock: Clock, *, expects_store: bool) -> None:
        self.books = Books(station)
        self._station, self._clock = station, clock
        self._writer = Writer(station.config.data_dir, expects_store=expects_store)
        self._thread = ThreadPoolExecutor(1, "store")
        self._tags = TotalTags(station.tags)
        self._job: _Job | None = None
        self._requests: list[Request] = []
        self._committed: TotalValues = {}
        self._scans = 0
        self._commit_at = -math.inf  # monotonic
        self._awaits_commit = True  # the last one has no totals for some of the present tags
        self._failure = ""
        self._retry_at = -math.inf
        self._was_behind = False

    async def open(self) -> None:
        """Resumes the station. Raises InputError for a moved block or a later release's store."""
        try:
            saved: Saved = await asyncio.wrap_future(self._thread.submit(self._writer.load))
        except STORE_ERRORS as error:
            self._fail(error)
            return
        if SETUP in saved.states:
            refuse_changed_registers(saved.states[SETUP], self._station.config)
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
            self._commit_at = -math.inf
        self._requests = []
        stalled = _STALLED if self._is_behind() or self._was_behind else ""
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
        settings = self._station.config.settings
        is_urgent = self._awaits_commit or self._was_behind or self._failure
        is_due = is_urgent or tick.monotonic >= self._commit_at
        if self._job is None and is_due and tick.monotonic >= self._retry_at:
            self._commit_at = tick.monotonic + (settings.commit_interval or 0) - settings.scan / 2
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
        # After a commit that took too long, its totals are too old to show.
        self._was_behind, self._job = self._is_behind(), None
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
        self._committed, self._requests = job.totals, outcome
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
        mend = _RESTART if isinstance(error, OtherStoreError) else _MEND_THE_DISK
        self._failure = f"Totals are unknown: the store failed ({reason}). {mend}"
        self._committed, self._retry_at = {}, self._clock.monotonic() + _RETRY_SECONDS

    def _is_behind(self) -> bool:
        scans = _LONGEST_LAG_SECONDS / self._station.config.settings.scan
        lag = self._scans - self._job.scan if self._job else 0
        return lag >= max(_LONGEST_LAG_SCANS, scans)

    def _patience(self) -> float:
        """In real seconds. A disk that has stopped answering does not slow the scans."""
        is_new = self._job is not None and self._job.scan == self._scans
        return self._station.config.settings.scan / 4 if is_new or not self._is_behind() else 0.0
