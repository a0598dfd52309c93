"""Every publisher of a station, started, reloaded and closed together."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace

from edge_mlu.config.load import StationConfig
from edge_mlu.loading import class_at
from edge_mlu.meters.results import Scan
from edge_mlu.publish.keys import KeyWatch
from edge_mlu.publish.publisher import Publisher
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

# By their keys under [publish]. HTTP starts last, so that when /healthz answers, everything does.
PUBLISHERS = {
    "write_back": "edge_mlu.publish.write_back:WriteBackPublisher",
    "opcua": "edge_mlu.publish.opcua.server:OpcUaServer",
    "modbus": "edge_mlu.publish.modbus.server:ModbusServer",
    "sparkplug": "edge_mlu.publish.sparkplug.publisher:SparkplugPublisher",
    "http": "edge_mlu.publish.http.server:HttpServer",
}


@dataclass(frozen=True, slots=True)
class Change:
    """A configuration that has been checked, with its new ports open. Call one of the two."""

    adopt: Callable[[], None]  # between two scans
    abandon: Callable[[], Awaitable[None]]


class Publishing:
    def __init__(self, state: LiveState) -> None:
        self._state = state
        self._publishers: dict[str, Publisher] = {}
        self._retired: list[Publisher] = []
        self._closing: list[asyncio.Task[None]] = []
        self.keys: KeyWatch | None = None

    @property
    def addresses(self) -> dict[str, tuple[str, int]]:
        return {name: one.address for name, one in self._publishers.items() if one.address}

    async def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Change:
        """Raises InputError and changes nothing, or returns the change. Scans go on meanwhile."""
        await self._finish_closing()  # or two might speak for the station at once
        async with AsyncExitStack() as opened:
            # Importing a library, making a key and looking up a name may each take seconds.
            keys, publishers, steps = await asyncio.to_thread(self._check, config, tags, opened)
            new = [one for one in publishers.values() if one not in self._publishers.values()]
            for publisher in new:
                await publisher.start()
            undo = opened.pop_all()

        def adopt() -> None:
            state, kept = self._state, publishers.values()
            if state.scan is not None:
                state.scan = _carry_over(state.scan, state.tags, tags)
            state.config, state.tags, state.certificate_expiry = config, tags, keys.first
            self._retired += [old for old in self._publishers.values() if old not in kept]
            self._publishers, self.keys = publishers, keys
            for step in steps:
                step()

        return Change(adopt, undo.aclose)

    def _check(
        self, config: StationConfig, tags: Sequence[Tag], opened: AsyncExitStack
    ) -> tuple[KeyWatch, dict[str, Publisher], list[Callable[[], None]]]:
        keys = KeyWatch(config)
        # A start goes on without what needs a damaged key. A reload has a better choice.
        for table, error in keys.unusable.items():
            if self.keys is not None and table not in self.keys.unusable:
                raise error
        publishers: dict[str, Publisher] = {}
        for name, place in PUBLISHERS.items():
            if getattr(config.publish, name) is None or f"publish.{name}" in keys.unusable:
                continue
            running = self._publishers.get(name)
            if running is not None and running.can_serve(config):
                publishers[name] = running
            else:
                publishers[name] = class_at(place)(name, self._state, config)
                opened.push_async_callback(publishers[name].close)
        return keys, publishers, [one.prepare(config, tags) for one in publishers.values()]

    async def publish(self, scan: Scan) -> None:
        """Every client sees exactly `scan.values`, all from the same moment on."""
        self._state.scan, self._state.last_progress = scan, self._state.monotonic()
        for publisher in self._publishers.values():
            await publisher.publish(scan)
        if self.keys is not None:
            self.keys.warn_daily(scan.time)
        await self._close_retired()

    async def close(self) -> None:
        """Call before `Polling.close`, which sends the last write-back."""
        self._retired += self._publishers.values()
        self._publishers = {}
        await self._close_retired()
        await self._finish_closing()

    async def _close_retired(self) -> None:
        while self._retired:
            publisher = self._retired.pop()
            if publisher.is_slow_to_close:
                self._closing.append(asyncio.create_task(publisher.close()))
            else:
                await publisher.close()

    async def _finish_closing(self) -> None:
        while self._closing:
            await self._closing.pop()


def _carry_over(scan: Scan, old: Sequence[Tag], new: Sequence[Tag]) -> Scan:
    """The last scan in the order of the new tags, so that a reload makes no value blink."""
    known = {(tag.name, tag.unit): value for tag, value in zip(old, scan.values, strict=True)}
    values = [
        known.get((tag.name, tag.unit), math.nan if tag.type.startswith("float") else 0)
        for tag in new
    ]
    return replace(scan, values=values, events=[])
