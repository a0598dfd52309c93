import math

import pytest

from benchmarks.rig import DENSITY, FULL_FLOW, reference_table
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from tests.meters.dp.test_uncertainty import ideal
from tests.support.stations import head, scan_once, station_of

VOLUME = {"unit": "m3/s", "uncertainty": "0.6 %"}


def volume_meter(column, uncertainty="0.8 %"):
    density = {"column": column, "unit": "kg/m3", "uncertainty": uncertainty}
    return {"type": "turbine", "volume_flow": VOLUME, "density": density}


@pytest.mark.parametrize("kind", ["series", "parallel"])
@pytest.mark.parametrize(
    ("column", "expected"), [("a", math.hypot(0.6 / 2**0.5, 0.8)), ("b", 1 / 2**0.5)]
)
def test_a_shared_density_counts_once(kind, column, expected):
    station = station_of(
        {
            "A": volume_meter("a"),
            "B": volume_meter(column),
            "G": {"type": kind, "meters": ["A", "B"]},
        }
    )
    group = station.scan(
        0, {"A.volume_flow": 2, "B.volume_flow": 2, "A.density": 50, "B.density": 50}
    ).meters["G"]
    assert (group.flow, group.flow_uncertainty) == pytest.approx(
        (100 if kind == "series" else 200, expected)
    )
    budget = station.budget("G")
    assert math.hypot(*budget.values()) == pytest.approx(expected)
    assert ("density" in budget) == (column == "a")


def test_a_vortex_and_dp_pair_infers_the_density():
    rough = {"value": "50 kg/m3", "uncertainty": "80 %"}
    meters = {
        "DP": reference_table() | {"density": rough},
        "V": {"type": "vortex", "volume_flow": VOLUME, "density": rough},
    }
    station = station_of(meters | {"G": {"type": "series", "meters": ["DP", "V"]}})
    readings = {f"DP.{name}": value for name, value in ideal(FULL_FLOW).items()}
    results = station.scan(0, readings | {"V.volume_flow": FULL_FLOW / DENSITY}).meters
    group = results["G"]
    assert (group.flow, group.density) == pytest.approx((FULL_FLOW, DENSITY), rel=3e-4)
    # Boden: m = (DP factor)² / volume flow.
    assert group.flow_uncertainty == pytest.approx(math.hypot(2 * 0.51, 0.6), abs=0.03)
    assert results["DP"].flow_uncertainty > 39


def test_a_hybrid_of_a_head_and_three_dps_beats_both():
    station = station_of(
        {
            "DP": reference_table(),
            "C": head("0.5 %", "coriolis"),
            "G": {"type": "series", "meters": ["DP", "C"]},
        }
    )
    readings = {f"DP.{name}": value for name, value in ideal(FULL_FLOW).items()}
    results = station.scan(0, readings | {"C.mass_flow": FULL_FLOW}).meters
    assert results["G"].flow_uncertainty == pytest.approx(
        (results["DP"].flow_uncertainty ** -2 + 4) ** -0.5
    )


def test_a_meter_factor_curve_corrects_a_turbine():
    curve = {"curve": [[1e4, 1.02], [1e6, 1.0]], "uncertainty": "0.1 %"}
    table = head("0.2 %", "turbine", meter_factor=curve, viscosity="1 cP", pipe_diameter="100 mm")
    flow = 1e5 * math.pi / 4 * 0.1 * 1e-3
    result = scan_once(table, mass_flow=flow / 1.01)
    assert (result.flow, result.flow_uncertainty) == pytest.approx((flow, math.hypot(0.1, 0.2)))


class Heads:
    def __init__(self, count, kind="series"):
        self.names = "ABCD"[:count]
        meters = {name: head("0.5 %") for name in self.names}
        self.station = station_of(meters | {"G": {"type": kind, "meters": list(self.names)}})
        self.time = 0

    def hold(self, scans, *flows):
        for _ in range(scans):
            self.time += 1
            readings = {
                f"{name}.mass_flow": flow for name, flow in zip(self.names, flows, strict=True)
            }
            result = self.station.scan(self.time, readings).meters["G"]
        return result


