"""The fluid at a meter: its density and isentropic exponent, stated or from a model."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.meters import FluidOptions
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import ErrorSource, Loadings
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.fluids.registry import model_for
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class FluidState(NamedTuple):
    density: float
    pressure: float
    isentropic_exponent: float
    density_errors: Loadings
    breach: str = ""  # why it is outside the limits of use


def add_errors(into: Loadings, entry: Input, value: float, slope: float) -> None:
    """Adds an input's errors to a result that changes by the share `slope` per unit of it."""
    persistent, noise = entry.errors.persistent, entry.errors.noise
    if sigma := persistent.at(value):
        source = _source(entry.key, entry.identity, True)
        into[source] = into.get(source, 0.0) + slope * sigma
    if noise is not None:
        source = _source(entry.key, entry.identity, False)
        into[source] = into.get(source, 0.0) + slope * noise.at(value)


@functools.cache
def _source(key: str, identity: str, persistent: bool) -> ErrorSource:
    return ErrorSource(key.rpartition(".")[2], identity, persistent)


class Fluid:
    def __init__(
        self, inputs: Mapping[str, Input], options: FluidOptions, settings: Settings
    ) -> None:
        self._inputs = inputs
        self._options = options
        self._base = settings.base_pressure, settings.base_temperature
        model = model_for(options.equation_of_state, inputs)
        self._model = model(list(inputs)) if model else None
        # A model remembers its last slopes, so base conditions have one of their own.
        wants_base = model and "standard_volume_flow" in inputs
        self._base_model = model(list(inputs)) if model and wants_base else None
        self._uncertain = {n for n, e in inputs.items() if e.uncertainty_stated or e.errors.noise}

    def at(self, values: Values, pressure: float, wants_exponent: bool = False) -> FluidState:
        """NaN where an input is missing. Raises ValueError where the model has no answer."""
        exponent = values.get("isentropic_exponent", math.nan)
        errors: Loadings = {}
        if entry := self._inputs.get("density"):
            density = values["density"]
            add_errors(errors, entry, density, 1 / density)
            if not wants_exponent or "isentropic_exponent" in values:
                return FluidState(density, pressure, exponent, errors)
        model, temperature = self._model, values.get("temperature", math.nan)
        if model is None or (state := model.at(values, pressure, temperature)) is None:
            return FluidState(values.get("density", math.nan), pressure, exponent, errors)
        if "isentropic_exponent" not in values:
            exponent = state.isentropic_exponent
        if entry:
            return FluidState(density, pressure, exponent, errors)
        percent, breach = model.validity(values, pressure, temperature)
        stated = self._options.equation_of_state_uncertainty
        errors[ErrorSource("equation of state", model.standard)] = (
            percent / 100 if stated is None or breach else stated
        ) / COVERAGE_FACTOR
        add_errors(errors, self._inputs["pressure"], pressure, state.by_pressure / pressure)
        add_errors(errors, self._inputs["temperature"], temperature, state.by_temperature)
        for name, slope in model.slopes(values, pressure, temperature, self._uncertain).items():
            add_errors(errors, self._inputs[name], values[name], slope)
        return FluidState(state.density, pressure, exponent, errors, breach)

    def viscosity(self, values: Values, density: float) -> float:
        """In Pa s, however it is stated."""
        entry = self._inputs.get("viscosity")
        return values.get("viscosity", math.nan) * (density if entry and entry.kinematic else 1.0)

    def standard_density(self, values: Values) -> float:
        if "standard_density" in values or self._model is None:
            return values.get("standard_density", math.nan)
        return self._model.standard_density(values, *self._base)

    def at_base(self, values: Values) -> tuple[float, Loadings]:
        """The standard density, with its errors."""
        density, model = self.standard_density(values), self._base_model
        errors: Loadings = {}
        if entry := self._inputs.get("standard_density"):
            add_errors(errors, entry, density, 1 / density)
        elif model is not None and density > 0:
            percent = model.validity(values, *self._base).uncertainty
            errors[ErrorSource("equation of state", model.standard)] = (
                percent / 100 / COVERAGE_FACTOR
            )
            for name, slope in model.slopes(values, *self._base, self._uncertain).items():
                add_errors(errors, self._inputs[name], values[name], slope)
        return density, errors
