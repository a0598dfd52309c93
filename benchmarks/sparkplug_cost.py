"""What Sparkplug costs 200 three-DP meters at 1 Hz: broker away, filling an hour, and live."""

import asyncio
import gc
import random
import statistics
import tempfile
import time
from pathlib import Path

import psutil
import structlog

from benchmarks.rig import FLUID, FULL_FLOW, Rig
from edge_mlu.config.load import build_station
from edge_mlu.devices.polling import Polling
from edge_mlu.publish.publishing import Publishing
from edge_mlu.publish.state import LiveState
from edge_mlu.station.station import Station
from edge_mlu.store.books import Books
from edge_mlu.store.writer import Writer

METERS, SCANS, START = 200, 20, 1_800_000_000


async def measure(folder):
    rig, draws, process = Rig(seed=1), random.Random(1), psutil.Process()
    tables = {"meters": {f"FT{number}": rig.table for number in range(METERS)}}
    station = Station(build_station(tables, folder / "station.toml"))
    (folder / "data").mkdir()
    books, writer, now = Books(station), Writer(folder / "data"), START
    books.resume(writer.load(), now, with_filters=True)
    state = LiveState(station.config, station.tags, Polling())
    publishing = Publishing(state)

    async def scan(seconds):
        nonlocal now
        now += seconds
        one = {
            key[2:]: value for key, value in rig.meter.step(now - START, FULL_FLOW, FLUID).items()
        }
        readings = {
            f"{name}.{key}": value * draws.gauss(1, 1e-4)
            for name in station.config.meters
            for key, value in ({"shut_in": 0.0} | one).items()
        }
        start = time.perf_counter()
        result = station.scan(now, readings)
        books.add(result, seconds)
        await publishing.publish(result)
        took = time.perf_counter() - start
        writer.commit(books.take_batch())
        return took

    async def phase(name, until=None):
        gc.freeze()  # as the service does
        sent, cpu, start = (
            getattr(state.broker, "sent_bytes", 0),
            time.process_time(),
            time.monotonic(),
        )
        took = []
        while not until() if until else len(took) < SCANS:
            took.append(await scan(1) * 1e3)
            await asyncio.sleep(start + len(took) - time.monotonic())
        sent = (getattr(state.broker, "sent_bytes", 0) - sent) / len(took) / METERS
        print(
            f"{name:<16}{len(took):>8}{statistics.median(took):>10.0f}{max(took):>12.0f}"
            f"{(time.process_time() - cpu) / len(took):>7.2f}{process.memory_info().rss / 1e6:>6.0f}{sent:>16.0f}"
        )

    for _ in range(60):
        await scan(60)
    print(f"{'':<16} seconds   scan ms  longest ms   core    MB  B/meter/second")
    await phase("not configured")

    from tests.support.sparkplug import Mosquitto, table_for  # which loads paho

    broker = Mosquitto(folder)
    config = build_station(
        tables | {"publish": table_for(broker.port, keep_alive="2 s")}, folder / "station.toml"
    )
    (await publishing.prepare(config, station.tags)).adopt()
    try:
        await phase("broker away")
        await broker.start()
        while not state.broker.is_online:
            await scan(1)
            await asyncio.sleep(1)
        await phase("back-fill", lambda: (state.broker.delivered_until or 0) >= START + 3600)
        await phase("live")
    finally:
        await publishing.close()
        broker.kill()
        writer.close()


if __name__ == "__main__":
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger("error"))
    with tempfile.TemporaryDirectory() as place:
        asyncio.run(measure(Path(place)))
