"""A head's meter factor, and the loss coefficient of a DP across it."""

import math
from dataclasses import replace

import numpy as np

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import HEAD_READINGS
from edge_mlu.config.meters import HeadMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.solver import Array
from edge_mlu.metrology import units
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.certificate import FLOWS, Certificate
from edge_mlu.studies.calibration.model.closure import dp_uncertainties
from edge_mlu.studies.calibration.model.coefficient import Axis, Calibration, fit_coefficients
from edge_mlu.studies.calibration.model.conditions import Rig, worst_uncertainty


def head_reading(meter: HeadMeterConfig) -> tuple[str, Input]:
    """The kind of flow that the head indicates, and the input that gives it."""
    entry = next(meter.inputs[name] for name in HEAD_READINGS if name in meter.inputs)
    if entry.counting:
        return next(kind for kind, each in FLOWS.items() if each == entry.dimension), entry
    return entry.name, entry


def _rate_axis(entry: Input, indicated: Array, settings: Settings) -> Axis:
    """In the head's own unit. A counter's is its amount an hour, or else the station's."""
    unit, scale = entry.unit or entry.dimension.si, entry.scale
    if entry.counting:
        stated = settings.units.model_dump(include={"mass_flow", "volume_flow"}, exclude_unset=True)
        choices = [] if entry.normal else [f"{entry.unit}/h", *stated.values()]
        fitting = [each for each in choices if units.is_unit_of(each, entry.dimension)]
        unit = (*fitting, entry.dimension.examples[0])[0]
        scale = units.parse_unit(unit, entry.dimension).scale
    return Axis("indicated flow", indicated / scale, unit)


def calibrate_head(
    meter: HeadMeterConfig,
    settings: Settings,
    certificate: Certificate,
    rig_uncertainty: float,
    dp_uncertainty: float | None,
) -> Calibration:
    rig, notes = Rig(meter, settings, certificate), list[str]()
    kind, entry = head_reading(meter)
    indicated, factor, of_fluid = certificate.columns[kind], certificate.reference, 0.0
    if kind != certificate.reference_kind:
        (above, one), (below, other) = (
            _to_mass(rig, k) for k in (certificate.reference_kind, kind)
        )
        factor, of_fluid = factor * above / below, math.hypot(one, other)
    factor = factor / indicated
    _check(certificate, "meter factor", factor, tuning.POSSIBLE_METER_FACTOR, kind)
    if (off := abs(float(np.median(factor)) - 1)) > tuning.ODD_METER_FACTOR:
        notes.append(
            f"The head is {off * 100:.1f} % from the reference. Check that both are of one kind, "
            "and at the same conditions."
        )
    axis = _rate_axis(entry, indicated, settings)
    if has_reynolds := rig.has_viscosity and "pipe_diameter" in meter.inputs:
        axis = Axis("Reynolds number", _reynolds(rig))
    [fitted] = fit_coefficients(certificate, axis, {"meter_factor": factor}, rig_uncertainty, notes)
    if "dp_loss" not in meter.inputs:
        fitted = replace(fitted, others={"rig": rig_uncertainty, "fluid": of_fluid})
        return Calibration([fitted], rig.notes() + notes)

    of_dp = dp_uncertainties(certificate, meter.inputs, dp_uncertainty, notes)["dp_loss"]
    loss, of_density = _loss_coefficient(rig)
    _check(certificate, "loss coefficient", loss, tuning.POSSIBLE_HEAD_LOSS, "dp_loss")
    axis, found = axis._replace(may_curve=has_reynolds), {"loss_coefficient": loss}
    [of_loss] = fit_coefficients(certificate, axis, found, rig_uncertainty, notes)
    # A head takes its two coefficients as independent. Doubling the variance of each error that
    # they may share keeps any mean of the two flows true.
    twice = math.sqrt(2)
    notes.append(
        "The rig's error is in both coefficients, so each states 1.41 times its share. "
        "The flow from the two together then counts it once."
    )
    others = (
        {"rig": twice * rig_uncertainty, "fluid": twice * of_fluid},
        {"rig": twice * rig_uncertainty, "fluid": twice * of_density, "DP": of_dp / 2},
    )
    coefficients = [
        replace(each, scatter=twice * each.scatter, others=errors)
        for each, errors in zip((fitted, of_loss), others, strict=True)
    ]
    return Calibration(coefficients, rig.notes() + notes)


def _to_mass(rig: Rig, kind: str) -> tuple[Array, float]:
    """What turns a flow of this kind into mass, with its uncertainty."""
    if kind == "mass_flow":
        return np.ones(len(rig.values)), 0.0
    if kind == "standard_volume_flow":
        density, errors = rig.at_base("the mass of a standard volume")
        return density, worst_uncertainty(errors)
    rig.need_density("the mass of a volume")
    states = rig.states()
    errors = [state.density_errors for state in states]
    return np.array([state.density for state in states]), worst_uncertainty(errors)


def _pipe(rig: Rig) -> Array:
    rig.need("pipe_diameter", "the meter's size")
    return np.array([values["pipe_diameter"] for values in rig.values])


def _reynolds(rig: Rig) -> Array:
    certificate, density = rig.certificate, np.ones(len(rig.values))
    is_kinematic = "viscosity" in rig.inputs and rig.inputs["viscosity"].kinematic
    if is_kinematic and certificate.reference_kind == "volume_flow":  # the density cancels
        return rig.reynolds(certificate.reference, density, _pipe(rig))
    if is_kinematic:
        density = _to_mass(rig, "volume_flow")[0]
    flow = certificate.reference * _to_mass(rig, certificate.reference_kind)[0]
    return rig.reynolds(flow, density, _pipe(rig))


def _loss_coefficient(rig: Rig) -> tuple[Array, float]:
    certificate = rig.certificate
    density, of_density = _to_mass(rig, "volume_flow")
    to_mass, of_mass = _to_mass(rig, certificate.reference_kind)
    root = np.sqrt(2 * density * certificate.columns["dp_loss"])
    found = certificate.reference * to_mass / (math.pi / 4 * _pipe(rig) ** 2 * root)
    is_one_density = certificate.reference_kind == "volume_flow"
    return found, math.hypot(of_density / 2, 0.0 if is_one_density else of_mass)


def _check(
    certificate: Certificate, what: str, found: Array, possible: tuple[float, float], column: str
) -> None:
    for point, value in enumerate(found):
        if not possible[0] <= value <= possible[1]:
            raise certificate.refusal(
                point,
                f"This gives a {what} of {value:.3g}, where {possible[0]:g} to {possible[1]:g} "
                "is possible.",
                f"Check the units of the reference and of {column}, and the rig's density.",
            )
