"""The simulator's field behaviours do what they say."""

import math
import random
import statistics

import pytest

from edge_mlu_sim.physics import Instrument
from edge_mlu_sim.physics.field import CHANCES, draw_behaviours
from edge_mlu_sim.physics.historian import compressed
from edge_mlu_sim.physics.transmitter import Surroundings, Transmitter
from edge_mlu_sim.scenario.load import load_scenario
from edge_mlu_sim.skid import Skid


def readings(values, **sheet):
    transmitter = Transmitter(Instrument(**sheet), 1)
    return [transmitter.read(value, 1.0 if n else math.inf) for n, value in enumerate(values)]


def test_links_round_hold_and_spike():
    assert readings([1.2, 1.4, 1.8], resolution=0.5) == [1.0, 1.5, 2.0]
    assert readings([1.0, 1.4, 1.6, 1.2], deadband=0.5) == [1.0, 1.0, 1.6, 1.6]
    assert readings(range(7), refresh=3) == [0, 0, 0, 3, 3, 3, 6]
    spikes = [x for x in readings([1.0] * 20000, spike_every=100, spike_size=0.4) if x != 1]
    assert len(spikes) == pytest.approx(200, abs=45)
    assert all(0.2 <= abs(x - 1) <= 0.4 for x in spikes)


def test_surroundings_move_a_zero_and_keep_it_inside_its_data_sheet():
    sheet = Instrument(zero_uncertainty=1.96, ambient=0.5, static=0.2)
    pairs = [
        [
            Transmitter(sheet, seed).read(0.0, math.inf, Surroundings(warmth, 1.0))
            for warmth in (1, -1)
        ]
        for seed in range(2000)
    ]
    assert statistics.pstdev(warm for warm, _ in pairs) == pytest.approx(1, abs=0.05)
    assert statistics.pstdev(warm - cold for warm, cold in pairs) == pytest.approx(2**0.5, abs=0.07)


def test_compression_keeps_to_its_limit_with_few_points():
    draws = random.Random(1)
    values = [math.sin(n / 100) + draws.gauss(0, 0.005) for n in range(2000)]
    lines = compressed(values, 0.05)
    assert 0.04 < max(abs(a - b) for a, b in zip(values, lines, strict=True)) <= 0.05 + 1e-12
    bends = [abs(lines[n + 1] - 2 * lines[n] + lines[n - 1]) > 1e-9 for n in range(1, 1999)]
    assert sum(bends) < 60


def test_the_population_has_each_behaviour_at_its_chance():
    drawn = [draw_behaviours(seed) for seed in range(2000)]
    for name, chance in CHANCES.items():
        assert statistics.mean(name in each for each in drawn) == pytest.approx(chance, abs=0.035)


def test_a_scenario_takes_them(tmp_path):
    (tmp_path / "s.toml").write_text("""
[fluid]
density = "40 kg/m3"
[flow]
profile = [{ type = "hold", flow = "3 kg/s", duration = "10 s" }, { type = "stop", passing = "0.1 kg/s" }]
[meters.A]
type = "orifice"
pipe_diameter = "100 mm"
bore_diameter = "50 mm"
calculated = "dp_recovered"
hold_up = "10 s"
dp = { unit = "kPa", resolution = "0.1 kPa", noise = "0.3 %" }
dp_recovered = { unit = "kPa" }
dp_loss = { unit = "kPa", compression = "0.2 kPa", noise = "0.1 %" }
""")
    rows = [row for _, row in Skid(load_scenario(tmp_path / "s.toml")).record(19)]
    assert rows[-1]["A.true_flow"] == pytest.approx(0.1 + 2.9 / math.e)
    for row in rows:
        assert row["A.dp"] == pytest.approx(round(row["A.dp"], 1))
        assert row["A.dp"] == pytest.approx(row["A.dp_recovered"] + row["A.dp_loss"])
