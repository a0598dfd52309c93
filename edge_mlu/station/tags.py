"""The one list of tags that feeds Modbus, OPC UA, Prometheus, the status page and replay."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from edge_mlu.alarms.codes import Diagnosis, Status
from edge_mlu.config.meters import DpMeterConfig, MeterConfig
from edge_mlu.config.settings import ResultUnits, Settings
from edge_mlu.meters.quantities import QUANTITIES

NAMESPACE = "urn:edge-mlu"
BLOCK_REGISTERS = 200
SLOTS_PER_UNIT = 300

RegisterType = Literal["float32", "float64", "uint16", "uint32"]


@dataclass(frozen=True, slots=True)
class Tag:
    name: str  # "<owner>.<field>"
    owner: str
    field: str
    unit: str
    unit_id: int
    register: int
    type: RegisterType
    description: str
    metric: str  # its Prometheus name
    labels: tuple[tuple[str, str], ...]
    metric_scale: float = 1.0  # tag value * metric_scale is in the metric's base unit
    is_total: bool = False  # accumulated, so published live only once stored
    words: tuple[str, ...] = ()  # for a code: its name at each number

    @property
    def node(self) -> str:
        return f"nsu={NAMESPACE};s={self.name}"


class _Field(NamedTuple):
    offset: int  # in the meter's block: fixed for ever
    name: str
    kind: str  # a key of _METRIC_UNITS
    description: str
    type: RegisterType = "float32"
    is_total: bool = False


_METRIC_UNITS = {
    "mass_flow": "_kilograms_per_second",
    "mass": "_kilograms",
    "volume_flow": "_cubic_meters_per_second",
    "volume": "_cubic_meters",
    "dp": "_pascals",
    "density": "_kilograms_per_cubic_meter",
    "energy_flow": "_watts",
    "energy": "_joules",
    "heating_value": "_joules_per_cubic_meter",
    "%": "_ratio",
    "s": "_seconds",
    "money": "_per_year",
    "": "",
}
# Prometheus keeps "_total" for the end of a counter's name. A running total is one too.
_COUNTERS = ("flow_time", "gap_time", "heartbeat")
WORDS = {
    "status": tuple(code.name.lower() for code in Status),
    "diagnosis": tuple(code.name.lower() for code in Diagnosis),
}

# fmt: off
_EVERY_METER = (
    _Field(0, "flow", "mass_flow", "Best estimate of mass flow"),
    _Field(2, "flow_uncertainty", "%", "Uncertainty of flow at 95 %"),
    _Field(4, "flow_snapshot", "mass_flow", "Mass flow reconciled from this scan alone"),
    _Field(6, "flow_snapshot_uncertainty", "%", "Uncertainty of flow_snapshot at 95 %"),
    _Field(8, "flow_traditional", "mass_flow", "Mass flow from the primary reading alone"),
    _Field(10, "flow_traditional_uncertainty", "%", "Uncertainty of flow_traditional at 95 %"),
    _Field(20, "status", "", "NAMUR NE 107 status", "uint16"),
    _Field(21, "diagnosis", "", "Likeliest cause of a fault", "uint16"),
    _Field(22, "alarms", "", "One bit per active alarm", "uint32"),
    _Field(24, "heartbeat", "", "Count of scans", "uint32"),
    _Field(34, "flow_time", "s", "Time with flow", "float64", True),
    _Field(38, "gap_time", "s", "Time missing from mass_total", "float64", True),
    _Field(42, "density", "density", "Density at the meter"),
    _Field(50, "money_at_risk", "money", "Yearly worth of the uncertainty of flow"),
    _Field(52, "money_at_risk_traditional", "money", "Yearly worth of the uncertainty of flow_traditional"),
    _Field(64, "heating_value", "heating_value", "Gross heating value, per real volume at base conditions"),
    _Field(70, "flow_computer_deviation", "%", "The flow computer's figure against flow_traditional"),
    _Field(72, "flow_computer_error", "%", "The flow computer's figure against flow"),
)
_HEAD = (
    _Field(120, "speed_of_sound_deviation", "%", "Measured speed of sound against the computed one"),
)
_DP_METER = (
    _Field(80, "dp_reconciled", "dp", "Reconciled traditional DP"),
    _Field(82, "dp_recovered_reconciled", "dp", "Reconciled recovered DP"),
    _Field(84, "dp_loss_reconciled", "dp", "Reconciled permanent pressure loss"),
    _Field(86, "discharge_coefficient_reconciled", "", "Reconciled discharge coefficient"),
    _Field(88, "recovery_coefficient_reconciled", "", "Reconciled recovery coefficient"),
    _Field(90, "loss_coefficient_reconciled", "", "Reconciled loss coefficient"),
    _Field(92, "loss_ratio_reconciled", "", "Reconciled ratio of dp_loss to dp"),
    _Field(94, "expansibility", "", "Expansibility in use"),
    _Field(96, "reynolds_number", "", "Pipe Reynolds number"),
    _Field(100, "box_1_x", "", "Loss flow against traditional flow, over its limit"),
    _Field(102, "box_1_y", "", "Ratio dp_loss/dp against the stated one, over its limit"),
    _Field(104, "box_2_x", "", "Recovered flow against traditional flow, over its limit"),
    _Field(106, "box_2_y", "", "Ratio dp_recovered/dp against the stated one, over its limit"),
    _Field(108, "box_3_x", "", "Recovered flow against loss flow, over its limit"),
    _Field(110, "box_3_y", "", "Ratio dp_recovered/dp_loss against the stated one, over its limit"),
    _Field(112, "box_4_x", "", "Sum of dp_recovered and dp_loss against dp, over its limit"),
    _Field(114, "scatter_ratio", "", "Scatter against its baseline, for the DP that changed most"),
    _Field(116, "blind_spot", "%", "Largest error of flow that a fault could cause from the start and stay inside the box"),
    _Field(118, "liquid_loading", "", "Lockhart-Martinelli parameter X of a gas that is declared wet"),
)
# fmt: on


def _totalled() -> Iterator[_Field]:
    for quantity in QUANTITIES:
        offset, name, description = quantity.total
        yield _Field(offset, name, quantity.kind, description, "float64", True)
        if quantity.uncertainty:
            offset, name, description = quantity.uncertainty
            yield _Field(offset, name, "%", description, "float32", True)
        if quantity.conversion:
            offset, name, description = quantity.conversion.flow
            yield _Field(offset, name, f"{quantity.kind}_flow", description)
            if quantity.conversion.uncertainty:
                offset, name, description = quantity.conversion.uncertainty
                yield _Field(offset, name, "%", description)


def meter_tags(meter: MeterConfig, settings: Settings) -> list[Tag]:
    own = _DP_METER if isinstance(meter, DpMeterConfig) else () if meter.members else _HEAD
    fields = sorted([*_EVERY_METER, *_totalled(), *own])
    unit_index, block = divmod(meter.slot, SLOTS_PER_UNIT)
    tags = []
    for field in fields:
        unit, metric_scale = unit_of(field.kind, settings)
        metric = f"edge_mlu_{field.name.replace('_total', '')}{_METRIC_UNITS[field.kind]}"
        is_counter = field.name in _COUNTERS or (field.type == "float64" and "_total" in field.name)
        tags.append(
            Tag(
                name=f"{meter.name}.{field.name}",
                owner=meter.name,
                field=field.name,
                unit=unit,
                unit_id=1 + unit_index,
                register=block * BLOCK_REGISTERS + field.offset,
                type=field.type,
                description=field.description,
                metric=f"{metric}_total" if is_counter else metric,
                labels=(("meter", meter.name),),
                metric_scale=metric_scale,
                is_total=field.is_total,
                words=WORDS.get(field.name, ()),
            )
        )
    return tags


def unit_of(kind: str, settings: Settings) -> tuple[str, float]:
    """The unit that this station publishes a kind of quantity in, and its size in base units."""
    if kind in ResultUnits.model_fields:
        return getattr(settings.units, kind), settings.units.si_per_unit(kind)
    if kind == "money":
        return (f"{settings.price.currency}/year" if settings.price else ""), 1.0
    return kind, 0.01 if kind == "%" else 1.0
