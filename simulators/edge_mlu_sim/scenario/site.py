"""What the units of a scenario rest on, and which kind of amount a unit is of."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeVar

from edge_mlu.config.tables import Table, quantity
from edge_mlu.metrology import units
from edge_mlu_sim.physics.fluid import Base, Measure

RATES: dict[Measure, units.Dimension] = {
    "mass": units.MASS_FLOW,
    "volume": units.VOLUME_FLOW,
    "standard_volume": units.STANDARD_VOLUME_FLOW,
    "energy": units.ENERGY_FLOW,
}
T = TypeVar("T")


class BaseKeys(Table):
    base_pressure: Annotated[float, quantity(units.PRESSURE)] | None = None
    base_temperature: Annotated[float, quantity(units.TEMPERATURE)] | None = None
    combustion_temperature: Annotated[float, quantity(units.TEMPERATURE)] | None = None

    def base(self, otherwise: Base) -> Base:
        return Base(
            self.base_pressure or otherwise.pressure,
            self.base_temperature or otherwise.temperature,
            self.combustion_temperature or otherwise.combustion_temperature,
        )


@dataclass(frozen=True, slots=True)
class Site:
    atmosphere: float
    base: Base

    def unit(self, text: str, dimension: units.Dimension) -> units.Unit:
        """Its offset includes the atmosphere of a gauge pressure."""
        unit = units.parse_unit(text, dimension, self._normal_volume)
        return units.Unit(unit.scale, units.zero_of(unit, self.atmosphere))

    def quantity(
        self, written: object, dimension: units.Dimension, *, difference: bool = False
    ) -> float:
        return units.parse_quantity(
            written,
            dimension,
            difference=difference,
            atmosphere=None if difference else self.atmosphere,
            normal_volume=self._normal_volume,
        )

    @property
    def _normal_volume(self) -> float | None:
        return 1.0 if self.base[:2] == units.NORMAL_CONDITIONS else None


def kind_of(unit: str, dimensions: Mapping[T, units.Dimension]) -> T:
    """The first of `dimensions` that `unit` is of."""
    for kind, dimension in dimensions.items():
        if units.is_unit_of(unit, dimension):
            return kind
    names = " or ".join(dimension.name for dimension in dimensions.values())
    examples = ", ".join(dimension.examples[0] for dimension in dimensions.values())
    raise ValueError(f'"{unit}" is not a unit of {names}. Use one like {examples}.')
