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
            dimension = CONDITIONS.get(name, units.FRACTION)
            self.inputs[name] = Input(f"rig.{name}", dimension, kinematic=kinematic)

    def _differs(self, given: Array) -> bool:
        inputs = self._meter.inputs
        if entry := inputs.get("density"):
            own = [entry.value or entry.typical or math.nan] * len(given)
        else:
            fluid = Fluid(inputs, self._meter.options, self._settings)
            try:
                own = [fluid.at(v, v.get("pressure", math.nan)).density for v in self.values]
            except ValueError:
                return True
        if not np.isnan(own).any():
            return bool(abs(np.median(given / np.array(own)) - 1) > tuning.SAME_FLUID)
        if isinstance(self._meter, DpMeterConfig):
            is_liquid = "expansibility" in inputs and inputs["expansibility"].value == 1
            return is_liquid != self.is_liquid
        return self.is_liquid and any(name.startswith("composition.") for name in inputs)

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
        if "density" in self.inputs or not {"pressure", "temperature"} <= self.inputs.keys():
            self.need("density", why)
        else:
            self.need_model("a density from the station's fluid, without a column of density,")

    def need_model(self, why: str) -> None:
        composition = [name for name in self.inputs if name.startswith("composition.")]
        self._used["fluid"] = None
        if "density" in (self.certificate.lookalikes or {}) and "density" not in self.inputs:
            self.need("density", why)
        for name in ("pressure", "temperature", *composition):
            self.need(name, why)
        if "standard_density" in self.inputs and not composition:
            self.need("standard_density", why)

    def fluid(self) -> Fluid:
        return Fluid(self.inputs, self._meter.options, self._settings)

    def states(self) -> list[FluidState]:
        fluid, states = self.fluid(), []
        for point, values in enumerate(self.values):
            try:
                states.append(fluid.at(values, values.get("pressure", math.nan)))
            except ValueError as error:
                raise self.no_answer(point, str(error)) from None
            if states[-1].breach or math.isnan(states[-1].density):
                raise self.no_answer(point, states[-1].breach)
        return states

    def no_answer(self, point: int, reason: str) -> InputError:
        mend = "Check the row's units, or give the rig's density as a column."
        return self.certificate.refusal(point, reason or "The rig's fluid is not known.", mend)

    def reynolds(self, mass_flow: Array, density: Array, pipe: Array) -> Array:
        self.need("viscosity", "the Reynolds number")
        fluid = self.fluid()
        viscosity = [fluid.viscosity(*each) for each in zip(self.values, density, strict=True)]
        return np.asarray(4 * mass_flow / (math.pi * pipe * np.array(viscosity)))

    def at_base(self, why: str) -> tuple[Array, list[Loadings]]:
        """The standard density at each point, with its errors."""
        composition = [name for name in self.inputs if name.startswith("composition.")]
        is_stated = "standard_density" in self.inputs or not composition
        for name in ["standard_density"] if is_stated else composition:
            self.need(name, why)
        # A fluid works out these errors only for a meter that reads standard volume.
        reading = Input("rig.standard_volume_flow", units.STANDARD_VOLUME_FLOW)
        inputs = {"standard_volume_flow": reading} | self.inputs
        fluid = Fluid(inputs, self._meter.options, self._settings)
        found = [fluid.at_base(values) for values in self.values]
        return np.array([each[0] for each in found]), [each[1] for each in found]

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
