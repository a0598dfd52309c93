"""A fluid's true state, and the substances that give one."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from math import nan
from typing import Literal, NamedTuple, Protocol

# What an amount of fluid is counted in. `volume` is at line conditions.
Measure = Literal["mass", "volume", "standard_volume", "energy"]


class Base(NamedTuple):
    """The conditions of standard volume. Combustion is at the nearest tabled temperature."""

    pressure: float = 101325.0
    temperature: float = 288.15
    combustion_temperature: float | None = None  # None: `temperature`


METRIC_BASE = Base()


class Substance(Protocol):
    def at(self, pressure: float, temperature: float, base: Base = METRIC_BASE) -> "Fluid":
        """Raises ValueError, with the mend, where its equation has no answer."""


@dataclass(frozen=True, slots=True)
class Fluid:
    """True conditions upstream of a meter. Pressure is absolute, and what is unknown is NaN."""

    density: float
    pressure: float = 4.5e6
    temperature: float = 288.15
    viscosity: float = 1.2e-5
    isentropic_exponent: float = 1.3
    _: KW_ONLY
    standard_density: float = nan
    heating_value: float = nan  # gross, J/kg
    speed_of_sound: float = nan
    joule_thomson: float = 0.0  # K/Pa
    base: Base = METRIC_BASE
    composition: Mapping[str, float] = field(default_factory=dict, compare=False)
    substance: Substance | None = field(default=None, compare=False)

    def per_kilogram(self, measure: Measure) -> float:
        if measure == "mass":
            return 1.0
        if measure == "energy":
            return self.heating_value
        return 1 / (self.density if measure == "volume" else self.standard_density)
