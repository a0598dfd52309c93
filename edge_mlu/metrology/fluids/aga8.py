"""Gas properties by AGA 8: part 1 (DETAIL) and part 2 (GERG-2008)."""

import importlib.util
import math
from collections.abc import Collection, Mapping
from typing import ClassVar

from edge_mlu.metrology.fluids.analysis import PREFIX, Analysis, Fractions, moved
from edge_mlu.metrology.fluids.components import COMPONENTS, holds_liquid
from edge_mlu.metrology.fluids.model import Basis, FluidModel, Properties, Validity, Values

# The largest mole fraction of each group in the expanded range of AGA 8 part 1.
_DETAIL_COMPOSITION_LIMITS = {
    ("propane",): 0.12,
    ("i_butane", "n_butane"): 0.06,
    ("i_pentane", "n_pentane"): 0.04,
    ("helium",): 0.03,
    ("carbon_monoxide",): 0.03,
    ("argon",): 0.01,
    ("oxygen",): 0.21,
}
# (coldest, hottest, highest pressure, uncertainty of density in %), narrowest first.
_REGIONS = {
    "detail": (
        (265.15, 335.15, 12e6, 0.1),
        (213.15, 393.15, 17e6, 0.3),
        (143.15, 473.15, 70e6, 0.5),
    ),
    "gerg-2008": ((250.0, 450.0, 35e6, 0.1), (90.0, 450.0, 35e6, 0.5)),
}
_BEYOND_REGIONS = 1.0
_LUMPS = {"neo_pentane": "i_pentane"}  # AGA 8 lacks it, and this isomer boils nearest to it
_SUM_IN_DOUBT = 0.02  # a composition's sum that is further from the whole is a breach
# The slopes by composition are costly, and barely move within this share of pressure, these
# kelvin, and this share of the moles.
_ALIKE_PRESSURE, _ALIKE_TEMPERATURE, _ALIKE_ANALYSIS = 0.05, 5.0, 0.01


def available() -> bool:
    return importlib.util.find_spec("pyaga8") is not None


class _Aga8(FluidModel):
    standard = "AGA 8"
    equation: ClassVar[str]

    def __init__(self, inputs: Collection[str], basis: Basis | None = None) -> None:
        super().__init__(inputs, basis)
        self._analysis = Analysis(inputs, self.basis, _LUMPS)
        # Each solver remembers its last answer, so line and base conditions have one each.
        self._line, self._base = _Solver(self.equation), _Solver(self.equation)
        self._slopes: dict[str, float] = {}
        self._slopes_at: tuple[Fractions, float, float] = {}, 0.0, 0.0

    @classmethod
    def describes(cls, inputs: Collection[str]) -> bool:
        return any(name.startswith(PREFIX) for name in inputs)

    def at(self, values: Values, pressure: float, temperature: float) -> Properties | None:
        fractions, total = self._analysis.read(values)
        if math.isnan(pressure + temperature + total):
            return None
        return self._line.state(fractions, pressure, temperature)

    def validity(self, values: Values, pressure: float, temperature: float) -> Validity:
        fractions, total = self._analysis.read(values)
        percent, breach = self._line.validity(fractions, pressure, temperature)
        if (missing := abs(total / (100 if total > 10 else 1) - 1)) > _SUM_IN_DOUBT:
            breach = f"The composition misses 100 % by {missing * 100:.1f} %. Check the analysis."
            percent += 100 * missing
        return Validity(percent, breach)

    def standard_density(self, values: Values, pressure: float, temperature: float) -> float:
        try:
            fractions, total = self._analysis.read(values)
            if total > 0:
                return self._base.state(fractions, pressure, temperature).density
        except ValueError:
            pass
        return math.nan

    def slopes(
        self, values: Values, pressure: float, temperature: float, wanted: Collection[str]
    ) -> Mapping[str, float]:
        """Each with the composition normalised again."""
        fractions, total = self._analysis.read(values)
        fractions_before, pressure_before, temperature_before = self._slopes_at
        if (
            abs(pressure_before / pressure - 1) > _ALIKE_PRESSURE
            or abs(temperature_before - temperature) > _ALIKE_TEMPERATURE
            or moved(fractions_before, fractions) > _ALIKE_ANALYSIS
        ):
            step, density = 1e-5, self._line.state(fractions, pressure, temperature).density
            for name, parts in self._analysis.parts.items():
                if name in wanted:
                    richer = {
                        other: (fraction + step * parts.get(other, 0.0)) / (1 + step)
                        for other, fraction in fractions.items()
                    }
                    after = self._line.state(richer, pressure, temperature).density
                    self._slopes[name] = math.log(after / density) / step
            self._slopes_at = fractions, pressure, temperature
        return {name: slope / total for name, slope in self._slopes.items()}


