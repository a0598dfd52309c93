"""Heads, groups and networks on real signals: line pack, spikes, shut runs and sparse rows."""

import math
import random

import pytest

from benchmarks.rig import DENSITY, reference_table
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.station.station import Station
from tests.support.stations import head, station_of


def line(seed, count, kind, bias=0.0):
    """Inlet and outlet of a line that holds a minute of a flow which wanders and steps."""
    draws, inlets, outlet, wander = random.Random(seed), [], 20.0, 0.0
    for time in range(count):
        wander += -wander / 100 + draws.gauss(0, 0.002)
        inlets.append(20 * (1 + wander) * (0.8 if 1500 < time < 1900 else 1))
        outlet += (inlets[-1] - outlet) / 60
        out = outlet if kind == "lag" else inlets[max(time - 60, 0)]
        yield time, inlets[-1] * draws.gauss(1, 5e-4), out * (1 + bias) * draws.gauss(1, 5e-4)


def watch_line(rows, **hold_up):
    meters = {"IN": head("0.15 %"), "OUT": head("0.15 %")}
    meters["LINE"] = {"type": "series", "meters": ["IN", "OUT"], **hold_up}
    streams = {"in": {"to": "line", "meter": "IN"}, "out": {"from": "line", "meter": "OUT"}}
    station = Station(build_station({"meters": meters, "networks": {"N": {"streams": streams, **hold_up}}}))  # fmt: skip
    advice = {}
    for time, inlet, outlet in rows:
        scan = station.scan(time, {"IN.mass_flow": inlet, "OUT.mass_flow": outlet})
        advice |= {event.owner: event.message for event in scan.events if event.status > 1}
    return advice, scan.meters


@pytest.mark.parametrize("kind", ["lag", "delay"])
@pytest.mark.parametrize("seed", range(2))
def test_a_stated_hold_up_excuses_line_pack_and_not_a_lasting_bias(kind, seed):
    advice, meters = watch_line(line(seed, 3000, kind), hold_up="60 s")
    assert advice == {}
    ends = meters["IN"].mass_total + meters["OUT"].mass_total
    assert meters["LINE"].mass_total == pytest.approx(ends / 2, rel=1e-4)
    assert meters["LINE"].mass_total_uncertainty < 0.13
    assert watch_line(line(seed, 1400, kind, bias=0.02), hold_up="60 s")[0].keys() == {"LINE", "N"}


def test_without_it_the_advice_names_line_pack():
    advice, _ = watch_line(line(0, 2000, "lag"))
    assert "line pack" in advice["LINE"]
    assert "line pack" in advice["N"]


def test_a_line_that_stops_and_drains_raises_nothing():
    def rows():
        outlet = 20.0
        for time in range(2400):
            inlet = 0.0 if 600 < time < 1500 else 20.0
            outlet += (inlet - outlet) / 60
            yield time, inlet, outlet * (outlet > 0.01)

    advice, meters = watch_line(rows(), hold_up="60 s")
    assert advice == {}
    assert meters["LINE"].mass_total == pytest.approx(20 * 1500, rel=1e-3)


def test_only_a_series_has_a_hold_up():
    meters = {"A": head("1 %"), "B": head("1 %")}
    with pytest.raises(BadKeyError, match="series"):
        station_of(meters | {"G": {"type": "parallel", "meters": ["A", "B"], "hold_up": "1 s"}})


def spiking_pair(with_partner):
    meters = {"A": head("0.2 %"), "B": head("0.2 %")}
    if with_partner:
        meters["G"] = {"type": "series", "meters": ["A", "B"]}
    station, draws, events = station_of(meters), random.Random(4), []
    for time in range(1201):
        spike = {0: 3.0, 1: 1.0, 2: 0.3}.get(time % 50 - 30, 0.0)
        readings = {"A.mass_flow": draws.gauss(10, 0.005) * (1 + spike), "B.mass_flow": 10.0}
        scan = station.scan(time, readings)
        events += [(event.owner, event.name) for event in scan.events]
        for result in scan.meters.values() if time > 40 else ():
            assert abs(1 - 10 / result.flow) < result.flow_uncertainty / 100
    return scan.meters, events


def test_a_spike_that_a_partner_contradicts_is_in_no_total():
    meters, events = spiking_pair(with_partner=True)
    assert events == [("A", "spiking"), ("G", "member_fault")]
    for name in "AG":
        assert meters[name].mass_total == pytest.approx(12000, rel=1e-4)
        assert meters[name].mass_total_uncertainty < 0.21


def test_a_spike_that_nothing_contradicts_is_totalled_and_widens_the_total():
    meters, events = spiking_pair(with_partner=False)
    assert events == [("A", "spiking")]
    assert 7 < 100 * (1 - 12000 / meters["A"].mass_total) < meters["A"].mass_total_uncertainty < 15


