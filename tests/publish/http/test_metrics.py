import asyncio
import subprocess

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from edge_mlu.alarms.codes import Alarm
from tests.support.live import ANY_PORT, constant_station, publishing_of, station_of
from tests.support.peers import require_program

ODD_NAME = 'FT "1" \\ é'


async def get(out, path):
    async with aiohttp.request("GET", f"http://127.0.0.1:{out.http[1]}{path}") as reply:
        return reply.status, await reply.text()


async def scrape(out):
    families = text_string_to_metric_families((await get(out, "/metrics"))[1])
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


async def test_metrics_are_in_base_units_and_the_unknown_are_absent():
    config = constant_station(["A", ODD_NAME], {"http": ANY_PORT}, units={"mass_flow": "t/h"})
    async with publishing_of(config) as out:
        assert not [key for key in await scrape(out) if "A" in key]
        await out.show({f"{ODD_NAME}.flow": 36.0, "A.flow_uncertainty": 0.5, "A.mass_total": 7.0})
        metrics = await scrape(out)
    assert metrics["edge_mlu_flow_kilograms_per_second", ODD_NAME] == 10
    assert metrics["edge_mlu_flow_uncertainty_ratio", "A"] == 0.005
    assert metrics["edge_mlu_mass_kilograms_total", "A"] == 7
    assert metrics["edge_mlu_scan_overruns_total",] == 0
    assert ("edge_mlu_flow_kilograms_per_second", "A") not in metrics


async def test_each_alarm_has_its_own_series():
    async with publishing_of(constant_station("A", {"http": ANY_PORT})) as out:
        await out.show({"A.alarms": 1 << Alarm.FROZEN | 1 << Alarm.STORE_FAULT})
        metrics = await scrape(out)
    alarms = {key[1]: on for key, on in metrics.items() if key[0] == "edge_mlu_alarm_active"}
    assert len(alarms) == len(Alarm)
    assert {name for name, on in alarms.items() if on} == {"frozen", "store_fault"}


async def test_promtool_accepts_every_metric():
    promtool = require_program("promtool")
    devices = {"fc": {"protocol": "modbus-rtu", "address": "no-such-port"}}
    config = station_of(devices, {"A": {"device": "fc", "register": 0}}, publish={"http": ANY_PORT})
    async with publishing_of(config) as out:
        await out.polling.connect(20)
        await out.show({tag.name: 1 for tag in out.state.tags})
        metrics, (_, text) = await scrape(out), await get(out, "/metrics")
    assert metrics["edge_mlu_device_up", "fc"] == 0
    assert metrics["edge_mlu_device_failed_polls_total", "fc"] == 1
    result = subprocess.run(
        [promtool, "check", "metrics"], input=text, text=True, capture_output=True
    )
    # Prometheus's one exception to SI is the gram. Metering is in kilograms.
    assert [line for line in result.stderr.splitlines() if '"grams"' not in line] == []
    assert "edge_mlu_flow_kilograms_per_second" in text


async def test_when_scans_stall_health_fails_and_the_old_values_go():
    async with publishing_of(constant_station("A", {"http": ANY_PORT})) as out:
        assert (await get(out, "/healthz"))[0] == 200
        await out.show({"A.flow": 1.0})
        out.state.last_progress -= 14
        assert not [key for key in await scrape(out) if "A" in key]
        status, text = await get(out, "/healthz")
        assert (status, "stalled" in text) == (503, True)


async def test_idle_connections_give_way_to_a_health_check():
    config = constant_station("A", {"http": ANY_PORT | {"max_connections": 2}})
    async with publishing_of(config) as out:
        idle = []
        for _ in range(2):
            idle.append(await asyncio.open_connection(*out.http))
            await asyncio.sleep(0.02)
        assert (await get(out, "/healthz"))[0] == 200
        assert await idle[0][0].read() == b""
        for _, writer in idle:
            writer.close()
