"""The HTTP server: `/metrics`, `/healthz` and the status page."""

import asyncio
from collections.abc import Callable, Sequence

from aiohttp import web
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.results import Scan
from edge_mlu.publish.http.metrics import build_registry
from edge_mlu.publish.http.page.routes import Page
from edge_mlu.publish.http.page.views import service_status
from edge_mlu.publish.refusals import RefusalLog
from edge_mlu.publish.server import Server
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

_LARGEST_BODY = 4096
_IDLE_SECONDS = 75.0


class HttpServer(Server):
    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self._registry = build_registry(state)
        self._refusals = RefusalLog("http")
        self._server: asyncio.Server | None = None
        app = web.Application(client_max_size=_LARGEST_BODY)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/healthz", self._health)
        self._page = Page(state, app.router)
        self._runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=1.0, keepalive_timeout=_IDLE_SECONDS
        )

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        return lambda: self._page.adopt(config, tags)

    async def publish(self, scan: Scan) -> None:
        self._page.remember(scan)

    async def start(self) -> None:
        await self._runner.setup()
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(self._accept, sock=self.listener)

    def _accept(self) -> asyncio.Protocol:
        server, settings = self._runner.server, self.state.config.publish.http
        assert server is not None
        if settings is not None and len(server.connections) >= settings.max_connections:
            # The oldest gives way, so that idle connections cannot lock out a health check.
            oldest = server.connections[0]
            host = oldest.peername[0] if oldest.peername else ""
            self._refusals.note(host, '"max_connections" are open; the oldest was closed.')
            server.connection_lost(oldest)
            oldest.force_close()
        return server()

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
            await self._runner.cleanup()

    async def _metrics(self, request: web.Request) -> web.Response:
        body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _health(self, request: web.Request) -> web.Response:
        """Fails only when scans have stopped: a restart would not bring a device back."""
        state, status = self.state, service_status(self.state)
        devices = {name: "up" if one.up else "down" for name, one in state.polling.devices.items()}
        report = {"status": status, "scans": state.scans, "devices": devices}
        return web.json_response(report, status=503 if status == "stalled" else 200)
