import math
from dataclasses import replace

import numpy as np
import pytest

from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.studies.accuracy.model.forecast import YEAR
from edge_mlu.studies.accuracy.model.reliability import Reliability
from edge_mlu.studies.accuracy.model.scenario import Scenario
from edge_mlu.studies.accuracy.run import forecast
from tests.support.accuracy import EXAMPLE_1, FLOWS, load, save_example_2

S3 = 2


def in_series(meters, horizon, test_every=None):
    """Meters of sigma 1 on one pipe."""
    nodes = ["", *(f"n{at}" for at in range(len(meters) - 1)), ""]
    network = Network.of([Stream(f"s{at}", *nodes[at : at + 2]) for at in range(len(meters))])
    healthy = reconcile(network, Measurements(np.full(len(meters), 100.0), np.ones(len(meters))))
    return Scenario.of(healthy, dict(enumerate(meters)), horizon, test_every)


@pytest.fixture(scope="module")
def example_1():
    return forecast(load(EXAMPLE_1, 1825)[0], 10_000, seed=0)


def test_bagajewicz_example_1(example_1):
    assert example_1.scenario.network.precision[S3] == pytest.approx(1.225, abs=5e-4)
    assert example_1.accuracy[S3] == pytest.approx(3.08, abs=0.05)


def test_bagajewicz_example_1_tested_every_20_days():
    result = forecast(load(EXAMPLE_1, 1825, 20)[0], 6000, seed=0)
    assert result.accuracy[S3] == pytest.approx(3.13, abs=0.05)


def test_bagajewicz_services_every_210_days_to_stay_within_2_7(example_1):
    interval = example_1.interval(S3, 2.7)
    assert 190 < interval.least < 210 < interval.most < 230


def test_targets_out_of_reach_and_never_missed(example_1):
    assert example_1.interval(S3, 1.2) == (0, 0, 0)
    assert example_1.interval(S3, 4) == (math.inf,) * 3


def test_bagajewicz_example_2_precision(tmp_path):
    # Table 5 heads this column as a standard deviation, but it is 100 × variance / flow.
    printed = [
        *(1.6884, 1.2294, 1.5091, 2.2148, 0.6155, 2.1771, 0.9140, 0.6186, 0.6186, 1.5437, 1.1827, 0.9109),
        *(0.3063, 0.3063, 1.0464, 0.9587, 0.1560, 1.0519, 1.2604, 1.1841, 1.1827, 0.6147, 0.1560, 1.2604),
    ]  # fmt: skip
    precision = load(save_example_2(tmp_path), 365)[0].network.precision
    assert 100 * precision**2 / FLOWS == pytest.approx(printed, abs=1e-4)


def test_worst_case_is_the_largest_bias_that_passes(example_1):
    # The paper's threshold for any one meter is 4.8, and S3's estimate takes half of it.
    assert example_1.scenario.network.worst_case()[S3] == pytest.approx(1.225 + 2.4, abs=1e-3)
    assert in_series([Reliability()], 1).network.worst_case() == [math.inf]


def test_the_costliest_meter_is_the_one_best_made_perfect(example_1):
    scenario = example_1.scenario
    gains = []
    for perfect in range(3):
        meters = [Reliability() if at == perfect else m for at, m in enumerate(scenario.meters)]
        result = forecast(replace(scenario, meters=tuple(meters)), 1500, seed=1)
        gains.append(example_1.accuracy[S3] - result.accuracy[S3])
    assert list(np.argsort(example_1.costs[S3])) == list(np.argsort(gains))


def test_a_lone_meter_follows_the_closed_form():
    rate, size = 0.01, 5 * math.sqrt(2 / math.pi)
    result = forecast(in_series([Reliability(rate, 1, bias_sigma=5)], 300), 6000, seed=2)
    expected = 1 + size * -np.expm1(-rate * result.times)
    assert (abs(result.curve[:, 0] - expected) <= 4 * result.curve_error[:, 0] + 0.01).all()
    interval = result.interval(0, 3)
    assert interval.least < -math.log(1 - 2 / size) / rate < interval.most
    assert np.mean(result.run_ends == 1) == pytest.approx(math.exp(-3), abs=0.01)
    assert result.repairs_per_year == [0]


def test_the_standard_error_is_true():
    scenario = in_series([Reliability(0.01, 1, bias_sigma=5)], 300)
    truth = 1 + 5 * math.sqrt(2 / math.pi) * (1 + math.expm1(-3) / 3)
    results = [forecast(scenario, 100, seed) for seed in range(40)]
    scores = [(result.accuracy[0] - truth) / result.standard_error[0] for result in results]
    assert 0.75 < math.sqrt(np.mean(np.square(scores))) < 1.25


def test_a_meter_that_is_out_leaves_the_residual_precision():
    # Each failure is found at once, so the meter works for 10 days in every 15.
    failing = Reliability(0.1, 5, bias_mean=100)
    result = forecast(in_series([failing, Reliability()], 1500), 100, seed=3)
    assert result.share_out == pytest.approx([1 / 3, 0], abs=0.01)
    assert result.repairs_per_year == pytest.approx([YEAR / 15, 0], rel=0.03)
    assert not result.needless_per_year.any()
    lost = result.share_out[0] * (1 - math.sqrt(0.5))
    assert result.accuracy == pytest.approx([math.sqrt(0.5) + lost] * 2)
    assert result.outage_costs[0] == pytest.approx([lost, 0])


def test_periodic_tests_are_sampled_at_their_peaks():
    # The bias grows until each test, so the target is missed first just before the first one.
    failing = Reliability(0.01, 0, bias_mean=100)
    result = forecast(in_series([failing, Reliability()], 5000, test_every=50), 400, seed=4)
    interval = result.interval(0, math.sqrt(0.5) + 50 * -math.expm1(-0.3))
    assert interval.days == pytest.approx(30, abs=6)


def test_a_convex_drift_that_nobody_sees_stays_finite(monkeypatch):
    monkeypatch.setattr("edge_mlu.studies.accuracy.model.reliability._STEP_SHARE", 0.2)
    drifting = Reliability(drift_rate=1, drift_size=1, drift_time=1, convex=True)
    scenario = in_series([drifting], 1000)
    assert forecast(scenario, 2, seed=5).curve[-1] == pytest.approx([math.exp(20)])


def test_memory_does_not_grow_with_the_runs(monkeypatch):
    monkeypatch.setattr("edge_mlu.studies.accuracy.model.batches._CELLS_A_BATCH", 10)
    monkeypatch.setattr("edge_mlu.studies.accuracy.model.batches._MOST_KEPT_CELLS", 20)
    monkeypatch.setattr("edge_mlu.studies.accuracy.run._BATCHES_AT_ONCE", 2)
    shares = []
    result = forecast(in_series([Reliability(1, 1, 1)], 9), 45, 6, on_progress=shares.append)
    assert (result.runs, len(set(result.run_means[:, 0]))) == (45, 20)
    assert shares == sorted(shares) and shares[-1] == 1
