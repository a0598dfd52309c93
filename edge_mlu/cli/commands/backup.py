"""`edge-mlu backup`."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    output: Annotated[Path, typer.Argument(metavar="OUT.db", help="A file that is not there yet.")],
) -> None:
    """Copy the store, while the service runs or not, even from a full or read-only disk."""
    import sqlite3

    from edge_mlu.cli.damage import exit_if_damaged
    from edge_mlu.cli.progress import long_job
    from edge_mlu.config.load import load_station
    from edge_mlu.devices.points import describe
    from edge_mlu.store.files import store_files
    from edge_mlu.store.reader import open_store

    config = load_station(station)
    if output.exists() or output.resolve() in store_files(config.data_dir.resolve()):
        raise InputError(str(output), "A backup never replaces a file.", "Choose another name.")
    with open_store(config) as store, long_job("Backing up"):
        try:
            store.back_up(output)
        except (sqlite3.OperationalError, OSError) as error:
            mend = "Name a file in a folder that exists, has room and may be written."
            raise InputError(str(output), f"Cannot write it: {describe(error)}.", mend) from None
    exit_if_damaged(config, store.damage)
