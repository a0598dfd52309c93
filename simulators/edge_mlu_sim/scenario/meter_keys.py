"""The keys of each type of meter, and what they say of its body."""

from typing import Annotated, Any, Literal

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Delay, Table, at_key, quantity
from edge_mlu.metrology import units
from edge_mlu_sim.physics.element import Element, ElementType, Standard, Taps
from edge_mlu_sim.physics.fluid import Fluid
from edge_mlu_sim.physics.head import Head
from edge_mlu_sim.physics.meter import HEAD_FLOWS
from edge_mlu_sim.physics.oil import Oil
from edge_mlu_sim.physics.water import Water
from edge_mlu_sim.scenario.devices import Place
from edge_mlu_sim.scenario.flow_computer import ComputerKeys, check_standard
from edge_mlu_sim.scenario.heads import CounterKeys, parse_meter_factor
from edge_mlu_sim.scenario.instruments import InstrumentKeys, RatioKeys, ReadingKeys
from edge_mlu_sim.scenario.plan import MeterPlan
from edge_mlu_sim.scenario.site import RATES, Site
from edge_mlu_sim.scenario.values import LARGEST_RESTRICTION, Error, Length, share
from edge_mlu_sim.scenario.wet_gas import WetGasKeys

_RESTRICTION_KEYS = {"cone": "cone_diameter", "wedge": "wedge_gap"}
_Expansion = Annotated[float, quantity(units.EXPANSION, zero_allowed=True), Field(le=1e-4)]


class _MeterKeys(Table):
    flow_share: Annotated[float, share(0, 100)] = 1.0
    hold_up: Delay = 0.0
    density: InstrumentKeys | None = None
    pressure: InstrumentKeys | None = None
    temperature: InstrumentKeys | None = None
    standard_density: InstrumentKeys | None = None
    heating_value: InstrumentKeys | None = None
    composition: dict[str, InstrumentKeys] = {}
    analysis_cycle: Delay = 0.0
    shut_in: Place | None = None
    flow_computer: ComputerKeys | None = None
    true_flow: ReadingKeys = Field(default_factory=lambda: ReadingKeys(unit="kg/s"))
    true_standard_volume_flow: ReadingKeys | None = None
    true_energy_flow: ReadingKeys | None = None


class _HeadKeys(_MeterKeys):
    type: Literal["ultrasonic", "coriolis", "vortex", "turbine"]
    mass_flow: InstrumentKeys | None = None
    volume_flow: InstrumentKeys | None = None
    standard_volume_flow: InstrumentKeys | None = None
    counter: CounterKeys | None = None
    speed_of_sound: InstrumentKeys | None = None
    meter_factor: Any = None
    bidirectional: bool = Field(default=False, strict=True)

    def describe(self, plan: MeterPlan, site: Site, fluid: Fluid) -> None:
        measures = [measure for name, measure in HEAD_FLOWS.items() if name in plan.instruments]
        if self.counter is not None:
            with at_key("counter"):
                plan.counter = self.counter.counter(site, fluid)
                plan.dimensions["counter"] = rate = RATES[plan.counter.measure]
                plan.instruments["counter"] = self.counter.instrument(rate, site)
                measures.append(plan.counter.measure)
        if not measures:
            raise ValueError("This meter reads no flow. Add mass_flow, volume_flow or a counter.")
        curve = []
        if self.meter_factor is not None:
            with at_key("meter_factor"):
                curve = parse_meter_factor(self.meter_factor, measures[0], site)
        plan.head = Head(curve, measures[0], self.bidirectional)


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
    standard: Standard = "iso-5167"
    pipe_expansion: _Expansion = 0.0
    element_expansion: _Expansion = 0.0
    temperature_tap: Literal["upstream", "downstream"] = "upstream"
    wet_gas: WetGasKeys | None = None
    liquid_density: InstrumentKeys | None = None
    liquid_to_gas: RatioKeys | None = None

    def describe(self, plan: MeterPlan, site: Site, fluid: Fluid) -> None:
        is_liquid = isinstance(fluid.substance, Oil) or fluid.substance == Water("water")
        plan.element = self._element(is_liquid)
        plan.calculated = self.calculated
        with at_key("standard"):
            check_standard(self.standard, plan.element)
        plan.downstream_thermowell = self.temperature_tap == "downstream"
        if plan.downstream_thermowell and not fluid.joule_thomson:
            mend = "Give [fluid] a composition, or a type of water or steam."
            raise BadKeyError("temperature_tap", f"This fluid's cooling is not known. {mend}")
        if self.wet_gas is not None:
            with at_key("wet_gas"):
                plan.wetness = self.wet_gas.wetness(plan.element, fluid)
        for name in ("liquid_density", "liquid_to_gas"):
            if name in plan.instruments and self.wet_gas is None:
                raise BadKeyError(name, "This gas is dry. Add a wet_gas table, or remove this.")

    def _element(self, is_liquid: bool) -> Element:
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
            standard=self.standard,
            pipe_expansion=self.pipe_expansion,
            element_expansion=self.element_expansion,
            discharge_coefficient=self.discharge_coefficient,
            loss_ratio=self.loss_ratio,
            expansibility=self.expansibility or (1.0 if is_liquid else None),
            discharge_error=self.discharge_error,
            loss_ratio_error=self.loss_ratio_error,
            expansibility_error=self.expansibility_error,
            loss_ratio_slope=self.loss_ratio_slope,
            slope_flow=self.slope_flow or 1.0,
            tap_rise=self.tap_rise,
        )


TYPES: dict[str, type[_DpKeys | _HeadKeys]] = {
    **dict.fromkeys(("orifice", "cone", "venturi", "nozzle", "wedge"), _DpKeys),
    **dict.fromkeys(("ultrasonic", "coriolis", "vortex", "turbine"), _HeadKeys),
}
