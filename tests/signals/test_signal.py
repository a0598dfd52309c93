"""What an input learns of itself, from readings made here and not by the simulator."""

import math
import random
import statistics

import pytest

from edge_mlu.alarms.codes import Alarm
from edge_mlu.metrology.instrument import ErrorModel
from edge_mlu.signals.screening import Screen
from edge_mlu.signals.signal import Signal


def signal_of(span=100.0, **errors):
    return Signal(Screen((-1e9, 1e9), span, 0.0, 0.0), ErrorModel(span=span, **errors))


def follow(signal, values, scan=1.0):
    for index, value in enumerate(values):
        signal.take(value, scan * bool(index))
        signal.count_spike(scan)
        yield signal


def wandering(seed, count, step=0.02, noise=0.0):
    draws, level, values = random.Random(seed), 50.0, []
    for _ in range(count):
        level += 0.01 * (50 - level) + draws.gauss(0, step)
        values.append(level + draws.gauss(0, noise))
    return values


def rounded(values, step):
    return [round(value / step) * step for value in values]


def on_change(values, deadband):
    sent = []
    for value in values:
        sent.append(sent[-1] if sent and abs(value - sent[-1]) < deadband else value)
    return sent


def every(values, scans):
    return [values[index - index % scans] for index in range(len(values))]


def joined(values, scans):
    ends = values[::scans]
    return [a + (b - a) * i / scans for a, b in zip(ends, ends[1:]) for i in range(scans)]  # noqa: B905, RUF007


@pytest.mark.parametrize(
    ("spoil", "size"),
    [
        *[(rounded, 0.05), (rounded, 0.25), (on_change, 0.05), (on_change, 0.2)],
        *[(every, 3), (every, 16), (joined, 5), (joined, 30)],
    ],
)
def test_the_error_that_it_states_is_about_the_error_that_it_has(spoil, size):
    real, stated = [], []
    for seed in range(5):
        true = wandering(seed, 3000)
        read = spoil(true, size)
        for index, signal in enumerate(follow(signal_of(), read)):
            assert signal.problem is None
            if index > 600:
                real.append((read[index] - true[index]) ** 2)
                stated.append(signal.coarse + signal.stale)
    assert 0.8 < math.sqrt(statistics.mean(stated) / statistics.mean(real)) < 1.6


def test_a_fine_and_lively_reading_has_only_its_noise():
    *_, signal = follow(signal_of(), wandering(1, 2000, step=0.0, noise=0.1))
    assert (signal.coarse_at_most, signal.refresh, signal.stale) == (0, 0, 0)
    assert math.sqrt(signal.noise) * 50 == pytest.approx(0.1, rel=0.25)


def test_a_lost_poll_now_and_then_is_no_deadband():
    values = wandering(2, 2000, noise=0.1)
    held = [values[index - (index % 40 == 39)] for index in range(2000)]
    assert not any(signal.coarse for signal in follow(signal_of(), held))


def test_a_quiet_flow_that_steps_or_ramps_is_not_coarse():
    values = [10.0] * 100 + [10.4] * 100 + [10.4 + 0.1 * i for i in range(100)] + [20.3] * 100
    assert not any(signal.coarse or signal.stale for signal in follow(signal_of(), values))


def test_what_is_stated_counts_from_the_first_scans():
    *_, signal = follow(signal_of(resolution=0.3, refresh=8.0), [50.0] * 4)
    assert (signal.coarse, signal.refresh, signal.age) == (pytest.approx(0.3**2 / 12), 8, 3)


@pytest.mark.parametrize("refresh", [1, 2, 3, 5, 8, 16])
def test_a_slow_reading_that_stops_is_frozen_within_twelve_of_its_periods(refresh):
    for seed in range(20):
        values = every(wandering(seed, 500, step=0.0, noise=0.05), refresh)
        problems = [s.problem for s in follow(signal_of(), values + values[-1:] * 200)]
        assert not any(problems[:500])
        assert problems[500 + max(12 * refresh, 16)] == Alarm.FROZEN


@pytest.mark.parametrize("spoil", [rounded, on_change])
@pytest.mark.parametrize("step", [0.1, 0.5, 1.5])
def test_a_coarse_reading_may_rest_for_ever(spoil, step):
    for seed in range(10):
        values = spoil(wandering(seed, 600, step=0.1 * step, noise=0.6 * step), step)
        assert not any(s.problem for s in follow(signal_of(), values + values[-1:] * 2000))


def spiked(values, spacing, tail=0.0, size=3.0):
    excess, out = 0.0, []
    for index, value in enumerate(values):
        excess = size if index % spacing == spacing - 1 else excess * tail
        out.append(value * (1 + excess))
    return out


@pytest.mark.parametrize(
    ("scan", "spacing", "tail", "size", "keeps_spiking"),
    [
        (1.0, 45, 0.0, 0.1, True),
        (1.0, 20, 0.0, -1.0, True),
        (0.1, 600, 0.55, 3.0, True),
        (60.0, 6, 0.0, 0.5, True),
        (1.0, 200, 0.0, 3.0, False),
    ],
)
def test_only_frequent_spikes_are_a_fault(scan, spacing, tail, size, keeps_spiking):
    values = spiked(wandering(3, 12 * spacing, noise=0.05), spacing, tail, size)
    flags = [s.spikes.keeps_spiking for s in follow(signal_of(None), values, scan)]
    assert flags == sorted(flags), "it rises once, and stands"
    assert flags[-1] == keeps_spiking


def test_steps_and_pulsation_are_no_spikes():
    steps = [50.0 + 10 * (index // 15 % 2) for index in range(900)]
    pulsing = [50.0] * 100 + [50 + 8 * math.sin(index) for index in range(800)]
    for values in (steps, pulsing):
        assert not any(s.spikes.keeps_spiking for s in follow(signal_of(), values))


@pytest.mark.parametrize("seed", range(8))
def test_a_deadband_that_is_crossed_between_scans_may_hold_a_lower_flow(seed):
    draws = random.Random(seed)
    levels = [70.0] * 600 + [70.0 - step for step in range(50)] + [20.0] * 600
    sent = on_change([level * (1 + draws.gauss(0, 0.001)) for level in levels], 0.08)
    assert all(s.problem is None for s in follow(signal_of(), sent[::3], scan=60.0))


def test_a_step_is_still_excused_while_the_flow_ramps():
    values = on_change(wandering(1, 600), 0.1)
    ramp = [values[-1] + 0.13 * n + 0.01 * math.sin(n) for n in range(1, 300)]
    *_, signal = follow(signal_of(), values + ramp)
    assert signal.coarse == 0
    assert signal.coarse_at_most == pytest.approx(0.1**2 / 3, rel=0.3)
