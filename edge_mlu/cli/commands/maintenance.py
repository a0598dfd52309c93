"""`edge-mlu maintenance`."""

import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from edge_mlu.cli import flags


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    meter: Annotated[str, typer.Argument(help="The meter that is worked on.")],
    mode: Annotated[Literal["on", "off"], typer.Argument(help="on or off.")],
    reason: Annotated[str, typer.Option(help="Kept in the event log.")] = "",
    by: flags.By = "",
) -> None:
    """Turn a meter's checks off for work on it, or on again, as its maintenance input would."""
    from edge_mlu.cli.requests import ask, check_meter, who
    from edge_mlu.config.load import load_station
    from edge_mlu.store.reader import open_store
    from edge_mlu.store.rows import Entry

    config = load_station(station)
    with open_store(config, "rw") as store:
        check_meter(meter, store, config)
        what = f"The {'start' if mode == 'on' else 'end'} of maintenance on {meter}"
        message = f"{what} was requested by {who(by)}. {reason}".strip()
        entry = Entry(time.time(), meter, "maintenance", mode, message)
        ask(store, config, f"maintenance_{mode}", entry, what)
