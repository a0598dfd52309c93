"""The stated uncertainty of the reference meter: small, true, and never too small."""

import json
import math
import random
import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

from benchmarks import coverage
from benchmarks.rig import (
    BORE,
    DENSITY,
    FLUID,
    FULL_FLOW,
    LOSS_RATIO,
    PIPE,
    SPANS,
    THROAT,
    Rig,
    reference_element,
    reference_table,
)
from edge_mlu.alarms.codes import Alarm, Status
from tests.support.stations import scan_once, station_of

LOW_FLOW = 0.2 * FULL_FLOW
SEEDED = settings(derandomize=True, deadline=None, max_examples=25)
FLOWS = st.floats(0.1, 1.0).map(lambda share: share * FULL_FLOW)


def ideal(flow):
    return dict(zip(SPANS, reference_element().dps(flow, FLUID), strict=True), density=DENSITY)


@pytest.mark.parametrize("case", [case for case in coverage.CASES if "damping" not in case])
def test_errors_are_as_large_as_stated(case):
    """A few meters cannot count coverage closely, but their errors over their sigmas can be tested."""
    runs = [coverage.CASES[case](seed, 50) for seed in range(40)]
    squares = sum((1.96 * error / stated) ** 2 for error, stated, _ in runs)
    assert chi2.ppf(0.001, 40) < squares < chi2.ppf(0.999, 40)
    assert coverage.summarise(runs)[0] >= 85


@pytest.mark.parametrize(
    ("flow", "options", "lost", "traditional", "least", "most"),
    [
        (FULL_FLOW, {}, [], 0.64, 0.50, 0.55),
        (LOW_FLOW, {}, [], 1.52, 0.85, 1.0),
        (FULL_FLOW, {}, ["dp"], math.nan, 0.50, 0.57),
        (FULL_FLOW, {"coefficients": "iso"}, [], 0.64, 0.61, 0.63),
    ],
)
def test_the_reference_meters_figures(flow, options, lost, traditional, least, most):
    rig = Rig(**options)
    results = [rig.step(flow, **dict.fromkeys(lost, math.nan)) for _ in range(400)]
    assert least <= min(r.flow_uncertainty for r in results)
    assert max(r.flow_uncertainty for r in results) <= most
    assert results[-1].flow_traditional_uncertainty == pytest.approx(
        traditional, abs=0.015, nan_ok=True
    )
    assert results[-1].status == (Status.MAINTENANCE if lost else Status.OK)


def test_a_shut_in_teaches_the_zeros_until_they_have_had_time_to_wander():
    rig = Rig(seed=3, damping=2.0)
    rig.hold(FULL_FLOW, 10)
    rig.hold(0.0, 300, shut_in=True)
    result = rig.hold(LOW_FLOW, 30)
    assert result.flow_uncertainty <= 0.6
    assert result.flow_snapshot_uncertainty == pytest.approx(0.97, abs=0.03)
    rig.time += 200 * 86400
    assert rig.step(LOW_FLOW).flow_uncertainty == pytest.approx(0.97, abs=0.03)


def clamp(table):
    for name in SPANS:
        table[name]["zero_clamp"] = True


@pytest.mark.parametrize(
    ("flow", "shut_in", "edit"),
    [(0.0, False, None), (0.0, True, clamp), (0.08 * FULL_FLOW, True, None)],
    ids=["unproven", "clamped", "passing valve"],
)
def test_zeros_are_learned_from_nothing_less(flow, shut_in, edit):
    rig = Rig(edit=edit)
    rig.hold(flow, 300, shut_in=shut_in)
    result = rig.hold(LOW_FLOW, 3)
    assert result.flow_uncertainty > 0.85
    assert result.flow == pytest.approx(LOW_FLOW, rel=0.003)


@pytest.mark.parametrize("share", [0.07, 1.0])
def test_a_stuck_shut_in_signal_does_not_hide_flow(share):
    rig = Rig(seed=4)
    result = rig.hold(share * FULL_FLOW, 60, shut_in=True)
    assert rig.covers(result)
    assert result.alarms == 1 << Alarm.FLOW_WHILE_SHUT_IN


@SEEDED
@given(
    st.integers(0, 1000),
    st.lists(st.tuples(FLOWS | st.just(0.0), st.integers(1, 40)), min_size=1, max_size=5),
    st.sampled_from([10, 3600, 86400]),
)
def test_the_covariance_stays_positive_definite_and_the_floor_holds(seed, history, scan):
    rig = Rig(seed, scan=scan)
    for flow, scans in history:
        result = rig.hold(flow, scans, shut_in=flow == 0)
        assert not result.flow_uncertainty < 0.50
    saved = json.loads(json.dumps(rig.station.save_state("M"), allow_nan=False))
    eigenvalues = np.linalg.eigvalsh(saved["learned"]["filter"]["beliefs"][-1]["covariance"])
    assert 0 < eigenvalues[0] <= eigenvalues[-1] <= 1 + 1e-9


