"""The node's reads and writes, on a thread of their own: live values outlast a disk that hangs."""

from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import structlog

from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError
from edge_mlu.publish.sparkplug.backlog import Part, newest_records
from edge_mlu.publish.sparkplug.cursor import Cursor, read_cursor, write_cursor
from edge_mlu.store.rows import Record

log = structlog.get_logger()


class Disk:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1, "sparkplug-disk")
        self.cursor = read_cursor(folder)  # the last that it was asked to save
        self._saving: Future[None] | None = None
        self._parts: Generator[Part, None, None] | None = None
        self._next: Future[Part | None] | None = None
        self._problems: dict[str, str] = {}

    @property
    def is_reading(self) -> bool:
        return self._parts is not None

    def save(self, cursor: Cursor) -> None:
        if cursor != self.cursor:
            if self._saving is not None:
                self._saving.cancel()
            self.cursor, self._saving = cursor, self._thread.submit(self._write, cursor)

    def newest_records(self, config: StationConfig) -> Future[dict[str, Record]]:
        def read() -> dict[str, Record]:
            try:
                return newest_records(config)
            except InputError:
                return {}  # the back-fill meets the same, and reports it

        return self._thread.submit(read)

    def begin_reading(self, parts: Generator[Part, None, None]) -> None:
        self._parts, self._next = parts, self._thread.submit(self._read, parts)

    def take_part(self) -> Part | None:
        """None if there is none yet, or no more."""
        if self._parts is None or self._next is None or not self._next.done():
            return None
        if (part := self._next.result()) is None:
            self.stop_reading()
        else:
            self.begin_reading(self._parts)
        return part

    def stop_reading(self) -> None:
        if self._parts is not None:
            self._thread.submit(self._parts.close)
        self._parts = self._next = None

    def close(self) -> None:
        self.stop_reading()
        self._thread.shutdown()

    def _read(self, parts: Generator[Part, None, None]) -> Part | None:
        try:
            part = next(parts, None)
        except InputError as error:
            self._report("sparkplug_back_fill_waits", error.problem)
            return None
        self._report("sparkplug_back_fill_waits", "")
        return part

    def _write(self, cursor: Cursor) -> None:
        problem = ""
        try:
            write_cursor(self._folder, cursor)
        except OSError as error:
            problem = f"Cannot save it: {describe(error)}. A restart will send some values again."
        self._report("sparkplug_cursor_not_saved", problem)

    def _report(self, event: str, problem: str) -> None:
        if problem and problem != self._problems.get(event):
            log.warning(event, problem=problem)
        self._problems[event] = problem
