"""`edge-mlu report`."""

from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.errors import InputError


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    since: Annotated[
        str, typer.Option(metavar="DAY", help="The first contract day, like 2026-03-01.")
    ],
    until: Annotated[str, typer.Option(metavar="DAY", help="The day after the last.")],
    output: Annotated[Path, typer.Option(metavar="OUT.html", help="One file, fit to print.")],
    meter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. Default: all.")
    ] = None,
) -> None:
    """Write a period's statement from the store: incidents, daily quantities, gaps and changes."""
    from edge_mlu.cli.damage import exit_if_damaged
    from edge_mlu.cli.periods import period_of
    from edge_mlu.cli.progress import long_job
    from edge_mlu.config.days import ContractDays
    from edge_mlu.config.load import load_station
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.store.files import store_files
    from edge_mlu.store.reader import open_store
    from edge_mlu.studies.records.export import Selection, check_owners
    from edge_mlu.studies.records.period import read_period
    from edge_mlu.studies.records.statement import statement

    config = load_station(station)
    settings = config.settings
    selection = Selection((), meter or (), *period_of(since, until, settings))
    days = ContractDays(settings.zone, settings.contract_hour)
    for flag, time in (("--since", selection.since), ("--until", selection.until)):
        if days.day_of(time).start != time:
            mend = "Give a contract day, like 2026-03-01."
            raise InputError(flag, "A statement is of whole contract days.", mend)
    protect = [station, *store_files(config.data_dir)]
    with long_job("Reading"), atomic_output(output, protect=protect) as page:
        with open_store(config) as store:
            check_owners(selection, store, config)
            period = read_period(store, selection)
        options = {
            "--since": since,
            "--until": until,
            "--meter": " ".join(meter) if meter else None,
        }
        page.write(statement(config, period).finish([station], options))
    exit_if_damaged(config, period.damage)
