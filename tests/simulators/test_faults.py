import numpy as np
import pytest

from edge_mlu_sim.physics import Element, Fluid, Instrument, Meter, faults
from edge_mlu_sim.physics.meter import DPS

GAS = Fluid(36.304)
PERFECT = Instrument()
PIPE, BORE = 0.1, 0.05


def orifice(*its_faults, pipe=PIPE, bore=BORE, sheet=PERFECT, **constants):
    element = Element("orifice", pipe, bore, expansibility=1.0, **constants)
    return Meter("M", dict.fromkeys(DPS, sheet), element, faults=its_faults)


def run(meter, flows):
    return np.array([list(meter.step(time, flow, GAS).values()) for time, flow in enumerate(flows)])


def pattern(fault, **keyed):
    """Changes in % of: traditional flow, PLR, PRR, RPR and the DP sum."""

    def figures(meter):
        readings = meter.step(0, 3.0, GAS)
        dp, recovered, loss = readings.values()
        ratios = [loss / dp, recovered / dp, recovered / loss, (recovered + loss) / dp]
        return np.array([meter.flow_computer(readings, GAS), *ratios])

    return 100 * (figures(orifice(fault, **keyed)) / figures(orifice(**keyed)) - 1)


DP_4_PERCENT_LOW = [-2.0, 4.2, 4.2, 0, 4.2]


@pytest.mark.parametrize(
    ("fault", "keyed", "expected"),
    [
        (faults.Bias(input="dp", size=-0.04), {}, DP_4_PERCENT_LOW),
        (faults.Saturation(input="dp", size=0.04), {}, DP_4_PERCENT_LOW),
        (faults.LeakingEqualiser(input="dp", size=0.04), {}, DP_4_PERCENT_LOW),
        (faults.WornPlate(size=0.01), {}, [-1.0, -0.3, 0.8, 1.2, 0]),
        (faults.ReversedPlate(size=1 / 0.85 - 1), {}, [-15, -5.3, 14.5, 20.9, 0]),  # Cd +17.6 %
        (
            faults.WrongDiameter(diameter="pipe", size=0.05),
            {"pipe": PIPE * 1.05},
            [-0.6, -3.0, 9.2, 12.6, 0],
        ),
        (faults.WrongDiameter(size=0.01), {"bore": BORE * 1.01}, [2.2, 0.7, -1.8, -2.4, 0]),
        (faults.LossRatioShift(size=0.006), {}, [0, 0.6, -1.6, -2.2, 0]),
    ],
)
def test_patterns_are_those_of_iso_5167_2_at_beta_one_half(fault, keyed, expected):
    assert pattern(fault, **keyed, discharge_coefficient=0.603) == pytest.approx(expected, abs=0.06)


def test_a_body_fault_moves_a_calibrated_meter_from_its_own_loss_ratio():
    calibrated = pattern(faults.WornPlate(size=0.01), loss_ratio=0.75, loss_ratio_error=0.01)
    assert calibrated[:2] == pytest.approx([-1.0, -0.3], abs=0.02)


def test_deposits_lower_the_loss_ratio_and_wet_gas_raises_it():
    flow, loss_ratio, _, _, total = pattern(faults.Deposits(size=0.03))
    assert flow < -0.3 and loss_ratio < -1.5 and total == pytest.approx(0, abs=1e-9)
    flow, loss_ratio, _, _, total = pattern(faults.WetGas(size=0.05))
    assert flow == pytest.approx(1.26 * 5, rel=0.05)  # Murdock's over-reading is 1 + 1.26·X
    assert loss_ratio > 0.3 and total == pytest.approx(0, abs=1e-9)


def test_a_fault_starts_ramps_ends_and_recurs():
    fault = faults.Bias(size=0.04, start=20, end=80, ramp=40, every=100)
    expected = {0: 0, 20: 0, 30: 0.01, 60: 0.04, 79: 0.04, 80: 0, 119: 0, 140: 0.02, 185: 0}
    assert {time: fault.size_at(time) for time in expected} == pytest.approx(expected)


def test_a_fault_leaves_no_trace_before_or_after():
    noisy, flows = Instrument(noise=0.003, uncertainty=0.002), [3.0] * 30
    healthy = run(orifice(sheet=noisy), flows)
    for kind in (faults.Bias, faults.Frozen, faults.BlockedLine, faults.WornPlate, faults.WetGas):
        faulty = run(orifice(kind(size=0.1, start=10, end=20), sheet=noisy), flows)
        assert list(np.flatnonzero((faulty != healthy).any(axis=1))) == list(range(10, 20))


def test_a_frozen_value_is_exactly_the_last_good_one_each_time():
    fault = faults.Frozen(input="dp_loss", start=3, end=6, every=6)
    loss = run(orifice(fault, sheet=Instrument(noise=0.003)), np.linspace(2, 3, 12))[:, 2]
    assert set(loss[3:6]) == {loss[2]} and set(loss[9:]) == {loss[8]} and loss[8] > loss[2]


def test_a_saturated_transmitter_reads_true_again_at_lower_flow():
    flows = [3.0, 3.0, 3.3, 2.0]
    healthy, clipped = (
        run(orifice(), flows)[:, 0],
        run(orifice(faults.Saturation(size=0.04, start=1)), flows)[:, 0],
    )
    assert clipped == pytest.approx([healthy[0], 0.96 * healthy[0], 0.96 * healthy[0], healthy[3]])


def test_a_zero_shift_shows_at_no_flow():
    assert list(run(orifice(faults.ZeroShift(input="dp_recovered", size=250)), [0.0])[0]) == [
        0,
        250,
        0,
    ]


@pytest.mark.parametrize(("tap", "unaffected"), [("upstream", 1), ("throat", 2), ("downstream", 0)])
def test_a_blocked_line_keeps_the_sum_and_scatters_the_two_dps_on_its_tap(tap, unaffected):
    dps = run(orifice(faults.BlockedLine(tap=tap, fluctuation=1960)), [3.0] * 2000)
    assert dps[:, 1] + dps[:, 2] == pytest.approx(dps[:, 0])
    assert dps.std(axis=0) == pytest.approx(
        [0 if i == unaffected else 1000 for i in range(3)], rel=0.06, abs=1e-6
    )


def test_a_blocked_throat_line_hides_a_change_of_flow():
    dps = run(orifice(faults.BlockedLine(start=1, fluctuation=0)), [3.0, 1.5])
    assert dps[1, 0] == pytest.approx(dps[0, 0])
    assert dps[1, 2] == pytest.approx(dps[0, 2] / 4, rel=0.01)
