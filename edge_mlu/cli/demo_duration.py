"""How long `demo` and `simulate` run: for --duration, or until Ctrl-C or SIGTERM."""

import asyncio
import signal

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


class Stop(asyncio.Event):
    """Set by Ctrl-C and SIGTERM, which no longer end the process by themselves."""

    def __init__(self) -> None:
        super().__init__()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self.set)

    def after(self, seconds: float | None) -> None:
        if seconds is not None:
            asyncio.get_running_loop().call_later(seconds, self.set)
