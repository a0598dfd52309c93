"""A PLC on OPC UA: anonymous, unencrypted and read-only."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined"

from collections.abc import Mapping, Sequence
from datetime import UTC, timedelta

from asyncua import ua
from asyncua.server.server import Server

from edge_mlu_sim.devices.opcua_plc import LIMIT_BITS, set_server_state
from edge_mlu_sim.devices.server import DeviceServer, fit_to_type
from edge_mlu_sim.scenario.devices import Channel, OpcUaDevice

_VARIANT_TYPES = {
    "float32": ua.VariantType.Float,
    "float64": ua.VariantType.Double,
    "uint16": ua.VariantType.UInt16,
    "uint32": ua.VariantType.UInt32,
    "int16": ua.VariantType.Int16,
    "int32": ua.VariantType.Int32,
}


class OpcUaDeviceServer(DeviceServer):
    def __init__(self, device: OpcUaDevice, channels: Sequence[Channel]) -> None:
        super().__init__(device.listen, channels)
        self._server: Server | None = None
        self._nodes: dict[str, ua.NodeId] = {}
        self._values: Mapping[str, float] = {}
        self._listening = False

    @property
    def address(self) -> str:
        return f"opc.tcp://{super().address}"

    async def start(self) -> None:
        if self._listening:
            return
        # Building the address space takes seconds, so a restart keeps it.
        self._server = server = self._server or await self._build()
        await self.update(self._values)
        server.set_endpoint(self.address)
        await server.start()
        self._listening = True
        assert server.bserver is not None
        self.port = server.bserver.port

    async def stop(self) -> None:
        if self._server is not None and self._listening:
            self._listening = False
            await self._server.stop()

    async def update(self, values: Mapping[str, float]) -> None:
        self._values = values
        if self._server is None:
            return
        now = ua.DateTime.now(UTC)
        hours = ("future_time" in self.faults) - ("old_time" in self.faults)
        code = ua.StatusCodes.GoodLocalOverride if "overridden" in self.faults else 0
        status = ua.StatusCode(ua.UInt32(code | LIMIT_BITS["high"] * ("at_limit" in self.faults)))
        state = "CommunicationFault" if "not_running" in self.faults else "Running"
        if self._listening:
            await set_server_state(self._server, state)
        for channel in self.channels:
            kind = channel.place.type
            variant = ua.Variant(fit_to_type(values[channel.key], kind), _VARIANT_TYPES[kind])
            value = ua.DataValue(variant, status, now + timedelta(hours=hours), now)
            await self._server.write_attribute_value(self._nodes[channel.key], value)

    async def _build(self) -> Server:
        server = Server()
        await server.init()
        server.set_server_name("edge-mlu simulated device")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.allow_remote_admin(False)
        for channel in self.channels:
            uri, _, identifier = str(channel.place.node).removeprefix("nsu=").partition(";")
            index = await server.register_namespace(uri)
            text = identifier[2:]
            name = ua.Int32(text) if identifier.startswith("i=") else ua.String(text)
            node = ua.NodeId(name, ua.Int16(index))
            await server.nodes.objects.add_variable(
                node, ua.QualifiedName(channel.key, index), 0, _VARIANT_TYPES[channel.place.type]
            )
            self._nodes[channel.key] = node
        return server
