"""`edge-mlu init`."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


def command(
    directory: Annotated[Path, typer.Argument(help="Where to write station.toml.")] = Path(),
) -> None:
    """Write a commented station file to start from."""
    from importlib.resources import files

    path = directory / "station.toml"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(files("edge_mlu.config").joinpath("sample.toml").read_bytes())
    except OSError as error:
        raise InputError(
            error.filename, f"{error.strerror}. Nothing was written.", "Name another directory."
        ) from None
    print(f"Wrote {path}. Edit it, then run: edge-mlu check {path}")
