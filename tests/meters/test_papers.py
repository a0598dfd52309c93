"""The published figures of Wilson, Stockton and Steven (2019), with its misprints corrected."""

import csv
import math

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.stations import edge_mlu, head, scan_once, station_of


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    output = tmp_path_factory.mktemp("papers") / "out.csv"
    done = edge_mlu(
        "replay", "examples/papers/station.toml", "examples/papers/readings.csv", "--output", output
    )
    assert done.returncode == 0, done.stderr
    (row,) = csv.DictReader(output.read_text().splitlines())
    return row


@pytest.mark.parametrize(
    ("meter", "traditional", "traditional_uncertainty", "flow", "uncertainty"),
    [("cone", 10.6135, 0.782, 10.5839, 0.635), ("orifice", 3.2079, 0.788, 3.2068, 0.592)],
)
def test_tables_5_and_8(replayed, meter, traditional, traditional_uncertainty, flow, uncertainty):
    def tag(name):
        return float(replayed[f"{meter}.{name}"])

    assert tag("flow_traditional") == pytest.approx(traditional, abs=1e-4)
    assert tag("flow_traditional_uncertainty") == pytest.approx(traditional_uncertainty, abs=5e-4)
    assert tag("flow_snapshot") == pytest.approx(flow, abs=1e-4)
    assert tag("flow_snapshot_uncertainty") == pytest.approx(uncertainty, abs=5e-4)
    assert tag("flow") == pytest.approx(flow, abs=2e-4)
    assert tag("flow_uncertainty") == pytest.approx(uncertainty, abs=1e-3)
    assert (replayed[f"{meter}.status"], replayed[f"{meter}.diagnosis"]) == ("ok", "healthy")


def test_table_5_adjustments(replayed):
    printed = {"dp": 2739.3263, "dp_recovered": 950.0813, "dp_loss": 1789.2449}
    for name, value in printed.items():
        assert float(replayed[f"cone.{name}_reconciled"]) == pytest.approx(value, abs=0.05)
    for name, value in {"discharge": 0.8521, "recovery": 1.4464, "loss": 0.3426}.items():
        assert float(replayed[f"cone.{name}_coefficient_reconciled"]) == pytest.approx(
            value, abs=1e-4
        )


def test_table_8_equals_a_general_optimiser_on_all_ten_variables(replayed):
    stated = np.array(
        [90059.66, 23751.81, 66282.69, 0.0508, 0.10226, 0.9914, 0.605, 1.162, 0.17834, 36.304]
    )
    percents = np.array([1, 1, 1, 0.05, 0.25, 0.3, 0.5, 1.5, 1, 0.27])

    def flows(z):
        dp, recovered, loss, d, pipe, y, cd, kr, kppl, rho = stated * (1 + z * percents / 100)
        throat = math.pi / 4 * d**2 / math.sqrt(1 - (d / pipe) ** 4)
        factors = np.array([throat * y * cd, throat * kr, math.pi / 4 * pipe**2 * kppl])
        return factors * np.sqrt(2 * rho * np.array([dp, recovered, loss])), (
            recovered + loss
        ) / dp - 1

    def misses(z):
        m, excess = flows(z)
        return 100 * np.array([m[1] / m[0] - 1, m[2] / m[0] - 1, excess])

    best = minimize(
        lambda z: z @ z, np.zeros(10), constraints={"type": "eq", "fun": misses}, tol=1e-12
    )
    assert float(replayed["orifice.flow_snapshot"]) == pytest.approx(flows(best.x)[0][0], rel=1e-6)


@pytest.mark.parametrize(
    ("cone", "vortex", "reconciled"),
    [
        (3.118, 3.115, 3.117),
        (7.807, 7.777, 7.796),
        (4.208, 4.193, 4.202),
        (4.223, 4.203, 4.215),
        (5.323, 5.312, 5.319),
        (5.326, 5.317, 5.323),
        (11.794, 11.762, 11.781),
        (20.142, 20.226, 20.175),
    ],
)
def test_table_1_cone_and_vortex_in_series(cone, vortex, reconciled):
    station = station_of(
        {
            "A": head("0.6 %"),
            "B": head("0.75 %", "vortex"),
            "RUN": {"type": "series", "meters": ["A", "B"]},
        }
    )
    run = station.scan(0, {"A.mass_flow": cone, "B.mass_flow": vortex}).meters["RUN"]
    assert run.flow == pytest.approx(reconciled, abs=1e-3)
    assert run.flow_uncertainty == pytest.approx(0.47, abs=0.005)
    assert (run.flow_traditional, run.flow_snapshot) == (cone, run.flow)


@pytest.mark.parametrize(
    ("four", "one", "reconciled"),
    [
        (5.321, 5.327, 5.323),
        (4.708, 4.713, 4.710),
        (4.163, 4.143, 4.155),
        (3.582, 3.583, 3.582),
        (2.972, 2.975, 2.973),
        (2.366, 2.368, 2.367),
        (1.767, 1.769, 1.768),
        (1.154, 1.155, 1.154),
    ],
)
def test_table_2_four_plus_one_path_ultrasonic(four, one, reconciled):
    table = head("0.5 %", check_mass_flow={"unit": "kg/s", "uncertainty": "0.6 %"})
    result = scan_once(table, mass_flow=four, check_mass_flow=one)
    assert result.flow == pytest.approx(reconciled, abs=1e-3)
    assert result.flow_uncertainty == pytest.approx(0.38, abs=0.005)


def test_section_2_6_coriolis_with_its_pressure_loss():
    table = head(
        "0.5 %",
        "coriolis",
        pipe_diameter="100 mm",
        density="50 kg/m3",
        loss_coefficient={"value": 0.4, "uncertainty": "0.75 %"},
        dp_loss={"unit": "kPa", "uncertainty": "0 %"},
    )
    from_loss = math.pi / 4 * 0.1**2 * 0.4 * math.sqrt(2 * 50 * 20e3)
    result = scan_once(table, mass_flow=from_loss * 1.004, dp_loss=20)
    assert result.flow_uncertainty == pytest.approx(0.42, abs=0.005)
    assert result.flow / from_loss == pytest.approx(
        1 + 0.004 * 0.75**2 / (0.75**2 + 0.5**2), abs=1e-5
    )
