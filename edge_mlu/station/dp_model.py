"""A DP meter as stated: its nominal flow factors at any DP, and what is known of their errors."""

import math
from typing import NamedTuple

import numpy as np
from fluids.friction import Haaland

from edge_mlu.config.meter_rules import COEFFICIENTS
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.estimation.coefficients import CoefficientPrior, Triple, ratio_direction
from edge_mlu.estimation.combine import ErrorSource, Loadings
from edge_mlu.estimation.solver import Array
from edge_mlu.metrology import curves, elements
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.station.fluid import FluidState, Values, add_errors

_TYPICAL_REYNOLDS = 1e6  # where the prior is worked out; it hardly depends on it
_LEAST_REYNOLDS = 1e3  # the standard's equations run wild further down
_RECOVERY_DIAMETERS = 6.0
_FRICTION_SIGMA = 0.3 / COVERAGE_FACTOR


class Geometry(NamedTuple):
    pipe: float
    size: float
    beta: float
    area: float  # of the pipe
    throat: float  # E·At


class OperatingPoint(NamedTuple):
    factor: float  # of `dp`: m = factor·sqrt(2 rho dp)
    expansibility: float
    reynolds: float


class DpModel:
    """Its methods raise ValueError, with the reason, where the meter's equations have no answer."""

    def __init__(self, config: DpMeterConfig) -> None:
        self._inputs = inputs = config.inputs
        self._options = config.options
        self._name = config.name
        self._size_key = config.size_key
        self._kind = config.type, config.variant
        self._is_orifice = config.type == "orifice"
        self._curves = {name: entry.curve for name, entry in inputs.items() if entry.curve}
        self._geometry = Geometry(*[math.nan] * 5)
        self.computes_expansibility = "expansibility" not in inputs
        self._standard_discharge = "discharge_coefficient" not in inputs
        self._stated = "recovery_coefficient" in inputs, "loss_coefficient" in inputs
        # Whether a point is the same at every DP.
        self.is_constant = not (
            self.computes_expansibility
            or self._standard_discharge
            or self._curves
            or config.options.pressure_tap == "downstream"
        )
        self.knows_loss_ratio = self._is_orifice or any(self._stated)

    @property
    def _element(self) -> elements.Element:
        # Looked up each time so that a model pickles, for worker processes.
        return elements.ELEMENTS[self._kind[0]][self._kind[1]]

    def geometry(self, values: Values) -> Geometry:
        pipe, size, options = values["pipe_diameter"], values[self._size_key], self._options
        if options.pipe_expansion or options.element_expansion:
            warming = values["temperature"] - options.diameter_temperature
            pipe *= 1 + options.pipe_expansion * warming
            size *= 1 + options.element_expansion * warming
        if pipe != self._geometry.pipe or size != self._geometry.size:
            if not size < 0.99 * pipe:
                raise ValueError("The diameters are unknown, or the element does not fit the pipe.")
            self._geometry = self._geometry_of(pipe, size)
        return self._geometry

    def _geometry_of(self, pipe: float, size: float) -> Geometry:
        beta, area = self._element.beta(pipe, size), math.pi / 4 * pipe * pipe
        return Geometry(pipe, size, beta, area, area * beta**2 / math.sqrt(1 - beta**4))

    def _coefficient(self, name: str, values: Values, reynolds: float) -> float:
        return values[name] if name in values else curves.interpolate(self._curves[name], reynolds)

    def _discharge(self, values: Values, geometry: Geometry, reynolds: float) -> float:
        if self._standard_discharge:
            least = self._element.reynolds_range(geometry.pipe, geometry.beta)[0] / 5
            return self._element.discharge(geometry.pipe, geometry.size, max(reynolds, least))
        return self._coefficient("discharge_coefficient", values, reynolds)

    def point(
        self, dp: float, values: Values, geometry: Geometry, fluid: FluidState
    ) -> OperatingPoint:
        """The traditional equation at a positive `dp`."""
        if self.computes_expansibility:
            if dp > 0.6 * fluid.pressure:
                raise ValueError(
                    "The DP is most of the line pressure. Check both, and their units."
                )
            expansibility = self._element.expansibility(
                geometry.pipe,
                geometry.size,
                fluid.pressure,
                fluid.pressure - dp,
                fluid.isentropic_exponent,
            )
        else:
            expansibility = values["expansibility"]
        per_discharge = geometry.throat * expansibility
        flow_per_reynolds = math.pi / 4 * geometry.pipe * values.get("viscosity", math.nan)
        ideal = per_discharge * math.sqrt(2 * fluid.density * dp) / flow_per_reynolds
        discharge = values.get("discharge_coefficient")
        if discharge is None:
            discharge = 0.6 if ideal == ideal else math.nan
            for _ in range(30 if ideal == ideal else 0):
                before, discharge = discharge, self._discharge(values, geometry, ideal * discharge)
                if abs(discharge - before) < 1e-7:
                    break
        return OperatingPoint(per_discharge * discharge, expansibility, ideal * discharge)

    def factors(self, point: OperatingPoint, values: Values, geometry: Geometry) -> Triple:
        """Those of `dp`, `dp_recovered` and `dp_loss`. Any not stated is made to fit."""
        factor, expansibility, reynolds = point
        if self._curves and reynolds != reynolds:
            return math.nan, math.nan, math.nan
        has_recovery, has_loss = self._stated
        scale = (
            expansibility / self._options.calibration_expansibility
            if self.computes_expansibility
            else 1.0
        )
        if has_recovery:
            recovered = self._coefficient("recovery_coefficient", values, reynolds)
            recovery_ratio = (factor / (geometry.throat * recovered * scale)) ** 2
        if has_loss:
            loss = self._coefficient("loss_coefficient", values, reynolds)
            loss_ratio = (factor / (geometry.area * loss * scale)) ** 2
        elif has_recovery:
            loss_ratio = 1 - recovery_ratio
        elif self._is_orifice:
            discharge = factor / (geometry.throat * expansibility)
            loss_ratio = elements.orifice_loss_ratio(geometry.beta, discharge)
        else:
            loss_ratio = 0.5  # only `dp` is read, so any will do
        if not has_recovery:
            recovery_ratio = 1 - loss_ratio
        if self._options.third_tap_distance:
            friction = self._friction(point, geometry)
            recovery_ratio, loss_ratio = recovery_ratio - friction, loss_ratio + friction
        if recovery_ratio <= 0 or loss_ratio <= 0 or abs(recovery_ratio + loss_ratio - 1) > 0.25:
            raise ValueError(
                "The coefficients contradict each other: the recovered DP and the loss cannot add "
                "up to dp. Check them and the diameters."
            )
        return factor, factor / math.sqrt(recovery_ratio), factor / math.sqrt(loss_ratio)

    def _friction(self, point: OperatingPoint, geometry: Geometry) -> float:
        """The pipe's own loss from 6 D to the third tap, as a share of dp: f (L/D) (c/A)²."""
        diameters = (self._options.third_tap_distance or 0.0) / geometry.pipe - _RECOVERY_DIAMETERS
        roughness = self._options.pipe_roughness / geometry.pipe
        darcy: float = Haaland(max(point.reynolds, 4 * _LEAST_REYNOLDS), roughness)
        return darcy * max(diameters, 0.0) * (point.factor / geometry.area) ** 2

    def breach(
        self, dp: float, point: OperatingPoint, geometry: Geometry, fluid: FluidState
    ) -> str:
        """Why this point is outside the limits of use, or ""."""
        if (
            self.computes_expansibility
            and 1 - dp / fluid.pressure < elements.SMALLEST_PRESSURE_RATIO
        ):
            return "The DP is over a quarter of the line pressure, the limit of ISO 5167."
        for name, curve in self._curves.items():
            if reason := curves.breach(name, curve, point.reynolds):
                return reason
        if self._standard_discharge:
            pipe, size, beta, *_ = geometry
            return self._element.breach(pipe, size, beta, point.reynolds) or fluid.breach
        return fluid.breach

    def common_errors(
        self,
        dp: float,
        point: OperatingPoint,
        values: Values,
        geometry: Geometry,
        fluid: FluidState,
    ) -> Loadings:
        """The errors that move all three flows alike, which no reconciliation can see."""
        errors = {source: 0.5 * loading for source, loading in fluid.density_errors.items()}
        if self.computes_expansibility:
            exponent, pressure = fluid.isentropic_exponent, fluid.pressure
            percent = (
                self._element.expansibility_uncertainty(geometry.beta, exponent) * dp / pressure
            )
            errors[ErrorSource("expansibility", "ISO 5167")] = percent / 100 / COVERAGE_FACTOR
            fall = 1 / point.expansibility - 1  # nearly proportional to dp / (exponent·pressure)
            for name, value in (("pressure", pressure), ("isentropic_exponent", exponent)):
                if name in self._inputs:
                    add_errors(errors, self._inputs[name], value, fall / value)
        if "discharge_coefficient" not in values:
            viscosity, reynolds = self._inputs["viscosity"], point.reynolds
            if viscosity.uncertainty_stated:
                discharge = point.factor / (geometry.throat * point.expansibility)
                slope = math.log(self._discharge(values, geometry, reynolds / 1.1) / discharge)
                add_errors(
                    errors, viscosity, values["viscosity"], slope / 0.1 / values["viscosity"]
                )
            if self._standard_discharge and reynolds < _TYPICAL_REYNOLDS:
                here, typical = (
                    self._discharge_sigma(geometry, r) for r in (reynolds, _TYPICAL_REYNOLDS)
                )
                source = ErrorSource("discharge_coefficient", self._name + " at low flow")
                errors[source] = math.sqrt(max(here**2 - typical**2, 0.0))
        return errors

    def _discharge_sigma(self, geometry: Geometry, reynolds: float) -> float:
        percent = self._element.discharge_uncertainty(geometry.pipe, geometry.beta, reynolds)
        return percent / 100 / COVERAGE_FACTOR

    @property
    def stability(self) -> float:
        """The meter body does not wander, unless a coefficient is said to."""
        stated = (self._inputs[n].errors.stability for n in COEFFICIENTS if n in self._inputs)
        return min(filter(None, stated), default=math.inf)

    def prior(self, values: Values, geometry: Geometry) -> CoefficientPrior:
        expansibility = values.get("expansibility", self._options.calibration_expansibility)
        discharge = self._discharge(values, geometry, _TYPICAL_REYNOLDS)
        point = OperatingPoint(
            geometry.throat * expansibility * discharge, expansibility, _TYPICAL_REYNOLDS
        )
        traditional, recovered, loss = self.factors(point, values, geometry)
        if math.isnan(traditional + recovered + loss):
            raise ValueError("")  # an input is missing, which is reported as such
        loss_ratio = 1 / (1 + (loss / recovered) ** 2)
        # A change of the loss ratio alone moves the three factors like this.
        along_ratio = -0.5 * np.array(ratio_direction(loss_ratio))
        loadings = self._stated_loadings(values, geometry)
        for label, stated in loadings.items():
            if all(self._stated):
                break
            if any(self._stated):
                channel = 1 if self._stated[0] else 2
                ratio = (stated[channel] - stated[0]) / along_ratio[channel]
            elif label == "expansibility":
                ratio = 0.0
            else:  # through E·C·beta², as in elements.flow_coefficient_change
                pipe_part = 2 * self._sigma(label, geometry.pipe) if label == "pipe_diameter" else 0
                ratio = (stated[0] - pipe_part) * -2 * (1 - loss_ratio) / (1 + loss_ratio)
            loadings[label] = stated[0] + ratio * along_ratio
        if not any(self._stated):
            loadings["loss ratio"] = (
                along_ratio * self._options.loss_ratio_uncertainty / COVERAGE_FACTOR
            )
        if self._options.third_tap_distance:
            friction = self._friction(point, geometry) / loss_ratio
            loadings["third tap friction"] = along_ratio * friction * _FRICTION_SIGMA
        return CoefficientPrior(
            {k: v.tolist() for k, v in loadings.items()}, loss_ratio, all(self._stated)
        )

    def _sigma(self, name: str, value: float) -> float:
        return self._inputs[name].errors.persistent.share_of(value)

    def _stated_loadings(self, values: Values, geometry: Geometry) -> dict[str, Array]:
        pipe, size, step = geometry.pipe, geometry.size, 1e-6
        by_pipe = (
            math.log(self._geometry_of(pipe * (1 + step), size).throat / geometry.throat) / step
        )
        by_size = 2 - by_pipe  # the throat is an area
        loadings = {
            "pipe_diameter": np.array([by_pipe, by_pipe, 2.0]) * self._sigma("pipe_diameter", pipe),
            self._size_key: np.array([by_size, by_size, 0.0]) * self._sigma(self._size_key, size),
        }
        axes = np.eye(3)
        if not self.computes_expansibility:
            loadings["expansibility"] = axes[0] * self._sigma(
                "expansibility", values["expansibility"]
            )
        if self._standard_discharge:
            loadings["discharge_coefficient"] = axes[0] * self._discharge_sigma(
                geometry, _TYPICAL_REYNOLDS
            )
        rig = self._options.calibration_uncertainty / COVERAGE_FACTOR
        for axis, name in zip(axes, COEFFICIENTS, strict=True):
            if name in self._inputs:
                sigma = self._sigma(name, self._coefficient(name, values, _TYPICAL_REYNOLDS))
                loadings[name] = axis * math.sqrt(max(sigma**2 - rig**2, 0.0))
                loadings["calibration rig"] = loadings.get("calibration rig", 0.0) + axis * rig
        return loadings
