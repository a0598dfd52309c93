"""`[station]`: what holds for every meter."""

from datetime import tzinfo
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from edge_mlu.config.mistakes import Mistakes
from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key, quantity
from edge_mlu.config.zones import find_zone
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.heating import nearest_combustion_temperature
from edge_mlu.metrology.units.spelling import meanings_of

_DAY = 86400.0
_RESULT_DIMENSIONS = {
    "mass_flow": units.MASS_FLOW,
    "mass": units.MASS,
    "volume_flow": units.STANDARD_VOLUME_FLOW,
    "volume": units.STANDARD_VOLUME,
    "dp": units.DP,
    "density": units.DENSITY,
    "energy": units.ENERGY,
    "energy_flow": units.ENERGY_FLOW,
    "heating_value": units.HEATING_VALUE,
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
}
# What a price may be for, by the name of that quantity in records.
_PRICED = {"mass": units.MASS, "standard_volume": units.STANDARD_VOLUME, "energy": units.ENERGY}
_SAME_TEMPERATURE = 0.1  # K: 60 degF is tabled as 15.55 degC


class _MayBeInNormalVolume(Table):
    _normal_volume: float | None = PrivateAttr(None)

    def with_normal_volume(self, at_base: float) -> Self:
        copy = self.model_copy()
        copy._normal_volume = at_base
        return copy


class ResultUnits(_MayBeInNormalVolume):
    """The units of published tags. Metrics stay in SI."""

    mass_flow: str = "kg/s"
    mass: str = "kg"
    volume_flow: str = "m3/s"
    volume: str = "m3"
    dp: str = "Pa"
    density: str = "kg/m3"
    energy: str = "J"
    energy_flow: str = "W"
    heating_value: str = "J/m3"
    pressure: str = "Pa"
    temperature: str = "K"

    def si_per_unit(self, kind: str) -> float:
        dimension = _RESULT_DIMENSIONS[kind]
        return units.parse_unit(getattr(self, kind), dimension, self._normal_volume).scale

    @model_validator(mode="after")
    def _units_fit(self) -> Self:
        mistakes = Mistakes()
        for kind, dimension in _RESULT_DIMENSIONS.items():
            with mistakes.at(kind):
                units.parse_unit(getattr(self, kind), dimension, normal_volume=1.0)
        mistakes.raise_any()
        return self


class Price(_MayBeInNormalVolume):
    """What the fluid is worth, per unit of mass, standard volume or energy."""

    value: float = Field(gt=0, lt=1e15, strict=True)
    per: str
    currency: str = "USD"

    def per_si_unit(self) -> tuple[float, str]:
        """With the name of the quantity that it is for."""
        name = next(name for name, kind in _PRICED.items() if units.is_unit_of(self.per, kind))
        size = units.parse_unit(self.per, _PRICED[name], self._normal_volume).scale
        return self.value / size, name

    @field_validator("per")
    @classmethod
    def _is_an_amount(cls, written: str) -> str:
        meanings_of(written)  # which names a unit of two meanings as such
        if not any(units.is_unit_of(written, kind) for kind in _PRICED.values()):
            raise ValueError(
                f'"{written}" is no mass, standard volume or energy. Use t, Sm3, bbl or MMBtu.'
            )
        return written


class Settings(Table):
    name: str = "station"
    scan: Duration = 1.0
    data_dir: str = "data"
    max_gap: Duration | None = None
    commit_interval: Duration | None = None  # None: every scan
    atmospheric_pressure: Annotated[float, quantity(units.PRESSURE)] | None = None
    base_pressure: Annotated[float, quantity(units.PRESSURE)] = 101325.0
    base_temperature: Annotated[float, quantity(units.TEMPERATURE)] = 288.15
    combustion_temperature: Annotated[float, quantity(units.TEMPERATURE)] | None = None
    units: ResultUnits = ResultUnits()
    price: Price | None = None
    timezone: str = "UTC"
    contract_hour: int = Field(default=0, ge=0, le=23, strict=True)
    retention: Duration = 7 * 366 * _DAY  # as 43 CFR 3170.7 asks

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)

    @property
    def base(self) -> tuple[float, float]:
        return self.base_pressure, self.base_temperature

    def zero_of(self, kind: str) -> float:
        """The SI value of 0 in the station's unit, as for a gauge or a thermometer."""
        unit = units.parse_unit(getattr(self.units, kind), _RESULT_DIMENSIONS[kind], 1.0)
        return units.zero_of(unit, self.atmospheric_pressure)

    @property
    def normal_units(self) -> list[tuple[str, str]]:
        """The keys whose unit is like Nm3."""
        written = {("units", kind): getattr(self.units, kind) for kind in _RESULT_DIMENSIONS}
        written |= {("price", "per"): self.price.per} if self.price else {}
        return [key for key, unit in written.items() if units.is_normal(unit)]

    def with_normal_volume(self, at_base: float) -> "Settings":
        return self.model_copy(
            update={
                "units": self.units.with_normal_volume(at_base),
                "price": self.price and self.price.with_normal_volume(at_base),
            }
        )

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, written: str) -> str:
        find_zone(written)
        return written

    @field_validator("combustion_temperature")
    @classmethod
    def _is_tabled(cls, kelvin: float) -> float:
        if abs(nearest_combustion_temperature(kelvin) - kelvin) > _SAME_TEMPERATURE:
            raise ValueError("ISO 6976 has no heats there. Use 0, 15, 20 or 25 degC, or 60 degF.")
        return kelvin

    @field_validator("data_dir")
    @classmethod
    def _is_a_path(cls, written: str) -> str:
        if "\0" in written or written.startswith("~"):
            raise ValueError('Give a plain path, like "data" or "/var/lib/edge-mlu".')
        return written

    @field_validator("scan")
    @classmethod
    def _scan_fits(cls, seconds: float) -> float:
        if not 0.01 <= seconds <= _DAY:
            raise ValueError('This is out of range. Use from "10 ms" to "1 d".')
        return seconds

    @field_validator("retention")
    @classmethod
    def _retention_fits(cls, seconds: float) -> float:
        if not _DAY <= seconds <= 36525 * _DAY:
            raise ValueError('This is out of range. Use from "1 d" to "36525 d".')
        return seconds

    @model_validator(mode="after")
    def _gap_fits(self) -> Self:
        if self.max_gap is not None and self.max_gap <= self.scan:
            raise BadKeyError("max_gap", "Nothing would be totalled. Make it longer than scan.")
        with at_key("units", "pressure"):
            self.zero_of("pressure")
        return self
