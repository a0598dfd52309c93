"""`edge-mlu reset`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError, suggest

_PATIENCE_SECONDS = 15.0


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
) -> None:
    """Make a meter forget its baseline, after a repair or a calibration. Its totals go on."""
    from edge_mlu.config.load import load_station
    from edge_mlu.store.lock import is_locked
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
        elif meter in store.running_meters:
            action, what = "reset_baseline", f"A reset of the baseline of {meter}"
        else:
            problem = f'The station last ran with no meter "{meter}".'
            raise InputError(str(station), problem, suggest(meter, store.running_meters))
        message = f"{what} was requested. {reason}".strip()
        request = store.request(
            action, Entry(time.time(), meter or "", "reset", "request", message)
        )
        if not is_locked(config.data_dir):
            print(f"{what} is logged, and takes effect when the service starts.")
            return
        settings = config.settings
        deadline = (
            time.monotonic()
            + _PATIENCE_SECONDS
            + 3 * max(settings.scan, settings.commit_interval or 0)
        )
        print("Waiting for the service's next scan.", file=sys.stderr)
        while store.is_waiting(request):
            if time.monotonic() > deadline:
                sys.exit(f"{what} is logged and stands, but the service has not taken it yet.")
            time.sleep(0.05)
    print(f"{what} is logged and has taken effect.")
