"""Uncertainties against Monte Carlo, and bounds against scipy."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from scipy.optimize import minimize

from edge_mlu.network.allocation import allocate
from edge_mlu.network.bounds import nonnegative_flows
from edge_mlu.network.linear import reconcile
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.network.shares import METHODS, Rules, Total, open_balances, share_out
from tests.support.networks import balance_matrix

# Two pads, one with no meter of its own, feed a tank that takes trucked oil and has a stock.
ENDS = [("", "a"), ("", "a"), ("", "b"), ("", "b"), ("a", "t"), ("b", "t")]
ENDS += [("", "t"), ("t", ""), ("", "t"), ("t", "")]
FIELD = Network.of([Stream(str(n), *e) for n, e in enumerate(ENDS)], transfers={4: 0.9})
TRUE = np.array([120, 80, 40, 60, 200, 100, 30, 300, 900, 910.0])
RELATIVE = np.array([4, 3, 5, 2, 1, 0, 2, 0.5, 0, 0]) / 100
ABSOLUTE = np.array([0.5, 0, 0, 1, 0, 0, 0, 0, 3, 3])
RULES = Rules(chosen=[1, 3, 4], fixed=[6, 8, 9])


def read(true, errors):
    flows = true + errors * (RELATIVE * true + ABSOLUTE)
    flows[5] = nan
    return Measurements(flows, RELATIVE * abs(flows) + ABSOLUTE)


def check(errors, sigmas, spread):
    """Each stream's errors scatter as its sigmas say, and 95 % lie within 1.96 of them."""
    scores = np.array(errors) / np.array(sigmas)
    assert np.sqrt((scores**2).mean(axis=0)) == pytest.approx(1, abs=spread)
    assert (abs(scores) < 1.96).mean() == pytest.approx(0.95, abs=spread / 4)


@pytest.mark.parametrize("method", METHODS)
def test_each_share_has_its_true_uncertainty(method):
    draws = np.random.default_rng(1).standard_normal((1000, len(TRUE)))
    results = [share_out(FIELD, read(TRUE, errors), method, RULES) for errors in draws]
    check([r.flows - TRUE for r in results], [r.sigmas for r in results], 0.08)
    assert not open_balances(FIELD, results[0].flows)
    assert (results[0].flows == read(TRUE, draws[0]).flows)[RULES.fixed].all()


@pytest.mark.parametrize("method", METHODS)
def test_a_sum_has_lasting_meter_errors_and_shared_stock_errors(method):
    rng, errors, sigmas = np.random.default_rng(2), [], []
    days = [TRUE * scale for scale in (1, 0.6, 1.3, 0.9)]
    stocks = 900 + np.cumsum([0, *(day[9] - day[8] for day in days)])
    for day, opening, closing in zip(days, stocks, stocks[1:], strict=False):
        day[8:] = opening, closing
    for _ in range(300):
        total, meters, gauges = Total(10, [(8, 9)]), rng.standard_normal(8), rng.standard_normal(5)
        for n, day in enumerate(days):
            share_out(FIELD, read(day, np.append(meters, gauges[n : n + 2])), method, RULES, total)
        errors.append((total.shares().flows - sum(days))[:8])
        sigmas.append(total.shares().sigmas[:8])
    check(errors, sigmas, 0.14)


def test_only_the_first_and_last_stock_count_in_a_sum():
    tank = Network.of(
        [Stream("w", "", "t"), Stream("s", "t"), Stream("o", "", "t"), Stream("c", "t")]
    )
    readings, total = (
        Measurements(np.array([10, 10, 50, 50.0]), np.array([1, 0.1, 3, 3])),
        Total(4, [(2, 3)]),
    )
    for _ in range(30):
        share_out(tank, readings, "pro-rata", Rules(fixed=[2, 3]), total)
    assert total.shares().sigmas[0] == pytest.approx(np.hypot(30 * 0.1, 3 * 2**0.5))


