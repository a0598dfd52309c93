import json
from dataclasses import replace

import numpy as np
import pytest

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.studies.networks.streams import read_streams
from tests.support.networks import EXAMPLES, published_case, random_network, textbook


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("narasimhan_jordache_bypass.csv", 0.005), ("rosenberg_recycle.csv", 0.0001)],
)
def test_published_networks(name, tolerance):
    read = read_streams(published_case(name), numbers=["published"])
    published = [row.number("published") for row in read.table.rows]
    assert reconcile(read.network, read.measurements).flows == pytest.approx(
        published, abs=tolerance
    )


def test_vdi_2048_steam_circuit():
    case = json.loads(published_case("vdi2048_steam_circuit.json").read_text())
    at = {name: index for index, name in enumerate(case["measured"])}
    balances = {
        f"b{number}": {at[name]: weight for name, weight in weights.items()}
        for number, weights in enumerate(case["balances"])
    }
    flows, widths = np.array([pair or [np.nan] * 2 for pair in case["measured"].values()]).T
    correlations = {(at[a], at[b]): r for a, b, r in case["correlations"]}
    result = reconcile(
        Network.of([Stream(name) for name in at], balances),
        Measurements(flows, widths / 1.96, correlations),
    )
    published = np.array([case["published"][name] for name in at])
    assert result.flows == pytest.approx(published[:, 0], abs=0.0005)
    assert result.sigmas * 1.96 == pytest.approx(published[:, 1], abs=0.0005)
    assert result.degrees_of_freedom == 3


def test_drysdale_figure_8():
    read = read_streams(EXAMPLES / "pipeline.csv")
    flows = reconcile(read.network, read.measurements).flows
    assert flows == pytest.approx([102.80, 48.51, 151.31, 132.27, 19.05], abs=0.005)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("nodes", "streams", "cases"), [(3, 4, 60), (7, 12, 60), (110, 200, 4)])
def test_any_network_agrees_with_the_textbook(nodes, streams, cases, weighted):
    rng = np.random.default_rng(1)
    for _ in range(cases):
        network, readings = random_network(rng, nodes, streams, rng.choice([0, 0.2, 0.5]), weighted)
        readings = replace(readings, correlations={(0, 1): 0.6, (1, 3): -0.3})
        result = reconcile(network, readings)
        flows, sigmas, chi_square, freedom = textbook(network, readings)
        assert result.flows == pytest.approx(flows, abs=1e-6, nan_ok=True)
        assert result.sigmas == pytest.approx(sigmas, abs=1e-6, rel=1e-6, nan_ok=True)
        assert result.chi_square == pytest.approx(chi_square, abs=1e-6)
        assert result.degrees_of_freedom == freedom


def test_a_stream_is_redundant_if_it_is_known_without_its_meter():
    rng = np.random.default_rng(2)
    seen = set()
    for _ in range(30):
        network, readings = random_network(rng, 5, 9, 0.35)
        for index, found in enumerate(reconcile(network, readings).structure.classes):
            known = not np.isnan(textbook(network, readings.without([index]))[0][index])
            names = (
                ("nonredundant", "redundant")
                if readings.measured[index]
                else ("unobservable", "observable")
            )
            assert found == names[known]
            seen.add(found)
    assert len(seen) == 4


def test_a_closed_loop_has_one_balance_too_many():
    network = Network.of([Stream("a", "x", "y"), Stream("b", "y", "z"), Stream("c", "z", "x")])
    result = reconcile(network, Measurements(np.array([9.0, 10, 14]), np.ones(3)))
    assert result.flows == pytest.approx([11] * 3)
    assert result.degrees_of_freedom == 2


def chain(count):
    nodes = ["", *(f"n{number}" for number in range(count - 1)), ""]
    return Network.of([Stream(f"s{n}", nodes[n], nodes[n + 1]) for n in range(count)])


def test_a_long_chain_gives_the_mean_and_stays_sparse():
    flows = np.random.default_rng(3).normal(100, 1, 5000)
    result = reconcile(chain(5000), Measurements(flows, np.ones(5000)))
    assert result.flows == pytest.approx(flows.mean())
    assert result.sigmas == pytest.approx(5000**-0.5)
    assert result.whitened.nnz < 50 * 5000


def test_a_worthless_meter_takes_the_uncertainty_of_a_good_one():
    result = reconcile(chain(2), Measurements(np.array([50.0, 100]), np.array([1e9, 0.5])))
    assert result.sigmas == pytest.approx([0.5, 0.5])


def test_uncertainties_too_far_apart_for_floating_point_give_no_number():
    with pytest.raises(NoSolutionError):
        reconcile(chain(3), Measurements(np.array([99.0, 50, 101]), np.array([1, 1e9, 1])))
