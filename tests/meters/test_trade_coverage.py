"""A small sample of `benchmarks.trade`: the service against a simulator that shares no code."""

import math
import statistics

import pytest

from benchmarks import trade
from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu_sim.scenario.load import DEMO_STATION, find_scenario, load_scenario
from edge_mlu_sim.skid import Skid


@pytest.mark.parametrize(
    "names",
    [
        [
            "gas, orifice, poor analysis",
            "gas, ultrasonic, poor analysis",
            "gas, Coriolis, poor analysis",
        ],
        ["crude, from a standard density", "crude, from a line density", "steam"],
        [name for name in trade.CASES if name.startswith("wet")],
    ],
    ids=["energy", "oil and steam", "wet gas"],
)
def test_the_stated_uncertainty_is_true(names):
    covered = []
    for number, name in enumerate(names):
        build, tags = trade.CASES[name]
        shares = {tag: [] for tag in tags}
        for seed in range(1000 * number, 1000 * number + 80):
            run = build(seed)
            result = run.last(3, step=5.0)
            for tag in tags:
                error, stated = run.judged(result, tag)
                shares[tag].append(error / stated)
        # Too few meters for each case's own coverage, but enough for the size of its errors.
        for tag in tags:
            spread = 1.96 * math.sqrt(statistics.mean(share**2 for share in shares[tag]))
            assert 0.7 < spread < 1.25, (name, tag)
            covered += [abs(share) <= 1 for share in shares[tag]]
    assert 0.92 <= statistics.mean(covered) <= 0.98


@pytest.mark.parametrize("name", trade.MISTAKES)
def test_a_mistake_in_the_flow_computer_is_named_within_ten_minutes(name):
    time, advice = trade.mistake(name, seed=1, patience=600)
    assert 0 < time <= 600
    assert trade.MISTAKES[name][2] in advice


def test_the_demo_names_its_mis_keyed_bore_while_that_lasts():
    config, scenario = load_station(DEMO_STATION), load_scenario(find_scenario("demo"))
    station, skid = Station(config), Skid(scenario)
    for time in range(-300, 420):
        values = skid.step(time)
        result = station.scan(time, {e.key: values[e.column] for e in config.read_inputs})
        assert time > 90 or not trade.disagrees(result.meters["FT101"])
    assert "bore" in result.meters["FT101"].advice[Alarm.FLOW_COMPUTER_DISAGREES]


def test_a_right_flow_computer_that_is_slow_raises_nothing():
    assert trade.quiet_day(seed=0, seconds=2500)[0] == 0


@pytest.mark.parametrize("name", trade.UPSETS)
def test_a_counter_loses_no_count(name):
    assert [trade.counts_lost(name, seed)[0] for seed in range(2)] == [0, 0]
