"""`edge-mlu simulate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge_mlu.errors import InputError

if TYPE_CHECKING:
    from edge_mlu_sim.scenario.load import Scenario

_LONGEST_RECORDING = 100 * 365.25 * 86400
_ROWS_BETWEEN_UPDATES = 1000


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            help="A scenario file, or a built-in one: demo, faults, or a template of init."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.csv", help="Write readings and true flow to this CSV; serve nothing."
        ),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(help='Such as "10 min". Default: serve until stopped, or write the profile.'),
    ] = None,
) -> None:
    """Serve simulated devices, or write their readings and the true flow to a CSV file."""
    import asyncio

    from edge_mlu.cli.durations import parse_duration
    from edge_mlu_sim.scenario.load import find_scenario, load_scenario

    seconds = parse_duration(duration)
    loaded = load_scenario(find_scenario(scenario))
    if output is not None:
        _write(loaded, seconds or loaded.flow.duration, output)
    elif loaded.devices:
        asyncio.run(_serve(loaded, seconds))
    else:
        mend = "Add a [devices.NAME] section, or write a file with --output OUT.csv."
        raise InputError(str(loaded.path), "There are no devices to serve.", mend)


def _write(scenario: "Scenario", duration: float, output: Path) -> None:
    from edge_mlu.cli.progress import long_job
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.reports.csv_text import csv_line, iso_time
    from edge_mlu_sim.skid import Skid

    if duration > _LONGEST_RECORDING:
        problem = "The recording would have no end, or last over a century."
        raise InputError(str(scenario.path), problem, 'Give one like --duration "10 min".')
    rows = 0
    with long_job("Simulating") as show, atomic_output(output, protect=[scenario.path]) as file:
        file.write(csv_line(["time", *(channel.key for channel in scenario.channels)]))
        for time, values in Skid(scenario).record(duration):
            file.write(csv_line([iso_time(time), *values.values()]))
            rows += 1
            if not rows % _ROWS_BETWEEN_UPDATES:
                show(rows * scenario.settings.step / duration)
    print(f"Wrote {rows} rows to {output}", file=sys.stderr)


async def _serve(scenario: "Scenario", duration: float | None) -> None:
    from edge_mlu.service.logs import configure_logging
    from edge_mlu.service.stop import Stop
    from edge_mlu_sim.simulator import Simulator

    def report(fault: str, began: bool) -> None:
        change = "begins" if began else "ends"
        print(f"{simulator.time:.0f} s: fault {fault} {change}", file=sys.stderr)

    stop = Stop()
    configure_logging()
    simulator = Simulator(scenario, on_fault=report)
    async with simulator:
        for name, device in simulator.devices.items():
            print(f"{name}  {scenario.devices[name].protocol}  {device.address}")
            for channel in device.channels:
                place = channel.place
                where = place.node or f"register {place.address}"
                print(f"  {channel.key:<24} {where}, {place.type} {channel.unit_name}".rstrip())
        sys.stdout.flush()
        print("Serving. Ctrl-C stops.", file=sys.stderr)
        stop.after(duration)
        await simulator.run_until(stop)
