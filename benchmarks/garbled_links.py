"""Garbles every kind of Modbus link at random: does a value reach the wrong input, and does polling recover?

Each link has three units, one of them in two tables, and each table has inputs far apart, whose
replies would all have one size. Unit 3 refuses any register that is not an input's, so its reads
cannot be widened. Every input holds its own number plus a fraction that changes at each poll.
"""

import asyncio
import logging
import math
import random
import sys
from collections import Counter

from edge_mlu.service.logs import configure_logging
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import PROTOCOLS, device_on, floats, polling_of, read_flows, station_of

LINKS = {name: (name, False) for name in PROTOCOLS} | {"renumbering gateway": ("modbus-tcp", True)}
FAULTS = (
    *("lost", "late", "repeated", "overtaken", "split", "noise", "echo", "hang_up"),
    *("busy", "gateway_timeout", "short", "corrupt", "wrong_unit", "wrong_function"),
)
TABLES = {"a": (1, (0, 100)), "b": (1, (200, 300)), "c": (2, (0, 100)), "d": (3, (0, 100, 200))}
FAULT_SHARE = 0.1  # of the requests, during a storm
TIMEOUT = 0.02
STORM_REQUESTS = 500
MOST_POLLS_TO_RECOVER = 200  # ten times what it takes on an idle machine
COLUMNS = ("requests", "faults", "readings", "wrong input", "storms", "not recovered", "most polls")


class Garbled:
    def __init__(self, link, seed):
        self.counts, self._draws = Counter(), random.Random(f"{link} {seed}")
        self._protocol, self._renumbers = LINKS[link]
        self._units = {number: Unit() for number, _ in TABLES.values()}
        self._is_stormy = False
        self._places = {f"{name}{at}": (name, at) for name in TABLES for at in TABLES[name][1]}
        self._numbers = {name: index for index, name in enumerate(self._places, 1)}
        for number, unit in self._units.items():
            unit.later_faults = self._faults(unit)
            if number != 3:
                unit.put(0, floats(*[-1] * 200))

    def _faults(self, unit):
        while True:
            self.counts["requests"] += 1
            is_hit = self._is_stormy and self._draws.random() < FAULT_SHARE
            self.counts["faults"] += is_hit
            if is_hit:
                unit.lateness = self._draws.uniform(0, 3 * TIMEOUT)
                unit.noise = self._draws.randbytes(self._draws.randint(1, 12))
            yield self._draws.choice(FAULTS) if is_hit else None

    async def _poll(self, polling):
        """Returns whether every input had a reading."""
        for name, (table, at) in self._places.items():
            value = self._numbers[name] + self._draws.uniform(0, 0.9)
            self._units[TABLES[table][0]].put(at, floats(value))
        known = {name: got for name, got in (await read_flows(polling)).items() if got == got}
        self.counts["readings"] += len(known)
        wrong = [name for name, got in known.items() if math.floor(got) != self._numbers[name]]
        self.counts["wrong input"] += len(wrong)
        await asyncio.sleep(0.001)
        return len(known) == len(self._places)

    async def run(self, requests):
        async with ModbusLine(self._units, self._protocol, renumbers=self._renumbers) as line:
            devices = {
                name: device_on(line, unit_id=number, timeout=f"{TIMEOUT} s")
                for name, (number, _) in TABLES.items()
            }
            sources = {n: {"device": d, "register": at} for n, (d, at) in self._places.items()}
            for name, (table, at) in self._places.items():
                self._units[TABLES[table][0]].put(at, floats(self._numbers[name]))
            async with polling_of(station_of(devices, sources, scan="3 s")) as polling:
                while self.counts["requests"] < requests:
                    await self._storm(polling)
        return self.counts

    async def _storm(self, polling):
        self._is_stormy, end = True, self.counts["requests"] + STORM_REQUESTS
        while self.counts["requests"] < end:
            await self._poll(polling)
        self._is_stormy, polls, whole = False, 0, 0
        while whole < 3 and polls < MOST_POLLS_TO_RECOVER:  # more than a reading is held for
            whole, polls = (whole + 1) * await self._poll(polling), polls + 1
        self.counts["storms"] += 1
        self.counts["not recovered"] += whole < 3
        self.counts["most polls"] = max(self.counts["most polls"], polls - 2)


async def garble_all(requests, seed=1):
    """Counts by link. The requests are shared among the links, which run side by side."""
    runs = [Garbled(link, seed).run(requests / len(LINKS)) for link in LINKS]
    return dict(zip(LINKS, await asyncio.gather(*runs), strict=True))


if __name__ == "__main__":
    configure_logging(logging.ERROR)
    found = asyncio.run(garble_all(*map(int, sys.argv[1:] or [100_000])))
    print(f"{'link':<22}" + "".join(f"{name:>15}" for name in COLUMNS))
    for link, counts in found.items():
        print(f"{link:<22}" + "".join(f"{counts[name]:>15,}" for name in COLUMNS))
    sys.exit(any(counts["wrong input"] or counts["not recovered"] for counts in found.values()))
