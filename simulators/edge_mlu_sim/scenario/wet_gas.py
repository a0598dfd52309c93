"""A meter's `wet_gas`: the liquid that its gas always carries."""

from typing import Annotated

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Table
from edge_mlu_sim.physics.element import Element
from edge_mlu_sim.physics.fluid import Fluid
from edge_mlu_sim.physics.wetness import Liquid, Wetness
from edge_mlu_sim.scenario.values import Density, Error, share


class WetGasKeys(Table):
    liquid: Liquid = "hydrocarbon"
    liquid_density: Density
    liquid_to_gas: float = Field(ge=0, le=100, strict=True)
    uncertainty: Annotated[float, share(0, 20)] | None = None
    error: Error | None = None
    loss_error: Error = 0.0

    def wetness(self, element: Element, fluid: Fluid) -> Wetness:
        if element.type not in ("orifice", "venturi"):
            raise ValueError(
                "ISO/TR 11583 has only orifices and Venturis. "
                'Use one, or a fault of type = "wet_gas".'
            )
        if self.liquid_density <= fluid.density:
            raise BadKeyError("liquid_density", "The liquid is no denser than the gas. Raise it.")
        return Wetness(**dict(self))
