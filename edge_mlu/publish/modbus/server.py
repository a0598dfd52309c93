"""The Modbus TCP server. It answers functions 3 and 4, and refuses every other.

pymodbus frames the bytes. Its own server is not used, because that cannot be made read-only
for every function, and has no cap on connections.
"""

import asyncio
import struct
from collections.abc import Callable, Sequence
from typing import cast

from pymodbus.constants import ExcCodes
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from edge_mlu.config.load import StationConfig
from edge_mlu.publish.door import Guest
from edge_mlu.publish.modbus.layout import as_served
from edge_mlu.publish.modbus.registers import RegisterImage
from edge_mlu.publish.server import Server
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

_FRAMER = FramerSocket(DecodePDU(True))
_LARGEST_FRAME = 260
_MOST_REGISTERS = 125
# Modbus TCP clients use these for "the device itself".
_DIRECT_UNITS = (0, 255)


class ModbusServer(Server):
    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self._images: dict[int, RegisterImage] = {}
        self._server: asyncio.Server | None = None
        self._serving: asyncio.Task[None] | None = None

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        settings, served = config.publish.modbus, as_served(config, tags)
        assert settings is not None
        units = {tag.unit_id for tag in served}
        images = {unit: RegisterImage(served, unit, settings) for unit in units}
        if first := images.get(settings.unit_id):
            images |= dict.fromkeys(_DIRECT_UNITS, first)

        def adopt() -> None:
            self._images = images
            self.door.adopt(settings)
            if self._server is not None and self._serving is None:
                self._serving = asyncio.create_task(self._server.start_serving())

        return adopt

    async def start(self) -> None:
        # Clients wait in the socket's queue until the settings are in force.
        self._server = await asyncio.get_running_loop().create_server(
            lambda: _Client(self), sock=self.listener, start_serving=False
        )

    async def stop(self) -> None:
        if self._serving is not None:
            await self._serving
        if self._server is not None:
            self._server.close()
        for guest in list(self.door.guests):
            guest.close()

    def answer(self, unit_id: int, request: bytes) -> bytes:
        function = request[0]
        image = self._images.get(unit_id)
        start, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        if function not in (3, 4):
            refusal = ExcCodes.ILLEGAL_FUNCTION
        elif image is None:
            refusal = ExcCodes.GATEWAY_NO_RESPONSE
        elif not 1 <= count <= _MOST_REGISTERS:
            refusal = ExcCodes.ILLEGAL_VALUE
        elif start + count > image.count:
            refusal = ExcCodes.ILLEGAL_ADDRESS
        else:
            return bytes([function, 2 * count]) + image.read(self.state.values, start, count)
        return bytes([function | 0x80, refusal])


class _Client(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, server: ModbusServer) -> None:
        self._guest: Guest | None = None
        self._server = server
        self._buffer = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._guest = self._server.door.admit(
            transport.get_extra_info("peername"), self.transport.abort
        )

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.door.note_gone(self._guest)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while self._guest and self._buffer and not self.transport.is_closing():
            head = bytes(self._buffer[:_LARGEST_FRAME])
            used, unit_id, transaction, request = _FRAMER.decode(head)
            if not used and len(head) < _LARGEST_FRAME:
                return
            if not request:  # this is not Modbus, or it is too long to be
                self.transport.abort()
                return
            del self._buffer[:used]
            self._guest.note_work()
            reply = self._server.answer(unit_id, request)
            self.transport.write(_FRAMER.encode(reply, unit_id, transaction))

    def pause_writing(self) -> None:
        """It keeps asking without reading the answers, which must not pile up."""
        self.transport.abort()
