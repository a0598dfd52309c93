"""Things in a valid station file that may still cost accuracy, for `check` to warn of."""

from collections.abc import Iterator, Sequence

from edge_mlu.config import normal_volume
from edge_mlu.config.idle_keys import idle_keys
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meter_rules import COEFFICIENTS, HEAD_FLOWS, SIGNALS, is_measured_flow
from edge_mlu.config.meters import DpMeterConfig, MeterConfig
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import DP_NAMES

# Their errors reach the flow too weakly, or not at all, to be worth a warning.
_MINOR = (*SIGNALS, "standard_density", "viscosity", "flow_computer", "speed_of_sound")
_MOST_NAMES = 6  # in one line
_STEEL_EXPANSION = 16e-6  # 1/K, of austenitic stainless, which most elements are made of
_FAR_FROM_MEASURED = 30.0  # K: there an element's growth moves the flow by 0.1 %
_HOT_SPAN = 423.15  # K: a transmitter is ranged to 150 °C or more only for a hot line
_ALIKE_UNCERTAINTIES = 1.5  # largest over smallest, where one rig's share is most of each
_UNLIKE_GASES = 2e-4  # of Nm3 at the base: a tenth of the best meter's uncertainty
# Gauges are marked in these as often as absolute transmitters are.
_GAUGE_AS_OFTEN = ("bar", "psi", "kg/cm2")


def warnings(meter: MeterConfig) -> Iterator[str]:
    inputs = meter.inputs
    liquid = "expansibility" in inputs and inputs["expansibility"].value == 1
    idle = dict(idle_keys(meter))
    is_of_oil = meter.fluid and "density" not in inputs
    makes_mass = is_of_oil or any(
        entry.dimension == units.STANDARD_VOLUME_FLOW
        for entry in inputs.values()
        if is_measured_flow(entry)
    )
    for name, reason in idle.items():
        yield f"{name} does not change the flow or its uncertainty: {reason}."
    exact = [
        name
        for name, entry in inputs.items()
        if not entry.uncertainty_stated
        and (name not in _MINOR or (name == "standard_density" and makes_mass))
        and name.partition(".")[0] not in idle
        and not (name == "expansibility" and liquid)
    ]
    if exact:
        names = ", ".join(dict.fromkeys(name.partition(".")[0] for name in exact))
        yield f"No uncertainty is stated for {names}, so the result counts it as exact."
    if "pressure" in inputs and _could_be_gauge(unit := inputs["pressure"].unit):
        yield f'The pressure in "{unit}" is taken as absolute. Write "{unit}a" or "{unit}g".'
    flows = [entry for entry in inputs.values() if is_measured_flow(entry)]
    if spanless := [entry.name for entry in flows if entry.errors.span is None]:
        yield (
            f"No span is stated for {', '.join(spanless)}, so a saturated or wild reading "
            "would be believed."
        )
    if not isinstance(meter, DpMeterConfig):
        return
    yield from _thermal_expansion(meter)
    yield from _one_certificate(meter)
    if "expansibility" in inputs and not inputs["expansibility"].is_read and not liquid:
        yield (
            "The expansibility is constant, so the flow reads low at low flow (0.8 % at 20 % flow "
            "for a typical gas). Remove it, and give pressure and isentropic_exponent."
        )
    stated = {"recovery_coefficient", "loss_coefficient"} & set(inputs)
    is_said = "calibration_expansibility" in meter.options.model_fields_set
    if stated and "expansibility" not in inputs and not is_said:
        yield (
            "The stated coefficients are taken as found at an expansibility of 1. "
            "If they were found in gas, give calibration_expansibility."
        )
    standard = "discharge_coefficient" not in inputs
    if (
        standard
        and meter.type in ("venturi", "nozzle")
        and not meter.liquid
        and meter.options.shape is None
    ):
        yield f'The shape is taken as "{meter.variant}", which sets the discharge coefficient.'
    dps = [entry for entry in inputs.values() if entry.dimension == units.DP]
    if offsetless := [e.name for e in dps if not (e.errors.zero or e.errors.persistent.absolute)]:
        yield (
            f"No zero_uncertainty is stated for {', '.join(offsetless)}, "
            "so the uncertainty at low flow is likely too small."
        )
    if "shut_in" in inputs and not all(entry.errors.zero_clamp for entry in dps):
        yield (
            "A shut-in teaches the zero offsets only if the transmitters report through zero. "
            "Set zero_clamp = true on any that has its own low-flow cut-off."
        )


def _could_be_gauge(written: str) -> bool:
    usual = [units.parse_unit(each, units.PRESSURE) for each in _GAUGE_AS_OFTEN]
    return bool(written) and units.parse_unit(written, units.PRESSURE) in usual


