"""`edge-mlu init`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


class Template(StrEnum):
    US_GAS = "us-gas"
    METRIC_GAS = "metric-gas"
    CRUDE = "crude"
    STEAM = "steam"


def command(
    directory: Annotated[Path, typer.Argument(help="Where to write station.toml.")] = Path(),
    template: Annotated[
        Template | None,
        typer.Option(
            help="A whole run, with a scenario.toml that simulates it. Default: one orifice meter."
        ),
    ] = None,
) -> None:
    """Write a commented station file to start from."""
    from importlib.resources import files

    station, scenario = directory / "station.toml", directory / "scenario.toml"
    config = files("edge_mlu.config")
    if template is None:
        _write_all(directory, {station: (config / "sample.toml").read_bytes()})
        print(f"Wrote {station}. Edit it, then run: edge-mlu check {station}")
        return
    name = f"{template}.toml"
    sources = {
        station: config / "templates" / name,
        scenario: files("edge_mlu_sim") / "scenarios" / name,
    }
    _write_all(directory, {path: source.read_bytes() for path, source in sources.items()})
    readings, tags, report = (directory / n for n in ("readings.csv", "tags.csv", "report.html"))
    print(f"Wrote {station} and {scenario}. To try it on a simulated hour:")
    for words in (
        ["check", station],
        ["simulate", scenario, "--output", readings],
        ["replay", station, readings, "--output", tags, "--report", report],
    ):
        print(f"  edge-mlu {shlex.join(map(str, words))}")


def _write_all(directory: Path, contents: dict[Path, bytes]) -> None:
    """Or none of them. Nothing is overwritten."""
    made = []
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
    except OSError as error:
        for path in made:
            path.unlink()
        problem = f"{error.strerror}. Nothing was written."
        raise InputError(
            error.filename or str(directory), problem, "Name another directory."
        ) from None
