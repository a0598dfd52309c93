"""The flow computer's figure, from a computer that is `fluids` and a few lines."""

import math
import random

import pytest
from fluids import differential_pressure_meter_solver

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.definition import definition_of
from edge_mlu.config.tables import BadKeyError
from tests.support.stations import head, scan_once, station_of

PLATE = {
    **{
        "type": "orifice",
        "pipe_diameter": "52.5 mm",
        "bore_diameter": "31 mm",
        "pressure": "5 bara",
    },
    **{"density": "4 kg/m3", "viscosity": "0.011 cP", "isentropic_exponent": 1.3},
    **{"standard_density": "0.8 kg/m3", "heating_value": "40 MJ/Sm3"},
    "dp": {"unit": "Pa", "uncertainty": "0.1 %"},
}
DISAGREES = Alarm.FLOW_COMPUTER_DISAGREES


def by_iso(dp, bore=0.031):
    return differential_pressure_meter_solver(
        0.0525, 4.0, 1.1e-5, 1.3, bore, 5e5, 5e5 - dp, meter_type="ISO 5167 orifice", taps="flange"
    )


def compared(table, unit="kg/s"):
    return table | {"flow_computer": {"flow": {"unit": unit}}}


def follow(table, figure, seconds=600, cycle=10, **settings):
    """The DP swings by 20 % in five minutes, and the computer samples it every `cycle`."""
    station, draws = station_of({"M": table}, **settings), random.Random(1)
    for time in range(seconds):
        dp = 4e4 * (1 + 0.2 * math.sin(time / 48)) * draws.gauss(1, 2e-3)
        if time % cycle == 0:
            theirs = figure(dp, time)
        result = station.scan(time, {"M.dp": dp, "M.flow_computer": theirs}).meters["M"]
        yield result


def test_a_miskeyed_bore_is_named_with_its_size_and_never_moves_the_flow():
    results = list(follow(compared(PLATE), lambda dp, _: by_iso(dp, 0.031062)))
    true = 100 * (by_iso(4e4, 0.031062) / by_iso(4e4) - 1)
    assert results[-1].flow_computer_deviation == pytest.approx(true, abs=0.04)
    assert results[-1].flow_computer_error == pytest.approx(true, abs=0.04)
    assert "bore diameter keyed as 31.06 mm" in results[-1].advice[DISAGREES]
    assert results[-1].status == Status.MAINTENANCE
    alone = follow(PLATE, lambda *_: 0)
    assert [(r.flow, r.flow_uncertainty) for r in results] == [
        (r.flow, r.flow_uncertainty) for r in alone
    ]


@pytest.mark.parametrize("cycle", [1, 10, 60])
def test_a_right_one_raises_nothing_however_slow(cycle):
    assert not any(
        result.alarms for result in follow(compared(PLATE), lambda dp, _: by_iso(dp), 3000, cycle)
    )


def test_it_clears_once_it_is_mended():
    results = follow(
        compared(PLATE), lambda dp, time: by_iso(dp) * (1 + 0.02 * (300 < time < 900)), 1500
    )
    raised = [time for time, result in enumerate(results) if result.alarms]
    assert 300 < raised[0] < 600
    assert 900 < raised[-1] < 1250
    assert len(raised) == raised[-1] - raised[0] + 1


@pytest.mark.parametrize(
    ("table", "unit", "per_kilogram", "said"),
    [
        (
            PLATE,
            "Sm3/s",
            1.25 * 273.15 / 288.15 * 0.9995,
            "base conditions, 101.325 kPa and 0 degC",
        ),
        (PLATE, "Sm3/s", 1.25 * 101325 / 103594 * 288.706 / 288.15, "15.025 psia and 60 degF"),
        (PLATE | {"standard": "aga-3-1992"}, "kg/s", 1, "another standard, ISO 5167"),
        (PLATE, "MW", 50 * 0.902, "a net heating value"),
        (PLATE, "kg/s", 0, "It shows no flow"),
    ],
)
def test_the_advice_says_what_fits(table, unit, per_kilogram, said):
    *_, result = follow(compared(table, unit), lambda dp, _: by_iso(dp) * per_kilogram)
    assert said in result.advice[DISAGREES]


def test_a_stale_composition_is_named():
    table = compared(head("0.2 %", composition={"C1": {}, "C2": {}}), "Sm3/s")
    station, draws = station_of({"M": table}), random.Random(2)
    for time in range(1200):
        ethane, flow = 0.05 + 0.01 * (time > 600), 10 * draws.gauss(1, 1e-3)
        readings = {"M.mass_flow": flow, "M.methane": 1 - ethane, "M.ethane": ethane}
        result = station.scan(time, readings | {"M.flow_computer": flow / 0.70974}).meters["M"]
        assert time > 600 or not result.alarms
    assert "a stale composition" in result.advice[DISAGREES]


def test_one_row_gives_a_deviation_and_an_unread_one_gives_none():
    table = compared(head("1 %"), "t/h")
    assert scan_once(
        table, mass_flow=10, flow_computer=36.36
    ).flow_computer_deviation == pytest.approx(1)
    lost = scan_once(table, mass_flow=10)
    assert (lost.flow, math.isnan(lost.flow_computer_deviation), list(lost.advice)) == (
        10,
        True,
        [Alarm.INPUT_LOST],
    )


def test_flow_that_only_the_computer_has_is_an_alarm():
    station = station_of({"M": compared(head("1 %"))})
    for time in range(300):
        result = station.scan(time, {"M.mass_flow": 0, "M.flow_computer": 3}).meters["M"]
    assert "this meter has none" in result.advice[DISAGREES]


def test_adding_one_keeps_what_the_meter_has_learned():
    plain, watched = (
        station_of({"M": table}).config.meters["M"] for table in (PLATE, compared(PLATE))
    )
    assert definition_of(plain) == definition_of(watched)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"flow": {"unit": "acfh"}}, "mass, standard volume or energy"),
        ({"flow": {"unit": "Mscf/d"}}, '"standard_density"'),
        ({"flow": {"unit": "GJ/h"}}, '"heating_value"'),
        ({"tolerance": "1 %"}, '"flow" is missing'),
        ({"flow": {"unit": "kg/s"}, "tolerance": 0.1}, "percentage"),
    ],
)
def test_a_figure_that_cannot_be_compared_is_refused(table, said):
    with pytest.raises(BadKeyError, match=said):
        scan_once(head("1 %", flow_computer=table))
