"""What the three servers have in common."""

import errno
import socket
from abc import abstractmethod

from edge_mlu.config.load import StationConfig
from edge_mlu.config.publish import ServerSettings
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError
from edge_mlu.publish.door import Door
from edge_mlu.publish.publisher import Publisher
from edge_mlu.publish.state import LiveState


class Server(Publisher):
    """A publisher that listens. It keeps its clients for as long as `listen` stays the same."""

    address: tuple[str, int]
    is_never_full = False

    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        settings: ServerSettings = getattr(config.publish, name)
        self._endpoint = settings.endpoint
        self.door = Door(name, settings, never_full=self.is_never_full)
        self.listener = _listen(config, name, settings)
        self.address = self.listener.getsockname()[:2]

    def can_serve(self, config: StationConfig) -> bool:
        endpoint = getattr(config.publish, self.name).endpoint
        if endpoint != self._endpoint and endpoint[1] == self.address[1]:
            raise InputError(
                f"{config.path}: publish.{self.name}.listen",
                "The running server has this port on another address.",
                "Restart the service, or change the port as well.",
            )
        return bool(endpoint == self._endpoint)

    async def close(self) -> None:
        try:
            await self.stop()
        finally:
            self.listener.close()

    @abstractmethod
    async def stop(self) -> None:
        """Ends every connection. It may never have been started."""


def _listen(config: StationConfig, name: str, settings: ServerSettings) -> socket.socket:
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
