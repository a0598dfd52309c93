"""`edge-mlu export`."""

import math
import sys
from contextlib import ExitStack
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge_mlu.errors import InputError, suggest

if TYPE_CHECKING:
    from edge_mlu.config.settings import Settings


class Kind(StrEnum):
    HOURLY = "hourly"
    DAILY = "daily"
    EVENTS = "events"
    ALARMS = "alarms"
    TREND = "trend"


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    only: Annotated[
        list[Kind] | None,
        typer.Option(
            metavar="KIND",
            help="hourly, daily, events, alarms or trend. May be repeated. Default: all but trend.",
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
    from edge_mlu.cli.progress import long_job
    from edge_mlu.config.load import load_station
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.store.files import store_files
    from edge_mlu.store.reader import open_store
    from edge_mlu.studies.records.export import Selection, export_lines

    config = load_station(station)
    selection = Selection(
        [kind.value for kind in only or Kind if only or kind != Kind.TREND],
        meter or (),
        -math.inf if since is None else _time("--since", since, config.settings),
        math.inf if until is None else _time("--until", until, config.settings),
    )
    if selection.until <= selection.since:
        raise InputError("--until", "This is not after --since.", "For one day, give the next.")
    with ExitStack() as stack:
        store = stack.enter_context(open_store(config))
        known = list(dict.fromkeys([*store.meters, *config.meters, *config.networks]))
        for name in selection.owners:
            if name not in known:
                raise InputError("--meter", f'There is no meter "{name}".', suggest(name, known))
        file = sys.stdout
        if output is not None:
            stack.enter_context(long_job("Exporting"))
            protect = [station, *store_files(config.data_dir)]
            file = stack.enter_context(atomic_output(output, protect=protect))
        file.writelines(export_lines(store, selection, config.settings))
    exit_if_damaged(config, [damage for damage in store.damage if selection.may_have(damage)])


def _time(flag: str, text: str, settings: "Settings") -> float:
    from edge_mlu.store.calendar import Calendar

    try:
        if len(text) <= len("2026-03-01"):
            calendar = Calendar(settings.zone, settings.contract_hour)
            return calendar.start_of(date.fromisoformat(text))
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return moment.timestamp()
    except (ValueError, OverflowError):
        pass
    mend = "Give a contract day like 2026-03-01, or a time with its zone like 2026-03-01T06:00Z."
    raise InputError(flag, f'Cannot read "{text}".', mend)
