"""Where the errors of a DP meter's coefficients come from, and which of them are shared."""

import math

import numpy as np

from edge_mlu.config.meter_rules import COEFFICIENTS
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.model import DpModel
from edge_mlu.meters.dp.nominal import Geometry, OperatingPoint
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


def body_stability(config: DpMeterConfig) -> float:
    """The meter body does not wander, unless a coefficient is said to."""
    stated = (
        config.inputs[name].errors.stability for name in COEFFICIENTS if name in config.inputs
    )
    return min(filter(None, stated), default=math.inf)


def coefficient_prior(
    config: DpMeterConfig, model: DpModel, values: Values, geometry: Geometry
) -> CoefficientPrior:
    options = config.options
    expansibility = values.get("expansibility", options.calibration_expansibility)
    factor = (
        geometry.throat * expansibility * model.discharge(values, geometry, tuning.TYPICAL_REYNOLDS)
    )
    point = OperatingPoint(factor, expansibility, tuning.TYPICAL_REYNOLDS)
    _, recovered, loss = model.factors(point, values, geometry)
    if math.isnan(recovered + loss):
        raise ValueError("")  # an input is missing, which is reported as such
    loss_ratio = 1 / (1 + (loss / recovered) ** 2)
    # A change of the loss ratio alone moves the three factors like this.
    along_ratio = -0.5 * np.array(ratio_direction(loss_ratio))
    loadings = _stated_loadings(config, model, values, geometry)
    stated = [channel for channel in (1, 2) if COEFFICIENTS[channel] in config.inputs]
    if len(stated) < 2:  # a factor that is worked out carries the errors of those it came from
        for label, own in loadings.items():
            if stated:
                ratio = (own[stated[0]] - own[0]) / along_ratio[stated[0]]
            elif label == "expansibility":
                ratio = 0.0
            else:  # through E·C·beta², as in elements.flow_coefficient_change
                by_area = own[2] if label == "pipe_diameter" else 0.0
                ratio = (own[0] - by_area) * -2 * (1 - loss_ratio) / (1 + loss_ratio)
            loadings[label] = own[0] + ratio * along_ratio
    if not stated:
        loadings["loss ratio"] = along_ratio * options.loss_ratio_uncertainty / COVERAGE_FACTOR
        if config.type == "orifice":
            rise = model.tap_rise(geometry, factor / (geometry.throat * expansibility))
            sigma = rise * tuning.TAP_RISE_UNCERTAINTY / COVERAGE_FACTOR
            loadings["rise to the tap"] = along_ratio * sigma / loss_ratio
    if options.third_tap_distance:
        sigma = model.friction(point, geometry) * tuning.FRICTION_UNCERTAINTY / COVERAGE_FACTOR
        loadings["third tap friction"] = along_ratio * sigma / loss_ratio
    rows = {label: loading.tolist() for label, loading in loadings.items()}
    shared = None if "discharge_coefficient" in config.inputs else model.equation
    return CoefficientPrior(rows, loss_ratio, redundant=len(stated) == 2, shared=shared)


def _stated_loadings(
    config: DpMeterConfig, model: DpModel, values: Values, geometry: Geometry
) -> dict[str, Array]:
    def sigma(name: str, value: float) -> float:
        return config.inputs[name].errors.persistent.share_of(value)

    pipe, size, by_pipe = geometry.pipe, geometry.size, model.power_of_pipe(geometry)
    by_size = 2 - by_pipe
    loadings = {
        "pipe_diameter": np.array([by_pipe, by_pipe, 2.0]) * sigma("pipe_diameter", pipe),
        config.size_key: np.array([by_size, by_size, 0.0]) * sigma(config.size_key, size),
    }
    axes = np.eye(3)
    if "expansibility" in config.inputs:
        loadings["expansibility"] = axes[0] * sigma("expansibility", values["expansibility"])
    if "discharge_coefficient" not in config.inputs:
        loadings["discharge_coefficient"] = axes[0] * model.discharge_sigma(
            geometry, tuning.TYPICAL_REYNOLDS
        )
    rig = config.options.calibration_uncertainty / COVERAGE_FACTOR
    for axis, name in zip(axes, COEFFICIENTS, strict=True):
        if name in config.inputs:
            whole = sigma(name, model.coefficient(name, values, tuning.TYPICAL_REYNOLDS))
            loadings[name] = axis * math.sqrt(max(whole**2 - rig**2, 0.0))
            loadings["calibration rig"] = loadings.get("calibration rig", 0.0) + axis * rig
    return loadings
