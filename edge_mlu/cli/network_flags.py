"""Flags that `reconcile` and `allocate` share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _daily(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Daily data")


Daily = Annotated[Path | None, _daily("Take the flows and stocks from this file.", metavar="FILE")]
Start = Annotated[str | None, _daily("When the period begins, like 2026-04-01.", metavar="TIME")]
End = Annotated[str | None, _daily("When it ends: the day after its last.", metavar="TIME")]
EachPeriod = Annotated[bool, _daily("A result for each row, not for the total.", "--each-period")]
Output = Annotated[Path | None, _daily("Write each period's results here.", metavar="OUT.csv")]
Nonnegative = Annotated[bool, typer.Option("--nonnegative", help="Let no flow go below zero.")]
