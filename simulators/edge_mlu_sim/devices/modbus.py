"""A flow computer or a transmitter on Modbus TCP."""

import socket
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from edge_mlu_sim.devices.server import DeviceServer, fit_to_type
from edge_mlu_sim.scenario.devices import Channel, ModbusDevice

_STRUCT_CODES = {
    "float32": ">f",
    "float64": ">d",
    "uint16": ">H",
    "uint32": ">I",
    "int16": ">h",
    "int32": ">i",
}
_READ_FUNCTIONS = (3, 4)


def encode(value: float, register_type: str, byte_order: str) -> list[int]:
    """A number as registers. One that fits a single register has no order to choose."""
    raw = struct.pack(_STRUCT_CODES[register_type], fit_to_type(value, register_type))
    count = len(raw) // 2
    swapped = count > 1 and byte_order in ("BADC", "DCBA")
    words = list(struct.unpack(f"{'<' if swapped else '>'}{count}H", raw))
    return words[::-1] if byte_order in ("CDAB", "DCBA") else words


class ModbusDeviceServer(DeviceServer):
    """Read-only. Registers between the first and the last that hold nothing read as zero."""

    def __init__(self, device: ModbusDevice, channels: Sequence[Channel]) -> None:
        super().__init__(device.listen, channels)
        self._device = device
        self._first = min(channel.place.registers.start for channel in channels)
        self._words = [0] * (
            max(channel.place.registers.stop for channel in channels) - self._first
        )
        self._server: ModbusTcpServer | None = None

    async def start(self) -> None:
        if self._server is not None:
            return
        block = SimData(self._first, values=list(self._words), datatype=DataType.REGISTERS)
        unit = SimDevice(self._device.unit_id, [block], action=self._answer)
        # pymodbus hides why it could not listen, and which port it took, so bind once first.
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        with socket.create_server((self.host, self.port), family=family) as probe:
            self.port = probe.getsockname()[1]
        server = ModbusTcpServer(unit, address=(self.host, self.port))
        if not await server.listen():
            raise OSError("Address already in use")
        self._server = server

    async def stop(self) -> None:
        server, self._server = self._server, None
        if server is not None:
            server.close()

    async def update(self, values: Mapping[str, float]) -> None:
        for channel in self.channels:
            offset = channel.place.registers.start - self._first
            words = encode(values[channel.key], channel.place.type, self._device.byte_order)
            self._words[offset : offset + len(words)] = words

    async def _answer(
        self, function: int, first: int, address: int, count: int, registers: list[int], _: Any
    ) -> ExcCodes | None:
        if function not in _READ_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        asked = slice(address - first, address - first + count)
        registers[asked] = self._words[asked]
        return None
