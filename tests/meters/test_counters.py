"""Counters and bidirectional heads: every count is totalled once, and in its direction."""

import json
import math
import random

import pytest

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.station.preview import preview
from edge_mlu.station.station import Station
from tests.support.stations import head, scan_once, station_of

NAN = math.nan
DEVICE = {"plc": {"protocol": "modbus-tcp", "address": "127.0.0.1:5020"}}


def counted(**keys):
    return {"type": "coriolis", "counter": {"unit": "kg", "uncertainty": "0.2 %", **keys}}


def run(table, readings, scan=1.0, **others):
    """Each scan's result, and the events."""
    station = Station(
        build_station({"devices": DEVICE, "station": {"scan": f"{scan} s"}, "meters": {"M": table}})
    )
    scans = [
        station.scan(
            index * scan, {"M.counter": x} | {f"M.{n}": each[index] for n, each in others.items()}
        )
        for index, x in enumerate(readings)
    ]
    return [each.meters["M"] for each in scans], [event for each in scans for event in each.events]


def steady(first, count, step=10):
    return [first + step * index for index in range(count)]


def test_a_totaliser_gives_its_rate_and_its_total_with_no_alarm():
    results, events = run(counted(), steady(5000, 30))
    assert (results[0].status, math.isnan(results[0].flow)) == (Status.UNKNOWN, True)
    assert all((r.flow, r.status) == (pytest.approx(10), Status.OK) for r in results[1:])
    assert (results[-1].mass_total, results[-1].mass_total_traditional) == pytest.approx((290, 290))
    assert (results[-1].mass_total_uncertainty, results[-1].flow_time, events) == (
        pytest.approx(0.2),
        29,
        [],
    )


SIXTEEN = {"device": "plc", "register": 0, "type": "uint16"}
# fmt: off
STORIES = {
    "a register rolls over": (SIXTEEN, [x % 65536 for x in steady(65400, 30)], 290),
    "at its first step": (SIXTEEN, [x % 65536 for x in steady(65530, 30)], 290),
    "a signed register": (SIXTEEN | {"type": "int16"}, [(x + 32768) % 65536 - 32768 for x in steady(32700, 30)], 290),
    "a stated roll-over": ({"rollover": 50000}, [x % 50000 for x in steady(49903, 30)], 290),
    "six digits, not stated": ({}, [x % 10**6 for x in steady(999_903, 30)], 290),
    "a reset": ({}, steady(5000, 15) + steady(10, 15), 290),
    "a reset to nothing": ({}, steady(5000, 15) + steady(0, 15), 280),
    "a reset of a register": (SIXTEEN, steady(60000, 15) + steady(10, 15), 290),
    "a reset of a small count": ({}, steady(0, 3) + steady(10, 27), 290),
    "a dip to nothing": ({}, [*steady(5000, 15), 0, 0, 0, *steady(5180, 12)], 290),
    "a dip of a register near its top": (SIXTEEN, [*steady(64000, 15), 0, *steady(64160, 14)], 290),
    "a dip that counts": ({}, [*steady(5000, 15), 3, 13, 23, *steady(5180, 12)], 290),
    "a long dip": ({}, steady(5000, 15) + [0] * 900 + steady(14150, 5), 9190),
    "a slight dip": ({}, [*steady(5000, 15), 5137, *steady(5160, 14)], 290),
    "a deep dip": ({}, [*steady(5000, 15), 4100, *steady(5160, 14)], 290),
    "a torn read": ({}, [*steady(5000, 15), 70686, *steady(5160, 14)], 290),
    "a preset": ({"span": "20 kg/s"}, steady(5000, 15) + steady(9000, 15), 280),
    "a real leap": ({}, steady(5000, 15, 1) + steady(5114, 15, 100), 1514),
    "a lost link": ({}, steady(5000, 15) + [NAN] * 600 + steady(11150, 5), 6190),
    "a roll-over in a gap": (SIXTEEN, steady(64000, 15) + [NAN] * 600 + steady(70150 - 65536, 5), 6190),
    "a reset in a gap": ({}, steady(50000, 15) + [NAN] * 600 + steady(3000, 5), 3180),
    "a reset at rest": ({}, steady(5000, 15) + [5140] * 20 + [0] * 200 + steady(10, 5), 190),
}
# fmt: on


@pytest.mark.parametrize("story", STORIES)
def test_no_count_is_lost_or_made_up(story):
    keys, readings, total = STORIES[story]
    results, _ = run(counted(**keys), readings)
    totals = [result.mass_total for result in results]
    assert totals[-1] == pytest.approx(total)
    assert totals == sorted(totals)
    assert not any(result.flow > 101 or result.flow < 0 for result in results)
    assert results[-1].status == Status.OK


