"""A DP meter's coefficients, by the same equations that will later give its flow."""

import math
from dataclasses import replace

import numpy as np

from edge_mlu.config.meter_rules import COEFFICIENTS
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.errors import InputError
from edge_mlu.estimation.solver import Array
from edge_mlu.meters.dp.model import DpModel
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.prior import coefficient_prior
from edge_mlu.meters.dp.tuning import TYPICAL_REYNOLDS
from edge_mlu.metrology import aga3, elements
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.certificate import Certificate
from edge_mlu.studies.calibration.model.closure import dp_uncertainties
from edge_mlu.studies.calibration.model.coefficient import Axis, Calibration, fit_coefficients
from edge_mlu.studies.calibration.model.conditions import Rig, worst_uncertainty

_TRIAL_DISCHARGE = 0.6  # any that an orifice could have: it is divided out again


def calibrate_dp_meter(
    meter: DpMeterConfig,
    settings: Settings,
    certificate: Certificate,
    rig_uncertainty: float,
    dp_uncertainty: float | None,
) -> Calibration:
    rig, dps = Rig(meter, settings, certificate), certificate.columns
    notes = _third_tap(meter, certificate)
    notes += ["The rig's gas is taken to have been dry."] * bool(meter.liquid)
    of_dps = dp_uncertainties(certificate, meter.inputs, dp_uncertainty, notes)
    nominals = _on_the_rig(meter, settings, rig, notes)
    density = np.array([each.fluid.density for each in nominals])
    expansibility = np.array([each.point.expansibility for each in nominals])
    throat, area, pipe = np.array(
        [(each.geometry.throat, each.geometry.area, each.geometry.pipe) for each in nominals]
    ).T
    flow, conditions = certificate.reference, worst_uncertainty(each.errors for each in nominals)
    if certificate.reference_kind == "volume_flow":
        flow = flow * density
    elif certificate.reference_kind == "standard_volume_flow":
        standard_density, errors = rig.at_base("a standard volume")
        flow = flow * standard_density
        conditions = math.hypot(conditions, worst_uncertainty(errors))

    per_root = flow / (expansibility * np.sqrt(2 * density))
    found = {"discharge_coefficient": per_root / (throat * np.sqrt(dps["dp"]))}
    held, printed_expansibility, unshared = _held_expansibility(meter, rig, expansibility)
    for name, dp, size in zip(COEFFICIENTS[1:], DP_NAMES[1:], (throat, area), strict=True):
        if dp in dps:
            found[name] = held * per_root / (size * np.sqrt(dps[dp]))
    if rig.has_viscosity:
        axis = Axis("Reynolds number", rig.reynolds(flow, density, pipe))
    else:
        axis = Axis("mass flow", flow, "kg/s", may_curve=False)
    notes += _check_discharge(meter, certificate, nominals[0], found["discharge_coefficient"], axis)
    _check_loss_ratio(meter, certificate, nominals[0], found["discharge_coefficient"])

    conditions = math.hypot(conditions, unshared * (len(found) > 1))
    fitted = fit_coefficients(certificate, axis, found, rig_uncertainty, notes)
    common = {"rig": rig_uncertainty, "fluid": conditions}
    coefficients = [
        replace(each, others=common | {"DP": of_dps[DP_NAMES[COEFFICIENTS.index(each.name)]] / 2})
        for each in fitted
    ]
    shared = math.hypot(rig_uncertainty, conditions, fitted[0].shared_scatter)
    return Calibration(
        coefficients, rig.notes() + notes, shared, printed_expansibility if len(found) > 1 else None
    )


def _third_tap(meter: DpMeterConfig, certificate: Certificate) -> list[str]:
    missing = [n for n in DP_NAMES[1:] if n in meter.inputs and n not in certificate.columns]
    if not certificate.columns.keys().isdisjoint(DP_NAMES[1:]):
        if meter.options.third_tap_distance:
            raise InputError(
                f"meters.{meter.name}.third_tap_distance",
                "The certificate's DPs hold the friction up to the tap, and this adds it again.",
                "Remove it. Put it back afterwards only if the rig's tap was at 6 D.",
            )
        return [f"There is no column of {n}, so the other two DPs stand for it." for n in missing]
    if missing and meter.type != "orifice":
        raise InputError(
            certificate.source,
            f'There is no column "{missing[0]}", and no standard gives a {meter.type}\'s.',
            f'Add it, headed like "{missing[0]} [kPa]", or remove the third tap from the meter.',
        )
    return ["No third tap was read, so the loss ratio is that of ISO 5167-2."] * bool(missing)


