"""The fluid at a meter: its density and isentropic exponent, stated or by AGA 8."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.meters import FluidOptions
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import ErrorSource, Loadings
from edge_mlu.metrology.fluids.aga8 import Gas
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

Values = Mapping[str, float]  # a meter's inputs by name, in SI; NaN where unusable
_EQUATION = ErrorSource("equation of state", "AGA 8")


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
        self._components = {
            name: entry for name, entry in inputs.items() if name.startswith("composition.")
        }
        if self._components:
            self._gas = Gas(options.equation_of_state)
            self._base_gas = Gas(options.equation_of_state)
        self._slopes: dict[str, float] = {}
        self._slopes_at = (0.0, 0.0)

    def at(self, values: Values, pressure: float, wants_exponent: bool = False) -> FluidState:
        """NaN where an input is missing. Raises ValueError where AGA 8 has no answer."""
        exponent = values.get("isentropic_exponent", math.nan)
        errors: Loadings = {}
        if entry := self._inputs.get("density"):
            density = values["density"]
            add_errors(errors, entry, density, 1 / density)
            if not wants_exponent or "isentropic_exponent" in values:
                return FluidState(density, pressure, exponent, errors)
        temperature = values.get("temperature", math.nan)
        fractions, total = self._fractions(values)
        if math.isnan(pressure + temperature + total):
            return FluidState(values.get("density", math.nan), pressure, exponent, errors)
        state = self._gas.state(fractions, pressure, temperature)
        if "isentropic_exponent" not in values:
            exponent = state.isentropic_exponent
        if entry:
            return FluidState(density, pressure, exponent, errors)
        percent, breach = self._gas.validity(fractions, pressure, temperature)
        if (missing := abs(total / (100 if total > 10 else 1) - 1)) > 0.02:
            breach = f"The composition misses 100 % by {missing * 100:.1f} %. Check the analysis."
            percent += 100 * missing
        stated = self._options.equation_of_state_uncertainty
        errors[_EQUATION] = (
            percent / 100 if stated is None or breach else stated
        ) / COVERAGE_FACTOR
        add_errors(errors, self._inputs["pressure"], pressure, state.by_pressure / pressure)
        add_errors(errors, self._inputs["temperature"], temperature, state.by_temperature)
        for name, slope in self._composition_slopes(fractions, pressure, temperature).items():
            add_errors(errors, self._components[name], values[name], slope / total)
        return FluidState(state.density, pressure, exponent, errors, breach)

    def standard_density(self, values: Values) -> float:
        if "standard_density" in values or not self._components:
            return values.get("standard_density", math.nan)
        try:
            fractions, total = self._fractions(values)
            return self._base_gas.state(fractions, *self._base).density if total > 0 else math.nan
        except ValueError:
            return math.nan

    def _fractions(self, values: Values) -> tuple[dict[str, float], float]:
        """Normalised mole fractions, and the sum that they had, in whichever unit."""
        total = sum(values[name] for name in self._components) if self._components else math.nan
        if math.isnan(total):
            return {}, total
        if min(abs(total - 1), abs(total / 100 - 1)) > 0.1:
            raise ValueError(f"The composition sums to {total:.4g}, not to 1 or 100 %.")
        return {e.name: max(values[n], 0.0) / total for n, e in self._components.items()}, total

    def _composition_slopes(
        self, fractions: Mapping[str, float], pressure: float, temperature: float
    ) -> dict[str, float]:
        """d ln(density) / d fraction, renormalised. Costly, so kept while conditions are alike."""
        pressure_before, temperature_before = self._slopes_at
        if abs(pressure_before / pressure - 1) > 0.05 or abs(temperature_before - temperature) > 5:
            step, density = 1e-5, self._gas.state(fractions, pressure, temperature).density
            for name, entry in self._components.items():
                if entry.uncertainty_stated or entry.errors.noise:
                    moved = {
                        other: (fraction + step * (other == entry.name)) / (1 + step)
                        for other, fraction in fractions.items()
                    }
                    after = self._gas.state(moved, pressure, temperature).density
                    self._slopes[name] = math.log(after / density) / step
            self._slopes_at = pressure, temperature
        return self._slopes
