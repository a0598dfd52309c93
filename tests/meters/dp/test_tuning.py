"""The tuning file is whole, and the thresholds that matter most are each held by a test."""

import ast
import re
from pathlib import Path

import pytest

from benchmarks.rig import FULL_FLOW, LOSS_RATIO, SPANS, Rig
from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.modes import TRANSITIONS, Cue, Mode
from edge_mlu_sim.physics import faults
from tests.support.stations import ROOT

PACKAGE = Path(tuning.__file__).parent
NAMES = [name for name in vars(tuning) if name.isupper()]


def test_each_number_has_a_unit_and_a_reason_and_is_used():
    text = Path(tuning.__file__).read_text(encoding="utf-8")
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    for name in NAMES:
        assert re.search(rf"(?m)^# \[[^]]+\] .{{15,}}\n(# .*\n)*{name} = ", text), name
        assert re.search(rf"tuning\.{name}\b", source), name


def test_no_check_keeps_a_threshold_of_its_own():
    """What is left are counts of DPs, indices, percent and guards against division by zero."""
    for path in [*PACKAGE.glob("checks/*.py"), PACKAGE / "supervisor.py", PACKAGE / "baseline.py"]:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        numbers = [n.value for n in ast.walk(tree) if isinstance(n, ast.Constant)]
        odd = [
            x
            for x in numbers
            if isinstance(x, int | float) and x > 1e-11 and x not in (*range(7), 100)
        ]
        assert not odd, path.name


def test_every_mode_can_be_left_and_the_manual_has_each_transition():
    manual = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    assert {cue for _, cue in TRANSITIONS} == set(Cue)
    assert {mode for (mode, _), after in TRANSITIONS.items() if after != mode} == set(Mode)
    for (mode, cue), after in TRANSITIONS.items():
        if after != mode:
            row = re.search(rf"(?m)^\| `{mode.name}` .*", manual)[0]
            assert f"`{cue.name}` → `{after.name}`" in row


def test_a_step_of_half_a_percent_is_found():
    for seed in range(4):
        rig = Rig(seed, faults=[faults.Bias(input="dp", size=0.005, start=300)])
        assert rig.hold(0.93 * FULL_FLOW, 480).diagnosis == Diagnosis.DP_TRANSMITTER


def test_the_last_two_minutes_are_not_yet_learned():
    rig = Rig(1)
    rig.hold(FULL_FLOW, 200)
    for _ in range(30):
        rig.hold(FULL_FLOW, 10)
        learned = rig.station.save_state("M")["learned"]["filter"]["beliefs"][-1]["time"]
        assert 120 <= rig.time - learned <= 170


@pytest.mark.parametrize(("dp", "flows"), [(60.0, False), (65.0, True)])
def test_the_cut_off_is_never_under_a_quarter_inch_of_water(dp, flows):
    def fine_zeros(table):
        for name in SPANS:
            table[name]["zero_uncertainty"] = "1 Pa"

    readings = {"dp": dp, "dp_recovered": dp * (1 - LOSS_RATIO), "dp_loss": dp * LOSS_RATIO}
    result = Rig(edit=fine_zeros).step(0.0, **readings)
    assert (result.flow > 0, result.flow_traditional > 0) == (flows, flows)


def test_a_reading_too_large_to_be_an_offset_is_not_learned_as_one():
    rig = Rig(noise=0.0)
    rig.hold(0.0, 300, shut_in=True, dp=400.0)  # eight sigmas, as with liquid in one leg
    result = rig.hold(0.15 * FULL_FLOW, 3)
    assert result.flow == pytest.approx(0.15 * FULL_FLOW, rel=1e-4)
    assert result.diagnosis == Diagnosis.HEALTHY
