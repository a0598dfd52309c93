"""Units as engineers write them, turned into SI once, at load time. Nothing is guessed.

`table` names the units, `spelling` reads what is made of them, and `quantities` holds the result
against the `dimensions` that a key or a column must have.
"""

from edge_mlu.metrology.units.dimensions import (
    DENSITY,
    DP,
    EXPANSION,
    FRACTION,
    KINEMATIC_VISCOSITY,
    LENGTH,
    MASS,
    MASS_FLOW,
    NUMBER,
    PRESSURE,
    STANDARD_DENSITY,
    STANDARD_VOLUME,
    STANDARD_VOLUME_FLOW,
    TEMPERATURE,
    TIME,
    VISCOSITY,
    VOLUME,
    VOLUME_FLOW,
    Dimension,
)
from edge_mlu.metrology.units.quantities import (
    NORMAL_CONDITIONS,
    Unit,
    is_normal,
    is_unit_of,
    parse_quantity,
    parse_unit,
    split_quantity,
    zero_of,
)

__all__ = [
    "DENSITY",
    "DP",
    "EXPANSION",
    "FRACTION",
    "KINEMATIC_VISCOSITY",
    "LENGTH",
    "MASS",
    "MASS_FLOW",
    "NORMAL_CONDITIONS",
    "NUMBER",
    "PRESSURE",
    "STANDARD_DENSITY",
    "STANDARD_VOLUME",
    "STANDARD_VOLUME_FLOW",
    "TEMPERATURE",
    "TIME",
    "VISCOSITY",
    "VOLUME",
    "VOLUME_FLOW",
    "Dimension",
    "Unit",
    "is_normal",
    "is_unit_of",
    "parse_quantity",
    "parse_unit",
    "split_quantity",
    "zero_of",
]
