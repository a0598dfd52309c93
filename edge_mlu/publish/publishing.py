"""Every output of a station: its servers and its write-back."""

import math
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace

from edge_mlu.config.load import StationConfig
from edge_mlu.config.publish import ServerSettings
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Scan
from edge_mlu.publish.expiry import ExpiryWatch
from edge_mlu.publish.server import Server, listen
from edge_mlu.publish.state import LiveState
from edge_mlu.publish.write_back import WriteBackPlan
from edge_mlu.station.tags import Tag

# HTTP starts last, so that when /healthz answers, everything does.
_SERVERS = ("opcua", "modbus", "http")


@dataclass(frozen=True, slots=True)
class Change:
    """A configuration that has been checked, with its new ports open. Call one of the two."""

    adopt: Callable[[], None]  # between two scans
    abandon: Callable[[], Awaitable[None]]


class Publishing:
    def __init__(self, state: LiveState) -> None:
        self._state = state
        self._servers: dict[str, Server] = {}
        self._retired: list[Server] = []
        self._write_back: WriteBackPlan | None = None
        self._expiry: ExpiryWatch | None = None

    @property
    def addresses(self) -> dict[str, tuple[str, int]]:
        return {name: server.address for name, server in self._servers.items()}

    async def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Change:
        """Raises InputError and changes nothing, or returns the change. Scans may go on meanwhile.

        A server whose `listen` is the same keeps its clients.
        """
        write_back = WriteBackPlan(config, tags)
        servers: dict[str, Server] = {}
        async with AsyncExitStack() as opened:
            new = []
            for name in _SERVERS:
                settings: ServerSettings | None = getattr(config.publish, name)
                if settings is None:
                    continue
                running = getattr(self._state.config.publish, name)
                if name in self._servers and running.endpoint == settings.endpoint:
                    servers[name] = self._servers[name]
                elif (
                    name in self._servers and self._servers[name].address[1] == settings.endpoint[1]
                ):
                    raise InputError(
                        f"{config.path}: publish.{name}.listen",
                        "The running server has this port on another address.",
                        "Restart the service, or change the port as well.",
                    )
                else:
                    new.append((name, opened.enter_context(listen(config, name, settings))))
            for name, listener in new:
                servers[name] = _create_server(name, self._state, listener)
                opened.push_async_callback(servers[name].close)
            steps = [server.prepare(config, tags) for server in servers.values()]
            expiry = ExpiryWatch(config)
            for name, _ in new:
                await servers[name].start()
            undo = opened.pop_all()

        def adopt() -> None:
            state = self._state
            if state.scan is not None:
                state.scan = _carry_over(state.scan, state.tags, tags)
            state.config, state.tags, state.certificate_expiry = config, tags, expiry.first
            self._retired += [old for old in self._servers.values() if old not in servers.values()]
            self._servers, self._write_back, self._expiry = servers, write_back, expiry
            for step in steps:
                step()

        return Change(adopt, undo.aclose)

    async def publish(self, scan: Scan) -> None:
        """Every client sees exactly `scan.values`, all from the same moment on."""
        self._state.scan, self._state.last_progress = scan, self._state.monotonic()
        if self._write_back is not None and (writes := self._write_back.writes(scan.values)):
            self._state.polling.write(writes)
        for server in self._servers.values():
            await server.publish(scan)
        if self._expiry is not None:
            self._expiry.warn_daily(scan.time)
        await self._close_retired()

    async def close(self) -> None:
        """Call before `Polling.close`, which sends the last write-back."""
        if self._write_back is not None:
            self._state.polling.write(self._write_back.farewell())
        self._retired += self._servers.values()
        self._servers, self._write_back = {}, None
        await self._close_retired()

    async def _close_retired(self) -> None:
        while self._retired:
            await self._retired.pop().close()


def _create_server(name: str, state: LiveState, listener: socket.socket) -> Server:
    """Imports only the libraries that the station uses."""
    if name == "opcua":
        from edge_mlu.publish.opcua.server import OpcUaServer

        return OpcUaServer(state, listener)
    if name == "modbus":
        from edge_mlu.publish.modbus.server import ModbusServer

        return ModbusServer(state, listener)
    from edge_mlu.publish.http.server import HttpServer

    return HttpServer(state, listener)


def _carry_over(scan: Scan, old: Sequence[Tag], new: Sequence[Tag]) -> Scan:
    """The last scan in the order of the new tags, so that a reload makes no value blink."""
    known = {(tag.name, tag.unit): value for tag, value in zip(old, scan.values, strict=True)}
    values = [
        known.get((tag.name, tag.unit), math.nan if tag.type.startswith("float") else 0)
        for tag in new
    ]
    return replace(scan, values=values, events=[])
