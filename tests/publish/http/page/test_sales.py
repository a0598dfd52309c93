import pytest

from edge_mlu.config.load import build_station
from edge_mlu.publish.http.page.sales import Sales
from tests.support.records import steady

METERS = {
    "GAS": steady(1, composition={"C1": "100 %"}),
    "OIL": steady(1, standard_density="850 kg/m3"),
    "BARE": steady(1),
    "SUM": {"type": "parallel", "meters": ["GAS", "OIL"]},
    "LINE": {"type": "series", "meters": ["GAS", "BARE"]},
}
E, V, M = "energy", "standard_volume", "mass"


@pytest.mark.parametrize(
    ("settings", "sold"),
    [
        ({}, [V, V, M, V, V]),
        ({"units": {"mass_flow": "t/h"}}, [M] * 5),
        ({"units": {"mass": "t", "volume_flow": "Sm3/h", "energy": "GJ"}}, [E, V, M, V, E]),
        ({"units": {"energy": "GJ"}, "price": {"value": 1, "per": "t"}}, [M] * 5),
        ({"units": {"mass": "t"}, "price": {"value": 1, "per": "GJ"}}, [E, M, M, M, E]),
    ],
)
def test_what_is_sold_follows_the_price_then_the_units_then_the_meter(settings, sold):
    sales = Sales(build_station({"station": settings, "meters": METERS}))
    assert [sales.sold_by(name) for name in METERS] == sold
