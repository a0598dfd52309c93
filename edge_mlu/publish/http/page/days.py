"""Today's and yesterday's contract-day totals, from the daily records."""

from collections.abc import Sequence
from datetime import date, timedelta

from edge_mlu.config.settings import Settings
from edge_mlu.meters.quantities import COLUMNS, QUANTITIES
from edge_mlu.publish.http.page.published import Json
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.json_text import known
from edge_mlu.store.history import LastDays
from edge_mlu.store.rows import MISDATED, Record
from edge_mlu.store.units import column_unit


def days_view(meters: dict[str, LastDays], settings: Settings) -> Json:
    units = {column: column_unit(column, settings) for column in COLUMNS}
    sizes = {column: unit.size for column, unit in units.items()}
    found = {}
    for name, (time, records) in meters.items():
        today = date.fromisoformat(records[-1].contract_day)
        found[name] = {
            label: _day([one for one in records if one.contract_day == str(day)], time, sizes)
            for label, day in (("today", today), ("yesterday", today - timedelta(1)))
        }
    return {"units": {column: unit.name for column, unit in units.items()}, "meters": found}


def _day(records: Sequence[Record], time: float, sizes: dict[str, float]) -> Json | None:
    """A day has two records only after the clock was set back."""
    if not records:
        return None
    start, end = records[0].start_time, records[-1].end_time
    # As before a meter's first start.
    unrecorded = max(min(end, time) - start - sum(one.duration for one in records), 0.0)
    day: Json = {
        "contract_day": records[0].contract_day,
        "start": iso_time(start),
        "missing": round(unrecorded + sum(one.gap_time for one in records)),
        "misdated": any(one.alarms & MISDATED for one in records),
    }
    for quantity in QUANTITIES:
        name, of_spread = quantity.name, f"{quantity.name}_uncertainty"
        amounts = [one.quantities[name] for one in records]
        total = None if None in amounts else sum(filter(None, amounts))
        day[name] = None if total is None else known(total / sizes[name])
        if quantity.uncertainty:
            parts = [(one.quantities[name], one.quantities[of_spread]) for one in records]
            spreads = [None if u is None else amount * u for amount, u in parts if amount]
            is_known = total and None not in spreads
            day[of_spread] = (
                known(sum(filter(None, spreads)) / total) if total and is_known else None
            )
    return day
