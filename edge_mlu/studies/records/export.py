"""The store's records and logs as one CSV table, in the station's units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.settings import Settings
from edge_mlu.meters.quantities import COLUMNS
from edge_mlu.reports.csv_text import csv_line, iso_time
from edge_mlu.store.reader import Reader
from edge_mlu.store.rows import MISDATED, PERIODS, Period, TrendPoint
from edge_mlu.store.tables import Damage
from edge_mlu.store.units import column_unit

Row = dict[str, str | float | None]

_SHARED = ("record", "meter", "number", "time")
_PERIOD = (
    *("end", "contract_day", "closed", "duration", "flow_time", "gap_time"),
    *COLUMNS,
    *("mass_total", "dp", "pressure", "temperature", "density", "alarms"),
)
_COLUMNS = {
    "hourly": _PERIOD,
    "daily": _PERIOD,
    "events": ("kind", "name", "message", "old_value", "new_value"),
    "alarms": ("kind", "name", "message"),
    "trend": TrendPoint._fields[1:],
}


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


def export_lines(store: Reader, selection: Selection, settings: Settings) -> Iterator[str]:
    kinds = list(dict.fromkeys(selection.kinds))
    columns = list(dict.fromkeys([*_SHARED, *(name for kind in kinds for name in _COLUMNS[kind])]))
    units = {name: unit for name in columns if (unit := column_unit(name, settings)).name}
    yield csv_line(f"{name} [{units[name].name}]" if name in units else name for name in columns)
    for kind in kinds:
        for row in _rows(store, kind, selection):
            row["record"] = kind
            for name, unit in units.items():
                if isinstance(value := row.get(name), float):
                    row[name] = unit.of_stored(value)
            yield csv_line(map(row.get, columns))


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
