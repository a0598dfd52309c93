"""A broker that is away, slow or silent: scans go on, and the host ends with everything."""

import asyncio
import json
import socket
import sys
import threading
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import aiohttp
import pytest

from edge_mlu.publish.sparkplug import disk
from edge_mlu.publish.sparkplug.connection import Connection
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, device_on, eventually, floats
from tests.support.records import at, exported, running, save_station, steady
from tests.support.sparkplug import cable_to, quality_of, table_for
from tests.support.stations import ROOT


def history(host, device, name):
    """What a historian would hold of a back-filled metric, by its time."""
    metrics = [metric for message in host.messages("DDATA", device) for metric in message.metrics]
    return {
        m["timestamp"] / 1000: m for m in metrics if m["name"] == name and m.get("isHistorical")
    }


def records(host, device, period):
    found = {}
    for message in host.messages(device=device):
        cells = {
            n.partition("/")[2]: v for n, v in message.values.items() if n.startswith(f"{period}/")
        }
        if cells.get("number"):
            assert message.named[f"{period}/mass"]["timestamp"] == cells["end_time"]
            assert found.setdefault(cells["number"], cells) == cells
    return found


@asynccontextmanager
async def process_of(path, first_scan):
    """Gives a function that scans once, and returns the last minute known to have been sent."""
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "tests.support.stepped_service", path, first_scan,
        stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.PIPE, cwd=ROOT,
    )  # fmt: skip

    async def scan():
        process.stdin.write(b"\n")
        async for line in process.stdout:
            if line.startswith(b"SCANNED"):
                return int(line.split()[1])
        raise AssertionError("the service has ended")

    try:
        yield scan
    finally:
        process.kill()
        assert await process.wait() == -9


async def test_an_hour_without_the_broker_and_a_kill_in_it_lose_nothing(tmp_path, broker, host):
    unit, fed, delivered = Unit(), {}, 0
    now = first = at("2026-03-01T23:10:20Z")

    async def step():
        nonlocal now, delivered
        fed[now] = 100 + (now - first) / 20  # t/h, and never the same twice
        unit.put(0, floats(fed[now]))
        delivered = await scan()
        now += 20

    async def run_until(end):
        while now < end:
            await step()

    host.say_state(True, 1)
    async with ModbusLine({1: unit}) as line, cable_to(broker.port) as cable:
        source = {"device": "fc", "register": 0, "unit": "t/h", "uncertainty": "0.1 %"}
        path = save_station(
            tmp_path,
            {"A": {"type": "coriolis", "mass_flow": source}, "B": steady(1)},
            {
                "devices": {"fc": device_on(line, timeout="10 s")},
                "publish": table_for(cable.port, primary_host="scada"),
            },
            scan="20 s",
            units={"mass_flow": "t/h", "mass": "t", "temperature": "degC"},
        )
        async with process_of(path, "2026-03-01T23:10:20Z") as scan:
            await step()
            await host.hears("DBIRTH", 2)
            await eventually(lambda: delivered > first + 60, step=step)
            cable.is_dead, died = True, now  # and for five minutes nobody knows
            await run_until(now + 300)
            broker.kill()
            cable.cut()
            killed = (now + 1500) // 60 * 60 + 40  # two scans into a minute
            await run_until(killed + 20)
        back = now = killed + 200
        async with process_of(path, time_text(back)) as scan:
            await run_until(max(died + 3900, at("2026-03-02T01:01Z")))
            await broker.start()
            await host.connect(broker.port)
            host.say_state(True, 2)
            cable.is_dead, returned = False, now
            cable.cut()
            await eventually(lambda: len(host.messages("DBIRTH")) >= 4, seconds=90)
            await eventually(lambda: delivered > returned + 60, step=step)
            hours = [row for row in exported(path, "hourly", "A") if row["closed"] == "yes"]
            await eventually(
                lambda: all(len(records(host, m, "hourly")) >= len(hours) for m in "AB"), step=step
            )

    flows, down = history(host, "A", "flow"), []
    for end in range(int(died // 60 * 60), int(returned) + 40, 60):
        scans = [flow for time, flow in fed.items() if end - 60 < time <= end]
        mean = pytest.approx(sum(scans) / len(scans)) if scans else None
        assert (flows[end]["value"], quality_of(flows[end])) == (mean, 192 if scans else 0)
        assert history(host, "B", "flow")[end]["value"] == (pytest.approx(3.6) if scans else None)
        down += [] if scans else [end]
    assert down == [killed + 80, killed + 140]
    for meter in "AB":
        for period, least in (("hourly", 2), ("daily", 1)):
            stored = exported(path, period, meter)
            heard = records(host, meter, period)
            assert sorted(heard) == list(range(1, len(heard) + 1))
            assert len(heard) >= (len(hours) if period == "hourly" else 1) >= least
            for cells, row in zip(map(heard.get, sorted(heard)), stored, strict=False):
                assert (cells["start_time"], row["closed"]) == (at(row["time"]) * 1000, "yes")
                shared = cells.keys() & row.keys() - {"number", "alarms", "other_inputs"}
                means = json.loads(cells["other_inputs"] or "{}")  # in SI, and the export in t/h
                measured = row.get("measured_mass_flow") or 0.0
                assert 3.6 * means.get("mass_flow", 0.0) == pytest.approx(measured)
                assert {"mass", "gap_time", "contract_day", "temperature"} < shared
                assert {n: cells[n] for n in shared} == pytest.approx({n: row[n] for n in shared})
    for message in host.messages("DDATA"):
        times = [metric["timestamp"] for metric in message.metrics]
        assert times == sorted(times)
        birth = host.messages("DBIRTH", message.device)[-1].named
        assert all(birth[m["name"]]["type"] == m["type"] for m in message.metrics)


def time_text(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


async def test_a_record_that_closes_is_a_present_value_and_is_in_the_next_birth(
    tmp_path, broker, host
):
    path = save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(broker.port)})
    async with running(path, "2026-03-02T10:58Z") as run:
        await run.scan()
        assert (await host.hears("DBIRTH")).values["hourly/mass"] is None
        await run.scan(5)
        await eventually(lambda: records(host, "A", "hourly"))
        mass = next(m for m in host.messages("DDATA") if "hourly/mass" in m.named).named[
            "hourly/mass"
        ]
        assert (mass["value"], "isHistorical" in mass) == (pytest.approx(120), False)
        host.command()
        birth = await host.hears("DBIRTH", 2)
    assert birth.values["hourly/number"] == 1
    assert birth.named["hourly/mass"]["properties"]["engUnit"]["value"] == "kg"


async def test_a_damaged_cursor_causes_a_resend_within_back_fill(tmp_path, broker, host):
    async with running(save_station(tmp_path, {"A": steady(1)})) as run:
        await run.scan(4 * 60 + 5)
    (tmp_path / "data" / "sparkplug-cursor").write_bytes(b'0 ["\xff')
    path = save_station(
        tmp_path, {"A": steady(1)}, {"publish": table_for(broker.port, back_fill="2 h")}
    )
    async with running(path, "2026-03-02T14:05Z") as run:
        await run.scan()
        await eventually(lambda: at("2026-03-02T14:04Z") in history(host, "A", "flow"))
    assert sorted(records(host, "A", "hourly")) == [3, 4]
    assert sorted(history(host, "A", "flow")) == [
        at("2026-03-02T12:05Z") + 60 * n for n in range(120)
    ]


async def test_scans_that_a_slow_link_missed_are_back_filled(tmp_path, broker, host, monkeypatch):
    path = save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(broker.port)})
    async with running(path) as run:
        await run.scan()
        await host.hears("DBIRTH")
        with monkeypatch.context() as patch:
            patch.setattr(Connection, "is_backed_up", True)
            await run.scan(40)
        missed = {at("2026-03-02T10:00Z") + 60 * minute for minute in range(2, 25)}
        await eventually(lambda: missed <= history(host, "A", "flow").keys())
        assert run.service.state.broker.skipped_scans in (23, 24)


