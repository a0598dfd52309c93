"""The gross heating value of a gas from its composition, by ISO 6976:2016."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from edge_mlu.metrology.fluids.analysis import Analysis, Fractions
from edge_mlu.metrology.fluids.heating_table import (
    COMBUSTION_TEMPERATURES,
    METERING_TEMPERATURES,
    TABLE,
)
from edge_mlu.metrology.fluids.model import Basis, Values

__all__ = ["COMBUSTION_TEMPERATURES", "GasEnergy", "Heat", "nearest_combustion_temperature"]

_GAS_CONSTANT = 8.3144621  # J/(mol K), as the standard has it
_ATMOSPHERE = 101325.0  # Pa
# Summation factors serve a nearly ideal gas near the atmosphere. The temperatures reach a little
# beyond the table's, where the factors are still straight, so that a base of 25 degC is served.
_BASE_PRESSURES, _BASE_TEMPERATURES = (90e3, 110e3), (270.0, 300.5)  # Pa, K
_LEAST_COMPRESSIBILITY = 0.9


class Heat(NamedTuple):
    per_mass: float  # J/kg
    per_volume: float  # J/m3 of real gas at base conditions; NaN where the method has none
    table_sigma: float  # relative, from the components' tabled heats
    slopes: Mapping[str, float]  # d ln(per_mass) / d input, with the analysis normalised again


def nearest_combustion_temperature(kelvin: float) -> float:
    return min(COMBUSTION_TEMPERATURES, key=lambda tabled: abs(tabled - kelvin))


class GasEnergy:
    def __init__(
        self, inputs: Collection[str], basis: Basis, combustion_temperature: float
    ) -> None:
        """`inputs` are the names of the meter's. The nearest tabled temperature is used."""
        self._analysis, self._basis = Analysis(inputs, basis), basis
        column = COMBUSTION_TEMPERATURES.index(
            nearest_combustion_temperature(combustion_temperature)
        )
        names = [name for parts in self._analysis.parts.values() for name in parts]
        self._heats = {name: TABLE[name].heat[column] for name in names}
        self._masses = {name: TABLE[name].molar_mass for name in names}
        self._summations = {name: _summation_factor(name, basis) for name in names}
        self._last: tuple[Fractions, Heat] | None = None

    def at(self, values: Values) -> Heat | None:
        """None while a component is missing, or their sum is junk."""
        try:
            fractions, total = self._analysis.read(values)
        except ValueError:
            return None
        if math.isnan(total):
            return None
        if self._last is None or self._last[0] is not fractions:
            self._last = fractions, self._heat(fractions, total)
        return self._last[1]

    def _heat(self, fractions: Fractions, total: float) -> Heat:
        volume = self._molar_volume(fractions)
        # Water's heat is only that of condensing, which needs something to burn.
        if not any(x * self._heats[name] for name, x in fractions.items() if name != "water"):
            return Heat(0.0, 0.0 / volume, 0.0, {})
        heat, mass = _mean(fractions, self._heats), _mean(fractions, self._masses)
        sigma = math.hypot(*(x * TABLE[name].heat_sigma for name, x in fractions.items()))
        slopes = {
            name: (_mean(parts, self._heats) / heat - _mean(parts, self._masses) / mass) / total
            for name, parts in self._analysis.parts.items()
        }
        return Heat(1e6 * heat / mass, 1e3 * heat / volume, sigma / heat, slopes)

    def _molar_volume(self, fractions: Fractions) -> float:
        pressure, temperature = self._basis.pressure, self._basis.temperature
        z = 1 - pressure / _ATMOSPHERE * _mean(fractions, self._summations) ** 2
        if not z > _LEAST_COMPRESSIBILITY:
            return math.nan
        return z * _GAS_CONSTANT * temperature / pressure


def _mean(fractions: Fractions, figures: Mapping[str, float]) -> float:
    return sum(x * figures[name] for name, x in fractions.items())


def _summation_factor(component: str, basis: Basis) -> float:
    """Linear between the tabled temperatures, and NaN at a base that the method cannot serve."""
    if not (
        _BASE_PRESSURES[0] <= basis.pressure <= _BASE_PRESSURES[1]
        and _BASE_TEMPERATURES[0] <= basis.temperature <= _BASE_TEMPERATURES[1]
    ):
        return math.nan
    tabled, factors = METERING_TEMPERATURES, TABLE[component].summation
    below = sum(basis.temperature > inner for inner in tabled[1:-1])
    share = (basis.temperature - tabled[below]) / (tabled[below + 1] - tabled[below])
    return factors[below] + share * (factors[below + 1] - factors[below])
