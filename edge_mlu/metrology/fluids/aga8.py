"""Gas properties by AGA 8: part 1 (DETAIL) and part 2 (GERG-2008)."""

import importlib.util
import math
from collections.abc import Mapping
from typing import NamedTuple

from edge_mlu.metrology.fluids.components import COMPONENTS, holds_liquid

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


class GasState(NamedTuple):
    density: float
    isentropic_exponent: float
    by_pressure: float  # d ln(density) / d ln(pressure)
    by_temperature: float  # d ln(density) / d temperature


def available() -> bool:
    return importlib.util.find_spec("pyaga8") is not None


class Gas:
    """One equation of state. Raises ValueError, with the reason, where there is no gas density."""

    def __init__(self, equation: str) -> None:
        self._equation = equation
        self._fractions: Mapping[str, float] = {}
        self._last: tuple[float, float, GasState] | None = None
        import pyaga8

        self._composition_type = pyaga8.Composition
        self._solver = pyaga8.Detail() if equation == "detail" else pyaga8.Gerg2008()

    def __reduce__(self) -> tuple[type["Gas"], tuple[str]]:
        return Gas, (self._equation,)  # the solver does not pickle, and holds only a cache

    def state(
        self, fractions: Mapping[str, float], pressure: float, temperature: float
    ) -> GasState:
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
        state = GasState(
            solver.d * solver.mm,
            solver.kappa,
            pressure / 1000 / stiffness,
            -solver.dp_dt / stiffness,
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