def test_two_that_disagree_widen_at_once_and_alarm_after_the_delay():
    heads = Heads(2)
    assert heads.hold(5, 10, 10.02).diagnosis == Diagnosis.HEALTHY
    early, late = heads.hold(5, 10, 10.4), heads.hold(25, 10, 10.4)
    for result in (early, late):
        assert result.flow * (1 - result.flow_uncertainty / 100) < 10
    assert (early.alarms, early.diagnosis) == (0, Diagnosis.UNCHECKED)
    assert (late.alarms, late.status, late.diagnosis) == (
        1 << Alarm.METERS_DISAGREE,
        Status.OUT_OF_SPEC,
        Diagnosis.METERS_DISAGREE,
    )
    assert heads.hold(60, 10, 10.125).alarms, "inside the deadband"
    assert heads.hold(20, 10, 10).alarms
    assert heads.hold(20, 10, 10).status == Status.OK
    assert not heads.hold(60, 10, 10.125).alarms


@pytest.mark.parametrize("odd", [10.5, 0.0])
def test_of_three_the_odd_one_is_dropped(odd):
    result = Heads(3).hold(30, 10, odd, 10)
    assert (result.flow, result.flow_uncertainty) == pytest.approx((10, 0.5 / 2**0.5))
    assert (result.status, result.diagnosis) == (Status.MAINTENANCE, Diagnosis.METERS_DISAGREE)
    assert result.advice[Alarm.METERS_DISAGREE].startswith("B disagrees")


def test_a_series_survives_a_lost_member_and_a_parallel_sum_does_not():
    series, parallel = (Heads(2, kind).hold(1, math.nan, 10) for kind in ("series", "parallel"))
    assert (series.flow, series.flow_uncertainty, series.status) == (
        10,
        pytest.approx(0.5),
        Status.MAINTENANCE,
    )
    assert (math.isnan(parallel.flow), parallel.status) == (True, Status.FAILURE)
    assert "A has no flow figure" in parallel.advice[Alarm.FLOW_UNKNOWN]


def test_noise_about_zero_is_no_disagreement():
    heads = Heads(2)
    heads.hold(5, 10, 10)
    assert heads.hold(60, -0.01, 0.02).alarms == 0


def test_a_standby_run_adds_nothing():
    result = Heads(2, "parallel").hold(1, 10, 0)
    assert (result.flow, result.flow_uncertainty, result.status) == (
        10,
        pytest.approx(0.5),
        Status.OK,
    )


def test_equal_meter_factors_are_not_one_error():
    table = head("0.05 %", "turbine", meter_factor={"value": 1.0, "uncertainty": "0.5 %"})
    station = station_of({"A": table, "B": table, "G": {"type": "series", "meters": ["A", "B"]}})
    assert (
        station.scan(0, {"A.mass_flow": 10, "B.mass_flow": 10.02}).meters["G"].diagnosis
        == Diagnosis.HEALTHY
    )


def test_a_spike_does_not_blind_the_check_for_a_dead_meter():
    heads = Heads(2)
    heads.hold(5, 10, 10)
    heads.hold(1, 9999, 10)
    assert heads.hold(30, 10, 0).diagnosis == Diagnosis.METERS_DISAGREE


def test_a_head_that_shows_flow_in_a_shut_in_raises_the_alarm():
    station = station_of({"M": head("1 %", shut_in={})})
    alarms = [
        station.scan(time, {"M.mass_flow": 5, "M.shut_in": 1}).meters["M"].alarms
        for time in range(40)
    ]
    assert (alarms[10], alarms[-1]) == (0, 1 << Alarm.FLOW_WHILE_SHUT_IN)
