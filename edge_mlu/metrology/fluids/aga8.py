"""Gas properties by AGA 8: part 1 (DETAIL) and part 2 (GERG-2008)."""

import importlib.util
import math
from collections.abc import Collection, Mapping
from typing import ClassVar

from edge_mlu.metrology.fluids.aga8_limits import Limits
from edge_mlu.metrology.fluids.aga8_solver import DETAIL, GERG, Solver
from edge_mlu.metrology.fluids.analysis import PREFIX, Analysis, Fractions, moved
from edge_mlu.metrology.fluids.model import Basis, FluidModel, Properties, Validity, Values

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
        self._line, self._base = Solver(self.equation), Solver(self.equation)
        self._limits = Limits(self.equation, self.basis.is_wet)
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
        percent, breach = self._limits.at(fractions, pressure, temperature)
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
    equation = GERG


class Detail(_Aga8):
    equation = DETAIL
