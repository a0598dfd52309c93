import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_mlu.estimation.solver import NoSolutionError, solve
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import fit, largest_chi_square
from edge_mlu.meters.dp.snapshot import reconcile_snapshot

SEEDED = settings(derandomize=True, deadline=None, max_examples=100)
USED = st.sampled_from([(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)])


def test_pearsons_line_with_yorks_weights():
    """Errors in both coordinates; the answer is that of York and others (2004)."""
    x = [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]
    y = [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5]
    weights = [
        1000,
        1000,
        500,
        800,
        200,
        80,
        60,
        20,
        1.8,
        1,
        1,
        1.8,
        4,
        8,
        20,
        20,
        70,
        70,
        100,
        500,
    ]

    def on_the_line(points, line):
        xs, ys = points[:10], points[10:]
        by_points = np.hstack([line[1] * np.eye(10), -np.eye(10)])
        return line[0] + line[1] * xs - ys, by_points, np.column_stack([np.ones(10), xs])

    solution = solve(
        np.array(x + y), np.diag(1 / np.array(weights)), on_the_line, np.array([5.0, -0.5])
    )
    assert solution.unmeasured == pytest.approx([5.4799, -0.4805], abs=1e-4)
    assert np.sqrt(np.diag(solution.unmeasured_covariance)) == pytest.approx(
        [0.2950, 0.0580], abs=1e-4
    )
    assert solution.chi_square == pytest.approx(11.866, abs=1e-3)


def test_an_unobservable_variable_is_an_error_not_a_number():
    def constraints(x, u):
        return x - u[0], np.eye(1), np.array([[-1.0, 0.0]])

    with pytest.raises(NoSolutionError):
        solve(np.ones(1), np.eye(1), constraints, np.zeros(2))


@SEEDED
@given(st.integers(0, 10**6), USED)
def test_the_closed_form_fit_is_generalised_least_squares(seed, used):
    draws = np.random.default_rng(seed)
    root = draws.normal(size=(3, 5))
    covariance, readings = root @ root.T + 1e4, draws.normal(size=3)
    inverse = np.linalg.inv(covariance[np.ix_(used, used)])
    value = inverse.sum(axis=0) @ readings[list(used)] / inverse.sum()
    residuals = readings[list(used)] - value
    result = fit(readings.tolist(), covariance.tolist(), used)
    own = 0.999 * np.linalg.eigvalsh(covariance).min() * np.ones(3)
    assert result.chi_square <= largest_chi_square(readings, own, used) + 1e-7
    assert (result.value, result.variance, result.chi_square) == pytest.approx(
        (value, 1 / inverse.sum(), residuals @ inverse @ residuals), abs=1e-7, rel=1e-7
    )
    assert [result.pulls[c] for c in used] == pytest.approx(inverse @ residuals, abs=1e-7)


@SEEDED
@given(st.integers(0, 10**6), USED)
def test_the_snapshot_is_the_general_solver_on_the_papers_constraints(seed, used):
    """Here the DPs that are missing are unmeasured, and the sum is written in the DPs."""
    draws = np.random.default_rng(seed)
    ratio = draws.uniform(0.1, 0.9)
    shares = np.array([1, 1 - ratio, ratio])
    loadings = np.diag(draws.uniform(0.002, 0.01, 3)) + 0.001
    factors = shares**-0.5 * (1 + draws.normal(size=3) @ loadings)
    sigmas = shares * draws.uniform(0.001, 0.01, 3)
    dps = shares + sigmas * draws.normal(size=3)
    used, lost = list(used), [c for c in range(3) if c not in used]

    def constraints(x, u):
        c, dp = x[:3], np.empty(3)
        dp[used], dp[lost] = x[3:], u[1:]
        by_dp = np.vstack([np.diag(c / (2 * np.sqrt(dp))), [1, -1, -1]])
        by_factor = np.vstack([np.diag(np.sqrt(dp)), np.zeros(3)])
        residuals = np.append(c * np.sqrt(dp) - u[0], dp[0] - dp[1] - dp[2])
        return (
            residuals,
            np.hstack([by_factor, by_dp[:, used]]),
            np.column_stack([[-1, -1, -1, 0], by_dp[:, lost]]),
        )

    covariance = np.diag(np.append(np.zeros(3), sigmas[used] ** 2))
    covariance[:3, :3] = np.outer(factors, factors) * (loadings.T @ loadings)
    general = solve(
        np.append(factors, dps[used]), covariance, constraints, np.append(1.0, shares[lost])
    )
    assert constraints(general.measured, general.unmeasured)[0] == pytest.approx(0, abs=1e-9)

    prior = CoefficientPrior(
        dict(zip("abc", loadings.tolist(), strict=True)), ratio, redundant=True
    )
    flow, variance = reconcile_snapshot(
        dps.tolist(), (sigmas**2).tolist(), tuple(used), tuple(factors), prior
    )
    assert flow == pytest.approx(general.unmeasured[0], rel=1e-5)
    assert variance * flow**2 == pytest.approx(general.unmeasured_covariance[0, 0], rel=2e-3)


def test_a_snapshot_in_one_step_is_within_a_hundredth_of_its_uncertainty(monkeypatch):
    draws, meters = np.random.default_rng(3), []
    for _ in range(3000):
        ratio, (of_scale, of_ratio) = draws.uniform(0.1, 0.9), 10 ** draws.uniform(-3.3, -1.7, 2)
        shares = np.array([1, 1 - ratio, ratio])
        along = of_ratio * np.array(ratio_direction(ratio))
        both = of_scale * draws.uniform(-1, 1) - along / 2
        prior = CoefficientPrior({"scale": [of_scale] * 3, "both": both}, ratio, redundant=False)
        sigmas = shares * 10 ** draws.uniform(-3.7, -2, 3)
        dps = shares * (1 + along * draws.normal()) + sigmas * draws.normal(size=3)
        meters.append((dps.tolist(), (sigmas**2).tolist(), (0, 1, 2), tuple(shares**-0.5), prior))
    flows, variances = np.array([reconcile_snapshot(*meter) for meter in meters]).T
    monkeypatch.setattr(tuning, "ONE_STEP", 0.0)
    iterated, of_iterated = np.array([reconcile_snapshot(*meter) for meter in meters]).T
    assert np.mean(flows != iterated) > 0.1
    assert np.max(abs(flows / iterated - 1) / (2 * np.sqrt(of_iterated))) < 0.01
    assert np.sqrt(variances) == pytest.approx(np.sqrt(of_iterated), rel=0.01)
