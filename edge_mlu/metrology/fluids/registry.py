"""The fluid models, by the name that `equation_of_state` or `fluid` gives them."""

from collections.abc import Collection

from edge_mlu.metrology.fluids.aga8 import Detail, Gerg2008
from edge_mlu.metrology.fluids.model import FluidModel
from edge_mlu.metrology.fluids.oil import Crude, Lubricant, Refined
from edge_mlu.metrology.fluids.water import SaturatedSteam, Steam, Water

FLUID_MODELS: dict[str, type[FluidModel]] = {
    "gerg-2008": Gerg2008,
    "detail": Detail,
}
NAMED_FLUIDS: dict[str, type[FluidModel]] = {
    "crude": Crude,
    "refined": Refined,
    "lubricant": Lubricant,
    "water": Water,
    "steam": Steam,
    "saturated-steam": SaturatedSteam,
}


def model_for(name: str, inputs: Collection[str]) -> type[FluidModel] | None:
    """None where the meter's inputs do not say enough of the fluid for it."""
    model = NAMED_FLUIDS.get(name) or FLUID_MODELS[name]
    return model if model.describes(inputs) else None