def test_years_of_noiseless_running_do_not_go_under_the_floor():
    def noiseless(table):
        for name in SPANS:
            table[name]["noise"] = "0 %"

    rig = Rig(scan=86400 / 2, noise=0.0, edit=noiseless)
    results = [rig.step(FULL_FLOW * (day % 5) / 4, shut_in=day % 5 == 0) for day in range(3000)]
    assert 0.50 <= min(r.flow_uncertainty for r in results if r.flow) < 0.52
    assert results[-1].mass_total_uncertainty >= 0.50


@SEEDED
@given(
    st.integers(0, 1000),
    FLOWS,
    st.sets(st.sampled_from(list(SPANS)), max_size=2),
    st.integers(1, 80),
)
def test_the_reconciled_values_meet_every_constraint(seed, flow, lost, scans):
    r = Rig(
        seed, edit=lambda table: table.update(pipe_diameter=f"{PIPE} m", bore_diameter=f"{BORE} m")
    ).hold(flow, scans, **dict.fromkeys(lost, math.nan))
    assert r.dp_recovered_reconciled + r.dp_loss_reconciled == pytest.approx(
        r.dp_reconciled, rel=1e-12
    )
    for factor, dp in [
        (THROAT * r.expansibility * r.discharge_coefficient_reconciled, r.dp_reconciled),
        (THROAT * r.recovery_coefficient_reconciled, r.dp_recovered_reconciled),
        (math.pi / 4 * PIPE**2 * r.loss_coefficient_reconciled, r.dp_loss_reconciled),
    ]:
        assert factor * math.sqrt(2 * r.density * dp) == pytest.approx(r.flow, rel=1e-12)


@SEEDED
@given(FLOWS, st.permutations(list(SPANS)), st.sampled_from(["stated", "iso"]))
def test_an_added_dp_never_raises_the_uncertainty(flow, order, coefficients):
    readings, table = ideal(flow), reference_table(coefficients=coefficients)
    if coefficients == "iso":
        table["loss_coefficient"] = {"value": 0.17834, "uncertainty": "3 %"}
    results = [
        scan_once(table, **(readings | dict.fromkeys(order[count:], math.nan)))
        for count in (1, 2, 3)
    ]
    for field in ("flow_uncertainty", "flow_snapshot_uncertainty"):
        one, two, three = (getattr(result, field) for result in results)
        assert one * 1.0001 >= two >= three / 1.0001


@SEEDED
@given(
    st.integers(0, 1000),
    FLOWS,
    st.sampled_from([("inH2O", 248.84007017891), ("mbar", 100), ("psi", 6894.757293168)]),
)
def test_results_do_not_depend_on_the_units(seed, flow, unit):
    def in_other_units(table):
        for name, span in SPANS.items():
            table[name] |= {"unit": unit[0], "span": f"{span / unit[1]} {unit[0]}"}
        table["density"]["unit"] = "lb/ft3"
        table["bore_diameter"]["value"] = (
            f"{float(table['bore_diameter']['value'][:-2]) / 0.0254} in"
        )

    si, other = Rig(seed, scan=10), Rig(seed, scan=10, edit=in_other_units)
    for time in range(0, 300, 10):
        readings = si.meter.step(time, flow, FLUID)
        converted = {
            key: value / (16.01846337396 if "density" in key else unit[1])
            for key, value in readings.items()
        }
        assert other.station.scan(time, converted).values == pytest.approx(
            si.station.scan(time, readings).values, rel=1e-7, abs=1e-7, nan_ok=True
        )


def test_a_step_is_followed_at_once():
    rig = Rig(seed=5)
    before = rig.hold(FULL_FLOW, 200).flow / FULL_FLOW
    assert rig.step(FULL_FLOW / 2).flow / (FULL_FLOW / 2) == pytest.approx(before, abs=0.005)


@pytest.mark.parametrize("damping", [2.0, "unequal"])
def test_damped_readings_do_not_look_accurate_during_a_step(damping):
    rig = Rig(damping=damping)
    rig.hold(FULL_FLOW, 100)
    assert rig.step(FULL_FLOW / 2).flow_uncertainty > 10  # most of the step has yet to show
    for _ in range(20):
        assert rig.covers(rig.step(FULL_FLOW / 2))


@pytest.mark.parametrize("noise", [0.001, 0.02])
def test_noise_that_is_not_stated_is_learned(noise):
    def stated(table):
        for name in SPANS:
            table[name]["noise"] = f"{100 * noise} %"

    rigs = [Rig(noise=noise, edit=edit) for edit in (stated, coverage.without_noise_figures)]
    told, learned = (
        statistics.mean([rig.step(FULL_FLOW).flow_uncertainty for _ in range(400)][100:])
        for rig in rigs
    )
    assert learned == pytest.approx(told, rel=0.06)


