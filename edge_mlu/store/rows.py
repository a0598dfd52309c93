"""What the store holds. A row's fields are its table's columns; None is unknown."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.quantities import COLUMNS

Setup = dict[str, Any]  # the station file that ran, and where its registers were
Period = Literal["hourly", "daily"]
PERIODS: tuple[Period, ...] = ("hourly", "daily")
ALARM_KINDS = ("alarm_raised", "alarm_cleared", "alarm_withdrawn")
INCIDENT = "incident"  # the kind of entry that holds a closed one
# In a record's `alarms`, above the tag's bits: the clock was wrong, or jumped, while it was open.
MISDATED = 1 << 32

# The names in the `state` table.
SCAN = "scan"
SETUP = "setup"
NUMBERS = "numbers"  # of the last records that were rescued from a damaged store
METER_PREFIX = "meter/"
NETWORK_PREFIX = "network/"


class Record(NamedTuple):
    """One meter's hour or contract day, in SI, with uncertainties in % at 95 %."""

    meter: str
    period: Period
    number: int
    start_time: float
    end_time: float
    contract_day: str
    duration: float
    flow_time: float
    gap_time: float
    quantities: dict[str, float | None]  # a column each: see `quantities.COLUMNS`
    mass_total: float | None
    dp: float | None
    pressure: float | None
    temperature: float | None
    density: float | None
    alarms: int
    # Means over the time with flow, of the inputs as they were read:
    measured_dp: float | None = None
    measured_pressure: float | None = None
    measured_temperature: float | None = None
    mean_root_dp: float | None = None
    mean_extension: float | None = None  # the root of dp times the pressure
    integral_value: float | None = None  # that over time
    other_inputs: str | None = None  # as JSON, by name

    def cells(self) -> dict[str, Any]:
        """By column, in the order of `RECORD_COLUMNS`."""
        cells = self._asdict() | self.quantities
        return {name: cells[name] for name in RECORD_COLUMNS}

    @classmethod
    def of_row(cls, row: Sequence[Any]) -> "Record":
        cells = dict(zip(RECORD_COLUMNS, row, strict=True))
        quantities = {name: cells.pop(name) for name in COLUMNS}
        return cls(quantities=quantities, **cells)


RECORD_COLUMNS = [
    column for name in Record._fields for column in (COLUMNS if name == "quantities" else [name])
]


class TrendPoint(NamedTuple):
    """Means over the minute that ends at `time`. NaN is unknown."""

    time: float
    flow: float
    flow_uncertainty: float
    flow_traditional: float
    flow_traditional_uncertainty: float


class Entry(NamedTuple):
    """A line of the event log or of the alarm log."""

    time: float
    owner: str  # a meter, a network, or "" for the station
    kind: str
    name: str
    message: str
    old_value: str | None = None
    new_value: str | None = None

    @classmethod
    def of_incident(cls, incident: Incident) -> "Entry":
        whole = json.dumps(incident.saved(), separators=(",", ":"))
        said = incident.diagnosis, incident.evidence
        return cls(incident.detected, incident.meter, INCIDENT, *said, None, whole)


class Request(NamedTuple):
    """What `edge-mlu reset` or `maintenance` asks of the service."""

    id: int
    action: Literal["reset_baseline", "accept_totals", "maintenance_on", "maintenance_off"]
    meter: str


@dataclass(slots=True)
class Batch:
    """One transaction."""

    number: int = 0
    states: dict[str, Any] = field(default_factory=dict)
    records: list[Record] = field(default_factory=list)
    records_kept: dict[Period, int] = field(default_factory=dict)
    retention: float = math.inf  # of log entries, in seconds
    trend: list[tuple[str, TrendPoint]] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    served: list[int] = field(default_factory=list)  # ids of requests


class Saved(NamedTuple):
    """What a start finds."""

    states: dict[str, Any]
    requests: list[Request]
    last_commit: int  # the number of the last one known to have been made in this folder
    is_behind: bool  # the store does not reach that commit


def meter_states(states: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each meter's last full state, brought up to the last scan. Either is enough for totals."""
    found = {
        name: state
        for key, state in states.items()
        if (name := key.removeprefix(METER_PREFIX)) != key
    }
    for name, latest in states.get(SCAN, {}).get("meters", {}).items():
        if latest or name in found:
            found[name] = found.get(name, {"definition": None, "periods": {}}) | latest
    return found
