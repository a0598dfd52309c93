"""`edge-mlu export`."""

import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


class Kind(StrEnum):
    HOURLY = "hourly"
    DAILY = "daily"
    EVENTS = "events"
    ALARMS = "alarms"
    TREND = "trend"
    INCIDENTS = "incidents"
    INCIDENT_DAYS = "incident-days"


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    only: Annotated[
        list[Kind] | None,
        typer.Option(
            metavar="KIND",
            help="hourly, daily, events or alarms, which are the default; or trend. May be "
            "repeated. Or, alone, incidents or incident-days.",
        ),
    ] = None,
    meter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. Default: all.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="From this contract day, or 2026-03-01T06:00Z."),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Up to, and not including, this one.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Default: standard output.")
    ] = None,
) -> None:
    """Write the store's hourly and daily records, events and alarms as CSV."""
    from edge_mlu.cli.damage import exit_if_damaged
    from edge_mlu.cli.periods import period_of
    from edge_mlu.cli.progress import long_job
    from edge_mlu.config.load import load_station
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.store.files import store_files
    from edge_mlu.store.reader import open_store
    from edge_mlu.studies.records.export import (
        INCIDENT_KINDS,
        Selection,
        check_owners,
        export_lines,
    )

    config = load_station(station)
    kinds = [kind.value for kind in only or list(Kind)[:4]]
    if len(set(kinds)) > 1 and not set(kinds).isdisjoint(INCIDENT_KINDS):
        raise InputError("--only", "Incidents have columns of their own.", "Export them alone.")
    selection = Selection(kinds, meter or (), *period_of(since, until, config.settings))
    with ExitStack() as stack:
        store = stack.enter_context(open_store(config))
        check_owners(selection, store, config)
        file = sys.stdout
        if output is not None:
            stack.enter_context(long_job("Exporting"))
            protect = [station, *store_files(config.data_dir)]
            file = stack.enter_context(atomic_output(output, protect=protect))
        file.writelines(export_lines(store, selection, config))
    exit_if_damaged(config, [damage for damage in store.damage if selection.may_have(damage)])
