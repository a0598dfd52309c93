"""The running station: poll, scan, publish, on every tick."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Self

import structlog

from edge_mlu import __version__
from edge_mlu.config.addresses import join_address
from edge_mlu.config.load import StationConfig
from edge_mlu.inputs.polling import Polling
from edge_mlu.outputs.publishing import Publishing
from edge_mlu.outputs.state import LiveState
from edge_mlu.service.clock import Clock, Tick, Ticker
from edge_mlu.station.results import Event, Scan
from edge_mlu.station.station import Station

log = structlog.get_logger()

_FIRST_ANSWER_SECONDS = 2.0


class Service:
    """Runs in the background while entered. Entering raises InputError if it cannot start."""

    def __init__(
        self,
        config: StationConfig,
        *,
        on_scan: Callable[[Scan], None] | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.station = Station(config)
        self._on_scan = on_scan
        self._clock = clock or Clock()
        self._polling = Polling()
        self.state = LiveState(config, self.station.tags, self._polling, self._clock.monotonic)
        self._publishing = Publishing(self.state)
        self._stack = AsyncExitStack()
        self._scans: asyncio.Task[None] | None = None

    @property
    def addresses(self) -> dict[str, tuple[str, int]]:
        """Where "modbus", "opcua" and "http" are listening, for those that are configured."""
        return self._publishing.addresses

    async def __aenter__(self) -> Self:
        config = self.station.config
        async with AsyncExitStack() as stack:
            start_polling = self._polling.prepare(config)
            stack.push_async_callback(self._polling.close)
            stack.push_async_callback(self._publishing.close)
            outputs = await self._publishing.prepare(config, self.station.tags)
            start_polling()
            outputs.adopt()
            self.state.last_progress = self._clock.monotonic()
            self._scans = asyncio.create_task(self._scan_for_ever())
            stack.push_async_callback(self._stop_scanning)
            self._stack = stack.pop_all()
        listening = {name: join_address(*address) for name, address in self.addresses.items()}
        log.info("started", station=config.settings.name, version=__version__, **listening)
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._stack.aclose()
        log.info("stopped", scans=self.state.scans)

    async def run_until(self, stop: asyncio.Event) -> None:
        """Returns early if the scans have failed; leaving the service then raises their error."""
        assert self._scans is not None
        self._scans.add_done_callback(lambda _: stop.set())
        await stop.wait()

    async def _stop_scanning(self) -> None:
        assert self._scans is not None
        self._scans.cancel()
        await asyncio.wait([self._scans])
        if not self._scans.cancelled():
            self._scans.result()

    async def _scan_for_ever(self) -> None:
        await self._polling.connect(_FIRST_ANSWER_SECONDS)
        ticker = Ticker(self._clock)
        while True:
            await self._scan(await ticker.next(self.station.config.settings.scan))

    async def _scan(self, tick: Tick) -> None:
        readings = await self._polling.read()
        scan = self.station.scan(tick.time, readings, tick.elapsed)
        await self._publishing.publish(scan)
        self._count(tick)
        for event in scan.events:
            _log_event(event)
        if self._on_scan is not None:
            self._on_scan(scan)

    def _count(self, tick: Tick) -> None:
        state = self.state
        before, state.overruns = state.overruns, state.overruns + tick.skipped
        if state.overruns.bit_length() > before.bit_length():  # ever more rarely
            log.warning("scans_skipped", total=state.overruns, scan_seconds=state.scan_seconds)
        state.scans += 1
        state.last_progress = self._clock.monotonic()
        state.scan_seconds = state.last_progress - tick.monotonic
        state.scan_seconds_sum += state.scan_seconds


def _log_event(event: Event) -> None:
    write = log.warning if event.kind == "alarm_raised" else log.info
    write(event.kind, meter=event.owner, name=event.name, message=event.message)
