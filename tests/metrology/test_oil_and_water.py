"""API MPMS 11.1 and IAPWS-IF97 against their published examples, alone and in a meter."""

import math
import random

import pytest
from chemicals import iapws

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.tables import BadKeyError
from edge_mlu.metrology.fluids import oil, water
from tests.support.stations import scan_once

PSI, BARREL = 6894.757293168361, 0.158987294928
US = {"atmospheric_pressure": "14.4 psia", "base_temperature": "60 degF"}
LACT = {
    "type": "turbine",
    "fluid": "crude",
    "volume_flow": {"unit": "bbl/h", "uncertainty": "0.15 %"},
    "standard_density": {"value": "35 API", "uncertainty": "0.1 %"},
    "temperature": {"unit": "degF", "uncertainty": "0.5 degF"},
    "pressure": {"unit": "psig", "uncertainty": "1 %"},
}
FROM_THE_LINE = {key: x for key, x in LACT.items() if key != "standard_density"} | {
    "density": {"unit": "kg/m3", "uncertainty": "0.1 %"}
}


def kelvin(fahrenheit):
    return (fahrenheit + 459.67) / 1.8


def test_the_published_corrections():
    crude = oil.corrections("crude", 946.918739324112, kelvin(-27.7), 0.0)
    assert crude == pytest.approx((1.033011591958, 1), abs=1e-11)
    refined = oil.corrections("refined", 936.784387011266, kelvin(48.04), -7.3 * PSI)
    assert refined == pytest.approx((1.004858068990, 1), abs=1e-11)


@pytest.mark.parametrize(
    ("fluid", "density", "fahrenheit", "psig", "at_60"),
    [("crude", 823.7, 80.3, -5, 832.048516), ("refined", 803.141, 25.3, 267, 787.50792)],
)
def test_the_published_densities_at_60(fluid, density, fahrenheit, psig, at_60):
    readings = {"density": density, "temperature": fahrenheit, "pressure": psig}
    result = scan_once(FROM_THE_LINE | {"fluid": fluid}, US, volume_flow=1000, **readings)
    assert result.flow / result.standard_volume_flow == pytest.approx(at_60, abs=6e-6)


def test_any_density_is_solved_back():
    draws = random.Random(1)
    for _ in range(2000):
        group = draws.choice(list(oil.GROUPS))
        at_60 = draws.uniform(oil.GROUPS[group][0], 1163.5)
        line = draws.uniform(225, 400), draws.uniform(0, 1000 * PSI)
        density = at_60 * math.prod(oil.corrections(group, at_60, *line))
        assert oil.density_at_60(group, density, *line) == pytest.approx(at_60, abs=0.02)


def test_warm_crude_shrinks_to_its_standard_volume():
    result = scan_once(LACT, US, volume_flow=1000, temperature=100, pressure=150)
    assert result.standard_volume_flow * 3600 / BARREL == pytest.approx(981.8, abs=0.05)
    assert result.status == Status.OK
    # The density makes the mass, and all but cancels in the volume.
    assert result.flow_uncertainty**2 - result.standard_volume_flow_uncertainty**2 == pytest.approx(
        0.0108, abs=0.001
    )


def test_a_gravity_is_at_60_degf_whatever_the_base():
    metric = US | {"base_temperature": "15 degC"}
    ours, theirs = (
        scan_once(LACT, s, volume_flow=1000, temperature=90, pressure=0) for s in (metric, US)
    )
    assert ours.flow == pytest.approx(theirs.flow, rel=1e-10)
    assert ours.standard_volume_flow / theirs.standard_volume_flow == pytest.approx(
        0.99953, abs=1e-5
    )
    live = LACT | {"standard_density": {"unit": "°API", "uncertainty": "0.1665 API"}}
    read = scan_once(live, US, volume_flow=1000, temperature=90, pressure=0, standard_density=35)
    assert (read.flow, read.flow_uncertainty) == pytest.approx(
        (theirs.flow, theirs.flow_uncertainty)
    )