def _thermal_expansion(meter: DpMeterConfig) -> Iterator[str]:
    entry, options = meter.inputs.get("temperature"), meter.options
    if entry is None or "element_expansion" in options.model_fields_set:
        return
    usual = entry.value or entry.typical or (entry.valid and sum(entry.valid) / 2)
    if usual:
        is_far, where = abs(usual - options.diameter_temperature) > _FAR_FROM_MEASURED, "At"
    else:
        usual = entry.errors.span or 0.0
        is_far, where = usual >= _HOT_SPAN, "At the top of the temperature's span,"
    if is_far:
        growth = 2 * _STEEL_EXPANSION * (usual - options.diameter_temperature)
        yield (
            f"No thermal expansion is stated. {where} {usual - 273.15:.0f} °C, a stainless "
            f"element makes the flow read {abs(growth) * 100:.2f} % "
            f"{'low' if growth > 0 else 'high'}. Give "
            "element_expansion and pipe_expansion; if the diameters are those at line "
            'temperature, give "0 1/K".'
        )


def _one_certificate(meter: DpMeterConfig) -> Iterator[str]:
    entries = [meter.inputs[name] for name in COEFFICIENTS if name in meter.inputs]
    if len(entries) < 2 or "calibration_uncertainty" in meter.options.model_fields_set:
        return
    shares = [
        entry.errors.persistent.share_of(entry.value or (entry.curve[0][1] if entry.curve else 1.0))
        for entry in entries
    ]
    are_alike = max(shares) <= _ALIKE_UNCERTAINTIES * min(shares)
    if min(shares) > 0 and (are_alike or all(entry.curve for entry in entries)):
        yield (
            "The coefficients look like those of one certificate, but their errors count as "
            "independent, so the flow may seem better than the rig that calibrated it. Give the "
            'rig\'s share as calibration_uncertainty, or "0 %" if they share none. '
            "`calibrate` works it out from the certificate."
        )


def station_warnings(config: StationConfig) -> Iterator[str]:
    """Those that are of no one meter."""
    used = {entry.source.device for entry in config.read_inputs if entry.source}
    used |= {place.device for place in config.publish.write_back}
    for name in config.devices:
        if name not in used:
            yield f'Nothing is read from device "{name}", or written to it.'
    yield from _normal_volumes(config)


def _normal_volumes(config: StationConfig) -> Iterator[str]:
    base, published = config.settings.base, bool(config.settings.normal_units)
    if normal_volume.is_normal(base):
        return
    gases = {
        name: normal_volume.real_normal_volume(meter.inputs, base)
        for name, meter in config.meters.items()
        if any(entry.normal for entry in meter.inputs.values())
        or (
            published and any(key.startswith(("composition.", "standard_")) for key in meter.inputs)
        )
    }
    mend = 'With a base of "0 degC" and "101.325 kPa", nothing is converted.'
    if ideal := [name for name, volume in gases.items() if volume is None]:
        yield (
            f"{ideal[0]} has no constant composition, so its Nm3 are converted to base conditions "
            f"without its own compressibility. For a natural gas that is about 0.05 %. {mend}"
        )
    real = list(filter(None, gases.values()))
    if published and real and (spread := max(real) / min(real) - 1) > _UNLIKE_GASES:
        yield (
            f"One factor turns the volumes of all meters into Nm3, but their gases' own differ by "
            f"{spread * 100:.2f} %. {mend}"
        )


def named(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"


def readings(meter: MeterConfig) -> list[str]:
    """Those that each give the meter's whole flow."""
    if meter.type == "parallel":
        return []
    if isinstance(meter, DpMeterConfig):
        dps = [name for name in DP_NAMES if name in meter.inputs]
        if meter.liquid:  # which takes the loss ratio for itself
            return ["dp", "dp_recovered + dp_loss"] if len(dps) == 3 else ["dp"]
        return dps
    own = [name for name, entry in meter.inputs.items() if is_measured_flow(entry)]
    if "counter" in own and set(HEAD_FLOWS) & set(own):
        own.remove("counter")  # it is the same sensor as the rate
    return [*meter.members, *own]


def redundancy(meter: MeterConfig) -> str:
    """What the meter can check and survive."""
    if meter.type == "parallel":
        return f"adds {named(meter.members)}; no redundancy of its own"
    names = readings(meter)
    abilities = (
        "no check is possible",
        "it can detect a fault, but not say which reading is wrong",
        "it can detect a fault and say which reading is wrong",
    )
    spare = len(names) - 1
    return f"redundancy {spare} ({named(names)}): {abilities[min(spare, 2)]}"


def comparisons(meter: MeterConfig) -> Iterator[str]:
    """What else it is held against."""
    if entry := meter.inputs.get("flow_computer"):
        yield (
            f"The flow computer's {entry.dimension.name} is compared with the traditional flow, to "
            f"{meter.tolerance * 100:g} %."
        )
    if "speed_of_sound" in meter.inputs:
        yield "The speed of sound checks the temperature and the composition, but not the pressure."
