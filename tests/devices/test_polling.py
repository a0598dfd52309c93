import asyncio
from contextlib import suppress

import pytest

from edge_mlu.config.load import build_station
from edge_mlu.devices.modbus.poller import ModbusPoller
from edge_mlu.devices.polling import Polling, check_pollable
from edge_mlu.errors import InputError
from tests.support.live import station_of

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


async def test_closing_ends_a_poller_whose_library_swallows_the_cancellation(monkeypatch):
    async def read(self, device, patience):
        reading.set()
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()

    reading, polling = asyncio.Event(), Polling()
    monkeypatch.setattr(ModbusPoller, "read", read)
    device = {"protocol": "modbus-tcp", "address": "127.0.0.1"}
    polling.prepare(station_of({"d": device}, {"M": {"device": "d", "register": 0}}))()
    await polling.connect(0)
    await reading.wait()
    closing = asyncio.create_task(polling.close())
    assert (await asyncio.wait([closing], timeout=30))[0] == {closing}
