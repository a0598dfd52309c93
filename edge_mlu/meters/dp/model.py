"""A DP meter as stated: its nominal flow factors at any DP, by ISO 5167 or from calibration.

    m = E At Y Cd sqrt(2 rho dp) = E At Kr sqrt(2 rho dp_recovered) = A Kppl sqrt(2 rho dp_loss)

The first is equation 1 of ISO 5167-1; the other two are from Wilson 2019, section 3.1. A is the
pipe's area, At the throat's, and E = 1/sqrt(1 - beta⁴).
"""

import math

from fluids.friction import Haaland

from edge_mlu.config import meter_rules
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import ErrorSource, Loadings
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior, Triple
from edge_mlu.meters.dp.nominal import Geometry, Nominal, OperatingPoint
from edge_mlu.meters.fluid import Fluid, FluidState
from edge_mlu.meters.input_errors import add_errors
from edge_mlu.metrology import aga3, curves, elements
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_EXPANSIBILITY = ErrorSource("expansibility", "ISO 5167")


class DpModel:
    """Its methods raise ValueError, with the reason, where the meter's equations have no answer."""

    def __init__(self, config: DpMeterConfig, settings: Settings) -> None:
        self._inputs = inputs = config.inputs
        self._options = config.options
        self._name = config.name
        self._size_key = config.size_key
        self._kind = config.type, config.variant, config.options.standard
        self._curves = {name: entry.curve for name, entry in inputs.items() if entry.curve}
        self._geometry = Geometry(*[math.nan] * 5)
        self._computes_expansibility = "expansibility" not in inputs
        self._standard_discharge = "discharge_coefficient" not in inputs
        self._downstream = config.options.pressure_tap == "downstream"
        self._is_cooled = config.options.temperature_tap == "downstream"
        self._is_upstream = not (self._downstream or self._is_cooled)
        # In wet gas a Venturi has another coefficient, with limits of its own.
        self._has_dry_limits = not (config.liquid and config.type == "venturi")
        self._loss_ratio = math.nan  # if the meter knows it
        self._same_at_any_dp = self._is_upstream and not (
            self._computes_expansibility or self._standard_discharge or self._curves
        )
        self._stated = "recovery_coefficient" in inputs, "loss_coefficient" in inputs
        self.knows_loss_ratio = config.type == "orifice" or any(self._stated)
        # Like plates that are not calibrated share the error of the standard's equation.
        identity = f"ISO 5167 {config.type} {config.variant}"
        self.equation = ErrorSource("discharge_coefficient", identity, by_likeness=True)
        self.fluid = Fluid(inputs, config.options, settings)

    @property
    def _element(self) -> elements.Element:
        # Looked up each time so that a model pickles, for worker processes.
        return aga3.element_of(*self._kind)

    def geometry(self, values: Values) -> Geometry:
        pipe, size, options = values["pipe_diameter"], values[self._size_key], self._options
        if options.pipe_expansion or options.element_expansion:
            warming = values["temperature"] - options.diameter_temperature
            pipe *= 1.0 + options.pipe_expansion * warming
            size *= 1.0 + options.element_expansion * warming
        kept, near = self._geometry, tuning.NEAR_DIAMETER
        if not (abs(pipe - kept.pipe) < near * pipe and abs(size - kept.size) < near * size):
            if math.isnan(pipe + size):
                raise ValueError("")  # an input is missing, which is reported as such
            if not size < meter_rules.LARGEST_SIZE * pipe:
                raise ValueError("The element does not fit the pipe. Check the diameters.")
            self._geometry = self.geometry_of(pipe, size)
        return self._geometry

    def geometry_of(self, pipe: float, size: float) -> Geometry:
        beta, area = self._element.beta(pipe, size), math.pi / 4 * pipe * pipe
        return Geometry(pipe, size, beta, area, area * beta**2 / math.sqrt(1 - beta**4))

    def nominal(
        self, dp: float, values: Values, geometry: Geometry, prior: CoefficientPrior
    ) -> Nominal | None:
        """At a positive `dp`. None if an input that it needs is missing."""
        if self.knows_loss_ratio and self._loss_ratio != self._loss_ratio:
            self._loss_ratio = prior.loss_ratio
        fluid, point = self._point(dp, values, geometry)
        if math.isnan(point.factor + fluid.density):
            return None
        factors = self.factors(point, values, geometry)
        scale, loss_ratio = prior.reconcile(factors)
        if math.isnan(scale + loss_ratio):
            return None
        errors = self._common_errors(dp, point, values, geometry, fluid)
        slope = (point.expansibility - 1) / dp if self._computes_expansibility else 0.0
        shares = 1.0, 1 - loss_ratio, loss_ratio
        return Nominal(dp, geometry, fluid, point, factors, scale, shares, errors, slope)

    def traditional_flow(self, dp: float, values: Values, nominal: Nominal) -> float:
        """From a positive `dp` alone; NaN if that gives none."""
        fluid, point = nominal.fluid, nominal.point
        if dp == dp and dp != nominal.dp and not self._same_at_any_dp:
            try:
                fluid, point = self._point_for_dp_alone(dp, values, nominal.geometry)
            except ValueError:
                return math.nan
        return point.factor * math.sqrt(2 * fluid.density * dp)

    def _point_for_dp_alone(
        self, dp: float, values: Values, geometry: Geometry
    ) -> tuple[FluidState, OperatingPoint]:
        return self._point(dp, values, geometry)

    def _fluid_at(self, dp: float, values: Values, geometry: Geometry) -> FluidState:
        pressure = values.get("pressure", math.nan) + (dp if self._downstream else 0.0)
        loss = dp * self._usual_loss_ratio(geometry) if self._is_cooled else 0.0
        return self.fluid.at(values, pressure, self._computes_expansibility, loss)

    def _point(
        self, dp: float, values: Values, geometry: Geometry
    ) -> tuple[FluidState, OperatingPoint]:
        fluid = self._fluid_at(dp, values, geometry)
        pressure = fluid.pressure
        if self._computes_expansibility:
            if dp > tuning.LARGEST_DROP * pressure:
                raise ValueError("The DP is most of the line pressure. Check both and their units.")
            expansibility = self._element.expansibility(
                geometry.pipe, geometry.size, pressure, pressure - dp, fluid.isentropic_exponent
            )
        else:
            expansibility = values["expansibility"]
        per_discharge = geometry.throat * expansibility
        flow_per_reynolds = (
            math.pi / 4 * geometry.pipe * self.fluid.viscosity(values, fluid.density)
        )
        ideal_reynolds = per_discharge * math.sqrt(2 * fluid.density * dp) / flow_per_reynolds
        discharge = values.get("discharge_coefficient")
        if discharge is None:
            discharge = self._solve_discharge(values, geometry, ideal_reynolds)
        return fluid, OperatingPoint(
            per_discharge * discharge, expansibility, ideal_reynolds * discharge
        )

    def _usual_loss_ratio(self, geometry: Geometry) -> float:
        if self._loss_ratio == self._loss_ratio:
            return self._loss_ratio
        discharge = self._element.discharge(geometry.pipe, geometry.size, tuning.TYPICAL_REYNOLDS)
        return elements.usual_loss_ratio(self._kind[0], geometry.beta, discharge)

    def by_other_standards(self, nominal: Nominal) -> dict[str, float]:
        """The flow by each, over this meter's."""
        (kind, variant, own), geometry = self._kind, nominal.geometry
        pipe, size, throat = geometry.pipe, geometry.size, geometry.throat
        if (kind, variant) != ("orifice", "flange") or not nominal.point.reynolds > 0:
            return {}
        pressure, exponent = nominal.fluid.pressure, nominal.fluid.isentropic_exponent
        flows = {}
        for standard in aga3.STANDARDS:
            element, expansibility = (
                aga3.element_of(kind, variant, standard),
                nominal.point.expansibility,
            )
            if self._computes_expansibility:
                lower = pressure - nominal.dp
                expansibility = element.expansibility(pipe, size, pressure, lower, exponent)
            if standard != own or not self._standard_discharge:
                discharge = element.discharge(pipe, size, nominal.point.reynolds)
                flows[standard] = throat * discharge * expansibility / nominal.point.factor
        return flows

    def power_of_pipe(self, geometry: Geometry) -> float:
        """To which its diameter enters the flow. With that of the element's size it makes 2."""
        step = 1e-6
        wider = self.geometry_of(geometry.pipe * (1 + step), geometry.size)
        return math.log(wider.throat / geometry.throat) / step

    def _solve_discharge(self, values: Values, geometry: Geometry, ideal_reynolds: float) -> float:
        """The coefficient depends on the Reynolds number, which depends on the coefficient."""
        if math.isnan(ideal_reynolds):
            return math.nan
        discharge = 0.6
        for _ in range(30):
            before, discharge = (
                discharge,
                self.discharge(values, geometry, ideal_reynolds * discharge),
            )
            if abs(discharge - before) < 3e-5:  # the next step would be under 1 ppm
                break
        return discharge

    def coefficient(self, name: str, values: Values, reynolds: float) -> float:
        return values[name] if name in values else curves.interpolate(self._curves[name], reynolds)

    def discharge(self, values: Values, geometry: Geometry, reynolds: float) -> float:
        if not self._standard_discharge:
            return self.coefficient("discharge_coefficient", values, reynolds)
        element = self._element
        if reynolds < tuning.LOW_REYNOLDS:
            least = element.reynolds_range(geometry.pipe, geometry.beta)[0]
            reynolds = max(reynolds, least / tuning.REYNOLDS_EXTRAPOLATION)
        return element.discharge(geometry.pipe, geometry.size, reynolds)

    def discharge_sigma(self, geometry: Geometry, reynolds: float) -> float:
        percent = self._element.discharge_uncertainty(geometry.pipe, geometry.beta, reynolds)
        return percent / 100 / COVERAGE_FACTOR

    def factors(self, point: OperatingPoint, values: Values, geometry: Geometry) -> Triple:
        """Those of `dp`, `dp_recovered` and `dp_loss`. Any not stated is made to fit."""
        factor, expansibility, reynolds = point.factor, point.expansibility, point.reynolds
        if self._curves and reynolds != reynolds:
            return math.nan, math.nan, math.nan
        has_recovery, has_loss = self._stated
        as_calibrated = factor
        if self._computes_expansibility:
            as_calibrated *= self._options.calibration_expansibility / expansibility
        if has_recovery:
            recovered = self.coefficient("recovery_coefficient", values, reynolds)
            recovery_ratio = (as_calibrated / (geometry.throat * recovered)) ** 2
        if has_loss:
            loss = self.coefficient("loss_coefficient", values, reynolds)
            loss_ratio = (as_calibrated / (geometry.area * loss)) ** 2
        elif has_recovery:
            loss_ratio = 1 - recovery_ratio
        elif self.knows_loss_ratio:
            discharge = factor / (geometry.throat * expansibility)
            loss_ratio = elements.orifice_loss_ratio(geometry.beta, discharge)
            loss_ratio += self.tap_rise(geometry, discharge)
        else:
            loss_ratio = 0.5  # only `dp` is read, so any will do
        if not has_recovery:
            recovery_ratio = 1 - loss_ratio
        if self._options.third_tap_distance:
            friction = self.friction(point, geometry)
            recovery_ratio, loss_ratio = recovery_ratio - friction, loss_ratio + friction
        if (
            recovery_ratio <= 0
            or loss_ratio <= 0
            or abs(recovery_ratio + loss_ratio - 1) > tuning.LARGEST_MISCLOSURE
        ):
            raise ValueError(
                "The coefficients contradict each other: the recovered DP and the loss cannot add "
                "up to dp. Check them and the diameters."
            )
        return factor, factor / math.sqrt(recovery_ratio), factor / math.sqrt(loss_ratio)

    def tap_rise(self, geometry: Geometry, discharge: float) -> float:
        """What a wide orifice's `dp_loss` holds beyond the standard's loss, as a share of dp."""
        narrow, wide = tuning.WIDE_PLATE
        if geometry.beta <= narrow:
            return 0.0
        distance = elements.upstream_tap_distance(self._kind[1], geometry.pipe)
        rise = elements.rise_to_tap(geometry.beta, discharge, distance)
        return rise * min((geometry.beta - narrow) / (wide - narrow), 1.0)

    def friction(self, point: OperatingPoint, geometry: Geometry) -> float:
        """The pipe's own loss from 6 D to the third tap, as a share of dp: f (L/D) (c/A)².

        This is the Darcy-Weisbach equation, with f by Haaland (1983).
        """
        diameters = (
            self._options.third_tap_distance or 0.0
        ) / geometry.pipe - tuning.RECOVERY_DIAMETERS
        roughness = self._options.pipe_roughness / geometry.pipe
        darcy: float = Haaland(max(point.reynolds, tuning.TURBULENT_REYNOLDS), roughness)
        return darcy * max(diameters, 0.0) * (point.factor / geometry.area) ** 2

    def breach(self, nominal: Nominal) -> str:
        """Why the meter is outside its limits of use, or ""."""
        return self._breach(nominal.dp, nominal.point.reynolds, nominal)

    def _breach(self, dp: float, reynolds: float, nominal: Nominal) -> str:
        fluid, element = nominal.fluid, self._element
        if self._computes_expansibility and dp > element.largest_drop * fluid.pressure:
            share = "a quarter" if element.largest_drop == 0.25 else "a fifth"
            return f"The DP is over {share} of the line pressure, the limit of {element.standard}."
        for name, curve in self._curves.items():
            if reason := curves.breach(name, curve, reynolds):
                return reason
        if self._standard_discharge and self._has_dry_limits:
            shape = nominal.geometry
            return element.breach(shape.pipe, shape.size, shape.beta, reynolds) or fluid.breach
        return fluid.breach

    def _common_errors(
        self,
        dp: float,
        point: OperatingPoint,
        values: Values,
        geometry: Geometry,
        fluid: FluidState,
    ) -> Loadings:
        """The errors that move all three flows alike, which no reconciliation can see."""
        errors = {source: 0.5 * loading for source, loading in fluid.density_errors.items()}
        if self._computes_expansibility:
            exponent, pressure = fluid.isentropic_exponent, fluid.pressure
            percent = (
                self._element.expansibility_uncertainty(geometry.beta, exponent) * dp / pressure
            )
            errors[_EXPANSIBILITY] = percent / 100 / COVERAGE_FACTOR
            fall = 1 / point.expansibility - 1  # nearly proportional to dp / (exponent·pressure)
            for name, value in (("pressure", pressure), ("isentropic_exponent", exponent)):
                if name in self._inputs:
                    add_errors(errors, self._inputs[name], value, fall / value)
        if "discharge_coefficient" in values:
            return errors
        viscosity, reynolds = self._inputs.get("viscosity"), point.reynolds
        if viscosity and viscosity.uncertainty_stated:
            discharge = point.factor / (geometry.throat * point.expansibility)
            slope = math.log(self.discharge(values, geometry, reynolds / 1.1) / discharge) / 0.1
            add_errors(errors, viscosity, values["viscosity"], slope / values["viscosity"])
        if self._standard_discharge and reynolds < tuning.LOW_REYNOLDS:
            here, typical = (
                self.discharge_sigma(geometry, r) for r in (reynolds, tuning.TYPICAL_REYNOLDS)
            )
            source = ErrorSource("discharge_coefficient", f"{self._name} at low flow")
            errors[source] = math.sqrt(max(here**2 - typical**2, 0.0))
        return errors
