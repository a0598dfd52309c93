"""Nm3 is at 0 °C and 101.325 kPa, and the station holds standard volume at its own base.

For a gas, V_base / V_normal = (p_normal / p_base) (T_base / T_normal) (Z_base / Z_normal). The last
factor is 1.0005 for a natural gas at 15 °C. It is known only where the composition is constant.
"""

import math
from collections.abc import Iterable, Mapping

from edge_mlu.config.inputs import Input
from edge_mlu.metrology.fluids import aga8
from edge_mlu.metrology.fluids.registry import NAMED_FLUIDS, model_for
from edge_mlu.metrology.units import NORMAL_CONDITIONS

Base = tuple[float, float]  # Pa and K

_DENSEST_GAS = 20.0  # kg/m3 at base conditions: SF6 has 6, and the lightest liquid hundreds


def ideal_normal_volume(base: Base) -> float:
    return NORMAL_CONDITIONS[0] / base[0] * base[1] / NORMAL_CONDITIONS[1]


def is_normal(base: Base) -> bool:
    return all(map(math.isclose, base, NORMAL_CONDITIONS))


def real_normal_volume(inputs: Mapping[str, Input], base: Base) -> float | None:
    """From a meter's composition, if that is constant and a gas at both conditions."""
    values = {
        name: entry.value for name, entry in inputs.items() if name.startswith("composition.")
    }
    known = {name: value for name, value in values.items() if value is not None}
    model = model_for("gerg-2008", known)
    if model is None or known != values or not aga8.available():
        return None
    normal, at_base = (
        model(known).standard_density(known, *at) for at in (NORMAL_CONDITIONS, base)
    )
    return normal / at_base if 0 < normal < _DENSEST_GAS and 0 < at_base < _DENSEST_GAS else None


def station_normal_volume(meters: Iterable[Mapping[str, Input]], base: Base) -> float:
    """One figure for the tags of all meters: midway between those of their gases."""
    real = [volume for inputs in meters if (volume := real_normal_volume(inputs, base))]
    return (min(real) + max(real)) / 2 if real else ideal_normal_volume(base)


def is_liquid(inputs: Mapping[str, Input], fluid: object = None) -> bool:
    """As far as its `fluid` or its standard density tells."""
    if model := NAMED_FLUIDS.get(str(fluid).lower()):
        return model.is_liquid
    entry = inputs.get("standard_density")
    return entry is not None and (entry.value or entry.typical or 0.0) > _DENSEST_GAS
