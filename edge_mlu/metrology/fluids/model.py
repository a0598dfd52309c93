"""What a meter asks of a fluid model."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from math import nan
from typing import ClassVar, NamedTuple

Values = Mapping[str, float]  # a meter's inputs by name, in SI; NaN where unusable


class Properties(NamedTuple):
    density: float
    isentropic_exponent: float
    by_pressure: float  # d ln(density) / d ln(pressure)
    by_temperature: float  # d ln(density) / d temperature
    speed_of_sound: float = nan
    joule_thomson: float = 0.0  # K/Pa
    viscosity: float = nan


class Basis(NamedTuple):
    """What a model must know that is no input."""

    pressure: float = 101325.0  # of the base conditions
    temperature: float = 288.15
    hexanes_plus: tuple[float, float, float] = (0.6, 0.3, 0.1)  # as hexane, heptane and octane
    atmosphere: float = 101325.0
    is_wet: bool = False  # declared so, and at its dew line by nature


class Validity(NamedTuple):
    uncertainty: float  # of the equation's density, in % at 95 %
    breach: str  # why the fluid is outside the equation's limits, or ""


class FluidModel(ABC):
    """Density from pressure and temperature. Raises ValueError, with the reason, if it has none."""

    standard: ClassVar[str]  # meters whose models name the same one share its error
    needs: ClassVar[tuple[str, ...]] = ("pressure", "temperature")  # inputs, for a density
    is_liquid: ClassVar[bool] = False
    is_smooth: ClassVar[bool] = True  # no limit is so sharp that it must be asked at every scan
    gives_viscosity: ClassVar[bool] = False
    # In % at 95 %. At base conditions a gas is nearly ideal, so any equation does better.
    base_uncertainty: ClassVar[float] = 0.03

    def __init__(self, inputs: Collection[str], basis: Basis | None = None) -> None:
        """`inputs` are the names of the meter's."""
        self.inputs, self.basis = inputs, basis or Basis()

    @classmethod
    def describes(cls, inputs: Collection[str]) -> bool:
        """Whether a meter with these inputs says enough of its fluid for this model."""
        return True

    @abstractmethod
    def at(self, values: Values, pressure: float, temperature: float) -> Properties | None:
        """None while one of its own inputs is missing."""

    @abstractmethod
    def validity(self, values: Values, pressure: float, temperature: float) -> Validity: ...

    @abstractmethod
    def standard_density(self, values: Values, pressure: float, temperature: float) -> float:
        """At these base conditions; NaN where there is none."""

    def slopes(
        self, values: Values, pressure: float, temperature: float, wanted: Collection[str]
    ) -> Mapping[str, float]:
        """d ln(density) / d input, for those of its own inputs that are `wanted`."""
        return {}
