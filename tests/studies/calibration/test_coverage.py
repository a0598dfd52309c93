import numpy as np

from tests.support.calibration_coverage import CASES, RIG, trial


def test_the_stated_uncertainty_is_true_and_near_the_rigs(tmp_path):
    trials = [trial(tmp_path, 30, seed, **case) for seed, case in enumerate(CASES.values())]
    covered, stated = np.vstack(trials).T
    assert len(covered) >= 0.98 * 30 * len(CASES)  # a sound certificate is seldom refused
    assert 0.93 <= covered.mean() <= 0.99
    assert stated.min() >= 100 * RIG
    assert np.median(trials[0][:, 1]) < 1.2 * 100 * RIG
