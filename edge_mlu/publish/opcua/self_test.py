"""Proves, before the port is served, that asyncua still hands each request to the guard.

The guard overrides methods that are private to asyncua. If a release renamed one, the server would
run on, and read out to anyone in plain text.
"""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type, assignment"

import asyncio
import socket
from collections.abc import Callable
from contextlib import closing
from typing import Any

from asyncua import ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.crypto.security_policies import SecurityPolicyNone

from edge_mlu.config.publish import OpcUaServerSettings
from edge_mlu.publish.door import Door, Guest
from edge_mlu.publish.opcua.guard import GuardedConnection

_PATIENCE_SECONDS = 60.0  # for an exchange within the process, on a box that is still booting


class _OpenDoor(Door):
    def admit(
        self, peer: object, close: Callable[[], None], is_waiting: Callable[[], bool] = bool
    ) -> Guest:
        return Guest("", close, is_waiting)


async def guard_problem(server: Any) -> str:
    """Asks asyncua's BinaryServer for a session in plain text. Returns how that was not refused."""
    loop, (ours, theirs) = asyncio.get_running_loop(), socket.socketpair()
    door = _OpenDoor("opcua", OpcUaServerSettings())
    door.refusals.is_muted = True
    with closing(ours), closing(theirs):
        client = UASocketProtocol(_PATIENCE_SECONDS, SecurityPolicyNone())
        served, _ = await loop.connect_accepted_socket(
            lambda: GuardedConnection(server, lambda: lambda _: "Nobody is trusted.", door), theirs
        )
        transport, _ = await loop.create_connection(lambda: client, sock=ours)
        try:
            await client.send_hello("opc.tcp://localhost")
            await client.open_secure_channel(
                ua.OpenSecureChannelParameters(SecurityMode=ua.MessageSecurityMode.None_)
            )
            await client.send_request(ua.CreateSessionRequest(), _PATIENCE_SECONDS)
        except ua.uaerrors.BadSecurityModeRejected:
            return ""
        except Exception as error:  # whatever a changed library does, the guard is not proven
            return f"its test failed with {error!r}"
        finally:
            transport.abort()
            served.abort()
            await asyncio.sleep(0)
    return "a request in plain text was served"
