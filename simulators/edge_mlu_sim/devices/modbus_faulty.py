"""A Modbus TCP device whose replies a scenario spoils."""

import random
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from edge_mlu_sim.devices.modbus import encode
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from edge_mlu_sim.devices.server import DeviceServer
from edge_mlu_sim.scenario.device_faults import ReplyFault
from edge_mlu_sim.scenario.devices import Channel, ModbusDevice

_LATENESS = 1.5  # s: past a station's usual timeout


class FaultyModbusServer(DeviceServer):
    """It has the registers that a sound one has, and answers one request at a time."""

    def __init__(self, device: ModbusDevice, channels: Sequence[Channel], seed: str) -> None:
        super().__init__(device.listen, channels)
        self._device, self._draws = device, random.Random(seed)
        self._unit = Unit(lateness=_LATENESS, write_functions=(), later_faults=self._draw_faults())
        self._line: ModbusLine | None = None
        first = min(channel.place.registers.start for channel in channels)
        stop = max(channel.place.registers.stop for channel in channels)
        self._put(first, bytes(2 * (stop - first)))

    def _draw_faults(self) -> Iterator[ReplyFault | None]:
        while True:
            hits = (kind for kind, share in self.faults.items() if self._draws.random() < share)
            yield cast(ReplyFault | None, next(hits, None))

    async def start(self) -> None:
        if self._line is None:
            line = ModbusLine({self._device.unit_id: self._unit}, listen=(self.host, self.port))
            await line.start()
            self._line, self.port = line, line.port

    async def stop(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            await line.stop()

    async def update(self, values: Mapping[str, float]) -> None:
        for channel in self.channels:
            words = encode(values[channel.key], channel.place.type, self._device.byte_order)
            self._put(channel.place.registers.start, struct.pack(f">{len(words)}H", *words))

    def _put(self, address: int, data: bytes) -> None:
        for table in ("holding", "input"):
            self._unit.put(address, data, table)
