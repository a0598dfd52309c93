"""What a meter would state at a given flow, worked out by running a scan on ideal readings."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meter_rules import FLOW_DIMENSIONS, HEAD_READINGS, SIGNALS
from edge_mlu.config.meters import MeterConfig
from edge_mlu.meters.meter import build_run
from edge_mlu.meters.results import MeterResult
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.station.station import Station

LEVELS = (1.0, 0.5, 0.2)
# For live inputs that state no `typical` value. Relative uncertainties barely depend on them.
_ASSUMED = {
    "density": 40.0,
    "standard_density": 0.8,
    "pressure": 50e5,
    "temperature": 288.15,
    "viscosity": 1.2e-5,
    "isentropic_exponent": 1.3,
    "expansibility": 0.99,
    "discharge_coefficient": 0.6,
    "meter_factor": 1.0,
    "methane": 1.0,
    "heating_value": 40e6,
    "liquid_density": 800.0,
    "liquid_to_gas": 0.2,
    "dp": 50e3,
    "mass_flow": 10.0,
    "volume_flow": 0.25,
    "standard_volume_flow": 12.5,
    "counter": 0.25,
}
_ASSUMED_OF_A_FLUID = {  # over those
    "oil": {"density": 850.0, "standard_density": 850.0, "pressure": 5e5, "viscosity": 5e-3},
    "water": {"density": 1000.0, "standard_density": 1000.0, "pressure": 5e5, "viscosity": 1e-3},
    "steam": {"density": 4.3, "pressure": 10e5, "temperature": 523.15},
    "saturated-steam": {"density": 5.1, "pressure": 10e5, "temperature": 453.0},
}
_USUAL_GRAVITY = 35.0
_PRIMARIES = ("dp", *HEAD_READINGS)


class Level(NamedTuple):
    share: float  # of full flow
    result: MeterResult
    budget: dict[str, float]
    blind_spots: list[str]


class Preview(NamedTuple):
    levels: list[Level]
    cutoff_share: float  # of full flow, under which the flow reads 0
    assumed: dict[str, str]  # input key -> the value taken for it
    remarks: list[str]  # what else a user should know of the meter


def preview(config: StationConfig, name: str) -> Preview:
    """Raises ValueError, with the reason, if the meter can give no flow."""
    meters = {meter.name: _for_one_scan(meter) for meter in _with_members(config.meters, name)}
    alone = replace(config.only(meters), meters=meters)
    assumed: dict[str, str] = {}
    values = {meter.name: _typical_values(meter, assumed) for meter in meters.values()}
    full = _full_flow(alone, name, values, assumed)

    def level(share: float) -> Level:
        station = Station(alone)
        scan = station.scan(0.0, _readings(alone, name, values, share * full))
        return Level(share, scan.meters[name], station.budget(name), station.blind_spots(name))

    low, high = 0.0, LEVELS[-1]
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if level(middle).result.flow > 0 else (middle, high)
    levels = [level(share) for share in LEVELS]
    return Preview(levels, low, assumed, levels[0].blind_spots)


def _for_one_scan(meter: MeterConfig) -> MeterConfig:
    """With no flow computer to compare, and any counter read as its rate."""
    inputs = {
        name: replace(entry, counting=None, scale=1.0, unit=entry.dimension.si)
        if entry.counting
        else entry
        for name, entry in meter.inputs.items()
        if name != "flow_computer"
    }
    return replace(meter, inputs=inputs)


def _with_members(meters: Mapping[str, MeterConfig], name: str) -> list[MeterConfig]:
    inner = [meter for member in meters[name].members for meter in _with_members(meters, member)]
    return [*inner, meters[name]]


def _assume(entry: Input, assumed: dict[str, str], fluid: str | None = None) -> float:
    usual = _ASSUMED_OF_A_FLUID.get(fluid, _ASSUMED_OF_A_FLUID["oil"]) if fluid else {}
    value = usual.get(entry.name, _ASSUMED[entry.name])
    if entry.dimension == units.API_GRAVITY:
        value = _USUAL_GRAVITY
    assumed[entry.key] = f"{(value - entry.offset) / entry.scale:.4g} {entry.unit}".strip()
    return value


def _typical_values(meter: MeterConfig, assumed: dict[str, str]) -> dict[str, float]:
    values = {}
    for name, entry in meter.inputs.items():
        if (stated := entry.value if entry.value is not None else entry.typical) is not None:
            values[name] = stated
        elif entry.curve or entry.dimension in FLOW_DIMENSIONS or name == "speed_of_sound":
            continue
        elif entry.name in _ASSUMED:
            values[name] = _assume(entry, assumed, meter.fluid)
        elif name in SIGNALS or entry.dimension == units.FRACTION:
            values[name] = 0.0
        else:
            raise LookupError(f'Give {name} a "typical" value to see its expected uncertainty.')
    components = [name for name in values if name.startswith("composition.")]
    if any(meter.inputs[name].key in assumed for name in components):
        rest = sum(values[name] for name in components) - 1
        values["composition.methane"] = (1 if rest < 1 else 100) - rest
    return values


def _full_flow(
    config: StationConfig,
    name: str,
    values: Mapping[str, dict[str, float]],
    assumed: dict[str, str],
) -> float:
    meter = config.meters[name]
    if meter.members:
        ranges = [(_full_flow(config, m, values, assumed), m) for m in meter.members]
        if meter.type == "parallel":
            return sum(flow for flow, _ in ranges)
        stated = [flow for flow, m in ranges if not {f"{m}.{p}" for p in _PRIMARIES} & set(assumed)]
        return min(stated or [flow for flow, _ in ranges])
    primary = next(meter.inputs[key] for key in _PRIMARIES if key in meter.inputs)
    tops = {
        primary.name: primary.errors.span
        or _top_of_loop(primary)
        or primary.typical
        or primary.value
        or _assume(primary, assumed)
    }
    if primary.name == "dp":  # full flow is where the first transmitter reaches its span
        tops |= {
            n: span for n in DP_NAMES if n in meter.inputs and (span := meter.inputs[n].errors.span)
        }
    run, flow = build_run(meter, config.settings), 1e-4
    for _ in range(12):
        readings = run.ideal_readings(values[name], flow)
        room = min(top / readings[key] for key, top in tops.items())
        flow *= math.sqrt(room) if primary.name == "dp" else room
    return flow


def _top_of_loop(entry: Input) -> float | None:
    ends = entry.source and entry.source.loop_range
    return max(ends) * entry.scale + entry.offset if ends else None


def _readings(
    config: StationConfig, name: str, values: Mapping[str, dict[str, float]], flow: float
) -> dict[str, float]:
    meter = config.meters[name]
    in_si = values[name] | build_run(meter, config.settings).ideal_readings(values[name], flow)
    readings = {
        entry.key: (in_si[key] - entry.offset) / entry.scale
        for key, entry in meter.inputs.items()
        if entry.is_read
    }
    shares = dict.fromkeys(meter.members, 1.0)
    if meter.type == "parallel":
        fulls = {member: _full_flow(config, member, values, {}) for member in meter.members}
        whole = sum(fulls.values())
        shares = {member: full / whole for member, full in fulls.items()}
    for member, share in shares.items():
        readings |= _readings(config, member, values, share * flow)
    return readings
