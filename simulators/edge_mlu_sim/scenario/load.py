"""A whole scenario file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from edge_mlu.config.document import read_document
from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key, parse_table, quantity
from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu_sim.physics.fluid import METRIC_BASE, Fluid
from edge_mlu_sim.physics.profile import FlowProfile
from edge_mlu_sim.scenario.device_faults import DeviceFault, parse_device_fault
from edge_mlu_sim.scenario.devices import Channel, Device, check_places_differ, parse_device
from edge_mlu_sim.scenario.faults import PlannedFault, parse_faults
from edge_mlu_sim.scenario.flow import parse_flow
from edge_mlu_sim.scenario.fluid import parse_fluid
from edge_mlu_sim.scenario.meters import parse_meter
from edge_mlu_sim.scenario.plan import MeterPlan
from edge_mlu_sim.scenario.site import BaseKeys, Site

BUILT_IN = Path(__file__).parents[1] / "scenarios"
DEMO_STATION = Path(__file__).parents[1] / "stations" / "demo.toml"


class Settings(BaseKeys):
    seed: int = Field(default=0, strict=True)
    start: datetime = datetime(2026, 1, 1, tzinfo=UTC)  # of a recording
    step: Duration = 1.0  # between a recording's rows
    atmospheric_pressure: Annotated[float, quantity(units.PRESSURE)] = 101325.0

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime) -> datetime:
        if not 1970 <= start.year < 9000:
            raise ValueError("This is out of range. Write it like 2026-01-01T00:00:00Z.")
        return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)

    @field_validator("step")
    @classmethod
    def _not_too_short(cls, step: float) -> float:
        if step < 0.001:
            raise ValueError('This is too short. Use at least "1 ms".')
        return step


@dataclass(frozen=True, slots=True)
class Scenario:
    path: Path
    settings: Settings
    fluid_at: Callable[[float], Fluid]
    flow: FlowProfile
    devices: Mapping[str, Device]
    meters: Mapping[str, MeterPlan]
    faults: Mapping[str, PlannedFault]
    device_faults: Mapping[str, DeviceFault]

    @property
    def fluid(self) -> Fluid:
        """As it is at the start."""
        return self.fluid_at(0.0)

    @property
    def channels(self) -> list[Channel]:
        return [channel for meter in self.meters.values() for channel in meter.channels]


class _Sections(Table):
    scenario: Settings = Settings()
    fluid: Any
    flow: Any
    devices: dict[str, Any] = {}
    meters: dict[str, Any]
    faults: dict[str, Any] = {}


def find_scenario(written: str) -> Path:
    """The file of that name, or else the built-in scenario."""
    path = Path(written)
    built_in = {file.stem: file for file in sorted(BUILT_IN.glob("*.toml"))}
    if written in built_in and not path.is_file():
        return built_in[written]
    if written.replace("-", "_").isidentifier() and len(written) < 100 and not path.exists():
        mend = f"Check the path, or name a built-in scenario: {', '.join(built_in)}."
        raise InputError(written, "There is no such file.", mend)
    return path


def load_scenario(path: Path) -> Scenario:
    """Raises InputError, with the line, key and mend, for any mistake in the file."""
    return read_document(path, lambda tables: build_scenario(tables, path))


def build_scenario(tables: dict[str, Any], path: Path = Path("scenario.toml")) -> Scenario:
    """The same from tables already parsed; mistakes raise BadKeyError."""
    if "station" in tables or "publish" in tables:
        raise BadKeyError((), "This is a station file. Give a scenario, such as the built-in demo.")
    sections = parse_table(_Sections, tables)
    site = Site(sections.scenario.atmospheric_pressure, sections.scenario.base(METRIC_BASE))
    with at_key("fluid"):
        fluid_at = parse_fluid(sections.fluid, site)
        fluid = fluid_at(0.0)
    devices, meters = {}, {}
    for name, table in sections.devices.items():
        with at_key("devices", name):
            devices[name] = parse_device(table)
    for name, table in sections.meters.items():
        with at_key("meters", name):
            meters[name] = parse_meter(name, table, devices, site, fluid)
    with at_key("flow"):
        may_reverse = any(meter.head.bidirectional for meter in meters.values())
        flow = parse_flow(sections.flow, sections.scenario.seed, may_reverse)
    device_faults = {}
    for name, table in sections.faults.items():
        if isinstance(table, dict) and "device" in table:
            with at_key("faults", name):
                device_faults[name] = parse_device_fault(table, devices)
    with at_key("faults"):
        of_meters = {n: table for n, table in sections.faults.items() if n not in device_faults}
        faults = parse_faults(of_meters, meters, site, fluid)
    scenario = Scenario(
        path, sections.scenario, fluid_at, flow, devices, meters, faults, device_faults
    )
    with at_key("meters"):
        if not meters:
            raise ValueError("There are no meters. Add a [meters.NAME] section.")
        check_places_differ(scenario.channels)
    for name in devices:
        if all(channel.place.device != name for channel in scenario.channels):
            raise BadKeyError(
                ("devices", name), "No input is on this device. Add one or remove it."
            )
    return scenario
