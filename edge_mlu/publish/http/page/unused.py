"""The inputs of a meter that give a reading, and are left out of its flow all the same."""

import math
from collections.abc import Collection

from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.meter_rules import LOW_RANGE
from edge_mlu.config.meters import DpMeterConfig, MeterConfig
from edge_mlu.meters.dp.patterns import TRANSMITTERS
from edge_mlu.meters.results import MeterResult
from edge_mlu.metrology.elements import DP_NAMES

# The diagnosis then names no transmitter, though a finding may rule one out.
_UNNAMED = (Alarm.BLOCKED_LINE, Alarm.UNDER_MAINTENANCE)


def left_out(meter: MeterConfig, result: MeterResult, budget: Collection[str]) -> set[str]:
    """`budget` names the sources of error in this scan's flow."""
    screened = {name for name, value in result.readings.items() if math.isnan(value)}
    # A low range rests above its span for most of its life.
    names = {name for name in screened if not name.endswith(LOW_RANGE)}
    if not isinstance(meter, DpMeterConfig):
        return names
    in_flow = {label.partition(" ")[0].removesuffix(LOW_RANGE) for label in budget}
    is_unnamed = not in_flow.isdisjoint(DP_NAMES) and any(
        alarm in result.advice for alarm in _UNNAMED
    )
    for name, diagnosis in zip(DP_NAMES, TRANSMITTERS, strict=True):
        if result.diagnosis == diagnosis or (is_unnamed and name not in in_flow):
            names |= {name, name + LOW_RANGE}
    return names
