"""A running station for the status page to show."""

import asyncio
import tomllib
from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp

from edge_mlu.config.load import build_station
from edge_mlu.service.service import Service
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from edge_mlu_sim.scenario.load import BUILT_IN, load_scenario
from edge_mlu_sim.skid import Skid
from tests.support.live import ANY_PORT, SCAN_TIME, SteppedClock, device_on, eventually, floats
from tests.support.stations import ROOT

ODD_NAME = "<img src=x onerror=alert(1)> 4\" & 'b'/../#?%20é"


def pipe(inlet, outlet):
    """A network named ODD_NAME, in which two meters should agree."""
    streams = {
        "<i>in": {"to": "<i>tee", "meter": inlet},
        "out": {"from": "<i>tee", "meter": outlet},
    }
    return {ODD_NAME: {"window": "4 s", "alarms": {"on_delay": "0 s"}, "streams": streams}}


@asynccontextmanager
async def serving(folder, tables, device="fc", unit=None, start=None):
    """The station of `tables`, with one device. It scans when told to."""
    unit, clock = unit or Unit(), SteppedClock()
    clock.wall_offset = start or clock.wall_offset
    async with ModbusLine({1: unit}) as line:
        devices = {**tables.get("devices", {}), device: device_on(line, timeout="20 s")}
        tables = tables | {"devices": devices, "publish": {"http": ANY_PORT}}
        config = build_station(tables, folder / "station.toml")
        async with Service(config, clock=clock) as service:
            # Its scans take no time, so they must not outrun the thread that solves networks.
            clock.settle = lambda: asyncio.wrap_future(service._solver.submit(int))
            url = f"http://127.0.0.1:{service.addresses['http'][1]}/"

            async def get(route, **query):
                async with aiohttp.request("GET", f"{url}api/v1/{route}", params=query) as reply:
                    if reply.content_type != "application/json":
                        return await reply.text()
                    return await reply.json() if reply.ok else (reply.status, await reply.json())

            async def until_network_alarm():
                await clock.scan()
                await eventually(
                    lambda: any(one.alarms for one in service.state.scan.networks.values()),
                    step=clock.scan,
                )

            async def until(route, holds, **query):
                """For what comes from the store, whose commit runs beside the scans."""
                async with asyncio.timeout(60):
                    while not holds(answer := await get(route, **query)):
                        await asyncio.sleep(0.01)
                return answer

            yield SimpleNamespace(
                until_network_alarm=until_network_alarm,
                until=until,
                url=url,
                get=get,
                unit=unit,
                line=line,
                clock=clock,
                state=service.state,
            )


def coriolis_meters(names, device="fc"):
    reading = {"device": device, "unit": "kg/s", "uncertainty": "0.1 %"}
    return {
        name: {"type": "coriolis", "mass_flow": {**reading, "register": 2 * at}}
        for at, name in enumerate(names)
    }


def station_with_page(folder, names, device="fc", networks=None, **settings):
    """Coriolis meters that read 10 kg/s, the first from register 0."""
    unit = Unit()
    unit.put(0, floats(*[10] * len(names)))
    tables = {"station": settings, "meters": coriolis_meters(names, device)}
    return serving(folder, tables | {"networks": networks or {}}, device, unit)


@asynccontextmanager
async def gas_station(folder, faults="", before_the_day=40):
    """The US gas template, with a price, so many seconds before its contract day at 09:00 CST."""
    template = ROOT / "edge_mlu" / "config" / "templates" / "us-gas.toml"
    tables = tomllib.loads(template.read_text(encoding="utf-8"))
    tables["station"]["price"] = {"value": 3.1, "per": "Mscf"}
    scenario = folder / "scenario.toml"
    scenario.write_text((BUILT_IN / "us-gas.toml").read_text(encoding="utf-8") + faults)
    skid, start = Skid(load_scenario(scenario)), SCAN_TIME + 7 * 3600 - before_the_day
    inputs, unit = build_station(tables).meters["FT101"].inputs, Unit()

    def put(readings):
        for entry in inputs.values():
            if entry.source:
                unit.put(entry.source.address, floats(readings[entry.key]))

    # With readings from the start, a first poll that is late raises no alarm.
    put(Skid(load_scenario(scenario)).step(0.0))
    async with serving(folder, tables, "fc1", unit, start + 0.25) as station:

        async def run(scans):
            for _ in range(scans):
                put(skid.step(station.clock.now))
                await station.clock.scan()

        station.run = run
        yield station


def dp_reads_low(start):
    keys = f'type = "bias", meter = "FT101", input = "dp", size = "-4 %", start = "{start} s"'
    return f"\n[faults]\nlow = {{ {keys} }}\n"
