"""Healthy instruments that behave as real ones do: no alarm, and an interval that holds."""

import json
import math
import random
import statistics
from pathlib import Path

import pytest

from benchmarks import field
from benchmarks.rig import DENSITY, FLUID, FULL_FLOW, LOSS_RATIO, SPANS, Rig, reference_table
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu_sim.physics import FlowProfile, Hold, Ramp, Swing, faults
from edge_mlu_sim.physics.field import CHANCES
from tests.support.stations import scan_once, station_of

SHARES = {"dp": 1.0, "dp_recovered": 1 - LOSS_RATIO, "dp_loss": LOSS_RATIO}


def raised(rig):
    return [event.name for event in rig.events if event.kind == "alarm_raised"]


def as_flow(dp):
    return {name: dp * share for name, share in SHARES.items()}


@pytest.mark.parametrize("behaviour", CHANCES)
def test_each_behaviour_of_the_field_raises_nothing_and_is_seldom_far_off(behaviour):
    meters = [field.healthy(seed, 1.0, 1200, {behaviour}) for seed in (2, 5, 6)]
    alarmed, _, _, far_off, uncertainty = field.summarise(meters)  # too few to count coverage
    assert (alarmed, far_off < 2, uncertainty < 0.75) == (0, True, True)


@pytest.mark.parametrize("seed", range(6))
def test_a_step_is_still_named_among_several_behaviours(seed):
    assert field.step_named(seed) is not None


@pytest.mark.parametrize("seed", range(4))
def test_zeros_that_swing_with_the_day_inside_their_data_sheet(seed):
    rig, draws = Rig(scan=900, noise=0.0005), random.Random(seed)
    swings = {name: draws.choice((-0.9, 0.9)) * span / 1000 for name, span in SPANS.items()}
    for scan in range(300):
        warmth = math.sin(math.tau * scan / 96)
        readings = rig.meter.step(900 * scan, 0.25 * FULL_FLOW, FLUID) | {"M.shut_in": 0}
        for name, swing in swings.items():
            readings[f"M.{name}"] += swing * warmth
        assert not rig.station.scan(900 * scan, readings).meters["M"].alarms


def test_zeros_that_move_with_the_line_pressure_within_minutes():
    def alarms(reads_pressure):
        more = {"pressure": {"unit": "bara", "uncertainty": "0.1 %"}} if reads_pressure else {}
        rig = Rig(noise=0.0005, edit=lambda table: table.update(more))
        for scan in range(900):
            drop = min(max(scan - 400, 0) / 60, 1.0)
            shifted = as_flow(0.04 * 90.8e3)
            shifted["dp"] += 90 * drop
            shifted["dp_loss"] -= 65 * drop
            noisy = {name: x * (1 + 3e-4 * math.sin(scan**2 + x)) for name, x in shifted.items()}
            rig.step(0.2 * FULL_FLOW, pressure=80 - 50 * drop + 0.01 * math.sin(scan**2), **noisy)
        return raised(rig)

    assert alarms(reads_pressure=True) == []
    assert alarms(reads_pressure=False), "nothing else would explain the change"


@pytest.mark.parametrize("slope", [0.006, -0.006])
def test_a_loss_ratio_that_moves_with_the_flow(slope):
    rig = Rig(seed=1)
    for share in (0.9, 0.5, 0.3, 0.7, 0.9):
        rig.meter.faults[:] = [faults.LossRatioShift(size=slope * (0.9 - share) / 0.4 or 1e-9)]
        result = rig.hold(share * FULL_FLOW, 300)
        assert (result.alarms, result.flow_uncertainty < 0.65) == (0, True)
    rig.meter.faults[:] = [faults.LossRatioShift(size=0.006)]
    assert rig.hold(0.9 * FULL_FLOW, 120).diagnosis == Diagnosis.LOSS_RATIO_HIGH


@pytest.mark.parametrize("seed", range(8))
def test_a_ramp_after_a_sharp_step(seed):
    rig, full = Rig(seed, damping="unequal"), FULL_FLOW
    profile = [Hold(0.95 * full, 200), Hold(0.25 * full, 140), Ramp(0.95 * full, 60), Hold(0.95 * full)]  # fmt: skip
    list(rig.follow(FlowProfile(profile), 480))
    assert raised(rig) == []


