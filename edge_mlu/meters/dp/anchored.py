"""The short cut of a meter in service: near a DP that it was solved at, it follows its slopes."""

import math
from dataclasses import dataclass

from edge_mlu.config import meter_rules
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior
from edge_mlu.meters.dp.model import DpModel
from edge_mlu.meters.dp.nominal import Geometry, Nominal, OperatingPoint
from edge_mlu.meters.fluid import FluidState
from edge_mlu.metrology.fluids.model import Values


@dataclass(slots=True)
class _Anchor:
    """A nominal meter from which those at nearby DPs follow by slopes."""

    nominal: Nominal
    prior: CoefficientPrior
    drop: float  # its DP over its pressure and isentropic exponent
    by_root: float  # d ln(discharge coefficient) / d ln(flow)
    reach: float  # the share by which the DP may differ


class AnchoredModel(DpModel):
    def __init__(self, config: DpMeterConfig, settings: Settings) -> None:
        super().__init__(config, settings)
        inputs = config.inputs
        self._anchor: _Anchor | None = None
        of_the_body = ("pipe_diameter", config.size_key, "viscosity", "expansibility")
        self._is_anchored = not self._curves and not any(
            name in inputs and inputs[name].is_read
            for name in (*of_the_body, *meter_rules.COEFFICIENTS)
        )

    def nominal(
        self, dp: float, values: Values, geometry: Geometry, prior: CoefficientPrior
    ) -> Nominal | None:
        anchor = self._anchor
        if (
            anchor is not None
            and anchor.prior is prior
            and (near := self._near(anchor, dp, values, geometry))
        ):
            (fluid, point), known = near, anchor.nominal
            gain, (first, second, third) = point.factor / known.point.factor, known.factors
            factors, slope = (first * gain, second * gain, third * gain), known.expansibility_slope
            scale = known.scale * gain
            return Nominal(
                dp, geometry, fluid, point, factors, scale, known.shares, known.errors, slope, True
            )
        nominal = super().nominal(dp, values, geometry, prior)
        self._anchor = (
            self._anchor_at(nominal, values, prior) if nominal and self._is_anchored else None
        )
        return nominal

    def _near(
        self, anchor: _Anchor, dp: float, values: Values, geometry: Geometry
    ) -> tuple[FluidState, OperatingPoint] | None:
        known = anchor.nominal
        if not abs(dp / known.dp - 1.0) < anchor.reach:
            return None
        fluid = self._fluid_at(dp, values, geometry)
        if fluid.density_errors is not known.fluid.density_errors:
            return None
        point = known.point
        factor, at_anchor, reynolds = point.factor, point.expansibility, point.reynolds
        expansibility = at_anchor
        if self._computes_expansibility:
            drop = dp / fluid.pressure / fluid.isentropic_exponent
            if not abs(drop - anchor.drop) < tuning.NEAR_DROP:
                return None
            expansibility = 1.0 + (at_anchor - 1.0) * drop / anchor.drop
        gain = geometry.throat / known.geometry.throat * expansibility / at_anchor
        faster = gain * math.sqrt(dp * fluid.density / (known.dp * known.fluid.density))
        if not abs(faster - 1.0) < anchor.reach:
            return None
        change = 1.0 + anchor.by_root * (faster - 1.0)
        return fluid, OperatingPoint(
            factor * gain * change, expansibility, reynolds * faster * change
        )

    def _anchor_at(
        self, nominal: Nominal, values: Values, prior: CoefficientPrior
    ) -> _Anchor | None:
        """None near a limit of use, which each scan must then be held against."""
        fluid, point, reach = nominal.fluid, nominal.point, tuning.NEAR_DP
        factor, expansibility, reynolds = point.factor, point.expansibility, point.reynolds
        for side in (1 - reach, 1 + reach):
            if self._breach(nominal.dp * side, reynolds * side, nominal):
                return None
        by_root = 0.0
        if self._standard_discharge:
            discharge = factor / (nominal.geometry.throat * expansibility)
            by_root = (
                self.discharge(values, nominal.geometry, reynolds * (1 + reach)) / discharge - 1
            ) / reach
            reach = min(reach, tuning.NEAR_DISCHARGE / (abs(by_root) or 1e-9))
        return _Anchor(
            nominal, prior, nominal.dp / fluid.pressure / fluid.isentropic_exponent, by_root, reach
        )

    def traditional_flow(self, dp: float, values: Values, nominal: Nominal) -> float:
        anchor, more = self._anchor, dp / nominal.dp - 1.0
        if anchor is not None and self._is_upstream and abs(more) < tuning.GUESS_TOLERANCE:
            factor = nominal.point.factor * (1.0 + anchor.by_root * more / 2.0)
            return factor * nominal.root_at(dp) * math.sqrt(dp)
        return super().traditional_flow(dp, values, nominal)

    def _point_for_dp_alone(
        self, dp: float, values: Values, geometry: Geometry
    ) -> tuple[FluidState, OperatingPoint]:
        near = self._anchor and self._near(self._anchor, dp, values, geometry)
        return near or self._point(dp, values, geometry)
