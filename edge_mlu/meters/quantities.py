"""The quantities that a meter totals. Totals, tags, records, export, page and report follow."""

from collections.abc import Callable
from typing import NamedTuple

from edge_mlu.meters.fluid import Fluid
from edge_mlu.meters.input_errors import Factor
from edge_mlu.metrology.fluids.model import Values


class TagAt(NamedTuple):
    offset: int  # in the meter's block of registers: fixed for ever
    name: str
    description: str


class Conversion(NamedTuple):
    """How a quantity follows from the reconciled mass."""

    flow: TagAt
    factor: Callable[[Fluid, Values], Factor | None]  # None if the meter has no way to it
    basis: str  # in words, to stand under a figure
    uncertainty: TagAt | None = None


class Quantity(NamedTuple):
    name: str  # its column in records and exports
    label: str
    kind: str  # its key in [station.units]; that of its flow ends in "_flow"
    total: TagAt
    uncertainty: TagAt | None = None
    conversion: Conversion | None = None
    is_of_every_meter: bool = False

    @property
    def tags(self) -> list[TagAt]:
        of_flow = (self.conversion.flow, self.conversion.uncertainty) if self.conversion else ()
        return [tag for tag in (self.total, self.uncertainty, *of_flow) if tag]

    @property
    def columns(self) -> dict[str, str]:
        """In a record, each with its kind."""
        uncertainty = {f"{self.name}_uncertainty": "%"} if self.uncertainty else {}
        return {self.name: self.kind, **uncertainty}


MASS = Quantity(
    "mass",
    "Reconciled",
    "mass",
    TagAt(12, "mass_total", "Running total of flow"),
    TagAt(26, "mass_total_uncertainty", "Uncertainty of mass_total at 95 %"),
    is_of_every_meter=True,
)
TRADITIONAL = Quantity(
    "mass_traditional",
    "Traditional",
    "mass",
    TagAt(16, "mass_total_traditional", "Running total of flow_traditional"),
    TagAt(
        28, "mass_total_traditional_uncertainty", "Uncertainty of mass_total_traditional at 95 %"
    ),
    is_of_every_meter=True,
)
DIFFERENCE = Quantity(
    "mass_difference",
    "Reconciled less traditional",
    "mass",
    TagAt(
        30, "mass_difference", "Running total of flow less flow_traditional, while both are known"
    ),
    is_of_every_meter=True,
)
STANDARD_VOLUME = Quantity(
    "standard_volume",
    "Standard volume",
    "volume",
    TagAt(46, "standard_volume_total", "Running total of standard_volume_flow"),
    TagAt(68, "standard_volume_total_uncertainty", "Uncertainty of standard_volume_total at 95 %"),
    Conversion(
        TagAt(44, "standard_volume_flow", "Volume flow at base conditions"),
        Fluid.standard_volume,
        "at base conditions",
        TagAt(
            66, "standard_volume_flow_uncertainty", "Uncertainty of standard_volume_flow at 95 %"
        ),
    ),
)
ENERGY = Quantity(
    "energy",
    "Energy",
    "energy",
    TagAt(58, "energy_total", "Running total of energy_flow"),
    TagAt(62, "energy_total_uncertainty", "Uncertainty of energy_total at 95 %"),
    Conversion(
        TagAt(54, "energy_flow", "Flow of gross energy"),
        Fluid.energy,
        "gross",
        TagAt(56, "energy_flow_uncertainty", "Uncertainty of energy_flow at 95 %"),
    ),
)
REVERSE = Quantity(
    "mass_reverse",
    "In reverse",
    "mass",
    TagAt(74, "mass_total_reverse", "Running total of reverse flow, for a bidirectional meter"),
    TagAt(78, "mass_total_reverse_uncertainty", "Uncertainty of mass_total_reverse at 95 %"),
)

QUANTITIES = (MASS, TRADITIONAL, DIFFERENCE, STANDARD_VOLUME, ENERGY, REVERSE)
CONVERSIONS = {each.name: each.conversion for each in QUANTITIES if each.conversion}
COLUMNS = {name: kind for each in QUANTITIES for name, kind in each.columns.items()}

Factors = dict[str, Factor]  # by the name of each conversion that a meter has


def factors_of(fluid: Fluid, values: Values) -> Factors:
    return {
        name: factor for name, each in CONVERSIONS.items() if (factor := each.factor(fluid, values))
    }
