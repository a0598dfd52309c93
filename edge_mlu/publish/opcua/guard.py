"""Decides what each OPC UA connection may ask for.

asyncua offers security without enforcing it: a client that ignores the endpoint list gets a
plain-text channel. So every request is checked here against the channel that it came on.
"""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type, no-untyped-call"

import asyncio
from collections.abc import Callable
from typing import Any, cast

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary

from edge_mlu.publish.door import Door, Guest
from edge_mlu.publish.refusals import RefusalLog

LARGEST_CHUNK = 65535

# Gives what objects to a peer's certificate now, or None if security is off.
Trust = Callable[[], Callable[[bytes], str] | None]


def _requests(names: str) -> set[ua.NodeId]:
    return {
        ua.NodeId(getattr(ua.ObjectIds, f"{name}Request_Encoding_DefaultBinary"))
        for name in names.split()
    }


_DISCOVERY = _requests("GetEndpoints FindServers CloseSecureChannel")
_ACTIVATE = _requests("ActivateSession")
_WRITE = _requests("Write")
_READ_ONLY = _requests(
    """CreateSession ActivateSession CloseSession Read Browse BrowseNext RegisterNodes
    UnregisterNodes TranslateBrowsePathsToNodeIds CreateSubscription ModifySubscription
    DeleteSubscriptions TransferSubscriptions SetPublishingMode Publish Republish
    CreateMonitoredItems ModifyMonitoredItems DeleteMonitoredItems SetMonitoringMode"""
)


class _Processor(UaProcessor):
    trust: Trust
    refusals: RefusalLog
    guest: Guest
    admitted: bytes | None = None  # the certificate that passed on this connection

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        if typeid not in _DISCOVERY:
            self._check_channel()
            if typeid in _ACTIVATE or (self.session and self.session.is_activated()):
                self.guest.note_work()
            if typeid in _WRITE:
                response = ua.WriteResponse()
                count = len(struct_from_binary(ua.WriteParameters, body).NodesToWrite)
                response.Results = [ua.StatusCode(ua.StatusCodes.BadNotWritable)] * count
                self.send_response(requesthdr.RequestHandle, seqhdr, response)
                return True
            if typeid not in _READ_ONLY:
                raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
        return await super()._process_message(typeid, requesthdr, seqhdr, body)

    def _check_channel(self) -> None:
        if (objection_to := self.trust()) is None:
            return
        policy = self._connection.security_policy
        if policy.Mode != ua.MessageSecurityMode.SignAndEncrypt or not policy.peer_certificate:
            self.refusals.note(self.guest.host, "It does not sign and encrypt.")
            raise ServiceError(ua.StatusCodes.BadSecurityModeRejected)
        if policy.peer_certificate != self.admitted:
            if objection := objection_to(policy.peer_certificate):
                self.refusals.note(self.guest.host, objection)
                raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
            self.admitted = policy.peer_certificate


class GuardedConnection(OPCUAProtocol):
    def __init__(self, server: Any, trust: Trust, door: Door) -> None:
        """`server` is asyncua's BinaryServer."""
        super().__init__(
            server.iserver, server._policies, server.clients, server.closing_tasks, server.limits
        )
        self._trust, self._door = trust, door
        self._guest: Guest | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        peer, close = transport.get_extra_info("peername"), cast(asyncio.Transport, transport).abort
        self._guest = self._door.admit(peer, close, self._is_subscribed)
        if self._guest is None:
            return
        super().connection_made(transport)
        if self.transport is None:
            return
        processor = _Processor(self.iserver, self.transport, self.limits)
        processor.set_policies(self.policies)
        processor.trust, processor.refusals = self._trust, self._door.refusals
        processor.guest = self._guest
        self.processor = processor
        self.transport.set_write_buffer_limits(high=4 * self.limits.max_message_size)

    def _is_subscribed(self) -> bool:
        return self.processor is not None and bool(self.processor._publish_requests)

    def connection_lost(self, ex: BaseException | None) -> None:
        self._door.note_gone(self._guest)
        super().connection_lost(ex)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        # asyncua would wait for as many bytes as a header claims.
        if len(self._buffer) > LARGEST_CHUNK and self.transport is not None:
            self.transport.abort()

    def pause_writing(self) -> None:
        """It keeps asking without reading the answers, which must not pile up."""
        if self.transport is not None:
            self.transport.abort()

    def recheck(self) -> None:
        """Its next request is held against the trust list as it is now."""
        if isinstance(self.processor, _Processor):
            self.processor.admitted = None
