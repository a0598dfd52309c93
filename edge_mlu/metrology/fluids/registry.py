"""The fluid models, by the name that `equation_of_state` gives them."""

from collections.abc import Collection

from edge_mlu.metrology.fluids.aga8 import Detail, Gerg2008
from edge_mlu.metrology.fluids.model import FluidModel

FLUID_MODELS: dict[str, type[FluidModel]] = {
    "gerg-2008": Gerg2008,
    "detail": Detail,
}


def model_for(name: str, inputs: Collection[str]) -> type[FluidModel] | None:
    """None where the meter's inputs do not say enough of the fluid for it."""
    model = FLUID_MODELS[name]
    return model if model.describes(inputs) else None
