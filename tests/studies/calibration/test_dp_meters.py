import tomllib

import numpy as np
import pytest

from edge_mlu.alarms.codes import Status
from tests.support.calibration import (
    DPS,
    FLOWS,
    GAS,
    WATER,
    Cone,
    calibrated,
    cone_runs,
    cone_table,
    scan_cone,
    scanner,
)

ON_WATER = {"density [kg/m3]": 998.2, "viscosity [cP]": 1.0}
IN_GAS = {"density": 40.0, "viscosity": 1e-4, "pressure": 50e5}


def warned(outcome, text):
    return any(text in warning for warning in outcome.warnings)


def assert_true_flow(text, flow, **fluid):
    result = scan_cone(scanner(text), Cone().dps(flow, **fluid))
    assert result.status == Status.OK
    assert result.flow == pytest.approx(flow, rel=4e-4)
    assert result.flow_traditional == pytest.approx(flow, rel=4e-4)
    assert abs(result.box_1_y) < 0.1
    assert abs(result.box_4_x) < 0.1


@pytest.mark.parametrize("dps", [DPS, DPS[:2], DPS[::2], DPS[:1]], ids=str)
def test_each_point_comes_back_within_its_residuals(tmp_path, dps):
    table, columns = cone_table(dps), cone_runs(dps=dps)
    outcome = calibrated(tmp_path, table, columns)
    assert len(tomllib.loads(outcome.lines)) == len(dps) + 1
    scan = scanner(table + outcome.lines)
    for line in outcome.account.splitlines()[1 : len(FLOWS) + 1]:
        cells = line.split()
        point, residual = int(cells[0]) - 2, float(cells[3])
        readings = {dp: columns[f"{dp} [kPa]"][point] for dp in dps}
        result = scan(**readings)
        miss = 100 * (columns["mass_flow [kg/s]"][point] / result.flow_traditional - 1)
        assert miss == pytest.approx(residual, abs=0.002)
        assert 0.3 <= result.flow_uncertainty < 0.36
        for nudge in (0.99, 1.0, 1.01):
            assert scan(**{dp: x * nudge for dp, x in readings.items()}).status == Status.OK
    assert scan_cone(scan, Cone().dps(90), dps).status == Status.OUT_OF_SPEC


def test_the_order_of_the_rows_changes_nothing(tmp_path):
    columns = cone_runs(flows=FLOWS + FLOWS[:4])
    order = np.random.default_rng(0).permutation(len(FLOWS) + 4)
    shuffled = {heading: column[order] for heading, column in columns.items()}
    first, second = (calibrated(tmp_path, cone_table(), each) for each in (columns, shuffled))
    assert first.lines == second.lines


@pytest.mark.parametrize(
    "runs",
    [{"cone": Cone(fall=0)}, {"flows": (50, 53, 57, 60, 64)}, {"flows": (50,) * 4}],
    ids=["level", "short range", "one flow"],
)
def test_points_that_show_no_curve_give_a_constant(tmp_path, runs):
    outcome = calibrated(tmp_path, cone_table(), cone_runs(**runs))
    assert "curve" not in outcome.lines
    assert warned(outcome, "holds only for Reynolds number")


def test_without_a_viscosity_the_trend_is_in_the_uncertainty(tmp_path):
    table = cone_table(fluid=WATER.replace('viscosity = "1 cP"\n', ""))
    outcome = calibrated(tmp_path, table, cone_runs())
    result = scan_cone(scanner(table + outcome.lines), Cone().dps(12))
    assert 0.3 < 100 * abs(result.flow / 12 - 1) < result.flow_uncertainty
    assert warned(outcome, "give the meter a viscosity")


def test_a_water_rig_serves_a_gas_meter(tmp_path):
    table = cone_table(fluid=GAS)
    outcome = calibrated(tmp_path, table, cone_runs(noise=0) | ON_WATER)
    assert tomllib.loads(outcome.lines)["calibration_expansibility"] == 1
    assert_true_flow(table + outcome.lines, 7.5, **IN_GAS)


@pytest.mark.parametrize(("fluid", "flow", "site"), [(GAS, 7.5, IN_GAS), (WATER, 40, {})])
def test_a_gas_rig_at_low_pressure_serves_either_fluid(tmp_path, fluid, flow, site):
    runs = cone_runs(flows=np.array(FLOWS) / 20, noise=0, density=6, viscosity=5e-5, pressure=5e5)
    runs |= {"density [kg/m3]": 6, "viscosity [cP]": 0.05, "pressure [bara]": 5}
    table = cone_table(fluid=fluid)
    outcome = calibrated(tmp_path, table, runs | {"isentropic_exponent": 1.3})
    assert_true_flow(table + outcome.lines, flow, **site)
    # At a DP of 6 % of the pressure, the expansibility is itself uncertain by 0.4 %.
    assert float(tomllib.loads(outcome.lines)["calibration_uncertainty"][:-1]) > 0.5


