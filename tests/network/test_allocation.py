from dataclasses import replace
from math import nan

import numpy as np
import pytest

from edge_mlu.network.allocation import allocate
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from tests.support.networks import balance_matrix, problem_of

WELLS = problem_of("wells.csv").read
NETWORK, READINGS = WELLS.network, WELLS.measurements
METHODS = ("by-difference", "pro-rata", "uncertainty")


def reconciled(sigmas):
    return reconcile(NETWORK, replace(READINGS, sigmas=np.array(sigmas))).flows


def test_badings_table_1_as_corrected():
    expected = {
        "by-difference": [100, 300, 150, 150, 700],
        "pro-rata": [116.67, 233.33, 175, 175, 700],
        "uncertainty": [109.41, 237.65, 197.65, 155.29, 700],
    }
    for method, flows in expected.items():
        assert allocate(NETWORK, READINGS, method, [1]).flows == pytest.approx(flows, abs=0.005)
    assert reconciled(READINGS.sigmas) == pytest.approx(
        [109.00, 235.99, 195.55, 155.06, 695.59], abs=0.005
    )


def test_proposition_1_one_poor_meter_gives_by_difference():
    assert reconciled([1, 1, 1e5, 1, 0]) == pytest.approx(
        allocate(NETWORK, READINGS, "by-difference", [2]).flows
    )


def test_proposition_2_factors_go_as_absolute_uncertainty():
    sigmas = READINGS.flows * [0.1, 0.1, 0.1, 0.1, 0.01]
    per_sigma = ((reconciled(sigmas) / READINGS.flows - 1) / sigmas)[:4]
    assert per_sigma == pytest.approx(per_sigma[0])
    assert per_sigma[0] > 0


def test_corollary_1_variance_in_proportion_to_flow_gives_pro_rata():
    sigmas = np.sqrt(READINGS.flows) * [1, 1, 1, 1, 0]
    assert reconciled(sigmas) == pytest.approx(allocate(NETWORK, READINGS, "pro-rata").flows)


def test_proposition_3_an_exact_outlet_gives_uncertainty_based_allocation():
    sigmas = READINGS.sigmas * [1, 1, 1, 1, 0]
    assert reconciled(sigmas) == pytest.approx(allocate(NETWORK, READINGS, "uncertainty").flows)


@pytest.mark.parametrize("method", METHODS)
def test_tiers_and_transfer_coefficients_balance_and_keep_the_outlets(method):
    read = problem_of("phases.csv").read
    flows = allocate(read.network, read.measurements, method).flows
    assert balance_matrix(read.network) @ flows == pytest.approx(0, abs=1e-9)
    assert flows[-3:].tolist() == [17395, 1541, 1127]
    assert 0.99 * (0.96 * flows[0] + 0.98 * flows[3]) == pytest.approx(17395)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([10, 30, nan, 60, 110, 0], [11, 33, 44, 66, 110, 0]),
        ([10, nan, 40, 60, 110, 0], [10, 34, 44, 66, 110, 0]),
        ([nan, nan, 40, 60, 110, 0], [nan, nan, 44, 66, 110, 0]),
        ([10, 40, 40, 60, 95, nan], [8, 32, 40, 60, 95, 5]),
        ([0, 0, nan, 0, 0, 0], [0, 0, 0, 0, 0, 0]),
        ([0, 0, 40, 60, 100, 0], [nan, nan, 40, 60, 100, 0]),
    ],
)
def test_unmeasured_and_shut_in_streams_pro_rata(readings, expected):
    ends = [("", "p"), ("", "p"), ("p", "t"), ("", "t"), ("t", ""), ("t", "")]
    network = Network.of([Stream(str(n), *each) for n, each in enumerate(ends)])
    flows = allocate(network, Measurements(np.array(readings, float), np.ones(6)), "pro-rata").flows
    assert flows == pytest.approx(expected, nan_ok=True)
