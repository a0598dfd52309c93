"""Energy and standard volume in a meter: published answers, and errors that count once."""

import math
import random
import statistics

import pytest

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.tables import BadKeyError
from tests.support.stations import head, scan_once, station_of

ANNEX_D = {"C1": (0.933212, 346), "C2": (0.025656, 243), "C3": (0.015368, 148), "N2": (0.010350, 195), "CO2": (0.015414, 111)}  # fmt: skip
GULF_COAST = {"C1": 96.5222, "N2": 0.2595, "CO2": 0.5956, "C2": 1.8186, "C3": 0.4596, "iC4": 0.0977, "nC4": 0.1007, "iC5": 0.0473, "nC5": 0.0324, "C6": 0.0664}  # fmt: skip
US = {"base_pressure": "14.73 psia", "base_temperature": "60 degF"}
UNCERTAIN = {name: {"value": x, "uncertainty": 1.96e-6 * u} for name, (x, u) in ANNEX_D.items()}
VOLUME_METER = {
    "type": "ultrasonic",
    "volume_flow": {"unit": "m3/s", "uncertainty": "0 %"},
    **{"pressure": "60 bara", "temperature": "15 degC"},
}


def test_the_first_example_of_iso_6976():
    result = scan_once(head("0 %", composition=UNCERTAIN), mass_flow=1)
    assert result.energy_flow == pytest.approx(52.113961e6, abs=1)
    assert result.heating_value == pytest.approx(38.410611e6, abs=1)
    assert result.energy_flow_uncertainty / 196 * 52.113961 == pytest.approx(0.024301, rel=0.01)


def test_us_units_and_a_price_for_energy():
    shown = {"heating_value": "Btu/scf", "energy_flow": "MMBtu/d", "volume_flow": "Mscf/d"}
    price = {"value": 3.0, "per": "MMBtu"}
    station = station_of({"M": head("1 %", composition=GULF_COAST)}, units=shown, price=price, **US)
    scan = station.scan(0, {"M.mass_flow": 1})
    tags = {tag.field: value for tag, value in zip(station.tags, scan.values, strict=True)}
    assert tags["heating_value"] == pytest.approx(1036.05, rel=6e-5)
    assert tags["energy_flow"] == pytest.approx(tags["standard_volume_flow"] * 1.03605, rel=2e-4)
    assert tags["money_at_risk"] == pytest.approx(tags["energy_flow"] * 365.25 * 3 * 0.01, rel=2e-3)


def test_the_combustion_temperature_and_the_split_of_hexanes_are_heeded():
    rich = head("1 %", composition={"C1": "98 %", "neoC5": "0.5 %", "C6+": "1.5 %"})
    spelt = {"C1": "98 %", "neo_pentane": "0.5 %", "C6": "0.9 %", "C7": "0.45 %", "C8": "0.15 %"}
    usual = scan_once(rich, mass_flow=1).heating_value
    assert usual == pytest.approx(
        scan_once(head("1 %", composition=spelt), mass_flow=1).heating_value
    )
    heavier = rich | {"hexanes_plus_split": ["47 %", "36 %", "17 %"]}
    assert scan_once(heavier, mass_flow=1).heating_value / usual == pytest.approx(1.002, abs=3e-4)
    warmer = scan_once(rich, {"combustion_temperature": "25 degC"}, mass_flow=1).heating_value
    assert warmer / usual == pytest.approx(0.999, abs=1e-4)
    with pytest.raises(BadKeyError, match="no heats there"):
        scan_once(rich, {"combustion_temperature": "10 degC"})


@pytest.mark.parametrize("quantity", ["energy_flow", "standard_volume_flow"])
def test_the_composition_counts_once_in_density_and_in_what_converts_it(quantity):
    sigmas = {"C1": 0.003, "C2": 0.002, "C3": 0.001, "N2": 0.003, "CO2": 0.002}

    def meter(uncertain):
        spread = {n: {"uncertainty": 1.96 * s * uncertain} for n, s in sigmas.items()}
        return VOLUME_METER | {"composition": spread}

    true, draws = {name: x for name, (x, _) in ANNEX_D.items()}, random.Random(4)
    names = dict(
        zip(true, ("methane", "ethane", "propane", "nitrogen", "carbon_dioxide"), strict=True)
    )
    station, results = station_of({"M": meter(False)}), []
    for time in range(600):
        readings = {f"M.{names[n]}": x + draws.gauss(0, sigmas[n]) for n, x in true.items()}
        results.append(
            getattr(station.scan(time, readings | {"M.volume_flow": 1}).meters["M"], quantity)
        )
    seen = 196 * statistics.stdev(results) / statistics.mean(results)
    exact = {names[name]: x for name, x in true.items()}
    with_it, without = (
        getattr(scan_once(meter(u), volume_flow=1, **exact), f"{quantity}_uncertainty")
        for u in (True, False)
    )
    assert math.sqrt(with_it**2 - without**2) == pytest.approx(seen, rel=0.08)


