"""The OPC UA server. A value is made when a client reads it, and pushed only to subscribers."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

import asyncio
import functools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

import asyncua
import structlog
from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.server.address_space import AttributeValue
from asyncua.server.binary_server_asyncio import BinaryServer

from edge_mlu import __version__
from edge_mlu.config.addresses import join_address
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.opcua.certificates import Identity, TrustList, load_identity
from edge_mlu.devices.opcua.issuing import application_uri, names_host
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Scan
from edge_mlu.publish.opcua.events import Events
from edge_mlu.publish.opcua.guard import LARGEST_CHUNK, GuardedConnection
from edge_mlu.publish.opcua.nodes import NOT_YET, VARIANT_TYPES, TagNodes
from edge_mlu.publish.opcua.self_test import guard_problem
from edge_mlu.publish.opcua.standard_nodes import SharingNodeManagement
from edge_mlu.publish.opcua.subscriptions import Subscriptions
from edge_mlu.publish.server import Server
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import NAMESPACE, Tag

log = structlog.get_logger()

_ENCRYPTED_POLICIES = [
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
]
_CHUNKS_IN_A_MESSAGE = 64
_MORE_THAN_THE_DOOR_ADMITS = 2000
_GOOD = ua.StatusCode()
_UNKNOWN = ua.StatusCode(ua.StatusCodes.BadNoData)
_GONE = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadNodeIdUnknown))
_NULL = ua.Variant()


class OpcUaServer(Server):
    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self._server = asyncua.Server()
        self._nodes = TagNodes(self._server.iserver.aspace)
        self._values: list[AttributeValue] = []
        self._gone: list[AttributeValue] = []
        self._identity: Identity | None = None
        self._trust: TrustList | None = None
        self._first_tags: Sequence[Tag] = ()
        self._events: Events | None = None
        self._stamp = datetime.now(UTC)
        self._published = self._stamp

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        settings = config.publish.opcua
        assert settings is not None
        if clash := {tag.owner for tag in tags} & {tag.name for tag in tags}:
            raise InputError(
                f"{config.path}: {min(clash)}",
                "This name is also a tag's, so the two would be one OPC UA node.",
                "Rename it.",
            )
        identity = load_identity(config, settings, "publish.opcua") if settings.is_secure else None
        trust = TrustList(config, settings, "clients") if identity else None
        running = self._identity
        is_remade = running is not None and running.is_misdated and identity is not None
        if self._server.bserver is None:
            self._identity, self._trust, self._first_tags = identity, trust, tags
            if identity is not None and not names_host(identity.certificate, settings.endpoint[0]):
                log.warning(
                    "certificate_lacks_address", file=str(identity.path), listen=settings.listen
                )
            self._server.set_server_name(f"edge-mlu {config.settings.name}")
        elif (identity and identity.certificate) != (
            running and running.certificate
        ) and not is_remade:
            raise InputError(
                f"{config.path}: publish.opcua",
                "The server's security and certificate cannot change while it runs.",
                "Restart the service.",
            )

        def adopt() -> None:
            self._identity, self._trust = identity, trust
            self.door.adopt(settings)
            self._gone += self._nodes.update(tags)
            self._values = [self._nodes.value_of(tag) for tag in tags]
            for index, value in enumerate(self._values):
                value.value_callback = functools.partial(self._read, index)
            for client in self._server.bserver.clients if self._server.bserver else ():
                if isinstance(client, GuardedConnection):
                    client.recheck()

        return adopt

    async def start(self) -> None:
        server, inner = self._server, self._server.iserver
        inner.node_mgt_service = SharingNodeManagement(inner.aspace)
        inner.subscription_service = Subscriptions(inner.aspace, iserver=inner)
        inner.isession.subscription_service = inner.subscription_service
        inner.max_session_timeout_ms = 120_000
        inner.max_connections = _MORE_THAN_THE_DOOR_ADMITS
        inner.max_subscriptions = 200
        inner.max_monitored_item_queue_size = 1000
        inner.max_unacked_messages_per_subscription = 20
        server.product_uri, server.manufacturer_name = NAMESPACE, "edge-mlu"
        server.application_type = ua.ApplicationType.Server
        await server.init()
        await server.set_build_info(
            NAMESPACE, "edge-mlu", "edge-mlu", __version__, __version__, self._stamp
        )
        identity = self._identity
        await server.set_application_uri(identity.uri if identity else application_uri())
        await server.register_namespace(NAMESPACE)
        server.set_endpoint(f"opc.tcp://{join_address(*self.address)}")
        server.allow_remote_admin(False)
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        if identity is None:
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        else:
            server.set_security_policy(_ENCRYPTED_POLICIES)
            inner.certificate, inner.private_key = identity.certificate, identity.private_key
        self._events = await Events.create(server)
        await asyncio.to_thread(self._nodes.update, self._first_tags)
        await server._setup_server_nodes()
        await inner.start()
        await self._accept_clients()

    async def _accept_clients(self) -> None:
        """As asyncua's own start, but on the socket that is open already, and with the guard."""
        limits = TransportLimits(
            LARGEST_CHUNK, LARGEST_CHUNK, _CHUNKS_IN_A_MESSAGE, _CHUNKS_IN_A_MESSAGE * LARGEST_CHUNK
        )
        binary = BinaryServer(self._server.iserver, *self.address, limits)
        binary.set_policies(self._server._policies)
        if problem := await guard_problem(binary):
            raise InputError(
                f"asyncua {asyncua.__version__}",
                f"The OPC UA server cannot enforce its security with this release: {problem}.",
                "Install the release that requirements/runtime.lock names.",
            )
        binary._server = await asyncio.get_running_loop().create_server(
            lambda: GuardedConnection(binary, self._objector, self.door),
            sock=self.listener,
        )
        binary.cleanup_task = asyncio.create_task(binary._close_task_loop())
        self._server.bserver = binary

    def _objector(self) -> Callable[[bytes], str] | None:
        return None if self._trust is None else self._trust.objection

    async def _offer_certificate(self, identity: Identity) -> None:
        """Connections that are open keep the one that they began with."""
        server, inner = self._server, self._server.iserver
        inner.certificate, inner.private_key = identity.certificate, identity.private_key
        inner.endpoints.clear()
        server._policies.clear()
        await server._setup_server_nodes()

    async def publish(self, scan: Scan) -> None:
        if self._identity and self._identity.certificate != self._server.iserver.certificate:
            await self._offer_certificate(self._identity)
        self._stamp, self._published = datetime.fromtimestamp(scan.time, UTC), datetime.now(UTC)
        while self._gone:
            await _notify(self._gone.pop(), _GONE)
        for index, value in enumerate(self._values):
            if value.datachange_callbacks:
                await _notify(value, self._read(index))
        if self._events is not None:
            for event in scan.events:
                await self._events.emit(event)

    def _read(self, index: int, *node: object) -> ua.DataValue:
        if (values := self.state.values) is None:
            return NOT_YET
        number = values[index]
        if not math.isfinite(number):
            return ua.DataValue(_NULL, _UNKNOWN, self._stamp, self._published)
        kind = VARIANT_TYPES[self.state.tags[index].type]
        number = float(number) if kind == ua.VariantType.Double else int(number)
        variant = ua.Variant(number, kind, is_array=False)
        return ua.DataValue(variant, _GOOD, self._stamp, self._published)

    async def stop(self) -> None:
        inner, binary = self._server.iserver, self._server.bserver
        if inner.time_task is not None:
            inner.time_task.cancel()  # asyncua would wait out its one-second sleep
            inner.time_task = None
        if binary is None:
            return
        if binary._server is not None:
            binary._server.close()
        for transport in list(inner.asyncio_transports):
            transport.abort()
        await asyncio.sleep(0)
        for session in list(inner._external_sessions.values()):
            await session.close_session()
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                await self._server.stop()


async def _notify(attribute: AttributeValue, value: ua.DataValue) -> None:
    for handle, callback in list(attribute.datachange_callbacks.items()):
        await callback(handle, value)
