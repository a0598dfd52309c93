"""ISO 6976:2016, against the examples of its annex D and NIST's Gulf Coast gas."""

import math
import pickle

import pytest

from edge_mlu.metrology.fluids.aga8 import Gerg2008
from edge_mlu.metrology.fluids.heating import GasEnergy, nearest_combustion_temperature
from edge_mlu.metrology.fluids.heating_table import TABLE
from edge_mlu.metrology.fluids.model import Basis
from tests.metrology.gases import GULF_COAST, inputs

SIXTY_F = (60 + 459.67) / 1.8
EXAMPLE_1 = {"C1": 0.933212, "C2": 0.025656, "C3": 0.015368, "N2": 0.010350, "CO2": 0.015414}
SIGMAS_1 = {"C1": 346e-6, "C2": 243e-6, "C3": 148e-6, "N2": 195e-6, "CO2": 111e-6}


def heat_of(gas, combustion=288.15, **basis):
    return GasEnergy(inputs(gas), Basis(**basis), combustion).at(inputs(gas))


def compressibility(heat, gas):
    """At 15 degC, from the density that the two heating values imply."""
    mass = sum(x * TABLE[name.split(".")[1]].molar_mass for name, x in inputs(gas).items())
    return 101.325 * mass / (8.3144621 * 288.15) * heat.per_mass / heat.per_volume


def test_example_1():
    heat = heat_of(EXAMPLE_1)
    assert heat.per_mass == pytest.approx(52.113961e6, abs=1)
    assert heat.per_volume == pytest.approx(38.410611e6, abs=1)
    assert compressibility(heat, EXAMPLE_1) == pytest.approx(0.99776224, abs=1e-8)


def test_the_uncertainty_of_example_1_by_mass():
    heat = heat_of(EXAMPLE_1)
    parts = [heat.slopes[name] * sigma for name, sigma in inputs(SIGMAS_1).items()]
    # The standard also counts the atomic weights, which add 0.2 % to the figure.
    assert heat.per_mass * math.hypot(heat.table_sigma, *parts) == pytest.approx(24301, rel=0.003)


def test_the_uncertainty_of_example_1_by_volume():
    heat = heat_of(EXAMPLE_1)
    z, parts = compressibility(heat, EXAMPLE_1), [heat.table_sigma]
    for (label, x), name in zip(EXAMPLE_1.items(), inputs(EXAMPLE_1), strict=True):
        row, sigma = TABLE[name.split(".")[1]], SIGMAS_1[label]
        richer = heat_of(EXAMPLE_1 | {label: x + sigma}).per_volume / heat.per_volume - 1
        # The example does not normalise again, so what that took off is put back.
        parts.append(richer + sigma * (1 + 2 * (1 - z) / z))
        parts.append(2 * math.sqrt(1 - z) / z * x * row.summation_sigma)
    assert heat.per_volume * math.hypot(*parts) == pytest.approx(26267, rel=0.001)


def test_example_2():
    gas = {"C1": 0.931819, "C2": 0.025618, "N2": 0.010335, "CO2": 0.015391, "H2O": 0.016837}
    heat = heat_of(gas, SIXTY_F, temperature=SIXTY_F)
    assert heat.per_mass == pytest.approx(51.294085e6, abs=1)
    assert heat.per_volume == pytest.approx(36.874304e6, abs=1)


def test_gulf_coast_gas_in_us_units():
    heat = heat_of(GULF_COAST, SIXTY_F, pressure=14.73 * 6894.757293, temperature=SIXTY_F)
    # The figure is from US tables, which differ from these by up to 0.005 %.
    assert heat.per_volume * 0.3048**3 / 1055.05585 == pytest.approx(1036.05, rel=5e-5)


@pytest.mark.parametrize("split", [(0.6, 0.3, 0.1), (0.47, 0.35, 0.18)])
def test_hexanes_plus_is_its_split(split):
    lumped = heat_of({"C1": 98.9, "C6": 0.1, "C6+": 1}, hexanes_plus=split)
    listed = heat_of({"C1": 98.9, "C6": 0.1 + split[0], "C7": split[1], "C8": split[2]})
    assert lumped[:3] == pytest.approx(listed[:3], rel=1e-12)


@pytest.mark.parametrize("whole", [1, 100, 99])
def test_a_slope_is_the_change_that_its_input_makes(whole):
    shares = {"C1": 0.9, "C2": 0.05, "neoC5": 0.005, "C6+": 0.005, "CO2": 0.04}
    gas, step = {label: x * whole for label, x in shares.items()}, 1e-7 * whole
    heat = heat_of(gas)
    for label, name in zip(gas, inputs(gas), strict=True):
        after = heat_of(gas | {label: gas[label] + step}).per_mass
        assert heat.slopes[name] == pytest.approx((after / heat.per_mass - 1) / step, rel=1e-4)


@pytest.mark.parametrize("celsius", [0, 7, 15, 17, 20, 25, 27])
def test_the_volume_at_any_base_agrees_with_gerg_2008(celsius):
    heat, values = heat_of(GULF_COAST, temperature=celsius + 273.15), inputs(GULF_COAST)
    density = Gerg2008(values).standard_density(values, 101325, celsius + 273.15)
    assert heat.per_volume / heat.per_mass == pytest.approx(density, rel=6e-5)


@pytest.mark.parametrize(
    ("gas", "basis"),
    [(GULF_COAST, {"pressure": 5e5}), (GULF_COAST, {"temperature": 330}), ({"C7": 1}, {})],
)
def test_beyond_the_method_the_volume_is_unknown(gas, basis):
    heat = heat_of(gas, **basis)
    assert heat.per_mass > 0
    assert math.isnan(heat.per_volume)


@pytest.mark.parametrize("gas", [{"N2": 1}, {"CO2": 99, "H2O": 1, "C1": 0}])
def test_a_gas_that_does_not_burn(gas):
    assert heat_of(gas) == (0, 0, 0, {})


def test_it_follows_the_analysis_and_is_unknown_while_that_is():
    good = inputs({"C1": 90, "C2": 10})
    energy = GasEnergy(good, Basis(), 288.15)
    first = energy.at(good)
    assert energy.at(dict(good)) is first
    for ethane in (math.nan, math.inf, 50, 50):
        assert energy.at(inputs({"C1": 90, "C2": ethane})) is None
    assert energy.at(inputs({"C1": 80, "C2": 20})) == heat_of({"C1": 80, "C2": 20})
    assert pickle.loads(pickle.dumps(energy)).at(good) == first


def test_the_nearest_combustion_temperature():
    found = [nearest_combustion_temperature(kelvin) for kelvin in (260, 288.15, 288.7, 310)]
    assert found == pytest.approx([273.15, 288.15, SIXTY_F, 298.15])
