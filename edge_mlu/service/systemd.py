"""Readiness and the watchdog, by systemd's sd_notify protocol. Without systemd it does nothing."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        if address.startswith("@"):  # an abstract socket
            address = "\0" + address[1:]
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(message.encode(), address)


async def feed_watchdog(is_stalled: Callable[[], bool]) -> None:
    """Goes quiet when the scans stop, so that systemd restarts the service."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    while microseconds.isdecimal() and int(microseconds):
        if not is_stalled():
            notify("WATCHDOG=1")
        await asyncio.sleep(int(microseconds) / 1e6 / 3)
