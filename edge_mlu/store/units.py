"""The unit in which each column of a record or of the trend is shown."""

from typing import NamedTuple

from edge_mlu.config.settings import ResultUnits, Settings
from edge_mlu.meters.quantities import COLUMNS

# A kind of quantity in [station.units], or else the unit itself.
_UNITS = {
    **dict.fromkeys(("duration", "flow_time", "gap_time"), "s"),
    **COLUMNS,
    **dict.fromkeys(("flow", "flow_traditional"), "mass_flow"),
    **dict.fromkeys(("flow_uncertainty", "flow_traditional_uncertainty"), "%"),
    **{"mass_total": "mass", "dp": "dp", "density": "density"},
    **{"pressure": "pressure", "temperature": "temperature"},
}


class ColumnUnit(NamedTuple):
    name: str  # "" if the column has none
    size: float = 1.0  # in SI
    zero: float = 0.0

    def of_stored(self, value: float) -> float:
        return (value - self.zero) / self.size


def column_unit(column: str, settings: Settings) -> ColumnUnit:
    kind, units = _UNITS.get(column, ""), settings.units
    if kind in ResultUnits.model_fields:
        return ColumnUnit(getattr(units, kind), units.si_per_unit(kind), settings.zero_of(kind))
    return ColumnUnit(kind)