def test_a_step_that_both_meters_take_is_totalled_at_once():
    meters = {"A": head("0.2 %"), "B": head("0.2 %"), "G": {"type": "series", "meters": ["A", "B"]}}
    station = station_of(meters)
    for time in range(41):
        flow = 10.0 if time < 20 else 15.0
        result = station.scan(time, {"A.mass_flow": flow, "B.mass_flow": flow}).meters["G"]
        assert result.flow == pytest.approx(flow)
    assert result.mass_total == pytest.approx(19 * 10 + 12.5 + 20 * 15)


SPARES = {
    "head": (head("0.5 %", shut_in={}), "mass_flow", 5.0),
    "orifice": (reference_table() | {"shut_in": {}}, "dp", 5e4),
}


@pytest.mark.parametrize("kind", SPARES)
def test_a_run_that_is_proved_shut_has_no_flow_with_its_transmitters_off(kind):
    meters = {"A": head("0.5 %"), "S": SPARES[kind][0], "G": {"type": "parallel", "meters": ["A", "S"]}}  # fmt: skip
    station = station_of(meters)
    for time in range(11):
        results = station.scan(time, {"A.mass_flow": 2.0, "S.shut_in": 1}).meters
    assert (results["S"].flow, results["S"].status, results["S"].gap_time) == (0, Status.MAINTENANCE, 0)  # fmt: skip
    assert (results["G"].mass_total, results["G"].status) == (20, Status.MAINTENANCE)
    assert math.isnan(station.scan(11, {"A.mass_flow": 2.0, "S.shut_in": 0}).meters["G"].flow)


@pytest.mark.parametrize("kind", SPARES)
def test_valves_that_were_seen_to_pass_prove_nothing(kind):
    table, name, reading = SPARES[kind]
    station = station_of({"S": table})
    for time in range(40):
        station.scan(time, {f"S.{name}": reading, "S.density": DENSITY, "S.shut_in": 1})
    assert math.isnan(station.scan(40, {"S.shut_in": 1}).meters["S"].flow)


def test_a_dp_in_a_shut_in_is_not_hidden_by_a_lost_density():
    station = station_of({"S": SPARES["orifice"][0]})
    assert math.isnan(station.scan(0, {"S.dp": 5e4, "S.shut_in": 1}).meters["S"].flow)


@pytest.mark.parametrize(
    ("reading", "diagnosis", "status"),
    [(-0.01, "NO_FLOW", "OK"), (-0.03, "UNCHECKED", "OK"), (-0.1, "UNCHECKED", "FAILURE")],
)
def test_a_head_s_reverse_flow_is_never_a_plain_no_flow(reading, diagnosis, status):
    table = head("0.2 %")
    table["mass_flow"] |= {"span": "50 kg/s", "zero_uncertainty": "0.02 kg/s"}
    station = station_of({"M": table})
    result = [station.scan(t, {"M.mass_flow": reading}) for t in range(3)][-1].meters["M"]
    assert (result.diagnosis, result.status) == (Diagnosis[diagnosis], Status[status])


@pytest.mark.parametrize(("density", "is_valid"), [(19.9, False), (20, True), (60, True), (61, False)])  # fmt: skip
def test_a_reading_outside_its_valid_range_is_out_of_range(density, is_valid):
    table = reference_table()
    table["density"]["valid"] = ["20 kg/m3", 60]
    result = station_of({"M": table}).scan(0, {"M.dp": 5e4, "M.density": density}).meters["M"]
    assert (Alarm.OUT_OF_RANGE not in result.advice, result.flow > 0) == (is_valid, is_valid)


@pytest.mark.parametrize("kind", ["on or off", "slow steps", "daily"])
def test_the_total_of_spot_samples_holds_what_flowed_between_them(kind):
    errors = []
    for seed in range(60):
        draws, flows = random.Random(seed), [5.0]
        for minute in range(10, 2881, 10):
            changes = draws.random() < (1 if kind == "on or off" else 0.04)
            level = draws.choice((0.0, 5.0)) if kind == "on or off" else draws.uniform(2, 8)
            daily = 5 + 2 * math.sin(math.tau * minute / 1440)
            flows.append(daily if kind == "daily" else level if changes else flows[-1])
        station = station_of({"M": head("0.01 %")}, scan="1 h")
        for hour, flow in enumerate(flows[::6]):
            result = station.scan(3600 * hour, {"M.mass_flow": flow}).meters["M"]
        true = 600 * (sum(flows) - (flows[0] + flows[-1]) / 2)
        errors.append(196 * (1 - true / result.mass_total) / result.mass_total_uncertainty)
    if kind == "daily":
        assert result.mass_total_uncertainty < 0.05
    else:
        assert 0.7 < math.hypot(*errors) / math.sqrt(len(errors)) < 1.25
