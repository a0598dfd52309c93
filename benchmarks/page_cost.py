"""What the status page costs a station of 200 three-DP meters, against one scan's computation."""

import asyncio
import tempfile
import time
import tomllib
import zlib
from dataclasses import replace
from itertools import count
from pathlib import Path

from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from edge_mlu.config.load import build_station
from edge_mlu.devices.polling import Polling
from edge_mlu.publish.http.page.routes import Page
from edge_mlu.publish.state import LiveState
from edge_mlu.station.station import Station
from edge_mlu.store.books import Books
from edge_mlu.store.history import History
from edge_mlu.store.writer import Writer
from edge_mlu_sim.scenario.load import BUILT_IN, DEMO_STATION, load_scenario
from edge_mlu_sim.skid import Skid

METERS = 200
REPEATS = 50
REQUESTS = (
    "station",
    "meter?name=FT0",
    "trend?name=FT0&seconds=3",
    "days",
    "days?name=FT0",
    "incidents",
)
START = 1_800_000_000


def copies_of_the_demo_meter(folder):
    table = tomllib.loads(DEMO_STATION.read_text(encoding="utf-8"))["meters"]["FT101"]
    del table["flow_computer"]
    for entry in table.values():
        if isinstance(entry, dict):
            for key in ("device", "register", "node", "type"):
                entry.pop(key, None)
    return build_station(
        {"meters": {f"FT{number}": table for number in range(METERS)}}, folder / "station.toml"
    )


def stored(station, scan):
    """A store with one commit."""
    folder = station.config.data_dir
    folder.mkdir()
    writer, books = Writer(folder, expects_store=False), Books(station)
    books.resume(writer.load(), scan.time, with_filters=True)
    books.add(scan, 1.0)
    writer.commit(books.take_batch())
    writer.close()
    return History(folder)


async def milliseconds(work):
    start = time.process_time()
    for _ in range(REPEATS):
        await work()
    return 1000 * (time.process_time() - start) / REPEATS


async def main(folder):
    config, skid = copies_of_the_demo_meter(folder), Skid(load_scenario(BUILT_IN / "demo.toml"))
    station, router, seconds = Station(config), web.Application().router, count(START)
    state = LiveState(config, station.tags, Polling(), station=station)
    page = Page(state, router)
    # Each meter lags the one before, so that no two have the same figures to compress.
    steps = [skid.step(tenth / 10 - 60) for tenth in range(METERS + REPEATS)]
    readings = [
        {
            f"FT{number}.{name}": steps[second + number][f"FT101.{name}"]
            for number in range(METERS)
            for name, entry in config.meters["FT0"].inputs.items()
            if entry.is_read
        }
        for second in range(REPEATS)
    ]

    async def scan():
        second = next(seconds)
        state.scan = station.scan(second, readings[second - START])

    async def remember():
        state.scan = replace(state.scan, time=next(seconds))
        page.remember(state.scan)

    baseline = await milliseconds(scan)
    state.history = stored(station, state.scan)
    rows = [("one scan", baseline, 0), ("keeping the trend", await milliseconds(remember), 0)]
    for route in REQUESTS:
        request, sizes = make_mocked_request("GET", f"/api/v1/{route}"), []

        async def answer(request=request, sizes=sizes):
            reply = await (await router.resolve(request)).handler(request)
            sizes.append(len(zlib.compress(reply.body) if reply.compression else reply.body))

        rows.append((route, await milliseconds(answer), sizes[-1]))
    print(f"{'':26}{'CPU ms':>8}{'of a scan':>11}{'kB sent':>9}")
    for name, spent, size in rows:
        print(f"{name:26}{spent:8.2f}{spent / baseline:11.1%}{size / 1000:9.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
