"""`[station]`: what holds for every meter."""

from datetime import tzinfo
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from edge_mlu.config.mistakes import Mistakes
from edge_mlu.config.tables import BadKeyError, Duration, Table, quantity
from edge_mlu.config.zones import find_zone
from edge_mlu.metrology import units
from edge_mlu.metrology.units.spelling import meanings_of

_DAY = 86400.0
_RESULT_DIMENSIONS = {
    "mass_flow": units.MASS_FLOW,
    "mass": units.MASS,
    "volume_flow": units.STANDARD_VOLUME_FLOW,
    "volume": units.STANDARD_VOLUME,
    "dp": units.DP,
    "density": units.DENSITY,
}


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
    """What the fluid is worth, per unit of mass or of standard volume."""

    value: float = Field(gt=0, lt=1e15, strict=True)
    per: str
    currency: str = "USD"

    def per_si_unit(self) -> tuple[float, units.Dimension]:
        """Per kg, with MASS; or per m3 at base conditions, with VOLUME."""
        dimension = units.MASS if units.is_unit_of(self.per, units.MASS) else units.VOLUME
        size = units.parse_unit(self.per, dimension, self._normal_volume).scale
        return self.value / size, dimension

    @field_validator("per")
    @classmethod
    def _is_an_amount(cls, written: str) -> str:
        meanings_of(written)  # which names a unit of two meanings as such
        if not any(units.is_unit_of(written, kind) for kind in (units.MASS, units.STANDARD_VOLUME)):
            raise ValueError(
                f'"{written}" is no mass or standard volume. Use kg, t, Sm3, Mscf or bbl.'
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
    units: ResultUnits = ResultUnits()
    price: Price | None = None
    timezone: str = "UTC"
    contract_hour: int = Field(default=0, ge=0, le=23, strict=True)
    retention: Duration = 400 * _DAY

    @property
    def zone(self) -> tzinfo:
        return find_zone(self.timezone)

    @property
    def base(self) -> tuple[float, float]:
        return self.base_pressure, self.base_temperature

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
        return self
