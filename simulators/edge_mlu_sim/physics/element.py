"""A DP element: the three true differential pressures that a true flow gives.

    m = E·At·Y·Cd·√(2ρ·dp),    dp_loss = PLR·dp,    dp_recovered = dp − dp_loss

The product solves this for the flow. Here it is run forwards, from the flow.
"""

from dataclasses import KW_ONLY, dataclass, field, replace
from math import exp, log2, pi, sqrt
from typing import Literal

from fluids import flow_meter as iso

from edge_mlu_sim.physics import aga3
from edge_mlu_sim.physics.fluid import Fluid as Fluid

ElementType = Literal["orifice", "cone", "venturi", "nozzle", "wedge"]
Taps = Literal["flange", "corner", "D and D/2"]
Standard = Literal["iso-5167", "aga-3-1992", "aga-3-2013"]

_LEAST_REYNOLDS_NUMBER = 5000.0  # the ISO equations diverge as the flow stops
_LARGEST_DROP = 0.5  # of the line pressure; they end at 0.25, and a choked flow has no solution
_MEASURED_AT = 293.15  # K, of the diameters
_MOST_HALVINGS = 3.0  # the loss ratio levels off under an eighth of the flow
_VENTURI_LOSS_RATIO = 0.12  # ISO 5167-4 gives only "5 to 20 %"


