"""Gas that is declared wet, against ISO/TR 11583's example and two other libraries."""

import json
import math
import random

import pytest
from fluids.flow_meter import C_Reader_Harris_Gallagher_wet_venturi_tube
from pvtlib.metering.differential_pressure_flowmeters import (
    calculate_flow_wetgas_venturi_ReaderHarrisGraham,
)

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.metrology import wet_gas
from edge_mlu.station.preview import preview
from edge_mlu.station.station import Station
from tests.support.stations import scan_once, station_of

DP = {"unit": "Pa", "uncertainty": "0.1 %"}
FOUND = {"liquid": "hydrocarbon", "liquid_density": "800 kg/m3"}
ANNEX_A = {
    **{"type": "venturi", "pipe_diameter": "100 mm", "bore_diameter": "60 mm", "dp": DP},
    **{"pressure": "60 bara", "isentropic_exponent": 1.3, "density": "50 kg/m3"},
    **{"viscosity": "0.012 cP", "wet_gas": FOUND | {"liquid_to_gas": 0.5}},
}
THREE_DPS = {"dp_recovered": DP, "dp_loss": DP}


def test_the_example_of_annex_a():
    result = scan_once(ANNEX_A, dp=5e4)
    assert result.flow == pytest.approx(5.31926, rel=3e-6)
    assert result.liquid_loading == pytest.approx(0.125)
    assert (result.status, result.alarms) == (Status.OK, 0)
    assert result.flow_uncertainty == pytest.approx(3.0, abs=0.02)
    dry = scan_once({key: x for key, x in ANNEX_A.items() if key != "wet_gas"}, dp=5e4)
    assert result.flow_traditional == pytest.approx(dry.flow)
    assert result.flow_traditional_uncertainty > 100 * (1 - result.flow / dry.flow)


def test_other_states_agree_with_fluids_and_pvtlib():
    draws = random.Random(1)
    for _ in range(30):
        to_gas, liquid, dp = draws.uniform(0, 1), draws.uniform(600, 1000), draws.uniform(2e4, 9e4)
        stated = {
            "liquid": "hydrocarbon",
            "liquid_density": f"{liquid} kg/m3",
            "liquid_to_gas": to_gas,
        }
        flow = scan_once(ANNEX_A | {"wet_gas": stated}, dp=dp).flow
        theirs = calculate_flow_wetgas_venturi_ReaderHarrisGraham(
            0.1, 0.06, 60, dp / 100, 50, liquid, GMF=1 / (1 + to_gas), H=1, kappa=1.3
        )
        assert flow * 3600 == pytest.approx(theirs["MassFlow_gas_corrected"], rel=1e-4)
        state = wet_gas.Wetness(
            0.1, 0.6, "water", 50 / liquid, wet_gas.froude_number(flow, 0.1, 50, 50 / liquid)
        )
        assert wet_gas.Venturi().discharge(state, to_gas * math.sqrt(50 / liquid)) == pytest.approx(
            C_Reader_Harris_Gallagher_wet_venturi_tube(
                flow, flow * to_gas, 50, liquid, 0.1, 0.06, 1.35
            ),
            rel=1e-5,
        )


def loss_of_venturi(loading, flow):
    froude = 4 * flow / (50 * math.pi * 0.01 * math.sqrt(0.981)) * math.sqrt(50 / 750)
    most = 0.61 * math.exp(-11 * 50 / 800 - 0.045 * froude)
    return (
        0.0896
        + 0.48 * 0.6**9
        + most * (1 - math.exp(-35 * loading**0.75 * math.exp(-0.28 * froude)))
    )


def test_a_venturi_finds_the_liquid_from_its_loss():
    stated = scan_once(ANNEX_A | {"wet_gas": FOUND | {"liquid_to_gas": 0.08}}, dp=5e4)
    loss = 5e4 * loss_of_venturi(0.02, stated.flow)
    found = scan_once(
        ANNEX_A | THREE_DPS | {"wet_gas": FOUND}, dp=5e4, dp_loss=loss, dp_recovered=5e4 - loss
    )
    assert (found.flow, found.liquid_loading) == pytest.approx((stated.flow, 0.02), rel=1e-5)
    assert (found.status, found.diagnosis) == (Status.OK, Diagnosis.HEALTHY)
    assert found.flow_uncertainty == pytest.approx(4.0, abs=0.05)


