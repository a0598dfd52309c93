"""What a meter's inputs must satisfy together."""

from collections.abc import Mapping
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.config.tables import BadKeyError
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import ELEMENTS
from edge_mlu.metrology.fluids import aga8
from edge_mlu.metrology.fluids.model import FluidModel
from edge_mlu.metrology.fluids.registry import model_for
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

Inputs = Mapping[str, Input]
COEFFICIENTS = ("discharge_coefficient", "recovery_coefficient", "loss_coefficient")
LOW_RANGE = "_low_range"
LARGEST_SIZE = 0.99  # of the pipe: a larger element gives no DP to speak of
SIGNALS = ("shut_in", "maintenance", "reset_baseline")
FLOW_DIMENSIONS = (units.DP, units.MASS_FLOW, units.VOLUME_FLOW)
# Wider than any real value, so as to catch a wrong unit or a sentinel and nothing else.
_POSSIBLE = {
    "density": (1e-3, 5e3),
    "standard_density": (1e-3, 5e3),
    "pressure": (1.0, 3e8),
    "temperature": (1.0, 1200.0),
    "viscosity": (1e-7, 1e3),
    "isentropic_exponent": (0.5, 1e6),
    "expansibility": (0.3, 1.0),
    "discharge_coefficient": (0.05, 2.0),
    "meter_factor": (0.1, 10.0),
}


def possible_range(entry: Input) -> tuple[float, float]:
    """The SI values that an input can take at all."""
    if entry.dimension in FLOW_DIMENSIONS or entry.name in SIGNALS:
        return -1e10, 1e10
    if entry.dimension == units.FRACTION:
        return -1e-4, 105.0
    if entry.dimension == units.LENGTH:
        return 1e-4, 20.0
    return _POSSIBLE.get(entry.name, (1e-4, 1e3))


def element_variant(kind: str, taps: str | None, shape: str | None) -> str:
    variants = ELEMENTS[kind]
    own_key = {"orifice": "taps", "venturi": "shape", "nozzle": "shape"}.get(kind)
    for key, written in (("taps", taps), ("shape", shape)):
        if written is not None and key != own_key:
            raise BadKeyError(key, f'Type "{kind}" has no choice of {key}. Remove the key.')
    if shape is not None and shape not in variants:
        raise BadKeyError("shape", f"This is no shape of {kind}. {suggest(shape, variants)}")
    return taps or shape or next(iter(variants))


def check_dp_meter(kind: str, size_key: str, inputs: Inputs, options: Mapping[str, Any]) -> None:
    _check_each(inputs)
    _require(inputs, "A DP meter", "pipe_diameter", size_key, "dp")
    pipe, size = inputs["pipe_diameter"].value, inputs[size_key].value
    if pipe is not None and size is not None and size >= LARGEST_SIZE * pipe:
        raise BadKeyError(
            size_key,
            f"At {size * 1e3:g} mm it does not fit in the pipe of {pipe * 1e3:g} mm. "
            f"Check {size_key} and pipe_diameter, and their units.",
        )
    model = model_for(options["equation_of_state"], inputs)
    _check_density(inputs, model)
    if "discharge_coefficient" not in inputs:
        _require(inputs, "Without discharge_coefficient, ISO 5167", "viscosity")
    if "expansibility" not in inputs:
        why = "Without expansibility (1 for a liquid), ISO 5167"
        _require(inputs, why, "pressure")
        if not (model and "temperature" in inputs):
            _require(inputs, why, "isentropic_exponent")
    if options["pipe_expansion"] or options["element_expansion"]:
        _require(inputs, "Thermal expansion", "temperature")
    if options["third_tap_distance"]:
        _require(inputs, "The correction for third_tap_distance", "viscosity")
    for name, low in inputs.items():
        if (high := name.removesuffix(LOW_RANGE)) != name:
            _require(inputs, name, high)
            if low.errors.span is None:
                raise BadKeyError(name, 'A low-range transmitter needs its "span". Add it.')
    if (
        kind != "orifice"
        and {"dp_recovered", "dp_loss"} & set(inputs)
        and not set(COEFFICIENTS[1:]) & set(inputs)
    ):
        raise ValueError(
            f"Only an orifice's loss ratio is known well enough from ISO 5167. Add the {kind}'s "
            "calibrated recovery_coefficient and loss_coefficient."
        )
    shared = options["calibration_uncertainty"] / COVERAGE_FACTOR
    for name in COEFFICIENTS:
        if entry := inputs.get(name):
            value = entry.value or (entry.curve[0][1] if entry.curve else 1.0)
            if shared > entry.errors.persistent.share_of(value) * (1 + 1e-9):
                raise BadKeyError(
                    "calibration_uncertainty",
                    f"It is a part of the uncertainty of {name}, so it cannot be more. Lower it.",
                )


def check_head_meter(inputs: Inputs, equation_of_state: str) -> None:
    _check_each(inputs)
    if ("mass_flow" in inputs) == ("volume_flow" in inputs):
        raise ValueError('A meter head gives "mass_flow" or "volume_flow". State one of them.')
    if {"volume_flow", "check_volume_flow", "dp_loss"} & set(inputs):
        _check_density(inputs, model_for(equation_of_state, inputs))
    if "dp_loss" in inputs:
        _require(inputs, "A flow from dp_loss", "loss_coefficient", "pipe_diameter")


def _require(inputs: Inputs, who: str, *names: str) -> None:
    for name in names:
        if name not in inputs:
            raise ValueError(f'{who} needs "{name}". Add it.')


def _check_density(inputs: Inputs, model: type[FluidModel] | None) -> None:
    if "density" in inputs:
        return
    if model is None:
        raise ValueError(
            'There is no density. Add "density", or pressure, temperature and composition.'
        )
    _require(inputs, f"Without density, {model.standard}", "pressure", "temperature")


def _check_each(inputs: Inputs) -> None:
    for name, entry in inputs.items():
        path = tuple(name.split("."))
        measured = entry.dimension in FLOW_DIMENSIONS or (name == "density" and entry.is_read)
        if measured and not entry.uncertainty_stated:
            raise BadKeyError(path, 'It has no uncertainty. Add one, like uncertainty = "0.2 %".')
        if entry.errors.zero and entry.dimension not in FLOW_DIMENSIONS:
            raise BadKeyError(path, 'Only a DP or flow has a zero_uncertainty. Use "uncertainty".')
        if entry.curve:
            if name not in (*COEFFICIENTS, "meter_factor"):
                raise BadKeyError(path, "Only a coefficient can have a curve. Give a value.")
            _require(inputs, f"The curve of {name}", "viscosity", "pipe_diameter")
        low, high = possible_range(entry)
        for value in (entry.value, entry.typical, *(point[1] for point in entry.curve)):
            if value is not None and not low <= value <= high:
                raise BadKeyError(
                    path,
                    f"{f'{value:g} {entry.dimension.si}'.strip()} is not possible here. "
                    f"Check the number and its unit; the range is {low:g} to {high:g}.",
                )
    fractions = [entry.value for name, entry in inputs.items() if name.startswith("composition.")]
    if fractions and not aga8.available():
        raise BadKeyError(
            "composition",
            "AGA 8 is not installed on this machine. Install edge-mlu[aga8], or give a density.",
        )
    if fractions and None not in fractions:
        total = sum(filter(None, fractions))
        if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
            raise BadKeyError(
                "composition", f"The components sum to {total:g}. Make them sum to 1, or to 100 %."
            )
