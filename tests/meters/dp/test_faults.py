"""Simulated faults on the reference meter, after five healthy minutes of wandering flow."""

import math
import random

import pytest

from benchmarks import faults as study
from benchmarks.false_alarms import false_alarms
from benchmarks.rig import FLUID, FULL_FLOW, SPANS, Rig
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu_sim.physics import FlowProfile, Hold, faults

FLOW = 0.93 * FULL_FLOW


def wandering(seed=0):
    return FlowProfile([Hold(FLOW)], wander=0.03, wander_period=240, seed=seed)


def raised(rig):
    return [event.name for event in rig.events if event.kind == "alarm_raised"]


@pytest.mark.parametrize(("name", "size"), study.TARGETS)
def test_a_small_fault_is_named_within_two_minutes_where_the_box_misses_it(name, size):
    trials = [study.trial(name, size, seed) for seed in range(8)]
    assert all(trial.delay is not None and trial.delay <= 120 for trial in trials)
    assert not any(trial.wrong - {"undetermined"} for trial in trials)
    assert sum(trial.box_saw_it for trial in trials) < 4


@pytest.mark.parametrize("name", [name for name in study.KINDS if "drift" not in name])
def test_every_large_fault_is_named_and_the_flow_stays_covered(name):
    trial = study.trial(name, study.KINDS[name].sizes[-1], seed=1)
    assert trial.delay is not None
    assert trial.covered


@pytest.mark.parametrize("damping", [None, 0.5])
def test_dp_four_percent_low_is_ridden_through_and_taken_back(damping):
    rig = Rig(damping=damping, faults=[faults.Bias(input="dp", size=-0.04, start=300, end=500)])
    for result in rig.follow(wandering(), 600):
        assert rig.covers(result)
        assert result.flow_uncertainty < 0.6
        if rig.time == 450:
            assert (result.status, result.diagnosis) == (
                Status.MAINTENANCE,
                Diagnosis.DP_TRANSMITTER,
            )
            assert (
                "traditional flow reads about 2.0 % low" in result.advice[Alarm.TRANSMITTER_FAULT]
            )
            assert result.flow_traditional_uncertainty > 2
    assert (result.status, result.diagnosis, result.alarms) == (Status.OK, Diagnosis.HEALTHY, 0)
    assert raised(rig) == ["transmitter_fault"]


@pytest.mark.parametrize("start", [0, 20, 60])
def test_a_large_fault_needs_no_baseline(start):
    rig = Rig(faults=[faults.Bias(input="dp", size=-0.04, start=start)])
    assert rig.hold(FLOW, start + 60).diagnosis == Diagnosis.DP_TRANSMITTER


@pytest.mark.parametrize(
    "fault", [faults.WornPlate(size=0.02, start=300), faults.BlockedLine(start=300)]
)
def test_the_flow_never_looks_good_while_a_fault_awaits_its_alarm(fault):
    rig = Rig(faults=[fault])
    missed = [rig.time for result in rig.follow(wandering(), 420) if not rig.covers(result)]
    # Until its first block is judged, a fault must stand out in a single scan to be seen.
    assert set(missed) <= set(range(300, 310))


def test_a_worn_edge_is_out_of_spec_with_the_sign_and_size_of_its_error():
    result = Rig(faults=[faults.WornPlate(size=0.02, start=300)]).hold(FLOW, 420)
    assert result.status == Status.OUT_OF_SPEC
    assert result.flow / FLOW == pytest.approx(1 / 1.02, abs=0.003)
    assert any(
        f"probably reads about {size} % low" in result.advice[Alarm.METER_BODY_FAULT]
        for size in (1.8, 1.9, 2.0, 2.1)
    )


def test_a_fault_is_never_learned():
    rig = Rig(scan=10, faults=[faults.Bias(input="dp_loss", size=0.01, start=600, end=20000)])
    assert rig.hold(FLOW, 1900).diagnosis == Diagnosis.DP_LOSS_TRANSMITTER
    assert rig.hold(FLOW, 120).diagnosis == Diagnosis.HEALTHY
    assert raised(rig) == ["transmitter_fault"]


def test_a_slow_drift_is_caught_and_what_was_learned_of_it_is_taken_back():
    drift = faults.Bias(input="dp_loss", size=0.01, start=3600, ramp=86400, end=100000)
    rig = Rig(scan=60, noise=0.001, faults=[drift])
    assert rig.hold(FLOW, 1650).diagnosis == Diagnosis.DP_LOSS_TRANSMITTER
    assert rig.hold(FLOW, 60).diagnosis == Diagnosis.HEALTHY


def test_an_alarm_does_not_clear_just_because_the_flow_is_too_low_to_show_the_fault():
    rig = Rig(faults=[faults.Bias(input="dp", size=0.01, start=300)])
    rig.hold(FLOW, 400)
    assert rig.hold(0.12 * FLOW, 300).diagnosis == Diagnosis.DP_TRANSMITTER


