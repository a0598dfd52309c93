"""What one scan gives. A quantity that is not known is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Literal, NamedTuple

from edge_mlu.alarms.board import Condition
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.quantities import QUANTITIES


class _Totalled:
    __slots__ = tuple(tag.name for quantity in QUANTITIES for tag in quantity.tags)


@dataclass(slots=True)
class MeterResult(_Totalled):
    """One meter at one scan, in SI, with uncertainties in % at 95 %.

    Each tag is a field. Those in the table of quantities are there once the meter has set them.
    """

    flow: float = nan
    flow_uncertainty: float = nan
    flow_snapshot: float = nan
    flow_snapshot_uncertainty: float = nan
    flow_traditional: float = nan
    flow_traditional_uncertainty: float = nan
    status: Status = Status.UNKNOWN
    diagnosis: Diagnosis = Diagnosis.UNCHECKED
    alarms: int = 0
    heartbeat: int = 0
    flow_time: float = nan
    gap_time: float = nan
    density: float = nan
    money_at_risk: float = nan
    money_at_risk_traditional: float = nan
    dp_reconciled: float = nan
    dp_recovered_reconciled: float = nan
    dp_loss_reconciled: float = nan
    discharge_coefficient_reconciled: float = nan
    recovery_coefficient_reconciled: float = nan
    loss_coefficient_reconciled: float = nan
    loss_ratio_reconciled: float = nan
    expansibility: float = nan
    reynolds_number: float = nan
    box_1_x: float = nan
    box_1_y: float = nan
    box_2_x: float = nan
    box_2_y: float = nan
    box_3_x: float = nan
    box_3_y: float = nan
    box_4_x: float = nan
    scatter_ratio: float = nan
    blind_spot: float = nan
    liquid_loading: float = nan
    heating_value: float = nan
    flow_computer_deviation: float = nan
    flow_computer_error: float = nan
    speed_of_sound_deviation: float = nan
    # Not tags:
    readings: Mapping[str, float] = field(default_factory=dict)  # its inputs, by name
    dp_measured: float = nan  # by whichever of a stacked pair serves
    flow_computer: float = nan  # its own figure, in its own kind of quantity
    pressure: float = nan
    temperature: float = nan
    advice: dict[Alarm, str] = field(default_factory=dict)  # a line for each active alarm


class StreamResult(NamedTuple):
    """One stream of a network, over its window. The tags come first, in their order."""

    flow: float = nan
    flow_uncertainty: float = nan
    flow_measured: float = nan
    measurement_test: float = nan  # over its limit, and positive when the meter reads high
    suspect: float = nan  # 1 or 0; NaN where nothing checks the meter
    stream_class: str = ""  # redundant, nonredundant, observable or unobservable


class NodeResult(NamedTuple):
    """Nodes that an unmeasured stream joins each show the imbalance of them all."""

    imbalance: float = nan
    imbalance_limit: float = nan
    leak: float = nan  # 1 or 0


@dataclass(slots=True)
class NetworkResult:
    """One network at one scan, in SI. Its flows are from after any suspect's removal."""

    streams: dict[str, StreamResult]
    nodes: dict[str, NodeResult]
    suspects: list[list[str]]  # groups that cannot be told apart, likeliest first
    leaks: list[str]
    global_test: float = nan
    global_test_limit: float = nan
    degrees_of_freedom: float = nan
    suspect_count: float = nan
    status: Status = Status.UNKNOWN
    diagnosis: Diagnosis = Diagnosis.UNCHECKED
    alarms: int = 0
    heartbeat: int = 0
    advice: dict[Alarm, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at a scan, for logs, records and OPC UA events."""

    time: float
    owner: str  # the meter or network
    kind: Literal["alarm_raised", "alarm_cleared", "alarm_withdrawn", "reset", "notice"]
    name: str  # the alarm's name in lower case, "baseline", or what a notice is of
    message: str
    status: Status = Status.OK  # how grave the alarm is

    @classmethod
    def of_alarm(
        cls, time: float, owner: str, alarm: Alarm, condition: Condition, raised: bool
    ) -> "Event":
        name = alarm.name.lower()
        if raised:
            return cls(time, owner, "alarm_raised", name, condition.advice, condition.status)
        return cls(time, owner, "alarm_cleared", name, f"{name} has cleared.")


@dataclass(slots=True)
class Scan:
    time: float  # seconds since 1970, UTC
    values: list[float]  # one for each of the station's tags, in that tag's unit
    meters: dict[str, MeterResult]
    events: list[Event]
    networks: dict[str, NetworkResult] = field(default_factory=dict)
    incidents: list[Incident] = field(default_factory=list)  # that this scan has closed
