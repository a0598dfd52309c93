import math
from dataclasses import replace

import numpy as np
import pytest
from fluids import flow_meter
from pvtlib.metering import differential_pressure_flowmeters as pvtlib
from scipy import signal

from edge_mlu_sim.physics import (
    Element,
    FlowProfile,
    Fluid,
    Hold,
    Instrument,
    Meter,
    Ramp,
    Stop,
    Swing,
)
from edge_mlu_sim.physics.transmitter import Transmitter

GAS = Fluid(36.304, pressure=30e5)


def readings(sheet, values, step=1.0, seed=0):
    transmitter = Transmitter(sheet, seed)
    return np.array([transmitter.read(v, step if i else math.inf) for i, v in enumerate(values)])


def test_wilson_table_6_flow_gives_its_dps():
    element = Element(
        "orifice",
        0.10226,
        0.0508,
        discharge_coefficient=0.605,
        loss_ratio=0.736,
        expansibility=0.9914,
    )
    dp, recovered, loss = element.dps(3.2079, GAS)
    assert dp == pytest.approx(90059.66, rel=1e-4)
    assert loss == pytest.approx(66282.69, rel=1e-4)
    assert recovered + loss == pytest.approx(dp)


@pytest.mark.parametrize("flow", [0.3, 1.0, 3.2])
@pytest.mark.parametrize("taps", ["flange", "corner"])
def test_pvtlib_gets_the_flow_back_from_an_iso_orifice(flow, taps):
    element = Element("orifice", 0.10226, 0.0508, taps=taps)
    dp = element.dps(flow, GAS)[0]
    expansibility = pvtlib.calculate_expansibility_orifice(
        P1=30, dP=dp / 100, beta=element.beta, kappa=1.3
    )
    found = pvtlib.calculate_flow_orifice(
        D=0.10226,
        d=0.0508,
        dP=dp / 100,
        rho1=GAS.density,
        mu=GAS.viscosity,
        epsilon=expansibility,
        tapping=taps,
    )
    assert found["MassFlow"] / 3600 == pytest.approx(flow, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("orifice", flow_meter.ISO_5167_ORIFICE),
        ("cone", flow_meter.CONE_METER),
        ("venturi", flow_meter.MACHINED_CONVERGENT_VENTURI_TUBE),
        ("nozzle", flow_meter.ISA_1932_NOZZLE),
        ("wedge", flow_meter.WEDGE_METER),
    ],
)
def test_every_element_agrees_with_the_solver_of_fluids(kind, name):
    element = Element(kind, 0.1, 0.06)
    dp, _, loss = element.dps(4.0, GAS)
    point = {"D": 0.1, "D2": 0.06, "P1": 30e5, "P2": 30e5 - dp, "meter_type": name}
    flow = flow_meter.differential_pressure_meter_solver(
        rho=GAS.density, mu=GAS.viscosity, k=1.3, taps="flange", **point
    )
    assert flow == pytest.approx(4.0, rel=1e-6)
    assert element.traditional_flow(dp, GAS) == pytest.approx(4.0, rel=1e-7)
    if kind != "venturi":  # the standard gives it no equation
        discharge = element.true_coefficients(4.0, GAS)[0]
        assert loss == pytest.approx(
            flow_meter.differential_pressure_meter_dP(C=discharge, **point)
        )


def test_the_flow_computer_does_not_know_the_errors():
    meter = Meter(
        "M",
        {"dp": Instrument(), "density": Instrument(span_error=0.02)},
        Element("cone", 0.1, 0.08, expansibility=1.0, discharge_error=0.01),
    )
    assert meter.flow_computer(meter.step(0, 3.0, GAS), GAS) == pytest.approx(
        3.0 / 1.01 * 1.02**0.5
    )


def test_expansibility_error_grows_with_dp():
    element = Element("orifice", 0.10226, 0.0508, expansibility_error=0.035)
    for flow in (0.6, 3.2):
        dp = element.dps(flow, GAS)[0]
        assert flow / element.traditional_flow(dp, GAS) - 1 == pytest.approx(
            0.035 * dp / (1.3 * 30e5), rel=0.01
        )


