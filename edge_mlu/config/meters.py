"""`[meters.X]`: the kinds of meter, and the keys that each takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from edge_mlu.config import meter_rules
from edge_mlu.config.inputs import Input, InputContext, parse_input, parse_spread
from edge_mlu.config.meter_rules import LOW_RANGE
from edge_mlu.config.tables import (
    BadKeyError,
    Delay,
    Incidental,
    Table,
    at_key,
    parse_table,
    quantity,
)
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.fluids.components import COMPONENTS
from edge_mlu.metrology.fluids.registry import FLUID_MODELS
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

MOST_METERS = 6000
SIZE_KEYS = {
    "orifice": "bore_diameter",
    "venturi": "bore_diameter",
    "nozzle": "bore_diameter",
    "cone": "cone_diameter",
    "wedge": "wedge_gap",
}
HEAD_TYPES = ("ultrasonic", "coriolis", "vortex", "turbine")
GROUP_TYPES = ("series", "parallel")

_SIGNALS = dict.fromkeys(("maintenance", "reset_baseline"), units.NUMBER)
_FLUID = {
    "density": units.DENSITY,
    "standard_density": units.DENSITY,
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
    "viscosity": units.VISCOSITY,
    "pipe_diameter": units.LENGTH,
    "shut_in": units.NUMBER,
}
_FLUID_PROPERTIES = ("density", "pressure", "temperature", "viscosity", "isentropic_exponent")
_DP_INPUTS = {
    **{name + suffix: units.DP for name in DP_NAMES for suffix in ("", LOW_RANGE)},
    **_FLUID,
    **_SIGNALS,
    "isentropic_exponent": units.NUMBER,
    "expansibility": units.NUMBER,
    "discharge_coefficient": units.NUMBER,
    "recovery_coefficient": units.NUMBER,
    "loss_coefficient": units.NUMBER,
}
_HEAD_INPUTS = {
    "mass_flow": units.MASS_FLOW,
    "volume_flow": units.VOLUME_FLOW,
    "check_mass_flow": units.MASS_FLOW,
    "check_volume_flow": units.VOLUME_FLOW,
    "meter_factor": units.NUMBER,
    "dp_loss": units.DP,
    "loss_coefficient": units.NUMBER,
    **_FLUID,
    **_SIGNALS,
}


def _share(written: object) -> float:
    if not (isinstance(written, str) and written.strip().endswith("%")) and written != 0:
        raise ValueError('Expected a percentage. Write it like "0.5 %".')
    return parse_spread(written, units.NUMBER).relative * COVERAGE_FACTOR


def _fluid_model(written: object) -> object:
    if not isinstance(written, str) or written not in FLUID_MODELS:
        raise ValueError(f"This is no equation of state. {suggest(str(written), FLUID_MODELS)}")
    return written


Share = Annotated[float, BeforeValidator(_share)]  # "2 %" is 0.02
Limit = Annotated[Share, Field(gt=0)]
Expansion = Annotated[float, quantity(units.EXPANSION, zero_allowed=True), Field(lt=1e-3)]


class AlarmSettings(Table):
    on_delay: Delay = 20.0
    off_delay: Delay = 30.0


class BoxLimits(Table):
    """Fixed limits, in place of those derived from the meter's uncertainties."""

    box_1_x: Limit | None = None
    box_1_y: Limit | None = None
    box_2_x: Limit | None = None
    box_2_y: Limit | None = None
    box_3_x: Limit | None = None
    box_3_y: Limit | None = None
    box_4_x: Limit | None = None


class _Options(Table):
    slot: Incidental[int | None] = Field(None, ge=0, lt=MOST_METERS, strict=True)
    alarms: Incidental[AlarmSettings] = AlarmSettings()


class FluidOptions(_Options):
    equation_of_state: Annotated[str, BeforeValidator(_fluid_model)] = "gerg-2008"
    equation_of_state_uncertainty: Share | None = None
    low_flow_cutoff: Incidental[Any] = None  # its dimension depends on the meter


