"""A flow computer: it reads a meter's instruments, and works out its own figure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import floor, inf, nan

from edge_mlu_sim.physics.element import Element, Standard
from edge_mlu_sim.physics.faults import Fault
from edge_mlu_sim.physics.fluid import Base, Fluid, Measure, Substance
from edge_mlu_sim.physics.gas import Equation, Gas
from edge_mlu_sim.physics.meter import HEAD_FLOWS, Meter
from edge_mlu_sim.physics.oil import Oil


@dataclass(frozen=True, slots=True, kw_only=True)
class Keyed:
    """What was typed into it. None is whatever is right for the meter."""

    measure: Measure = "mass"
    refresh: float = 0.0
    averages: bool = False  # it shows the mean since it was last renewed
    standard: Standard | None = None
    pipe_error: float = 0.0  # how much larger the keyed diameter is than the meter's
    bore_error: float = 0.0
    base: Base | None = None
    equation: Equation | None = None
    composition: Mapping[str, float] | None = None  # in place of the live analysis
    knows_density: bool = False  # one that is not measured is keyed true, and not computed


@dataclass(frozen=True, slots=True, kw_only=True)
class ComputerFault(Fault):
    size: float = 1.0

    def rekey(self, keyed: Keyed, size: float, last_analysis: Mapping[str, float]) -> Keyed:
        """`last_analysis` is what the computer had when the fault began."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True, kw_only=True)
class KeyedDiameter(ComputerFault):
    """The computer's diameter, and no one else's, is too large by the share `size`."""

    diameter: str = "restriction"

    def rekey(self, keyed: Keyed, size: float, last_analysis: Mapping[str, float]) -> Keyed:
        if self.diameter == "pipe":
            return replace(keyed, pipe_error=keyed.pipe_error + size)
        return replace(keyed, bore_error=keyed.bore_error + size)


@dataclass(frozen=True, slots=True, kw_only=True)
class KeyedBase(ComputerFault):
    base: Base

    def rekey(self, keyed: Keyed, size: float, last_analysis: Mapping[str, float]) -> Keyed:
        return replace(keyed, base=self.base)


@dataclass(frozen=True, slots=True, kw_only=True)
class KeyedStandard(ComputerFault):
    standard: Standard

    def rekey(self, keyed: Keyed, size: float, last_analysis: Mapping[str, float]) -> Keyed:
        return replace(keyed, standard=self.standard)


@dataclass(frozen=True, slots=True, kw_only=True)
class StaleComposition(ComputerFault):
    """It goes back to `composition`, or with none keeps the last analysis that it had."""

    composition: Mapping[str, float] | None = None

    def rekey(self, keyed: Keyed, size: float, last_analysis: Mapping[str, float]) -> Keyed:
        return replace(keyed, composition=self.composition or last_analysis)


