"""The demo: the built-in scenario and the real service, joined by loopback sockets."""

import logging
import time
import tomllib
from collections.abc import Callable
from contextlib import AsyncExitStack
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console

from edge_mlu.cli.demo_view import Frame, open_view
from edge_mlu.config.load import build_station
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Scan
from edge_mlu.service.logs import configure_logging
from edge_mlu.service.service import Service
from edge_mlu.service.stop import Stop
from edge_mlu.station.station import Station
from edge_mlu_sim.physics.flow_computer import KeyedDiameter
from edge_mlu_sim.scenario.load import BUILT_IN, DEMO_STATION, Scenario, load_scenario
from edge_mlu_sim.simulator import Simulator
from edge_mlu_sim.skid import Skid

_METER = "FT101"
_HISTORY_MINUTES = 5


async def run_demo(duration: float | None) -> None:
    stop = Stop()
    configure_logging(logging.ERROR)  # alarms are on the screen already
    simulator = Simulator(load_scenario(BUILT_IN / "demo.toml"), free_ports=True)
    show: Callable[[Frame], None] | None = None

    def on_scan(scan: Scan) -> None:
        if show is not None:
            true_flow = simulator.values[f"{_METER}.true_flow"]
            faults = _describe_faults(simulator)
            computed = {_METER: simulator.values[f"{_METER}.flow_computer"]}
            show(Frame(simulator.time, true_flow, scan.meters, *faults, scan.networks, computed))

    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="edge-mlu-demo-")))
        await stack.enter_async_context(simulator)
        service = await _start_service(stack, simulator, folder, on_scan)
        print(_where_to_connect(service), flush=True)
        with open_view(Console()) as show:
            stop.after(duration)
            await service.run_until(stop)
        show = None


async def _start_service(
    stack: AsyncExitStack, simulator: Simulator, folder: Path, on_scan: Callable[[Scan], None]
) -> Service:
    """On the usual ports, and on a free one in place of each that is taken."""
    tables = tomllib.loads(DEMO_STATION.read_text(encoding="utf-8"))
    for name, device in simulator.devices.items():
        tables["devices"][name]["address"] = device.address
    usual = {f"publish.{name}.listen": server for name, server in tables["publish"].items()}
    while True:
        service = Service(build_station(tables, folder / "station.toml"), on_scan=on_scan)
        _give_history(service.station, simulator.skid.scenario, time.time())
        try:
            return await stack.enter_async_context(service)
        except InputError as error:
            refused = usual.pop(error.place.rpartition(" ")[2], None)
            if refused is None:
                raise
            refused["listen"] = "127.0.0.1:0"


def _give_history(station: Station, scenario: Scenario, now: float) -> None:
    """Scans the healthy minutes before the scenario's start, so that the demo has a baseline."""
    skid = Skid(scenario)  # the same seed draws the same instruments
    columns = {entry.key: entry.column for entry in station.config.read_inputs}
    for second in range(-60 * _HISTORY_MINUTES, 0):
        values = skid.step(second)
        station.scan(now + second, {key: values[column] for key, column in columns.items()})


def _where_to_connect(service: Service) -> str:
    at = {name: f"{host}:{port}" for name, (host, port) in service.addresses.items()}
    flow = next(tag for tag in service.station.tags if tag.name == f"{_METER}.flow")
    return (
        "FT101 is a three-DP orifice, FT201 an ultrasonic meter, RUN1 both in series.\n"
        "RUN1 feeds a header, and HEADER balances it against the sales and fuel meters.\n"
        f"The station starts with {_HISTORY_MINUTES} healthy minutes behind it, to learn from.\n\n"
        f"Browser     http://{at['http']}/\n"
        f"Prometheus  http://{at['http']}/metrics\n"
        f"OPC UA      opc.tcp://{at['opcua']}  node {flow.node}\n"
        f"Modbus TCP  {at['modbus']}  unit {flow.unit_id}, "
        f"{flow.name} is the {flow.type} at register {flow.register}\n"
    )


def _describe_faults(simulator: Simulator) -> tuple[tuple[str, ...], str]:
    """The scenario's faults that are playing, and a line on each, or on the next."""
    playing, waiting = {}, []
    for name, (meter, fault) in simulator.skid.scenario.faults.items():
        if isinstance(fault, KeyedDiameter):
            what = f"{meter}'s flow computer has its bore keyed {100 * fault.size:g} % large"
        else:
            what = f"{meter}'s dp transmitter reads {-100 * fault.size:g} % low"
        age = (simulator.time - fault.start) % fault.every
        if name in simulator.active_faults:
            left = ceil(fault.end - fault.start - age)
            playing[name] = f"Simulated fault: {what}, for {left} s more."
        else:
            waiting.append((ceil(fault.every - age), what))
    if playing:
        return tuple(playing), "\n".join(playing.values())
    return (), "No fault now. In {} s {}.".format(*min(waiting))
