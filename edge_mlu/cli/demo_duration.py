"""How long `demo` and `simulate` run: for --duration, or until Ctrl-C or SIGTERM."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from edge_mlu.errors import InputError
from edge_mlu.metrology import units


def parse_duration(written: str | None) -> float | None:
    if written is None:
        return None
    try:
        seconds = units.parse_quantity(written, units.TIME)
    except ValueError as error:
        raise InputError("--duration", str(error).replace("50.8 mm", "60 s")) from None
    if seconds <= 0:
        raise InputError("--duration", f'"{written}" is no time at all.', 'Give one like "60 s".')
    return seconds


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    """An event that Ctrl-C and SIGTERM set, in place of ending the process."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    handlers = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


async def wait_for(stop: asyncio.Event, duration: float | None) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), duration)
