"""`edge-mlu reconcile`."""

import textwrap
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from edge_mlu.cli import flags
from edge_mlu.errors import InputError
from edge_mlu.tables.options import RecordingOptions

_MOST_WARNINGS = 20


def _more(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="More of the network")


def _daily(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Daily data")


def command(
    streams: Annotated[Path, typer.Argument(help="The stream table: CSV, TSV or xlsx.")],
    eliminate: Annotated[
        bool, typer.Option("--eliminate", help="Remove gross errors one by one, and size them.")
    ] = False,
    principal_components: Annotated[
        bool, typer.Option("--principal-components", help="Add the principal-component test.")
    ] = False,
    confidence: Annotated[
        float, typer.Option(min=50, max=99.9999, metavar="PERCENT", help="Of every test.")
    ] = 95,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    report: flags.Report = None,
    correlations: Annotated[
        Path | None, _more("Meters that share errors: stream, with, correlation.", metavar="FILE")
    ] = None,
    balances: Annotated[
        Path | None, _more("Weighted balances: balance, stream, weight.", metavar="FILE")
    ] = None,
    compositions: Annotated[
        Path | None, _more("A row for each component, a column for each analysis.", metavar="FILE")
    ] = None,
    basis: Annotated[
        Literal["mole", "mass"] | None, _more("Of the compositions. Default: mole.")
    ] = None,
    flash: Annotated[
        bool, _more("Find what changes phase from the compositions.", "--flash")
    ] = False,
    daily: Annotated[Path | None, _daily("Reconcile this file's totals.", "FILE")] = None,
    start: Annotated[str | None, _daily("When the period begins, like 2026-04-01.", "TIME")] = None,
    end: Annotated[str | None, _daily("When it ends: the day after its last.", "TIME")] = None,
    timezone: flags.Timezone = None,
    date_order: flags.DateOrder = None,
    epoch: flags.Epoch = None,
    time_column: flags.TimeColumn = None,
    tag_column: flags.TagColumn = None,
    value_column: flags.ValueColumn = None,
    quality_column: flags.QualityColumn = None,
    good_quality: flags.GoodQuality = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Reconcile a network of streams, and test it for gross errors."""
    from edge_mlu.cli.progress import long_job, warn
    from edge_mlu.network.principal_components import MOST_VARIABLES
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.studies.networks.documents import reconciliation_json
    from edge_mlu.studies.networks.findings import findings, negative_warnings, scope
    from edge_mlu.studies.networks.listings import listings
    from edge_mlu.studies.networks.problem import Request, read_problem, solving
    from edge_mlu.studies.networks.reconciliation import study_network

    options = RecordingOptions(
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        good_quality=good_quality,
        quality_column=quality_column,
        time_column=time_column,
        timezone=timezone,
        date_order=date_order,
        epoch=epoch,
        tag_column=tag_column,
        value_column=value_column,
    )
    request = Request(
        streams, correlations, balances, compositions, basis, flash, daily, start, end
    )
    with ExitStack() as stack:
        stack.enter_context(long_job("Reconciling"))
        if report:
            page = stack.enter_context(atomic_output(report, protect=request.files))
        problem = read_problem(request, options)
        if principal_components and len(problem.read.network.streams) > MOST_VARIABLES:
            text = f"It takes at most {MOST_VARIABLES:,} streams."
            raise InputError("--principal-components", text, "Run it on a part of the network.")
        with solving(problem.read):
            result = study_network(problem, confidence / 100, eliminate, principal_components)
        if report:
            from edge_mlu.studies.networks.report import network_report

            said = asdict(options) | {"basis": basis, "start": start, "end": end, "hold": None}
            said |= {"confidence": f"{confidence:g}", "eliminate": "" if eliminate else None}
            said |= {"flash": "" if flash else None}
            said = {f"--{name.replace('_', '-')}": value for name, value in said.items()}
            page.write(network_report(result, streams.name).finish(request.files, said))
    warnings = problem.notes
    if len(warnings) > _MOST_WARNINGS:
        more = f"There are {len(warnings) - _MOST_WARNINGS:,} more warnings."
        warnings = [*warnings[:_MOST_WARNINGS], more]
    warn(*warnings, *negative_warnings(result))
    if as_json:
        print(reconciliation_json(result))
        return
    print(scope(result), *(listing.text() for listing in listings(result)), "Findings", sep="\n\n")
    for text, abnormal in findings(result):
        mark = "! " if abnormal else "  "
        print(textwrap.fill(text, 100, initial_indent=mark, subsequent_indent="    "))