def test_pro_rata_has_the_derivatives_of_its_flows_far_from_balance():
    readings = read(TRUE, np.array([5, 4, -6, 0, 3, 0, 0, -4, 0, 0]))
    found = allocate(FIELD, readings, "pro-rata", fixed=RULES.fixed)
    for at in np.flatnonzero(readings.measured):
        step = np.eye(10)[at]
        moved = replace(readings, flows=readings.flows + 1e-5 * step)
        slopes = (allocate(FIELD, moved, "pro-rata", fixed=RULES.fixed).flows - found.flows) / 1e-5
        assert found.respond(step[:, None])[:, 0] == pytest.approx(slopes, abs=1e-5)


def test_a_reading_with_no_uncertainty_leaves_unknown_only_what_rests_on_it():
    readings = read(TRUE, np.zeros(10))
    readings.sigmas[0] = nan
    sigmas = share_out(FIELD, readings, "pro-rata", RULES).sigmas
    assert np.flatnonzero(np.isnan(sigmas)).tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(12))
def test_bounded_flows_are_scipys(seed):
    rng = np.random.default_rng(seed)
    sigmas = rng.uniform(0.5, 4, 10)
    readings = Measurements(rng.normal(1, 2 * sigmas), sigmas, {(0, 1): 0.4})
    readings.flows[5] = nan
    seen, matrix = readings.measured, balance_matrix(FIELD)
    weights = np.linalg.inv(readings.covariance(dense=True)[np.ix_(seen, seen)])
    best = minimize(
        lambda x: (x - readings.flows)[seen] @ weights @ (x - readings.flows)[seen],
        np.zeros(10),
        method="SLSQP",
        bounds=[(0, None)] * 10,
        constraints={"type": "eq", "fun": lambda x: matrix @ x},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    flows = nonnegative_flows(reconcile(FIELD, readings))
    assert flows == pytest.approx(best.x, abs=1e-4)
    assert flows.min() >= 0


def test_bounds_hold_in_a_large_sparse_network():
    rng = np.random.default_rng(0)
    wells = [Stream(f"w{n}", "", f"p{n % 20}") for n in range(300)]
    pads = [Stream(f"l{n}", f"p{n}", "hub") for n in range(20)]
    network = Network.of([*wells, *pads, Stream("out", "hub")])
    true = np.concatenate([np.ones(300), np.full(20, 15), [300]])
    flows = nonnegative_flows(
        reconcile(network, Measurements(rng.normal(true, 3), np.full(321, 3.0)))
    )
    assert flows.min() == 0
    assert not open_balances(network, flows)


@pytest.mark.parametrize("method", METHODS)
def test_a_share_near_zero_keeps_its_coverage_and_its_balance(method):
    network = Network.of([*(Stream(n, "", "h") for n in "abc"), Stream("out", "h")])
    true, sigmas = np.array([1000, 2, 1, 1003.0]), np.array([5, 15, 1, 1.3])
    covered, rules = [], Rules(chosen=[1], nonnegative=True)
    for flows in np.random.default_rng(3).normal(true, sigmas, (500, 4)):
        shares = share_out(network, Measurements(flows, sigmas), method, rules)
        assert shares.flows.min() >= 0
        assert not open_balances(network, shares.flows)
        covered.append(abs(shares.flows - true) < 1.96 * shares.sigmas)
    assert np.mean(covered, axis=0).min() > 0.925


@pytest.mark.parametrize(("closing", "well"), [(901, 0), (899, 0), (1000, nan)])
def test_a_tank_at_rest_gives_a_shut_in_well_nothing(closing, well):
    tank = Network.of([Stream("w", "", "t"), Stream("o", "", "t"), Stream("c", "t")])
    readings = Measurements(np.array([0, 900.0, closing]), np.array([0, 1.0, 1]))
    flows = allocate(tank, readings, "pro-rata", fixed=[1]).flows
    assert flows == pytest.approx([well, 900, closing], nan_ok=True)
