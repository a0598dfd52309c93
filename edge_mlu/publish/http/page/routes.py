"""The page's files and its API, as HTTP routes."""

import hashlib
import json
from collections.abc import Container, Sequence
from functools import partial
from importlib.resources import files

from aiohttp import web

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.results import Scan
from edge_mlu.publish.http.page.recent import RECENT_SECONDS, RecentFlows
from edge_mlu.publish.http.page.views import Json, Views, event
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

# Trusted Types make the browser itself refuse to turn any text into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"}
_API_HEADERS = _HEADERS | {"Cache-Control": "no-store"}
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_LONGEST_TREND = 86400
_EVENTS = 50
_WORTH_COMPRESSING = 8192  # bytes


class Page:
    def __init__(self, state: LiveState, router: web.UrlDispatcher) -> None:
        self._state = state
        self._recent = RecentFlows()
        self.adopt(state.config, state.tags)
        # Read once, so that an upgrade on disk cannot pair a new page with the running API.
        for file in (files(__package__) / "static").iterdir():
            if media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]):
                path = "/" if file.name == "index.html" else f"/static/{file.name}"
                router.add_get(path, partial(_file, file.read_bytes(), media_type))
        # A name is a parameter, as one like "A/B" or ".." would not survive in a path.
        router.add_get("/api/v1/station", self._station)
        router.add_get("/api/v1/meter", self._meter)
        router.add_get("/api/v1/network", self._network)
        router.add_get("/api/v1/trend", self._trend)
        router.add_get("/api/v1/events", self._events)

    def adopt(self, config: StationConfig, tags: Sequence[Tag]) -> None:
        self._views = Views(self._state, config, tags)
        self._recent.adopt(list(config.meters), tags)

    def remember(self, scan: Scan) -> None:
        self._recent.add(scan)

    async def _station(self, request: web.Request) -> web.Response:
        return _answer(self._views.station())

    async def _meter(self, request: web.Request) -> web.Response:
        return _answer(self._views.meter(_name(request, "meter", self._views.config.meters)))

    async def _network(self, request: web.Request) -> web.Response:
        return _answer(self._views.network(_name(request, "network", self._views.config.networks)))

    async def _trend(self, request: web.Request) -> web.Response:
        views, scan, history = self._views, self._state.scan, self._state.history
        name, seconds = _name(request, "meter", views.config.meters), _seconds(request)
        since = 0.0 if scan is None else scan.time - seconds
        if seconds <= RECENT_SECONDS or scan is None or history is None:
            interval = max(views.config.settings.scan, 1.0)
            return _answer(views.trend(name, interval, self._recent.rows(name, since), in_si=False))
        rows = await history.trend(name, since)
        return _answer(views.trend(name, history.trend_interval, rows, in_si=True))

    async def _events(self, request: web.Request) -> web.Response:
        history = self._state.history
        events = await history.events(request.query.get("name"), _EVENTS) if history else []
        return _answer({"events": [event(happened) for happened in events]})


async def _file(body: bytes, media_type: str, request: web.Request) -> web.Response:
    tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
    headers = _HEADERS | {"Cache-Control": "no-cache", "ETag": tag}
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers=headers)
    return web.Response(body=body, content_type=media_type, charset="utf-8", headers=headers)


def _answer(data: Json) -> web.Response:
    text = json.dumps(data, allow_nan=False, separators=(",", ":"))
    response = web.json_response(text=text, headers=_API_HEADERS)
    if len(text) > _WORTH_COMPRESSING:
        response.enable_compression()
    return response


def _refusal(kind: type[web.HTTPClientError], problem: str) -> web.HTTPClientError:
    text = json.dumps({"error": problem})
    return kind(text=text, content_type="application/json", headers=_API_HEADERS)


def _name(request: web.Request, kind: str, names: Container[str]) -> str:
    name = request.query.get("name")
    if name is None:
        raise _refusal(web.HTTPBadRequest, f"Say which {kind}, with ?name=.")
    if name not in names:
        raise _refusal(web.HTTPNotFound, f'This station has no {kind} "{name}".')
    return name


def _seconds(request: web.Request) -> int:
    try:
        seconds = int(request.query.get("seconds", RECENT_SECONDS))
    except ValueError:
        seconds = 0
    if not 1 <= seconds <= _LONGEST_TREND:
        problem = f'Make "seconds" a whole number from 1 to {_LONGEST_TREND}.'
        raise _refusal(web.HTTPBadRequest, problem)
    return seconds