@pytest.mark.parametrize(("unit", "reading"), [("MJ/Sm3", 40), ("MJ/kg", 50), ("kWh/m3", 40 / 3.6)])
def test_a_heating_value_that_is_read(unit, reading):
    heat = {"unit": unit, "uncertainty": "0.3 %"}
    table = {"type": "turbine", "standard_volume_flow": {"unit": "Sm3/s", "uncertainty": "0.4 %"}}
    table |= {
        "standard_density": {"value": "0.8 kg/m3", "uncertainty": "1.2 %"},
        "heating_value": heat,
    }
    result = scan_once(table, standard_volume_flow=2, heating_value=reading)
    assert (result.energy_flow, result.heating_value) == pytest.approx((80e6, 40e6))
    assert result.standard_volume_flow_uncertainty == pytest.approx(0.4)
    assert result.energy_flow_uncertainty == pytest.approx(1.3 if unit == "MJ/kg" else 0.5)


def test_totals_bridge_a_lost_heating_value_and_say_so_in_their_uncertainty():
    station = station_of({"M": head("0.5 %", heating_value={"unit": "MJ/kg"})})
    for time in range(201):
        heat = 50 if time <= 100 else math.nan
        result = station.scan(time, {"M.mass_flow": 2, "M.heating_value": heat}).meters["M"]
        if time == 100:
            assert result.energy_total_uncertainty == pytest.approx(0.5)
    assert math.isnan(result.energy_flow)
    assert result.energy_total == pytest.approx(200 * 2 * 50e6)
    assert result.energy_total_uncertainty == pytest.approx(1.5)


def test_without_a_way_to_it_energy_is_unknown_and_parallel_runs_add_theirs():
    meters = {
        "A": head("1 %", heating_value="50 MJ/kg"),
        "B": head("1 %", heating_value="40 MJ/kg"),
        "C": head("1 %"),
    }
    meters |= {name: {"type": "parallel", "meters": list(name)} for name in ("AB", "BC")}
    station = station_of(meters)
    for time in range(2):
        results = station.scan(time, {f"{name}.mass_flow": 1 for name in "ABC"}).meters
    assert (results["AB"].energy_flow, results["AB"].energy_total) == pytest.approx((90e6, 90e6))
    assert all(
        math.isnan(results[n].energy_flow) and math.isnan(results[n].energy_total)
        for n in ("C", "BC")
    )


def test_a_downstream_thermowell_is_referred_back():
    table = {
        **{"type": "orifice", "pipe_diameter": "202.7 mm", "bore_diameter": "100 mm"},
        **{
            "viscosity": "0.013 cP",
            "pressure": "70 bara",
            "dp": {"unit": "kPa", "uncertainty": "0.1 %"},
        },
        "composition": {"C1": "88 %", "C2": "7 %", "C3": "3 %", "N2": "2 %"},
    }
    read = scan_once(table | {"temperature": "9.677 degC", "temperature_tap": "downstream"}, dp=90)
    assert read.flow == pytest.approx(
        scan_once(table | {"temperature": "10 degC"}, dp=90).flow, rel=2e-5
    )
    assert read.flow == pytest.approx(16.714, abs=6e-4)


SOUNDED = VOLUME_METER | {
    "speed_of_sound": {"unit": "m/s"},
    "composition": GULF_COAST,
    "pressure": {"unit": "MPa"},
    "temperature": {"unit": "K"},
}


def listen(seconds, table=SOUNDED, **wrong):
    station, draws = station_of({"M": table}), random.Random(5)
    readings = {
        "volume_flow": 1,
        "speed_of_sound": 442.188,
        "pressure": 10,
        "temperature": 313.15,
    } | wrong
    for time in range(seconds):
        scan = station.scan(time, {f"M.{n}": x * draws.gauss(1, 2e-5) for n, x in readings.items()})
    return scan.meters["M"]


def test_the_speed_of_sound_finds_errors_of_temperature_and_gas_but_not_of_pressure():
    healthy = listen(200)
    assert (healthy.speed_of_sound_deviation, healthy.alarms) == (pytest.approx(0, abs=0.01), 0)
    cold = listen(200, temperature=311.15)
    assert "temperature that reads low" in cold.advice[Alarm.SPEED_OF_SOUND_DISAGREES]
    assert cold.status == Status.OUT_OF_SPEC
    assert cold.flow_uncertainty > 100 * (1 - healthy.flow / cold.flow) * 0.85
    stale = listen(200, SOUNDED | {"composition": GULF_COAST | {"C1": 95.5222, "C2": 2.8186}})
    assert "lighter than its analysis" in stale.advice[Alarm.SPEED_OF_SOUND_DISAGREES]
    assert listen(200, pressure=10.1).alarms == 0


def test_a_chromatograph_may_lag_by_minutes():
    live = SOUNDED | {"composition": GULF_COAST | {"C2": {"refresh": "5 min"}}}
    assert listen(800, live, ethane=2.8186).alarms == 0
    assert Alarm.SPEED_OF_SOUND_DISAGREES in listen(1000, live, ethane=2.8186).advice
