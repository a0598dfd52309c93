import asyncio
import socket
import struct
from collections import Counter

import pytest
from asyncua import Client, ua

from edge_mlu.errors import InputError
from edge_mlu_sim.devices.modbus import encode
from edge_mlu_sim.scenario.load import build_scenario
from edge_mlu_sim.simulator import Simulator
from tests.support.live import eventually, polling_of, station_of


def scenario(device, place, **more):
    head = {"type": "coriolis", "mass_flow": {"device": "d", "unit": "t/h", **place}}
    return build_scenario(
        {
            "fluid": {"density": "800 kg/m3"},
            "flow": {"profile": [{"type": "hold", "flow": "12.5 t/h"}]},
            "devices": {"d": {"listen": "127.0.0.1:0", **device}},
            "meters": {"M": head},
            **more,
        }
    )


async def ask(link, request):
    """One Modbus TCP exchange with unit 7, byte by byte, so that no library is shared."""
    reader, writer = link
    writer.write(struct.pack(">HHHB", 1, 0, len(request) + 1, 7) + request)
    header = await reader.readexactly(7)
    return await reader.readexactly(header[5] - 1)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("ABCD", [0x47F1, 0x2000]),
        ("CDAB", [0x2000, 0x47F1]),
        ("BADC", [0xF147, 0x0020]),
        ("DCBA", [0x0020, 0xF147]),
    ],
)
def test_byte_orders_of_123456(order, words):
    assert encode(123456.0, "float32", order) == words
    assert encode(1.0, "uint16", order) == [1]


def test_a_number_too_large_for_its_register_is_clamped():
    assert [encode(value, "uint16", "ABCD") for value in (-3, 2.6, 1e9)] == [[0], [3], [65535]]
    assert encode(1e300, "float32", "ABCD")[0] == 0x7F7F


async def test_a_modbus_device_answers_stops_and_returns():
    read, answer = struct.pack(">BHH", 3, 100, 2), b"\x03\x04" + struct.pack(">f", 12.5)
    async with Simulator(
        scenario({"protocol": "modbus-tcp", "unit_id": 7}, {"register": 100})
    ) as simulator:
        device = simulator.devices["d"]
        address = device.host, device.port
        link = await asyncio.open_connection(*address)
        assert await ask(link, read) == answer
        assert await ask(link, struct.pack(">BHH", 3, 102, 1)) == b"\x83\x02"
        assert await ask(link, struct.pack(">BHH", 6, 100, 1)) == b"\x86\x01"
        await device.stop()
        assert await link[0].read() == b""
        link[1].close()
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(*address)
        await device.start()
        link = await asyncio.open_connection(*address)
        assert await ask(link, read) == answer
        link[1].close()


async def test_an_opcua_device_answers_stops_and_returns():
    async with Simulator(
        scenario({"protocol": "opcua"}, {"node": "nsu=urn:plant;s=M;flow"})
    ) as simulator:
        device = simulator.devices["d"]
        address, times = device.address, []
        for _ in range(2):
            async with Client(address, timeout=30) as client:
                node = client.get_node(
                    ua.NodeId("M;flow", await client.get_namespace_index("urn:plant"))
                )
                value = await node.read_data_value()
                assert value.Value == ua.Variant(12.5, ua.VariantType.Float)
                times.append(value.SourceTimestamp)
                with pytest.raises(ua.UaStatusCodeError):
                    await node.write_value(ua.Variant(1.0, ua.VariantType.Float))
            await device.stop()
            with pytest.raises(ConnectionRefusedError):
                await asyncio.open_connection(device.host, device.port)
            await device.start()
        assert times[1] > times[0]


async def test_faults_are_announced_as_they_begin_and_end():
    fault = {
        "type": "bias",
        "meter": "M",
        "input": "mass_flow",
        "size": "10 %",
        "end": "100 ms",
        "every": "230 ms",
    }
    heard = asyncio.Queue()
    simulator = Simulator(
        scenario({"protocol": "modbus-tcp"}, {"register": 0}, faults={"high": fault}),
        on_fault=lambda *news: heard.put_nowait((*news, simulator.values["M.mass_flow"])),
    )
    async with simulator:
        assert await heard.get() == ("high", True, pytest.approx(13.75))
        assert await heard.get() == ("high", False, pytest.approx(12.5))


async def test_a_port_in_use_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        device = {"protocol": "modbus-tcp", "listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        with pytest.raises(InputError, match=r"devices\.d\.listen: Cannot listen on .* in use"):
            await Simulator(scenario(device, {"register": 0})).__aenter__()


async def test_a_scenario_spoils_a_share_of_a_devices_replies():
    faults = {"slow": {"type": "busy", "device": "d", "size": "30 %"}}
    played = scenario({"protocol": "modbus-tcp", "unit_id": 7}, {"register": 100}, faults=faults)
    async with Simulator(played) as simulator:
        link = await asyncio.open_connection(
            simulator.devices["d"].host, simulator.devices["d"].port
        )
        replies = Counter([await ask(link, struct.pack(">BHH", 4, 100, 2)) for _ in range(300)])
        link[1].close()
    assert replies.keys() == {b"\x84\x06", b"\x04\x04" + struct.pack(">f", 12.5)}
    assert 60 < replies[b"\x84\x06"] < 120


async def test_a_station_believes_no_node_while_a_scenario_spoils_it():
    signs = {"overridden": "overridden", "at_limit": "high limit", "future_time": "future", "old_time": "old", "not_running": "state"}  # fmt: skip
    node, faults = "nsu=urn:plant;s=flow", {"f": {"type": "overridden", "device": "d"}}
    async with Simulator(scenario({"protocol": "opcua"}, {"node": node}, faults=faults)) as played:
        device = {"protocol": "opcua", "address": played.devices["d"].address, "security": "none"}
        config = station_of({"d": device}, {"M": {"device": "d", "node": node}}, scan="20 s")
        async with polling_of(config) as polling:
            [point], planned = polling.devices["d"].points, played.skid.scenario.device_faults
            for kind, sign in signs.items():
                planned["f"] = planned["f"]._replace(type=kind)
                await eventually(lambda sign=sign: sign in point.problem, step=polling.read)
            planned.clear()
            await eventually(lambda: point.value == 12.5, step=polling.read)


def test_a_fault_that_its_device_cannot_have_is_refused():
    with pytest.raises(ValueError, match='Unknown type "busy"'):
        scenario({"protocol": "opcua"}, {"node": "nsu=u;s=f"}, faults={"f": {"type": "busy", "device": "d"}})  # fmt: skip
