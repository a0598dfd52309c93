"""A scenario served in real time."""

import asyncio
import os
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Self

from edge_mlu.errors import InputError
from edge_mlu_sim.devices.server import DeviceServer
from edge_mlu_sim.scenario.devices import ModbusDevice
from edge_mlu_sim.scenario.load import Scenario
from edge_mlu_sim.skid import Skid

# Transmitters refresh faster than they are polled, so no two scans share a reading.
REFRESH = 0.05


class Simulator:
    """An async context manager. Stop and start a device through `devices[name]`.

    With `free_ports`, every device takes a free port in place of the scenario's.
    `on_fault` hears each fault's name, and whether it began or ended.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        free_ports: bool = False,
        on_fault: Callable[[str, bool], None] | None = None,
    ) -> None:
        self.skid = Skid(scenario)
        self.devices: dict[str, DeviceServer] = {}
        for name in scenario.devices:
            self.devices[name] = _server_for(scenario, name)
            if free_ports:
                self.devices[name].port = 0
        self.time = 0.0  # of the last step, in seconds from the start
        self.values = self.skid.step(self.time)  # each channel's number at that step
        self.active_faults: list[str] = []
        self._on_fault = on_fault
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            self._play_device_faults()
            for name, device in self.devices.items():
                await device.update(self.values)
                await self._listen(name, device)
                stack.push_async_callback(device.stop)
            self._refreshing = asyncio.create_task(self._refresh())
            stack.push_async_callback(_finish, self._refreshing)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run_until(self, stop: asyncio.Event) -> None:
        """Returns early if the readings have stopped moving; leaving then raises the cause."""
        self._refreshing.add_done_callback(lambda _: stop.set())
        await stop.wait()

    async def _listen(self, name: str, device: DeviceServer) -> None:
        try:
            await device.start()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.args[-1]
            raise InputError(
                f"{self.skid.scenario.path}: devices.{name}.listen",
                f"Cannot listen on {device.address}: {reason}.",
                "Stop whatever is using it, or choose another address.",
            ) from None

    async def _refresh(self) -> None:
        started = time.monotonic()
        while True:
            await asyncio.sleep(min(REFRESH, self.skid.scenario.settings.step))
            self.time = time.monotonic() - started
            self.values = self.skid.step(self.time)
            playing = self.skid.active_faults(self.time) + self._play_device_faults()
            for device in self.devices.values():
                await device.update(self.values)
            before, self.active_faults = self.active_faults, playing
            if self._on_fault is not None:
                for name in before + self.active_faults:
                    if (name in before) != (name in self.active_faults):
                        self._on_fault(name, name in self.active_faults)

    def _play_device_faults(self) -> list[str]:
        """Returns the names of those that are playing."""
        playing = []
        for device in self.devices.values():
            device.faults = {}
        for name, fault in self.skid.scenario.device_faults.items():
            if size := fault.schedule.size_at(self.time):
                self.devices[fault.device].faults[fault.type] = size
                playing.append(name)
        return playing


def _server_for(scenario: Scenario, name: str) -> DeviceServer:
    device = scenario.devices[name]
    channels = [channel for channel in scenario.channels if channel.place.device == name]
    # Imported here, since each protocol's library takes a good part of a second to load.
    if isinstance(device, ModbusDevice):
        from edge_mlu_sim.devices.modbus import ModbusDeviceServer
        from edge_mlu_sim.devices.modbus_faulty import FaultyModbusServer

        if any(fault.device == name for fault in scenario.device_faults.values()):
            return FaultyModbusServer(device, channels, f"{scenario.settings.seed} {name}")
        return ModbusDeviceServer(device, channels)
    from edge_mlu_sim.devices.opcua import OpcUaDeviceServer

    return OpcUaDeviceServer(device, channels)


async def _finish(task: asyncio.Task[None]) -> None:
    """Cancels the task, and raises whatever else ended it."""
    task.cancel()
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
