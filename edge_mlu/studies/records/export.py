"""The store's records and logs as one CSV table, in the station's units."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError, suggest
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.quantities import COLUMNS
from edge_mlu.reports.csv_text import csv_line, iso_time
from edge_mlu.reports.incident_table import incident_lines
from edge_mlu.store.means import averaged
from edge_mlu.store.reader import Reader
from edge_mlu.store.rows import MISDATED, PERIODS, Period, TrendPoint
from edge_mlu.store.tables import Damage
from edge_mlu.store.units import ColumnUnit, column_unit, input_unit

Row = dict[str, str | float | None]
Inputs = dict[tuple[str, str], tuple[str, ColumnUnit]]  # by meter and input: its column

_SHARED = ("record", "meter", "number", "time")
_FIRST_QUANTITIES = list(COLUMNS)[: list(COLUMNS).index("standard_volume") + 1]
_PERIOD = (
    *("end", "contract_day", "closed", "duration", "flow_time", "gap_time"),
    *_FIRST_QUANTITIES,
    *("mass_total", "dp", "pressure", "temperature", "density", "alarms"),
)
_COLUMNS = {
    "hourly": _PERIOD,
    "daily": _PERIOD,
    "events": ("kind", "name", "message", "old_value", "new_value"),
    "alarms": ("kind", "name", "message"),
    "trend": TrendPoint._fields[1:],
}
# These come after all others, so that a program that counts columns finds those where they were.
_LATER = (
    *(name for name in COLUMNS if name not in _FIRST_QUANTITIES),
    *("measured_dp", "measured_pressure", "measured_temperature"),
    *("mean_root_dp", "mean_extension", "integral_value"),
)
INCIDENT_KINDS = ("incidents", "incident-days")


@dataclass(frozen=True, slots=True)
class Selection:
    kinds: Sequence[str]
    owners: Sequence[str] = ()  # none means all
    since: float = -math.inf
    until: float = math.inf

    def has(self, owner: str, time: float) -> bool:
        # What befell the whole station befell each of its meters.
        is_chosen = not self.owners or not owner or owner in self.owners
        return is_chosen and self.since <= time < self.until

    def may_have(self, damage: Damage) -> bool:
        return self.since <= damage.until and damage.since < self.until


def check_owners(selection: Selection, store: Reader, config: StationConfig) -> None:
    known = list(dict.fromkeys([*store.meters, *config.meters, *config.networks]))
    for name in selection.owners:
        if name not in known:
            raise InputError("--meter", f'There is no meter "{name}".', suggest(name, known))


def export_lines(store: Reader, selection: Selection, config: StationConfig) -> Iterator[str]:
    kinds, settings = list(dict.fromkeys(selection.kinds)), config.settings
    if kinds[0] in INCIDENT_KINDS:
        yield from incident_lines(
            chosen_incidents(store, selection), settings, kinds[0] != "incidents"
        )
        return
    columns = list(dict.fromkeys([*_SHARED, *(name for kind in kinds for name in _COLUMNS[kind])]))
    inputs = {}
    if not set(kinds).isdisjoint(PERIODS):
        inputs = _input_columns(config, selection)
        columns += [
            *_LATER,
            *dict.fromkeys(column for column, _ in inputs.values()),
            "other_inputs",
        ]
    units = {name: unit for name in columns if (unit := column_unit(name, settings)).name}
    yield csv_line(f"{name} [{units[name].name}]" if name in units else name for name in columns)
    for kind in kinds:
        for row in _rows(store, kind, selection):
            row["record"] = kind
            for name, unit in units.items():
                if isinstance(value := row.get(name), float):
                    row[name] = unit.of_stored(value)
            if means := row.get("other_inputs"):
                row |= _spread(str(row["meter"]), json.loads(str(means)), inputs)
            yield csv_line(map(row.get, columns))


def chosen_incidents(store: Reader, selection: Selection) -> list[Incident]:
    """Those of which any part is selected, by their starts."""
    chosen = [
        each
        for _, each in store.incidents()
        if each.overlaps(selection.since, selection.until)
        and (not selection.owners or each.meter in selection.owners)
    ]
    return sorted(chosen, key=lambda each: each.start)


def _input_columns(config: StationConfig, selection: Selection) -> Inputs:
    found = {}
    for meter in config.meters.values():
        for name in (
            averaged(meter.inputs) if not selection.owners or meter.name in selection.owners else ()
        ):
            if f"measured_{name}" not in _LATER:
                entry = meter.inputs[name]
                unit = input_unit(entry, config.settings)
                heading = f"measured_{entry.name}" + f" [{unit.name}]" * bool(unit.name)
                found[meter.name, name] = heading, unit
    return found


def _spread(meter: str, means: dict[str, float], inputs: Inputs) -> Row:
    """Each mean in its column. That of an input which the meter no longer has stays, in SI."""
    cells: Row = {}
    for name in list(means):
        if (meter, name) in inputs:
            column, unit = inputs[meter, name]
            cells[column] = unit.of_stored(means.pop(name))
    return cells | {"other_inputs": json.dumps(means) if means else None}


def _rows(store: Reader, kind: str, selection: Selection) -> Iterator[Row]:
    if kind in PERIODS:
        yield from _period_rows(store, kind, selection)
    elif kind == "trend":
        for meter, point in store.trend():
            if selection.has(meter, point.time):
                yield point._asdict() | {"meter": meter, "time": iso_time(point.time)}
    else:
        for number, entry in store.entries(kind):
            if selection.has(entry.owner, entry.time):
                time = iso_time(round(entry.time, 3))
                yield entry._asdict() | {"meter": entry.owner, "number": number, "time": time}


def _period_rows(store: Reader, period: Period, selection: Selection) -> Iterator[Row]:
    for meter in store.meters:
        if selection.owners and meter not in selection.owners:
            continue
        for record, is_closed in store.records(meter, period):
            if selection.has(meter, record.start_time):
                alarms = [alarm.name.lower() for alarm in Alarm if record.alarms >> alarm & 1]
                alarms += ["misdated"] * bool(record.alarms & MISDATED)
                yield record.cells() | {
                    "time": iso_time(record.start_time),
                    "end": iso_time(record.end_time),
                    "closed": "yes" if is_closed else "no",
                    "duration": round(record.duration, 3),
                    "flow_time": round(record.flow_time, 3),
                    "gap_time": round(record.gap_time, 3),
                    "alarms": " ".join(alarms),
                }
