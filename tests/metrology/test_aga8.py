"""What AGA 8 gives besides density."""

import pytest

from edge_mlu.metrology.fluids.aga8 import Detail, Gerg2008
from edge_mlu.metrology.fluids.model import Basis
from tests.metrology.gases import GULF_COAST, inputs


def state(gas, pressure, temperature, model=Gerg2008, basis=None):
    return model(inputs(gas), basis).at(inputs(gas), pressure, temperature)


@pytest.mark.parametrize(("model", "speed"), [(Detail, 441.898), (Gerg2008, 442.188)])
def test_the_speed_of_sound_of_gulf_coast_gas(model, speed):
    assert state(GULF_COAST, 10e6, 313.15, model).speed_of_sound == pytest.approx(speed, abs=1e-3)


def test_the_speed_of_sound_shows_temperature_and_composition_but_not_pressure():
    def change(gas=GULF_COAST, pressure=60e5, temperature=288.15):
        usual = state(GULF_COAST, 60e5, 288.15).speed_of_sound
        return 100 * abs(state(gas, pressure, temperature).speed_of_sound / usual - 1)

    richer = GULF_COAST | {"C1": GULF_COAST["C1"] - 1, "C2": GULF_COAST["C2"] + 1}
    assert change(temperature=289.15) == pytest.approx(0.25, abs=0.02)
    assert change(richer) == pytest.approx(0.66, abs=0.04)
    assert change(pressure=60.6e5) < 0.025


@pytest.mark.parametrize("model", [Detail, Gerg2008])
def test_joule_thomson_cooling_of_methane(model):
    # By CoolProp, with the reference equation of Setzmann and Wagner.
    assert state({"C1": 1}, 60e5, 293.15, model).joule_thomson == pytest.approx(
        4.0257e-06, rel=0.005
    )


def test_a_downstream_thermowell_is_worth_a_tenth_of_a_percent_at_900_mbar():
    gas = state(GULF_COAST, 60e5, 288.15)
    assert -50 * gas.by_temperature * gas.joule_thomson * 900e2 == pytest.approx(0.11, abs=0.01)


def test_hexanes_plus_is_split_and_neopentane_is_lumped():
    basis = Basis(hexanes_plus=(0.5, 0.3, 0.2))
    lumped = state({"C1": 99.7, "iC5": 0.1, "neoC5": 0.1, "C6+": 0.1}, 50e5, 320, basis=basis)
    listed = state({"C1": 99.7, "iC5": 0.2, "C6": 0.05, "C7": 0.03, "C8": 0.02}, 50e5, 320)
    assert tuple(lumped) == pytest.approx(tuple(listed), rel=1e-9, nan_ok=True)


def test_slopes_follow_the_analysis():
    lean = {"C1": 98.9, "CO2": 1, "neoC5": 0.05, "C6+": 0.05}
    model = Gerg2008(inputs(lean))
    for gas in (lean, lean | {"C1": 69.9, "CO2": 30}):
        slopes = model.slopes(inputs(gas), 50e5, 320, inputs(gas))
        for label, name in zip(gas, inputs(gas), strict=True):
            after = state(gas | {label: gas[label] + 1e-3}, 50e5, 320).density
            change = after / state(gas, 50e5, 320).density - 1
            assert slopes[name] == pytest.approx(change / 1e-3, rel=2e-3)
