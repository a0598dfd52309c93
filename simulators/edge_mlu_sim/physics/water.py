"""Water and steam, by IAPWS-IF97 as seuif97 has it."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import seuif97

from edge_mlu_sim.physics.fluid import METRIC_BASE, Base, Fluid

Phase = Literal["water", "steam", "saturated-steam"]

# seuif97 numbers its properties, and works in MPa and °C.
_CELSIUS, _DENSITY, _SPEED, _REGION, _JOULE_THOMSON, _VISCOSITY = 1, 2, 10, 16, 23, 24
_REGIONS = {"water": 1, "steam": 2}
_HIGHEST_SATURATION = 16.5e6  # past it, the line borders the critical region


@dataclass(frozen=True, slots=True)
class Water:
    """Saturated steam is dry, and takes its temperature from the pressure."""

    phase: Phase = "water"

    def at(self, pressure: float, temperature: float, base: Base = METRIC_BASE) -> Fluid:
        if self.phase == "saturated-steam":
            if not 1e3 <= pressure <= _HIGHEST_SATURATION:
                raise ValueError("Saturated steam is modelled from 1 kPa to 165 bara. Stay within.")
            state = partial(seuif97.px, pressure / 1e6, 1.0)
            temperature = state(_CELSIUS) + 273.15
        else:
            state = partial(seuif97.pt, pressure / 1e6, temperature - 273.15)
            if state(_REGION) != _REGIONS[self.phase]:
                raise ValueError(
                    f"This is not {self.phase} at this pressure and temperature, or is near the "
                    "critical point or over 800 degC. Change either, or the type."
                )
        density, speed = state(_DENSITY), state(_SPEED)
        return Fluid(
            density,
            pressure,
            temperature,
            state(_VISCOSITY),
            density * speed**2 / pressure,
            standard_density=seuif97.pt(base.pressure / 1e6, base.temperature - 273.15, _DENSITY),
            speed_of_sound=speed,
            joule_thomson=state(_JOULE_THOMSON) / 1e6,
            base=base,
            substance=self,
        )