async def test_after_the_clock_is_set_back_an_outage_is_still_filled(tmp_path, broker, host):
    async with cable_to(broker.port) as cable:
        path = save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(cable.port)})
        async with running(path) as run:
            await run.scan()
            health, start = run.service.state.broker, run.scans[0].time
            await eventually(lambda: (health.delivered_until or 0) > start + 300, step=run.scan)
            cable.is_dead = True
            run.clock.wall_offset -= run.scans[-1].time - start + 600
            await run.scan(30)
            cable.is_dead = False
            cable.cut()
            again = {scan.time for scan in run.scans[-30:]}
            await eventually(lambda: again <= history(host, "A", "flow").keys(), step=run.scan)


async def test_live_values_outlast_a_disk_that_hangs(tmp_path, broker, host, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(disk, "write_cursor", lambda *_: freed.wait())
    monkeypatch.setattr("edge_mlu.publish.sparkplug.session._STORE_PATIENCE_SECONDS", 0.0)
    path = save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(broker.port)})
    async with running(path) as run:
        try:
            await eventually(lambda: host.messages("DDATA"), step=run.scan)
        finally:
            freed.set()


async def test_a_silent_link_is_given_up_and_made_anew(tmp_path, broker, host):
    async with cable_to(broker.port) as cable:
        tables = {"publish": table_for(cable.port, keep_alive="1 s")}
        async with running(save_station(tmp_path, {"A": steady(1)}, tables)) as run:
            await run.scan()
            await host.hears("DBIRTH")
            cable.is_dead = True
            await eventually(lambda: not run.service.state.broker.is_online)
            births, cable.is_dead = len(host.messages("NBIRTH")), False
            await host.hears("NBIRTH", births + 1)


async def broker_metrics(run):
    url = f"http://127.0.0.1:{run.service.addresses['http'][1]}/metrics"
    async with aiohttp.request("GET", url) as reply:
        lines = (await reply.text()).splitlines()
    pairs = (line.split() for line in lines if line.startswith("edge_mlu_sparkplug_"))
    return {name.removeprefix("edge_mlu_sparkplug_"): float(value) for name, value in pairs}


async def test_scans_and_reloads_go_on_while_the_broker_hangs(tmp_path, broker, host):
    def save(publish):
        return save_station(tmp_path, {"A": steady(1)}, {"publish": publish | {"http": ANY_PORT}})

    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.setblocking(False)
        port = mute.getsockname()[1]
        async with running(save(table_for(port, security=None))) as run:
            await run.scan()
            handshake, _ = await asyncio.get_running_loop().sock_accept(mute)
            await run.scan(20)
            down = await broker_metrics(run)
            assert (down["connected"], down["online"]) == (0, 0)
            assert "delivered_timestamp_seconds" not in down
            save(table_for(broker.port))
            assert await run.reload() == ""
            await run.scan()
            handshake.close()
            health = run.service.state.broker
            await eventually(lambda: health.delivered_until, step=run.scan)
            up = await broker_metrics(run)
            assert (up["connected"], up["online"], up["failures_total"] > 0) == (1, 1, True)
            assert up["sent_bytes_total"] > 0 < up["delivered_timestamp_seconds"]

            save({})
            assert await run.reload() == ""
            await run.scan()
            await host.hears("NDEATH")
            assert await broker_metrics(run) == {}
            save(table_for(broker.port))
            assert await run.reload() == ""
            await run.scan()
            assert (await host.hears("NBIRTH", 2)).values["bdSeq"] == 1
