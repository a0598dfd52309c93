"""`edge-mlu commission`."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


def command(station: Annotated[Path, typer.Argument(help="The station file.")]) -> None:
    """Make a new station's empty store, once, for `run --expect-store` to find."""
    from edge_mlu.config.load import load_station
    from edge_mlu.store import files, schema
    from edge_mlu.store.lock import locked_data_dir
    from edge_mlu.store.mark import Mark

    config = load_station(station)
    path = config.data_dir / files.STORE_NAME
    with locked_data_dir(config):
        try:
            if path.exists() or Mark(config.data_dir).read():
                raise InputError(
                    str(config.data_dir),
                    "A station has been commissioned or run here already.",
                    "If its totals are held back, see `edge-mlu reset --accept-totals`.",
                )
            with files.writing_whole(path) as new:
                schema.migrate(new)
        except files.STORE_ERRORS as error:
            mend = "Check that the disk has room and may be written."
            raise InputError(str(path), f"Cannot make the store: {error}.", mend) from None
    print(f"Made {path}. Its totals start from zero.")