def test_what_a_reset_may_have_cost_is_in_the_uncertainty_and_the_log():
    results, events = run(counted(), STORIES["a reset in a gap"][1])
    assert results[-1].mass_total_uncertainty / 100 * 3180 > 6190 - 3180
    assert "was reset, from 50140" in next(e.message for e in events if e.kind == "notice")
    _, events = run(counted(), STORIES["a reset at rest"][1])
    assert [event.kind for event in events] == ["notice"]
    results, _ = run(counted(**SIXTEEN), steady(0, 15, 1000) + [NAN] * 100 + [115000 % 65536])
    assert results[-1].mass_total_uncertainty / 100 * results[-1].mass_total > 65536


def test_counts_survive_a_restart_and_a_change_of_the_meter_but_not_of_the_register():
    def meter(factor, register=0):
        table = counted(**SIXTEEN | {"register": register}) | {"meter_factor": factor}
        return Station(build_station({"devices": DEVICE, "meters": {"M": table}}))

    before = meter(1)
    for time in range(10):
        before.scan(time, {"M.counter": 10 * time})
    saved = json.dumps(before.save_state("M", learned=False), allow_nan=False)
    for after, total in ((meter(1), 3000), (meter(2), 90 + 2 * 2910), (meter(1, register=1), 90)):
        after.restore_state("M", json.loads(saved))
        result = after.scan(300, {"M.counter": 3000}).meters["M"]
        assert (result.mass_total, result.gap_time) == pytest.approx((total, 291 * (total == 90)))
    reloaded = meter(2)
    reloaded.continue_from(before)
    reloaded.reset_baseline("M")
    assert reloaded.scan(10, {"M.counter": 100}).meters["M"].mass_total == pytest.approx(110)


@pytest.mark.parametrize(
    ("per_scan", "refresh"), [(0.3, 1), (7.3, 1), (900.7, 1), (40, 5), (500, 1.1)]
)
def test_the_rate_of_few_or_late_counts_holds_its_interval(per_scan, refresh):
    def flow(time):
        return per_scan * (1 + 0.2 * math.sin(time / 200))

    def amount(time):
        return per_scan * (time - 40 * math.cos(time / 200) + 40)

    readings = [math.floor(amount(time // refresh * refresh)) for time in range(3000)]
    results, events = run(counted(pulses_per_unit=1), readings)
    judged = [
        (abs(r.flow / flow(t) - 1) * 100, r.flow_uncertainty)
        for t, r in enumerate(results)
        if t > 60
    ]
    assert sum(error <= stated for error, stated in judged) / len(judged) > 0.92
    assert sorted(stated for _, stated in judged)[len(judged) // 2] < 8
    assert (results[-1].mass_total, events) == (pytest.approx(readings[-1]), [])


@pytest.mark.parametrize("scan", [1, 60])
def test_a_counter_that_stops_has_no_flow(scan):
    results, events = run(counted(), steady(0, 10) + [90] * 5 + steady(100, 5), scan)
    assert (results[14].flow, results[14].diagnosis, events) == (0, Diagnosis.NO_FLOW, [])
    assert not results[10].flow or results[10].flow_uncertainty > 95
    assert (results[-1].flow * scan, results[-1].mass_total) == pytest.approx((10, 140))


def test_beside_a_rate_it_makes_the_total_and_the_rate_stands_in_for_it():
    table = counted() | {"mass_flow": {"unit": "kg/s", "uncertainty": "0.2 %"}}
    readings = steady(0, 10) + [NAN] * 10 + steady(200, 10)
    results, _ = run(table, readings, mass_flow=[9 + 1e-4 * n for n in range(30)])
    assert results[19].mass_total == pytest.approx(180, abs=0.1)
    assert (results[-1].flow, results[-1].mass_total, results[-1].gap_time) == pytest.approx(
        (9.0029, 290, 0)
    )


def test_counts_wait_for_a_lost_density_and_for_a_lost_run_of_a_group():
    volume = counted(unit="m3") | {
        "density": {"unit": "kg/m3", "uncertainty": "0.1 %"},
        "standard_density": "4 kg/m3",
    }
    results, _ = run(volume, steady(0, 30), density=[8] * 10 + [NAN] * 10 + [8] * 10)
    assert (results[-1].mass_total, results[-1].standard_volume_total) == pytest.approx((2320, 580))
    station = station_of(
        {"A": counted(), "B": counted(), "G": {"type": "parallel", "meters": ["A", "B"]}}
    )
    for time in range(60):
        scan = station.scan(
            time, {"A.counter": 10 * time, "B.counter": NAN if 10 < time < 40 else 5 * time}
        )
    assert (scan.meters["G"].mass_total, scan.meters["G"].flow) == pytest.approx((885, 15))


def test_pulses_with_a_meter_factor_against_the_flow_rate():
    curve = [["100 bbl/h", 1.01], ["10000 bbl/h", 0.99]]
    table = counted(unit="bbl", pulses_per_unit=3600, span="12000 bbl/h") | {
        "density": "1000 kg/m3"
    }
    table |= {"meter_factor": {"curve": curve, "uncertainty": "0.1 %"}}
    for hourly, factor, status in (
        (100, 1.01, Status.OK),
        (1000, 1.0, Status.OK),
        (50, 1.01, Status.OUT_OF_SPEC),
    ):
        result = run(table, steady(0, 11, hourly))[0][-1]
        assert result.mass_total == pytest.approx(hourly / 360 * 158.987295 * factor)
        assert result.status == status
    assert preview(build_station({"meters": {"M": table}}), "M").levels[
        1
    ].result.flow_uncertainty == pytest.approx(0.05**0.5)
    with pytest.raises(BadKeyError, match="reads a mass flow"):
        scan_once(head("1 %", meter_factor={"curve": curve}))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"unit": "kg/h"}, "no mass or volume"),
        ({"span": 1000}, "This is a flow rate"),
        ({"rollover": "1e6"}, "positive number"),
        ({"value": 3}, "not for a counter"),
        ({"unit": "m3"}, "There is no density"),
        ({"unit": "Mscf"}, "standard_density"),
    ],
)
def test_a_mistaken_counter_is_refused(keys, said):
    with pytest.raises(BadKeyError, match=said):
        scan_once(counted(**keys))


