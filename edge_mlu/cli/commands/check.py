"""`edge-mlu check`."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError, InputErrors


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    live: Annotated[
        bool, typer.Option("--live", help="Also read every input once from its device.")
    ] = False,
    meter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show only this meter, in full. May be repeated."),
    ] = None,
) -> None:
    """Validate a station file and show each meter's redundancy and uncertainty budget."""
    from edge_mlu.cli.check_report import print_check
    from edge_mlu.cli.live_check import check_live
    from edge_mlu.config.load import load_station
    from edge_mlu.devices.polling import check_links
    from edge_mlu.publish.modbus.layout import as_served
    from edge_mlu.publish.write_back import WriteBackPlan
    from edge_mlu.station.station import Station

    config = load_station(station)
    tags, errors = Station(config).tags, []
    for step in (
        lambda: check_links(config),
        lambda: WriteBackPlan(config, tags),
        lambda: as_served(config, tags),
    ):
        try:
            step()
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputErrors(errors)
    print_check(config, meter or ())
    if live and not check_live(config):
        raise typer.Exit(1)
