"""`edge-mlu reset`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.cli import flags
from edge_mlu.errors import InputError


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    meter: Annotated[str | None, typer.Argument(help="The meter that was repaired.")] = None,
    reason: Annotated[str, typer.Option(help="Kept in the event log.")] = "",
    accept_totals: Annotated[
        bool,
        typer.Option(
            "--accept-totals",
            help="Instead of a meter: publish totals again after a store was lost or restored.",
        ),
    ] = False,
    by: flags.By = "",
) -> None:
    """Make a meter forget its baseline, after a repair or a calibration. Its totals go on."""
    from edge_mlu.cli.progress import warn
    from edge_mlu.cli.requests import ask, check_meter, who
    from edge_mlu.config.load import load_station
    from edge_mlu.store.reader import open_store
    from edge_mlu.store.rows import Entry

    if accept_totals == (meter is not None):
        raise InputError("reset", "Name either a meter or --accept-totals.")
    config = load_station(station)
    with open_store(config, "rw") as store:
        if meter is None:
            if not store.totals_lost:
                raise InputError("--accept-totals", "No totals are being held back.")
            action, what = "accept_totals", "Acceptance of the totals"
        else:
            check_meter(meter, store, config)
            action, what = "reset_baseline", f"A reset of the baseline of {meter}"
        said = [f"{what} was requested by {who(by)}.", reason]
        for incident in store.open_incidents:
            if incident.meter == meter and not incident.ending and not incident.is_the_computers:
                said.insert(1, f"The fault {incident.diagnosis} was standing.")
                warn(
                    f"{meter} has a standing fault, {incident.diagnosis}. If that has not been "
                    "mended, the reset makes it the baseline and it will not be seen again. Its "
                    "incident is marked as reset, and not as mended."
                    + " Say why with --reason."
                    * (not reason)
                )
        entry = Entry(time.time(), meter or "", "reset", "request", " ".join(said).strip())
        ask(store, config, action, entry, what)
