"""`edge-mlu run` as a process, between simulated devices and real clients."""

import asyncio
import json
import math
import re
import signal
import struct
import sys
import time
import tomllib
from contextlib import asynccontextmanager

import aiohttp
import pytest
from asyncua import Client, ua
from prometheus_client.parser import text_string_to_metric_families
from pymodbus.client import AsyncModbusTcpClient

from edge_mlu.alarms.codes import Status
from edge_mlu_sim.scenario.load import DEMO_STATION, build_scenario, find_scenario
from edge_mlu_sim.simulator import Simulator

TRUE_FLOW = 3.0


@asynccontextmanager
async def running_service(folder, simulator):
    station = DEMO_STATION.read_text().replace('scan = "1 s"', 'scan = "250 ms"')
    station = station.replace("opc.tcp://127.0.0.1:4841", simulator.devices["plc"].address)
    station = station.replace('"127.0.0.1:5020"', f'"{simulator.devices["fc1"].address}"')
    (folder / "station.toml").write_text(re.sub(r'(listen = "127.0.0.1):\d+', r"\1:0", station))
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        "-m",
        "edge_mlu",
        "run",
        folder / "station.toml",
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def addresses_of(process):
    seen = []
    async for line in process.stderr:
        seen.append(line)
        if b'"started"' in line:
            return json.loads(line)
    pytest.fail(f"the service ended: {seen}")


class Scada:
    """Reads FT101 three ways. An unknown flow is NaN, whatever its form on the wire."""

    def __init__(self, modbus, opcua, http, metrics_url):
        self.modbus, self.opcua, self.http, self.metrics_url = modbus, opcua, http, metrics_url

    async def over_modbus(self):
        words = (await self.modbus.read_holding_registers(0, count=26)).registers
        flow, uncertainty = struct.unpack(">ff", struct.pack(">4H", *words[:4]))
        return {
            "flow": flow,
            "uncertainty": uncertainty,
            "status": words[20],
            "heartbeat": words[25],
        }

    async def over_opcua(self):
        index = await self.opcua.get_namespace_index("urn:edge-mlu")
        nodes = [
            self.opcua.get_node(ua.NodeId(f"FT101.{tag}", index)) for tag in ("flow", "status")
        ]
        flow, status = await self.opcua.read_attributes(nodes)
        assert flow.StatusCode.is_bad() or math.isfinite(flow.Value.Value)
        return {
            "flow": math.nan if flow.StatusCode.is_bad() else flow.Value.Value,
            "status": status.Value.Value,
        }

    async def over_http(self):
        async with self.http.get(self.metrics_url) as reply:
            families = text_string_to_metric_families(await reply.text())
        found = {
            s.name: s.value
            for family in families
            for s in family.samples
            if s.labels.get("meter") == "FT101"
        }
        assert all(map(math.isfinite, found.values()))
        return {
            "flow": found.get("edge_mlu_flow_kilograms_per_second", math.nan),
            "status": found.get("edge_mlu_status"),
        }

    async def until(self, status, seconds):
        """What the three protocols say once they all show `status`."""
        deadline = time.monotonic() + seconds
        while True:
            seen = [await self.over_modbus(), await self.over_opcua(), await self.over_http()]
            if all(each["status"] == status for each in seen):
                return seen
            assert time.monotonic() < deadline, f"no {status.name} within {seconds} s: {seen}"
            await asyncio.sleep(0.05)


def assert_true_flow(seen):
    uncertainty = seen[0]["uncertainty"]
    assert 0.4 < uncertainty < 0.7
    assert [each["flow"] for each in seen] == pytest.approx([TRUE_FLOW] * 3, rel=uncertainty / 100)


async def test_flow_reaches_every_protocol_and_follows_a_device_out_and_back(tmp_path):
    tables = tomllib.loads(find_scenario("faults").read_text())  # healthy for five minutes
    tables["flow"] = {"profile": [{"type": "hold", "flow": f"{TRUE_FLOW} kg/s"}]}
    async with (
        Simulator(build_scenario(tables), free_ports=True) as simulator,
        running_service(tmp_path, simulator) as service,
    ):
        at = await addresses_of(service)
        host, port = at["modbus"].split(":")
        async with (
            AsyncModbusTcpClient(host, port=int(port), timeout=20) as modbus,
            Client(f"opc.tcp://{at['opcua']}", timeout=20, watchdog_intervall=20) as opcua,
            aiohttp.ClientSession() as http,
        ):
            scada = Scada(modbus, opcua, http, f"http://{at['http']}/metrics")
            assert_true_flow(await scada.until(Status.OK, 30))
            for device in simulator.devices.values():  # the DPs' device, then the density's
                await device.stop()
                stopped_at = (await scada.over_modbus())["heartbeat"]
                seen = await scada.until(Status.FAILURE, 30)
                assert all(math.isnan(each["flow"]) for each in seen)
                assert (
                    seen[0]["heartbeat"] - stopped_at <= 4
                )  # three scans, and one for our polling
                await device.start()
                assert_true_flow(await scada.until(Status.OK, 10))
        service.send_signal(signal.SIGTERM)
        log = (await asyncio.wait_for(service.communicate(), 30))[1].decode()
    assert service.returncode == 0
    assert json.loads(log.splitlines()[-1])["event"] == "stopped"
    assert "Traceback" not in log
