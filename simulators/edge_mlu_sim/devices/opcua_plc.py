"""A PLC on OPC UA, and the ways in which it and its network fail."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type, method-assign, assignment"

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

from asyncua import Server, ua

NAMESPACE = "urn:plant"
LIMIT_BITS = {"": 0, "low": 0x500, "high": 0x600, "constant": 0x700}


async def set_server_state(server: Server, name: str) -> None:
    """Such as "Running" or "CommunicationFault". It goes on answering in any."""
    state = ua.DataValue(ua.Variant(ua.ServerState[name].value, ua.VariantType.Int32))
    await server.write_attribute_value(ua.NodeId(ua.ObjectIds.Server_ServerStatus_State), state)


class Plc:
    """Serves while entered. Clients reach it through a cable that can be slow, or be pulled."""

    def __init__(self) -> None:
        self.address = ""
        self.latency = 0.0
        self.read_limit = 0  # nodes in one read; it does not publish this
        self.writes: list[tuple[str, ua.DataValue]] = []
        self._server = Server()
        self._cable_in = True
        self._wires: dict[asyncio.Task[None], bool] = {}  # whether each still carries
        self._index = 2

    @property
    def session_timeouts(self) -> list[float | None]:
        """Of each session that is open, in seconds."""
        return [one.session_timeout for one in self._server.iserver._external_sessions.values()]

    async def __aenter__(self) -> Self:
        server = self._server
        await server.init()
        await server.register_namespace(NAMESPACE)
        server.set_endpoint("opc.tcp://127.0.0.1:0")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.allow_remote_admin(False)
        self._watch_requests()
        await server.start()
        self._socket = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.address = f"opc.tcp://127.0.0.1:{self._socket.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exception: object) -> None:
        self._socket.close()
        await self.drop_connections()
        await self._server.stop()

    async def put(
        self,
        name: str,
        value: Any,
        kind: str = "Double",
        *,
        status: str = "Good",
        limit: Literal["", "low", "high", "constant"] = "",
        age: float = 0.0,
        writable: bool = False,
    ) -> None:
        node_id = ua.NodeId(name, self._index)
        variant = ua.Variant(value, ua.VariantType[kind])
        await self.remove(name)
        node = await self._server.nodes.objects.add_variable(node_id, name, variant)
        await node.set_writable(writable)
        code = ua.StatusCode(getattr(ua.StatusCodes, status) | LIMIT_BITS[limit])
        stamp = datetime.now(UTC) - timedelta(seconds=age)
        await self._server.write_attribute_value(node_id, ua.DataValue(variant, code, stamp))

    async def set_state(self, name: str) -> None:
        await set_server_state(self._server, name)

    async def remove(self, name: str) -> None:
        with suppress(KeyError):
            del self._server.iserver.aspace[ua.NodeId(name, self._index)]

    async def move_namespace(self) -> None:
        """As after a download: another namespace takes its index, and the nodes there."""
        array = self._server.nodes.namespace_array
        uris = await array.read_value()
        await array.write_value([*uris[:-1], f"urn:other:{self._index}", NAMESPACE])
        self._index += 1

    def set_cable(self, plugged_in: bool) -> None:
        """Nothing is closed, but a connection from before or during the outage never recovers."""
        self._cable_in = plugged_in
        self._wires = dict.fromkeys(self._wires, False)

    async def expire_sessions(self) -> None:
        for session in list(self._server.iserver._external_sessions.values()):
            await session.close_session()

    async def drop_connections(self) -> None:
        wires = list(self._wires)
        for wire in wires:
            wire.cancel()
        await asyncio.gather(*wires, return_exceptions=True)

    def _watch_requests(self) -> None:
        service = self._server.iserver.attribute_service
        read, write = service.read, service.write

        def limited_read(params: ua.ReadParameters) -> Any:
            if 0 < self.read_limit < len(params.NodesToRead):
                raise ua.uaerrors.BadTooManyOperations
            return read(params)

        async def recorded_write(params: ua.WriteParameters, user: Any) -> Any:
            results = await write(params, user)
            for entry, result in zip(params.NodesToWrite, results, strict=True):
                if user is not self._server.iserver.isession.user and result.is_good():
                    self.writes.append((str(entry.NodeId.Identifier), entry.Value))
            return results

        service.read, service.write = limited_read, recorded_write

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        wire = asyncio.create_task(self._connect(reader, writer))
        self._wires[wire] = self._cable_in
        wire.add_done_callback(lambda _: self._wires.pop(wire))
        wire.add_done_callback(lambda _: writer.close())

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        wire = asyncio.current_task()
        assert wire is not None and self._server.bserver is not None
        replies, requests = await asyncio.open_connection("127.0.0.1", self._server.bserver.port)

        async def carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
            with suppress(ConnectionError):
                while data := await source.read(65536):
                    await asyncio.sleep(self.latency / 2)
                    if self._wires.get(wire):
                        sink.write(data)

        back = asyncio.create_task(carry(replies, writer))
        try:
            await carry(reader, requests)
        finally:
            back.cancel()
            requests.close()
