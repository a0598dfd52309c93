"""`[meters.X]`: a meter as it truly is."""

import re
from collections.abc import Mapping

from edge_mlu.config.tables import BadKeyError, at_key, parse_table
from edge_mlu.metrology import units
from edge_mlu_sim.physics.chromatograph import Chromatograph
from edge_mlu_sim.physics.fluid import Fluid
from edge_mlu_sim.physics.gas import HEAVY, HEXANES_PLUS
from edge_mlu_sim.physics.meter import HEAD_FLOWS
from edge_mlu_sim.physics.transmitter import Instrument
from edge_mlu_sim.scenario.composition import component_names
from edge_mlu_sim.scenario.devices import Channel, Device, Place
from edge_mlu_sim.scenario.flow_computer import check_is_gas
from edge_mlu_sim.scenario.fluid import HEATING_VALUES, require
from edge_mlu_sim.scenario.instruments import DIMENSIONS, ReadingKeys
from edge_mlu_sim.scenario.meter_keys import TYPES
from edge_mlu_sim.scenario.plan import TRUE_FLOWS, MeterPlan
from edge_mlu_sim.scenario.site import RATES, Site, kind_of
from edge_mlu_sim.scenario.values import choose


def parse_meter(
    name: str, table: object, devices: Mapping[str, Device], site: Site, fluid: Fluid
) -> MeterPlan:
    if not re.fullmatch(r"\w[\w -]*", name):
        raise ValueError("Name a meter with letters, digits, _ and -, and begin with a letter.")
    keys = parse_table(choose(table, "type", TYPES), table)
    plan = MeterPlan(keys.flow_share, hold_up=keys.hold_up)

    def add_channel(
        measured: str, place: Place, dimension: units.Dimension | None, *table: str
    ) -> None:
        place.check_against(devices)
        unit = units.Unit()
        if dimension and isinstance(place, ReadingKeys):
            unit = place.parsed_unit(dimension, site)
        shown = "pulses" if getattr(place, "pulses_per_unit", None) else getattr(place, "unit", "")
        plan.channels.append(Channel(name, measured, place, unit, shown, table))

    dimensions = dict(DIMENSIONS)
    if keys.heating_value is not None:
        with at_key("heating_value", "unit"):
            plan.heating_value_per = kind_of(keys.heating_value.unit, HEATING_VALUES)
        dimensions["heating_value"] = HEATING_VALUES[plan.heating_value_per]
    for measured, dimension in dimensions.items():
        if (sheet := getattr(keys, measured, None)) is not None:
            with at_key(measured):
                require(fluid, measured)
                add_channel(measured, sheet, dimension)
                plan.instruments[measured] = sheet.instrument(dimension, site)
                plan.dimensions[measured] = dimension
    keys.describe(plan, site, fluid)
    with at_key("composition"):
        components = {}
        for key, component in component_names(keys.composition).items():
            check_is_gas(fluid)
            with at_key(key):
                add_channel(component, keys.composition[key], units.FRACTION, "composition")
                components[component] = keys.composition[key].instrument(units.FRACTION, site)
        if components:
            plan.chromatograph = Chromatograph(components, keys.analysis_cycle)
            _check_analysis(components, fluid)
    if keys.analysis_cycle and not components:
        raise BadKeyError("analysis_cycle", "This meter has no composition. Add one, or remove it.")
    for measured in ("counter", "shut_in"):
        if (place := getattr(keys, measured, None)) is not None:
            with at_key(measured):
                add_channel(measured, place, None)
    if keys.flow_computer is not None:
        with at_key("flow_computer"):
            if plan.element is None and not plan.instruments.keys() & HEAD_FLOWS:
                raise ValueError("It has no rate to read. Add mass_flow or volume_flow.")
            plan.computer = keys.flow_computer.keyed(plan.element, fluid, bool(components))
            add_channel("flow_computer", keys.flow_computer, RATES[plan.computer.measure])
    for measured, measure in TRUE_FLOWS.items():
        if (place := getattr(keys, measured)) is not None:
            with at_key(measured):
                require(fluid, measure)
                add_channel(measured, place, RATES[measure])
    return plan


def _check_analysis(components: Mapping[str, Instrument], fluid: Fluid) -> None:
    seen = {*components, *(HEAVY if HEXANES_PLUS in components else ())}
    if not any(fluid.composition.get(name) for name in seen):
        raise ValueError("The gas has none of these. List the components of [fluid.composition].")
