"""What the whole service costs, against a script that moves the same tags and computes nothing.

python -m benchmarks.service_load [SECONDS]

Each subject is a process on one core, polling real gas runs over Modbus TCP, with all three
servers on. An OPC UA client subscribes to four tags a meter, and Prometheus scrapes every 5 s.
"""

import asyncio
import itertools
import json
import re
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import aiohttp
import numpy as np
import psutil
from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from benchmarks import gas_run
from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.prometheus import prometheus_scraping
from tests.support.records import inline

SUBSCRIBED = ("flow", "flow_uncertainty", "mass_total", "status")


def write_station(folder, device, meters, scan, with_opcua=True):
    text = f'[station]\nscan = "{scan} s"\n[devices.fc]\nprotocol = "modbus-tcp"\naddress = "{device}"\n'
    for server in ("modbus", "http", *["opcua"] * with_opcua):
        text += f'[publish.{server}]\nlisten = "127.0.0.1:0"\n'
    text += 'security = "none"\n' * with_opcua
    for number in range(meters):
        table = gas_run.table()
        for index, name in enumerate(gas_run.READINGS):
            table[name] |= {
                "device": "fc",
                "register": 2 * (len(gas_run.READINGS) * number + index),
            }
        text += f"[meters.M{number}]\n" + "".join(f"{k} = {inline(v)}\n" for k, v in table.items())
    (folder / "station.toml").write_text(text)
    return folder / "station.toml"


async def keep_readings_fresh(unit, meters, scan):
    """Each meter is at another place in one recording."""
    rows = [struct.pack(f">{len(row)}f", *row) for _, row in gas_run.rows(3000 + meters, 1)]
    for count in itertools.count():
        unit.put(0, b"".join(rows[count % 3000 : count % 3000 + meters]))
        await asyncio.sleep(scan - (time.time() + scan / 4) % scan)  # well clear of the poll


@asynccontextmanager
async def started(arguments, folder):
    log = folder / "log"
    with (
        log.open("w") as output,
        subprocess.Popen([sys.executable, "-m", *arguments], stderr=output) as process,
    ):
        try:
            subject = psutil.Process(process.pid)
            subject.cpu_affinity(subject.cpu_affinity()[-1:])
            while not (found := re.search(r'.*"started".*', log.read_text())):
                assert process.poll() is None, log.read_text()
                await asyncio.sleep(0.2)
            yield subject, json.loads(found[0])
        finally:
            process.kill()


class Subscriber:
    changes = 0

    def datachange_notification(self, *_):
        self.changes += 1


async def overruns(address):
    async with aiohttp.request("GET", f"http://{address}/metrics") as reply:
        found = re.search(r"(?m)^edge_mlu_scan_overruns_total (\S+)", await reply.text())
    return int(float(found[1])) if found else 0


async def delays(address, register, scan, count):
    """From each scan's tick, just before its poll, until a Modbus client sees its heartbeat."""
    host, port = address.split(":")
    found, last = [], None
    async with AsyncModbusTcpClient(host, port=int(port)) as client:
        while len(found) < count:
            beat = (await client.read_holding_registers(register, count=2)).registers
            if last is not None and beat != last:
                found.append(time.time() % scan)
            last = beat
            await asyncio.sleep(0.001)
    return found


async def measure(meters, scan, seconds, bare=False, clients=True, timed_scans=0):
    unit, subscriber = Unit(), Subscriber()
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.callback(asyncio.create_task(keep_readings_fresh(unit, meters, scan)).cancel)
        line = await stack.enter_async_context(ModbusLine({1: unit}))
        path = write_station(folder, line.address, meters, scan, with_opcua=clients)
        arguments = ["edge_mlu", "run", str(path)]
        if bare:
            fields = [tag.field for tag in Station(load_station(path).only(["M0"])).tags]
            plan = {
                "device": line.address,
                "meters": [f"M{n}" for n in range(meters)],
                "fields": fields,
            }
            (folder / "plan.json").write_text(json.dumps(plan))
            arguments = ["benchmarks.bare_relay", str(folder / "plan.json")]
        subject, at = await stack.enter_async_context(started(arguments, folder))
        if clients:
            await stack.enter_async_context(prometheus_scraping(at["http"], folder, interval="5s"))
            client = Client(f"opc.tcp://{at['opcua']}", timeout=60, watchdog_intervall=600)
            client.session_timeout = 120_000
            await stack.enter_async_context(client)
            subscription = await client.create_subscription(1000 * scan, subscriber)
            for number in range(meters):
                nodes = [client.get_node(ua.NodeId(f"M{number}.{f}", 2)) for f in SUBSCRIBED]
                await subscription.subscribe_data_change(nodes)
        await asyncio.sleep(8)  # Prometheus takes five seconds to find its target
        missed = await overruns(at["http"])
        cpu, start, subscriber.changes = sum(subject.cpu_times()[:2]), time.monotonic(), 0
        await asyncio.sleep(seconds)
        core = (sum(subject.cpu_times()[:2]) - cpu) / (time.monotonic() - start)
        assert subscriber.changes > meters or not clients
        result = {"core": core, "MB": subject.memory_info().rss / 1e6}
        if timed_scans:
            result["delays"] = await delays(
                at["modbus"], 200 * (meters - 1) + 24, scan, timed_scans
            )
        return result | {"overruns": await overruns(at["http"]) - missed}


def show(name, result):
    print(
        f"| {name} | {result['core']:.3f} | {result['MB']:.0f} | {result['overruns']} |", flush=True
    )


async def main(seconds=30):
    print("| load | share of a core | MB | overruns |\n| --- | --- | --- | --- |")
    show("200 meters at 1 Hz, bare script", bare := await measure(200, 1, seconds, bare=True))
    show("200 meters at 1 Hz", full := await measure(200, 1, seconds, timed_scans=5 * seconds))
    show("10 meters at 10 Hz", await measure(10, 0.1, seconds))
    show(
        "10 meters at 1 Hz, Modbus and HTTP only", await measure(10, 1, seconds / 3, clients=False)
    )
    held = 200
    for meters in (500, 1000, 1500, 2000):
        show(f"{meters} meters at 1 Hz", result := await measure(meters, 1, seconds))
        if result["overruns"]:
            break
        held = meters
    middle, high = np.percentile(full["delays"], [50, 99]) * 1000
    print(f"\nCPU over the bare script's: {full['core'] / bare['core']:.2f}")
    print(
        f"Reading to published, 200 meters: median {middle:.0f} ms, 99th percentile {high:.0f} ms"
    )
    print(f"The most meters that one core held, of those tried: {held}")


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
