from math import nan

from edge_mlu.reports.wording import duration, figure, percent


def test_figures():
    assert figure(224535165.4, "kg") == "224,535,165 kg"
    assert figure(0.00123456, signed=True) == "+0.001235"
    assert figure(-1e-15, "kg", signed=True) == "0 kg"
    assert figure(nan, "kg") == figure(None) == "unknown"


def test_durations():
    texts = ["0.1 s", "7.5 min", "40.4 h", "1,000 d", "unknown"]
    assert list(map(duration, [0.1, 450, 145350, 864e5, nan])) == texts


def test_a_share_is_never_rounded_to_none_or_all():
    texts = ["0 %", "under 0.1 %", "5.5 %", "over 99.9 %", "100 %"]
    assert list(map(percent, [0, 1e-5, 0.055, 0.99999, 1])) == texts
