"""Crude oil, refined products and lubricants, by API MPMS 11.1 (2004).

The density in the line is that at 60 °F and 0 psig, times CTL for temperature and CPL for pressure.
"""

import functools
import math
from collections.abc import Collection, Mapping
from typing import ClassVar

from edge_mlu.metrology.fluids.model import FluidModel, Properties, Validity, Values

SIXTY_F = 273.15 + (60 - 32) / 1.8
_PSI = 6894.757293168361
_TO_1968 = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
_SHIFT, _SIXTY_IN_1968 = 0.01374979547, 60.0068749
_COLDEST, _HOTTEST, _HIGHEST = 223.15, 423.15, 1500 * _PSI
# [% of each correction, at 95 %] The method states none. One oil's expansion differs from its
# group's by a few percent, and its compressibility by more.
_EXPANSION_DOUBT, _COMPRESSION_DOUBT = 4.0, 10.0
# [ratio] Beyond its range the method is an extrapolation.
_BEYOND_RANGE = 3.0
# [K, and ranges of pressure] Further out than this, its numbers mean nothing.
_FAR_IN_TEMPERATURE, _FAR_IN_PRESSURE = 100.0, 4.0

Constants = tuple[float, float, float]  # K0, K1 and K2
# The least density at 60 °F, then each span's greatest with its constants.
GROUPS: dict[str, tuple[float, tuple[tuple[float, Constants], ...]]] = {
    "crude": (610.6, ((1163.5, (341.0957, 0.0, 0.0)),)),
    "refined": (
        610.6,
        (
            (770.352, (192.4571, 0.2438, 0.0)),
            (787.5195, (1489.067, 0.0, -0.0018684)),
            (838.3127, (330.301, 0.0, 0.0)),
            (1163.5, (103.872, 0.2701, 0.0)),
        ),
    ),
    "lubricant": (800.9, ((1163.5, (0.0, 0.34878, 0.0)),)),
}


def density_of_gravity(api_gravity: float) -> float:
    """At 60 °F."""
    return 999.016 * 141.5 / (api_gravity + 131.5)


def corrections(group: str, at_60: float, temperature: float, gauge: float) -> tuple[float, float]:
    """CTL and CPL, at a temperature in K and a gauge pressure in Pa."""
    spans = GROUPS[group][1]
    k0, k1, k2 = next((constants for top, constants in spans if at_60 < top), spans[-1][1])
    celsius = temperature - 273.15
    celsius -= sum([a * (celsius / 630) ** power for power, a in enumerate(_TO_1968, 1)])
    fahrenheit = 1.8 * celsius + 32
    a = _SHIFT / 2 * (k0 / at_60**2 + k1 / at_60 + k2)
    b = (2 * k0 + k1 * at_60) / (k0 + k1 * at_60 + k2 * at_60**2)
    shifted = at_60 * (1 + math.expm1(a * (1 + 0.8 * a)) / (1 + a * (1 + 1.6 * a) * b))
    expansion, warming = k0 / shifted**2 + k1 / shifted + k2, fahrenheit - _SIXTY_IN_1968
    for_temperature = math.exp(-expansion * warming * (1 + 0.8 * expansion * (warming + _SHIFT)))
    softness = math.exp(
        -1.9947 + 0.00013427 * fahrenheit + (793920 + 2326 * fahrenheit) / shifted**2
    )
    return for_temperature, 1 / (1 - 1e-5 * max(gauge, 0.0) / _PSI * softness)


@functools.lru_cache(maxsize=1024)
def density_at_60(group: str, density: float, temperature: float, gauge: float) -> float:
    """From one at other conditions. Raises ValueError if that is no oil of the group."""
    least, spans = GROUPS[group]
    greatest = spans[-1][0]

    def excess(at_60: float) -> float:
        return at_60 * math.prod(corrections(group, at_60, temperature, gauge)) - density

    at_60 = min(max(density, least), greatest)
    for _ in range(30):
        error = excess(at_60)
        if abs(error) < 1e-10:
            break
        step = error * 1e-3 / (excess(at_60 + 1e-3) - error)
        at_60 = min(max(at_60 - step, least), greatest)
    if not abs(error) < 0.01:  # the spans of refined products do not quite meet
        raise ValueError(
            f'A density of {density:.5g} kg/m3 is outside API MPMS 11.1, which takes "{group}" '
            f"from {least} to {greatest} kg/m3 at 60 degF, and no NGL or LPG. Check it."
        )
    return at_60


