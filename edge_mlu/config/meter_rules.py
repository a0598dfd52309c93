"""What a meter's inputs must satisfy together."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.config.mistakes import BadKeyError, Mistakes
from edge_mlu.config.tables import word_among
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu.metrology.elements import ELEMENTS
from edge_mlu.metrology.fluids import aga8
from edge_mlu.metrology.fluids.registry import model_for
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

Inputs = Mapping[str, Input]
COEFFICIENTS = ("discharge_coefficient", "recovery_coefficient", "loss_coefficient")
LOW_RANGE = "_low_range"
LARGEST_SIZE = 0.99  # of the pipe: a larger element gives no DP to speak of
SIGNALS = ("shut_in", "maintenance", "reset_baseline")
FLOW_DIMENSIONS = (units.DP, units.MASS_FLOW, units.VOLUME_FLOW, units.STANDARD_VOLUME_FLOW)
HEAD_FLOWS = ("mass_flow", "volume_flow", "standard_volume_flow")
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
    if entry.kinematic:
        return 1e-9, 1.0
    return _POSSIBLE.get(entry.name, (1e-4, 1e3))


def element_variant(kind: str, taps: str | None, shape: str | None) -> str:
    variants = ELEMENTS[kind]
    own_key = {"orifice": "taps", "venturi": "shape", "nozzle": "shape"}.get(kind)
    for key, written in (("taps", taps), ("shape", shape)):
        if written is not None and key != own_key:
            raise BadKeyError(key, f'Type "{kind}" has no choice of {key}. Remove the key.')
    shape = word_among(shape, variants)
    if shape is not None and shape not in variants:
        raise BadKeyError("shape", f"This is no shape of {kind}. {suggest(shape, variants)}")
    return taps or shape or next(iter(variants))


class Rules:
    """Notes each breach in `mistakes`.

    `named` also holds the inputs that were themselves mistaken, so that none is called missing.
    """

    def __init__(
        self, inputs: Inputs, named: Collection[str], equation_of_state: str, mistakes: Mistakes
    ) -> None:
        self._inputs, self._named, self._mistakes = inputs, set(named), mistakes
        self._model = model_for(equation_of_state, self._named)
        self._missing: set[str] = set()
        for name, entry in inputs.items():
            with mistakes.at(*name.split(".")):
                _check_alone(name, entry)
            if entry.curve:
                self._require(f"The curve of {name}", "viscosity", "pipe_diameter")
        with mistakes.at("composition"):
            self._check_composition()

    def check_dp_meter(self, kind: str, size_key: str, options: Mapping[str, Any]) -> None:
        inputs, named = self._inputs, self._named
        self._require("A DP meter", "pipe_diameter", size_key, "dp")
        pipe, size = (self._possible_value(name) for name in ("pipe_diameter", size_key))
        if pipe is not None and size is not None and size >= LARGEST_SIZE * pipe:
            self._mistakes.add(
                size_key,
                f"At {size * 1e3:g} mm it does not fit in the pipe of {pipe * 1e3:g} mm. "
                f"Check {size_key} and pipe_diameter, and their units.",
            )
        self._require_density()
        if "discharge_coefficient" not in named:
            self._require("Without discharge_coefficient, ISO 5167", "viscosity")
        if "expansibility" not in named:
            why = "Without expansibility (1 for a liquid), ISO 5167"
            self._require(why, "pressure")
            if not (self._model and "temperature" in named | self._missing):
                self._require(why, "isentropic_exponent")
        if options["pipe_expansion"] or options["element_expansion"]:
            self._require("Thermal expansion", "temperature")
        if options["third_tap_distance"]:
            self._require("The correction for third_tap_distance", "viscosity")
        for name, low in inputs.items():
            if (high := name.removesuffix(LOW_RANGE)) != name:
                self._require(name, high)
                if low.errors.span is None:
                    self._mistakes.add(name, 'A low-range transmitter needs its "span". Add it.')
        if (
            kind != "orifice"
            and {"dp_recovered", "dp_loss"} & named
            and not set(COEFFICIENTS[1:]) & named
        ):
            self._mistakes.add(
                (),
                "Only an orifice's loss ratio is known well enough from ISO 5167. "
                f"Add the {kind}'s calibrated recovery_coefficient and loss_coefficient.",
            )
        shared = options["calibration_uncertainty"] / COVERAGE_FACTOR
        for name in COEFFICIENTS:
            if entry := inputs.get(name):
                value = entry.value or (entry.curve[0][1] if entry.curve else 1.0)
                if shared > entry.errors.persistent.share_of(value) * (1 + 1e-9):
                    self._mistakes.add(
                        "calibration_uncertainty",
                        f"It is a part of the uncertainty of {name}, so it cannot be more. "
                        "Lower it.",
                    )
                    break

    def check_head_meter(self) -> None:
        named = self._named
        if len(named & set(HEAD_FLOWS)) != 1:
            self._mistakes.add(
                (),
                'A meter head gives "mass_flow", "volume_flow" or "standard_volume_flow". '
                "State one of them.",
            )
        is_kinematic = any(entry.kinematic for entry in self._inputs.values())
        has_curve = any(entry.curve for entry in self._inputs.values())
        if {"volume_flow", "check_volume_flow", "dp_loss"} & named or (is_kinematic and has_curve):
            self._require_density()
        if "standard_volume_flow" in named and not self._model:
            self._require("Without a composition, standard_volume_flow", "standard_density")
        if "dp_loss" in named:
            self._require("A flow from dp_loss", "loss_coefficient", "pipe_diameter")

    def _possible_value(self, name: str) -> float | None:
        entry = self._inputs.get(name)
        if entry is None or entry.value is None:
            return None
        low, high = possible_range(entry)
        return entry.value if low <= entry.value <= high else None

    def _require(self, who: str, *names: str) -> None:
        for name in names:
            if name not in self._named | self._missing:
                self._missing.add(name)
                self._mistakes.add((), f'{who} needs "{name}". Add it.')

    def _require_density(self) -> None:
        if "density" in self._named:
            return
        if self._model is None:
            self._mistakes.add(
                (), 'There is no density. Add "density", or pressure, temperature and composition.'
            )
        else:
            self._require(f"Without density, {self._model.standard}", "pressure", "temperature")

    def _check_composition(self) -> None:
        names = [name for name in self._named if name.startswith("composition.")]
        if names and not aga8.available():
            raise ValueError(
                "AGA 8 is not installed on this machine. Install edge-mlu[aga8], or give a density."
            )
        fractions = [self._possible_value(name) for name in names]
        if fractions and None not in fractions:
            total = math.fsum(filter(None, fractions))
            if min(abs(total - 1), abs(total / 100 - 1)) > 0.02:
                raise ValueError(
                    f"The components sum to {total:g}. Make them sum to 1, or to 100 %."
                )


def _check_alone(name: str, entry: Input) -> None:
    mistakes = Mistakes()
    measured = entry.dimension in FLOW_DIMENSIONS or (name == "density" and entry.is_read)
    if measured and not entry.uncertainty_stated:
        mistakes.add((), 'It has no uncertainty. Add one, like uncertainty = "0.2 %".')
    if entry.errors.zero and entry.dimension not in FLOW_DIMENSIONS:
        mistakes.add((), 'Only a DP or flow has a zero_uncertainty. Use "uncertainty".')
    if entry.curve and name not in (*COEFFICIENTS, "meter_factor"):
        mistakes.add((), "Only a coefficient can have a curve. Give a value.")
    low, high = possible_range(entry)
    for value in (entry.value, entry.typical, *(point[1] for point in entry.curve)):
        if value is not None and not low <= value <= high:
            mistakes.add(
                (),
                f"{f'{value:g} {entry.dimension.si}'.strip()} is not possible here. "
                f"Check the number and its unit; the range is {low:g} to {high:g}.",
            )
            break
    mistakes.raise_any()