def test_an_orifice_by_hand():
    plate = ANNEX_A | {"type": "orifice", "density": "25 kg/m3", "pressure": "30 bara"}
    result = scan_once(plate | {"wet_gas": FOUND | {"liquid_to_gas": 0.3}}, dp=2e4)
    ratio, loading = 25 / 800, 0.3 * math.sqrt(25 / 800)
    froude = result.flow / 25 / (math.pi * 0.0025) / math.sqrt(0.981) * math.sqrt(25 / 775)
    n = (0.5**0.5 - 0.3 / froude**0.5) ** 2 if froude > 1.5 else 0.214
    over = math.sqrt(1 + (ratio**n + ratio**-n) * loading + loading**2)
    assert result.flow_traditional / result.flow == pytest.approx(over, rel=1e-6)
    # From the loss, against a dry one that was measured.
    measured = plate | THREE_DPS | {"wet_gas": FOUND, "loss_coefficient": 0.295}
    dry = {key: x for key, x in measured.items() if key != "wet_gas"}
    dry_ratio = scan_once(dry, dp=2e4).loss_ratio_reconciled
    loss = 2e4 * (dry_ratio + loading * 0.6**4.9 / (6.41 * ratio**0.92))
    found = scan_once(measured, dp=2e4, dp_loss=loss)
    assert (found.flow, found.liquid_loading) == pytest.approx((result.flow, loading), rel=1e-4)
    assert found.flow_uncertainty > 6


def test_wetness_that_comes_and_goes_is_no_fault_but_a_wrong_transmitter_is():
    table = ANNEX_A | THREE_DPS | {"wet_gas": FOUND}
    station, draws = station_of({"M": table}), random.Random(3)

    def scan(time, error=1.0):
        ratio = 0.1 + 0.12 * (time % 400 > 200)
        dps = {"dp": 5e4 * error, "dp_loss": 5e4 * ratio, "dp_recovered": 5e4 * (1 - ratio)}
        return station.scan(
            time, {f"M.{n}": x * draws.gauss(1, 2e-3) for n, x in dps.items()}
        ).meters["M"]

    assert not any(scan(time).alarms for time in range(1500))
    *_, result = (scan(time, 1.03) for time in range(1500, 1560))
    assert (result.status, result.diagnosis) == (Status.OUT_OF_SPEC, Diagnosis.UNDETERMINED)
    saved, station = json.dumps(station.save_state("M")), Station(station.config)
    assert station.restore_state("M", json.loads(saved))
    assert scan(1561, 1.03).alarms == result.alarms


def test_a_gas_at_its_dew_line_is_expected_once_it_is_declared_wet():
    rich = {key: x for key, x in ANNEX_A.items() if key not in ("density", "isentropic_exponent")}
    rich |= {
        "temperature": "5 degC",
        "composition": {"C1": 0.86, "C2": 0.07, "C3": 0.04, "nC4": 0.02, "C6+": 0.01},
    }
    assert scan_once(rich, dp=5e4).status == Status.OK
    del rich["wet_gas"]
    assert scan_once(rich | {"discharge_coefficient": 0.99}, dp=5e4).status == Status.OUT_OF_SPEC


@pytest.mark.parametrize(
    ("change", "dp", "said"),
    [
        ({"wet_gas": FOUND | {"liquid_to_gas": 2}}, 5e4, "liquid loading X is 0.5"),
        ({"density": "8 kg/m3"}, 5e4, "ratio of densities"),
        ({}, 500, "Froude number"),
        ({"bore_diameter": "30 mm"}, 5e4, "diameter ratio"),
    ],
)
def test_outside_the_limits_it_is_out_of_spec_and_wide(change, dp, said):
    result = scan_once(ANNEX_A | change, dp=dp)
    assert said in result.advice[Alarm.OUTSIDE_LIMITS_OF_USE]
    assert result.status == Status.OUT_OF_SPEC
    assert result.flow_uncertainty > 5


def test_without_its_liquid_the_flow_is_unknown():
    live = ANNEX_A | {"wet_gas": FOUND | {"liquid_to_gas": {}}}
    assert scan_once(live, dp=5e4).status == Status.FAILURE
    assert scan_once(ANNEX_A | THREE_DPS | {"wet_gas": FOUND}, dp=5e4).status == Status.FAILURE


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"type": "nozzle"}, "nothing is known here of a nozzle"),
        ({"wet_gas": FOUND}, '"dp_loss" from which'),
        ({"type": "orifice", "wet_gas": FOUND, **THREE_DPS}, "dry loss that was measured"),
        ({"wet_gas": FOUND | {"liquid": "glycol"}}, "no liquid of"),
        ({"wet_gas": {"liquid": "water"}}, '"liquid_density" is missing'),
    ],
)
def test_what_cannot_be_corrected_is_refused(change, said):
    with pytest.raises(BadKeyError, match=said):
        scan_once(ANNEX_A | change)


def test_a_wet_cone_is_refused_and_check_shows_the_correlation():
    cone = {key: x for key, x in ANNEX_A.items() if key != "bore_diameter"}
    with pytest.raises(BadKeyError, match="of a cone"):
        scan_once(cone | {"type": "cone", "cone_diameter": "80 mm"})
    budget = preview(build_station({"meters": {"M": ANNEX_A}}), "M").levels[0].budget
    assert budget["wet-gas correlation"] == pytest.approx(3)
    assert "discharge_coefficient" not in budget
