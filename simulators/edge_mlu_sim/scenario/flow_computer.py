"""A meter's `flow_computer`: what is keyed into it, rightly or not."""

from typing import Any

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Delay, at_key
from edge_mlu_sim.physics.element import Element, Standard
from edge_mlu_sim.physics.flow_computer import Keyed
from edge_mlu_sim.physics.fluid import Fluid, Measure
from edge_mlu_sim.physics.gas import Equation
from edge_mlu_sim.scenario.composition import parse_composition
from edge_mlu_sim.scenario.fluid import require
from edge_mlu_sim.scenario.instruments import ReadingKeys
from edge_mlu_sim.scenario.site import RATES, BaseKeys, kind_of
from edge_mlu_sim.scenario.values import LARGEST_RESTRICTION, Error

_FIGURES: tuple[Measure, ...] = ("mass", "standard_volume", "energy")


class ComputerKeys(ReadingKeys, BaseKeys):
    refresh: Delay = 0.0
    averages: bool = Field(default=False, strict=True)
    standard: Standard | None = None
    bore_error: Error = 0.0
    pipe_error: Error = 0.0
    equation_of_state: Equation | None = None
    composition: dict[str, Any] | None = None

    def keyed(self, element: Element | None, fluid: Fluid, has_analysis: bool) -> Keyed:
        with at_key("unit"):
            measure = kind_of(self.unit, {each: RATES[each] for each in _FIGURES})
            require(fluid, measure)
        for name in ("bore_error", "pipe_error"):
            if getattr(self, name) and element is None:
                raise BadKeyError(name, "A meter head has no diameter keyed. Remove it.")
        if element is not None:
            ratio = element.restriction / element.pipe_diameter
            if ratio * (1 + self.bore_error) / (1 + self.pipe_error) > LARGEST_RESTRICTION:
                raise ValueError(
                    "The keyed element is wider than its pipe. Make the error smaller."
                )
        with at_key("standard"):
            check_standard(self.standard, element)
        with at_key("equation_of_state"):
            if self.equation_of_state:
                check_is_gas(fluid)
        composition = None
        if self.composition is not None:
            with at_key("composition"):
                check_is_gas(fluid)
                composition = parse_composition(self.composition)
        is_bare = self.model_fields_set <= {*ReadingKeys.model_fields, "register"}
        return Keyed(
            measure=measure,
            refresh=self.refresh,
            averages=self.averages,
            standard=self.standard,
            pipe_error=self.pipe_error,
            bore_error=self.bore_error,
            base=self.base(fluid.base),
            equation=self.equation_of_state,
            composition=composition,
            knows_density=is_bare and measure == "mass" and not has_analysis,
        )


def check_standard(standard: Standard | None, element: Element | None) -> None:
    if standard is None:
        return
    if element is None:
        raise ValueError("Only a DP meter follows a standard. Remove it.")
    if standard != "iso-5167" and (element.type, element.taps) != ("orifice", "flange"):
        raise ValueError('AGA 3 is for an orifice with flange taps. Use "iso-5167".')


def check_is_gas(fluid: Fluid) -> None:
    if not fluid.composition:
        raise ValueError("The fluid has no composition. Give it one in [fluid.composition].")
