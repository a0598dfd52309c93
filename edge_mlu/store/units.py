"""The unit in which each column of a record or of the trend is shown."""

import math
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.settings import ResultUnits, Settings
from edge_mlu.meters.quantities import COLUMNS
from edge_mlu.metrology import units

# A kind of quantity in [station.units], or else the unit itself.
_UNITS = {
    **dict.fromkeys(("duration", "flow_time", "gap_time"), "s"),
    **COLUMNS,
    **dict.fromkeys(("flow", "flow_traditional"), "mass_flow"),
    **dict.fromkeys(("flow_uncertainty", "flow_traditional_uncertainty"), "%"),
    **{"mass_total": "mass", "dp": "dp", "density": "density"},
    **{"pressure": "pressure", "temperature": "temperature"},
    **{f"measured_{name}": name for name in ("dp", "pressure", "temperature")},
}
_KINDS = {  # of inputs
    units.DP: "dp",
    units.DENSITY: "density",
    units.STANDARD_DENSITY: "density",
    units.MASS_FLOW: "mass_flow",
    units.STANDARD_VOLUME_FLOW: "volume_flow",
    units.ENERGY_FLOW: "energy_flow",
    units.HEATING_VALUE: "heating_value",
}
_HOUR = 3600.0


class ColumnUnit(NamedTuple):
    name: str  # "" if the column has none
    size: float = 1.0  # in SI
    zero: float = 0.0

    def of_stored(self, value: float) -> float:
        return (value - self.zero) / self.size


def column_unit(column: str, settings: Settings) -> ColumnUnit:
    if column in ("mean_root_dp", "mean_extension", "integral_value"):
        dp, pressure = (kind_unit(kind, settings) for kind in ("dp", "pressure"))
        if column == "mean_root_dp":
            return ColumnUnit(f"sqrt({dp.name})", math.sqrt(dp.size))
        absolute = f"{pressure.name} + atmosphere" if pressure.zero else pressure.name
        name = f"sqrt({dp.name}*({absolute}))" if pressure.zero else f"sqrt({dp.name}*{absolute})"
        size = math.sqrt(dp.size * pressure.size)
        return (
            ColumnUnit(name, size)
            if column == "mean_extension"
            else ColumnUnit(f"{name}*h", size * _HOUR)
        )
    return kind_unit(_UNITS.get(column, ""), settings)


def kind_unit(kind: str, settings: Settings) -> ColumnUnit:
    """`kind` is a key of [station.units], or else a unit itself."""
    if kind in ResultUnits.model_fields:
        stated = settings.units
        return ColumnUnit(getattr(stated, kind), stated.si_per_unit(kind), settings.zero_of(kind))
    return ColumnUnit(kind)


def input_unit(entry: Input, settings: Settings) -> ColumnUnit:
    return kind_unit(_KINDS.get(entry.dimension, entry.dimension.si), settings)
