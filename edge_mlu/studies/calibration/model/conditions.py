"""The fluid on the rig: the certificate's columns, and the station's figures where those serve."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import COEFFICIENTS, FLOW_DIMENSIONS, SIGNALS
from edge_mlu.config.meters import DpMeterConfig, HeadMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.errors import InputError
from edge_mlu.estimation.combine import Loadings
from edge_mlu.estimation.solver import Array
from edge_mlu.meters.fluid import Fluid, FluidState
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.fluids.oil import Oil
from edge_mlu.metrology.fluids.registry import model_for
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.certificate import Certificate

CONDITIONS = {
    "density": units.DENSITY,
    "viscosity": units.VISCOSITY,
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
    "isentropic_exponent": units.NUMBER,
    "expansibility": units.NUMBER,
    "standard_density": units.STANDARD_DENSITY,
}
Measuring = DpMeterConfig | HeadMeterConfig


def is_of_the_fluid(name: str) -> bool:
    return name in CONDITIONS or name.startswith("composition.")


def worst_uncertainty(errors: Iterable[Loadings]) -> float:
    """At 95 %, at the point where it is largest."""
    return COVERAGE_FACTOR * max(math.hypot(*each.values()) for each in errors)


class Rig:
    """A meter's inputs as they were on the rig. A column has no error beyond the rig's own."""

    def __init__(self, meter: Measuring, settings: Settings, certificate: Certificate) -> None:
        self._meter, self._settings, self.certificate = meter, settings, certificate
        self._used: dict[str, None] = {}
        self._model = model = model_for(meter.options.model, meter.inputs)
        self.has_viscosity = "viscosity" in meter.inputs or bool(
            model and model.gives_viscosity and "density" not in meter.inputs
        )
        self.inputs = {
            name: entry
            for name, entry in meter.inputs.items()
            if name not in (*COEFFICIENTS, "meter_factor", *SIGNALS)
        }
        constants = {n: e.value for n, e in self.inputs.items() if e.value is not None}
        self.values = [
            dict.fromkeys(self.inputs, math.nan)
            | constants
            | {name: float(column[point]) for name, column in certificate.columns.items()}
            for point in range(len(certificate.rows))
        ]
        given = certificate.columns.get("density")
        self.is_liquid = given is not None and bool(given.min() > tuning.LIQUID_DENSITY)
        self.is_another_fluid = given is not None and self._differs(given)
        for name in filter(is_of_the_fluid, certificate.columns):
            kinematic = name == "viscosity" and certificate.kinematic
            dimension = meter.inputs[name].dimension if name in meter.inputs else CONDITIONS[name]
            self.inputs[name] = Input(f"rig.{name}", dimension, kinematic=kinematic)

    def _differs(self, given: Array) -> bool:
        inputs, model = self._meter.inputs, self._model
        if entry := inputs.get("density"):
            own = [entry.value or entry.typical or math.nan] * len(given)
        else:
            try:
                own = [self._modelled_density(values) for values in self.values]
            except ValueError:
                return True
        if not np.isnan(own).any():
            return bool(abs(np.median(given / np.array(own)) - 1) > tuning.SAME_FLUID)
        if isinstance(self._meter, DpMeterConfig):
            is_liquid = "expansibility" in inputs and inputs["expansibility"].value == 1
            return is_liquid != self.is_liquid
        return model is not None and model.is_liquid != self.is_liquid

    def _modelled_density(self, values: Values) -> float:
        """Roughly: a liquid's is near enough at base conditions, if the rig's are not given."""
        inputs = self._meter.inputs
        usual = {name: entry.typical for name, entry in inputs.items() if entry.typical}
        if self._model and self._model.is_liquid:
            usual = dict(zip(("pressure", "temperature"), self._settings.base, strict=True)) | usual
        known = {n: usual.get(n, x) if math.isnan(x) else x for n, x in values.items()}
        fluid = Fluid(inputs, self._meter.options, self._settings)
        return fluid.at(known, known.get("pressure", math.nan)).density

    def state(self, name: str, value: float) -> None:
        """Takes a condition as exactly known."""
        self.inputs[name] = Input(f"rig.{name}", CONDITIONS[name], value)
        for values in self.values:
            values[name] = value

    def need(self, name: str, why: str) -> None:
        """Raises InputError unless the certificate has it, or the station's figure can serve."""
        self._used[name] = None
        if name in self.certificate.columns:
            return
        entry, source = self._meter.inputs.get(name), self.certificate.source
        label = name.rpartition(".")[2]
        if heading := (self.certificate.lookalikes or {}).get(name):
            problem = f'There is no column "{label}", but {heading} may be that.'
            raise InputError(source, problem, f'Head it "{label}", or remove it.')
        is_foreign = self.is_another_fluid and is_of_the_fluid(name)
        if entry is None or entry.value is None or is_foreign:
            problem = f'There is no column "{label}", which {why} needs.'
            if is_foreign:
                problem += " By its density, the rig's fluid is not the station's."
            examples = CONDITIONS[name].examples if name in CONDITIONS else ()
            heading = f"{label} [{examples[0]}]" if examples else label
            raise InputError(source, problem, f'Add the rig\'s, headed like "{heading}".')

    def need_density(self, why: str) -> None:
        if "density" in self.inputs or self._model is None:
            self.need("density", why)
        else:
            self.need_model("a density from the station's fluid, without a column of density,")

    def need_model(self, why: str) -> None:
        if self._model is None:
            self.need("isentropic_exponent", why)
            return
        self._used["fluid"] = None
        if "density" in (self.certificate.lookalikes or {}) and "density" not in self.inputs:
            self.need("density", why)
        of_oil = ["standard_density"] * issubclass(self._model, Oil)
        for name in (*self._model.needs, *self._composition, *of_oil):
            self.need(name, why)

    @property
    def _composition(self) -> list[str]:
        return [name for name in self.inputs if name.startswith("composition.")]

    def fluid(self) -> Fluid:
        return Fluid(self.inputs, self._meter.options, self._settings)

    def states(self) -> list[FluidState]:
        fluid = self.fluid()
        return [self._state(fluid, point) for point in range(len(self.values))]

    def _state(self, fluid: Fluid, point: int) -> FluidState:
        values = self.values[point]
        try:
            state = fluid.at(values, values.get("pressure", math.nan))
        except ValueError as error:
            raise self.no_answer(point, str(error)) from None
        if state.breach or math.isnan(state.density):
            raise self.no_answer(point, state.breach)
        return state

    def no_answer(self, point: int, reason: str) -> InputError:
        mend = "Check the row's units, or give the rig's density as a column."
        return self.certificate.refusal(point, reason or "The rig's fluid is not known.", mend)

    def reynolds(self, mass_flow: Array, density: Array, pipe: Array) -> Array:
        if "viscosity" in self.inputs or "density" in self.inputs:
            self.need("viscosity", "the Reynolds number")
        else:
            self.need_model("the viscosity")
        fluid, viscosity = self.fluid(), []
        for point, values in enumerate(self.values):
            if "viscosity" not in self.inputs:  # a model gives that of its last state
                self._state(fluid, point)
            viscosity.append(fluid.viscosity(values, density[point]))
        return np.asarray(4 * mass_flow / (math.pi * pipe * np.array(viscosity)))

    def at_base(self, why: str) -> tuple[Array, list[Loadings]]:
        """The standard density at each point, with its errors."""
        names, model = ["standard_density"], self._model
        if "standard_density" not in self.inputs and model and not self.is_another_fluid:
            names = ["density", *model.needs] if issubclass(model, Oil) else self._composition
        for name in names:
            self.need(name, why)
        fluid, densities, errors = self.fluid(), [], []
        for point, values in enumerate(self.values):
            found = fluid.standard_volume(values)
            if found is None or found.breach or math.isnan(found.kilograms):
                problem = (found and found.breach) or "The rig's standard density is not known."
                raise self.certificate.refusal(point, problem, "Give the rig's flow as a mass.")
            densities.append(found.kilograms)
            errors.append(found.errors)
        return np.array(densities), errors

    def without_flows(self, meter: DpMeterConfig, discharge: float) -> DpMeterConfig:
        """The bare element on the rig, with a trial discharge coefficient."""
        inputs = {
            name: entry
            for name, entry in self.inputs.items()
            if name == "dp" or entry.dimension not in FLOW_DIMENSIONS
        }
        inputs["discharge_coefficient"] = Input("rig.discharge", units.NUMBER, discharge)
        for values in self.values:
            values["discharge_coefficient"] = discharge
        return replace(meter, inputs=inputs)

    def notes(self) -> list[str]:
        """What was taken from the station, and which columns changed nothing."""
        columns, source = self.certificate.columns, self.certificate.source
        taken = [n for n in self._used if n not in columns and (is_of_the_fluid(n) or n == "fluid")]
        labels = ", ".join(dict.fromkeys(name.partition(".")[0] for name in taken))
        notes = [
            f"{source}: The rig is taken to have had the station's {labels}. If it did not, "
            "give the rig's conditions as columns."
        ] * bool(taken)
        for name in filter(is_of_the_fluid, columns):
            if name not in self._used:
                why = "nothing that is stated of the meter depends on it"
                if name == "temperature" and isinstance(self._meter, DpMeterConfig):
                    why = "the meter states no pipe_expansion or element_expansion"
                notes.append(f"{source}: The rig's {name} changes nothing: {why}.")
        return notes
