"""`[meters.X]`: the kinds of meter, and the keys that each takes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from edge_mlu.config.inputs import Input, parse_spread
from edge_mlu.config.meter_rules import LOW_RANGE
from edge_mlu.config.nesting import innermost_first
from edge_mlu.config.tables import Delay, Incidental, Table, quantity, word_among
from edge_mlu.errors import suggest
from edge_mlu.metrology import aga3, units
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.fluids.model import Basis
from edge_mlu.metrology.fluids.registry import FLUID_MODELS, NAMED_FLUIDS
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
    "standard_density": units.STANDARD_DENSITY,
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
    "viscosity": units.VISCOSITY,
    "heating_value": units.HEATING_VALUE,
    "pipe_diameter": units.LENGTH,
    "shut_in": units.NUMBER,
}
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
    "standard_volume_flow": units.STANDARD_VOLUME_FLOW,
    "counter": units.VOLUME_FLOW,
    "speed_of_sound": units.SPEED,
    "check_mass_flow": units.MASS_FLOW,
    "check_volume_flow": units.VOLUME_FLOW,
    "meter_factor": units.NUMBER,
    "dp_loss": units.DP,
    "loss_coefficient": units.NUMBER,
    **_FLUID,
    **_SIGNALS,
}

WET_GAS_INPUTS = {"liquid_density": units.DENSITY, "liquid_to_gas": units.NUMBER}
# A difference between two calculations from the same readings, which a contract would notice.
DEFAULT_TOLERANCE = 0.001


def _share(written: object) -> float:
    if not (isinstance(written, str) and written.strip().endswith("%")) and written != 0:
        raise ValueError('Expected a percentage. Write it like "0.5 %".')
    return parse_spread(written, units.NUMBER).relative * COVERAGE_FACTOR


def one_of(words: Collection[str], what: str) -> BeforeValidator:
    def choose(written: object) -> object:
        written = word_among(written, words)
        if not isinstance(written, str) or written not in words:
            raise ValueError(f"This is no {what}. {suggest(str(written), words)}")
        return written

    return BeforeValidator(choose)


def _split(written: object) -> object:
    if isinstance(written, list) and len(written) == 3:
        shares = [_share(each) for each in written]
        if abs(sum(shares) - 1) < 1e-3:
            return tuple(share / sum(shares) for share in shares)
    raise ValueError(
        'Give the shares of hexane, heptane and octane, which sum to 100 %, like ["60 %", '
        '"30 %", "10 %"].'
    )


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


class Options(Table):
    slot: Incidental[int | None] = Field(None, ge=0, lt=MOST_METERS, strict=True)
    alarms: Incidental[AlarmSettings] = AlarmSettings()


class FluidOptions(Options):
    fluid: Annotated[str, one_of(NAMED_FLUIDS, "fluid that has a model here")] | None = None
    equation_of_state: Annotated[str, one_of(FLUID_MODELS, "equation of state")] = "gerg-2008"
    equation_of_state_uncertainty: Share | None = None
    low_flow_cutoff: Incidental[Any] = None  # its dimension depends on the meter
    hexanes_plus_split: Annotated[tuple[float, float, float], BeforeValidator(_split)] = (
        Basis().hexanes_plus
    )

    @property
    def model(self) -> str:
        return self.fluid or self.equation_of_state


class HeadOptions(FluidOptions):
    bidirectional: bool = False
    speed_of_sound_tolerance: Incidental[Limit] = 0.002


class DpOptions(FluidOptions):
    standard: Annotated[str, one_of(aga3.STANDARDS, "standard")] = aga3.ISO
    temperature_tap: Literal["upstream", "downstream"] = "upstream"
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


class GroupOptions(Options):
    meters: list[str] = Field(min_length=2, max_length=MOST_METERS)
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
    tolerance: Incidental[float] = field(default=DEFAULT_TOLERANCE, kw_only=True)  # flow computer's

    @property
    def fluid(self) -> str | None:
        return self.options.fluid if isinstance(self, HeadMeterConfig | DpMeterConfig) else None


@dataclass(frozen=True, slots=True)
class HeadMeterConfig(MeterConfig):
    options: HeadOptions
    low_flow_cutoff: Incidental[float | None]  # in the SI unit of the primary reading


@dataclass(frozen=True, slots=True)
class DpMeterConfig(MeterConfig):
    options: DpOptions
    low_flow_cutoff: Incidental[float | None]  # Pa
    size_key: str
    variant: str  # with `type`, the key of its element
    liquid: str = ""  # in a gas that is declared wet


def keys_of(kind: str) -> tuple[type[Options], dict[str, units.Dimension]]:
    """The options and the inputs of a type of meter."""
    if kind in SIZE_KEYS:
        return DpOptions, {**_DP_INPUTS, SIZE_KEYS[kind]: units.LENGTH}
    if kind in HEAD_TYPES:
        return HeadOptions, dict(_HEAD_INPUTS)
    return GroupOptions, {"maintenance": units.NUMBER}


def check_name(name: str) -> None:
    """A meter's or a network's name, which begins each of its tags."""
    if not 0 < len(name) <= 64 or name != name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise ValueError("Use a name of 1 to 64 printable characters, with no space at its ends.")


def members_first(meters: Mapping[str, MeterConfig]) -> list[MeterConfig]:
    """Every meter, with each group after its members."""
    order = innermost_first({name: meter.members for name, meter in meters.items()})
    return [meters[name] for name in order]
