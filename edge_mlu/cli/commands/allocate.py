"""`edge-mlu allocate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edge_mlu.cli import flags
from edge_mlu.tables.options import TableOptions


def command(
    streams: Annotated[Path, typer.Argument(help="The stream table: CSV, TSV or xlsx.")],
    method: Annotated[
        Literal["by-difference", "pro-rata", "uncertainty", "reconciliation", "all"],
        typer.Option(
            metavar="M",
            help="by-difference, pro-rata, uncertainty, reconciliation, or all side by side.",
        ),
    ] = "all",
    difference: Annotated[
        list[str] | None,
        typer.Option(metavar="STREAM", help="The stream that by-difference adjusts; one a node."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    quality_column: flags.QualityColumn = None,
    good_quality: flags.GoodQuality = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Share what left a network among the streams that fed it."""
    from edge_mlu.cli.progress import warn
    from edge_mlu.studies.networks.allocation import METHODS, allocate_by
    from edge_mlu.studies.networks.documents import allocation_json
    from edge_mlu.studies.networks.listings import allocation_listing
    from edge_mlu.studies.networks.streams import read_streams

    optional = ["uncertainty"] if method in ("by-difference", "pro-rata") else []
    options = TableOptions(encoding, decimal, sheet, good_quality, quality_column)
    read = read_streams(streams, options, optional=optional)
    flows, warnings = allocate_by(read, METHODS if method == "all" else [method], difference or [])
    warn(*warnings)
    names, measured = read.network.names, read.measurements.flows
    if as_json:
        print(allocation_json(names, measured, flows))
    else:
        print(allocation_listing(names, measured, flows, read.units).text())
