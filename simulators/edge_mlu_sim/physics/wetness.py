"""Liquid that a gas carries through a Venturi or an orifice, by ISO/TR 11583."""

from dataclasses import dataclass
from math import exp, pi, sqrt
from typing import Literal

from fluids import flow_meter as iso

from edge_mlu_sim.physics.element import Element
from edge_mlu_sim.physics.fluid import Fluid

Liquid = Literal["hydrocarbon", "water"]
_GRAVITY = 9.80665
_SURFACE_TENSION_FACTORS = {"hydrocarbon": 1.0, "water": 1.35}  # the report's H


@dataclass(frozen=True, slots=True)
class Wetness:
    """The meter's flow is the gas's alone.

    `error` is how much more gas truly flows than the correlation says. If it is None, it is drawn
    once from `uncertainty` (95 %), by default the report's for a known amount of liquid.
    `loss_error` is how much more the liquid adds to the loss ratio than the report says.
    """

    liquid_to_gas: float  # by mass
    liquid_density: float = 800.0
    liquid: Liquid = "hydrocarbon"
    uncertainty: float | None = None
    error: float | None = None
    loss_error: float = 0.0

    def loading(self, fluid: Fluid) -> float:
        """The Lockhart-Martinelli parameter X."""
        return self.liquid_to_gas * sqrt(fluid.density / self.liquid_density)

    def stated_uncertainty(self, element: Element, fluid: Fluid) -> float:
        if self.uncertainty is not None:
            return self.uncertainty
        if element.type == "venturi":
            return 0.03 if self.loading(fluid) <= 0.15 else 0.025
        return 0.03 if self.liquid == "water" else 0.02

    def alter(self, element: Element, error: float, flow: float, fluid: Fluid) -> Element:
        """The element as it behaves at this flow, with the correlation off by `error`."""
        if flow <= 0:
            return element
        ratio, loading = fluid.density / self.liquid_density, self.loading(fluid)
        velocity = flow / (fluid.density * pi / 4 * element.pipe_diameter**2)
        froude = velocity * sqrt(ratio / (1 - ratio) / (_GRAVITY * element.pipe_diameter))
        beta = element.beta
        if element.type == "venturi":
            factor = _SURFACE_TENSION_FACTORS[self.liquid]
            exponent = max(0.583 - 0.578 * exp(-0.8 * froude / factor), 0.392) - 0.18 * beta**2
            point = {
                **{"mg": flow, "ml": flow * self.liquid_to_gas, "H": factor},
                **{"rhog": fluid.density, "rhol": self.liquid_density},
                **{"D": element.pipe_diameter, "Do": element.restriction},
            }
            discharge = iso.C_Reader_Harris_Gallagher_wet_venturi_tube(**point)
            wet = iso.dP_Reader_Harris_Gallagher_wet_venturi_tube(P1=1.0, P2=0.0, **point)
            dry = 0.0896 + 0.48 * beta**9
            rise = wet - dry
            dry = (element.loss_ratio or dry) * (1 + element.loss_ratio_error)
        else:
            exponent = 0.214 if froude < 1.5 else (sqrt(0.5) - 0.3 / sqrt(froude)) ** 2
            discharge, dry = element.true_coefficients(flow, fluid)
            rise = loading * beta**4.9 / (6.41 * ratio**0.92)
        over_reading = sqrt(1 + (ratio**exponent + ratio**-exponent) * loading + loading**2)
        return element.fixed(
            discharge * (1 + error) / over_reading, dry + rise * (1 + self.loss_error)
        )
