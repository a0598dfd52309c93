import json
import math

import pytest

from benchmarks.rig import FULL_FLOW, Rig
from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import faults
from tests.support.stations import head, station_of


def run(station, flows_by_time):
    for time, flow in flows_by_time.items():
        scan = station.scan(time, {"M.mass_flow": flow})
    return scan


def test_flow_is_integrated_and_gaps_are_counted_not_filled():
    flows = {0: 2, 1: 4, 3: 4, 4: math.nan, 5: 4, 6: 4, 100: 4, 101: 0, 102: 0}
    result = run(station_of({"M": head("1 %")}), flows).meters["M"]
    assert (result.mass_total, result.gap_time, result.flow_time) == (3 + 8 + 4 + 2, 2 + 94, 4.5)


def test_a_clock_step_does_not_reach_the_total():
    station = station_of({"M": head("1 %")})
    for time in (1000, 1001, -2600, 9000):
        result = station.scan(time, {"M.mass_flow": 5}, elapsed=1.0).meters["M"]
    assert (result.mass_total, result.gap_time) == (15, 0)


def test_persistent_errors_add_linearly_and_noise_in_quadrature():
    table = head("0.3 %")
    table["mass_flow"]["noise"] = "4 %"
    result = run(station_of({"M": table}), dict.fromkeys(range(101), 10)).meters["M"]
    assert result.mass_total_uncertainty == pytest.approx(math.hypot(0.3, 4 / 10))


def test_time_under_the_cut_off_counts_unless_shut_in():
    def total_uncertainty(shut_in):
        rig = Rig()
        rig.hold(FULL_FLOW, 100)
        return rig.hold(0.0, 100, shut_in=shut_in).mass_total_uncertainty

    timing = 196 / math.sqrt(12) / 99.5  # the flow stopped at any time within one second
    assert total_uncertainty(True) == pytest.approx(math.hypot(0.52, timing), abs=0.01)
    assert 3 < total_uncertainty(False) < 5.5


def test_an_offset_is_not_totalled():
    assert Rig().hold(0.0, 50, dp=100, dp_recovered=25, dp_loss=75).mass_total == 0


def test_pulsating_flow_is_totalled_without_bias():
    rig = Rig()
    for scan in range(1001):
        result = rig.step(FULL_FLOW * (0.7 + 0.3 * math.sin(scan * 2.1)))
    assert result.mass_total == pytest.approx(rig.true_total, rel=2e-4)
    # Nothing says that these transmitters are not damped, and the scans barely follow the flow.
    assert 1 < result.mass_total_uncertainty < 10


def test_the_difference_from_the_traditional_total_shows_what_a_fault_cost():
    rig = Rig(faults=[faults.Bias(input="dp", size=-0.04, start=200)])
    result = rig.hold(FULL_FLOW, 700)
    assert result.mass_difference == pytest.approx(
        result.mass_total - result.mass_total_traditional
    )
    assert result.mass_difference == pytest.approx(500 * FULL_FLOW * (1 - 0.96**0.5), rel=0.02)


def test_wilsons_money_at_risk_in_section_2_3():
    """83.48 MMscfd at $2.50 a thousand: 0.6 % is $457,000 a year, and 0.47 % is $359,000."""
    standard = {"standard_density": f"{20.142 * 86400 / (83.48e6 * 0.3048**3)} kg/m3"}
    meters = {
        "A": head("0.6 %", **standard),
        "B": head("0.75 %"),
        "G": {"type": "series", "meters": ["A", "B"]},
    }
    station = station_of(
        meters,
        price={"value": 2.5, "per": "Mscf"},
        units={"volume_flow": "MMscfd", "mass_flow": "t/h"},
    )
    scan = station.scan(0, {"A.mass_flow": 20.142, "B.mass_flow": 20.226})
    tags = {
        tag.name: (value, tag.unit) for tag, value in zip(station.tags, scan.values, strict=True)
    }
    assert tags["G.money_at_risk_traditional"] == (pytest.approx(457e3, rel=0.002), "USD/year")
    assert tags["G.money_at_risk"][0] == pytest.approx(359e3, rel=0.004)
    assert tags["G.standard_volume_flow"] == (pytest.approx(83.62, abs=0.01), "MMscfd")
    assert tags["G.flow"] == (pytest.approx(20.175 * 3.6, abs=0.01), "t/h")


def test_standard_volume_from_a_composition_and_unknown_without():
    gas = {"composition": {"methane": 1}, "pressure": "50 bara", "temperature": "20 degC"}
    known, unknown = (
        run(station_of({"M": head("1 %", **more)}), {0: 1, 1: 1}).meters["M"] for more in (gas, {})
    )
    assert known.standard_volume_total == pytest.approx(
        1 / 0.67983, rel=1e-4
    )  # methane at 15 degC and 1 atm
    assert math.isnan(unknown.standard_volume_total)


def restarted(rig, **changes):
    saved = json.loads(json.dumps(rig.station.save_state("M")))
    rig.station = Station(build_station({"meters": {"M": rig.table | changes}}))
    rig.time += 600
    return rig.station.restore_state("M", saved)


@pytest.mark.parametrize(
    ("changes", "resumes"),
    [({}, True), ({"slot": 7}, True), ({"bore_diameter": "50.81 mm"}, False)],
)
def test_a_restart_keeps_the_totals_and_what_an_unchanged_meter_learned(changes, resumes):
    rig = Rig(seed=8)
    rig.hold(0.0, 300, shut_in=True)
    before = rig.hold(0.2 * FULL_FLOW, 10)
    assert restarted(rig, **changes) == resumes
    after = rig.step(0.2 * FULL_FLOW)
    assert (after.mass_total, after.gap_time) == (before.mass_total, 601)
    assert (after.flow_uncertainty < 0.6) == resumes


def test_a_restart_does_not_forget_a_fault():
    rig = Rig(seed=9, faults=[faults.Bias(input="dp_loss", size=0.01, start=200)])
    rig.hold(FULL_FLOW, 300)
    restarted(rig)
    assert rig.step(FULL_FLOW).diagnosis == Diagnosis.DP_LOSS_TRANSMITTER


def test_a_traditional_total_that_missed_flow_says_so_in_its_uncertainty():
    rig = Rig()
    rig.hold(FULL_FLOW, 51)
    result = rig.hold(FULL_FLOW, 50, dp=math.nan)
    assert result.mass_total_traditional_uncertainty == pytest.approx(100.6, abs=0.3)
