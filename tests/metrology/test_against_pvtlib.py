"""ISO 5167 and AGA 8 through the whole station, against other people's code and tables."""

import itertools
import math

import pytest
from fluids import flow_meter
from pvtlib.metering import differential_pressure_flowmeters as pvt

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.metrology.fluids.components import COMPONENTS
from tests.support.stations import scan_once

PRESSURE, DENSITY, VISCOSITY, EXPONENT = 40.0, 33.0, 1.2e-5, 1.3
CASES = list(
    itertools.product([0.06, 0.2, 0.5], [0.45, 0.6, 0.72], [5.0, 500.0, 2500.0])
)  # m, beta, mbar
# The worked example of AGA 8 (2017), at 400 K and 50 MPa.
AGA_GAS = dict(zip(COMPONENTS, [77.824, 2, 6, 8, 3, 0.15, 0.3, 0.05, 0.165, 0.215, 0.088, 0.024, 0.015, 0.009, 0.4, 0.5, 0.2, 0.01, 0.25, 0.7, 0.1], strict=True))  # fmt: skip


def meter(kind, pipe, size, **more):
    size_key = {"cone": "cone_diameter", "wedge": "wedge_gap"}.get(kind, "bore_diameter")
    table = {
        "type": kind,
        "pipe_diameter": f"{pipe} m",
        size_key: f"{size} m",
        "density": f"{DENSITY} kg/m3",
        "viscosity": f"{VISCOSITY} Pa*s",
        "pressure": f"{PRESSURE} bara",
        "isentropic_exponent": EXPONENT,
        "dp": {"unit": "mbar", "uncertainty": "0 %"},
    }
    return {key: value for key, value in (table | more).items() if value is not None}


def agrees(result, kilograms_per_hour):
    flows = (result.flow, result.flow_snapshot, result.flow_traditional)
    return flows == pytest.approx([kilograms_per_hour / 3600] * 3, rel=1e-5)


@pytest.mark.parametrize("taps", ["corner", "flange", "D"])
def test_orifice(taps):
    for pipe, beta, dp in CASES:
        y = pvt.calculate_expansibility_orifice(PRESSURE, dp, beta, EXPONENT)
        theirs = pvt.calculate_flow_orifice(
            pipe, beta * pipe, dp, DENSITY, VISCOSITY, epsilon=y, tapping=taps
        )
        assert agrees(
            scan_once(meter("orifice", pipe, beta * pipe, taps=taps), dp=dp), theirs["MassFlow"]
        )


def test_venturi():
    for pipe, beta, dp in CASES:
        y = pvt.calculate_expansibility_venturi(PRESSURE, dp, beta, EXPONENT)
        theirs = pvt.calculate_flow_venturi(pipe, beta * pipe, dp, DENSITY, epsilon=y)
        assert agrees(scan_once(meter("venturi", pipe, beta * pipe), dp=dp), theirs["MassFlow"])


def test_cone():
    for pipe, beta, dp in CASES:
        y = pvt.calculate_expansibility_Stewart_V_cone(beta, PRESSURE, dp, EXPONENT)
        theirs = pvt.calculate_flow_V_cone(pipe, beta, dp, DENSITY, epsilon=y)
        assert agrees(
            scan_once(meter("cone", pipe, pipe * math.sqrt(1 - beta**2)), dp=dp), theirs["MassFlow"]
        )


@pytest.mark.parametrize(
    ("kind", "shape", "theirs", "uncertainty"),
    [
        ("nozzle", "isa-1932", flow_meter.ISA_1932_NOZZLE, 0.8),
        ("nozzle", "long-radius", flow_meter.LONG_RADIUS_NOZZLE, 2.0),
        ("nozzle", "venturi", flow_meter.VENTURI_NOZZLE, 1.294),
        ("venturi", "machined", flow_meter.MACHINED_CONVERGENT_VENTURI_TUBE, 1.0),
        ("venturi", "rough-welded", flow_meter.ROUGH_WELDED_CONVERGENT_VENTURI_TUBE, 1.5),
        ("wedge", None, flow_meter.WEDGE_METER, 4.0),
    ],
)
def test_elements_that_pvtlib_lacks_against_the_solver_of_fluids(kind, shape, theirs, uncertainty):
    flow = flow_meter.differential_pressure_meter_solver(
        D=0.2,
        D2=0.1,
        P1=40e5,
        P2=40e5 - 500,
        rho=DENSITY,
        mu=VISCOSITY,
        k=EXPONENT,
        meter_type=theirs,
    )
    result = scan_once(meter(kind, 0.2, 0.1, shape=shape), dp=5)
    assert agrees(result, flow * 3600)
    assert result.flow_uncertainty == pytest.approx(uncertainty, abs=0.005)


