"""`edge-mlu replay`."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from edge_mlu.cli import flags
from edge_mlu.errors import InputError
from edge_mlu.tables.options import RecordingOptions


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    data: Annotated[Path, typer.Argument(help="Recorded readings: CSV, TSV or xlsx.")],
    output: Annotated[Path, typer.Option(metavar="OUT.csv", help="Where to write every tag.")],
    report: flags.Report = None,
    rows_are: Annotated[
        Literal["samples", "means"] | None,
        typer.Option(help="Whether a row holds the readings of an instant, or their means."),
    ] = None,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    timezone: flags.Timezone = None,
    date_order: flags.DateOrder = None,
    epoch: flags.Epoch = None,
    time_column: flags.TimeColumn = None,
    good_quality: flags.GoodQuality = None,
    hold: flags.Hold = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Run recorded data through the same code as the service."""
    from edge_mlu.cli.progress import long_job, warn
    from edge_mlu.config.load import load_station
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.studies.pool import worker_pool
    from edge_mlu.studies.replay.reader import open_data
    from edge_mlu.studies.replay.run import replay

    options = RecordingOptions(
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        time_column=time_column,
        timezone=timezone,
        date_order=date_order,
        epoch=epoch,
        good_quality=good_quality,
        hold=0.0 if hold is None else _seconds(hold),
    )
    config = load_station(station)
    with ExitStack() as stack:
        show_progress = stack.enter_context(long_job("Replaying"))
        table = stack.enter_context(atomic_output(output, protect=[station, data]))
        if report:
            page = stack.enter_context(atomic_output(report, protect=[station, data, output]))
        recording = open_data(config, data, options)
        with worker_pool(workers, scheduler) as ordered_map:
            summary = replay(
                config,
                recording,
                table,
                ordered_map,
                rows_are=rows_are,
                with_trends=bool(report),
                on_progress=show_progress,
            )
        if report:
            from edge_mlu.studies.replay.report import replay_report

            said = {f"--{name.replace('_', '-')}": value for name, value in asdict(options).items()}
            page.write(
                replay_report(config, summary).finish(
                    [station, data], said | {"--hold": hold, "--rows-are": rows_are}
                )
            )
    warn(*summary.notes)
    print(summary.text())


def _seconds(hold: str) -> float:
    from edge_mlu.cli.durations import parse_seconds

    if (seconds := parse_seconds("--hold", hold, "10 min")) < 0:
        raise InputError("--hold", "A time cannot be negative.", "Drop the sign.")
    return seconds
