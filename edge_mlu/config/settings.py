"""`[station]`: what holds for every meter."""

from datetime import tzinfo
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key, quantity
from edge_mlu.config.zones import find_zone
from edge_mlu.metrology import units

_DAY = 86400.0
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
    commit_interval: Duration | None = None  # None: every scan
    atmospheric_pressure: Annotated[float, quantity(units.PRESSURE)] | None = None
    base_pressure: Annotated[float, quantity(units.PRESSURE)] = 101325.0
    base_temperature: Annotated[float, quantity(units.TEMPERATURE)] = 288.15
    units: ResultUnits = ResultUnits()
    price: Price | None = None
    timezone: str = "UTC"
    contract_hour: int = Field(default=0, ge=0, le=23, strict=True)
    retention: Duration = 400 * _DAY

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, written: str) -> str:
        find_zone(written)
        return written

    @field_validator("data_dir")
    @classmethod
    def _is_a_path(cls, written: str) -> str:
        if "\0" in written or written.startswith("~"):
            raise ValueError('Give a plain path, like "data" or "/var/lib/edge-mlu".')
        return written

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if not 0.01 <= self.scan <= 86400:
            raise BadKeyError("scan", 'This is out of range. Use from "10 ms" to "1 d".')
        if self.max_gap is not None and self.max_gap <= self.scan:
            raise BadKeyError("max_gap", "Nothing would be totalled. Make it longer than scan.")
        if not _DAY <= self.retention <= 36525 * _DAY:
            raise BadKeyError("retention", 'This is out of range. Use from "1 d" to "36525 d".')
        return self
