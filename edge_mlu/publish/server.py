"""What the three servers have in common."""

import errno
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from edge_mlu.config.load import StationConfig
from edge_mlu.config.publish import ServerSettings
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Scan
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag


class Server(ABC):
    """Its life: `prepare`, `start`, the prepared step, `publish` at each scan, and `close`.

    A reload calls `prepare` again, and takes that step between two scans.
    """

    def __init__(self, state: LiveState, listener: socket.socket) -> None:
        self.state = state
        self.listener = listener
        self.address: tuple[str, int] = listener.getsockname()[:2]

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        """Raises InputError and changes nothing, or returns the step that adopts the two."""
        return lambda: None

    @abstractmethod
    async def start(self) -> None: ...

    async def publish(self, scan: Scan) -> None:  # noqa: B027
        """Only for a server that pushes; `state` already holds the scan."""

    @abstractmethod
    async def close(self) -> None: ...


def listen(config: StationConfig, name: str, settings: ServerSettings) -> socket.socket:
    """Takes the port at once, so that a mistake shows before anything slow has started."""
    host, port = settings.endpoint
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family, dualstack_ipv6=host == "::")
    except (OSError, UnicodeError) as error:
        mends = {
            errno.EADDRINUSE: "Stop the program that has the port, or choose another port.",
            errno.EACCES: "Choose a port above 1023, or grant CAP_NET_BIND_SERVICE.",
        }
        raise InputError(
            f"{config.path}: publish.{name}.listen",
            f"Cannot listen on {settings.listen}: {describe(error)}.",
            mends.get(getattr(error, "errno", 0), "Use an address of this machine."),
        ) from None
    # Connections inherit these, so one whose client vanished gives up its place in two minutes.
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 60), ("TCP_KEEPINTVL", 15), ("TCP_KEEPCNT", 4)):
        if hasattr(socket, option):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
