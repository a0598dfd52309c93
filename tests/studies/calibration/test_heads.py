import math
import tomllib

import numpy as np
import pytest

from edge_mlu.alarms.codes import Status
from edge_mlu.errors import InputError
from tests.support.calibration import calibrated, scanner

RATES = np.geomspace(100, 900, 7)
FACTORS = 1.002 - 0.003 * np.log(RATES / 100) / math.log(9)
CORIOLIS = '[meters.M]\ntype = "coriolis"\nmass_flow = { unit = "t/h", uncertainty = "0.02 %" }\n'
TURBINE = """[meters.M]
type = "turbine"
volume_flow = { unit = "m3/h", uncertainty = "0.02 %" }
density = "850 kg/m3"
"""


@pytest.mark.parametrize(
    ("table", "reference", "own"),
    [
        (CORIOLIS, "mass_flow", "M.mass_flow"),
        (CORIOLIS, "reference_mass_flow", "mass_flow"),
        (CORIOLIS.replace("unit =", 'column = "FT7", unit ='), "mass_flow", "FT7"),
    ],
)
def test_a_coriolis_heads_flow_is_told_from_the_rigs(tmp_path, table, reference, own):
    columns = {f"{own} [t/h]": RATES, f"{reference} [kg/h]": RATES * 1002}
    lines = tomllib.loads(calibrated(tmp_path, table, columns).lines)
    assert lines == {"meter_factor": {"value": 1.002, "uncertainty": "0.301 %"}}


@pytest.mark.parametrize("more", ["", 'viscosity = "5 cSt"\npipe_diameter = "200 mm"\n'])
@pytest.mark.parametrize(
    "reference",
    [
        {"mass_flow [kg/h]": RATES * FACTORS * 850},
        {"reference_volume_flow [m3/h]": RATES * FACTORS},
        {"reference_volume [m3]": 2.0, "indicated_volume [L]": 2000 / FACTORS},
    ],
    ids=["mass", "volume", "prover"],
)
def test_a_curve_gives_each_point_back(tmp_path, more, reference):
    lines = calibrated(tmp_path, TURBINE + more, {"volume_flow [m3/h]": RATES} | reference).lines
    assert ("m3/h" in lines) == (not more)
    scan = scanner(TURBINE + more + lines)
    for rate, factor in zip(RATES, FACTORS, strict=True):
        result = scan(volume_flow=rate)
        assert result.status == Status.OK
        assert result.flow == pytest.approx(rate * factor * 850 / 3600, rel=2e-4)
    assert scan(volume_flow=1000).status == Status.OUT_OF_SPEC


def test_repeats_at_three_flows_are_joined(tmp_path):
    rates, factors = np.repeat([100, 300, 900], 4), np.repeat([1.001, 1.003, 0.9995], 4)
    factors = factors + np.random.default_rng(2).normal(0, 5e-5, 12)
    columns = {"volume_flow [m3/h]": rates, "reference_volume_flow [m3/h]": rates * factors}
    lines = calibrated(tmp_path, TURBINE, columns, rig=0.0004).lines
    result = scanner(TURBINE + lines)(volume_flow=300)
    assert result.flow == pytest.approx(300 * 1.003 * 850 / 3600, rel=1e-4)
    assert result.flow_uncertainty < 0.2


def test_a_loss_beside_the_head_never_beats_the_rig(tmp_path):
    table = CORIOLIS + 'density = "850 kg/m3"\npipe_diameter = "200 mm"\n'
    table += 'dp_loss = { unit = "kPa", uncertainty = "0.05 %" }\n'
    loss = (RATES / 3.6 / (0.7 * math.pi * 0.01)) ** 2 / (2 * 850) / 1e3
    columns = {"mass_flow [t/h]": RATES, "M.mass_flow [t/h]": RATES / 1.002, "dp_loss [kPa]": loss}
    lines = calibrated(tmp_path, table, columns).lines
    assert tomllib.loads(lines)["loss_coefficient"]["value"] == pytest.approx(0.7, rel=1e-5)
    result = scanner(table + lines)(mass_flow=RATES[3] / 1.002, dp_loss=loss[3])
    assert result.flow == pytest.approx(RATES[3] / 3.6, rel=1e-5)
    assert 0.3 <= result.flow_uncertainty < 0.31


CRUDE = """[meters.M]
type = "turbine"
fluid = "crude"
standard_density = { value = "35 API", uncertainty = "0.1 %" }
pressure = { unit = "bara", uncertainty = "0.5 %", typical = 5 }
temperature = { unit = "degC", uncertainty = "0.2 K", typical = 30 }
counter = { unit = "bbl", uncertainty = "0.02 %" }
"""


def test_a_counter_is_proved_by_volume_alone(tmp_path):
    columns = {"volume_flow [bbl/h]": RATES, "reference_volume [bbl]": 10.0}
    outcome = calibrated(tmp_path, CRUDE, columns | {"indicated_volume [bbl]": 10 / FACTORS})
    (low, at_low), (high, at_high) = tomllib.loads(outcome.lines)["meter_factor"]["curve"]
    assert (low, high) == ("97.04 bbl/h", "927.4 bbl/h")
    assert (at_low, at_high) == pytest.approx((1.002, 0.999), abs=1e-4)
    assert not any("station's" in warning for warning in outcome.warnings)


def test_an_oils_mass_comes_from_its_gravity(tmp_path):
    density = 141.5 / (131.5 + 30) * 999.016  # at 60 °F
    columns = {"volume_flow [m3/h]": RATES, "mass_flow [kg/h]": RATES * 1.002 * density}
    columns |= {"standard_density [API]": 30, "pressure [bara]": 1.01325, "temperature [degF]": 60}
    found = tomllib.loads(calibrated(tmp_path, CRUDE, columns).lines)["meter_factor"]["value"]
    assert found == pytest.approx(1.002, abs=2e-5)


def test_water_does_not_borrow_the_oils_viscosity(tmp_path):
    table = CRUDE + 'viscosity = "9 cP"\npipe_diameter = "200 mm"\n'
    columns = {"volume_flow [m3/h]": RATES, "mass_flow [kg/h]": RATES * 998, "density [kg/m3]": 998}
    with pytest.raises(InputError, match='no column "viscosity"'):
        calibrated(tmp_path, table, columns)
