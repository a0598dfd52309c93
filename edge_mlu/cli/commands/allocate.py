"""`edge-mlu allocate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from edge_mlu.cli import flags, network_flags
from edge_mlu.tables.options import RecordingOptions


def command(
    streams: Annotated[Path, typer.Argument(help="The stream table: CSV, TSV or xlsx.")],
    method: Annotated[
        Literal["by-difference", "pro-rata", "uncertainty", "reconciliation", "all"] | None,
        typer.Option(
            metavar="M",
            help="by-difference, pro-rata, uncertainty, reconciliation, or all side by side. "
            "Default: all that apply; with --each-period, pro-rata.",
        ),
    ] = None,
    difference: Annotated[
        list[str] | None,
        typer.Option(metavar="STREAM", help="The stream that by-difference adjusts; one a node."),
    ] = None,
    nonnegative: network_flags.Nonnegative = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    report: flags.Report = None,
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
    """Share what left a network among the streams that fed it."""
    from edge_mlu.cli.network_output import outputs, print_periods, warn_of_files
    from edge_mlu.cli.progress import long_job, warn
    from edge_mlu.network.gross_errors import CONFIDENCE
    from edge_mlu.studies.networks.allocation import allocate_by, plan_allocation
    from edge_mlu.studies.networks.documents import allocation_json
    from edge_mlu.studies.networks.findings import scope
    from edge_mlu.studies.networks.listings import allocation_listings
    from edge_mlu.studies.networks.periods import allocate_periods, screened
    from edge_mlu.studies.networks.problem import Request, read_inputs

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
        streams,
        daily=daily,
        start=start,
        end=end,
        each_period=each_period,
        output=output,
        nonnegative=nonnegative,
    )
    side_by_side = method == "all" or not (method or each_period)
    said = {"method": method, "difference": " --difference ".join(difference or [])}
    with long_job("Allocating") as show, outputs(request, report, options, **said) as out:
        may_lack_spread = not side_by_side and method not in ("uncertainty", "reconciliation")
        inputs = read_inputs(request, options, may_lack_spread)
        plan = plan_allocation(inputs.read, method, difference or [], nonnegative, each_period)
        if may_lack_spread and plan.methods == ["reconciliation"]:  # a recycle left no other
            inputs = read_inputs(request, options)
        if each_period:
            periods = allocate_periods(inputs, plan, CONFIDENCE, show)
            out.write_periods(periods)
        else:
            allocated = allocate_by(screened(inputs, inputs.problem(), CONFIDENCE), plan)
            if report:
                from edge_mlu.studies.networks.allocation_report import allocation_report

                out.write_report(allocation_report(allocated, streams.name))
    if each_period:
        print_periods(periods, as_json, side_by_side)
        return
    problem, read = allocated.problem, allocated.problem.read
    warn_of_files(problem.notes)
    warn(*allocated.warnings)
    if as_json:
        print(allocation_json(problem, allocated.results, side_by_side))
        return
    listings = allocation_listings(read, read.measurements.flows, allocated.results)
    print(*(listing.text() for listing in listings), scope(problem), sep="\n\n")
