"""Solves an equation of AGA 8 for its density, on the right branch."""

import math
from typing import Any, NamedTuple

from edge_mlu.metrology.fluids import phases
from edge_mlu.metrology.fluids.analysis import Fractions
from edge_mlu.metrology.fluids.components import COMPONENTS
from edge_mlu.metrology.fluids.model import Properties

DETAIL, GERG = "detail", "gerg-2008"
USE_GERG = 'Use equation_of_state = "gerg-2008".'
_CO2_STREAM = 0.85  # the mole fraction from which a fluid is CO2 with impurities
# K. Nearer than this to boiling, a line's thermometer cannot tell liquid from vapour.
_BOILING = 0.5
_TRIPLE_POINT = 216.6  # K, of CO2
_DENSEST_CO2 = 30.0  # mol/l: above any liquid in the equation's range
_LONGEST_STEP = 0.7  # mol/l: short enough not to leap the unstable stretch between two branches
_ROUNDS = 100
_GAS_CONSTANT = 8.314472  # J/(mol K), as GERG-2008 has it


class _Root(NamedTuple):
    gibbs_energy: float
    entropy: float
    density: float  # mol/l


_NO_ROOT = _Root(math.nan, math.nan, math.nan)


def is_co2_stream(fractions: Fractions) -> bool:
    return fractions.get("carbon_dioxide", 0.0) >= _CO2_STREAM


def conditions(pressure: float, temperature: float) -> str:
    return f"{pressure / 1e5:.4g} bara and {temperature - 273.15:.4g} degC"


class _Engine:
    """pyaga8's solver. That of DETAIL takes 77 kB, so meters borrow one and give it back."""

    def __init__(self, equation: str) -> None:
        import pyaga8

        self._composition_type = pyaga8.Composition
        self._solver = pyaga8.Detail() if equation == DETAIL else pyaga8.Gerg2008()
        self._fractions: Fractions = {}

    def set_to(self, fractions: Fractions) -> Any:
        if fractions != self._fractions:
            composition = self._composition_type()
            for name, fraction in fractions.items():
                setattr(composition, COMPONENTS[name].aga8_name, fraction)
            self._solver.set_composition(composition)
            self._fractions = fractions
        return self._solver


_IDLE: dict[str, list[_Engine]] = {DETAIL: [], GERG: []}


class Solver:
    """One equation of state. Raises ValueError, with the reason, where it has no density."""

    def __init__(self, equation: str) -> None:
        self._equation = equation
        self._last: tuple[Fractions, float, float, Properties] | None = None

    def state(self, fractions: Fractions, pressure: float, temperature: float) -> Properties:
        if self._last and self._last[:3] == (fractions, pressure, temperature):
            return self._last[3]
        if not (60 <= temperature <= 700 and 100 <= pressure <= 140e6):
            raise ValueError(f"AGA 8 gives no density at {conditions(pressure, temperature)}.")
        try:
            engine = _IDLE[self._equation].pop()
        except IndexError:  # none yet, or another thread has it
            engine = _Engine(self._equation)
        try:
            state = self._solve(engine.set_to(fractions), fractions, pressure, temperature)
        finally:
            _IDLE[self._equation].append(engine)
        self._last = (fractions, pressure, temperature, state)
        return state

    def _solve(
        self, solver: Any, fractions: Fractions, pressure: float, temperature: float
    ) -> Properties:
        solver.temperature = temperature
        solver.d = self._density(solver, fractions, pressure, temperature)
        if solver.d > 0:
            solver.calc_properties()
        if not (solver.d > 0 and solver.dp_dd > 0 and solver.kappa > 0):
            raise ValueError(
                f"AGA 8 finds no density at {conditions(pressure, temperature)}, where the fluid "
                "may be two phases. Check the pressure, the temperature and the composition."
            )
        stiffness = solver.d * solver.dp_dd
        return Properties(
            solver.d * solver.mm,
            solver.kappa,
            pressure / 1000 / stiffness,
            -solver.dp_dt / stiffness,
            solver.w,
            solver.jt / 1000,
        )

    def _density(
        self, solver: Any, fractions: Fractions, pressure: float, temperature: float
    ) -> float:
        """In mol/l, or NaN."""
        # Given a liquid, pyaga8 may return a vapour's density, or a false root, and no error.
        if phases.may_be_liquid(fractions, temperature):
            if self._equation == GERG and is_co2_stream(fractions):
                return self._stable_density(solver, pressure, temperature)
            if phases.is_liquid(fractions, pressure, temperature):
                mend = USE_GERG if is_co2_stream(fractions) else "Give the meter a density input."
                raise ValueError(
                    f"The fluid is a liquid at {conditions(pressure, temperature)}; "
                    f"AGA 8 is for gas. {mend}"
                )
        solver.pressure, solver.d = pressure / 1000, 0.0
        try:
            solver.calc_density(*(() if self._equation == DETAIL else (0,)))
        except (RuntimeError, ValueError):
            return math.nan
        return float(solver.d)

    def _stable_density(self, solver: Any, pressure: float, temperature: float) -> float:
        """Of the vapour's and the liquid's root, the one with less Gibbs energy."""
        if temperature < _TRIPLE_POINT:
            raise ValueError(
                f"CO2 may be a solid at {conditions(pressure, temperature)}. Check the temperature."
            )
        vapour, liquid = (self._root(solver, pressure, start) for start in (1e-6, _DENSEST_CO2))
        if vapour and liquid and not math.isclose(vapour.density, liquid.density, rel_tol=1e-6):
            # dG = -S dT, so this is how far the temperature is from where the two are equal.
            superheat = (liquid.gibbs_energy - vapour.gibbs_energy) / (
                vapour.entropy - liquid.entropy
            )
            if abs(superheat) < _BOILING:
                raise ValueError(
                    f"The CO2 boils at {conditions(pressure, temperature)}, so it may be liquid, "
                    "vapour or both. Raise the pressure, or give the meter a density input."
                )
        return min((root for root in (vapour, liquid) if root), default=_NO_ROOT).density

    def _root(self, solver: Any, pressure: float, density: float) -> _Root | None:
        """Newton's method along one branch, from its outer end. None if the branch ends first."""
        low, high = 0.0, math.inf
        for _ in range(_ROUNDS):
            solver.d = density
            solver.calc_properties()
            if not solver.dp_dd > 0:
                break
            reached = density * _GAS_CONSTANT * solver.temperature * solver.z
            step = (pressure / 1000 - reached) / solver.dp_dd
            if abs(step) < 1e-11 * density:
                return _Root(solver.g, solver.s, density)
            low, high = (density, high) if step > 0 else (low, density)
            density += max(-_LONGEST_STEP, min(_LONGEST_STEP, step))
            if not low < density < high:
                density = (low + high) / 2
        return None
