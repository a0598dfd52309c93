import math
import random

import pytest

from benchmarks.rig import FULL_FLOW, Rig
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from tests.support.stations import head, station_of

DPS = ("dp", "dp_recovered", "dp_loss")
JUNK = (0.0, -5e3, math.nan, math.inf, -math.inf, 3.4e38, 1e-300)


@pytest.mark.parametrize("name", DPS)
@pytest.mark.parametrize("junk", JUNK)
def test_one_junk_dp_is_ridden_through(name, junk):
    rig = Rig()
    before = rig.hold(FULL_FLOW, 20)
    during = rig.step(FULL_FLOW, **{name: junk})
    assert rig.covers(during)
    after = rig.hold(FULL_FLOW, 20)
    assert rig.covers(after)
    assert after.flow_uncertainty == pytest.approx(before.flow_uncertainty, abs=0.01)
    assert (after.status, after.alarms) == (Status.OK, 0)


@pytest.mark.parametrize("lost", [DPS, ("density",)])
def test_with_nothing_to_estimate_from_the_flow_is_unknown_and_not_totalled(lost):
    rig = Rig()
    before = rig.hold(FULL_FLOW, 5)
    result = rig.hold(FULL_FLOW, 4, **dict.fromkeys(lost, math.nan))
    assert result.status == Status.FAILURE
    assert result.alarms == 1 << Alarm.FLOW_UNKNOWN
    assert lost[0] in result.advice[Alarm.FLOW_UNKNOWN]
    for value in (
        result.flow,
        result.flow_uncertainty,
        result.flow_snapshot,
        result.flow_traditional,
    ):
        assert math.isnan(value)
    assert (result.mass_total, result.gap_time) == (before.mass_total, 4)
    assert rig.step(FULL_FLOW).status == Status.OK


def test_no_flow_is_zero_and_reverse_flow_is_unknown():
    rig = Rig(seed=1)
    still = rig.hold(0.0, 3)
    assert (still.flow, still.flow_traditional, still.status, still.diagnosis) == (
        0,
        0,
        Status.OK,
        Diagnosis.NO_FLOW,
    )
    reverse = rig.step(0.0, dp=-9e3, dp_recovered=-2e3, dp_loss=-7e3)
    assert math.isnan(reverse.flow)
    assert reverse.status == Status.FAILURE


@pytest.mark.parametrize("gas", [False, True])
def test_a_storm_of_junk_neither_crashes_nor_poisons(gas):
    draws, rig = random.Random(5), Rig(seed=2, gas=gas)
    before = rig.hold(0.9 * FULL_FLOW, 300)
    for _ in range(1500):
        names = draws.sample([*DPS, "density", "pressure", "shut_in"], draws.randint(1, 4))
        result = rig.step(
            0.9 * FULL_FLOW,
            **{name: draws.choice([*JUNK, draws.uniform(0, 1e5)]) for name in names},
        )
        assert math.isnan(result.flow) == (result.status == Status.FAILURE)
        assert math.isfinite(result.mass_total)
    after = rig.hold(0.9 * FULL_FLOW, 600)
    assert (after.status, after.diagnosis) == (Status.OK, Diagnosis.HEALTHY)
    assert after.flow == pytest.approx(before.flow, rel=0.003)
    assert after.flow_uncertainty == pytest.approx(before.flow_uncertainty, abs=0.02)


def test_junk_from_heads_never_crashes_a_group():
    draws = random.Random(6)
    meters = {name: head("0.5 %") for name in "ABC"}
    meters |= {
        "S": {"type": "series", "meters": ["A", "B", "C"]},
        "P": {"type": "parallel", "meters": ["A", "B"]},
    }
    station = station_of(meters)
    for time in range(1500):
        readings = {f"{name}.mass_flow": draws.choice([*JUNK, 10.0, 10.01, 1e9]) for name in "ABC"}
        for result in station.scan(time, readings).meters.values():
            assert math.isnan(result.flow) == (result.status == Status.FAILURE)
            assert math.isfinite(result.mass_total)


@pytest.mark.parametrize("sentinel", [9999.0, -9999.0, 32767.0])
def test_a_sentinel_is_no_density(sentinel):
    assert Rig().step(FULL_FLOW, density=sentinel).status == Status.FAILURE