def test_oil_beyond_the_method_is_never_a_confident_number():
    hot = scan_once(LACT, US, volume_flow=1000, temperature=320, pressure=100)
    assert hot.status == Status.OUT_OF_SPEC
    assert hot.flow_uncertainty > 1
    assert (
        scan_once(LACT, US, volume_flow=1000, temperature=900, pressure=0).status == Status.FAILURE
    )
    propane = scan_once(FROM_THE_LINE, US, volume_flow=9, temperature=60, pressure=200, density=508)
    assert propane.flow > 0
    assert math.isnan(propane.standard_volume_flow)
    assert "no NGL or LPG" in propane.advice[Alarm.OUTSIDE_LIMITS_OF_USE]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"standard_density": "140 API"}, "no NGL or LPG"),
        ({"fluid": "lubricant", "standard_density": "60 API"}, "from 800.9"),
        ({"fluid": "crud"}, '"crude"'),
        ({"fluid": "water"}, "API gravity is an oil's"),
        ({"composition": {"C1": 1}}, "This is for a gas"),
    ],
)
def test_mistaken_oil_is_refused(change, said):
    with pytest.raises(BadKeyError, match=said):
        scan_once(LACT | change, US)


def of_water(fluid, **readings):
    table = {
        "type": "vortex",
        "fluid": fluid,
        "volume_flow": {"value": "1 m3/s", "uncertainty": "1 %"},
    }
    table |= {name: {"unit": {"pressure": "Pa", "temperature": "K"}[name]} for name in readings}
    return scan_once(table, **readings)


def test_the_published_volumes_of_water_and_steam():
    liquid, dense = (
        of_water("water", pressure=3e6, temperature=300),
        of_water("steam", pressure=30e6, temperature=700),
    )
    assert 1 / liquid.density == pytest.approx(0.00100215168, rel=1e-8)
    assert 1 / dense.density == pytest.approx(0.00542946619, rel=1e-8)
    assert of_water("water", pressure=1e6, temperature=453.0).density == pytest.approx(887, abs=0.5)
    assert of_water("steam", pressure=1e6, temperature=453.1).density == pytest.approx(
        5.14, abs=0.005
    )
    assert water.Steam([]).at({}, 2e6, 523.15).isentropic_exponent == pytest.approx(1.293, abs=5e-4)


def test_steam_agrees_with_another_library():
    draws = random.Random(2)
    for _ in range(200):
        pressure = 10 ** draws.uniform(5, 7.1)
        boiling = iapws.Tsat_IAPWS(pressure)
        for fluid, temperature in (
            ("steam", boiling + draws.uniform(0.1, 300)),
            ("water", draws.uniform(275, boiling)),
        ):
            result = of_water(fluid, pressure=pressure, temperature=temperature)
            assert result.density == pytest.approx(
                iapws.iapws97_rho(temperature, pressure), rel=1e-8
            )
        saturated = of_water("saturated-steam", pressure=pressure).density
        assert saturated == pytest.approx(iapws.iapws97_rho(boiling + 1e-6, pressure), rel=2e-5)


@pytest.mark.parametrize(
    ("fluid", "temperature", "status"),
    [
        ("steam", 452.0, Status.OUT_OF_SPEC),
        ("steam", 420.0, Status.FAILURE),
        ("water", 454.0, Status.OUT_OF_SPEC),
        ("water", 500.0, Status.FAILURE),
        ("saturated-steam", 455.0, Status.OK),
        ("saturated-steam", 500.0, Status.OUT_OF_SPEC),
    ],
)
def test_the_stated_phase_is_kept_or_the_status_says_why_not(fluid, temperature, status):
    result = of_water(fluid, pressure=1e6, temperature=temperature)
    assert result.status == status
    assert not (result.density < 100 if fluid == "water" else result.density > 100)


def test_a_dp_meter_in_steam_or_oil_needs_no_more_than_the_fluid_says():
    from fluids import differential_pressure_meter_solver as solve

    plate = {"type": "orifice", "pipe_diameter": "200 mm", "bore_diameter": "100 mm"}
    plate |= {"dp": {"unit": "Pa", "uncertainty": "0.1 %"}, "pressure": "20 bara"}
    steam = scan_once(plate | {"fluid": "steam", "temperature": "250 degC"}, dp=5e4)
    theirs = solve(
        0.2,
        8.9690,
        1.7848e-5,
        1.2931,
        0.1,
        2e6,
        1.95e6,
        meter_type="ISO 5167 orifice",
        taps="flange",
    )
    assert steam.flow == pytest.approx(theirs, rel=1e-4)
    assert math.isnan(steam.standard_volume_flow)
    crude = {
        "fluid": "crude",
        "temperature": "15 degC",
        "standard_density": "850 kg/m3",
        "viscosity": "3 cP",
    }
    assert scan_once(plate | crude, dp=5e4).expansibility == 1