@pytest.mark.parametrize(("period", "damping"), [(12, 2.0), (30, 2.0), (8, 0.8), (20, 5.0)])
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_damped_total_is_mended_or_widened(period, damping, is_stated):
    def state(table):
        for name in SPANS if is_stated else ():
            table[name]["damping"] = f"{damping} s"

    rig = Rig(scan=0.5, damping=damping, edit=state)
    *_, result = rig.follow(FlowProfile([Swing(0.6 * FULL_FLOW, 0.3, period)]), 1201)
    for total, uncertainty in [
        (result.mass_total, result.mass_total_uncertainty),
        (result.mass_total_traditional, result.mass_total_traditional_uncertainty),
    ]:
        error = 100 * (total / rig.true_total - 1)
        if is_stated:
            assert abs(error) < 0.1 < uncertainty < 1
        elif damping <= 2:  # more has to be stated
            assert 0.15 < error < uncertainty < 5


@pytest.mark.parametrize(
    ("channel", "left_out"), [("dp_recovered",) * 2, ("dp_loss",) * 2, ("dp", "dp_")]
)
def test_a_calculated_dp_is_named_and_not_counted(channel, left_out):
    errors = []
    for seed in range(12):
        rig = Rig(seed, calculated=channel)
        result = rig.hold(0.2 * FULL_FLOW, 130)
        assert rig.events[-1].message.startswith(left_out)
        assert (raised(rig), len(rig.events) <= 2) == ([], True)
        assert math.isnan(result.box_4_x)
        assert result.flow_traditional > 0
        errors.append(196 * (1 - rig.flow / result.flow) / result.flow_uncertainty)
    assert statistics.mean(error * error for error in errors) < 2.2


def test_three_ideal_dps_that_only_follow_the_flow_are_not_calculated():
    rig = Rig(noise=0.0)
    list(rig.follow(FlowProfile([Swing(0.6 * FULL_FLOW, 0.2, 100)]), 300))
    assert rig.events == []


def wide_plate(taps):
    dp = {"unit": "Pa", "uncertainty": "0.1 %"}
    sizes = {"pipe_diameter": "202.7 mm", "bore_diameter": "141.89 mm", "taps": taps}
    fluid = {"density": "800 kg/m3", "viscosity": "1 cP", "expansibility": 1}
    return {"type": "orifice", **sizes, **fluid, **dict.fromkeys(SPANS, dp)}


@pytest.mark.parametrize(("taps", "rise"), [("D", 0.0), ("flange", 0.029), ("corner", 0.044)])
def test_a_wide_plate_s_loss_starts_at_its_tap(taps, rise):
    """0.512 is ISO 5167-2's loss ratio at beta 0.7. The rises were worked out by hand."""
    ratio = 0.512 + rise
    result = scan_once(
        wide_plate(taps), dp=4e4, dp_recovered=4e4 * (1 - ratio), dp_loss=4e4 * ratio
    )
    assert abs(result.box_3_y) < 0.15


def test_like_plates_share_the_equation_s_error_and_may_yet_differ():
    def group(kind, taps, dps):
        meters = {f"M{n}": wide_plate(each) for n, each in enumerate(taps)}
        for table in meters.values():
            del table["dp_recovered"], table["dp_loss"]
        station = station_of(meters | {"G": {"type": kind, "meters": list(meters)}})
        results = station.scan(0, {f"M{n}.dp": dp for n, dp in enumerate(dps)}).meters
        return results["G"].flow_uncertainty / results["M0"].flow_uncertainty, results["G"]

    assert group("parallel", ["flange"] * 4, [4e4] * 4)[0] == pytest.approx(1, abs=0.01)
    assert group("parallel", ["flange", "corner"], [4e4] * 2)[0] == pytest.approx(0.71, abs=0.01)
    share, result = group("series", ["flange"] * 2, [4e4, 4e4 * 1.015])
    assert (share, result.diagnosis) == (pytest.approx(1, abs=0.01), Diagnosis.HEALTHY)


@pytest.mark.parametrize(("leak", "is_learned"), [(0.0, True), (45.0, False), (100.0, False)])
def test_a_passing_valve_is_not_learned_as_zeros(leak, is_learned):
    rig = Rig()
    rig.hold(0.15 * FULL_FLOW, 30)
    rig.hold(FULL_FLOW * math.sqrt(leak / 90.8e3), 300, shut_in=True)
    result = rig.hold(0.15 * FULL_FLOW, 5)
    assert result.flow == pytest.approx(0.15 * FULL_FLOW, rel=0.003)
    assert (result.flow_uncertainty < 0.7) == is_learned
    assert abs(result.mass_total / rig.true_total - 1) < result.mass_total_uncertainty / 100


@pytest.mark.parametrize(("pressure", "is_learned"), [(58.0, True), (1.0, False)])
def test_zeros_of_a_depressurised_line_are_not_learned(pressure, is_learned):
    rig = Rig(edit=lambda table: table.update(pressure={"unit": "bara"}))
    rig.hold(0.0, 300, shut_in=True, pressure=pressure)
    assert (rig.hold(0.2 * FULL_FLOW, 3, pressure=60).flow_uncertainty < 0.6) == is_learned