class FlowComputer:
    """It knows none of the meter's errors, and no wetness. What is not measured is keyed true."""

    def __init__(
        self, meter: Meter, keyed: Keyed | None = None, faults: Iterable[ComputerFault] = ()
    ) -> None:
        self._meter, self._keyed, self._faults = meter, keyed or Keyed(), list(faults)
        self._analyses: dict[int, Mapping[str, float]] = {}  # by fault
        self._gas: tuple[object, Gas] | None = None
        self._renewal, self._shown = -inf, nan
        self._figures: list[float] = []

    def read(self, time: float, readings: Mapping[str, float], fluid: Fluid) -> float:
        """Its figure in SI, given the meter's readings at this step. NaN if it has none."""
        refresh = self._keyed.refresh
        renewal = floor(time / refresh + 1e-9) if refresh else time
        is_due = renewal > self._renewal or not refresh
        if is_due or self._keyed.averages:
            seen = {key.partition(".")[2]: value for key, value in readings.items()}
            try:
                self._figures.append(self._figure(time, seen, fluid))
            except (ValueError, ZeroDivisionError):  # readings that fit no state of the fluid
                self._figures.append(nan)
        if is_due:
            self._shown = sum(self._figures) / len(self._figures)
            self._renewal, self._figures = renewal, []
        return self._shown

    def _figure(self, time: float, seen: Mapping[str, float], true: Fluid) -> float:
        keyed, analysis = self._keyed, self._meter.analysis or true.composition
        for index, fault in enumerate(self._faults):
            size = fault.size_at(time)
            if not size or index not in self._analyses:
                self._analyses[index] = analysis
            if size:
                keyed = fault.rekey(keyed, size, self._analyses[index])
        substance = self._substance(keyed, analysis, seen, true)
        temperature = seen.get("temperature", true.temperature)
        fluid = self._fluid(keyed, substance, seen, true, temperature)
        if self._meter.element is None:
            flow = self._head_flow(seen, fluid)
        else:
            element = self._element(keyed).warmed(temperature)
            flow = element.traditional_flow(seen["dp"], fluid)
            if self._meter.downstream_thermowell and "temperature" in seen:
                loss = element.nominal_loss_ratio(flow, fluid) * max(seen["dp"], 0.0)
                temperature += true.joule_thomson * loss
                fluid = self._fluid(keyed, substance, seen, true, temperature)
                flow = element.traditional_flow(seen["dp"], fluid)
        return flow * fluid.per_kilogram(keyed.measure)

    def _element(self, keyed: Keyed) -> Element:
        element = self._meter.element
        assert element is not None
        if not (keyed.pipe_error or keyed.bore_error or keyed.standard):
            return element
        return replace(
            element,
            pipe_diameter=element.pipe_diameter * (1 + keyed.pipe_error),
            restriction=element.restriction * (1 + keyed.bore_error),
            standard=keyed.standard or element.standard,
        )

    def _head_flow(self, seen: Mapping[str, float], fluid: Fluid) -> float:
        name = next(name for name in HEAD_FLOWS if name in seen)
        indicated = seen[name] / fluid.per_kilogram(HEAD_FLOWS[name])
        return indicated * self._meter.head.factor(indicated, fluid)

    def _substance(
        self, keyed: Keyed, analysis: Mapping[str, float], seen: Mapping[str, float], true: Fluid
    ) -> Substance | None:
        substance = true.substance
        if isinstance(substance, Gas):
            if keyed.knows_density and keyed.composition is None:
                return None
            recipe = keyed.composition or analysis, keyed.equation or substance.equation
            if self._gas is None or self._gas[0] != recipe:
                self._gas = recipe, Gas(*recipe)
            return self._gas[1]
        if isinstance(substance, Oil) and "standard_density" in seen:
            return Oil.observed(substance.group, seen["standard_density"], true.base.temperature)
        if isinstance(substance, Oil) and "density" in seen:
            at = seen.get("temperature", true.temperature), seen.get("pressure", true.pressure)
            return Oil.observed(substance.group, seen["density"], *at)
        return substance

    def _fluid(
        self,
        keyed: Keyed,
        substance: Substance | None,
        seen: Mapping[str, float],
        true: Fluid,
        temperature: float,
    ) -> Fluid:
        """The fluid as the computer takes it to be."""
        pressure, base = seen.get("pressure", true.pressure), keyed.base or true.base
        if substance is None:
            computed = true
            standard_density = seen.get("standard_density", true.standard_density)
            # With no equation, it moves to its own base by the ideal gas law.
            standard_density *= base.pressure / true.base.pressure
            standard_density *= true.base.temperature / base.temperature
        else:
            computed = substance.at(pressure, temperature, base)
            standard_density = computed.standard_density
        heating_value = computed.heating_value if computed.composition else true.heating_value
        if "heating_value" in seen:
            per_volume = self._meter.heating_value_per == "standard_volume"
            heating_value = seen["heating_value"] / (standard_density if per_volume else 1.0)
        return Fluid(
            seen.get("density", computed.density),
            pressure,
            temperature,
            true.viscosity,
            true.isentropic_exponent,
            standard_density=standard_density,
            heating_value=heating_value,
        )