@dataclass(frozen=True, slots=True)
class Element:
    """A coefficient that is None follows `standard`, which is AGA 3 only for an orifice.

    A Venturi is machined, and a nozzle is ISA 1932.

    The errors are what the flow computer does not know: true = nominal × (1 + error). That of
    the expansibility is per unit of dp/(κ·p), which is how ISO 5167 states its uncertainty.
    """

    type: ElementType
    pipe_diameter: float
    restriction: float  # the bore's or the cone's diameter, or the gap under a wedge
    _: KW_ONLY
    taps: Taps = "flange"
    standard: Standard = "iso-5167"
    pipe_expansion: float = 0.0  # 1/K
    element_expansion: float = 0.0
    discharge_coefficient: float | None = None
    loss_ratio: float | None = None
    expansibility: float | None = None
    discharge_error: float = 0.0
    loss_ratio_error: float = 0.0
    expansibility_error: float = 0.0
    loss_ratio_slope: float = 0.0  # its relative rise for each halving of the flow
    slope_flow: float = 1.0  # at which that adds nothing
    tap_rise: float = 0.0  # 1 for all of the rise in pressure from 1 D upstream to an orifice's tap
    beta: float = field(init=False)
    _flow_area: float = field(init=False, repr=False)  # E·At

    def __post_init__(self) -> None:
        beta = self.restriction / self.pipe_diameter
        if self.type == "cone":
            beta = sqrt(1 - beta**2)
        elif self.type == "wedge":
            beta = iso.diameter_ratio_wedge_meter(self.pipe_diameter, self.restriction)
        throat_area = pi / 4 * (beta * self.pipe_diameter) ** 2
        object.__setattr__(self, "beta", beta)
        object.__setattr__(self, "_flow_area", throat_area / sqrt(1 - beta**4))

    def dps(self, flow: float, fluid: Fluid) -> tuple[float, float, float]:
        """The true dp, dp_recovered and dp_loss."""
        if flow <= 0:
            return 0.0, 0.0, 0.0
        discharge, loss_ratio = self.true_coefficients(flow, fluid)
        incompressible = (flow / (self._flow_area * discharge)) ** 2 / (2 * fluid.density)
        dp = incompressible / (self.expansibility or 1.0) ** 2
        if self.expansibility is None:
            error_per_pascal = self.expansibility_error / fluid.isentropic_exponent / fluid.pressure
            for _ in range(100):
                drop = min(dp, _LARGEST_DROP * fluid.pressure)
                expansibility = self._standard_expansibility(drop, fluid) * (
                    1 + error_per_pascal * drop
                )
                last, dp = dp, incompressible / expansibility**2
                if abs(dp - last) <= 1e-8 * dp:
                    break
        return dp, dp * (1 - loss_ratio), dp * loss_ratio

    def true_coefficients(self, flow: float, fluid: Fluid) -> tuple[float, float]:
        """The true discharge coefficient and loss ratio."""
        nominal = self.discharge_coefficient or self._standard_discharge(flow, fluid)
        discharge = nominal * (1 + self.discharge_error)
        loss_ratio = self.loss_ratio or self._iso_loss_ratio(discharge)
        if self.tap_rise:
            loss_ratio += self.tap_rise * self._rise_to_tap(discharge)
        if self.loss_ratio_slope and flow > 0:
            halvings = min(log2(self.slope_flow / flow), _MOST_HALVINGS)
            loss_ratio *= 1 + self.loss_ratio_slope * halvings
        return discharge, min(loss_ratio * (1 + self.loss_ratio_error), 1.0)

    def traditional_flow(self, dp: float, fluid: Fluid) -> float:
        """What a flow computer makes of `dp`, from the nominal coefficients."""
        if dp <= 0 or fluid.density <= 0 or fluid.pressure <= 0:
            return 0.0
        drop = min(dp, _LARGEST_DROP * fluid.pressure)
        expansibility = self.expansibility or self._standard_expansibility(drop, fluid)
        flow = ideal = self._flow_area * expansibility * sqrt(2 * fluid.density * dp)
        for _ in range(8):
            flow = ideal * (self.discharge_coefficient or self._standard_discharge(flow, fluid))
        return flow

    def altered(
        self,
        flow: float,
        fluid: Fluid,
        *,
        pipe: float = 1.0,
        restriction: float = 1.0,
        discharge: float = 1.0,
    ) -> "Element":
        """This element with its diameters and its Cd scaled, as it behaves at this flow.

        The loss ratio moves by as much as ISO 5167 says it should, from its own true value.
        """
        old_discharge, old_loss_ratio = self.true_coefficients(flow, fluid)
        resized = replace(
            self,
            pipe_diameter=self.pipe_diameter * pipe,
            restriction=self.restriction * restriction,
        )
        new_discharge = resized.true_coefficients(flow, fluid)[0] * discharge
        shift = resized._iso_loss_ratio(new_discharge) / self._iso_loss_ratio(old_discharge)
        return resized.fixed(new_discharge, old_loss_ratio * shift)

    def warmed(self, temperature: float) -> "Element":
        """This element with its diameters as they are at `temperature`."""
        if not (self.pipe_expansion or self.element_expansion):
            return self
        rise = temperature - _MEASURED_AT
        return replace(
            self,
            pipe_diameter=self.pipe_diameter * (1 + self.pipe_expansion * rise),
            restriction=self.restriction * (1 + self.element_expansion * rise),
        )

    def nominal_loss_ratio(self, flow: float, fluid: Fluid) -> float:
        discharge = self.discharge_coefficient or self._standard_discharge(flow, fluid)
        return self.loss_ratio or self._iso_loss_ratio(discharge)

    def fixed(self, discharge: float, loss_ratio: float) -> "Element":
        """This element with just these true coefficients."""
        return replace(
            self,
            discharge_coefficient=discharge,
            loss_ratio=loss_ratio,
            discharge_error=0.0,
            loss_ratio_error=0.0,
            loss_ratio_slope=0.0,
            tap_rise=0.0,
        )

    def _rise_to_tap(self, discharge: float) -> float:
        """As a share of dp: twice the relative fall in Cd as the upstream tap nears the plate."""
        diameters = {"corner": 0.0, "flange": 0.0254 / self.pipe_diameter}.get(self.taps, 1.0)
        fall = 0.123 * exp(-7 * diameters) - 0.08 * exp(-10 * diameters)
        return 2 * fall * self.beta**4 / (1 - self.beta**4) / discharge

    def _standard_discharge(self, flow: float, fluid: Fluid) -> float:
        if self.type == "cone":
            return 0.82
        if self.type == "venturi":
            return 0.995
        if self.type == "wedge":
            return 0.77 - 0.09 * self.beta
        flow = max(flow, _LEAST_REYNOLDS_NUMBER * pi / 4 * self.pipe_diameter * fluid.viscosity)
        if self.standard != "iso-5167":
            reynolds = 4 * flow / (pi * self.pipe_diameter * fluid.viscosity)
            return aga3.discharge_coefficient(self.pipe_diameter, self.beta, reynolds)
        point = self.pipe_diameter, self.restriction, fluid.density, fluid.viscosity, flow
        if self.type == "nozzle":
            return float(iso.C_ISA_1932_nozzle(*point))
        taps = "D" if self.taps == "D and D/2" else self.taps
        return float(iso.C_Reader_Harris_Gallagher(*point, taps))

    def _iso_loss_ratio(self, discharge: float) -> float:
        if self.type == "cone":
            return 1.09 - 0.813 * self.beta
        if self.type == "venturi":
            return _VENTURI_LOSS_RATIO
        if self.type == "wedge":
            return 1.09 - 0.79 * self.beta
        root = sqrt(1 - self.beta**4 * (1 - discharge**2))
        return (root - discharge * self.beta**2) / (root + discharge * self.beta**2)

    def _standard_expansibility(self, dp: float, fluid: Fluid) -> float:
        drop, exponent, beta4 = dp / fluid.pressure, fluid.isentropic_exponent, self.beta**4
        if self.standard == "aga-3-1992":
            return aga3.expansibility_1992(self.beta, drop, exponent)
        if self.standard == "aga-3-2013":
            return aga3.expansibility_2013(self.beta, drop, exponent)
        if self.type == "orifice":
            expansion: float = 1 - (1 - drop) ** (1 / exponent)
            return 1 - (0.351 + 0.256 * beta4 + 0.93 * beta4**2) * expansion
        if self.type == "cone":
            return 1 - (0.649 + 0.696 * beta4) * drop / exponent
        if drop < 1e-7:  # the isentropic equation is 0/0 here
            return 1.0
        return float(iso.nozzle_expansibility(1.0, self.beta, 1.0, 1 - drop, exponent))
