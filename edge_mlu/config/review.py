"""Things in a valid station file that may still cost accuracy, for `check` to warn of."""

import re
from collections.abc import Iterator

from edge_mlu.config.meter_rules import FLOW_DIMENSIONS, SIGNALS
from edge_mlu.config.meters import DpMeterConfig, MeterConfig
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import DP_NAMES

# Their errors reach the flow too weakly, or not at all, to be worth a warning.
_MINOR = (*SIGNALS, "standard_density", "viscosity")


def warnings(meter: MeterConfig) -> Iterator[str]:
    inputs = meter.inputs
    liquid = "expansibility" in inputs and inputs["expansibility"].value == 1
    exact = [
        name
        for name, entry in inputs.items()
        if not entry.uncertainty_stated
        and name not in _MINOR
        and not (name == "expansibility" and liquid)
    ]
    if exact:
        names = ", ".join(dict.fromkeys(name.partition(".")[0] for name in exact))
        yield f"No uncertainty is stated for {names}, so the result counts it as exact."
    if "pressure" in inputs and re.fullmatch("bar|psi", inputs["pressure"].unit):
        unit = inputs["pressure"].unit
        yield f'The pressure in "{unit}" is taken as absolute. Write "{unit}a" or "{unit}g".'
    flows = [entry for entry in inputs.values() if entry.dimension in FLOW_DIMENSIONS]
    if spanless := [entry.name for entry in flows if entry.errors.span is None]:
        yield (
            f"No span is stated for {', '.join(spanless)}, so a saturated or wild reading "
            "would be believed."
        )
    if not isinstance(meter, DpMeterConfig):
        return
    if "expansibility" in inputs and not inputs["expansibility"].is_read and not liquid:
        yield (
            "The expansibility is constant, so the flow reads low at low flow (0.8 % at 20 % flow "
            "for a typical gas). Remove it, and give pressure and isentropic_exponent."
        )
    stated = {"recovery_coefficient", "loss_coefficient"} & set(inputs)
    if stated and "expansibility" not in inputs and meter.options.calibration_expansibility == 1:
        yield (
            "The stated coefficients are taken as found at an expansibility of 1. "
            "If they were found in gas, give calibration_expansibility."
        )
    standard = "discharge_coefficient" not in inputs
    if standard and meter.type in ("venturi", "nozzle") and meter.options.shape is None:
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


def redundancy(meter: MeterConfig) -> str:
    """What the meter can check and survive."""
    if meter.type == "parallel":
        return f"adds {', '.join(meter.members)}; no redundancy of its own"
    if isinstance(meter, DpMeterConfig):
        readings = [name for name in DP_NAMES if name in meter.inputs]
    else:
        own = [name for name, entry in meter.inputs.items() if entry.dimension in FLOW_DIMENSIONS]
        readings = [*meter.members, *own]
    abilities = ("no check is possible", "a fault is seen but not placed", "a fault is placed")
    spare = len(readings) - 1
    return f"redundancy {spare} ({', '.join(readings)}): {abilities[min(spare, 2)]}"
