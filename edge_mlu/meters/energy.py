"""The gross energy in a meter's fluid: from its `heating_value`, or from its composition."""

import math
from collections.abc import Mapping

from edge_mlu.config.inputs import Input
from edge_mlu.estimation.combine import ErrorSource, Loadings
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR, Factor, add_errors
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.analysis import PREFIX
from edge_mlu.metrology.fluids.heating import GasEnergy
from edge_mlu.metrology.fluids.model import Basis, Values

_TABLE = ErrorSource("heats of combustion", "ISO 6976")


class Energy:
    def __init__(self, inputs: Mapping[str, Input], basis: Basis, combustion: float) -> None:
        self._inputs, self._stated = inputs, inputs.get("heating_value")
        has_analysis = any(name.startswith(PREFIX) for name in inputs)
        self._gas = GasEnergy(list(inputs), basis, combustion) if has_analysis else None

    def at(self, values: Values, at_base: Factor | None) -> tuple[Factor | None, float]:
        """The kilograms in a joule, None if the meter has no way to them; and J/m3 at the base."""
        errors: Loadings = {}
        density, base_errors, _ = at_base or UNKNOWN_FACTOR
        if self._stated is not None:
            heat = values["heating_value"]
            if self._stated.dimension == units.SPECIFIC_ENERGY:
                add_errors(errors, self._stated, heat, -1 / heat)
                return Factor(1 / heat, errors), heat * density
            errors |= base_errors
            add_errors(errors, self._stated, heat, -1 / heat)
            return Factor(density / heat, errors), heat
        if self._gas is None:
            return None, math.nan
        if (gas := self._gas.at(values)) is None:
            return UNKNOWN_FACTOR, math.nan
        # These are the sources that moved the density, so the two effects add or cancel.
        for name, slope in gas.slopes.items():
            add_errors(errors, self._inputs[name], values[name], -slope)
        errors[_TABLE] = -gas.table_sigma
        per_volume = gas.per_mass * density if math.isnan(gas.per_volume) else gas.per_volume
        return Factor(1 / gas.per_mass if gas.per_mass else math.inf, errors), per_volume
