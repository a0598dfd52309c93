"""`[meters.X]`: a meter as it truly is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Delay, Table, at_key, parse_table, quantity
from edge_mlu.metrology import units
from edge_mlu_sim.physics.element import Element, ElementType, Taps
from edge_mlu_sim.physics.transmitter import Instrument
from edge_mlu_sim.scenario.devices import Channel, Device, Place
from edge_mlu_sim.scenario.instruments import DIMENSIONS, InstrumentKeys, ReadingKeys
from edge_mlu_sim.scenario.values import Error, Length, choose, share

LARGEST_RESTRICTION = 0.99  # of the pipe's diameter
_RESTRICTION_KEYS = {"cone": "cone_diameter", "wedge": "wedge_gap"}


@dataclass(frozen=True, slots=True)
class MeterPlan:
    flow_share: float
    element: Element | None
    instruments: Mapping[str, Instrument]
    channels: list[Channel]
    hold_up: float = 0.0
    calculated: str | None = None


class _MeterKeys(Table):
    flow_share: Annotated[float, share(0, 100)] = 1.0
    hold_up: Delay = 0.0
    density: InstrumentKeys | None = None
    pressure: InstrumentKeys | None = None
    temperature: InstrumentKeys | None = None
    shut_in: Place | None = None
    true_flow: ReadingKeys = Field(default_factory=lambda: ReadingKeys(unit="kg/s"))


class _HeadKeys(_MeterKeys):
    type: Literal["ultrasonic", "coriolis", "vortex", "turbine"]
    mass_flow: InstrumentKeys | None = None
    volume_flow: InstrumentKeys | None = None

    def element(self) -> None:
        if self.mass_flow is None and self.volume_flow is None:
            raise ValueError("This meter reads no flow. Add mass_flow or volume_flow.")


class _DpKeys(_MeterKeys):
    type: ElementType
    taps: Taps = "flange"
    pipe_diameter: Length
    bore_diameter: Length | None = None
    cone_diameter: Length | None = None
    wedge_gap: Length | None = None
    discharge_coefficient: float | None = Field(default=None, ge=0.1, le=1.5, strict=True)
    loss_ratio: float | None = Field(default=None, ge=0.01, lt=1, strict=True)
    expansibility: float | None = Field(default=None, ge=0.5, le=1, strict=True)
    discharge_error: Error = 0.0
    loss_ratio_error: Error = 0.0
    expansibility_error: Error = 0.0
    loss_ratio_slope: Error = 0.0
    slope_flow: Annotated[float, quantity(units.MASS_FLOW)] | None = None
    tap_rise: Annotated[float, share(0, 300)] = 0.0
    calculated: Literal["dp", "dp_recovered", "dp_loss"] | None = None
    dp: InstrumentKeys
    dp_recovered: InstrumentKeys | None = None
    dp_loss: InstrumentKeys | None = None
    flow_computer: ReadingKeys | None = None

    def element(self) -> Element:
        key = _RESTRICTION_KEYS.get(self.type, "bore_diameter")
        for other in {"bore_diameter", *_RESTRICTION_KEYS.values()} - {key}:
            if getattr(self, other) is not None:
                raise BadKeyError(other, f'This type of meter has none. Use "{key}".')
        restriction = getattr(self, key)
        if restriction is None:
            raise ValueError(f'"{key}" is missing. Add it.')
        if not 0.01 <= restriction / self.pipe_diameter <= LARGEST_RESTRICTION:
            raise BadKeyError(
                key, "This does not fit the pipe. Make it from 1 % to 99 % of pipe_diameter."
            )
        if self.loss_ratio_slope and self.slope_flow is None:
            raise BadKeyError("loss_ratio_slope", 'Add "slope_flow", at which it adds nothing.')
        if self.calculated and None in (self.dp_recovered, self.dp_loss):
            raise BadKeyError("calculated", "This needs all three DPs. Add the others.")
        return Element(
            self.type,
            self.pipe_diameter,
            restriction,
            taps=self.taps,
            discharge_coefficient=self.discharge_coefficient,
            loss_ratio=self.loss_ratio,
            expansibility=self.expansibility,
            discharge_error=self.discharge_error,
            loss_ratio_error=self.loss_ratio_error,
            expansibility_error=self.expansibility_error,
            loss_ratio_slope=self.loss_ratio_slope,
            slope_flow=self.slope_flow or 1.0,
            tap_rise=self.tap_rise,
        )


_TYPES: dict[str, type[_DpKeys | _HeadKeys]] = {
    **dict.fromkeys(("orifice", "cone", "venturi", "nozzle", "wedge"), _DpKeys),
    **dict.fromkeys(("ultrasonic", "coriolis", "vortex", "turbine"), _HeadKeys),
}


def parse_meter(
    name: str, table: object, devices: Mapping[str, Device], atmosphere: float
) -> MeterPlan:
    if not re.fullmatch(r"\w[\w -]*", name):
        raise ValueError("Name a meter with letters, digits, _ and -, and begin with a letter.")
    model = choose(table, "type", _TYPES)
    keys = parse_table(model, table)
    instruments, channels = {}, []
    for measured in (*DIMENSIONS, "shut_in", "flow_computer", "true_flow"):
        place = getattr(keys, measured, None)
        if place is None:
            continue
        dimension, unit = DIMENSIONS.get(measured, units.MASS_FLOW), units.Unit()
        with at_key(measured):
            place.check_against(devices)
            if isinstance(place, ReadingKeys):
                unit = place.parsed_unit(dimension, atmosphere)
            if isinstance(place, InstrumentKeys):
                instruments[measured] = place.instrument(dimension, atmosphere)
        channels.append(Channel(name, measured, place, unit, getattr(place, "unit", "")))
    calculated = getattr(keys, "calculated", None)
    return MeterPlan(
        keys.flow_share, keys.element(), instruments, channels, keys.hold_up, calculated
    )
