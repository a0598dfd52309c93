"""What a healthy Modbus device holds is what the station reads."""

import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_mlu.devices.modbus.blocks import marker_read, plan_blocks, share_out_sizes
from edge_mlu.devices.polling import device_states
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import PROTOCOLS, device_on, floats, polling_of, read_flows, station_of


async def read_once(unit, sources, protocol="modbus-tcp", **device):
    async with ModbusLine({1: unit}, protocol) as line:
        sources = {name: {"device": "fc", **keys} for name, keys in sources.items()}
        config = station_of({"fc": device_on(line, timeout="5 s", **device)}, sources, scan="20 s")
        async with polling_of(config) as polling:
            unit.requests.clear()
            return await read_flows(polling)


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_every_table_on_every_protocol(protocol):
    unit = Unit({("coil", at): at == 9 for at in range(10)} | {("discrete", 0): True})
    unit.put(0, floats(1.5) + b"\x80\x04")
    unit.put(0, floats(2.5), "input")
    sources = {
        "holding": {"register": 0},
        "input": {"register": 0, "table": "input"},
        "off": {"register": 0, "table": "coil"},
        "on": {"register": 9, "table": "coil"},
        "discrete": {"register": 0, "table": "discrete"},
        **{f"bit{bit}": {"register": 2, "bit": bit} for bit in (0, 2, 15)},
    }
    assert await read_once(unit, sources, protocol) == {
        "holding": 1.5, "input": 2.5, "off": 0, "on": 1, "discrete": 1, "bit0": 0, "bit2": 1, "bit15": 1,
    }  # fmt: skip
    assert len(unit.requests) == 4


@pytest.mark.parametrize(
    ("order", "single", "double", "long", "short"),
    [
        ("ABCD", "47F1 2065", "40FE 240C 9FBE 76C9", "FFFE 1DC0", "FB2E"),
        ("CDAB", "2065 47F1", "76C9 9FBE 240C 40FE", "1DC0 FFFE", "FB2E"),
        ("BADC", "F147 6520", "FE40 0C24 BE9F C976", "FEFF C01D", "2EFB"),
        ("DCBA", "6520 F147", "C976 BE9F 0C24 FE40", "C01D FEFF", "2EFB"),
    ],
)
async def test_byte_orders(order, single, double, long, short):
    unit = Unit()
    unit.put(0, bytes.fromhex(single + double + long + short + "47F1 2065" + "FB2E"))
    sources = {
        "single": {"register": 0},
        "double": {"register": 2, "type": "float64"},
        "long": {"register": 6, "type": "int32"},
        "short": {"register": 8, "type": "int16", "byte_order": order},
        "own_order": {"register": 9, "byte_order": "ABCD"},
        "plain_short": {"register": 11, "type": "int16"},
    }
    assert await read_once(unit, sources, byte_order=order) == {
        "single": 123456.7890625, "double": 123456.789, "long": -123456, "short": -1234,
        "own_order": 123456.7890625, "plain_short": -1234,
    }  # fmt: skip


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_enron_registers_hold_32_bits_and_at_most_62_go_in_a_read(protocol):
    unit = Unit()
    unit.put(7001, floats(*range(70)), width=4)
    unit.put(5001, struct.pack(">I", 100_000), width=4)
    unit.put(3001, struct.pack(">H", 7))
    sources = {f"m{n}": {"register": 7001 + n} for n in range(70)}
    sources["long"] = {"register": 5001, "type": "uint32"}
    sources["short"] = {"register": 3001, "type": "uint16"}
    readings = await read_once(unit, sources, protocol, enron=True)
    assert readings == {f"m{n}": n for n in range(70)} | {"long": 100_000, "short": 7}
    assert sorted(int.from_bytes(request[3:]) for request in unit.requests) == [1, 1, 8, 62]


async def test_an_enron_device_read_as_a_plain_one_gives_no_number():
    unit = Unit()
    unit.put(7001, floats(1, 2), width=4)
    assert math.isnan((await read_once(unit, {"m": {"register": 7001}}))["m"])