@pytest.mark.parametrize("kind", ["orifice", "cone", "venturi", "nozzle", "wedge"])
def test_dp_rises_with_flow_from_a_trickle_to_far_past_choking(kind):
    dps = [Element(kind, 0.1, 0.05).dps(flow, GAS)[0] for flow in (0, 1e-9, 1e-3, 1, 100, 1e6)]
    assert dps == sorted(set(dps))
    assert dps[0] == 0 and math.isfinite(dps[-1])


@pytest.mark.parametrize("step", [0.05, 1.0, 10.0])
def test_damping_is_that_of_a_first_order_lag(step):
    values = np.r_[0, np.random.default_rng(1).normal(size=50).cumsum()]
    _, expected, _ = signal.lsim(([1], [2.0, 1]), values, np.arange(51) * step)
    assert readings(Instrument(damping=2.0), values, step) == pytest.approx(expected, abs=1e-9)


def test_drawn_errors_lie_within_their_uncertainty_95_times_in_100():
    sheet = Instrument(uncertainty=0.002, zero_uncertainty=100)
    drawn = [Transmitter(sheet, seed) for seed in range(3000)]
    assert np.mean([abs(t.span_error) < 0.002 for t in drawn]) == pytest.approx(0.95, abs=0.012)
    assert np.mean([abs(t.zero_offset) < 100 for t in drawn]) == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize("steps", [1, 100])
def test_drift_keeps_its_size_and_forgets_over_the_stability_time(steps):
    sheet = Instrument(zero_uncertainty=1.96, stability=1000.0)
    first, last = np.array(
        [readings(sheet, [0] * (steps + 1), 1000 / steps, s)[[0, -1]] for s in range(1000)]
    ).T
    assert last.std() == pytest.approx(1, abs=0.07)
    assert np.corrcoef(first, last)[0, 1] == pytest.approx(math.exp(-1), abs=0.08)


def test_given_errors_do_not_drift():
    sheet = Instrument(uncertainty=0.1, zero_uncertainty=50, span_error=0.01, zero_offset=-5)
    assert readings(sheet, [1000] * 3, 1e7) == pytest.approx([1005] * 3)


def test_noise_is_white_and_adds_in_quadrature():
    values = readings(Instrument(noise=0.003, absolute_noise=4, damping=2), [1000] * 10000)
    assert 1.96 * values.std() == pytest.approx(5, rel=0.03)
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.03


def test_a_reading_stops_at_103_percent_of_span():
    assert list(readings(Instrument(span=100), [102, 150])) == [102, 103]


def test_an_instrument_keeps_its_noise_when_another_is_added():
    noisy = Instrument(noise=0.01)
    alone = Meter("M", {"mass_flow": noisy}, seed=3).step(0, 2.0, GAS)
    both = Meter(
        "M", {"volume_flow": replace(noisy, noise=0), "density": noisy, "mass_flow": noisy}, seed=3
    ).step(0, 2.0, GAS)
    assert (
        both["M.mass_flow"]
        == alone["M.mass_flow"]
        != Meter("M", {"mass_flow": noisy}, seed=4).step(0, 2.0, GAS)["M.mass_flow"]
    )
    assert both["M.volume_flow"] == pytest.approx(2.0 / GAS.density)


def test_profile_segments_follow_each_other():
    segments = [
        Hold(2, 10),
        Hold(3, 10),
        Ramp(1, 10),
        Swing(1, 0.5, 4, 8),
        Stop(5),
        Stop(5, shut_in=False),
        Ramp(4, 2),
    ]
    expected = {0: 2, 10: 3, 25: 2, 31: 1.5, 33: 0.5, 38: 0, 44: 0, 49: 2, 50: 4, 1e6: 4}
    profile = FlowProfile(segments)
    assert {time: profile.at(time)[0] for time in expected} == pytest.approx(expected)
    assert [time for time in range(60) if profile.at(time)[1]] == [38, 39, 40, 41, 42]
    assert FlowProfile(segments, repeat=True).at(75) == (2, False)


def test_a_repeating_profile_ramps_from_where_it_ended():
    assert FlowProfile([Ramp(4, 10), Ramp(2, 10)], repeat=True).at(25)[0] == 3


def test_wander_is_smooth_and_of_the_stated_size():
    profile = FlowProfile([Hold(1.0)], wander=0.03, seed=5)
    flows = np.array([profile.at(time)[0] for time in range(20000)])
    assert 1.96 * flows.std() == pytest.approx(0.03, rel=0.03)
    assert abs(np.diff(flows)).max() < 0.006
