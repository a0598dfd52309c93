"""A volume at base conditions is never multiplied by the density in the line."""

import pyaga8
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_mlu.config.load import build_station
from edge_mlu.config.mistakes import BadKeyError
from edge_mlu.config.review import station_warnings
from tests.support.seeded import seeded
from tests.support.stations import scan_once, station_of

GAS = {"methane": 0.9, "ethane": 0.08, "nitrogen": 0.02}
IN_LINE = {"pressure": "813 psia", "temperature": "75 degF", "composition": GAS}
US_BASE = {"base_pressure": "14.73 psia", "base_temperature": "60 degF"}
FT3, BBL = 0.3048**3, 42 * 231 * 0.0254**3
PER_DAY = {  # m3 a day
    **dict.fromkeys(("Mscf/d", "MCFD", "MCF/day", "mscfd"), 1e3 * FT3),
    **dict.fromkeys(("MMscfd", "MMcf/d", "MMSCF/D"), 1e6 * FT3),
    **{"scfh": 24 * FT3, "e3m3/d": 1e3, "kSm3/h": 24e3, "Sm³/h": 24, "stb/d": BBL},
}


def density_of_gas(pressure, temperature):
    composition, equation = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, fraction in GAS.items():
        setattr(composition, name, fraction)
    equation.set_composition(composition)
    equation.pressure, equation.temperature = pressure / 1e3, temperature
    equation.calc_density(0)
    equation.calc_properties()
    return equation.d * equation.mm


def meter(key, unit, **fluid):
    return {"type": "ultrasonic", key: {"unit": unit, "uncertainty": "0.5 %"}, **fluid}


def published(table, settings, **readings):
    station = station_of({"M": table}, **settings)
    scan = station.scan(0.0, {f"M.{name}": value for name, value in readings.items()})
    return {tag.field: value for tag, value in zip(station.tags, scan.values, strict=True)}


@seeded(40)
@given(st.sampled_from(list(PER_DAY)), st.sampled_from(list(PER_DAY)), st.floats(1, 1e5))
def test_a_standard_volume_comes_out_as_it_went_in_or_is_refused(unit, shown, reading):
    settings = US_BASE | {"units": {"volume_flow": shown}}
    table = meter("standard_volume_flow", unit, **IN_LINE)
    tags = published(table, settings, standard_volume_flow=reading)
    assert tags["standard_volume_flow"] == pytest.approx(reading * PER_DAY[unit] / PER_DAY[shown])
    at_base = density_of_gas(14.73 * 6894.757293, (60 + 459.67) / 1.8)
    assert tags["flow"] == pytest.approx(reading * PER_DAY[unit] / 86400 * at_base)
    with pytest.raises(BadKeyError, match='"standard_volume_flow"'):
        published(meter("volume_flow", unit, **IN_LINE), settings)


@seeded(20)
@given(st.sampled_from(["barrels/day", "bpd", "BBLS/D", "kbbl/d", "kbpd"]), st.floats(1, 1e5))
def test_a_barrel_is_42_gallons_however_it_is_spelled(unit, reading):
    table = meter("volume_flow", unit, density="850 kg/m3", standard_density="850 kg/m3")
    tags = published(table, {"units": {"volume_flow": "bbl/d"}}, volume_flow=reading)
    assert tags["standard_volume_flow"] == pytest.approx(reading * (1e3 if "k" in unit else 1))


@pytest.mark.parametrize("base", [{}, US_BASE, {"base_temperature": "0 degC"}])
def test_a_normal_cubic_metre_is_at_zero_celsius_whatever_the_base(base):
    settings = base | {"units": {"volume_flow": "Nm3/h"}}
    normal = density_of_gas(101325, 273.15)
    table = meter("standard_volume_flow", "Nm3/h", composition=GAS)
    tags = published(table, settings, standard_volume_flow=3600)
    assert (tags["flow"], tags["standard_volume_flow"]) == pytest.approx((normal, 3600))
    tags = published(meter("mass_flow", "kg/s", composition=GAS), settings, mass_flow=normal)
    assert tags["standard_volume_flow"] == pytest.approx(3600)


def test_with_no_composition_the_gas_is_ideal_and_check_says_so():
    table = meter("standard_volume_flow", "Nm3/s", standard_density="0.8 kg/Nm3")
    result = scan_once(table, standard_volume_flow=10)
    assert (result.flow, result.standard_volume_flow) == pytest.approx((8, 10 * 288.15 / 273.15))
    for settings, count in (({}, 1), ({"base_temperature": "0 degC"}, 0)):
        config = build_station({"station": settings, "meters": {"M": table}})
        assert len([w for w in station_warnings(config) if "compressibility" in w]) == count


def test_a_price_may_be_per_normal_cubic_metre():
    def at_risk(per):
        table = meter("mass_flow", "kg/s", standard_density="0.8 kg/m3")
        return scan_once(table, {"price": {"value": 1, "per": per}}, mass_flow=1).money_at_risk

    assert at_risk("Sm3") / at_risk("Nm3") == pytest.approx(288.15 / 273.15)


def test_a_volume_and_a_density_that_both_say_standard_still_give_mass():
    table = meter("volume_flow", "Sm3/s", density="0.8 kg/Sm3")
    assert scan_once(table, volume_flow=10).flow == pytest.approx(8)


@pytest.mark.parametrize(
    ("table", "settings", "said"),
    [
        (meter("standard_volume_flow", "Sm3/h", density="40 kg/m3"), {}, "standard_density"),
        (meter("standard_volume_flow", "acfh", composition=GAS), {}, "line conditions"),
        (meter("volume_flow", "m3/h", density="0.8 kg/Sm3"), {}, '"standard_density"'),
        (meter("standard_volume_flow", "Nm3/h", standard_density="850 kg/m3"), {}, "liquid"),
        (meter("mass_flow", "t/h", standard_density="850 kg/m3"), {"units": {"volume": "Nm3"}}, "liquid"),
        (meter("mass_flow", "t/h"), {"units": {"volume": "acf"}}, "line conditions"),
        (meter("mass_flow", "t/h"), {"units": {"density": "kg/Sm3"}}, "standard conditions"),
        (meter("mass_flow", "t/h"), {"price": {"value": 1, "per": "Mbbl"}}, '"kbbl" or "MMbbl"'),
    ],
)  # fmt: skip
def test_refusals(table, settings, said):
    with pytest.raises(BadKeyError, match=said):
        scan_once(table, settings)