LOOP = {"type": "uint16", "loop_range": [0, 200], "loop_raw": [4000, 20000]}


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        (struct.pack(">h", -250), {"type": "int16", "scale": 0.1, "offset": 100}, 75),
        (floats(12), {"loop_range": [50, 150]}, 100),
        (struct.pack(">H", 16000), LOOP, 150),
        (struct.pack(">H", 3900), LOOP, -1.25),
        (struct.pack(">H", 20400), LOOP, 205),
        (struct.pack(">H", 20500), LOOP | {"span": "200 kg/s"}, 206.25),
        (b"\xff\xff", {"type": "uint16", "bad_values": []}, 65535),
        (b"\xff\xff", {"bit": 3}, 1),
        (struct.pack(">H", 20600), LOOP, math.nan),
        (struct.pack(">q", -(2**40)), {"type": "int64"}, -(2**40)),
        (struct.pack(">Q", 2**63 + 2**12), {"type": "uint64", "scale": 2**-12}, 2**51 + 1),
        (struct.pack(">Q", 2**63 + 1), {"type": "uint64", "bit": 0}, 1),
        (struct.pack(">q", 2**63 - 2), {"type": "int64"}, 2**63 - 2),
        (struct.pack(">q", -(2**63)), {"type": "int64"}, math.nan),
        (b"\xff" * 8, {"type": "uint64"}, math.nan),
        (struct.pack(">H", 21000), LOOP | {"span": "200 kg/s"}, math.nan),
        (struct.pack(">H", 3600), LOOP, math.nan),
        (struct.pack(">H", 0), LOOP, math.nan),
        (floats(math.nan), {}, math.nan),
        (floats(-math.inf), {}, math.nan),
        (floats(3.4e38), {}, math.nan),
        (floats(-999.9), {"bad_values": [-999.9]}, math.nan),
        (b"\x80\x00", {"type": "int16"}, math.nan),
        (b"\x7f\xff", {"type": "int16"}, math.nan),
        (b"\xff\xff", {"type": "uint16"}, math.nan),
        (b"\x80\x00\x00\x00", {"type": "int32"}, math.nan),
        (b"\xff\xff\xff\xff", {"type": "uint32"}, math.nan),
    ],
)
async def test_scaling_and_bad_values_leave_the_neighbour_alone(data, keys, expected):
    unit = Unit()
    unit.put(0, floats(5) + data)
    readings = await read_once(unit, {"next": {"register": 0}, "m": {"register": 2, **keys}})
    assert readings == {"next": 5, "m": pytest.approx(expected, nan_ok=True)}


@pytest.mark.parametrize(
    ("keys", "reads"), [({}, 2), ({"max_hole": 0}, 4), ({"max_hole": 100}, 1), ({"max_read": 6}, 3)]
)
async def test_reads_are_merged_as_far_as_allowed(keys, reads):
    unit = Unit()
    unit.put(0, floats(*range(50)))
    sources = {f"m{at}": {"register": at} for at in (0, 4, 8, 60)}
    assert await read_once(unit, sources, **keys) == {"m0": 0, "m4": 2, "m8": 4, "m60": 30}
    assert len(unit.requests) == reads


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.sampled_from(["uint16", "float32", "float64"])),
        min_size=1,
        max_size=30,
    ),
    st.booleans(),
    st.integers(4, 125),
)
def test_blocks_hold_every_input_once_within_the_limit(places, enron, most):
    device = {"protocol": "modbus-tcp", "address": "127.0.0.1", "enron": enron, "max_read": most}
    sources = {
        f"m{n}": {"device": "fc", "register": at, "type": kind}
        for n, (at, kind) in enumerate(places)
    }
    state = device_states(station_of({"fc": device}, sources), {})["fc"]
    blocks = plan_blocks(state.settings, state.points)
    share_out_sizes(blocks)
    assert sum(len(block.members) for block in blocks) == len(places)
    for block in blocks:
        assert block.read.data_size <= 2 * most
        for point in block.members:
            registers = point.source.registers(state.settings)
            assert block.read.start <= registers.start
            assert registers.stop <= block.read.start + block.read.length
        assert block.read.length - block.needed.length <= state.settings.max_hole
    shapes = [block.read.shape for block in blocks]
    assert marker_read(blocks, shapes).shape not in shapes
    assert all(shapes.count(block.read.shape) == 1 for block in blocks if block.is_widened)
