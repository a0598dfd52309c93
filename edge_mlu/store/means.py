"""Means of a meter's inputs over the time with flow, from which a record can be recalculated."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import LOW_RANGE, SIGNALS
from edge_mlu.meters.results import MeterResult

Sums = dict[str, list[float]]  # by name: the integral over time, and the seconds that it covers

_ROOT, _EXTENSION = "mean_root_dp", "mean_extension"
_OWN_COLUMNS = {name: f"measured_{name}" for name in ("dp", "pressure", "temperature")}


def averaged(inputs: Mapping[str, Input]) -> list[str]:
    """Those that are read, and a constant pressure or temperature. `dp` is taken apart."""
    return [
        name
        for name, entry in inputs.items()
        if (entry.is_read or name in _OWN_COLUMNS)
        and not (entry.counting or name in (*SIGNALS, "dp") or name.endswith(LOW_RANGE))
    ]


def of_scan(result: MeterResult, names: Sequence[str]) -> list[tuple[str, float]]:
    readings, dp = result.readings, result.dp_measured
    found = [(name, readings.get(name, math.nan)) for name in names]
    if dp == dp:
        root, pressure = math.sqrt(max(dp, 0.0)), readings.get("pressure", math.nan)
        found += ("dp", dp), (_ROOT, root), (_EXTENSION, root * math.sqrt(pressure))
    return found


def add(sums: Sums, values: Sequence[tuple[str, float]], seconds: float) -> None:
    for name, value in values:
        if value == value:
            if (pair := sums.get(name)) is None:
                pair = sums[name] = [0.0, 0.0]
            pair[0] += value * seconds
            pair[1] += seconds


def as_cells(sums: Sums, flow_time: float) -> dict[str, Any]:
    means = {name: integral / seconds for name, (integral, seconds) in sums.items()}
    cells: dict[str, Any] = {column: means.pop(name, None) for name, column in _OWN_COLUMNS.items()}
    cells |= {name: means.pop(name, None) for name in (_ROOT, _EXTENSION)}
    extension = cells[_EXTENSION]
    cells["integral_value"] = None if extension is None else extension * flow_time
    return cells | {"other_inputs": json.dumps(means, separators=(",", ":")) if means else None}
