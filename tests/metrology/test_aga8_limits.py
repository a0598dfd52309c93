"""AGA 8's uncertainty and limits, against CoolProp 8.1's densities and thermo's flash."""

import collections
import itertools
import math
import pickle
import random

import pytest
import thermo
from thermo.interaction_parameters import IPDB

from edge_mlu.alarms.codes import Status
from edge_mlu.metrology.fluids import phases
from edge_mlu.metrology.fluids.aga8 import Detail, Gerg2008
from edge_mlu.metrology.fluids.components import component_named
from tests.metrology.gases import GULF_COAST, inputs
from tests.support.stations import scan_once

SOUR = {"C1": 22, "N2": 8, "CO2": 65, "H2S": 5}
WELLHEAD = {"C1": 76, "C2": 12, "C3": 6, "iC4": 0.8, "nC4": 1.7, "iC5": 0.4, "nC5": 0.4, "C6+": 0.3, "N2": 1.4, "CO2": 1}  # fmt: skip
CO2 = {"CO2": 100}


def judged(gas, bar, celsius, equation=Gerg2008):
    model, at = equation(inputs(gas)), (inputs(gas), bar * 1e5, celsius + 273.15)
    return model.at(*at), model.validity(*at)


@pytest.mark.parametrize("equation", [Detail, Gerg2008])
def test_pipeline_gas_keeps_a_tenth_of_a_percent(equation):
    for bar, celsius in itertools.product([1, 20, 60, 110], [0, 15, 55]):
        assert judged(GULF_COAST, bar, celsius, equation)[1] == (0.1, "")


@pytest.mark.parametrize("equation", [Detail, Gerg2008])
def test_dry_wellhead_gas_gets_a_wider_figure_and_no_alarm(equation):
    uncertainty, breach = judged(WELLHEAD, 80, 55, equation)[1]
    assert (0.15 < uncertainty < 0.5, breach) == (True, "")


def test_two_meters_of_a_sour_gas_each_cover_the_other():
    table = {
        "type": "ultrasonic",
        "volume_flow": {"unit": "m3/h", "uncertainty": "0.2 %"},
        "pressure": "115 bara",
        "temperature": "40 degC",
        "composition": {component_named(label): f"{x} %" for label, x in SOUR.items()},
    }
    results = [
        scan_once(table | {"equation_of_state": name}, volume_flow=300)
        for name in ("detail", "gerg-2008")
    ]
    for one, other in itertools.permutations(results):
        assert one.status == Status.OUT_OF_SPEC
        assert 1.5 < 100 * abs(other.flow / one.flow - 1) < one.flow_uncertainty < 3


def test_either_equation_covers_the_other_for_any_gas():
    chance, compared = random.Random(1), 0
    for _ in range(100):
        gas = {label: most * chance.random() ** 2 for label, most in SOUR.items()}
        gas |= {"C2": 12 * chance.random(), "H2": 5 * chance.random()}
        gas["C1"] += 100 - sum(gas.values())
        at = chance.uniform(10, 200), chance.uniform(15, 70)
        (one, limits), (other, other_limits) = (judged(gas, *at, e) for e in (Detail, Gerg2008))
        apart = 100 * abs(one.density / other.density - 1)
        assert apart <= min(limits.uncertainty, other_limits.uncertainty), (gas, at)
        compared += apart > 0.2
    assert compared > 20


@pytest.mark.parametrize(
    ("gas", "bar", "celsius", "density", "widest"),
    [
        (CO2, 40, 20, 97.4916, 0.1),
        (CO2, 70, 10, 893.107, 0.1),
        (CO2, 150, 20, 903.956, 0.1),
        (CO2, 22, -30, 1078.47, 0.5),
        (CO2, 100, 40, 628.612, 0.4),
        ({"CO2": 97, "N2": 3}, 120, 20, 833.891, 0.6),
        ({"CO2": 96, "N2": 2, "O2": 1, "Ar": 1}, 150, 30, 796.376, 1.2),
        ({"CO2": 98, "H2": 2}, 150, 10, 924.551, 1.3),
        ({"CO2": 95, "CO": 5}, 40, 40, 80.9097, 1.5),
        ({"C1": 80, "H2": 20}, 70, 16.85, 41.1906, 0.2),
        ({"N2": 100}, 100, 16.85, 116.344, 0.1),
        ({"C3": 100}, 6, 20, 12.2062, 0.4),
    ],
)
def test_one_phase_is_within_its_uncertainty_of_coolprop(gas, bar, celsius, density, widest):
    state, (uncertainty, breach) = judged(gas, bar, celsius)
    assert 100 * abs(state.density / density - 1) < uncertainty <= widest
    assert not breach


def test_dense_co2_has_a_large_isentropic_exponent():
    state, _ = judged(CO2, 150, 20)
    assert state.speed_of_sound == pytest.approx(563.94, rel=0.005)
    assert state.isentropic_exponent == pytest.approx(903.956 * 563.94**2 / 150e5, rel=0.01)


@pytest.mark.parametrize(("bar", "celsius", "density"), [(76, 32, 557.504), (62, 20, 788.697)])
def test_co2_near_its_critical_point_or_boiling_is_a_breach(bar, celsius, density):
    state, (uncertainty, breach) = judged(CO2, bar, celsius)
    assert 100 * abs(state.density / density - 1) < uncertainty
    assert "bubble line or critical point" in breach