def test_with_two_dps_a_fault_is_seen_but_not_placed():
    rig = Rig(
        faults=[faults.Bias(input="dp", size=-0.04, start=300)],
        edit=lambda table: table.pop("dp_recovered"),
    )
    before, after = rig.hold(FLOW, 300), rig.hold(FLOW, 100)
    assert (before.diagnosis, math.isnan(before.box_4_x), abs(before.box_1_y) < 1) == (
        Diagnosis.HEALTHY,
        True,
        True,
    )
    assert (after.diagnosis, after.status, rig.covers(after)) == (
        Diagnosis.UNDETERMINED,
        Status.OUT_OF_SPEC,
        True,
    )


def test_two_dead_transmitters_do_not_outvote_a_sound_one():
    rig = Rig()
    rig.hold(FLOW, 30)
    result = rig.hold(FLOW, 2, dp_recovered=0.0, dp_loss=0.0)
    assert (math.isnan(result.flow), result.diagnosis) == (True, Diagnosis.UNDETERMINED)
    assert result.flow_traditional == pytest.approx(FLOW, rel=0.005)


def test_one_dp_is_unchecked():
    assert (
        Rig().hold(FLOW, 30, dp_recovered=math.nan, dp_loss=math.nan).diagnosis
        == Diagnosis.UNCHECKED
    )


def test_two_faults_at_once_are_undetermined():
    rig = Rig(
        faults=[
            faults.Bias(input="dp", size=-0.04, start=300),
            faults.Bias(input="dp_loss", size=0.03, start=400),
        ]
    )
    result = rig.hold(FLOW, 600)
    assert (result.diagnosis, rig.covers(result)) == (Diagnosis.UNDETERMINED, True)


def test_the_box_points_as_the_fault_table_says_and_takes_fixed_limits():
    limits = {f"box_{name}": "1 %" for name in ("1_x", "1_y", "2_y", "3_y", "4_x")}
    rig = Rig(
        noise=0.0,
        faults=[faults.Bias(input="dp", size=-0.04)],
        edit=lambda table: table.update(limits=limits),
    )
    r = rig.step(FLOW)
    assert (r.box_1_x, r.box_1_y, r.box_2_y, r.box_3_y, r.box_4_x) == pytest.approx(
        (2.06, 4.17, 4.17, 0, 4.1), abs=0.1
    )


def test_maintenance_silences_the_checks_and_teaches_nothing():
    rig = Rig(
        faults=[faults.Bias(input="dp", size=0.01, start=300, end=900)],
        edit=lambda table: table.update(maintenance={}),
    )
    rig.hold(FLOW, 300, maintenance=0)
    during = rig.hold(FLOW, 610, maintenance=1)
    assert (during.status, during.diagnosis) == (Status.FUNCTION_CHECK, Diagnosis.UNCHECKED)
    assert rig.hold(FLOW, 200, maintenance=0).diagnosis == Diagnosis.HEALTHY
    assert raised(rig) == ["under_maintenance"]


def test_a_reset_accepts_a_repaired_meter_as_the_new_baseline():
    rig = Rig(
        faults=[faults.LossRatioShift(size=0.005, start=300)],
        edit=lambda table: table.update(reset_baseline={}),
    )
    assert rig.hold(FLOW, 400, reset_baseline=0).diagnosis == Diagnosis.LOSS_RATIO_HIGH
    result = rig.hold(FLOW, 400, reset_baseline=1)
    assert (result.diagnosis, result.alarms, result.gap_time) == (Diagnosis.HEALTHY, 0, 0)
    assert [event.kind for event in rig.events] == ["alarm_raised", "reset", "alarm_withdrawn"]


def test_the_on_delay_is_the_users():
    def first_alarm(delay):
        rig = Rig(
            faults=[faults.Bias(input="dp", size=0.04, start=300)],
            edit=lambda table: table.update(alarms={"on_delay": delay}),
        )
        rig.hold(FLOW, 600)
        return rig.events[0].time - 300

    assert first_alarm("20 s") <= 40 < 200 <= first_alarm("200 s") <= 220


@pytest.mark.parametrize(
    ("reading", "alarm"),
    [(103e3, Alarm.SATURATED), (-3e3, Alarm.OUT_OF_RANGE), (78.5e3, Alarm.FROZEN)],
)
def test_an_unusable_reading_is_recognised_and_raises_one_alarm(reading, alarm):
    rig = Rig()
    rig.hold(FLOW, 100)
    result = rig.hold(FLOW, 100, dp=reading)
    assert (result.alarms, result.status, result.diagnosis) == (
        1 << alarm,
        Status.MAINTENANCE,
        Diagnosis.DP_TRANSMITTER,
    )
    assert rig.covers(result)
    assert len(raised(rig)) == 1


def test_a_whole_device_frozen_is_a_failure():
    rig = Rig()
    rig.hold(FLOW, 100)
    result = rig.hold(FLOW, 20, dp=78.5e3, dp_recovered=20.9e3, dp_loss=57.6e3)
    assert (result.status, math.isnan(result.flow)) == (Status.FAILURE, True)