class DpOptions(FluidOptions):
    taps: Literal["flange", "corner", "D"] | None = None
    shape: str | None = None
    pressure_tap: Literal["upstream", "downstream"] = "upstream"
    loss_ratio_uncertainty: Share = 0.02
    calibration_uncertainty: Share = 0.0
    calibration_expansibility: float = Field(1.0, gt=0.5, le=1, strict=True)
    pipe_expansion: Expansion = 0.0
    element_expansion: Expansion = 0.0
    diameter_temperature: Annotated[float, quantity(units.TEMPERATURE)] = 293.15
    third_tap_distance: Annotated[float, quantity(units.LENGTH)] | None = None
    pipe_roughness: Annotated[float, quantity(units.LENGTH, zero_allowed=True)] = 45e-6
    limits: Incidental[BoxLimits] = BoxLimits()
    smallest_change: Incidental[Limit] = 0.003


class _GroupOptions(_Options):
    meters: list[str] = Field(min_length=2)
    hold_up: Delay = 0.0


@dataclass(frozen=True, slots=True)
class MeterConfig:
    """A series or parallel group as it stands, and the base of the other kinds."""

    name: Incidental[str]
    type: str
    slot: Incidental[int]
    inputs: Mapping[str, Input]  # by name; a component is "composition.methane"
    members: tuple[str, ...]
    alarms: Incidental[AlarmSettings]
    hold_up: Incidental[float] = field(default=0.0, kw_only=True)  # s, between members in series


@dataclass(frozen=True, slots=True)
class HeadMeterConfig(MeterConfig):
    options: FluidOptions
    low_flow_cutoff: Incidental[float | None]  # in the SI unit of the primary reading


@dataclass(frozen=True, slots=True)
class DpMeterConfig(MeterConfig):
    options: DpOptions
    low_flow_cutoff: Incidental[float | None]  # Pa
    size_key: str
    variant: str  # with `type`, the key of its element


def parse_meters(tables: Mapping[str, Any], context: InputContext) -> dict[str, MeterConfig]:
    if not tables:
        raise ValueError("There are no meters. Add a [meters.NAME] section; `init` writes one.")
    if len(tables) > MOST_METERS:
        raise ValueError(f"There are over {MOST_METERS} meters. Split them between stations.")
    meters: dict[str, MeterConfig] = {}
    by_slot: dict[int, str] = {}
    by_folded_name: dict[str, str] = {}
    for position, (name, table) in enumerate(tables.items()):
        with at_key(name):
            check_name(name)
            if (twin := by_folded_name.setdefault(name.casefold(), name)) != name:
                raise ValueError(f'Only letter case tells this from "{twin}". Rename one.')
            meter = meters[name] = _parse_meter(name, position, table, context)
            if (holder := by_slot.setdefault(meter.slot, name)) != name:
                raise ValueError(
                    f'Slot {meter.slot} is taken by "{holder}". Give this meter a free "slot".'
                )
    members_first(meters)
    return _link_shared_readings(meters)


def check_name(name: str) -> None:
    """A meter's or a network's name, which begins each of its tags."""
    if not 0 < len(name) <= 64 or name != name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise ValueError("Use a name of 1 to 64 printable characters, with no space at its ends.")