def test_a_liquid_with_hot_diameters():
    table = meter(
        "orifice",
        0.2,
        0.1,
        pressure=None,
        isentropic_exponent=None,
        expansibility=1,
        density="850 kg/m3",
        viscosity="3 cP",
    )
    table |= {
        "temperature": "120 degC",
        "pipe_expansion": "11e-6 1/K",
        "element_expansion": "17e-6 1/K",
    }
    theirs = pvt.calculate_flow_orifice(
        0.2 * 1.0011, 0.1 * 1.0017, 400, 850, 3e-3, epsilon=1, tapping="flange"
    )
    assert agrees(scan_once(table, dp=400), theirs["MassFlow"])


def gas_meter(composition, **more):
    return meter(
        "orifice", 0.2, 0.1, density=None, isentropic_exponent=None, composition=composition, **more
    )


@pytest.mark.parametrize(
    ("equation", "molar_density", "molar_mass"),
    [("detail", 12.80792403648801, 20.54333051), ("gerg-2008", 12.79828626082062, 20.5427445016)],
)
def test_the_worked_example_of_aga_8(equation, molar_density, molar_mass):
    table = gas_meter(AGA_GAS, pressure="50 MPa", temperature="400 K", equation_of_state=equation)
    assert scan_once(table, dp=100).density == pytest.approx(molar_density * molar_mass, rel=1e-8)


def test_gauge_and_downstream_pressures_give_the_upstream_one():
    gas = {"composition": {"methane": 0.9, "ethane": 0.1}, "temperature": "20 degC"}
    upstream = scan_once(gas_meter(**gas), dp=800)
    table = gas_meter(**gas, pressure={"unit": "barg"}, pressure_tap="downstream")
    downstream = scan_once(
        table, {"atmospheric_pressure": "950 mbar"}, dp=800, pressure=40 - 0.8 - 0.95
    )
    assert agrees(downstream, upstream.flow * 3600)


@pytest.mark.parametrize(
    ("name", "stated", "moved"),
    [
        ("pressure", {"value": "40 bara", "uncertainty": "1 bar"}, "41 bara"),
        ("temperature", {"value": "20 degC", "uncertainty": "3 K"}, "23 degC"),
    ],
)
def test_an_inputs_uncertainty_is_the_change_that_it_makes(name, stated, moved):
    base = gas_meter({"methane": 0.9, "ethane": 0.1}, temperature="20 degC")
    exact, unsure, shifted = (
        scan_once(base | extra, dp=800) for extra in ({}, {name: stated}, {name: moved})
    )
    part = math.sqrt(unsure.flow_uncertainty**2 - exact.flow_uncertainty**2)
    assert part == pytest.approx(abs(shifted.flow / exact.flow - 1) * 100, rel=0.02)


def test_a_components_uncertainty_is_the_change_that_it_makes():
    def scan(propane):
        return scan_once(
            gas_meter({"methane": "95 %", "propane": propane}, temperature="20 degC"), dp=800
        )

    exact, unsure, shifted = (
        scan("5 %"),
        scan({"value": "5 %", "uncertainty": "10 %"}),
        scan("5.5 %"),
    )
    part = math.sqrt(unsure.flow_uncertainty**2 - exact.flow_uncertainty**2)
    assert part == pytest.approx((shifted.flow / exact.flow - 1) * 100, rel=0.02)


@pytest.mark.parametrize(
    ("table", "dp", "reason"),
    [
        (meter("orifice", 0.2, 0.16), 100, "diameter ratio is 0.8"),
        (meter("orifice", 0.04, 0.02), 100, "pipe diameter"),
        (meter("orifice", 0.2, 0.1, viscosity="50 cP"), 100, "Reynolds number"),
        (meter("orifice", 0.2, 0.1, pressure="2 bara"), 600, "quarter of the line pressure"),
        (gas_meter({"methane": 1}, temperature="250 degC"), 100, "outside the range of AGA 8"),
        (
            gas_meter(
                {"methane": 0.8, "propane": 0.2}, temperature="60 degC", equation_of_state="detail"
            ),
            100,
            "over 12% propane",
        ),
        (
            gas_meter({"methane": 0.75, "n_butane": 0.25}, temperature="10 degC"),
            100,
            "holds liquid",
        ),
    ],
)
def test_outside_the_limits_of_use_there_is_a_flow_and_a_reason(table, dp, reason):
    result = scan_once(table, dp=dp)
    assert (result.status, result.flow > 0) == (Status.OUT_OF_SPEC, True)
    assert reason in result.advice[Alarm.OUTSIDE_LIMITS_OF_USE]


@pytest.mark.parametrize(
    ("component", "pressure", "equation"),
    [("propane", "10 bara", "gerg-2008"), ("carbon_dioxide", "62 bara", "detail")],
)
def test_a_liquid_gets_no_vapour_density(component, pressure, equation):
    table = gas_meter(
        {component: 1}, pressure=pressure, temperature="20 degC", equation_of_state=equation
    )
    result = scan_once(table, dp=100)
    assert (result.status, math.isnan(result.flow)) == (Status.FAILURE, True)
    assert "liquid" in result.advice[Alarm.FLOW_UNKNOWN]
