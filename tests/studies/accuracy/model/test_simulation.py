from functools import partial

import numpy as np
import pytest

from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.studies.accuracy.model.outages import Outages
from edge_mlu.studies.accuracy.model.reliability import Luck, Reliability
from edge_mlu.studies.accuracy.model.scenario import Scenario
from edge_mlu.studies.accuracy.model.simulation import Simulation
from tests.support.accuracy import EXAMPLE_1, GAS_PLANT, load, save_example_2
from tests.support.accuracy_oracle import Run, SharedLuck

SUDDEN = {"drift_size": 0, "fouling_size": 0}
DRIFT = {"failure_rate": 0, "fouling_size": 0}
FOULING = {"failure_rate": 0, "drift_size": 0}


def live_the_same_lives(scenario, plant, runs):
    """The simulation, and for each run its largest relative difference from the oracle."""
    ours, theirs = SharedLuck(1), SharedLuck(1)

    def luck(runs, meters):
        return Luck(*np.array(list(map(ours.draw, runs, scenario.network.meters[meters]))).T)

    simulation = Simulation(scenario, runs, luck)
    while not simulation.finished:
        simulation.step()
    oracles = [Run(plant, partial(theirs.draw, run)) for run in range(runs)]
    expected = [run.mean_accuracy(scenario.horizon, scenario.test_every) for run in oracles]
    accuracy = scenario.network.precision + simulation.loss_days / scenario.horizon
    assert simulation.repairs.sum() == sum(run.repairs for run in oracles) > 0
    return simulation, abs(accuracy / np.array(expected)[:, scenario.network.streams] - 1).max(1)


@pytest.mark.parametrize("test_every", [None, 20])
@pytest.mark.parametrize("changes", [{}, {"repair_time": 0}, {"repair_time": 40, "bias_mean": 3}])
def test_three_meters_match_the_oracle_run_by_run(test_every, changes):
    _, differences = live_the_same_lives(*load(EXAMPLE_1, 300, test_every, **changes), runs=10)
    assert differences.max() < 1e-9


@pytest.mark.parametrize("test_every", [None, 20])
@pytest.mark.parametrize(
    ("changes", "horizon", "runs", "tolerance"),
    [
        pytest.param(SUDDEN, 150, 3, 1e-9, id="sudden"),
        pytest.param(SUDDEN | {"repair_time": 0}, 150, 3, 1e-9, id="sudden, repaired at once"),
        pytest.param(DRIFT, 80, 2, 1e-3, id="concave drift"),
        pytest.param(DRIFT | {"convex": True}, 80, 2, 1e-3, id="convex drift"),
        pytest.param(FOULING, 250, 1, 1e-3, id="fouling"),
        pytest.param({}, 80, 2, 1e-3, id="all three"),
    ],
)
def test_24_streams_match_the_oracle(tmp_path, test_every, changes, horizon, runs, tolerance):
    case = load(save_example_2(tmp_path), horizon, test_every, **changes)
    simulation, differences = live_the_same_lives(*case, runs)
    assert differences.max() < tolerance
    costs = (simulation.bias_costs + simulation.outage_costs).sum(axis=1)
    assert costs == pytest.approx(simulation.loss_days.sum(axis=0), rel=tolerance)


def test_a_stream_with_no_meter_matches_the_oracle(tmp_path):
    path = tmp_path / "plant.csv"
    path.write_text(GAS_PLANT.read_text().replace("plant,150,", "plant,,"))
    _, differences = live_the_same_lives(*load(path, 1000), runs=3)
    assert differences.max() < 1e-3


@pytest.mark.parametrize("length", [6, 160], ids=["dense", "sparse"])
def test_an_outage_is_a_reconciliation_without_that_meter(length):
    rng = np.random.default_rng(3)
    nodes = ["", *(f"n{at}" for at in range(length - 1)), ""]
    line = [Stream(f"s{at}", *nodes[at : at + 2]) for at in range(length)]
    network = Network.of([*line, Stream("side", "n2", "")])
    sigmas, biases = 10 ** rng.uniform(-1, 1, length + 1), rng.normal(size=length + 1)
    readings = Measurements(biases, sigmas, {(0, 1): 0.6, (3, 4): -0.3})
    meters = dict.fromkeys(range(length + 1), Reliability())
    outages = Outages(Scenario.of(reconcile(network, readings), meters, 1).network, runs=1)
    for meter in (1, 4, length):
        outages.take_out(np.array([0]), np.array([meter]))
    outages.put_back(np.arange(length + 1)[None] == 4)
    expected = reconcile(network, readings.without([1, length]))
    assert outages.precision()[0] == pytest.approx(expected.sigmas)
    assert outages.effects(biases[None, None])[1][0, 0] == pytest.approx(expected.flows)
