"""The page's files and its API, as HTTP routes."""

import asyncio
import hashlib
import json
import re
from collections.abc import Container, Sequence
from functools import partial
from importlib.resources import files

from aiohttp import web

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.quantities import MASS
from edge_mlu.meters.results import Scan
from edge_mlu.publish.http.page.balances import RecentBalances
from edge_mlu.publish.http.page.days import days_view
from edge_mlu.publish.http.page.drawing import flowsheet_view
from edge_mlu.publish.http.page.incidents import MOST_LISTED, incidents_view
from edge_mlu.publish.http.page.onsets import Onsets
from edge_mlu.publish.http.page.published import Json
from edge_mlu.publish.http.page.recent import RECENT_SECONDS, RecentFlows
from edge_mlu.publish.http.page.trends import Trend, balance_trend, hourly_means, trend_of
from edge_mlu.publish.http.page.views import Views, event
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag
from edge_mlu.store.calendar import HOUR
from edge_mlu.store.trend import TREND_SECONDS_KEPT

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
_LONGEST_TREND = 31 * 86400
_MARKS = 500
_EVENTS = 50
_WORTH_COMPRESSING = 8192  # bytes


class Page:
    def __init__(self, state: LiveState, router: web.UrlDispatcher) -> None:
        self._state = state
        self._recent, self._balances, self._onsets = RecentFlows(), RecentBalances(), Onsets()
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
        router.add_get("/api/v1/trend.csv", self._download)
        router.add_get("/api/v1/marks", self._marks)
        router.add_get("/api/v1/days", self._days)
        router.add_get("/api/v1/incidents", self._incidents)
        router.add_get("/api/v1/flowsheet", self._flowsheet)

    def adopt(self, config: StationConfig, tags: Sequence[Tag]) -> None:
        self._views = Views(self._state, config, tags, self._onsets)
        self._recent.adopt(list(config.meters), tags)
        self._balances.adopt(config.networks)
        self._onsets.keep_only({*config.meters, *config.networks})

    def remember(self, scan: Scan) -> None:
        self._recent.add(scan)
        self._balances.add(scan)
        self._onsets.add(scan)

    async def _station(self, request: web.Request) -> web.Response:
        return _answer(self._views.station())

    async def _meter(self, request: web.Request) -> web.Response:
        return _answer(self._views.meter(_name(request, "meter", self._views.config.meters)))

    async def _network(self, request: web.Request) -> web.Response:
        return _answer(self._views.network(_name(request, "network", self._views.config.networks)))

    async def _flowsheet(self, request: web.Request) -> web.Response:
        views = self._views
        name = _name(request, "network", views.config.networks)
        result = views.network_result(name)
        suspects = {stream for group in result.suspects for stream in group}
        arguments = views.config.networks[name], suspects, set(result.leaks)
        return _answer(await asyncio.to_thread(flowsheet_view, *arguments))

    async def _trend(self, request: web.Request) -> web.Response:
        return _answer((await self._read_trend(request)).as_json())

    async def _download(self, request: web.Request) -> web.Response:
        trend, name = await self._read_trend(request), request.query["name"]
        file = re.sub(r"[^A-Za-z0-9_-]+", "_", f"trend-{name}")
        headers = _API_HEADERS | {"Content-Disposition": f'attachment; filename="{file}.csv"'}
        text = trend.as_csv(name, self._views.config.settings.zone)
        return web.Response(text=text, content_type="text/csv", headers=headers)

    async def _read_trend(self, request: web.Request) -> Trend:
        views, scan, history = self._views, self._state.scan, self._state.history
        config = views.config
        name, seconds = self._owner(request), _seconds(request)
        since = 0.0 if scan is None else scan.time - seconds
        if name in config.networks:
            interval, rows = self._balances.rows(name, since, seconds)
            return balance_trend(config.settings, max(interval, config.settings.scan), rows)
        meter, given = views.meters[name], views.sales.given_by(name)
        if seconds <= RECENT_SECONDS or scan is None or history is None:
            rows = self._recent.rows(name, since)
            return trend_of(meter, given, max(config.settings.scan, 1.0), rows, in_si=False)
        if seconds <= TREND_SECONDS_KEPT:
            minutes = await history.trend(name, since)
            apart = max(config.settings.scan, history.trend_interval)
            return trend_of(meter, [MASS.name], apart, minutes, in_si=True)
        means = hourly_means(await history.hours(name, since), views.sales.is_counted(name))
        given = [MASS.name] if views.sales.is_bidirectional(name) else given
        return trend_of(meter, given, HOUR, means, in_si=True)

    async def _marks(self, request: web.Request) -> web.Response:
        scan, history = self._state.scan, self._state.history
        name, seconds = self._owner(request), _seconds(request)
        marks = (
            await history.marks(name, scan.time - seconds, _MARKS + 1) if scan and history else []
        )
        return _answer(
            {"marks": [event(one) for one in marks[:_MARKS]], "more": len(marks) > _MARKS}
        )

    async def _days(self, request: web.Request) -> web.Response:
        state, config = self._state, self._views.config
        names = (
            [_name(request, "meter", config.meters)]
            if "name" in request.query
            else list(config.meters)
        )
        found = {}
        # As with the running totals: a figure that may be behind is not shown.
        if state.history and state.values is not None and not state.store_fault:
            found = await state.history.last_days(names)
        return _answer(days_view(found, config.settings))

    async def _incidents(self, request: web.Request) -> web.Response:
        state, views = self._state, self._views
        name = _name(request, "meter", views.config.meters) if "name" in request.query else None
        found = None
        if state.history and not state.store_fault:
            meters = list(views.config.meters) if name is None else [name]
            found = await state.history.incidents(meters, name, MOST_LISTED + 1)
        return _answer(incidents_view(found, views))

    def _owner(self, request: web.Request) -> str:
        config = self._views.config
        if (name := request.query.get("name", "")) in config.networks:
            return name
        return _name(request, "meter", config.meters)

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
