"""The HTTP server: `/metrics`, `/healthz` and the status page."""

import asyncio
from collections.abc import Callable, Sequence
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.results import Scan
from edge_mlu.publish.door import Door, Guest
from edge_mlu.publish.http.incident_metrics import IncidentCollector
from edge_mlu.publish.http.metrics import build_registry
from edge_mlu.publish.http.page.routes import Page
from edge_mlu.publish.http.page.views import service_status
from edge_mlu.publish.server import Server
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

_LARGEST_BODY = 4096
_IDLE_SECONDS = 75.0


class HttpServer(Server):
    is_never_full = True  # a health check must always get in

    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self._registry = build_registry(state)
        self._incidents = IncidentCollector(state)
        self._registry.register(self._incidents)
        self._server: asyncio.Server | None = None
        app = web.Application(client_max_size=_LARGEST_BODY, middlewares=[_note_work])
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        self._page = Page(state, app.router)
        self._runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=1.0, keepalive_timeout=_IDLE_SECONDS
        )

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        def adopt() -> None:
            assert config.publish.http is not None
            self.door.adopt(config.publish.http)
            self._page.adopt(config, tags)

        return adopt

    async def publish(self, scan: Scan) -> None:
        self._page.remember(scan)

    async def start(self) -> None:
        await self._runner.setup()
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(self._accept, sock=self.listener)

    def _accept(self) -> asyncio.Protocol:
        assert self._runner.server is not None
        return _Connection(self.door, self._runner.server())

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
            await self._runner.cleanup()

    async def _metrics(self, request: web.Request) -> web.Response:
        await self._incidents.refresh()
        body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _health(self, request: web.Request) -> web.Response:
        """Fails only when scans have stopped: a restart would not bring a device back."""
        state, status = self.state, service_status(self.state)
        devices = {name: "up" if one.up else "down" for name, one in state.polling.devices.items()}
        report = {"status": status, "scans": state.scans, "devices": devices}
        return web.json_response(report, status=503 if status == "stalled" else 200)


class _Connection(asyncio.Protocol):
    """Hands a connection to aiohttp once the door has let it in."""

    def __init__(self, door: Door, handler: web.RequestHandler) -> None:
        self._door, self._handler = door, handler
        self.guest: Guest | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        close = cast(asyncio.Transport, transport).abort
        self.guest = self._door.admit(transport.get_extra_info("peername"), close)
        if self.guest is not None:
            self._handler.connection_made(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.guest is not None:
            self._door.note_gone(self.guest)
            self._handler.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._handler.data_received(data)

    def eof_received(self) -> None:
        self._handler.eof_received()

    def pause_writing(self) -> None:
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._handler.resume_writing()


@web.middleware
async def _note_work(request: web.Request, handler: Handler) -> web.StreamResponse:
    connection = request.transport and request.transport.get_protocol()
    if isinstance(connection, _Connection) and connection.guest is not None:
        connection.guest.note_work()
    return await handler(request)
