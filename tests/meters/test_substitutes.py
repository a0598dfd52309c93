"""A value that was typed into a device is used, as a function check."""

import math

import pytest

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.sources import SUBSTITUTE
from edge_mlu.station.station import Station
from tests.support.live import station_of


def test_a_substitute_is_a_function_check_and_a_failure_after_it_is_a_new_alarm():
    device = {"protocol": "opcua", "address": "opc.tcp://127.0.0.1:4841"}
    station = Station(station_of({"plc": device}, {"M": {"device": "plc", "node": "i=1"}}))
    for time in range(20):
        scan = station.scan(time, {"M.mass_flow": math.nan, f"M.mass_flow{SUBSTITUTE}": 12})
    result = scan.meters["M"]
    assert (result.flow, result.status) == (pytest.approx(12), Status.FUNCTION_CHECK)
    assert "not measured: mass_flow" in result.advice[Alarm.UNDER_MAINTENANCE]
    assert "flow_unknown" in [e.name for e in station.scan(20, {"M.mass_flow": math.nan}).events]
