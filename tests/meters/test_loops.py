"""A 4-20 mA loop is judged on the loop, whatever its range and span."""

import math

import pytest

from edge_mlu.alarms.codes import Alarm
from edge_mlu.station.station import Station
from tests.support.live import station_of


@pytest.mark.parametrize("span", [{}, {"span": "100 t/h"}, {"span": "900 t/h"}])
@pytest.mark.parametrize("ends", [(0, 200), (700, 900), (900, 700)])
@pytest.mark.parametrize(("current", "is_pegged"), [(12, False), (20.4, False), (20.5, True)])
def test_only_a_loop_at_its_top_is_saturated(span, ends, current, is_pegged):
    device = {"protocol": "modbus-tcp", "address": "127.0.0.1"}
    source = {"device": "io", "register": 0, "loop_range": list(ends), "unit": "t/h", **span}
    reading = ends[0] + (current - 4) / 16 * (ends[1] - ends[0])
    station = Station(station_of({"io": device}, {"M": source}))
    for time in range(30):
        result = station.scan(time, {"M.mass_flow": reading}).meters["M"]
    assert (Alarm.SATURATED in result.advice, math.isnan(result.flow)) == (is_pegged, is_pegged)
