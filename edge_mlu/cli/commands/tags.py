"""`edge-mlu tags`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

_COLUMNS = ("unit", "unit_id", "register", "type", "node", "description")


def command(station: Annotated[Path, typer.Argument(help="The station file.")]) -> None:
    """List the published tags as CSV, with their registers and nodes."""
    from edge_mlu.config.load import load_station
    from edge_mlu.publish.modbus.layout import as_served
    from edge_mlu.reports.csv_text import csv_line
    from edge_mlu.station.station import Station

    config = load_station(station)
    tags = as_served(config, Station(config).tags)
    sys.stdout.write(csv_line(["tag", *_COLUMNS]))
    for tag in tags:
        sys.stdout.write(csv_line([tag.name, *(getattr(tag, column) for column in _COLUMNS)]))