def test_a_rig_behind_all_three_coefficients_is_counted_once():
    exact = {
        "pipe_diameter": f"{PIPE} m",
        "bore_diameter": f"{BORE} m",
        "expansibility": 0.9914,
        "density": f"{DENSITY} kg/m3",
    }
    table = (
        reference_table() | exact | {name: {"unit": "Pa", "uncertainty": "0 %"} for name in SPANS}
    )
    independent = scan_once(table, **ideal(FULL_FLOW))
    shared = scan_once(table | {"calibration_uncertainty": "0.5 %"}, **ideal(FULL_FLOW))
    assert independent.flow_uncertainty < 0.45
    assert (shared.flow_uncertainty, shared.flow_snapshot_uncertainty) == pytest.approx(
        (0.5, 0.5), abs=1e-3
    )


def test_a_third_tap_far_downstream_loses_the_pipes_friction():
    table = reference_table() | {
        "viscosity": "0.012 cP",
        "third_tap_distance": f"{26 * PIPE} m",
        "pipe_roughness": "0.045 mm",
    }
    readings = ideal(FULL_FLOW)
    speed = FULL_FLOW / (DENSITY * math.pi / 4 * PIPE**2)
    friction = (
        0.0164 * 20 * DENSITY * speed**2 / 2
    )  # Moody's chart at Re 3.3e6 and roughness 0.00044
    readings["dp_recovered"] -= friction
    readings["dp_loss"] += friction
    result = scan_once(table, **readings)
    assert result.flow == pytest.approx(FULL_FLOW, rel=1e-4)
    assert result.loss_ratio_reconciled == pytest.approx(LOSS_RATIO + friction / 90.8e3, abs=1e-4)
    assert abs(result.box_3_y) < 0.02 < 0.4 < abs(scan_once(reference_table(), **readings).box_3_y)


def test_a_calibration_curve_is_followed_and_its_ends_are_limits():
    def at(dp):
        table = reference_table(coefficients="iso") | {"viscosity": "0.012 cP"}
        table["discharge_coefficient"] = {
            "curve": [[1e6, 0.61], [4e6, 0.60]],
            "uncertainty": "0.3 %",
        }
        return scan_once(table, dp=dp, density=DENSITY)

    dp = (2e6 * math.pi / 4 * PIPE * 1.2e-5 / (THROAT * 0.9914 * 0.605)) ** 2 / (2 * DENSITY)
    middle = at(dp)
    assert (middle.reynolds_number, middle.discharge_coefficient_reconciled) == pytest.approx(
        (2e6, 0.605), rel=1e-6
    )
    assert "outside the calibration" in at(dp / 9).advice[Alarm.OUTSIDE_LIMITS_OF_USE]


def stacked():
    table = reference_table(coefficients="iso")
    del table["dp_recovered"], table["dp_loss"]
    return table | {"dp_low_range": table["dp"] | {"span": "6 kPa"}}


def test_a_stacked_pair_uses_the_low_range_while_it_can():
    low = scan_once(stacked(), dp=3700, dp_low_range=3632, density=DENSITY)
    assert (low.flow, low.status) == (pytest.approx(LOW_FLOW), Status.OK)
    assert low.flow_uncertainty < 0.66
    high = scan_once(stacked(), dp=90800, dp_low_range=6300, density=DENSITY)
    assert (high.flow, high.status) == (pytest.approx(FULL_FLOW), Status.OK)


def test_a_stacked_pair_that_disagrees_is_not_believed():
    result = scan_once(stacked(), dp=4400, dp_low_range=3632, density=DENSITY)
    assert result.flow * (1 - result.flow_uncertainty / 100) < LOW_FLOW


def test_a_low_range_that_rests_at_its_span_is_not_frozen():
    station, draws = station_of({"M": stacked()}), random.Random(1)
    for time in range(200):
        dp = (3000 if time < 100 else 50000) * draws.gauss(1, 0.002)
        readings = {"M.dp": dp, "M.dp_low_range": min(dp, 6000), "M.density": DENSITY}
        assert station.scan(time, readings).meters["M"].status == Status.OK


def test_a_zero_clamped_beside_a_live_one_is_not_learned():
    rig, draws = Rig(), random.Random(2)
    for _ in range(300):
        rig.step(0.0, shut_in=True, dp=0.0, dp_loss=0.0, dp_recovered=draws.gauss(0, 1))
    assert rig.hold(LOW_FLOW, 3).flow_uncertainty > 0.7


def test_noise_on_the_density_is_learned_too():
    rig, draws = Rig(), random.Random(3)
    stated = [
        rig.step(FULL_FLOW, density=DENSITY * draws.gauss(1, 0.02 / 1.96)).flow_uncertainty
        for _ in range(400)
    ]
    assert statistics.mean(stated[100:]) == pytest.approx(math.hypot(0.52, 1.0), rel=0.08)
