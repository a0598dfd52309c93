"""The simulator's own formulas, against published answers."""

from math import pi, sqrt

import pytest

from edge_mlu_sim.physics import Base, Element, Fluid, Gas, Instrument, Meter, Oil, Water, Wetness

PSI = 6894.757293168
GULF_COAST = {
    **{"methane": 96.5222, "nitrogen": 0.2595, "carbon_dioxide": 0.5956, "ethane": 1.8186},
    **{"propane": 0.4596, "i_butane": 0.0977, "n_butane": 0.1007, "i_pentane": 0.0473},
    **{"n_pentane": 0.0324, "n_hexane": 0.0664},
}


def kelvin(fahrenheit):
    return (fahrenheit + 459.67) / 1.8


def test_a_gas_has_the_heat_of_iso_6976_annex_d():
    amounts = {"methane": 0.933212, "ethane": 0.025656, "propane": 0.015368}
    fluid = Gas(amounts | {"nitrogen": 0.010350, "carbon_dioxide": 0.015414}).at(5e6, 300)
    assert fluid.heating_value == pytest.approx(52.113961e6, rel=1e-7)
    assert fluid.heating_value * fluid.standard_density == pytest.approx(38.410611e6, rel=1e-4)


@pytest.mark.parametrize(("equation", "speed"), [("detail", 441.898), ("gerg-2008", 442.188)])
def test_gulf_coast_gas_has_its_speed_of_sound_and_us_heating_value(equation, speed):
    fluid = Gas(GULF_COAST, equation).at(10e6, 313.15, Base(14.73 * PSI, kelvin(60)))
    assert fluid.speed_of_sound == pytest.approx(speed, abs=1e-3)
    btu_per_scf = fluid.heating_value * fluid.standard_density * 0.3048**3 / 1055.05585
    assert btu_per_scf == pytest.approx(1036.05, rel=1e-4)


def test_hexanes_plus_is_split_and_neopentane_keeps_its_own_heat():
    gas = Gas({"methane": 98, "hexanes_plus": 1, "neo_pentane": 1})
    split = {"methane": 0.98, "n_hexane": 0.006, "n_heptane": 0.003, "n_octane": 0.001}
    assert gas.fractions == pytest.approx(split | {"neo_pentane": 0.01})
    neo, iso = gas.at(1e6, 350), Gas(split | {"i_pentane": 0.01}).at(1e6, 350)
    assert neo.density == pytest.approx(iso.density)
    assert neo.heating_value < iso.heating_value


@pytest.mark.parametrize(
    ("pipe", "bore", "celsius", "dp", "fluid", "expansibility", "per_hour"),
    [
        (49.262, 36.909, 98.89, 27415.9, (941.75, 1e6, 0.2825e-3, 1.3), 1, 20465.4),
        (102.270, 67.667, -17.78, 13987.7, (32.783, 13.7895e5, 1.352e-5, 1.3198), None, 8306.99),
    ],
)
def test_aga_3_runs_both_ways(pipe, bore, celsius, dp, fluid, expansibility, per_hour):
    fluid = Fluid(*fluid[:2], celsius + 273.15, *fluid[2:])
    keys = {"pipe_expansion": 11.16e-6, "element_expansion": 16.65e-6}
    element = Element(
        "orifice",
        pipe / 1e3,
        bore / 1e3,
        standard="aga-3-1992",
        expansibility=expansibility,
        **keys,
    )
    flow = element.warmed(fluid.temperature).traditional_flow(dp, fluid)
    assert flow * 3600 == pytest.approx(per_hour, rel=1e-5)
    assert Meter("M", {"dp": Instrument()}, element).step(0, flow, fluid)["M.dp"] == pytest.approx(
        dp
    )


@pytest.mark.parametrize(
    ("group", "density", "fahrenheit", "psig", "factor"),
    [
        ("crude", 946.918739324112, -27.7, 0, 1.033011591958),
        ("refined", 936.784387011266, 48.04, -7.3, 1.004858068990),
        ("crude", 832.048516, 80.3, -5, 823.7 / 832.048516),
        ("refined", 787.50792, 25.3, 267, 803.141 / 787.50792),
    ],
)
def test_oil_gives_the_examples_of_api_11_1(group, density, fahrenheit, psig, factor):
    pressure, temperature = 101325 + psig * PSI, kelvin(fahrenheit)
    line = Oil(group, density).at(pressure, temperature).density
    assert line / density == pytest.approx(factor, rel=1e-8)
    assert Oil.observed(group, line, temperature, pressure).density == pytest.approx(density)


def test_water_and_steam_give_the_check_values_of_if97():
    water, steam = Water().at(3e6, 300), Water("steam").at(30e6, 700)
    assert (1 / water.density, 1 / steam.density) == pytest.approx((0.00100215168, 0.00542946619))
    assert Water("steam").at(20e5, 523.15).isentropic_exponent == pytest.approx(1.293, abs=1e-3)
    assert Water("steam").at(20e5, 523.15).joule_thomson == pytest.approx(1.680e-5, rel=1e-3)
    saturated = Water("saturated-steam").at(10e5, 0)
    assert (saturated.temperature, saturated.density) == pytest.approx((453.04, 5.145), abs=0.01)
    with pytest.raises(ValueError, match="not steam"):
        Water("steam").at(10e5, 453.0)


def test_a_wet_venturi_gives_annex_a_of_iso_tr_11583():
    wetness = Wetness(0.5, error=0.0)
    sheets = {"dp": Instrument(), "dp_loss": Instrument()}
    meter = Meter("M", sheets, Element("venturi", 0.1, 0.06), wetness=wetness)
    readings = meter.step(0, 5.31926, Fluid(50, 60e5))
    assert readings["M.dp"] == pytest.approx(0.5e5, rel=1e-5)
    assert 0.2 < readings["M.dp_loss"] / readings["M.dp"] < 0.35


def test_a_wet_orifice_over_reads_and_its_loss_tells_the_liquid():
    fluid, element = Fluid(30, 40e5), Element("orifice", 0.1, 0.06, expansibility=1)
    sheets = {"dp": Instrument(), "dp_loss": Instrument()}
    dry, wet = (
        Meter("M", sheets, element, wetness=wetness).step(0, 0.5, fluid)
        for wetness in (None, Wetness(0.25, error=0.0))
    )
    ratio, loading = 30 / 800, 0.25 * sqrt(30 / 800)
    assert 0.5 / (30 * pi / 4 * 0.01) * sqrt(ratio / (1 - ratio) / 0.98) < 1.5  # so n is 0.214
    over_reading = 1 + (ratio**0.214 + ratio**-0.214) * loading + loading**2
    assert wet["M.dp"] / dry["M.dp"] == pytest.approx(over_reading)
    rise = wet["M.dp_loss"] / wet["M.dp"] - dry["M.dp_loss"] / dry["M.dp"]
    assert 6.41 * rise * ratio**0.92 / 0.6**4.9 == pytest.approx(loading)


def test_the_wet_correlation_errs_by_its_uncertainty():
    def dp(seed, **keys):
        element = Element("venturi", 0.1, 0.06, expansibility=1)
        meter = Meter("M", {"dp": Instrument()}, element, wetness=Wetness(0.5, **keys), seed=seed)
        return meter.step(0, 5.0, Fluid(50, 60e5))["M.dp"]

    errors = [sqrt(dp(0, error=0.0) / dp(seed)) - 1 for seed in range(400)]
    assert 1.96 * sqrt(sum(e * e for e in errors) / 400) == pytest.approx(0.03, rel=0.1)
