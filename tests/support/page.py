"""A running station for the status page to show."""

from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp

from edge_mlu.config.load import build_station
from edge_mlu.service.service import Service
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, SteppedClock, device_on, eventually, floats

ODD_NAME = "<img src=x onerror=alert(1)> 4\" & 'b'/../#?%20é"


def pipe(inlet, outlet):
    """A network named ODD_NAME, in which two meters should agree."""
    streams = {
        "<i>in": {"to": "<i>tee", "meter": inlet},
        "out": {"from": "<i>tee", "meter": outlet},
    }
    return {ODD_NAME: {"window": "4 s", "alarms": {"on_delay": "0 s"}, "streams": streams}}


@asynccontextmanager
async def station_with_page(folder, names, device="fc", networks=None, **settings):
    """Coriolis meters that read 10 kg/s, the first from register 0. It scans when told to."""
    unit, clock = Unit(), SteppedClock()
    unit.put(0, floats(*[10] * len(names)))
    reading = {"device": device, "unit": "kg/s", "uncertainty": "0.1 %"}
    meters = {
        name: {"type": "coriolis", "mass_flow": {**reading, "register": 2 * at}}
        for at, name in enumerate(names)
    }
    async with ModbusLine({1: unit}) as line:
        devices = {device: device_on(line, timeout="20 s")}
        tables = {"station": settings, "devices": devices, "meters": meters}
        tables |= {"networks": networks or {}, "publish": {"http": ANY_PORT}}
        config = build_station(tables, folder / "station.toml")
        async with Service(config, clock=clock) as service:
            url = f"http://127.0.0.1:{service.addresses['http'][1]}/"

            async def get(route, **query):
                async with aiohttp.request("GET", f"{url}api/v1/{route}", params=query) as reply:
                    return await reply.json() if reply.ok else (reply.status, await reply.json())

            async def until_network_alarm():
                await clock.scan()
                await eventually(
                    lambda: any(one.alarms for one in service.state.scan.networks.values()),
                    step=clock.scan,
                )

            yield SimpleNamespace(
                until_network_alarm=until_network_alarm,
                url=url,
                get=get,
                unit=unit,
                line=line,
                clock=clock,
                state=service.state,
            )
