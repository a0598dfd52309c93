"""`[station]`: what holds for every meter."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key, quantity
from edge_mlu.metrology import units

_RESULT_DIMENSIONS = {
    "mass_flow": units.MASS_FLOW,
    "mass": units.MASS,
    "volume_flow": units.VOLUME_FLOW,
    "volume": units.VOLUME,
    "dp": units.DP,
    "density": units.DENSITY,
}


class ResultUnits(Table):
    """The units of published tags. Metrics stay in SI."""

    mass_flow: str = "kg/s"
    mass: str = "kg"
    volume_flow: str = "m3/s"
    volume: str = "m3"
    dp: str = "Pa"
    density: str = "kg/m3"

    def si_per_unit(self, kind: str) -> float:
        return units.parse_unit(getattr(self, kind), _RESULT_DIMENSIONS[kind]).scale

    @model_validator(mode="after")
    def _units_fit(self) -> Self:
        for kind in _RESULT_DIMENSIONS:
            with at_key(kind):
                self.si_per_unit(kind)
        return self


class Price(Table):
    """What the fluid is worth, per unit of mass or of standard volume."""

    value: float = Field(gt=0, lt=1e15, strict=True)
    per: str
    currency: str = "USD"

    def per_si_unit(self) -> tuple[float, units.Dimension]:
        for dimension in (units.MASS, units.VOLUME):
            try:
                return self.value / units.parse_unit(self.per, dimension).scale, dimension
            except ValueError:
                continue
        raise BadKeyError("per", f'"{self.per}" is no mass or volume. Use kg, t, Sm3, Mscf or bbl.')

    @model_validator(mode="after")
    def _unit_fits(self) -> Self:
        self.per_si_unit()
        return self


class Settings(Table):
    name: str = "station"
    scan: Duration = 1.0
    data_dir: str = "data"
    max_gap: Duration | None = None
    atmospheric_pressure: Annotated[float, quantity(units.PRESSURE)] | None = None
    base_pressure: Annotated[float, quantity(units.PRESSURE)] = 101325.0
    base_temperature: Annotated[float, quantity(units.TEMPERATURE)] = 288.15
    units: ResultUnits = ResultUnits()
    price: Price | None = None

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if not 0.01 <= self.scan <= 86400:
            raise BadKeyError("scan", 'This is out of range. Use from "10 ms" to "1 d".')
        if self.max_gap is not None and self.max_gap <= self.scan:
            raise BadKeyError("max_gap", "Nothing would be totalled. Make it longer than scan.")
        return self