def test_a_held_reading_at_no_flow_or_from_a_slow_or_coarse_device_is_not_frozen():
    rig = Rig(seed=2)
    rig.hold(FLOW, 100)
    rig.hold(0.0, 200, dp=40.0, dp_recovered=-5.0, dp_loss=20.0)
    assert raised(rig) == []
    for rounded, held_for in ((500, 1), (1e-3, 30)):
        rig = Rig(seed=2)
        for scan in range(900):
            if scan % held_for == 0:
                dp = round((78.5e3 + 300 * math.sin(scan**2) * (scan < 300)) / rounded) * rounded
            rig.step(FLOW, dp=dp)
        assert "frozen" not in raised(rig)


def test_a_flickering_link_raises_its_alarm_once():
    rig = Rig()
    for scan in range(100):
        rig.step(FLOW, **({"dp_loss": math.nan} if scan % 3 else {}))
    assert raised(rig) == ["input_lost"]


@pytest.mark.parametrize(("seed", "scan"), [(0, 1), (1, 1), (2, 0.1), (3, 5), (4, 60)])
def test_a_healthy_meter_raises_no_alarm_on_a_rough_day(seed, scan):
    assert false_alarms(seed, 4000 if scan < 60 else 500, scan) == []


def test_offsets_near_the_cut_off_stay_inside_the_box():
    rig = Rig(noise=0.0)
    result = rig.hold(
        0.0, 100, dp=250 - 150, dp_recovered=(250 + 70) * 0.2664, dp_loss=(250 + 80) * 0.7336
    )
    assert (result.diagnosis, result.alarms) == (Diagnosis.HEALTHY, 0)


@pytest.mark.parametrize("period", [2.3, 4.7, 9.0])
def test_pulsation_through_unequal_damping_is_no_blocked_line(period):
    for seed in range(3):
        rig = Rig(seed, damping="unequal")
        for scan in range(600):
            rig.step(FLOW * (1 + 0.02 * (scan > 300) * math.sin(math.tau * scan / period)))
        assert raised(rig) == []


@pytest.mark.parametrize(
    ("fault", "diagnosis"),
    [
        (faults.WornPlate(size=0.03, start=86400, ramp=30 * 86400), Diagnosis.LOSS_RATIO_LOW),
        (
            faults.Bias(input="dp", size=-0.04, start=86400, ramp=30 * 86400),
            Diagnosis.DP_TRANSMITTER,
        ),
    ],
)
def test_a_fault_that_takes_a_month_is_not_learned_as_the_baseline(fault, diagnosis):
    rig = Rig(scan=3600, faults=[fault])
    result = rig.hold(FLOW, 31 * 24)
    assert (result.diagnosis, rig.covers(result)) == (diagnosis, True)
    assert [event.kind for event in rig.events].count("alarm_cleared") <= 1


def test_pulsation_does_not_switch_the_checks_off():
    rig = Rig(seed=1, damping="unequal", faults=[faults.ReversedPlate(start=300)])
    for scan in range(600):
        result = rig.step(0.9 * FLOW * (1 + 0.08 * math.sin(math.tau * scan / 6)))
    assert result.status == Status.OUT_OF_SPEC
    assert abs(result.mass_total / rig.true_total - 1) < result.mass_total_uncertainty / 100


def test_a_meter_whose_checks_cannot_run_is_not_called_healthy():
    rig = Rig()
    for scan in range(200):
        result = rig.step(FLOW, **({} if scan % 5 else {"dp_loss": math.nan}))
    assert result.diagnosis == Diagnosis.UNCHECKED


@pytest.mark.parametrize("every", [3, 30, 60])
def test_a_device_slower_than_the_scan_raises_no_alarm_and_its_age_counts(every):
    covered = []
    for seed in range(4):  # at 60 s a run has only twenty renewals, too few to count coverage
        rig, profile = Rig(), wandering(seed)
        for time in range(1500):
            if time % every == 0:
                readings = rig.meter.step(time, profile.at(time)[0], FLUID) | {"M.shut_in": 0}
            result = rig.station.scan(time, readings).meters["M"]
            error = abs(result.flow / profile.at(time)[0] - 1)
            covered += [error < result.flow_uncertainty / 100] * (time >= 300)
            assert not result.alarms
    assert sum(covered) > 0.85 * len(covered)


def test_noise_with_a_long_memory_raises_no_alarm():
    for seed in range(3):
        rig, draws, errors = Rig(seed, noise=0.0), random.Random(seed), [0.0] * 3
        for time in range(1800):
            errors = [0.967 * error + draws.gauss(0, 0.00153 * 0.255) for error in errors]  # 30 s
            readings = rig.meter.step(time, FLOW, FLUID) | {"M.shut_in": 0}
            for name, error in zip(SPANS, errors, strict=True):
                readings[f"M.{name}"] *= 1 + error
            assert not rig.station.scan(time, readings).meters["M"].alarms
