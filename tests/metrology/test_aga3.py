"""AGA 3 against an independent program's answers, and against pvtlib's ISO 5167 where they meet."""

import pytest

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.tables import BadKeyError
from edge_mlu.metrology import aga3
from tests.support.stations import scan_once

EXPANDING = {"pipe_expansion": "11.16e-6 1/K", "element_expansion": "16.65e-6 1/K"}
WATER = {
    **{"type": "orifice", "standard": "aga-3-1992", **EXPANDING},
    **{"pipe_diameter": "49.262 mm", "bore_diameter": "36.909 mm", "temperature": "98.89 degC"},
    **{"density": "941.75 kg/m3", "viscosity": "0.2825 cP", "expansibility": 1},
    "dp": {"unit": "mbar", "uncertainty": "0.1 %"},
}
GAS = {key: value for key, value in WATER.items() if key != "expansibility"} | {
    **{"pipe_diameter": "102.270 mm", "bore_diameter": "67.667 mm", "temperature": "-17.78 degC"},
    **{"density": "32.783 kg/m3", "viscosity": "0.01352 cP", "isentropic_exponent": 1.3198},
    "pressure": "13.7895 bara",
}


@pytest.mark.parametrize(
    ("table", "dp", "discharge", "expansibility", "hourly"),
    [(WATER, 274.159, 0.610059, 1, 20465.4), (GAS, 139.877, 0.605436, 0.996334, 8306.99)],
)
def test_the_independent_answers(table, dp, discharge, expansibility, hourly):
    result = scan_once(table, dp=dp)
    assert result.discharge_coefficient_reconciled == pytest.approx(discharge, abs=1.5e-6)
    assert result.expansibility == pytest.approx(expansibility, abs=1e-6)
    assert result.flow_traditional * 3600 == pytest.approx(hourly, rel=5e-6)
    assert result.status == Status.OK


def test_the_expansibility_of_2013_is_close_to_that_of_iso_5167():
    iso = aga3.element_of("orifice", "flange", "iso-5167").expansibility
    for beta in (0.2, 0.5, 0.7):
        at = 1.0, beta, 1e6, 0.9e6, 1.3
        assert aga3.expansibility_2013(*at) == pytest.approx(
            iso(*at), abs=0.1 * 0.026
        )  # its uncertainty
    flows = {name: scan_once(GAS | {"standard": name}, dp=2000).flow for name in aga3.STANDARDS}
    assert len(set(flows.values())) == 3


def test_its_limits_are_its_own():
    assert scan_once(GAS | {"standard": "iso-5167"}, dp=3000).status == Status.OK
    advice = scan_once(GAS, dp=3000).advice[Alarm.OUTSIDE_LIMITS_OF_USE]
    assert "a fifth of the line pressure, the limit of AGA 3" in advice
    assert scan_once(WATER | {"standard": "ISO 5167"}, dp=274).status == Status.OUT_OF_SPEC


@pytest.mark.parametrize("change", [{"taps": "corner"}, {"type": "venturi"}])
def test_it_is_refused_for_any_other_element(change):
    with pytest.raises(BadKeyError, match="orifice with flange taps"):
        scan_once(GAS | change, dp=100)
