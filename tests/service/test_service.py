import asyncio
import json
import math
import signal
import socket
import subprocess
import sys

import aiohttp
import pytest

from edge_mlu.alarms.codes import Status
from edge_mlu.errors import InputError
from edge_mlu.service.service import Service
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, SteppedClock, device_on, floats, station_of

STATION = """
[station]
scan = "100 ms"
[devices.fc]
protocol = "modbus-rtu"
address = "no-such-port"
[meters.A]
type = "coriolis"
mass_flow = {{ device = "fc", register = 0, unit = "kg/s", uncertainty = "0.1 %" }}
[publish.http]
listen = "127.0.0.1:{port}"
"""


def station_on(line, folder, **publish):
    source = {"A": {"device": "fc", "register": 0, "unit": "t/h"}}
    devices = {"fc": device_on(line, timeout="5 s")}
    return station_of(devices, source, scan="10 s", publish=publish, folder=folder)


async def test_flow_fails_with_its_device_and_returns_with_it(tmp_path):
    unit, clock, results = Unit(), SteppedClock(), []
    unit.put(0, floats(36))
    async with ModbusLine({1: unit}) as line:
        config = station_on(line, tmp_path, http=ANY_PORT)
        record = lambda scan: results.append(scan.meters["A"])  # noqa: E731
        async with Service(config, on_scan=record, clock=clock) as service:
            await clock.scan(3)
            assert results[0].flow == pytest.approx(10)
            assert results[-1].mass_total == pytest.approx(100)  # as of the last commit
            await line.stop()
            await clock.scan()
            assert (math.isnan(results[-1].flow), results[-1].status) == (True, Status.FAILURE)
            url = f"http://127.0.0.1:{service.addresses['http'][1]}/healthz"
            async with aiohttp.request("GET", url) as reply:
                assert await reply.json() == {"status": "ok", "scans": 4, "devices": {"fc": "down"}}
            await line.start()
            for _ in range(3):
                await clock.scan()
                await asyncio.sleep(0.1)
            assert results[-1].flow == pytest.approx(10)


async def test_an_error_in_a_scan_ends_the_service_with_that_error(tmp_path):
    async with ModbusLine({1: Unit()}) as line:
        clock = SteppedClock()
        clock.sleep = lambda seconds: asyncio.sleep(0)
        config = station_on(line, tmp_path)
        with pytest.raises(ZeroDivisionError):
            async with Service(config, on_scan=lambda _: 1 / 0, clock=clock) as service:
                await service.run_until(asyncio.Event())


async def test_an_input_without_a_device_is_refused_with_the_mend():
    with pytest.raises(InputError, match=r'meters\.A\.mass_flow: .*Add "device"'):
        async with Service(station_of({}, {"A": {"column": "flow"}})):
            pass


def start(tmp_path, port):
    (tmp_path / "station.toml").write_text(STATION.format(port=port))
    command = [sys.executable, "-m", "edge_mlu", "run", tmp_path / "station.toml"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_run_starts_with_its_device_down_and_stops_cleanly(tmp_path, number):
    with start(tmp_path, 0) as process:
        try:
            events = []
            while "alarm_raised" not in events:
                events.append(json.loads(process.stderr.readline())["event"])
        finally:
            process.send_signal(number)
        events += [json.loads(line)["event"] for line in process.stderr]
        assert (process.stdout.read(), process.wait()) == ("", 0)
    assert [events.count(name) for name in ("started", "link_down", "stopped")] == [1, 1, 1]


def test_run_exits_with_2_when_its_port_is_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        process = start(tmp_path, taken.getsockname()[1])
        _, errors = process.communicate()
    assert process.returncode == 2
    assert "publish.http.listen" in errors
    assert "Traceback" not in errors
