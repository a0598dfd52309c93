"""A job's manners: warnings and progress on standard error, and tidying up when told to stop."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 10


def warn(*texts: str) -> None:
    for text in texts:
        print(f"warning: {text}", file=sys.stderr)


@contextmanager
def long_job(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. SIGTERM unwinds the block as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with (_bar if sys.stderr.isatty() else _lines)(label) as show:
            yield show
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)  # it pulses while a file is sorted
        yield lambda share: bar.update(task, total=1, completed=share)


@contextmanager
def _lines(label: str) -> Iterator[Callable[[float], None]]:
    shown = time.monotonic()

    def show(share: float) -> None:
        nonlocal shown
        if time.monotonic() - shown >= _SECONDS_BETWEEN_LINES:
            shown = time.monotonic()
            print(f"{label}: {share:.0%}", file=sys.stderr)

    yield show