def _on_the_rig(
    meter: DpMeterConfig, settings: Settings, rig: Rig, notes: list[str]
) -> list[Nominal]:
    for name in ("pipe_diameter", meter.size_key):
        rig.need(name, "the meter's size")
    rig.need_density("a flow from a DP")
    if meter.options.pipe_expansion or meter.options.element_expansion:
        rig.need("temperature", "thermal expansion")
    _settle_expansibility(meter, rig, notes)
    bare = rig.without_flows(meter, _TRIAL_DISCHARGE)
    bare = replace(bare, options=bare.options.model_copy(update={"third_tap_distance": None}))
    model, nominals = DpModel(bare, settings), []
    for point, values in enumerate(rig.values):
        try:
            geometry = model.geometry(values)
            prior = coefficient_prior(bare, model, values, geometry)
            nominal = model.nominal(values["dp"], values, geometry, prior)
        except ValueError as error:
            raise rig.no_answer(point, str(error)) from None
        if nominal is None or model.breach(nominal):
            raise rig.no_answer(point, model.breach(nominal) if nominal else "")
        nominals.append(nominal)
    return nominals


def _settle_expansibility(meter: DpMeterConfig, rig: Rig, notes: list[str]) -> None:
    columns, stated = rig.certificate.columns, meter.inputs.get("expansibility")
    if "expansibility" in columns or (stated and (stated.is_read or not rig.is_another_fluid)):
        if "expansibility" in columns or not (stated and stated.value == 1):
            rig.need("expansibility", "this meter")
    elif rig.is_liquid and rig.is_another_fluid and "isentropic_exponent" not in columns:
        rig.state("expansibility", 1.0)
        if not (stated and stated.value == 1):
            notes.append("By its density the rig's fluid is a liquid, with an expansibility of 1.")
    else:
        why = "the expansibility of a gas"
        rig.inputs.pop("expansibility", None)
        rig.need("pressure", why)
        if "isentropic_exponent" in rig.inputs or rig.is_another_fluid:
            rig.need("isentropic_exponent", why)
        else:
            rig.need_model(why)


def _held_expansibility(
    meter: DpMeterConfig, rig: Rig, on_the_rig: Array
) -> tuple[Array | float, float | None, float]:
    """The expansibility that Kr and Kppl are to hold, any line for it, and the error it adds."""
    stated = meter.inputs.get("expansibility")
    if stated is None:
        usual = round(float(on_the_rig.mean()), 4)
        return usual, usual, 0.0
    if stated.value is None:
        return on_the_rig, None, 0.0
    # The meter counts a constant's error in the flow from dp alone.
    error = COVERAGE_FACTOR * stated.errors.persistent.share_of(stated.value)
    return stated.value, None, 0.0 if rig.inputs.get("expansibility") is stated else error


def _check_discharge(
    meter: DpMeterConfig, certificate: Certificate, nominal: Nominal, found: Array, axis: Axis
) -> list[str]:
    element = aga3.element_of(meter.type, meter.variant, meter.options.standard)
    pipe, size, beta = nominal.geometry.pipe, nominal.geometry.size, nominal.geometry.beta
    reynolds = TYPICAL_REYNOLDS if axis.unit else float(np.median(axis.values))
    reynolds = max(reynolds, element.reynolds_range(pipe, beta)[0])
    usual = element.discharge(pipe, size, reynolds)
    low, high = tuning.POSSIBLE_DISCHARGE
    mend = "the units of the flow and of dp, the rig's density, and the meter's diameters."
    for point, value in enumerate(found):
        if not low <= value / usual <= high:
            problem = f"This gives a discharge coefficient of {value:.3g}, where about {usual:.2f}"
            raise certificate.refusal(point, f"{problem} is possible.", f"Check {mend}")
    off = 100 * abs(float(np.median(found)) / usual - 1)
    if off <= tuning.ODD_DISCHARGE * element.discharge_uncertainty(pipe, beta, reynolds):
        return []
    return [
        f"The discharge coefficient is {off:.1f} % from the standard's {usual:.3f}. Check {mend}"
    ]


def _check_loss_ratio(
    meter: DpMeterConfig, certificate: Certificate, nominal: Nominal, discharge: Array
) -> None:
    low, high = tuning.POSSIBLE_LOSS_RATIO
    if meter.type == "orifice":
        usual = elements.orifice_loss_ratio(nominal.geometry.beta, float(np.median(discharge)))
        low, high = usual - tuning.ORIFICE_LOSS_RATIO, min(usual + tuning.ORIFICE_LOSS_RATIO, high)
    for name, least, most in (("dp_recovered", 1 - high, 1 - low), ("dp_loss", low, high)):
        for point, dp in enumerate(certificate.columns.get(name, ())):
            if not least <= (share := dp / certificate.columns["dp"][point]) <= most:
                raise certificate.refusal(
                    point,
                    f"{name} is {share:.3g} of dp, where this {meter.type} can have "
                    f"{least:.2g} to {most:.3g}.",
                    "Check the columns' headings and units.",
                )
