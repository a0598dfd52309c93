"""The fluid at a meter: its state in the line and at base conditions, stated or from a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.meters import FluidOptions
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import ErrorSource, Loadings, add_loadings
from edge_mlu.meters import tuning
from edge_mlu.meters.energy import Energy
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR, Factor, add_errors
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.analysis import PREFIX
from edge_mlu.metrology.fluids.model import Basis, FluidModel, Properties, Values
from edge_mlu.metrology.fluids.oil import Oil
from edge_mlu.metrology.fluids.registry import model_for
from edge_mlu.metrology.fluids.water import Steam
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


@dataclass(slots=True)
class FluidState:
    density: float
    pressure: float
    isentropic_exponent: float
    density_errors: Loadings
    breach: str = ""  # why it is outside the limits of use


@dataclass(slots=True)
class _Solved:
    """A model's last answer, which serves for conditions near it."""

    others: list[float]  # its inputs besides these two
    pressure: float
    temperature: float
    properties: Properties
    state: FluidState


class _AtBase(NamedTuple):
    volume: Factor | None
    energy: Factor | None
    heating_value: float


class Fluid:
    def __init__(
        self, inputs: Mapping[str, Input], options: FluidOptions, settings: Settings
    ) -> None:
        self._inputs = inputs
        self._options = options
        self._base = settings.base
        atmosphere = settings.atmospheric_pressure or Basis().atmosphere
        basis = Basis(
            *settings.base, options.hexanes_plus_split, atmosphere, "liquid_density" in inputs
        )
        model = model_for(options.model, inputs)
        self._model = model(list(inputs), basis) if model else None
        # A model remembers its last slopes, so base conditions have one of their own.
        has_base = model and not issubclass(model, Steam)
        self._base_model = model(list(inputs), basis) if model and has_base else None
        self._is_oil = isinstance(self._model, Oil)
        combustion = settings.combustion_temperature or settings.base_temperature
        self._energy = Energy(inputs, basis, combustion)
        self._uncertain = {n for n, e in inputs.items() if e.uncertainty_stated or e.errors.noise}
        at_base = ["standard_density", "heating_value"]
        if self._is_oil and "standard_density" not in inputs:
            at_base += ["density", "pressure", "temperature"]
        self._of_base = [name for name in inputs if name in at_base or name.startswith(PREFIX)]
        self._last_base: tuple[list[float], _AtBase] | None = None
        self._viscosity = math.nan  # the model's, at the last state
        self._solved: _Solved | None = None
        self._of_stated: Loadings = {}  # the errors of a stated density
        self._is_steady = not any(inputs[name].is_read for name in self._of_base)
        self._of_model = [
            n for n in (*self._of_base, "isentropic_exponent") if n in inputs and inputs[n].is_read
        ]

    def at(
        self, values: Values, pressure: float, wants_exponent: bool = False, loss: float = 0.0
    ) -> FluidState:
        """NaN where an input is missing. Raises ValueError where the model has no answer.

        The temperature was read after the fluid had expanded through the pressure `loss`.
        """
        if "density" in self._inputs:
            return self._as_stated(values, pressure, wants_exponent)
        temperature, solved = values.get("temperature", 0.0), self._solved
        others = [values[name] for name in self._of_model] if self._of_model else []
        if solved is not None and solved.others == others:
            slopes = solved.properties
            by_pressure = slopes.by_pressure * (pressure / solved.pressure - 1)
            by_temperature = slopes.by_temperature * (temperature - solved.temperature)
            if (
                abs(by_pressure) + abs(by_temperature) < tuning.NEAR_DENSITY
                and abs(pressure / solved.pressure - 1) < tuning.NEAR_PRESSURE
                and abs(temperature - solved.temperature) < tuning.NEAR_TEMPERATURE
            ):
                state = solved.state
                density = state.density * (1.0 + by_pressure) * (1.0 + by_temperature)
                if loss:
                    density *= 1 + slopes.by_temperature * slopes.joule_thomson * loss
                return FluidState(
                    density, pressure, state.isentropic_exponent, state.density_errors
                )
        return self._solve(values, pressure, loss, others)

    def _as_stated(self, values: Values, pressure: float, wants_exponent: bool) -> FluidState:
        density, entry = values["density"], self._inputs["density"]
        errors: Loadings = {}
        add_errors(errors, entry, density, 1 / density)
        # The same object for as long as they are near enough, so that what follows can be kept.
        kept = self._of_stated
        if errors.keys() == kept.keys() and all(
            abs(x - kept[s]) <= tuning.NEAR_PRESSURE * abs(x) for s, x in errors.items()
        ):
            errors = kept
        self._of_stated, exponent = errors, values.get("isentropic_exponent", math.nan)
        if wants_exponent and "isentropic_exponent" not in values and self._model is not None:
            state = self._model.at(values, pressure, values.get("temperature", math.nan))
            exponent = state.isentropic_exponent if state else math.nan
        return FluidState(density, pressure, exponent, errors)

    def _solve(
        self, values: Values, pressure: float, loss: float, others: list[float]
    ) -> FluidState:
        self._solved, exponent = None, values.get("isentropic_exponent")
        at_base = (self._is_oil and self.standard_volume(values)) or UNKNOWN_FACTOR
        if self._is_oil:
            values = {**values, "standard_density": at_base.kilograms}
        model, temperature = self._model, values.get("temperature", math.nan)
        if model is None or (found := model.at(values, pressure, temperature)) is None:
            return FluidState(math.nan, pressure, math.nan if exponent is None else exponent, {})
        self._viscosity = found.viscosity
        errors, breach = self._line_errors(model, found, values, pressure)
        slopes = model.slopes(values, pressure, temperature, self._uncertain)
        if self._is_oil:
            power = slopes["standard_density"] * values["standard_density"]
            add_loadings(errors, at_base.errors, power)
        else:
            for name, slope in slopes.items():
                add_errors(errors, self._inputs[name], values[name], slope)
        exponent = found.isentropic_exponent if exponent is None else exponent
        state = FluidState(found.density, pressure, exponent, errors, breach)
        if not breach and model.is_smooth:
            self._solved = _Solved(others, pressure, values.get("temperature", 0.0), found, state)
        # ISO 5167-1 refers a downstream temperature back at constant enthalpy.
        upstream = 1 + found.by_temperature * found.joule_thomson * loss
        return replace(state, density=found.density * upstream) if loss else state

    def _line_errors(
        self, model: FluidModel, state: Properties, values: Values, pressure: float
    ) -> tuple[Loadings, str]:
        """Those of the equation, the pressure and the temperature; and any breach."""
        temperature = values.get("temperature", math.nan)
        percent, breach = model.validity(values, pressure, temperature)
        stated = self._options.equation_of_state_uncertainty
        share = percent / 100 if stated is None or breach else stated
        errors = {ErrorSource("equation of state", model.standard): share / COVERAGE_FACTOR}
        add_errors(errors, self._inputs["pressure"], pressure, state.by_pressure / pressure)
        if state.by_temperature:
            add_errors(errors, self._inputs["temperature"], temperature, state.by_temperature)
        return errors, breach

    def viscosity(self, values: Values, density: float) -> float:
        """In Pa s, however it is stated."""
        if (entry := self._inputs.get("viscosity")) is None:
            return self._viscosity
        return values["viscosity"] * (density if entry.kinematic else 1.0)

    def speed_of_sound(self, values: Values) -> tuple[float, Loadings]:
        """By the model, with the errors of its density, less the pressure's."""
        model, (pressure, temperature) = (
            self._model,
            (values["pressure"], values.get("temperature", math.nan)),
        )
        if model is None or (state := model.at(values, pressure, temperature)) is None:
            return math.nan, {}
        errors = self._line_errors(model, state._replace(by_pressure=0.0), values, pressure)[0]
        for name, slope in model.slopes(values, pressure, temperature, self._uncertain).items():
            add_errors(errors, self._inputs[name], values[name], slope)
        return state.speed_of_sound, errors

    def standard_volume(self, values: Values) -> Factor | None:
        """The standard density. None if the meter has no way to it."""
        return self._converted(values).volume

    def energy(self, values: Values) -> Factor | None:
        return self._converted(values).energy

    def heating_value(self, values: Values) -> float:
        return self._converted(values).heating_value

    def _converted(self, values: Values) -> _AtBase:
        if self._is_steady and self._last_base is not None:
            return self._last_base[1]
        read = [values[name] for name in self._of_base]
        if self._last_base is None or self._last_base[0] != read:
            try:
                volume = self._standard_density(values)
            except ValueError as error:
                volume = Factor(math.nan, {}, str(error))
            self._last_base = read, _AtBase(volume, *self._energy.at(values, volume))
        return self._last_base[1]

    def _standard_density(self, values: Values) -> Factor | None:
        model, errors = self._base_model, Loadings()
        if entry := self._inputs.get("standard_density"):
            stated = values["standard_density"]
            if not (isinstance(model, Oil) and entry.dimension == units.API_GRAVITY):
                add_errors(errors, entry, stated, 1 / stated)
                return Factor(stated, errors)
            # A percentage is of the density, and the gravity is a reciprocal of that.
            add_errors(errors, entry, stated + 131.5, 1 / (stated + 131.5))
            return Factor(model.of_gravity(stated), errors)
        if model is None:
            return None
        density = model.standard_density(values, *self._base)
        if not density > 0:
            return UNKNOWN_FACTOR
        if self._is_oil:
            return self._from_the_line(model, {**values, "standard_density": density})
        source = ErrorSource("equation of state at base conditions", model.standard)
        errors[source] = model.base_uncertainty / 100 / COVERAGE_FACTOR
        for name, slope in model.slopes(values, *self._base, self._uncertain).items():
            add_errors(errors, self._inputs[name], values[name], slope)
        return Factor(density, errors)

    def _from_the_line(self, model: FluidModel, values: Values) -> Factor:
        """The errors of a standard density that was solved for, from those of the line's."""
        density, line = values["standard_density"], (values["pressure"], values["temperature"])
        state = model.at(values, *line)
        assert state is not None
        gain = 1 / (model.slopes(values, *line, ())["standard_density"] * density)
        of_line, breach = self._line_errors(model, state, values, line[0])
        errors = {source: -gain * loading for source, loading in of_line.items()}
        add_errors(errors, self._inputs["density"], values["density"], gain / values["density"])
        return Factor(density, errors, breach)
