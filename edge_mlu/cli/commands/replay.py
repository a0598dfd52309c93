"""`edge-mlu replay`."""

from contextlib import ExitStack
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from edge_mlu.cli import flags
from edge_mlu.errors import InputError
from edge_mlu.tables.options import RecordingOptions

if TYPE_CHECKING:
    from edge_mlu.config.settings import Settings


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    data: Annotated[Path, typer.Argument(help="Recorded readings: CSV, TSV, xlsx or Parquet.")],
    output: Annotated[Path, typer.Option(metavar="OUT.csv", help="Where to write every tag.")],
    report: flags.Report = None,
    incidents: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="Where to write a row for each fault, with its cost."),
    ] = None,
    rows_are: Annotated[
        Literal["samples", "means"] | None,
        typer.Option(help="Whether a row holds the readings of an instant, or their means."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start here, like 2026-03-01 or 2026-03-01T06:00."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Stop before this.")] = None,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    timezone: flags.Timezone = None,
    date_order: flags.DateOrder = None,
    epoch: flags.Epoch = None,
    time_column: flags.TimeColumn = None,
    tag_column: flags.TagColumn = None,
    value_column: flags.ValueColumn = None,
    quality_column: flags.QualityColumn = None,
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
    from edge_mlu.studies.replay.reader import open_data, review_data

    config = load_station(station)
    options = RecordingOptions(
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        time_column=time_column,
        timezone=timezone,
        date_order=date_order,
        epoch=epoch,
        good_quality=good_quality,
        quality_column=quality_column,
        tag_column=tag_column,
        value_column=value_column,
        since=_contract_time(since, config.settings),
        until=_contract_time(until, config.settings),
        hold=0.0 if hold is None else _seconds(hold),
    )
    with ExitStack() as stack:
        show_progress = stack.enter_context(long_job("Replaying"))
        table = stack.enter_context(atomic_output(output, protect=[station, data]))
        if report:
            page = stack.enter_context(atomic_output(report, protect=[station, data, output]))
        if incidents:
            others = [path for path in (station, data, output, report) if path]
            faults = stack.enter_context(atomic_output(incidents, protect=others))
        recording = open_data(config, data, options)
        # Only now, so that a file is refused before the numerical libraries have loaded.
        from edge_mlu.studies.pool import worker_pool
        from edge_mlu.studies.replay.history import MeterHistory
        from edge_mlu.studies.replay.run import replay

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
        with_flow = [
            name
            for name, history in summary.histories.items()
            if isinstance(history, MeterHistory) and history.has_flow()
        ]
        summary.notes.extend(review_data(config, recording, with_flow))
        if incidents:
            from edge_mlu.reports.incident_table import incident_lines

            faults.writelines(incident_lines(summary.incidents, config.settings))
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


def _contract_time(written: str | None, settings: "Settings") -> str | None:
    """A date is a contract day, as for `export`, if the station says when those begin."""
    from edge_mlu.store.calendar import Calendar

    if written is None or not settings.model_fields_set & {"timezone", "contract_hour"}:
        return written
    try:
        start = Calendar(settings.zone, settings.contract_hour).start_of(
            date.fromisoformat(written)
        )
        return datetime.fromtimestamp(start, UTC).isoformat()
    except (ValueError, OverflowError):
        return written


def _seconds(hold: str) -> float:
    from edge_mlu.cli.durations import parse_seconds

    if (seconds := parse_seconds("--hold", hold, "10 min")) < 0:
        raise InputError("--hold", "A time cannot be negative.", "Drop the sign.")
    return seconds