class Gerg2008(_Aga8):
    equation = "gerg-2008"


class Detail(_Aga8):
    equation = "detail"


class _Solver:
    """One equation of state. Raises ValueError, with the reason, where there is no gas density."""

    def __init__(self, equation: str) -> None:
        self._equation = equation
        self._fractions: Mapping[str, float] = {}
        self._last: tuple[float, float, Properties] | None = None
        import pyaga8

        self._composition_type = pyaga8.Composition
        self._solver = pyaga8.Detail() if equation == "detail" else pyaga8.Gerg2008()

    def __reduce__(self) -> tuple[type["_Solver"], tuple[str]]:
        return _Solver, (self._equation,)  # the solver does not pickle, and holds only a cache

    def state(
        self, fractions: Mapping[str, float], pressure: float, temperature: float
    ) -> Properties:
        """`fractions` are mole fractions that sum to one."""
        solver = self._solver
        if fractions != self._fractions:
            composition = self._composition_type()
            for name, fraction in fractions.items():
                setattr(composition, COMPONENTS[name].aga8_name, fraction)
            solver.set_composition(composition)
            self._fractions, self._last = fractions, None
        if self._last and self._last[:2] == (pressure, temperature):
            return self._last[2]
        if not (60 <= temperature <= 700 and 100 <= pressure <= 140e6):
            raise ValueError(f"AGA 8 gives no density at {_conditions(pressure, temperature)}.")
        # Given a liquid, the solver may return a vapour's density and no error.
        if holds_liquid(fractions, pressure, temperature, 0.5):
            raise ValueError(
                f"The fluid is a liquid at {_conditions(pressure, temperature)}; "
                "AGA 8 is for gas. Give the meter a density input."
            )
        solver.pressure, solver.temperature, solver.d = pressure / 1000, temperature, 0.0
        try:
            solver.calc_density(*(() if self._equation == "detail" else (0,)))
        except (RuntimeError, ValueError):
            solver.d = math.nan
        else:
            solver.calc_properties()
        if not (solver.d > 0 and solver.dp_dd > 0 and solver.kappa > 0):
            raise ValueError(f"AGA 8 finds no density at {_conditions(pressure, temperature)}.")
        stiffness = solver.d * solver.dp_dd
        state = Properties(
            solver.d * solver.mm,
            solver.kappa,
            pressure / 1000 / stiffness,
            -solver.dp_dt / stiffness,
            solver.w,
            solver.jt / 1000,
        )
        self._last = (pressure, temperature, state)
        return state

    def validity(
        self, fractions: Mapping[str, float], pressure: float, temperature: float
    ) -> tuple[float, str]:
        """The equation's own uncertainty in % at 95 %, and why it is out of its limits, if so."""
        if holds_liquid(fractions, pressure, temperature, 0.05):
            return _BEYOND_REGIONS, (
                f"The gas probably holds liquid at {_conditions(pressure, temperature)}; "
                "AGA 8 is for a single phase."
            )
        if self._equation == "detail":
            for names, limit in _DETAIL_COMPOSITION_LIMITS.items():
                if sum(fractions.get(name, 0.0) for name in names) > limit:
                    return _BEYOND_REGIONS, (
                        f"The gas has over {limit:.0%} {' and '.join(names)}, "
                        'the limit of AGA 8 DETAIL. Use equation_of_state = "gerg-2008".'
                    )
        for coldest, hottest, highest, uncertainty in _REGIONS[self._equation]:
            if coldest <= temperature <= hottest and pressure <= highest:
                return uncertainty, ""
        return _BEYOND_REGIONS, (
            f"The gas is at {_conditions(pressure, temperature)}, outside the range of AGA 8."
        )


def _conditions(pressure: float, temperature: float) -> str:
    return f"{pressure / 1e5:.4g} bara and {temperature - 273.15:.4g} degC"
