"""Small live stations, and ways to step them."""

import asyncio
import math
import struct
import time
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

from edge_mlu.config.load import build_station
from edge_mlu.devices.polling import Polling
from edge_mlu.meters.results import Scan
from edge_mlu.publish.publishing import Publishing
from edge_mlu.publish.state import LiveState
from edge_mlu.service.clock import Clock
from edge_mlu.station.tags import meter_tags
from edge_mlu_sim.devices.modbus_frames import Protocol

SCAN_TIME = 1_800_000_000.0
PROTOCOLS = get_args(Protocol)
ANY_PORT = {"listen": "127.0.0.1:0"}


def station_of(devices, sources, *, scan="1 s", publish=None, folder=Path(), **settings):
    """A Coriolis meter for each of `sources`, which maps its name to its input's keys."""
    meters = {
        name: {"type": "coriolis", "mass_flow": {"unit": "kg/s", "uncertainty": "0.1 %", **keys}}
        for name, keys in sources.items()
    }
    tables = {"station": {"scan": scan, **settings}, "devices": devices, "meters": meters}
    return build_station({**tables, "publish": publish or {}}, folder / "station.toml")


def device_on(line, **keys):
    return {"protocol": line.protocol, "address": line.address, **keys}


def floats(*numbers):
    return struct.pack(f">{len(numbers)}f", *numbers)


@asynccontextmanager
async def polling_of(config):
    polling = Polling()
    polling.prepare(config)()
    try:
        await polling.connect(20)
        yield polling
    finally:
        await polling.close()


@asynccontextmanager
async def publishing_of(config):
    """The outputs alone. `show` publishes the given tags, with all the others unknown."""
    polling = Polling()
    state = LiveState(config, _tags_of(config), polling, monotonic=lambda: 0.0)
    publishing = Publishing(state)

    async def configure(config):
        start_polling = polling.prepare(config)
        change = await publishing.prepare(config, _tags_of(config))
        start_polling()
        change.adopt()

    async def show(values, events=()):
        unknown = {tag.name: math.nan if "float" in tag.type else 0 for tag in state.tags}
        assert values.keys() <= unknown.keys()
        await publishing.publish(Scan(SCAN_TIME, [*(unknown | values).values()], {}, [*events]))

    try:
        await configure(config)
        yield SimpleNamespace(
            **publishing.addresses, show=show, configure=configure, state=state, polling=polling
        )
    finally:
        await publishing.close()
        await polling.close()


def _tags_of(config):
    return [tag for meter in config.meters.values() for tag in meter_tags(meter, config.settings)]


def constant_station(names, publish, **keys):
    """Meters that need no device."""
    return station_of({}, {name: {"value": 1} for name in names}, publish=publish, **keys)


async def read_flows(polling):
    """One scan's readings, by meter."""
    return {key.removesuffix(".mass_flow"): value for key, value in (await polling.read()).items()}


async def eventually(condition, *, step=None, seconds=30):
    """Waits for `condition()`, awaiting `step()` between looks."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        if step is not None:
            await step()
        await asyncio.sleep(0.01)


class FakeClock(Clock):
    """Its sleeps take no time."""

    def __init__(self, start=1_800_000_000.25):
        self.wall_offset = start
        self.now = 0.0

    def time(self):
        return self.wall_offset + self.now

    def monotonic(self):
        return self.now

    async def sleep(self, seconds):
        self.now += seconds
        await asyncio.sleep(0)


class SteppedClock(FakeClock):
    """A service on this clock scans only when the test says so."""

    def __init__(self):
        super().__init__()
        self._asleep = asyncio.Event()
        self._go = asyncio.Event()
        self.settle = None  # awaited after each scan

    async def sleep(self, seconds):
        self._asleep.set()
        await self._go.wait()
        self._go.clear()
        self.now += seconds

    async def scan(self, count=1):
        """Returns when the last of the scans is published."""
        for _ in range(count):
            async with asyncio.timeout(60):
                await self._asleep.wait()
                self._asleep.clear()
                self._go.set()
                await self._asleep.wait()
                if self.settle:
                    await self.settle()
