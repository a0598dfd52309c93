"""A viscosity in cSt gives the Reynolds number that the same in cP gives, at any density."""

import pytest

from tests.support.stations import scan_once

DENSITY = {"unit": "kg/m3", "uncertainty": "0.1 %"}
ORIFICE = {
    "type": "orifice",
    "pipe_diameter": "100 mm",
    "bore_diameter": "50 mm",
    "expansibility": 1,
    "dp": {"unit": "kPa", "uncertainty": "0.2 %"},
}
TURBINE = {
    "type": "turbine",
    "pipe_diameter": "100 mm",
    "meter_factor": {"curve": [[1e3, 0.98], [1e5, 1.01]]},
    "volume_flow": {"unit": "m3/h", "uncertainty": "0.2 %"},
}


@pytest.mark.parametrize("density", [700.0, 950.0])
@pytest.mark.parametrize("table", [ORIFICE, TURBINE])
def test_centistokes_are_centipoise_over_the_density(table, density):
    def flow(viscosity):
        meter = table | {"density": DENSITY, "viscosity": viscosity}
        return scan_once(meter, dp=50, volume_flow=60, density=density).flow

    assert flow("12 cSt") == pytest.approx(flow(f"{12 * density / 1000} cP"), rel=1e-12)
    assert flow("12 cSt") != pytest.approx(flow("12 cP"), rel=1e-5)
