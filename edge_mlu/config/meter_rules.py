"""What a meter's inputs must satisfy together."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.config.mistakes import BadKeyError, Mistakes
from edge_mlu.config.tables import word_among
from edge_mlu.errors import suggest
from edge_mlu.metrology import aga3, units
from edge_mlu.metrology.elements import ELEMENTS
from edge_mlu.metrology.fluids import aga8, oil
from edge_mlu.metrology.fluids.oil import Oil
from edge_mlu.metrology.fluids.registry import NAMED_FLUIDS, model_for
from edge_mlu.metrology.fluids.water import Steam
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

Inputs = Mapping[str, Input]
COEFFICIENTS = ("discharge_coefficient", "recovery_coefficient", "loss_coefficient")
LOW_RANGE = "_low_range"
LARGEST_SIZE = 0.99  # of the pipe: a larger element gives no DP to speak of
SIGNALS = ("shut_in", "maintenance", "reset_baseline")
FLOW_DIMENSIONS = (units.DP, units.MASS_FLOW, units.VOLUME_FLOW, units.STANDARD_VOLUME_FLOW)
HEAD_FLOWS = ("mass_flow", "volume_flow", "standard_volume_flow")
HEAD_READINGS = (*HEAD_FLOWS, "counter")  # the first that a head has gives its rate
# They are compared with the flow, or convert it, and no filter learns anything of them.
ONLOOKERS = ("flow_computer", "speed_of_sound", "heating_value")
_UNSAID = units.VOLUME.conditions
_INSIDE = {  # where in the meter's table each is written
    "flow_computer": "flow_computer.flow",
    "liquid_density": "wet_gas.liquid_density",
    "liquid_to_gas": "wet_gas.liquid_to_gas",
}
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
    "speed_of_sound": (50.0, 3000.0),
    "liquid_density": (300.0, 2000.0),
    "liquid_to_gas": (0.0, 100.0),
}
_POSSIBLE_OF_A_KIND = {
    units.API_GRAVITY: (-20.0, 150.0),
    units.HEATING_VALUE: (1e5, 6e10),
    units.SPECIFIC_ENERGY: (1e5, 1.5e8),
}


def is_measured_flow(entry: Input) -> bool:
    """Whether it is a DP or flow that the estimate is made from."""
    return entry.dimension in FLOW_DIMENSIONS and entry.name not in ONLOOKERS


def possible_range(entry: Input) -> tuple[float, float]:
    """The SI values that an input can take at all."""
    if entry.counting or entry.name == "flow_computer":
        return -1e19, 1e19
    if entry.dimension in FLOW_DIMENSIONS or entry.name in SIGNALS:
        return -1e10, 1e10
    if entry.dimension in _POSSIBLE_OF_A_KIND:
        return _POSSIBLE_OF_A_KIND[entry.dimension]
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
        self, inputs: Inputs, named: Collection[str], model: str, mistakes: Mistakes
    ) -> None:
        self._inputs, self._named, self._mistakes = inputs, set(named), mistakes
        self._model = model_for(model, self._named)
        self._fluid = model if model in NAMED_FLUIDS else None
        self._missing: set[str] = set()
        if self._model and self._model.gives_viscosity and "density" not in self._named:
            self._missing.add("viscosity")
        for name, entry in inputs.items():
            with mistakes.at(*_INSIDE.get(name, name).split(".")):
                _check_alone(name, entry)
            if entry.curve and not entry.curve_against:
                self._require(f"The curve of {name}", "viscosity", "pipe_diameter")
        with mistakes.at("composition"):
            self._check_composition()
        with mistakes.at("standard_density"):
            self._check_oil()
        self._check_conversions()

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
            if not (self._model and named | self._missing >= set(self._model.needs)):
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
        if options["standard"] != aga3.ISO and (
            kind != "orifice" or options["taps"] in ("corner", "D")
        ):
            self._mistakes.add(
                "standard", "AGA 3 is for an orifice with flange taps. Remove the key."
            )
        if "wet_gas" in named:
            self._check_wet_gas(kind)
        elif (
            kind != "orifice"
            and {"dp_recovered", "dp_loss"} & named
            and not set(COEFFICIENTS[1:]) & named
        ):
            self._mistakes.add(
                (),
                "Only an orifice's loss ratio is known well enough from ISO 5167. "
                f"Add the {kind}'s calibrated recovery_coefficient and loss_coefficient; "
                "`calibrate` gives them from a certificate.",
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

    def _check_wet_gas(self, kind: str) -> None:
        named, problem = self._named, ""
        if self._fluid:
            problem = f'This is for a natural gas, and the fluid is "{self._fluid}". Remove one.'
        elif "liquid_to_gas" in named or "liquid_density" not in named:
            return
        elif not {"dp_recovered", "dp_loss"} & named:
            problem = 'Give "liquid_to_gas", or a "dp_loss" from which to find the liquid.'
        elif kind == "orifice" and not set(COEFFICIENTS[1:]) & named:
            problem = (
                "An orifice's loss shows the liquid only against a dry loss that was measured. "
                'Give its "loss_coefficient", or "liquid_to_gas".'
            )
        if problem:
            self._mistakes.add("wet_gas", problem)

    def check_head_meter(self, bidirectional: bool) -> None:
        named, inputs = self._named, self._inputs
        if len(named & set(HEAD_FLOWS)) > 1 or named.isdisjoint(HEAD_READINGS):
            self._mistakes.add(
                (),
                'A meter head gives "mass_flow", "volume_flow" or "standard_volume_flow". '
                'State one of them, or a "counter".',
            )
        kinds = [inputs[name].dimension for name in HEAD_READINGS if name in inputs]
        counted = inputs["counter"].dimension if "counter" in inputs else None
        factor = inputs.get("meter_factor")
        if (against := factor and factor.curve_against) and any(
            against.powers != kind.powers or against.conditions not in (kind.conditions, _UNSAID)
            for kind in kinds
        ):
            self._mistakes.add(
                ("meter_factor", "curve"),
                f"The meter reads a {kinds[0].name}. Give the curve's rates in a unit of that.",
            )
        if bidirectional and "dp_loss" in named:
            self._mistakes.add("dp_loss", "A DP is read one way. Remove it, or bidirectional.")
        if "speed_of_sound" in named:
            if self._model is None or issubclass(self._model, Oil):
                self._mistakes.add(
                    "speed_of_sound", 'There is none to compare it with. Add a "composition".'
                )
            else:
                self._require("speed_of_sound", *self._model.needs)
        is_kinematic = any(entry.kinematic for entry in self._inputs.values())
        has_curve = any(entry.curve and not entry.curve_against for entry in inputs.values())
        is_of_volume = {"volume_flow", "check_volume_flow", "dp_loss"} & named
        if is_of_volume or counted == units.VOLUME_FLOW or (is_kinematic and has_curve):
            self._require_density()
        is_standard = "standard_volume_flow" in named or counted == units.STANDARD_VOLUME_FLOW
        if is_standard and not self._has_standard_density:
            self._require("Without a composition, standard_volume_flow", "standard_density")
        if "dp_loss" in named:
            self._require("A flow from dp_loss", "loss_coefficient", "pipe_diameter")

    @property
    def _has_standard_density(self) -> bool:
        of_model = self._model is not None and not issubclass(self._model, Steam)
        return of_model or "standard_density" in self._named

    def _check_oil(self) -> None:
        entry, model = self._inputs.get("standard_density"), self._model
        is_gravity = entry is not None and entry.dimension == units.API_GRAVITY
        if model is None or not issubclass(model, Oil):
            if is_gravity:
                raise ValueError('An API gravity is an oil\'s. Add fluid = "crude", or its like.')
        elif self._named.isdisjoint(("density", "standard_density")):
            self._require("An oil", "standard_density")
        elif "standard_density" not in self._named:
            self._require(f"For standard volume, {model.standard}", *model.needs)
        elif (value := self._possible_value("standard_density")) is not None:
            at_60 = oil.density_of_gravity(value) if is_gravity else value
            oil.density_at_60(model.group, at_60, oil.SIXTY_F, 0.0)

    def _check_conversions(self) -> None:
        inputs, named = self._inputs, self._named
        kinds = {name: inputs[name].dimension for name in ONLOOKERS if name in inputs}
        if not self._has_standard_density:
            if kinds.get("heating_value") == units.HEATING_VALUE:
                self._require(
                    "Without a composition, a heating_value per volume", "standard_density"
                )
            if kinds.get("flow_computer") == units.STANDARD_VOLUME_FLOW:
                self._require("Without a composition, a flow computer's volume", "standard_density")
        has_analysis = any(name.startswith("composition.") for name in named)
        if kinds.get("flow_computer") == units.ENERGY_FLOW and not has_analysis:
            self._require("Without a composition, a flow computer's energy", "heating_value")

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
                (),
                'There is no density. Add "density", or pressure, temperature and composition; '
                'for oil, water or steam, name the "fluid".',
            )
        else:
            self._require(f"Without density, {self._model.standard}", *self._model.needs)

    def _check_composition(self) -> None:
        names = [name for name in self._named if name.startswith("composition.")]
        if names and self._fluid:
            raise ValueError(f'This is for a gas, and the fluid is "{self._fluid}". Remove one.')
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
    measured = is_measured_flow(entry) or (name == "density" and entry.is_read)
    if measured and not entry.uncertainty_stated:
        mistakes.add((), 'It has no uncertainty. Add one, like uncertainty = "0.2 %".')
    if entry.errors.zero and entry.dimension not in FLOW_DIMENSIONS:
        mistakes.add((), 'Only a DP or flow has a zero_uncertainty. Use "uncertainty".')
    if entry.curve and name not in (*COEFFICIENTS, "meter_factor"):
        mistakes.add((), "Only a coefficient can have a curve. Give a value.")
    elif entry.curve_against and name != "meter_factor":
        mistakes.add("curve", "This curve is against the Reynolds number. Give plain numbers.")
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
