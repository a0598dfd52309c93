"""`edge-mlu reconcile`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from edge_mlu.cli import flags, network_flags
from edge_mlu.errors import InputError
from edge_mlu.tables.options import RecordingOptions


def _more(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="More of the network")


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
    nonnegative: network_flags.Nonnegative = False,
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
    daily: network_flags.Daily = None,
    start: network_flags.Start = None,
    end: network_flags.End = None,
    each_period: network_flags.EachPeriod = False,
    output: network_flags.Output = None,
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
    from edge_mlu.cli.network_output import outputs, print_periods, print_summary, warn_of_files
    from edge_mlu.cli.progress import long_job, warn
    from edge_mlu.network.principal_components import MOST_VARIABLES
    from edge_mlu.studies.networks import findings
    from edge_mlu.studies.networks.documents import reconciliation_json
    from edge_mlu.studies.networks.listings import listings
    from edge_mlu.studies.networks.periods import reconcile_periods, screened
    from edge_mlu.studies.networks.problem import Request, noting_fixed, read_inputs, solving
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
    files = streams, correlations, balances, compositions
    request = Request(*files, basis, flash, daily, start, end, each_period, output, nonnegative)
    if principal_components and each_period:
        mend = "Choose one with --start and --end, in place of --each-period."
        raise InputError("--principal-components", "It looks into a single period.", mend)
    said = {"confidence": f"{confidence:g}", "eliminate": eliminate}
    level = confidence / 100
    with long_job("Reconciling") as show, outputs(request, report, options, **said) as out:
        inputs = noting_fixed(read_inputs(request, options))
        if principal_components and len(inputs.read.network.streams) > MOST_VARIABLES:
            text = f"It takes at most {MOST_VARIABLES:,} streams."
            raise InputError("--principal-components", text, "Run it on a part of the network.")
        if each_period:
            periods = reconcile_periods(inputs, level, eliminate, nonnegative, show)
            out.write_periods(periods)
        else:
            problem = screened(inputs, inputs.problem(), level)
            with solving(problem.read):
                study = study_network(problem, level, eliminate, principal_components, nonnegative)
            if report:
                from edge_mlu.studies.networks.report import network_report

                out.write_report(network_report(study, streams.name))
    if each_period:
        print_periods(periods, as_json)
        return
    warn_of_files(problem.notes)
    warn(*findings.negative_warnings(study), *findings.bound_warnings(study))
    if as_json:
        warn(*findings.period_warnings(problem))
        print(reconciliation_json(study))
    else:
        print_summary(findings.scope(problem), listings(study), findings.findings(study))