def test_impure_co2_in_two_phases_is_a_breach():
    state, (uncertainty, breach) = judged({"CO2": 95, "N2": 5}, 60, 10)
    assert 100 * abs(515.497 / state.density - 1) < uncertainty
    assert "part liquid and part vapour" in breach


def test_detail_is_not_for_dense_co2():
    assert "gerg-2008" in judged(CO2, 100, 40, Detail)[1].breach


@pytest.mark.parametrize(
    ("gas", "bar", "celsius", "equation", "reason"),
    [
        (CO2, 57.3, 20, Gerg2008, "boils"),
        (CO2, 100, -70, Gerg2008, "solid"),
        (CO2, 150, 20, Detail, "gerg-2008"),
        ({"C2": 100}, 100, 17, Gerg2008, "liquid"),
        ({"C3": 60, "nC4": 40}, 10, 17, Gerg2008, "liquid"),
        ({"C1": 50, "C10": 50}, 300, 47, Gerg2008, "liquid"),
        ({"C1": 100}, 3, -161, Gerg2008, "liquid"),
        ({"H2O": 100}, 10, 127, Gerg2008, "liquid"),
    ],
)
def test_what_has_no_density(gas, bar, celsius, equation, reason):
    with pytest.raises(ValueError, match=reason):
        judged(gas, bar, celsius, equation)


@pytest.mark.parametrize("gas", [CO2, {"CO2": 95, "N2": 5}])
def test_the_density_of_co2_rises_along_every_isotherm(gas):
    model = Gerg2008(inputs(gas))
    for kelvin in range(225, 330, 4):
        densities = []
        for bar in range(5, 250, 3):
            try:
                densities.append(model.at(inputs(gas), bar * 1e5, kelvin).density)
            except ValueError as error:
                assert "boils" in str(error)
        assert len(densities) >= 80
        assert densities == sorted(densities)


def test_water_is_a_breach_only_where_it_condenses():
    wet = {"C1": 98.5, "H2O": 1.5}
    assert not judged(wet, 1, 20)[1].breach
    assert "holds liquid" in judged(wet, 60, 15)[1].breach


def test_the_dew_line_against_a_flash_by_thermo():
    numbers = ["74-82-8", "74-84-0", "74-98-6", "106-97-8", "109-66-0", "142-82-5"]
    constants = thermo.ChemicalConstantsPackage.constants_from_IDs(numbers)
    model = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    model["kijs"] = IPDB.get_ip_asymmetric_matrix("ChemSep PR", numbers, "kij")
    flasher = thermo.FlashVL(
        constants,
        thermo.PropertyCorrelationsPackage(constants, skip_missing=True),
        thermo.CEOSGas(thermo.PRMIX, model),
        thermo.CEOSLiquid(thermo.PRMIX, model),
    )

    def liquid(gas, bar, celsius):
        state = flasher.flash(P=bar * 1e5, T=celsius + 273.15, zs=list(gas.values()))
        return min(state.betas_mass) if state.phase_count > 1 else 0.0

    chance, seen = random.Random(2), collections.Counter()
    for _ in range(80):
        ethane, tail = chance.uniform(0.05, 0.16), chance.uniform(0.3, 0.55)
        gas = {label: ethane * tail**n for n, label in enumerate(["C2", "C3", "nC4", "nC5"])}
        gas["C7"] = ethane * tail**5
        gas = {"C1": 1 - sum(gas.values())} | gas
        bar, celsius = chance.uniform(5, 120), chance.uniform(0, 50)
        uncertainty, breach = judged(gas, bar, celsius)[1]
        share = liquid(gas, bar, celsius)
        assert 100 * share < uncertainty
        if share > 0.005:
            assert "single phase" in breach
            seen["wet"] += 1
        elif not liquid(gas, bar, celsius - 5):
            assert "single phase" not in breach
            seen["dry"] += 1
    assert min(seen["wet"], seen["dry"]) > 15


def test_the_uncertainty_grows_before_the_dew_line_is_a_breach():
    cooling = [judged(WELLHEAD, 60, celsius)[1] for celsius in range(50, 10, -1)]
    first = next(at for at, each in enumerate(cooling) if each.breach)
    assert cooling[first - 1].uncertainty > 2 * cooling[0].uncertainty
    assert all(each.breach for each in cooling[first:])


def test_a_noisy_line_is_surveyed_only_a_few_times(monkeypatch):
    flashes, split = [], phases.split
    monkeypatch.setattr(phases, "split", lambda *at: flashes.append(at) or split(*at))
    model, chance = Gerg2008(inputs(GULF_COAST)), random.Random(3)
    for _ in range(1000):
        values = {name: x * chance.gauss(1, 1e-3) for name, x in inputs(GULF_COAST).items()}
        model.validity(values, chance.gauss(60e5, 0.1e5), chance.gauss(288.5, 0.1))
    assert len(flashes) <= 6


def test_a_little_more_of_the_heavy_ends_is_seen_at_once():
    lean, heavier = (inputs({"C1": 100 - x, "C8": x}) for x in (0.001, 0.15))
    model = Gerg2008(lean)
    assert model.validity(lean, 40e5, 280) == (0.1, "")
    assert "holds liquid" in model.validity(heavier, 40e5, 280).breach
    assert pickle.loads(pickle.dumps(model)).validity(lean, 40e5, 280) == (0.1, "")


def test_unknown_conditions_have_an_unknown_uncertainty():
    values = inputs(GULF_COAST)
    assert math.isnan(Gerg2008(values).validity(values, math.nan, 288).uncertainty)