def test_a_bidirectional_head_keeps_two_totals_and_its_groups_follow():
    both = head("0.5 %", bidirectional=True, heating_value="50 MJ/kg")
    meters = {"A": both, "B": both, "C": both, "S": {"type": "series", "meters": ["A", "B"]}}
    station = station_of(meters | {"P": {"type": "parallel", "meters": ["S", "C"]}})
    draws, forward = random.Random(1), 0.0
    for time in range(1001):
        flow = 10 * math.sin(time * math.pi / 500)
        readings = {
            f"{n}.mass_flow": x * draws.gauss(1, 1e-4)
            for n, x in zip("ABC", (flow, flow, 4), strict=True)
        }
        results = station.scan(time, readings).meters
        assert results["S"].mass_total >= forward
        forward = results["S"].mass_total
        assert not any(result.alarms for result in results.values())
        if time == 750:
            assert [results[n].flow for n in "ASP"] == pytest.approx([-10, -10, -6], rel=1e-3)
            assert (results["A"].energy_flow, results["A"].flow_uncertainty) == pytest.approx(
                (-5e8, 0.5), rel=5e-3
            )
    for name in "AS":
        assert (results[name].mass_total, results[name].mass_total_reverse) == pytest.approx(
            (1e4 / math.pi,) * 2, rel=1e-3
        )
    assert results["P"].mass_total - results["P"].mass_total_reverse == pytest.approx(
        4000, rel=1e-3
    )
    assert results["A"].energy_total == pytest.approx(5e11 / math.pi, rel=1e-3)


def test_a_one_way_head_has_no_reverse_total_and_opposed_meters_disagree():
    assert math.isnan(scan_once(head("1 %"), mass_flow=1).mass_total_reverse)
    both = head("0.5 %", bidirectional=True)
    station = station_of({"A": both, "B": both, "S": {"type": "series", "meters": ["A", "B"]}})
    for time in range(60):
        result = station.scan(time, {"A.mass_flow": 10, "B.mass_flow": -10}).meters["S"]
    assert Alarm.METERS_DISAGREE in result.advice


def test_a_counter_that_counts_both_ways():
    readings = [x % 65536 for x in steady(100, 11) + steady(190, 40, -10)]
    result = run(counted(**SIXTEEN) | {"bidirectional": True}, readings)[0][-1]
    assert (result.mass_total, result.mass_total_reverse, result.flow) == pytest.approx(
        (100, 400, -10)
    )


def test_the_doubts_of_a_rough_flow_go_to_the_total_of_its_direction():
    def totals(sign):
        station, draws = station_of({"M": head("0.5 %", bidirectional=True)}), random.Random(2)
        for time in range(300):
            rough = 10 * draws.gauss(1, 1e-3) * (3 if time % 30 == 29 else 1)
            flow = -sign * 10 * draws.gauss(1, 1e-3) if time < 100 else sign * rough
            result = station.scan(time, {"M.mass_flow": flow}).meters["M"]
        return result.mass_total_uncertainty, result.mass_total_reverse_uncertainty

    (rough, calm), (calm_forward, rough_reverse) = totals(1), totals(-1)
    assert (calm_forward, rough_reverse) == pytest.approx((calm, rough), rel=0.1)
    assert rough > 3 * calm
