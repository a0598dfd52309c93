"""A natural gas, by the AGA 8 equations as pyaga8 has them."""

from collections.abc import Mapping
from math import nan
from typing import Any, Literal

from edge_mlu_sim.physics.combustion import gross_heat
from edge_mlu_sim.physics.fluid import METRIC_BASE, Base, Fluid

Equation = Literal["gerg-2008", "detail"]

HEXANES_PLUS = "hexanes_plus"
HEAVY = ("n_hexane", "n_heptane", "n_octane", "n_nonane", "n_decane")
_HEAVY_SPLIT = {"n_hexane": 0.6, "n_heptane": 0.3, "n_octane": 0.1}  # 43 CFR 3175.126
# pyaga8's names, where they differ. AGA 8 has no neopentane.
_AGA8_NAMES = {
    "i_butane": "isobutane",
    "i_pentane": "isopentane",
    "neo_pentane": "isopentane",
    **{name: name.removeprefix("n_") for name in HEAVY},
}


class Gas:
    """`amounts` are in moles, by the names in `combustion` or HEXANES_PLUS, and are normalised."""

    def __init__(self, amounts: Mapping[str, float], equation: Equation = "gerg-2008") -> None:
        import pyaga8  # absent on ARM, where a stated density still works

        total = sum(amounts.values())
        self.fractions: dict[str, float] = {}
        for name, amount in amounts.items():
            for part, share in (_HEAVY_SPLIT if name == HEXANES_PLUS else {name: 1.0}).items():
                self.fractions[part] = self.fractions.get(part, 0.0) + share * amount / total
        lumped: dict[str, float] = {}
        for name, fraction in self.fractions.items():
            known_as = _AGA8_NAMES.get(name, name)
            lumped[known_as] = lumped.get(known_as, 0.0) + fraction
        composition = pyaga8.Composition()
        for name, fraction in lumped.items():
            setattr(composition, name, fraction)
        self.equation = equation
        self._model = pyaga8.Detail() if equation == "detail" else pyaga8.Gerg2008()
        self._model.set_composition(composition)
        self._at_base: dict[Base, tuple[float, float]] = {}

    def at(self, pressure: float, temperature: float, base: Base = METRIC_BASE) -> Fluid:
        state = self._solve(pressure, temperature)
        density, exponent, speed, cooling = state.d * state.mm, state.kappa, state.w, state.jt
        if base not in self._at_base:
            heat = gross_heat(self.fractions, base.combustion_temperature or base.temperature)
            self._at_base[base] = self._standard_density(base), heat
        standard_density, heat = self._at_base[base]
        return Fluid(
            density,
            pressure,
            temperature,
            isentropic_exponent=exponent,
            standard_density=standard_density,
            heating_value=heat,
            speed_of_sound=speed,
            joule_thomson=cooling / 1000,
            base=base,
            composition=self.fractions,
            substance=self,
        )

    def _standard_density(self, base: Base) -> float:
        try:
            state = self._solve(base.pressure, base.temperature)
        except ValueError:
            return nan
        return float(state.d * state.mm)

    def _solve(self, pressure: float, temperature: float) -> Any:
        model = self._model
        model.pressure, model.temperature = pressure / 1000, temperature
        try:
            if self.equation == "detail":
                model.calc_density()
            else:
                model.calc_density(1)  # 1: refuse a state that may be two-phase
        except (RuntimeError, ValueError):
            raise ValueError(
                "This is no gas at this pressure and temperature. Give a density."
            ) from None
        model.calc_properties()
        return model
