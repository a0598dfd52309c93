"""The rounds of one link: who is polled when, and for how long. The protocols fill in how.

Each scan starts a round. Devices that are up go first, and the scan waits for them alone. Then
at most one device that is down is tried, and on a shared link only until the next round is due.
Write-back goes between rounds, as a link carries one request at a time.
"""

import asyncio
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Hashable

from edge_mlu.devices.points import HELD_SCANS, DeviceState, DroppedError, LinkError, Write

# Between them, these bring flow back within 10 s of a device's return.
_LONGEST_REST = 3.0
_LONGEST_TIMEOUT = 5.0


class Poller(ABC):
    """A protocol's own is built from (the station's config, a device's name, its settings)."""

    def __init__(self, link_key: Hashable) -> None:
        self.link_key = link_key  # equal for devices that share a connection
        self.devices: list[DeviceState] = []
        self.scan = 1.0
        self.polled = asyncio.Event()  # this round has been to every device that is not down
        self.written = asyncio.Event()  # no write-back is queued or under way
        self.written.set()
        self._wake = asyncio.Event()
        self._round_due = False
        self._round_start = 0.0

    @abstractmethod
    async def read(self, device: DeviceState, patience: float) -> None:
        """Updates each of the device's points, or raises LinkError."""

    @abstractmethod
    async def write(self, device: DeviceState, writes: list[Write], patience: float) -> str:
        """Returns what the device refused, or raises LinkError. A refusal stops the heartbeat."""

    @abstractmethod
    async def disconnect(self) -> None: ...

    async def look_around(self, device: DeviceState) -> dict[str, list[str]]:
        """For commissioning: by input key, lines that help to find a wrong address or order."""
        return {}

    def usual_wait(self, device: DeviceState) -> float:
        """How long the device is known to need for a reply."""
        return device.poll_seconds

    def start_round(self) -> bool:
        """Returns whether the round is likely to be over in half a scan, and so worth a wait."""
        self._round_due, self._round_start = True, time.monotonic()
        self.polled.clear()
        self._wake.set()
        for device in self.devices:
            device.rest -= 1
            device.writes = []  # too old to pass for the present
        answering = [
            device.poll_seconds
            for device in self.devices
            if device.up is not False and device.quiet_scans <= 1 + HELD_SCANS
        ]
        return bool(answering) and sum(answering) < self.scan / 2

    def start_writing(self) -> None:
        self.written.clear()
        self._wake.set()

    async def run(self) -> None:
        task = asyncio.current_task()
        assert task is not None
        try:
            # Python 3.11's wait_for, which asyncua uses, drops a cancellation that meets a result.
            while not task.cancelling():
                await self._wake.wait()
                self._wake.clear()
                await self._write_all()
                if self._round_due:
                    self._round_due = False
                    await self._round()
        finally:
            await self.disconnect()

    async def _round(self) -> None:
        waiting = [device for device in self.devices if device.up is False and device.rest <= 0]
        for device in sorted(self.devices, key=lambda device: device.misses):
            if device.up is not False:
                await self.poll(device, self._patience(device))
        if not self._round_due:
            self.polled.set()
        for device in sorted(waiting, key=lambda device: device.rest):
            await self.poll(device, self._patience(device))
            if self._round_due or self._time_left() < self.scan / 2:
                break

    async def poll(self, device: DeviceState, patience: float) -> None:
        start = time.monotonic()
        device.rest = min(2 ** min(device.misses, 16) // 2, math.ceil(_LONGEST_REST / self.scan))
        try:
            try:
                await self.read(device, patience)
            except DroppedError:
                if not device.up:
                    raise
                await self.read(device, patience)
        except LinkError as error:
            device.failed(error)
            if not any(other.up for other in self.devices):
                # A pulled cable leaves a connection that looks open for minutes.
                await self.disconnect()
        else:
            device.answered(time.monotonic() - start)

    async def _write_all(self) -> None:
        for device in self.devices:
            writes, device.writes = device.writes, []
            if writes and device.up:
                try:
                    device.wrote(await self.write(device, writes, self._patience(device)))
                except LinkError as error:
                    device.wrote(str(error))
        if not any(device.writes for device in self.devices):
            self.written.set()

    def _time_left(self) -> float:
        return self._round_start + self.scan - time.monotonic()

    def _patience(self, device: DeviceState) -> float:
        patience = min(device.settings.timeout, max(_LONGEST_TIMEOUT, 3 * self.scan))
        if not any(other.up for other in self.devices if other is not device):
            return patience
        # The others must not starve, and their write-back needs the end of the scan.
        spare = max(self._time_left() - self.scan / 5, self.scan / 2)
        return min(patience, max(spare, 2 * self.usual_wait(device)))
