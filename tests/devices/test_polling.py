import pytest

from edge_mlu.config.load import build_station
from edge_mlu.devices.polling import check_pollable
from edge_mlu.errors import InputError

RECORDED = {"unit": "kg/s", "uncertainty": "1 %"}
STREAMS = {"inlet": {"to": "pipe", "mass_flow": RECORDED}, "outlet": {"from": "pipe"}}


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"meters": {"M": {"type": "coriolis", "mass_flow": RECORDED}}}, "meters.M.mass_flow"),
        ({"networks": {"N": {"streams": STREAMS}}}, "networks.N.streams.inlet.mass_flow"),
    ],
)
def test_an_input_with_no_device_is_refused_at_its_key(tables, key):
    with pytest.raises(InputError, match="only be replayed") as refusal:
        check_pollable(build_station(tables))
    assert refusal.value.place == f"station.toml: {key}"