def _parse_meter(name: str, position: int, table: object, context: InputContext) -> MeterConfig:
    if not isinstance(table, dict):
        raise ValueError("Expected a table. Write it as a [meters.NAME] section.")
    kinds = [*SIZE_KEYS, *HEAD_TYPES, *GROUP_TYPES]
    kind = table.get("type")
    if kind not in kinds:
        raise BadKeyError("type", f"This is no type of meter. {suggest(str(kind or ''), kinds)}")
    model: type[_Options]
    if kind in SIZE_KEYS:
        model, dimensions = DpOptions, {**_DP_INPUTS, SIZE_KEYS[kind]: units.LENGTH}
    elif kind in HEAD_TYPES:
        model, dimensions = FluidOptions, _HEAD_INPUTS
    else:
        model, dimensions = _GroupOptions, {"maintenance": units.NUMBER}
    known = ["type", *dimensions, *model.model_fields]
    known += [] if kind in GROUP_TYPES else ["composition"]
    inputs: dict[str, Input] = {}
    for key, written in table.items():
        with at_key(key):
            if key not in known:
                raise ValueError(f'Unknown key "{key}" for type "{kind}". {suggest(key, known)}')
            if key == "composition":
                inputs |= _parse_composition(name, written, context)
            elif key in dimensions:
                inputs[key] = parse_input(written, f"{name}.{key}", dimensions[key], context)
    options = parse_table(model, {k: v for k, v in table.items() if k in model.model_fields})
    slot = position if options.slot is None else options.slot
    if isinstance(options, _GroupOptions):
        if options.hold_up and kind != "series":
            raise BadKeyError(
                "hold_up", "Only meters in series have fluid between them. Remove it."
            )
        members = tuple(options.meters)
        return MeterConfig(
            name, kind, slot, inputs, members, options.alarms, hold_up=options.hold_up
        )
    assert isinstance(options, FluidOptions)
    common = (name, kind, slot, inputs, (), options.alarms)
    if isinstance(options, DpOptions):
        variant = meter_rules.element_variant(kind, options.taps, options.shape)
        meter_rules.check_dp_meter(kind, SIZE_KEYS[kind], inputs, options.model_dump())
        return DpMeterConfig(
            *common, options, _cutoff(options, inputs["dp"]), SIZE_KEYS[kind], variant
        )
    meter_rules.check_head_meter(inputs, options.equation_of_state)
    primary = inputs.get("mass_flow") or inputs["volume_flow"]
    return HeadMeterConfig(*common, options, _cutoff(options, primary))


def _cutoff(options: FluidOptions, primary: Input) -> float | None:
    if options.low_flow_cutoff is None:
        return None
    with at_key("low_flow_cutoff"):
        cutoff = units.parse_quantity(options.low_flow_cutoff, primary.dimension)
        if cutoff < 0:
            raise ValueError("A cut-off cannot be negative. Drop the sign.")
    return cutoff


def _parse_composition(meter: str, table: object, context: InputContext) -> dict[str, Input]:
    if not isinstance(table, dict) or not table:
        raise ValueError('Expected a table of components. List them like methane = "92.1 %".')
    inputs = {}
    for name, written in table.items():
        with at_key(name):
            if name not in COMPONENTS:
                raise ValueError(f'AGA 8 has no component "{name}". {suggest(name, COMPONENTS)}')
            entry = parse_input(written, f"{meter}.{name}", units.FRACTION, context)
        inputs[f"composition.{name}"] = entry
    return inputs


def _link_shared_readings(meters: dict[str, MeterConfig]) -> dict[str, MeterConfig]:
    """Gives one identity to inputs that read the same register, node or column."""
    first: dict[str, str] = {}

    def linked(entry: Input) -> Input:
        if not entry.is_read:
            # Equal constants for the fluid are most likely one laboratory figure.
            of_fluid = entry.name in _FLUID_PROPERTIES or entry.dimension == units.FRACTION
            same = f"{entry.name} {entry.value} {entry.errors.persistent}"
            return replace(entry, identity=same if of_fluid else entry.key)
        places = [f"column {entry.column.casefold()}"]
        places += [entry.source.location()] if entry.source else []
        identity = next((first[place] for place in places if place in first), entry.key)
        first.update(dict.fromkeys(places, identity))
        return replace(entry, identity=identity)

    return {
        name: replace(meter, inputs={key: linked(entry) for key, entry in meter.inputs.items()})
        for name, meter in meters.items()
    }


def members_first(meters: Mapping[str, MeterConfig]) -> list[MeterConfig]:
    """Every meter, with each group after its members. Refuses a meter that would count twice."""
    within: dict[str, set[str]] = {}

    def visit(name: str, trail: tuple[str, ...]) -> set[str]:
        if name not in within:
            found = {name}
            for member in meters[name].members:
                if member not in meters:
                    problem = f"There is no [meters.{member}]. {suggest(member, meters)}"
                elif member == name or member in trail or len(trail) > 20:
                    problem = f'"{member}" would contain itself, or nests too deep. Take it out.'
                elif twice := found & (inner := visit(member, (*trail, name))):
                    problem = f'"{min(twice)}" would count twice. List each meter once.'
                else:
                    found |= inner
                    continue
                raise BadKeyError((name, "meters"), problem)
            within[name] = found
        return within[name]

    for name in meters:
        visit(name, ())
    return [meters[name] for name in within]
