"""Flips one bit at a time in a stopped service's data_dir: does it meter, and is each total right or held back?

The station has two days of records, a meter that was removed, and a key of its own. Half the flips
are in a folder left by a clean stop, and half in one left by a kill, with its write-ahead log.
Half fall anywhere, and half on a byte that is not zero, as much of a file is free space.
"""

import asyncio
import logging
import math
import random
import shutil
import socket
import sys
import tempfile
from collections import Counter
from pathlib import Path

from edge_mlu.alarms.codes import Alarm
from edge_mlu.errors import InputError
from edge_mlu.service.logs import configure_logging
from tests.support.records import exported, running, save_station, steady

FLOWS = {"A": 2.5, "B": 4.0, "GONE": 1.0}
RESTART, SCANS = "2026-03-04T12:30Z", 4  # an hour closes in them
FAULTS = ("did not meter", "wrong total", "wrong record", "export crashed")
RAM_DISK = Path("/dev/shm")


def save(folder, names, port):
    meters = {name: steady(FLOWS[name]) for name in names}
    source = {"device": "plc", "node": "i=1", "unit": "kg/s", "uncertainty": "0.1 %"}
    meters = {"KEYED": {"type": "coriolis", "mass_flow": source}, **meters}
    devices = {"plc": {"protocol": "opcua", "address": f"opc.tcp://127.0.0.1:{port}"}}
    return save_station(folder, meters, {"devices": devices}, scan="20 min")


async def make_originals(folder, port):
    async with running(save(folder, FLOWS, port), "2026-03-02T10:00Z") as run:
        await run.scan(140)
    async with running(save(folder, "AB", port), "2026-03-04T09:00Z") as run:
        await run.scan(5)
        await run.service._recorder._collect(60)
        shutil.copytree(folder / "data", folder / "killed")
    (folder / "data").rename(folder / "stopped")


async def restart(path):
    """Each scan's flow, totals and alarms, by meter."""
    async with running(path, RESTART) as run:
        await run.scan(SCANS)
        tags = run.service.state.tags
    seen = []
    for scan in run.scans:
        for name in FLOWS:
            totals = [
                v for t, v in zip(tags, scan.values, strict=True) if t.is_total and t.owner == name
            ]
            seen.append((scan.meters[name].flow, totals, scan.meters[name].advice))
    return seen


def closed_records(path):
    rows = [row for period in ("hourly", "daily") for row in exported(path, period)]
    return {tuple(row.values()) for row in rows if row["closed"] == "yes"}


def flip(folder, draws):
    contents = {file: file.read_bytes() for file in sorted(folder.rglob("*")) if file.is_file()}
    takes_zeros = draws.random() < 0.5
    while True:
        [file] = draws.choices(list(contents), [len(data) for data in contents.values()])
        data = bytearray(contents[file])
        at, bit = draws.randrange(len(data)), draws.randrange(8)
        if data[at] or takes_zeros:
            data[at] ^= 1 << bit
            file.write_bytes(data)
            return f"{file.name}, byte {at}, bit {bit}"


async def judge(path, right, right_records):
    """The names of what happened."""
    found = set()
    try:
        records = closed_records(path)
        found |= {"wrong record"} if records - right_records else set()
        found |= {"records left out of export"} if right_records - records else set()
    except InputError:
        found.add("export refused")
    except Exception:
        found.add("export crashed")
    try:
        seen = await restart(path)
    except Exception:
        return found | {"did not meter"}
    has_alarm = any(Alarm.STORE_FAULT in advice for _, _, advice in seen)
    for (flow, totals, advice), (right_flow, right_totals, _) in zip(seen, right, strict=True):
        if flow != right_flow:
            found.add("did not meter")
        if all(map(math.isnan, totals)) and has_alarm:
            found.add("held back")
        elif repr(totals) != repr(right_totals):
            found.add("wrong total")
        if Alarm.SERVICE_FAULT in advice:
            found.add("key damaged")
    return found


async def run_flips(folder, flips, seed=1, report=print):
    draws, counts, data = random.Random(seed), Counter(), folder / "data"
    with socket.socket() as closed:  # the device is never there, but its key is read
        closed.bind(("127.0.0.1", 0))
        await make_originals(folder, closed.getsockname()[1])
        path = save(folder, FLOWS, closed.getsockname()[1])
        for original in ("stopped", "killed"):
            shutil.copytree(folder / original, data)
            right_records, right = closed_records(path), await restart(path)
            assert not any(math.isnan(totals[0]) for _, totals, _ in right)
            for _ in range(flips // 2):
                shutil.rmtree(data)
                shutil.copytree(folder / original, data)
                place = flip(data, draws)
                found = await judge(path, right, right_records)
                counts.update([*found, "flips"])
                if faults := found.intersection(FAULTS):
                    report(f"{original}: {place}: {', '.join(faults)}")
            shutil.rmtree(data)
    return counts


if __name__ == "__main__":
    configure_logging(logging.CRITICAL)
    with tempfile.TemporaryDirectory(dir=RAM_DISK if RAM_DISK.is_dir() else None) as scratch:
        found = asyncio.run(run_flips(Path(scratch), *map(int, sys.argv[1:] or [1000])))
    for name in dict.fromkeys([*FAULTS, *sorted(found)]):
        print(f"{name:<28}{found[name]:>9,}")
    sys.exit(any(found[name] for name in FAULTS))
