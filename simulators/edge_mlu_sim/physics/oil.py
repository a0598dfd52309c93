"""Crude oil, refined products and lubricants, by API MPMS 11.1 (2004)."""

from dataclasses import dataclass
from math import exp
from typing import Literal, Self

from edge_mlu_sim.physics.fluid import METRIC_BASE, Base, Fluid

Group = Literal["crude", "refined", "lubricant"]

_WATER_AT_60F = 999.016
_PSI, _ATMOSPHERE = 6894.757293168, 101325.0
_DELTA = 0.01374979547
_TO_1968 = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
_HEAVIEST = 1163.5
# The density at 60 °F from which each row holds, and its K0, K1 and K2.
_CONSTANTS = {
    "crude": [(610.6, 341.0957, 0.0, 0.0)],
    "refined": [
        (610.6, 192.4571, 0.2438, 0.0),
        (770.352, 1489.067, 0.0, -0.0018684),
        (787.5195, 330.301, 0.0, 0.0),
        (838.3127, 103.872, 0.2701, 0.0),
    ],
    "lubricant": [(800.9, 0.0, 0.34878, 0.0)],
}
_VISCOSITY = 5e-3  # a light crude's; the standard gives none


@dataclass(frozen=True, slots=True)
class Oil:
    group: Group
    density: float  # at 60 °F and 0 psig

    def __post_init__(self) -> None:
        if not (lightest := _CONSTANTS[self.group][0][0]) <= self.density <= _HEAVIEST:
            raise ValueError(
                f"API 11.1 has no {self.group} oil of {self.density:.1f} kg/m3 at 60 degF. "
                f"Use from {lightest} to {_HEAVIEST} kg/m3."
            )

    @classmethod
    def of_gravity(cls, group: Group, api: float) -> Self:
        return cls(group, _WATER_AT_60F * 141.5 / max(api + 131.5, 1.0))

    @classmethod
    def observed(
        cls, group: Group, density: float, temperature: float, pressure: float = _ATMOSPHERE
    ) -> Self:
        """The oil that has this density at these conditions."""
        low, high = 500.0, 1300.0
        for _ in range(45):
            middle = (low + high) / 2
            if _line_density(group, middle, pressure, temperature)[0] < density:
                low = middle
            else:
                high = middle
        return cls(group, low)

    def at(self, pressure: float, temperature: float, base: Base = METRIC_BASE) -> Fluid:
        if not 223.15 <= temperature <= 423.15 or pressure > _ATMOSPHERE + 1500 * _PSI:
            raise ValueError("API 11.1 ends here. Use -50 to 150 degC, and up to 1500 psig.")
        density, compressibility = _line_density(self.group, self.density, pressure, temperature)
        standard = _line_density(self.group, self.density, _ATMOSPHERE, base.temperature)[0]
        return Fluid(
            density,
            pressure,
            temperature,
            _VISCOSITY,
            1 / (compressibility * pressure),
            standard_density=standard,
            base=base,
            substance=self,
        )


def _line_density(
    group: Group, at_60f: float, pressure: float, temperature: float
) -> tuple[float, float]:
    """ρ·CTL·CPL of 11.1.6.1, and the compressibility in 1/Pa."""
    rows = _CONSTANTS[group]
    _, k0, k1, k2 = max((row for row in rows if row[0] <= at_60f), default=rows[0])
    celsius = temperature - 273.15
    celsius -= sum(a * (celsius / 630) ** n for n, a in enumerate(_TO_1968, 1))
    fahrenheit = 1.8 * celsius + 32
    a = _DELTA / 2 * (k0 / at_60f**2 + k1 / at_60f + k2)
    b = (2 * k0 + k1 * at_60f) / (k0 + k1 * at_60f + k2 * at_60f**2)
    shifted = at_60f * (1 + (exp(a * (1 + 0.8 * a)) - 1) / (1 + a * (1 + 1.6 * a) * b))
    alpha, rise = k0 / shifted**2 + k1 / shifted + k2, fahrenheit - 60.0068749
    ctl = exp(-alpha * rise * (1 + 0.8 * alpha * (rise + _DELTA)))
    power = -1.9947 + 0.00013427 * fahrenheit + (793920 + 2326 * fahrenheit) / shifted**2
    compressibility = 1e-5 * exp(power) / _PSI
    return at_60f * ctl / (1 - compressibility * max(pressure - _ATMOSPHERE, 0)), compressibility
