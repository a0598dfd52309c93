"""What ends a run: Ctrl-C, SIGTERM, or its time being up."""

import asyncio
import signal


class Stop(asyncio.Event):
    """Set by Ctrl-C and SIGTERM, which then leave the process to end by itself."""

    def __init__(self) -> None:
        super().__init__()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self.set)

    def after(self, seconds: float | None) -> None:
        if seconds is not None:
            asyncio.get_running_loop().call_later(seconds, self.set)
