"""Incidents as JSON, in the station's units."""

import math
from collections.abc import Sequence

from edge_mlu.meters.incidents.incident import MONEY, Amount, Incident
from edge_mlu.meters.quantities import MASS
from edge_mlu.publish.http.page.published import Json
from edge_mlu.publish.http.page.sales import FLOWING
from edge_mlu.publish.http.page.views import Views
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.json_text import known
from edge_mlu.store.units import column_unit

MOST_LISTED = 50


def incidents_view(found: Sequence[Incident] | None, views: Views) -> Json:
    """Those that stand, then the newest. `found` is None if it is unknown."""
    units = {name: column_unit(name, views.config.settings) for name in FLOWING}
    sizes = {name: unit.size for name, unit in units.items()} | {MONEY: 1.0}
    ranked = sorted(found or (), key=lambda one: (not math.isnan(one.end), -one.detected))
    listed = [_incident(one, sizes, views) for one in ranked[:MOST_LISTED]]
    return {
        "units": {name: unit.name for name, unit in units.items()},
        "incidents": None if found is None else listed,
        "more": len(ranked) > MOST_LISTED,
    }


def _incident(incident: Incident, sizes: dict[str, float], views: Views) -> Json:
    meter, whole = incident.meter, incident.whole
    return {
        "meter": meter,
        "sells": views.sales.sold_by(meter) if meter in views.config.meters else MASS.name,
        "start": iso_time(incident.start),
        "detected": iso_time(incident.detected),
        "end": None if math.isnan(incident.end) else iso_time(incident.end),
        "ending": incident.ending or None,
        "diagnosis": incident.diagnosis,
        "evidence": incident.evidence,
        "method": incident.method,
        "is_bounded": incident.is_bounded,
        "currency": incident.currency or None,
        "amounts": {name: _amount(whole[name], sizes[name]) for name in sizes if name in whole},
    }


def _amount(amount: Amount, size: float) -> Json:
    return {part: known(number / size) for part, number in amount._asdict().items()}
