"""Reads and writes the nodes of one OPC UA server."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from asyncua import Client, ua

from edge_mlu.config.addresses import parse_node
from edge_mlu.config.devices import OpcUaDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.numbers import BadValueError
from edge_mlu.devices.opcua.quality import (
    KINDS,
    SourceTimes,
    content,
    is_overridden,
    number_in,
    state_objection,
)
from edge_mlu.devices.opcua.session import Connector, close_session
from edge_mlu.devices.points import (
    DeviceState,
    DroppedError,
    LinkError,
    Point,
    Polled,
    Write,
    describe,
)
from edge_mlu.devices.poller import Poller

_NAMESPACES = ua.NodeId(ua.ObjectIds.Server_NamespaceArray)
_SERVER_TIME = ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)
_SERVER_STATE = ua.NodeId(ua.ObjectIds.Server_ServerStatus_State)
_READ_LIMIT = ua.NodeId(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
_MOST_NODES = 1000
_TOO_MUCH = (
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
)
_NO_NAMESPACE = "The server does not have this node's namespace."


class OpcUaPoller(Poller):
    def __init__(self, config: StationConfig, name: str, settings: OpcUaDevice) -> None:
        self.connector = Connector(config, name, settings)
        super().__init__(self.connector.key)
        self._times = SourceTimes(settings.max_age)
        self._client: Client | None = None
        self._chunk = _MOST_NODES
        self._namespaces: list[str] = []
        self._node_ids: dict[str, ua.NodeId | None] = {}
        self._node_types: dict[ua.NodeId, ua.VariantType] = {}

    async def read(self, device: DeviceState, patience: float) -> None:
        # Status words are read last, so that they cover the readings, and are delivered first.
        members: list[Polled] = [*device.points, *device.witnesses]
        async with self._session(patience) as client:
            for _ in range(2):
                node_ids = [self._resolve(member.source.node) for member in members]
                own = list(dict.fromkeys(filter(None, node_ids)))
                wanted = [*own, _SERVER_STATE, _SERVER_TIME, _NAMESPACES]
                *values, state, clock, namespaces = await self._read_nodes(client, wanted)
                # An index can move while connected, and would then name another node.
                if not self._adopt_namespaces(namespaces):
                    break
            else:
                raise LinkError("Its namespaces keep changing.")
        for witness in device.witnesses:
            witness.is_read_apart = len(own) > self._chunk
        answers, objection = dict(zip(own, values, strict=True)), state_objection(state)
        for member, node_id in reversed(list(zip(members, node_ids, strict=True))):
            if objection or node_id is None:
                member.reject(objection or _NO_NAMESPACE)
                continue
            try:
                self._deliver(member, answers[node_id], clock)
            except BadValueError as error:
                member.reject(str(error))

    def _deliver(self, member: Polled, answer: ua.DataValue, clock: ua.DataValue) -> None:
        number, kind = number_in(answer, member)
        if not isinstance(member, Point):
            member.accept(number, kind)
        elif is_overridden(answer):  # it is as old as the moment when it was typed
            member.accept(number, kind, is_overridden=True)
        else:
            self._times.check(member, answer, number, clock, self.scan)
            member.accept(number, kind)

    async def write(self, device: DeviceState, writes: list[Write], patience: float) -> str:
        refusal = ""
        async with self._session(patience) as client:
            for write in writes:
                if not (write.is_heartbeat and refusal):
                    problem = await self._write_node(client, write)
                    refusal = refusal or (problem and f"{write.place.node}: {problem}")
        return refusal

    async def _write_node(self, client: Client, write: Write) -> str:
        node_id = self._resolve(write.place.node)
        if node_id is None:
            return _NO_NAMESPACE
        node = client.get_node(node_id)
        try:
            if node_id not in self._node_types:
                self._node_types[node_id] = await node.read_data_type_as_variant_type()
            variant_type = self._node_types[node_id]
            if variant_type == ua.VariantType.Variant:  # it takes any type
                variant_type = ua.VariantType.Double
            kind = KINDS.get(variant_type)
            if kind is None or (kind == "bool" and not write.is_heartbeat):
                return "The node does not hold a number."
            held = write.value % 2 == 1 if kind == "bool" else write.held_as(kind)
            # Some PLCs refuse a value that comes with a time or a status.
            value = ua.DataValue(ua.Variant(held, variant_type), StatusCode=None)
            await node.write_attribute(ua.AttributeIds.Value, value)
        except ua.UaStatusCodeError as error:
            self._node_types.pop(node_id, None)
            return f"The server answers {ua.StatusCode(error.code).name}."
        return ""

    async def disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            await close_session(client)

    @asynccontextmanager
    async def _session(self, patience: float) -> AsyncIterator[Client]:
        try:
            if self._client is None:
                self._client = await self.connector.connect(patience, max(10.0, 3 * self.scan))
                self._chunk = _MOST_NODES
                self._node_types.clear()
                namespaces, limit = await self._read_nodes(self._client, [_NAMESPACES, _READ_LIMIT])
                self._adopt_namespaces(namespaces)
                self._chunk = min(self._chunk, content(limit) or _MOST_NODES)
            yield self._client
        except LinkError:
            raise
        except Exception as error:  # asyncua raises bare Exception, among many others
            doing = "Cannot connect" if self._client is None else "The session failed"
            await self.disconnect()
            is_silence = any(isinstance(one, TimeoutError) for one in (error, error.__cause__))
            raise (LinkError if is_silence else DroppedError)(
                f"{doing}: {_explain(error)}."
            ) from None

    async def _read_nodes(self, client: Client, node_ids: list[ua.NodeId]) -> list[ua.DataValue]:
        values: list[ua.DataValue] = []
        while chunk := node_ids[len(values) : len(values) + self._chunk]:
            try:
                answers = await client.uaclient.read_attributes(chunk, ua.AttributeIds.Value)
            except ua.UaStatusCodeError as error:
                if error.code not in _TOO_MUCH or len(chunk) == 1:
                    raise
                self._chunk = len(chunk) // 2  # it has a limit that it does not publish
                continue
            if len(answers) != len(chunk):
                raise LinkError("Its reply does not fit the request.")
            values += answers
        return values

    def _adopt_namespaces(self, answer: ua.DataValue) -> bool:
        """Returns whether they have changed."""
        namespaces = content(answer) or []
        if namespaces == self._namespaces:
            return False
        self._namespaces = namespaces
        self._node_ids.clear()
        self._node_types.clear()
        return True

    def _resolve(self, written: str | None) -> ua.NodeId | None:
        assert written is not None
        if written not in self._node_ids:
            namespace, identifier = parse_node(written)
            if namespace in self._namespaces:
                namespace = self._namespaces.index(str(namespace))
            known = isinstance(namespace, int)
            self._node_ids[written] = ua.NodeId(identifier, namespace) if known else None
        return self._node_ids[written]


def _explain(error: Exception) -> str:
    if isinstance(error, ua.UaStatusCodeError):
        return f"the server answers {ua.StatusCode(error.code).name}"
    return describe(error.__cause__ if isinstance(error.__cause__, OSError) else error)
