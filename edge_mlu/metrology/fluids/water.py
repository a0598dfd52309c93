"""Water and steam, by IAPWS-IF97.

A tenth of a kelvin decides between the two at saturation, so the user states the phase.
"""

import math
from typing import ClassVar

import seuif97

from edge_mlu.metrology.fluids.model import FluidModel, Properties, Validity, Values

# The library's numbers for properties. It works in MPa and °C.
_TEMPERATURE, _DENSITY, _SOUND, _VISCOSITY = 1, 2, 10, 24
_CRITICAL_PRESSURE, _CRITICAL_TEMPERATURE = 22.064e6, 647.096
_LOWEST, _HIGHEST, _COLDEST, _HOTTEST = 1e3, 100e6, 273.15, 1073.15
# [K] Just clear of the saturation line, on the stated side.
_CLEAR = 1e-3
# [K] A thermometer may be out by this much. Further across the line, it is the other phase.
_ACROSS = 5.0
# [% at 95 %] Of density: in the liquid, in the vapour, and around the critical point.
_OF_LIQUID, _OF_VAPOUR, _NEAR_CRITICAL = 0.02, 0.1, 1.0
_CRITICAL_REGION = 16e6, (620.0, 700.0)  # Pa and K
# [% at 95 %] Saturated steam from a good separator still carries up to this much water.
_WETNESS = 1.0
# [% at 95 %] On the wrong side of the line, nothing says how much is the other phase.
_TWO_PHASES = 10.0


def saturation_temperature(pressure: float) -> float:
    """Over the critical pressure, the critical temperature."""
    if pressure >= _CRITICAL_PRESSURE:
        return _CRITICAL_TEMPERATURE
    return float(seuif97.px(pressure / 1e6, 1.0, _TEMPERATURE)) + 273.15


def _property(pressure: float, temperature: float, number: int) -> float:
    return float(seuif97.pt(pressure / 1e6, temperature - 273.15, number))


class _If97(FluidModel):
    standard = "IAPWS-IF97"
    gives_viscosity = True
    is_smooth = False
    side: ClassVar[int]  # of the saturation line: 1 is hotter

    def at(self, values: Values, pressure: float, temperature: float) -> Properties | None:
        if math.isnan(pressure + temperature):
            return None
        if not (_LOWEST <= pressure <= _HIGHEST and _COLDEST <= temperature <= _HOTTEST):
            raise ValueError(f"IF97 gives no density at {_conditions(pressure, temperature)}.")
        across = self._across(pressure, temperature)
        if across > _ACROSS:
            raise ValueError(self._wrong_phase(pressure, temperature))
        temperature += self.side * max(across + _CLEAR, 0.0)
        density, sound, viscosity = (
            _property(pressure, temperature, number) for number in (_DENSITY, _SOUND, _VISCOSITY)
        )
        # Each step is away from the saturation line.
        by_pressure, by_temperature = -1e-4 * self.side, 0.01 * self.side
        moved = _property(pressure * (1 + by_pressure), temperature, _DENSITY)
        warmed = _property(pressure, temperature + by_temperature, _DENSITY)
        if min(density, sound, moved, warmed) <= 0:  # the library's errors are negative numbers
            raise ValueError(f"IF97 gives no density at {_conditions(pressure, temperature)}.")
        return Properties(
            density,
            density * sound * sound / pressure,
            (moved / density - 1) / by_pressure,
            (warmed / density - 1) / by_temperature,
            sound,
            self._joule_thomson(pressure, temperature),
            viscosity,
        )

    def validity(self, values: Values, pressure: float, temperature: float) -> Validity:
        if self._across(pressure, temperature) > 0:
            return Validity(_TWO_PHASES, self._wrong_phase(pressure, temperature))
        lowest, (coldest, hottest) = _CRITICAL_REGION
        if pressure > lowest and coldest < temperature < hottest:
            return Validity(_NEAR_CRITICAL, "")
        return Validity(_OF_LIQUID if self.is_liquid else _OF_VAPOUR, "")

    def standard_density(self, values: Values, pressure: float, temperature: float) -> float:
        density = _property(pressure, temperature, _DENSITY) if self.is_liquid else math.nan
        return density if density > 0 else math.nan

    def _joule_thomson(self, pressure: float, temperature: float) -> float:
        if self.is_liquid:
            return 0.0
        lower, hotter = 0.999 * pressure, temperature + 0.1
        here, expanded, warmed = (
            float(seuif97.pt2h(p / 1e6, t - 273.15))
            for p, t in ((pressure, temperature), (lower, temperature), (pressure, hotter))
        )
        return (expanded - here) / (pressure - lower) / ((warmed - here) / 0.1)

    def _across(self, pressure: float, temperature: float) -> float:
        """How many kelvin it is on the wrong side of the saturation line."""
        return self.side * (saturation_temperature(pressure) - temperature)

    def _wrong_phase(self, pressure: float, temperature: float) -> str:
        other = "steam" if self.is_liquid else "water or wet steam"
        return (
            f"At {_conditions(pressure, temperature)} this is {other}: it boils at "
            f'{saturation_temperature(pressure) - 273.15:.4g} degC. Check both, and "fluid".'
        )


class Water(_If97):
    is_liquid = True
    side = -1


class Steam(_If97):
    side = 1


class SaturatedSteam(Steam):
    """From its pressure alone. A temperature only shows whether it is saturated."""

    needs = ("pressure",)

    def at(self, values: Values, pressure: float, temperature: float) -> Properties | None:
        if math.isnan(pressure):
            return None
        if not _LOWEST <= pressure < _CRITICAL_PRESSURE:
            raise ValueError(f"No steam is saturated at {pressure / 1e5:.4g} bara.")
        boiling = saturation_temperature(pressure)
        state = super().at(values, pressure, boiling)
        assert state is not None
        along = state.by_temperature * (boiling - saturation_temperature(0.999 * pressure)) / 0.001
        return state._replace(by_pressure=state.by_pressure + along, by_temperature=0.0)

    def validity(self, values: Values, pressure: float, temperature: float) -> Validity:
        boiling = saturation_temperature(pressure)
        if abs(temperature - boiling) > _ACROSS:
            return Validity(
                _TWO_PHASES,
                f"At {_conditions(pressure, temperature)} the steam is not saturated: it boils at "
                f'{boiling - 273.15:.4g} degC. If it is superheated, give fluid = "steam".',
            )
        return Validity(math.hypot(_WETNESS, super().validity(values, pressure, boiling)[0]), "")


def _conditions(pressure: float, temperature: float) -> str:
    return f"{pressure / 1e5:.4g} bara and {temperature - 273.15:.4g} degC"
