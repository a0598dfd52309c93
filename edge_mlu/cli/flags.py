"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.inputs.tables.options import DecimalMark

FILE_PANEL = "When the file does not say"

Encoding = Annotated[
    str | None,
    typer.Option(
        help="Code page of a file that is not Unicode, like cp1251.", rich_help_panel=FILE_PANEL
    ),
]
Decimal = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark.", rich_help_panel=FILE_PANEL)
]
Sheet = Annotated[
    str | None, typer.Option(help="The workbook's sheet to read.", rich_help_panel=FILE_PANEL)
]
Report = Annotated[
    Path | None, typer.Option(metavar="OUT.html", help="Also write a report, as one HTML file.")
]
Workers = Annotated[
    int, typer.Option(min=1, max=256, help="Share the work among this many processes.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Share the work on this Dask cluster.")
]
