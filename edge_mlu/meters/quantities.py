"""The quantities that a meter totals. Totals, tags, records, export, page and report follow."""

from collections.abc import Callable
from typing import NamedTuple

from edge_mlu.meters.fluid import Fluid
from edge_mlu.metrology.fluids.model import Values


class TagAt(NamedTuple):
    offset: int  # in the meter's block of registers: fixed for ever
    name: str
    description: str


class Conversion(NamedTuple):
    """How a quantity follows from the reconciled mass."""

    flow: TagAt
    kilograms_per_unit: Callable[[Fluid, Values], float]  # in SI; NaN while it is unknown
    basis: str  # in words, to stand under a figure


class Quantity(NamedTuple):
    name: str  # its column in records and exports
    label: str
    kind: str  # its key in [station.units]; that of its flow ends in "_flow"
    total: TagAt
    uncertainty: TagAt | None = None
    conversion: Conversion | None = None

    @property
    def tags(self) -> list[TagAt]:
        flow = self.conversion.flow if self.conversion else None
        return [tag for tag in (self.total, self.uncertainty, flow) if tag]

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
)
TRADITIONAL = Quantity(
    "mass_traditional",
    "Traditional",
    "mass",
    TagAt(16, "mass_total_traditional", "Running total of flow_traditional"),
    TagAt(
        28, "mass_total_traditional_uncertainty", "Uncertainty of mass_total_traditional at 95 %"
    ),
)
DIFFERENCE = Quantity(
    "mass_difference",
    "Reconciled less traditional",
    "mass",
    TagAt(
        30, "mass_difference", "Running total of flow less flow_traditional, while both are known"
    ),
)
STANDARD_VOLUME = Quantity(
    "standard_volume",
    "Standard volume",
    "volume",
    TagAt(46, "standard_volume_total", "Running total of standard_volume_flow"),
    conversion=Conversion(
        TagAt(44, "standard_volume_flow", "Volume flow at base conditions"),
        Fluid.standard_density,
        "at base conditions",
    ),
)

QUANTITIES = (MASS, TRADITIONAL, DIFFERENCE, STANDARD_VOLUME)
CONVERSIONS = {each.name: each.conversion for each in QUANTITIES if each.conversion}
COLUMNS = {name: kind for each in QUANTITIES for name, kind in each.columns.items()}

Factors = dict[str, float]  # each conversion's kilograms per unit, by its quantity's name


def factors_of(fluid: Fluid, values: Values) -> Factors:
    return {name: each.kilograms_per_unit(fluid, values) for name, each in CONVERSIONS.items()}
