"""A million scans on a fake clock, with link faults, reloads and clock steps: is memory flat?

The service, its store, its device and its clients are all real, and share this process. The store
goes on a RAM disk where there is one, as a million syncs would take an hour.
"""

import asyncio
import gc
import logging
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import aiohttp
import psutil

from benchmarks.rig import FLUID, FULL_FLOW, Rig
from edge_mlu.config.load import load_station
from edge_mlu.service.logs import configure_logging
from edge_mlu.service.service import Service
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from edge_mlu_sim.physics import FlowProfile, Hold, Ramp, Stop
from tests.support.live import ANY_PORT, FakeClock, device_on, floats
from tests.support.records import exported, save_station

INPUTS = ("dp", "dp_recovered", "dp_loss", "density", "shut_in")
REPLY_FAULTS = ("lost", "short", "corrupt", "wrong_unit", "wrong_function", "noise")
ROW = "{:>10,}{:>11.1f}{:>15,}{:>13}{:>10.1f}"
RAM_DISK = Path("/dev/shm")


class Sample(NamedTuple):
    scans: int
    resident_megabytes: float
    python_blocks: int
    descriptors: int
    store_megabytes: float


class Soak:
    def __init__(self, folder, scans, samples=10, fault_every=500):
        self.counts, self.samples = Counter(), []
        self._folder, self._fault_every = folder, fault_every
        self._scans, self._step = scans, scans // samples
        self._draws, self._clock, self._unit = random.Random(1), FakeClock(), Unit()
        self._rig = Rig(seed=1)
        steps = [Hold(FULL_FLOW, 3000), Ramp(FULL_FLOW / 4, 300), Stop(300)]
        self._profile = FlowProfile(steps, wander=0.03, repeat=True, seed=1)
        self._total, self._count = 0.0, 0
        self._scanned = asyncio.Event()

    async def run(self, on_sample=lambda sample: None):
        self._feed_device()
        async with ModbusLine({1: self._unit}) as line:
            path = self._save_station(line)
            service = Service(load_station(path), on_scan=self._on_scan, clock=self._clock)
            async with service, aiohttp.ClientSession() as http:
                for sample in range(self._step, self._scans + 1, self._step):
                    while self._count < sample - self._fault_every:
                        await self._pass(self._draws.randrange(self._fault_every))
                        await self._fault(line)
                        self._clock.wall_offset += self._draws.choice([0] * 98 + [-4000, 4000])
                        host, port = service.addresses["http"]
                        async with http.get(f"http://{host}:{port}/metrics") as reply:
                            await reply.read()
                    self._save_station(line)
                    await service.reload()
                    self.counts["reloads"] += not service.state.reload_problem
                    await self._pass(sample - self._count)
                    self._sample(service)
                    on_sample(self.samples[-1])
        for period in ("hourly", "daily"):
            self.counts[f"{period} records"] = len(rows := exported(path, period))
            mass = sum(row["mass"] or 0 for row in rows)
            self.counts["records that do not add up"] += (
                abs(mass / rows[-1]["mass_total"] - 1) > 1e-9
            )

    def _save_station(self, line):
        table = dict(self._rig.table)
        for index, name in enumerate(INPUTS):
            table[name] = table[name] | {"device": "fc", "register": 2 * index}
        tables = {
            "devices": {"fc": device_on(line, timeout="20 ms")},
            "publish": {"modbus": ANY_PORT, "http": ANY_PORT},
        }
        return save_station(self._folder, {"M": table}, tables, scan="1 s", name=f"{self._count}")

    def _feed_device(self):
        flow, shut_in = self._profile.at(self._count)
        readings = self._rig.meter.step(self._count, flow, FLUID) | {"M.shut_in": shut_in}
        self._unit.put(0, floats(*(readings[f"M.{name}"] for name in INPUTS)))

    def _on_scan(self, scan):
        result = scan.meters["M"]
        self.counts["scans without flow"] += result.flow != result.flow
        self.counts["scans without totals"] += result.mass_total != result.mass_total
        self.counts["totals taken back"] += result.mass_total < self._total
        self._total, self._count = max(self._total, result.mass_total), self._count + 1
        self._feed_device()
        self._scanned.set()

    async def _pass(self, scans):
        end = self._count + scans
        while self._count < end:
            self._scanned.clear()
            await asyncio.wait_for(self._scanned.wait(), 60)

    async def _fault(self, line):
        self.counts["link faults"] += 1
        kind = self._draws.choice(["stop", "cable", "exception", *REPLY_FAULTS])
        if kind in REPLY_FAULTS:
            self._unit.faults.append(kind)
            return
        await line.stop() if kind == "stop" else line.set_cable(kind != "cable")
        self._unit.exception = 4 if kind == "exception" else 0
        await self._pass(self._draws.randrange(1, 30))
        await line.start() if kind == "stop" else line.set_cable(True)
        self._unit.exception = 0

    def _sample(self, service):
        gc.collect()
        process = psutil.Process()
        memory, store = process.memory_info().rss / 1e6, service.state.history.disk_use()[0] / 1e6
        blocks = sys.getallocatedblocks()
        self.samples.append(Sample(self._count, memory, blocks, process.num_fds(), store))


if __name__ == "__main__":
    configure_logging(logging.ERROR)
    print(f"{'scans':>10}{'memory MB':>11}{'Python blocks':>15}{'descriptors':>13}{'store MB':>10}")
    with tempfile.TemporaryDirectory(dir=RAM_DISK if RAM_DISK.is_dir() else None) as scratch:
        soak = Soak(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
        asyncio.run(soak.run(lambda sample: print(ROW.format(*sample), flush=True)))
    first, *_, last = soak.samples
    print(f"Memory, last to first: {last.resident_megabytes / first.resident_megabytes:.3f}")
    for name, count in soak.counts.items():
        print(f"{name:<28}{count:>9,}")
