"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from edge_mlu.tables import options


def _about_file(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="When the file does not say")


# For any table:
Encoding = Annotated[str | None, _about_file("The code page, if not Unicode, like cp1251.")]
Decimal = Annotated[options.DecimalMark | None, _about_file("The decimal mark.")]
Sheet = Annotated[str | None, _about_file("The workbook's sheet, or the zip's file, to read.")]
GoodQuality = Annotated[str | None, _about_file("The good qualities, like 0 or A,B.")]
QualityColumn = Annotated[str | None, _about_file("Its heading or number, several, or none.")]
# For a recording:
Timezone = Annotated[str | None, _about_file("Like Europe/Oslo or +02:00. Default: UTC.")]
DateOrder = Annotated[options.DateOrder | None, _about_file("How to read 03/04/2026.")]
Epoch = Annotated[options.Epoch | None, _about_file("What a time that is a number counts.")]
TimeColumn = Annotated[str | None, _about_file("Its heading, or its number from 1.")]
TagColumn = Annotated[str | None, _about_file("Of a long file: its heading or number.")]
ValueColumn = Annotated[str | None, _about_file("Of a long file: its heading or number.")]
Hold = Annotated[str | None, _about_file("How long a reading fills the empty cells after it.")]

Report = Annotated[
    Path | None, typer.Option(metavar="OUT.html", help="Also write a report, as one HTML file.")
]
Workers = Annotated[
    int, typer.Option(min=1, max=256, help="Share the work among this many processes.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Share the work on this Dask cluster.")
]
By = Annotated[str, typer.Option(metavar="NAME", help="Who asks. Logged beside your login.")]
