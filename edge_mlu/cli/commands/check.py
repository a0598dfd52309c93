from pathlib import Path
from typing import Annotated

import typer


def command(station: Annotated[Path, typer.Argument(help="The station file.")]) -> None:
    """Validate a station file and show each meter's redundancy and uncertainty budget."""
    from edge_mlu.cli.check_report import print_check
    from edge_mlu.config.load import load_station

    print_check(load_station(station))
