"""The running station: poll, scan, record and publish on every tick, and reload between two."""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from typing import NamedTuple, Self

import structlog

from edge_mlu import __version__
from edge_mlu.config.addresses import join_address
from edge_mlu.config.load import StationConfig, load_station
from edge_mlu.devices.polling import Polling, check_pollable
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Event, Scan
from edge_mlu.publish.keys import KeyWatch
from edge_mlu.publish.publishing import Change, Publishing
from edge_mlu.publish.state import LiveState
from edge_mlu.service.chatter import Chatter
from edge_mlu.service.clock import Clock, Tick, Ticker
from edge_mlu.service.logs import log_fault
from edge_mlu.service.recorder import Recorder
from edge_mlu.station.station import Station
from edge_mlu.store.history import History
from edge_mlu.store.lock import locked_data_dir
from edge_mlu.store.slots import refuse_changed_registers

log = structlog.get_logger()

_FIRST_ANSWER_SECONDS = 2.0
_KEY_RETRY_SECONDS = 10.0


class _Reload(NamedTuple):
    """A new station that has passed every check, and waits for the end of a scan."""

    station: Station
    start_polling: Callable[[], None]
    outputs: Change
    adopted: asyncio.Event


class Service:
    """Runs in the background while entered. Entering raises InputError if it cannot start."""

    def __init__(
        self,
        config: StationConfig,
        *,
        on_scan: Callable[[Scan], None] | None = None,
        clock: Clock | None = None,
        expects_store: bool = False,
    ) -> None:
        """If it `expects_store`, an empty `data_dir` has lost its totals, and is no first start."""
        self._expects_store = expects_store
        self._solver = ThreadPoolExecutor(1, "networks")
        self.station = Station(config, submit=self._solver.submit)
        self._on_scan = on_scan
        self._clock = clock or Clock()
        self._polling = Polling()
        self.state = LiveState(config, self.station.tags, self._polling, self._clock.monotonic)
        self.state.station, self.state.history = self.station, History(config.data_dir)
        self._publishing = Publishing(self.state)
        self._recorder = Recorder(self.station, self._clock, expects_store=expects_store)
        self._reload: _Reload | None = None
        self._reloading = asyncio.Lock()
        self._mending: asyncio.Task[None] | None = None
        self._mend_at = -math.inf
        self._chatter = Chatter()
        self._stack = AsyncExitStack()
        self._scans: asyncio.Task[None] | None = None

    @property
    def addresses(self) -> dict[str, tuple[str, int]]:
        """Where "modbus", "opcua" and "http" are listening, for those that are configured."""
        return self._publishing.addresses

    async def __aenter__(self) -> Self:
        config = self.station.config
        async with AsyncExitStack() as stack:
            stack.callback(self._solver.shutdown, wait=False, cancel_futures=True)
            check_pollable(config)  # before anything is made on the disk
            stack.enter_context(locked_data_dir(config, has_worked=self._expects_store))
            stack.push_async_callback(self._close_store)
            await self._recorder.open()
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
        log.info("started", station=config.settings.name, version=__version__, **self._listening())
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._stack.aclose()
        log.info("stopped", scans=self.state.scans)

    async def run_until(self, stop: asyncio.Event) -> None:
        """Returns early if the scans have failed; leaving the service then raises their error."""
        assert self._scans is not None
        self._scans.add_done_callback(lambda _: stop.set())
        await stop.wait()

    async def reload(self) -> None:
        """Reads the station file again, and returns once it is in use or has been refused.

        Scans go on meanwhile. A refusal changes nothing, and is in `state.reload_problem`.
        """
        async with self._reloading:
            try:
                await self._change_to(await asyncio.to_thread(self._read_again))
            except Exception as error:  # whatever a new file does, the old one runs on
                expected = isinstance(error, InputError)
                self.state.reload_problem = problem = str(error) if expected else repr(error)
                log.error("reload_refused", problem=problem, exc_info=not expected)
                self._recorder.note("configuration", "refused", f"A reload was refused. {problem}")

    async def _mend_keys(self, running: KeyWatch) -> None:
        """Takes up a key that has been restored, or made again now that the clock is set."""
        async with self._reloading:
            with suppress(InputError):  # the alarm stands, and it is tried again
                if running.differs_from(await asyncio.to_thread(KeyWatch, self.station.config)):
                    await self._change_to(self.station)

    async def _change_to(self, station: Station) -> None:
        start_polling = await asyncio.to_thread(self._polling.prepare, station.config)
        outputs = await self._publishing.prepare(station.config, station.tags)
        self._reload = _Reload(station, start_polling, outputs, asyncio.Event())
        try:
            await self._reload.adopted.wait()
        finally:
            if self._reload is not None:
                self._reload = None
                await outputs.abandon()

    def _read_again(self) -> Station:
        running = self.station.config
        config = load_station(running.path)
        if config.data_dir.resolve() != running.data_dir.resolve():
            raise InputError(
                f"{config.path}: station.data_dir",
                "This cannot change while the service runs.",
                "Stop the service, move the folder, and start it again.",
            )
        refuse_changed_registers(self._recorder.books.setup, config)
        return Station(config, submit=self._solver.submit)

    async def _adopt(self, reload: _Reload) -> None:
        """Just after a scan, so that the next interval is wholly the new station's."""
        if reload.station is not self.station:
            self._recorder.note("configuration", "reloaded", "The station file was read again.")
            self._recorder.change_station(reload.station)
            self.state.reload_problem = ""
        reload.start_polling()
        reload.outputs.adopt()
        self.station = self.state.station = reload.station
        self._reload = None
        reload.adopted.set()
        log.info("reloaded", **self._listening())
        await self._polling.connect(min(_FIRST_ANSWER_SECONDS, self._period / 2))

    @property
    def _period(self) -> float:
        return self.station.config.settings.scan

    def _listening(self) -> dict[str, str]:
        return {name: join_address(*address) for name, address in self.addresses.items()}

    async def _close_store(self) -> None:
        for event in self._chatter.at_stop():
            self._recorder.books.note_event(event)
        # After a failed start there is nothing to save, and after a failed scan nothing to trust.
        await self._recorder.close(save=self._scans is not None and self._scans.cancelled())

    async def _stop_scanning(self) -> None:
        assert self._scans is not None
        tasks = [task for task in (self._mending, self._scans) if task is not None]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        if not self._scans.cancelled():
            self._scans.result()

    async def _scan_for_ever(self) -> None:
        await self._polling.connect(_FIRST_ANSWER_SECONDS)
        ticker = Ticker(self._clock)
        while True:
            await self._scan(await ticker.next(self._period))
            if self._reload is not None:
                await self._adopt(self._reload)

    async def _scan(self, tick: Tick) -> None:
        readings = await self._polling.read()
        if tick.step:
            log.warning("clock_step", seconds=round(tick.step, 3))
            self._recorder.note("clock_step", "clock", f"The clock stepped by {tick.step:+.1f} s.")
        await self._recorder.before_scan()
        self._raise_side_faults(tick)
        scan = self.station.scan(tick.time, readings, tick.elapsed)
        logged = self._chatter.to_log(scan.events, tick.monotonic)
        shown = await self._recorder.record(tick, replace(scan, events=logged))
        scan = replace(shown, events=scan.events)
        self.state.store_fault = self.station.store_fault
        await self._publishing.publish(scan)
        self._count(tick)
        for event in logged:
            _log_event(event)
        if self._on_scan is not None:
            self._on_scan(scan)

    def _raise_side_faults(self, tick: Tick) -> None:
        keys = self._publishing.keys
        assert keys is not None
        clock_fault = self._recorder.books.check_clock(tick.time, tick.step)
        fault = " ".join(filter(None, [clock_fault, keys.problem, log_fault()]))
        if fault != self.station.service_fault:
            if fault:
                log.error("service_fault", problem=fault)
            else:
                log.info("service_recovered")
        self.station.service_fault = fault
        is_idle = self._mending is None or self._mending.done()
        if keys.may_mend and is_idle and tick.monotonic >= self._mend_at:
            self._mend_at = tick.monotonic + _KEY_RETRY_SECONDS
            self._mending = asyncio.create_task(self._mend_keys(keys))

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