class Oil(FluidModel):
    standard = "API MPMS 11.1"
    is_liquid = True
    base_uncertainty = 0.0
    group: ClassVar[str]

    def at(self, values: Values, pressure: float, temperature: float) -> Properties | None:
        if math.isnan(pressure + temperature + values.get("standard_density", math.nan)):
            return None
        at_60 = self._at_60(values, pressure, temperature)
        density = self._density(at_60, pressure, temperature)
        warmer = self._density(at_60, pressure, temperature + 0.1)
        tighter = self._density(at_60, 1.01 * pressure, temperature)
        by_pressure, by_temperature = (tighter / density - 1) / 0.01, (warmer / density - 1) / 0.1
        return Properties(density, math.inf, by_pressure, by_temperature)

    def validity(self, values: Values, pressure: float, temperature: float) -> Validity:
        at_60, gauge = self._at_60(values, pressure, temperature), pressure - self.basis.atmosphere
        for_temperature, for_pressure = corrections(self.group, at_60, temperature, gauge)
        for_temperature /= corrections(self.group, at_60, self.basis.temperature, 0.0)[0]
        percent = math.hypot(
            _EXPANSION_DOUBT * (for_temperature - 1), _COMPRESSION_DOUBT * (for_pressure - 1)
        )
        if _COLDEST <= temperature <= _HOTTEST and gauge <= _HIGHEST:
            return Validity(percent, "")
        return Validity(_BEYOND_RANGE * percent, _outside(gauge, temperature))

    def standard_density(self, values: Values, pressure: float, temperature: float) -> float:
        """A liquid's base is the atmosphere, whatever that of the station's gas."""
        line = values.get("pressure", math.nan), values.get("temperature", math.nan)
        if math.isnan(sum(line) + values.get("density", math.nan)):
            return math.nan
        return self._density(self._at_60(values, *line), self.basis.atmosphere, temperature)

    def slopes(
        self, values: Values, pressure: float, temperature: float, wanted: Collection[str]
    ) -> Mapping[str, float]:
        at_60, base = self._at_60(values, pressure, temperature), self.basis
        in_line, at_base = (
            math.log(self._density(at_60 + 0.01, *at) / self._density(at_60, *at))
            for at in ((pressure, temperature), (base.atmosphere, base.temperature))
        )
        return {"standard_density": in_line / at_base / values["standard_density"]}

    def of_gravity(self, api_gravity: float) -> float:
        """The standard density."""
        at_60 = density_of_gravity(api_gravity)
        return self._density(at_60, self.basis.atmosphere, self.basis.temperature)

    def _at_60(self, values: Values, pressure: float, temperature: float) -> float:
        gauge, far = pressure - self.basis.atmosphere, _FAR_IN_TEMPERATURE
        if not _COLDEST - far < temperature < _HOTTEST + far or gauge > _FAR_IN_PRESSURE * _HIGHEST:
            raise ValueError(_outside(gauge, temperature))
        if "standard_density" in values:
            return density_at_60(
                self.group, values["standard_density"], self.basis.temperature, 0.0
            )
        return density_at_60(self.group, values["density"], temperature, gauge)

    def _density(self, at_60: float, pressure: float, temperature: float) -> float:
        gauge = pressure - self.basis.atmosphere
        return at_60 * math.prod(corrections(self.group, at_60, temperature, gauge))


def _outside(gauge: float, temperature: float) -> str:
    return (
        f"The oil is at {gauge / 1e5:.4g} barg and {temperature - 273.15:.4g} degC. "
        "API MPMS 11.1 holds to 103 barg, and from -50 to 150 degC."
    )


class Crude(Oil):
    group = "crude"


class Refined(Oil):
    group = "refined"


class Lubricant(Oil):
    group = "lubricant"
