from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.network_detection import badings_field, false_alarms, study, tree
from edge_mlu.network.gross_errors import (
    critical_value,
    global_test,
    measurement_test,
    nodal_test,
    z_test,
)
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.network.principal_components import principal_components
from edge_mlu.network.serial_elimination import eliminate, linear_solver
from tests.support.networks import problem_of, random_network, textbook


def chain(flows, sigma=1.0):
    nodes = ["", *(f"n{number}" for number in range(len(flows) - 1)), ""]
    network = Network.of([Stream(f"s{n}", nodes[n], nodes[n + 1]) for n in range(len(flows))])
    return network, Measurements(np.array(flows, float), np.full(len(flows), sigma))


def test_drysdale_figure_7():
    result = problem_of("pipeline.csv").solve([], [])
    assert z_test(result)[0] == pytest.approx([-3.27, -1.49, 0.44, 1.74, 0.25], abs=0.005)
    test = measurement_test(result)
    assert test.suspects[0] == [0, 1]
    assert [leak.node for leak in test.leaks] == ["pipeline"]
    nodal = nodal_test(result)
    assert nodal.statistics[0] == pytest.approx(10 / np.linalg.norm([2.2, 1, 3]) * 1.96)
    assert global_test(result).critical == pytest.approx(stats.chi2.ppf(0.95, 2))


def test_the_limit_allows_for_the_number_of_tests():
    assert critical_value(1) == pytest.approx(1.96, abs=1e-3)
    assert (2 * stats.norm.cdf(critical_value(500)) - 1) ** 500 == pytest.approx(0.95)


@pytest.mark.parametrize(("nodes", "streams", "cases"), [(5, 10, 15), (90, 160, 1)])
def test_a_statistic_squared_is_what_removing_its_meter_takes_off_chi_square(nodes, streams, cases):
    rng = np.random.default_rng(5)
    for _ in range(cases):
        network, readings = random_network(rng, nodes, streams, 0.15)
        readings = replace(readings, correlations={(0, 2): 0.5})
        result = reconcile(network, readings)
        test = measurement_test(result)
        for at in np.flatnonzero(result.structure.redundant)[:10]:
            flows, _, chi_square, _ = textbook(network, readings.without([at]))
            assert test.statistics[at] ** 2 == pytest.approx(
                result.chi_square - chi_square, abs=1e-6
            )
            if at not in (0, 2):  # a correlated meter's error is partly known from the other's
                assert test.biases[at] == pytest.approx(readings.flows[at] - flows[at])


def test_a_group_is_the_meters_that_one_removal_leaves_unchecked():
    rng = np.random.default_rng(6)
    sizes = set()
    for _ in range(25):
        network, readings = random_network(rng, 5, 10, 0.1)
        redundant = reconcile(network, readings).structure.redundant
        faulty = rng.choice(np.flatnonzero(redundant))
        readings.flows[faulty] += 10_000
        left = reconcile(network, readings.without([faulty])).structure.redundant
        group = measurement_test(reconcile(network, readings)).suspects[0]
        assert group == np.flatnonzero(redundant & ~left).tolist()
        sizes.add(len(group))
    assert len(sizes) > 2


def test_serial_elimination_sizes_two_errors_together():
    found = eliminate(linear_solver(*chain([100, 100, 120, 100, 100, 91, 100])))
    assert [[(b.stream, round(b.size, 6)) for b in r.meters] for r in found.removals] == [
        [(2, 20)],
        [(5, -9)],
    ]
    assert found.last.flows == pytest.approx(100)
    assert found.last.degrees_of_freedom == 4


def test_a_leak_that_no_meter_explains_is_found_and_sized():
    solve = linear_solver(*chain([100, 100, 100, 92, 92, 92]))
    assert measurement_test(solve([], [])).leak_leads
    [removal] = eliminate(solve).removals
    assert (removal.meters, removal.leaks[0].node) == ([], "n2")
    assert removal.leaks[0][1:] == pytest.approx((8, (2 / 3) ** 0.5))
    assert eliminate(solve).last.flows == pytest.approx([100, 100, 100, 92, 92, 92, 8])


def test_a_gain_is_no_leak_and_a_closed_loop_has_none():
    assert not measurement_test(reconcile(*chain([92, 92, 92, 100, 100, 100]))).leaks
    loop = Network.of([Stream("a", "x", "y"), Stream("b", "y", "x")])
    test = measurement_test(reconcile(loop, Measurements(np.array([100.0, 90]), np.ones(2))))
    assert (test.suspects, test.leaks) == ([[0, 1]], [])


def test_a_meter_that_fits_almost_as_well_is_a_rival():
    test = measurement_test(reconcile(*chain([110, 100, 90.05])))
    assert (test.suspects[0], test.rivals) == ([0], [2])


def test_principal_components_are_those_of_the_adjustments():
    network, readings = random_network(np.random.default_rng(7), 5, 11)
    result = reconcile(network, readings)
    found = principal_components(result)
    columns = [
        unit - textbook(network, replace(readings, flows=unit))[0]
        for unit in np.diag(readings.sigmas)
    ]
    values, vectors = np.linalg.eigh(np.transpose(columns) @ np.array(columns))
    parts = vectors[:, -1] * (readings.flows - result.flows) / values[-1] ** 0.5
    assert found.contributions[0] == pytest.approx(parts * np.sign(parts.sum()))
    assert (found.scores**2).sum() == pytest.approx(result.chi_square)


@pytest.mark.parametrize("kind", ["well", "platform", "custody"])
def test_more_errors_are_located_than_by_equation_31(kind):
    figures = study(badings_field(), kind, 200, np.random.default_rng(8))
    assert figures["first"] > figures["eq31 flags"]
    assert figures["error"] < 0


@pytest.mark.parametrize(
    "field", [badings_field(), badings_field(3), tree(33)], ids=["single", "30 %", "tree"]
)
def test_healthy_networks_are_seldom_flagged(field):
    assert false_alarms(field, 500, np.random.default_rng(9)) <= 0.05
