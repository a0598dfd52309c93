"""Logs go to standard error: readable on a terminal, and one JSON object a line elsewhere."""

import logging
import sys
from contextlib import suppress

import structlog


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
