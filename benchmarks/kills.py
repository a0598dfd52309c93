"""Kills the service at random moments, and checks that no published total is lost or repeated.

Each life is a process with a real store, device and Modbus client. Its clock runs a scan of one
minute every few milliseconds, so that kills also land while records close. As that clock is
exact, so are the checks: flow time and gap time must add up to the time since the first scan.
"""

import asyncio
import logging
import multiprocessing
import random
import sqlite3
import struct
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from benchmarks.rig import DENSITY, reference_table
from edge_mlu.config.load import load_station
from edge_mlu.service.logs import configure_logging
from edge_mlu.service.service import Service
from edge_mlu.store.files import reading
from edge_mlu.store.states import read_states
from edge_mlu.store.writer import Writer
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, FakeClock, device_on, floats
from tests.support.records import at, exported, save_station, steady

FLOW = 2.5
DPS = {"dp": 90.0e3, "dp_recovered": 23.8e3, "dp_loss": 66.2e3}
FIRST_START, LIFE_SPACING = at("2026-01-01T00:00Z"), 2 * 86400


class HurriedClock(FakeClock):
    async def sleep(self, seconds):
        self.now += seconds
        await asyncio.sleep(0.002)


def live(path, start, pipe):
    async def serve():
        async with Service(load_station(path), clock=HurriedClock(start)) as service:
            pipe.send(service.addresses["modbus"])
            await service.run_until(asyncio.Event())

    def commit_late(writer, batch, commit=Writer.commit):
        time.sleep(0.005)  # a slow card: time for a client to see a total that was sent too soon
        return commit(writer, batch)

    Writer.commit = commit_late
    configure_logging(logging.ERROR)
    config = load_station(path)  # the slow part of a start, which touches no store
    pipe.send(config.settings.name)
    asyncio.run(serve())


def save_two_meters(folder, line, settings):
    orifice = reference_table()
    orifice["density"]["value"] = f"{DENSITY} {orifice['density'].pop('unit')}"
    for index, name in enumerate(DPS):
        orifice[name] |= {"device": "fc", "register": 2 * index}
    tables = {"devices": {"fc": device_on(line, timeout="5 s")}, "publish": {"modbus": ANY_PORT}}
    return save_station(folder, {"A": steady(FLOW), "B": orifice}, tables, **settings)


async def watch(pipe, on_reading):
    """Reads both meters' mass_total, flow_time and gap_time as fast as it can."""
    while not pipe.poll():
        await asyncio.sleep(0.002)
    reader, writer = await asyncio.open_connection(*pipe.recv())
    with closing(writer):
        while True:
            for meter, block in (("A", 0), ("B", 200)):
                writer.write(struct.pack(">3H2B2H", 0, 0, 6, 1, 3, block + 12, 30))
                reply = await reader.readexactly(9 + 60)
                on_reading(meter, struct.unpack(">d36xdd", reply[9:]))


def stored_totals(path):
    """As the kill left them: a read-only connection repairs nothing."""
    store = path.parent / "data" / "store.db"
    if not store.exists():
        return {}
    with reading(store) as connection:
        return read_states(connection).get("scan", {}).get("meters", {})


async def run_kills(folder, kills, seed=1, **settings):
    """Counts of what was seen. Those of faults are named in `FAULTS`."""
    draws, counts, published = random.Random(seed), Counter(), {}
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.support.records", "edge_mlu.publish.modbus.server"])
    unit = Unit()

    def on_reading(meter, totals):
        unit.put(0, floats(*(dp * draws.gauss(1, 0.001) for dp in DPS.values())))
        if totals[0] == totals[0]:  # NaN until the first commit
            counts["readings"] += 1
            counts["taken back"] += any(map(float.__lt__, totals, published.get(meter, totals)))
            counts["wrong mass"] += meter == "A" and abs(totals[0] - FLOW * totals[1]) > 1e-6
            published[meter] = totals

    unit.put(0, floats(*DPS.values()))
    first_scan = None
    async with ModbusLine({1: unit}) as line:
        path = save_two_meters(folder, line, settings)
        for life in range(kills):
            ours, theirs = processes.Pipe()
            start = FIRST_START + life * LIFE_SPACING + draws.uniform(1, 3600)
            process = processes.Process(target=live, args=(path, start, theirs))
            process.start()
            await asyncio.to_thread(ours.recv)
            watching = asyncio.create_task(watch(ours, on_reading))
            if life % 5 == 4:  # in the thick of a start
                await asyncio.sleep(draws.uniform(0, 0.1))
            else:
                seen, deadline = counts["readings"], time.monotonic() + 60
                while counts["readings"] == seen and time.monotonic() < deadline:
                    await asyncio.sleep(0.002)
                counts["lives without totals"] += counts["readings"] == seen
                await asyncio.sleep(draws.uniform(0, 0.5))
            process.kill()
            await asyncio.to_thread(process.join)
            watching.cancel()
            with suppress(asyncio.CancelledError, OSError, EOFError):
                await watching
            counts["kills"] += process.exitcode == -9
            first_scan = first_scan or (start // 60 + 1) * 60
            for meter, state in stored_totals(path).items():
                totals = state["totals"]
                counts["lost"] += totals["best"]["mass"] < published.get(meter, [0])[0]
                covered = totals["flow_time"] + totals["gap_time"]
                counts["time miscounted"] += abs(covered - (state["time"] - first_scan)) > 1e-3
    check_records(path, counts)
    return counts


def check_records(path, counts):
    for meter, state in stored_totals(path).items():
        for period in ("hourly", "daily"):
            rows = exported(path, period, meter)
            counts["records"] += len(rows)
            mass = sum(row["mass"] or 0 for row in rows)
            numbers = [int(row["number"]) for row in rows]
            counts["records that do not add up"] += (
                abs(mass / state["totals"]["best"]["mass"] - 1) > 1e-12
                or numbers != list(range(1, len(rows) + 1))
                or [row["time"] for row in rows[1:]] != [row["end"] for row in rows[:-1]]
            )
    with closing(sqlite3.connect(path.parent / "data" / "store.db")) as store:
        counts["damage"] += store.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
    counts["damage"] += len(list(path.parent.glob("data/damaged-*")))


FAULTS = (
    *("taken back", "lost", "wrong mass", "time miscounted", "lives without totals"),
    *("records that do not add up", "damage"),
)

if __name__ == "__main__":
    runs = {}
    for heading, keys in {"every scan": {}, "every 7 scans": {"commit_interval": "7 min"}}.items():
        with tempfile.TemporaryDirectory() as scratch:
            kills = int(sys.argv[1]) if sys.argv[1:] else 100
            runs[heading] = asyncio.run(run_kills(Path(scratch), kills, **keys))
    print(f"{'committed':<28}" + "".join(f"{heading:>15}" for heading in runs))
    for name in ("kills", "readings", "records", *FAULTS):
        print(f"{name:<28}" + "".join(f"{found[name]:>15,}" for found in runs.values()))
    sys.exit(any(found[name] for found in runs.values() for name in FAULTS))
