"""A key, the log and a chattering alarm: none of them stops the metering."""

import asyncio
import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import aiohttp
import pytest
from asyncua import Client
from cryptography import x509
from structlog.testing import capture_logs

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.service import logs
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, device_on, eventually, floats
from tests.support.peers import require_program
from tests.support.records import exported, running, save_station, steady

SERVERS = {"publish": {"modbus": ANY_PORT, "opcua": ANY_PORT}}


def make_key(path, *under):
    script = (
        "import sys, pathlib; from edge_mlu.config.load import load_station; "
        "from edge_mlu.publish.keys import KeyWatch; KeyWatch(load_station(pathlib.Path(sys.argv[1])))"
    )
    subprocess.run([*under, sys.executable, "-c", script, path], check=True)
    return path.parent / "data" / "pki" / "own"


async def offered_certificate(run):
    client = Client(f"opc.tcp://127.0.0.1:{run.service.addresses['opcua'][1]}", timeout=60)
    [offered] = {one.ServerCertificate for one in await client.connect_and_get_server_endpoints()}
    return x509.load_der_x509_certificate(offered)


async def test_a_damaged_key_raises_an_alarm_and_is_taken_up_when_it_is_restored(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)}, SERVERS, scan="10 s")
    key = make_key(path) / "private_key.pem"
    sound = key.read_bytes()
    key.write_bytes(sound[:800] + bytes([sound[800] ^ 1]) + sound[801:])
    async with running(path) as run:
        result = (await run.scan(3))["A"]
        assert (result.flow, result.mass_total) == (pytest.approx(1), pytest.approx(10))
        assert (result.status, list(run.service.addresses)) == (Status.MAINTENANCE, ["modbus"])
        assert f"Restore {key.parent} from a backup" in result.advice[Alarm.SERVICE_FAULT]
        key.write_bytes(sound)
        await eventually(lambda: not run.scans[-1].meters["A"].alarms, step=run.scan, seconds=120)
        assert await offered_certificate(run)
        key.write_bytes(b"")
        assert "private_key.pem" in await run.reload()  # the server that has it goes on
        assert await offered_certificate(run)
    assert run.scans[-1].meters["A"].gap_time == 0


async def test_a_certificate_made_in_1970_is_made_again_when_the_clock_is_set(
    tmp_path, monkeypatch
):
    path = save_station(tmp_path, {"A": steady(1)}, SERVERS, scan="10 s")
    make_key(path, require_program("faketime"), "1970-01-02")
    monkeypatch.setattr(
        "edge_mlu.devices.opcua.certificates.time", type("Unset", (), {"time": float})
    )
    async with running(path) as run:
        await run.scan(2)
        offered = [await offered_certificate(run)]
        monkeypatch.undo()

        async def look():
            await run.scan()
            offered.append(await offered_certificate(run))

        await eventually(lambda: offered[-1] != offered[0], step=look, seconds=120)
    assert offered[0].not_valid_after_utc.year == 1980
    assert offered[-1].not_valid_after_utc.year > 2035


async def test_a_right_certificate_is_kept_through_a_boot_in_1970(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)}, SERVERS)
    before = (make_key(path) / "certificate.der").read_bytes()
    own = make_key(path, require_program("faketime"), "1970-01-02")
    assert (own / "certificate.der").read_bytes() == before


async def test_scans_go_on_while_a_reload_builds_a_server(tmp_path, monkeypatch):
    from edge_mlu.devices.opcua import certificates

    path = save_station(tmp_path, {"A": steady(1)}, scan="1 s")
    create, loop, scanned = certificates.create_identity, asyncio.get_running_loop(), []
    async with running(path) as run:

        def create_once_three_scans_have_run(*arguments, **keys):
            scanned.append(asyncio.run_coroutine_threadsafe(run.scan(3), loop).result(60))
            create(*arguments, **keys)

        monkeypatch.setattr(certificates, "create_identity", create_once_three_scans_have_run)
        save_station(tmp_path, {"A": steady(1)}, SERVERS, scan="1 s")
        assert await run.reload() == ""
        assert scanned and await offered_certificate(run)


async def test_a_flapping_device_floods_neither_log_and_the_last_entry_is_true(tmp_path):
    unit = Unit()
    meter = {
        "type": "coriolis",
        "mass_flow": {"device": "fc", "register": 0, "unit": "kg/s", "uncertainty": "0.1 %"},
    }
    async with ModbusLine({1: unit}) as line:
        devices = {"devices": {"fc": device_on(line, timeout="5 s")}}
        path = save_station(tmp_path, {"A": meter}, devices, scan="10 s")
        with capture_logs() as lines:
            async with running(path) as run:
                for flap in range(120):
                    unit.put(0, floats(float("nan") if flap % 2 else flap + 1))
                    await run.scan(2)
    assert sum(len(scan.events) for scan in run.scans) == 119
    assert len(lines) < 50
    alarms = exported(path, "alarms")
    assert (len(alarms), alarms[-1]["kind"]) == (21, "alarm_raised")
    assert "last of 99 changes" in alarms[-1]["message"]


def full_pipe():
    reading, writing = os.pipe()
    os.write(writing, b"\n" * fcntl.fcntl(writing, fcntl.F_GETPIPE_SZ))
    return reading, writing


async def test_lines_that_do_not_fit_are_dropped_and_counted(monkeypatch):
    monkeypatch.setattr(logs, "_MOST_BYTES_WAITING", 10)
    reading, writing = full_pipe()
    stream = logs.BackgroundStream(writing)
    with capture_logs() as lines:
        for number in range(10):
            stream.write(f"{number}\n")
        assert stream.is_stalled
        taken = os.read(reading, 2**20)
        assert await asyncio.to_thread(stream.wait_until_written, 60)
    os.close(writing)
    assert (taken + os.read(reading, 2**20)).split() == [b"0", b"1", b"2", b"3", b"4"]
    assert ([line["count"] for line in lines], stream.is_stalled) == ([5], False)
    os.close(reading)


async def test_a_stalled_log_reader_stops_neither_the_scans_nor_sigterm(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    publish = {"publish": {"http": {"listen": address}}}
    path = save_station(tmp_path, {"A": steady(1)}, publish, scan="200 ms", max_gap="1 h")
    reading, writing = full_pipe()
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "edge_mlu", "run", path, stderr=writing
    )
    pages = [""]

    async def look():
        await asyncio.sleep(0.2)
        with suppress(aiohttp.ClientError):
            async with aiohttp.request("GET", f"http://{address}/api/v1/station") as reply:
                pages.append(await reply.text())

    try:
        await eventually(lambda: "The log cannot be written" in pages[-1], step=look, seconds=120)
        assert json.loads(pages[-1])["meters"][0]["tags"]["mass_total"] > 3
        process.send_signal(signal.SIGTERM)
        assert await asyncio.wait_for(process.wait(), 60) == 0
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        os.close(reading)
        os.close(writing)
