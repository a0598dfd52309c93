"""Keys of a meter that nothing uses, as its other keys stand. Whoever wrote them expected more."""

from collections.abc import Iterator

from edge_mlu.config.meter_rules import COEFFICIENTS
from edge_mlu.config.meters import DpMeterConfig, HeadMeterConfig, MeterConfig
from edge_mlu.config.normal_volume import is_liquid
from edge_mlu.metrology.fluids.oil import Oil
from edge_mlu.metrology.fluids.registry import model_for

Reasons = dict[str, tuple[bool, str]]  # by key: whether it is used, and why not

_DENSITY_IS_GIVEN = "the density is taken as it is given, at the meter"
_NOT_A_VOLUME = "the reading needs no density at the meter"


def idle_keys(meter: MeterConfig) -> Iterator[tuple[str, str]]:
    """Each with the reason."""
    if not isinstance(meter, DpMeterConfig | HeadMeterConfig):
        return
    for name, entry in meter.inputs.items():
        for key in entry.idle:
            yield (
                f"{name}.{key}",
                "its value has a unit of its own" if key == "unit" else "it is a constant",
            )
    inputs = {name.partition(".")[0] for name in meter.inputs}
    model = model_for(meter.options.model, meter.inputs)
    has_model = model is not None
    has_curve = any(entry.curve and not entry.curve_against for entry in meter.inputs.values())
    computes_density = model is not None and "density" not in inputs and inputs >= {*model.needs}
    if isinstance(meter, DpMeterConfig):
        reasons = _of_dp_meter(meter, inputs, computes_density, has_curve)
    else:
        reasons = _of_head(inputs, computes_density, has_curve)
    gives_exponent = isinstance(meter, DpMeterConfig) and inputs.isdisjoint(
        ("expansibility", "isentropic_exponent")
    )
    corrects_oil = model is not None and issubclass(model, Oil) and "standard_density" not in inputs
    if corrects_oil or "speed_of_sound" in inputs:
        reasons |= dict.fromkeys(("pressure", "temperature"), (True, ""))
    elif "density" in inputs and is_liquid(meter.inputs, meter.options.fluid):
        mend = (
            '. To correct an oil\'s volume, remove "density" and give fluid = "crude", or its like'
        )
        for name in ("pressure", "temperature"):
            reasons[name] = reasons[name][0], reasons[name][1] + mend
    uses_model = has_model and (
        computes_density
        or gives_exponent
        or "standard_density" not in inputs
        or "speed_of_sound" in inputs
    )
    as_given = "density and standard_density are taken as they are given"
    reasons["composition"] = uses_model or "heating_value" not in inputs, as_given
    reasons["equation_of_state"] = "composition" in inputs, "there is no composition"
    reasons["equation_of_state_uncertainty"] = (
        computes_density or corrects_oil,
        "no density is computed",
    )
    reasons["hexanes_plus_split"] = "composition.hexanes_plus" in meter.inputs, "there is no C6+"
    stated = inputs | meter.options.model_fields_set
    yield from (
        (key, why) for key, (is_used, why) in reasons.items() if key in stated and not is_used
    )


def _of_head(inputs: set[str], computes_density: bool, has_curve: bool) -> Reasons:
    no_density = _DENSITY_IS_GIVEN if "density" in inputs else _NOT_A_VOLUME
    return {
        "pressure": (computes_density, no_density),
        "temperature": (computes_density, no_density),
        "viscosity": (has_curve, "no curve needs a Reynolds number"),
        "pipe_diameter": (has_curve or "dp_loss" in inputs, "there is no curve and no dp_loss"),
        "loss_coefficient": ("dp_loss" in inputs, "there is no dp_loss"),
        "speed_of_sound_tolerance": ("speed_of_sound" in inputs, "there is no speed_of_sound"),
    }


def _of_dp_meter(
    meter: DpMeterConfig, inputs: set[str], computes_density: bool, has_curve: bool
) -> Reasons:
    options = meter.options
    of_gas = "expansibility" not in inputs
    expands = bool(options.pipe_expansion or options.element_expansion)
    has_third_tap = not inputs.isdisjoint(("dp_recovered", "dp_loss"))
    is_calibrated = not inputs.isdisjoint(COEFFICIENTS[1:])
    needs_reynolds = has_curve or "discharge_coefficient" not in inputs
    no_third_tap = "there is no dp_recovered or dp_loss"
    both_given = "density and expansibility are taken as they are given"
    return {
        "pressure": (computes_density or of_gas, both_given),
        "pressure_tap": (computes_density or of_gas, both_given),
        "temperature": (
            computes_density or expands or (of_gas and "isentropic_exponent" not in inputs),
            f"{_DENSITY_IS_GIVEN}, and no thermal expansion is stated",
        ),
        "temperature_tap": (computes_density, _DENSITY_IS_GIVEN),
        "standard": (
            of_gas or "discharge_coefficient" not in inputs,
            "the discharge coefficient and the expansibility are given",
        ),
        "isentropic_exponent": (of_gas, "the expansibility is given"),
        "viscosity": (
            needs_reynolds or bool(options.third_tap_distance),
            "the discharge coefficient is given, and no curve needs a Reynolds number",
        ),
        "recovery_coefficient": (has_third_tap, no_third_tap),
        "loss_coefficient": (has_third_tap, no_third_tap),
        "third_tap_distance": (has_third_tap, no_third_tap),
        "loss_ratio_uncertainty": (
            has_third_tap and not is_calibrated,
            "the loss ratio of ISO 5167 is not used",
        ),
        "calibration_uncertainty": (
            not inputs.isdisjoint(COEFFICIENTS),
            "no coefficient is stated",
        ),
        "calibration_expansibility": (
            of_gas and is_calibrated,
            "it scales a stated recovery or loss coefficient with a computed expansibility",
        ),
        "diameter_temperature": (expands, "no thermal expansion is stated"),
        "pipe_roughness": (bool(options.third_tap_distance), "there is no third_tap_distance"),
    }
