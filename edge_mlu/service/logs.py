"""Logs go to standard error: readable on a terminal, and one JSON object a line elsewhere."""

import atexit
import io
import logging
import os
import select
import sys
import threading
import time
from collections import deque
from contextlib import suppress

import structlog

log = structlog.get_logger()

_MOST_BYTES_WAITING = 2**20  # some 5,000 lines: a journal's restart loses none
_STALLED_SECONDS = 5.0
_RETRY_SECONDS = 1.0
_EXIT_SECONDS = 2.0
_FAULT = (
    "The log cannot be written: its reader has stalled or gone, or its disk is full. Lines may "
    "be dropped. Flow, totals and the event log go on."
)


class BackgroundStream(io.TextIOBase):
    """Writes to a descriptor from a thread of its own, and drops what there is no room for."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._changed = threading.Condition()
        self._waiting: deque[bytes] = deque()
        self._size = self._dropped = 0
        self._writing_since: float | None = None
        threading.Thread(target=self._drain, name="log", daemon=True).start()

    @property
    def is_stalled(self) -> bool:
        since = self._writing_since
        return bool(self._dropped) or (
            since is not None and time.monotonic() - since > _STALLED_SECONDS
        )

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")
        with self._changed:
            if self._size + len(data) > _MOST_BYTES_WAITING:
                self._dropped += 1
            else:
                self._waiting.append(data)
                self._size += len(data)
                self._changed.notify_all()
        return len(text)

    def wait_until_written(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._size, seconds)

    def _drain(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                data = self._waiting.popleft()
            self._writing_since = time.monotonic()
            self._write_whole(data)
            self._writing_since = None
            with self._changed:
                self._size -= len(data)
                if self._dropped and not self._size:
                    dropped, self._dropped = self._dropped, 0
                    log.warning("log_lines_dropped", count=dropped)
                self._changed.notify_all()

    def _write_whole(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [], _RETRY_SECONDS)
            except OSError:
                time.sleep(_RETRY_SECONDS)


def never_wait_for_stderr() -> None:
    """For every writer in the process: a library's warning could fill the pipe as well as ours."""
    stream = sys.stderr = BackgroundStream(2)
    atexit.register(stream.wait_until_written, _EXIT_SECONDS)


def log_fault() -> str:
    stream: object = sys.stderr
    return _FAULT if isinstance(stream, BackgroundStream) and stream.is_stalled else ""


class _Stderr:
    def _write(self, line: str) -> None:
        # A full disk or a closed terminal must cost a line of the log, and not the service.
        with suppress(OSError):
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = _write


def configure_logging(level: int = logging.INFO) -> None:
    renderer: structlog.typing.Processor = (
        structlog.dev.ConsoleRenderer(
            exception_formatter=structlog.dev.plain_traceback, sort_keys=False
        )
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *names: _Stderr(),
    )
    # They log every retry and every bad packet. What matters is logged once, by the caller.
    for library in ("asyncua", "pymodbus", "aiohttp"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
