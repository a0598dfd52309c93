"""The Modbus TCP server. It answers functions 3 and 4, and refuses every other.

pymodbus frames the bytes. Its own server is not used, because that cannot be made read-only
for every function, and has no cap on connections.
"""

import asyncio
import struct
import time
from collections.abc import Callable, Sequence
from ipaddress import IPv6Address, ip_address
from typing import cast

from pymodbus.constants import ExcCodes
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from edge_mlu.config.load import StationConfig
from edge_mlu.config.publish import ModbusServerSettings
from edge_mlu.publish.modbus.registers import RegisterImage
from edge_mlu.publish.refusals import RefusalLog
from edge_mlu.publish.server import Server
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

_FRAMER = FramerSocket(DecodePDU(True))
_LARGEST_FRAME = 260
_MOST_REGISTERS = 125
_IDLE_SECONDS = 60.0
# Modbus TCP clients use these for "the device itself".
_DIRECT_UNITS = (0, 255)


class ModbusServer(Server):
    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self.clients: set[_Client] = set()
        self._settings = ModbusServerSettings()
        self._images: dict[int, RegisterImage] = {}
        self._refusals = RefusalLog("modbus")
        self._server: asyncio.Server | None = None
        self._serving: asyncio.Task[None] | None = None

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        images = {unit: RegisterImage(tags, unit) for unit in {tag.unit_id for tag in tags}}

        def adopt() -> None:
            assert config.publish.modbus is not None
            self._settings, self._images = config.publish.modbus, images
            if self._server is not None and self._serving is None:
                self._serving = asyncio.create_task(self._server.start_serving())
            for client in list(self.clients):
                if not self._is_allowed(client.host):
                    client.transport.abort()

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
        for client in list(self.clients):
            client.transport.abort()

    def admit(self, client: "_Client") -> bool:
        if not self._is_allowed(client.host):
            self._refusals.note(client.host, 'It is not in "allow".')
            return False
        if len(self.clients) >= self._settings.max_connections:
            idlest = min(self.clients, key=lambda other: other.last_heard)
            if time.monotonic() - idlest.last_heard < _IDLE_SECONDS:
                self._refusals.note(client.host, '"max_connections" are open already.')
                return False
            self.clients.remove(idlest)
            idlest.transport.abort()
        self.clients.add(client)
        return True

    def _is_allowed(self, host: str) -> bool:
        if self._settings.allow is None:
            return True
        address = ip_address(host)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        return any(address in network for network in self._settings.allow)

    def answer(self, unit_id: int, request: bytes) -> bytes:
        function = request[0]
        image = self._images.get(1 if unit_id in _DIRECT_UNITS else unit_id)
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
        self.host = ""
        self.last_heard = time.monotonic()
        self._server = server
        self._buffer = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        peer = transport.get_extra_info("peername")
        self.host = peer[0] if peer else ""
        if not self.host or not self._server.admit(self):
            self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.clients.discard(self)

    def data_received(self, data: bytes) -> None:
        self.last_heard = time.monotonic()
        self._buffer += data
        while self._buffer and not self.transport.is_closing():
            head = bytes(self._buffer[:_LARGEST_FRAME])
            used, unit_id, transaction, request = _FRAMER.decode(head)
            if not used and len(head) < _LARGEST_FRAME:
                return
            if not request:  # this is not Modbus, or it is too long to be
                self.transport.abort()
                return
            del self._buffer[:used]
            reply = self._server.answer(unit_id, request)
            self.transport.write(_FRAMER.encode(reply, unit_id, transaction))

    def pause_writing(self) -> None:
        """It keeps asking without reading the answers, which must not pile up."""
        self.transport.abort()