def test_half_of_a_learned_zero_fades_within_hours():
    rig = Rig()
    rig.hold(0.0, 300, shut_in=True)
    assert rig.hold(0.2 * FULL_FLOW, 3).flow_uncertainty < 0.55
    rig.time += 12 * 3600
    assert 0.75 < rig.step(0.2 * FULL_FLOW).flow_uncertainty < 0.9


@pytest.mark.parametrize(("scan", "within"), [(1, 30), (0.2, 30), (10, 30), (60, 60)])
@pytest.mark.parametrize("coefficients", ["stated", "iso"])
def test_a_gross_fault_from_the_start_is_soon_not_ok(scan, within, coefficients):
    rig = Rig(scan=scan, coefficients=coefficients, faults=[faults.Bias(size=-0.07)])
    results = [(rig.step(0.8 * FULL_FLOW), rig.time) for _ in range(round(300 / scan))]
    assert all(result.status != Status.OK for result, time in results if time > within - 1e-6)


@pytest.mark.parametrize(
    ("dp", "diagnosis", "alarm"),
    [(-40, Diagnosis.NO_FLOW, False), (-130, Diagnosis.UNCHECKED, False), (-400, None, True)],
)
def test_reverse_flow_is_never_a_plain_no_flow(dp, diagnosis, alarm):
    result = Rig().hold(0.0, 5, **as_flow(dp))
    assert (Alarm.OUT_OF_RANGE in result.advice, result.status == Status.OK) == (alarm, not alarm)
    assert alarm or result.diagnosis == diagnosis


def test_a_dp_that_keeps_spiking_raises_one_alarm_and_none_of_it_is_totalled():
    rig = Rig(seed=5)
    for scan in range(900):
        spike = {"dp_loss": 99e3} if scan % 40 == 39 else {}  # past its span
        result = rig.step(0.8 * FULL_FLOW, **spike)
        assert rig.covers(result)
    assert raised(rig) == ["spiking"]
    assert "dp_loss" in result.advice[Alarm.SPIKING]
    assert result.mass_total_uncertainty < 0.56
    assert rig.hold(0.8 * FULL_FLOW, 650).status == Status.OK


@pytest.mark.parametrize("coefficients", ["stated", "iso"])
def test_the_blind_spot_is_what_a_worn_plate_can_hide(coefficients):
    def with_wear(size):
        wear = faults.WornPlate(size=size)
        return Rig(coefficients=coefficients, noise=0.0005, faults=[wear]).hold(0.9 * FULL_FLOW, 60)

    blind_spot = with_wear(0.0).blind_spot / 100
    assert with_wear(0.8 * blind_spot).status == Status.OK
    assert with_wear(1.3 * blind_spot).status == Status.OUT_OF_SPEC


def test_one_dp_has_no_known_blind_spot():
    assert math.isnan(scan_once(reference_table(), dp=5e4, density=DENSITY).blind_spot)


def resumed(name, seed, **options):
    """From a state that the release with version 1 of the store saved of the same rig."""
    states = json.loads(Path(__file__).with_name("version_1_states.json").read_text())
    rig = Rig(seed, **options)
    assert rig.station.restore_state("M", states[name])
    rig.time = states[name]["time"] + 60
    return rig


def test_version_1_s_learned_zeros_carry_over_even_through_a_second_restart():
    rig = resumed("zeros", 11)
    rig.hold(0.0, 3)
    saved = json.loads(json.dumps(rig.station.save_state("M")))
    rig.station = Rig(11).station
    assert rig.station.restore_state("M", saved)
    result = rig.hold(0.2 * FULL_FLOW, 3)
    assert (result.flow_uncertainty < 0.58, rig.covers(result)) == (True, True)


def test_version_1_s_standing_fault_stands_and_clears_once_mended():
    rig = resumed("fault", 12, faults=[faults.Bias(input="dp_loss", size=0.01, end=900)])
    for _ in range(200):
        assert rig.step(0.9 * FULL_FLOW).diagnosis == Diagnosis.DP_LOSS_TRANSMITTER
    assert rig.hold(0.9 * FULL_FLOW, 150).diagnosis == Diagnosis.HEALTHY


@pytest.mark.parametrize(("size", "diagnosis"), [(0, "HEALTHY"), (0.006, "LOSS_RATIO_HIGH")])
def test_version_1_s_baseline_shows_a_small_change_from_the_first_scan(size, diagnosis):
    rig = resumed("baseline", 13, faults=[faults.LossRatioShift(size=size)])
    assert rig.hold(0.9 * FULL_FLOW, 120).diagnosis == Diagnosis[diagnosis]
