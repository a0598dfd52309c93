import numpy as np

from edge_mlu.studies.replay.trend import Trend


def test_widened_buckets_hold_what_one_pass_over_all_rows_gives():
    values = np.random.default_rng(1).normal(size=(8000, 1))
    values[80:96] = np.nan
    values[5] = np.nan
    alarms = np.where(np.arange(8000) == 1003, 4.0, 0.0)
    trend = Trend(["flow"], 1.0)
    for rows in np.array_split(np.arange(8000), 7):
        trend.add(rows + 100.0, values[rows], alarms[rows])
    by_bucket = np.ma.masked_invalid(values.reshape(-1, 8))
    assert trend.width == 8
    assert trend.times()[0] == 103.5
    np.testing.assert_allclose(trend.mean("flow"), by_bucket.mean(1).filled(np.nan))
    np.testing.assert_array_equal(trend.least("flow"), by_bucket.min(1).filled(np.nan))
    np.testing.assert_array_equal(trend.greatest("flow"), by_bucket.max(1).filled(np.nan))
    assert list(np.flatnonzero(trend.had_alarm(2))) == [1003 // 8]