def test_a_constant_expansibility_goes_into_the_recovery_and_loss(tmp_path):
    fluid = 'density = "40 kg/m3"\nviscosity = "0.1 cP"\nexpansibility = 0.99\n'
    lines = calibrated(tmp_path, cone_table(fluid=fluid), cone_runs(noise=0) | ON_WATER).lines
    readings = Cone().dps(5, density=40, viscosity=1e-4) / 0.99**2
    result = scan_cone(scanner(cone_table(fluid=fluid) + lines), readings)
    assert result.flow == pytest.approx(5, rel=4e-4)
    assert abs(result.box_1_x) < 0.1


def test_the_meter_is_sized_at_the_rigs_temperature(tmp_path):
    hot = (
        'temperature = "120 degC"\npipe_expansion = "16e-6 1/K"\nelement_expansion = "16e-6 1/K"\n'
    )
    table = cone_table(fluid=WATER + hot)
    runs = cone_runs(noise=0, growth=1 + 16e-6 * 40) | {"temperature [degF]": 140}
    assert_true_flow(table + calibrated(tmp_path, table, runs).lines, 40, growth=1 + 16e-6 * 100)


def test_a_composition_gives_the_density_at_the_rigs_pressure(tmp_path):
    pytest.importorskip("pyaga8")
    fluid = 'viscosity = "0.1 cP"\npressure = "50 bara"\ntemperature = "300 K"\n'
    table = cone_table(fluid=fluid + 'composition = { methane = "100 %" }\n')
    density = 6.542  # of methane at 1 MPa and 300 K
    runs = cone_runs(flows=(1, 1.1, 1.2), noise=0, density=density, viscosity=1e-4, pressure=1e6)
    outcome = calibrated(tmp_path, table, runs | {"pressure [MPa]": 1})
    found = tomllib.loads(outcome.lines)["discharge_coefficient"]["value"]
    assert found == pytest.approx(0.81 * (1 - 0.0104), rel=5e-4)
    assert warned(outcome, "station's fluid, temperature, composition, viscosity")


def test_a_low_range_transmitter_serves_where_it_would_in_service(tmp_path):
    table = cone_table(DPS[:1]) + 'dp_low_range = { unit = "kPa", span = "10 kPa", uncertainty = "0.1 %" }\n'  # fmt: skip
    runs = cone_runs(dps=DPS[:1])
    dp = runs["dp [kPa]"]
    stacked = {"dp [kPa]": np.where(dp < 9.8, dp + 0.3, dp), "dp_low_range [kPa]": np.minimum(dp, 10.3)}  # fmt: skip
    assert (
        calibrated(tmp_path, table, runs | stacked).lines == calibrated(tmp_path, table, runs).lines
    )


def test_dps_that_miss_their_sum_a_little_widen_the_uncertainty(tmp_path):
    table, runs = cone_table(), cone_runs()
    runs["dp [kPa]"] *= 1.008
    outcome = calibrated(tmp_path, table, runs)
    result = scan_cone(scanner(table + outcome.lines), Cone().dps(40))
    assert 100 * abs(result.flow_traditional / 40 - 1) < result.flow_traditional_uncertainty
    assert warned(outcome, "miss their sum by 0.")


def test_what_would_be_counted_twice_or_passed_on_is_named(tmp_path):
    table = cone_table(diameters="0.2 %") + 'discharge_coefficient = 0.8\n[meters.N]\nlike = "M"\n'
    outcome = calibrated(tmp_path, table, cone_runs() | {"run": "A", "temperature [K]": 300})
    for text in (
        "error of pipe_diameter and cone_diameter",
        "remove discharge_coefficient",
        "pass to N",
        'Not used: column "run"',
        "temperature changes nothing",
    ):
        assert warned(outcome, text), text
    assert "With exact diameters too:   ± 0.3" in outcome.account


def test_a_named_fluid_gives_its_own_density_and_viscosity(tmp_path):
    table = cone_table(fluid='fluid = "water"\npressure = "2 bara"\ntemperature = "20 degC"\n')
    runs = cone_runs(noise=0, density=983.24, viscosity=0.466e-3) | {"temperature [degC]": 60}
    lines = calibrated(tmp_path, table, runs).lines
    assert_true_flow(table + lines, 40, density=998.25, viscosity=1.002e-3)


@pytest.mark.parametrize("dps", [DPS, DPS[:1]], ids=str)
def test_an_orifice_may_be_calibrated_with_or_without_its_third_tap(tmp_path, dps):
    table = cone_table().replace('"cone"', '"orifice"')
    table = table.replace('cone_diameter = { value = "0.117', 'bore_diameter = { value = "0.075')
    flows, throat = np.array(FLOWS) / 2, np.pi / 4 * 0.075**2 / np.sqrt(1 - 0.5**4)
    readings = np.outer([1, 0.265, 0.735], (flows / (0.607 * throat)) ** 2 / (2 * 998.2) / 1e3)
    columns = {"mass_flow [kg/s]": flows} | {f"{n} [kPa]": readings[DPS.index(n)] for n in dps}
    lines = calibrated(tmp_path, table, columns).lines
    assert tomllib.loads(lines)["discharge_coefficient"]["value"] == pytest.approx(0.607, abs=1e-5)
    result = scan_cone(scanner(table + lines), readings[:, 3])
    assert result.status == Status.OK
    assert result.flow == pytest.approx(flows[3], rel=1e-4)
    assert 0.3 <= result.flow_uncertainty < 0.32
