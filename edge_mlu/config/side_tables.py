"""The tables inside a meter's own: `flow_computer` and `wet_gas`."""

from typing import Annotated, Any

from edge_mlu.config.inputs import Input, InputContext, parse_input, unit_written
from edge_mlu.config.meters import DEFAULT_TOLERANCE, WET_GAS_INPUTS, Limit, one_of
from edge_mlu.config.mistakes import BadKeyError, Mistakes
from edge_mlu.config.tables import Table, parse_table
from edge_mlu.metrology import units
from edge_mlu.metrology.wet_gas import CORRELATIONS, LIQUIDS

_FIGURES = (units.MASS_FLOW, units.STANDARD_VOLUME_FLOW, units.ENERGY_FLOW)


class _FlowComputer(Table):
    flow: Any
    tolerance: Limit = DEFAULT_TOLERANCE


class _WetGas(Table):
    liquid: Annotated[str, one_of(LIQUIDS, "liquid of ISO/TR 11583")]
    liquid_density: Any
    liquid_to_gas: Any = None


def parse_flow_computer(written: Any, meter: str, context: InputContext) -> tuple[Input, float]:
    """Its figure, and the tolerance."""
    table, mistakes = parse_table(_FlowComputer, written), Mistakes()
    unit = unit_written(table.flow)
    dimension = next((each for each in _FIGURES if units.is_unit_of(unit, each)), None)
    if dimension is None:
        raise BadKeyError(
            "flow",
            "Its unit must be a flow of mass, standard volume or energy. Give one, like "
            'unit = "kg/h", "Mscf/d" or "GJ/h".',
        )
    with mistakes.at("flow"):
        entry = parse_input(table.flow, f"{meter}.flow_computer", dimension, context)
    mistakes.raise_any()
    return entry, table.tolerance


def parse_wet_gas(
    written: Any, meter: str, kind: str, context: InputContext
) -> tuple[dict[str, Input], str]:
    """Its inputs, and the liquid."""
    if kind not in CORRELATIONS:
        raise ValueError(
            f"ISO/TR 11583 corrects an orifice or a Venturi, and nothing is known here of a {kind} "
            "in wet gas. Remove the table."
        )
    table, mistakes, inputs = parse_table(_WetGas, written), Mistakes(), {}
    for name, dimension in WET_GAS_INPUTS.items():
        if (stated := getattr(table, name)) is not None:
            with mistakes.at(name):
                inputs[name] = parse_input(stated, f"{meter}.{name}", dimension, context)
    mistakes.raise_any()
    return inputs, table.liquid
