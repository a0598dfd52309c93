"""Reads and writes the units on one Modbus link.

An RTU reply does not say which request it answers, so after a timeout a late one could pass for
another block's. A unit answers in order, though. So after any failure the poller first sends a
marker, a read of a size that no block has, and believes nothing until a reply of that size.
"""

import struct
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.modbus.blocks import (
    Block,
    Read,
    heartbeat_read,
    marker_read,
    plan_blocks,
    plan_writes,
)
from edge_mlu.devices.modbus.link import Link, RefusedError
from edge_mlu.devices.modbus.survey import describe_surroundings
from edge_mlu.devices.points import DeviceState, LinkError, Point, SilenceError, Write
from edge_mlu.devices.poller import Poller

_WRITE_REGISTERS = 16


@dataclass(slots=True)
class _Unit:
    settings: ModbusDevice
    points: list[Point]
    blocks: list[Block]
    failures: int = 0  # since its replies were last known to be in step
    heartbeat: bytes = b""
    last_beat: float = 0.0


class ModbusPoller(Poller):
    def __init__(self, config: StationConfig, name: str, settings: ModbusDevice) -> None:
        line = (settings.baud_rate, settings.parity, settings.stop_bits)
        super().__init__((settings.protocol, settings.endpoint, line))
        self._link = Link(settings)
        self._units: WeakKeyDictionary[DeviceState, _Unit] = WeakKeyDictionary()

    async def read(self, device: DeviceState, patience: float) -> None:
        unit = self._unit(device)
        try:
            if not unit.blocks:  # it is only written to; any answer shows that it is there
                with suppress(RefusedError):
                    await self.fetch(unit.settings, self._presence_read(device), patience)
            elif unit.failures and not self._link.numbers_requests:
                await self._get_in_step(unit, patience)
            answers = await self._read_blocks(unit, patience)
            staleness = await self._check_heartbeat(unit, patience)
        except LinkError:
            unit.failures += 1
            raise
        unit.failures = 0
        if staleness:
            for point in unit.points:
                point.reject(staleness)
            return
        for block, data in answers:
            block.deliver(data)
        if any(block.refused for block, _ in answers):
            # The device's map has grown, as after a reboot, so merged reads may work again.
            unit.blocks = plan_blocks(unit.settings, unit.points)

    async def _check_heartbeat(self, unit: _Unit, patience: float) -> str:
        """Why the unit's values may be old ones, as from a gateway's cache; or ""."""
        if (read := heartbeat_read(unit.settings)) is None:
            return ""
        try:
            heartbeat = await self.fetch(unit.settings, read, patience)
        except RefusedError as error:
            return f"The device's heartbeat_register answers with {error}."
        if heartbeat != unit.heartbeat:
            unit.heartbeat, unit.last_beat = heartbeat, time.monotonic()
        if time.monotonic() - unit.last_beat > unit.settings.max_age:
            return "The device's heartbeat_register has stopped changing."
        return ""

    async def _get_in_step(self, unit: _Unit, patience: float) -> None:
        harmless: tuple[type[Exception], ...] = (RefusedError,)
        if unit.failures % 2 == 0:
            # Some units ignore a read that they cannot serve. So at every other try, one that
            # answers a real read may leave the marker unanswered: the line has then been quiet.
            with suppress(RefusedError):
                await self.fetch(unit.settings, unit.blocks[0].read, patience, skip_misfits=True)
            harmless = (RefusedError, SilenceError)
        with suppress(*harmless):
            marker = marker_read(unit.settings, unit.blocks)
            await self.fetch(unit.settings, marker, patience, skip_misfits=True)
        unit.failures = 0

    async def _read_blocks(self, unit: _Unit, patience: float) -> list[tuple[Block, bytes]]:
        answers = []
        index = 0
        while index < len(unit.blocks):
            block = unit.blocks[index]
            try:
                answers.append((block, await self.fetch(unit.settings, block.read, patience)))
            except RefusedError as error:
                if error.is_about_address and (halves := block.split()):
                    unit.blocks[index : index + 1] = halves
                    continue
                block.refused = error.is_about_address
                for point in block.points:
                    point.reject(f"The device answers with {error}.")
            index += 1
        return answers

    async def fetch(
        self, settings: ModbusDevice, read: Read, patience: float, *, skip_misfits: bool = False
    ) -> bytes:
        """The data of one read. Raises RefusedError or LinkError."""
        start = bytes([read.function, read.data_size])
        return await self._link.request(
            settings, read.request, start, 2 + read.data_size, patience, skip_misfits=skip_misfits
        )

    async def write(self, device: DeviceState, writes: list[Write], patience: float) -> str:
        unit = self._unit(device)
        settings, refusal = unit.settings, ""
        for run in plan_writes(settings, writes):
            if run.is_heartbeat and refusal:
                continue
            head = struct.pack(">BHH", _WRITE_REGISTERS, run.start, run.count)
            request = head + bytes([len(run.data)]) + run.data
            try:
                await self._link.request(settings, request, head, len(head), patience)
            except RefusedError as error:
                refusal = refusal or f"A write from register {run.start} on gets {error}."
            except LinkError:
                unit.failures += 1
                raise
        return refusal

    async def look_around(self, device: DeviceState) -> dict[str, list[str]]:
        settings = self._unit(device).settings
        fetch = partial(self.fetch, settings, patience=settings.timeout)
        return await describe_surroundings(device.points, settings, fetch)

    def usual_wait(self, device: DeviceState) -> float:
        return self._link.reply_times.get(self._unit(device).settings.unit_id, 0.0)

    async def disconnect(self) -> None:
        self._link.close()

    def _unit(self, device: DeviceState) -> _Unit:
        if device not in self._units:
            assert isinstance(device.settings, ModbusDevice)
            self._units[device] = _Unit(device.settings, [], [])
        unit = self._units[device]
        if unit.points is not device.points:
            unit.points, unit.blocks = device.points, plan_blocks(unit.settings, device.points)
        return unit

    def _presence_read(self, device: DeviceState) -> Read:
        settings, place = self._unit(device).settings, device.targets[0]
        registers = place.registers(settings)
        return Read(3, place.register_size(settings), registers.start, len(registers))
