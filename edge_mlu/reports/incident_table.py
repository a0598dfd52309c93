"""Incidents as rows of CSV, in a station's units."""

import math
from collections.abc import Iterable, Iterator

from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents.incident import MONEY, UNKNOWN, Amounts, Incident
from edge_mlu.meters.quantities import MASS, QUANTITIES
from edge_mlu.reports.csv_text import csv_line, iso_time
from edge_mlu.station.tags import unit_of

Row = dict[str, str | float | None]

_PARTS = ("recorded", "corrected", "difference", "difference_uncertainty")
_FIRST = ("meter", "start", "detected", "end", "diagnosis")
_LAST = ("start_earliest", "start_latest", "ending", "basis", "evidence", "method")


def shown_in(settings: Settings, currency: str = "") -> dict[str, tuple[str, float]]:
    """The unit of each of an incident's amounts, with its size in SI."""
    kinds = [each for each in QUANTITIES if each is MASS or each.conversion]
    money = currency or (settings.price.currency if settings.price else "")
    return {each.name: unit_of(each.kind, settings) for each in kinds} | {MONEY: (money, 1.0)}


def _heading(quantity: str, part: str, unit: str) -> str:
    """Mass has the plain names."""
    name = part if quantity == MASS.name else f"{part}_{quantity}"
    name = name.replace(f"uncertainty_{quantity}", f"{quantity}_uncertainty")
    return f"{name} [{unit}]" if unit else name


def headings(settings: Settings, by_day: bool = False) -> list[str]:
    amounts = [
        _heading(quantity, part, unit)
        for quantity, (unit, _) in shown_in(settings).items()
        for part in _PARTS
    ]
    return [*_FIRST, *["contract_day"] * by_day, *amounts, *_LAST]


def rows_of(incident: Incident, settings: Settings, by_day: bool = False) -> Iterator[Row]:
    times = {
        "start": incident.start,
        "detected": incident.detected,
        "end": incident.end,
        "start_earliest": incident.earliest,
        "start_latest": incident.latest,
    }
    row: Row = {name: None if math.isnan(t) else iso_time(round(t)) for name, t in times.items()}
    row |= {
        name: getattr(incident, name)
        for name in ("meter", "diagnosis", "ending", "evidence", "method")
    }
    row["basis"] = "bounds" if incident.is_bounded else "estimate"
    if by_day:
        for day, amounts in incident.days.items():
            yield row | {"contract_day": day} | _cells(amounts, incident.currency, settings)
    else:
        yield row | _cells(incident.whole, incident.currency, settings)


def _cells(amounts: Amounts, currency: str, settings: Settings) -> Row:
    cells: Row = {}
    for quantity, (unit, size) in shown_in(settings).items():
        # Money in a currency that the station no longer has would stand under the wrong heading.
        amount = (
            UNKNOWN if quantity == MONEY and currency != unit else amounts.get(quantity, UNKNOWN)
        )
        numbers = amount.recorded, amount.corrected, amount.difference, amount.uncertainty
        for part, number in zip(_PARTS, numbers, strict=True):
            cells[_heading(quantity, part, unit)] = float(f"{number / size:.10g}") + 0.0
    return cells


def incident_lines(
    incidents: Iterable[Incident], settings: Settings, by_day: bool = False
) -> Iterator[str]:
    columns = headings(settings, by_day)
    yield csv_line(columns)
    for incident in incidents:
        for row in rows_of(incident, settings, by_day):
            yield csv_line(map(row.get, columns))
