"""A reply lands on its own input or on none, and a valid one is read however untidy the link."""

import asyncio
import itertools
import math
import struct

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from benchmarks.garbled_links import garble_all
from edge_mlu.devices.modbus import link
from edge_mlu.devices.modbus.frames import framing_of
from edge_mlu_sim.devices.modbus_frames import frame
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import (
    PROTOCOLS,
    device_on,
    eventually,
    floats,
    polling_of,
    read_flows,
    station_of,
)

FLOWS = {"a": 10, "b": 40}
REGISTERS = {"a": 100, "b": 300}


def two_meters(*, has_room=True, **keys):
    """Without room, it refuses every register but those of its two flows."""
    unit = Unit(**keys)
    if has_room:
        unit.put(0, bytes(800))
    for name, at in REGISTERS.items():
        unit.put(at, floats(FLOWS[name]))
    return unit


def station_on(line, *, tables=1, timeout="5 s", **keys):
    names = dict(zip(REGISTERS, itertools.cycle(["d", "e"][:tables])))
    devices = {name: device_on(line, timeout=timeout, **keys) for name in names.values()}
    sources = {name: {"device": names[name], "register": at} for name, at in REGISTERS.items()}
    return station_of(devices, sources, scan="20 s")


async def poll_honestly(polling, unit, count):
    """The flows move a little at each poll. Returns once `count` polls in a row had both."""
    steps, whole = itertools.count(1), []

    async def poll():
        for name, at in REGISTERS.items():
            unit.put(at, floats(FLOWS[name] + next(steps) / 1e4))
        readings = await read_flows(polling)
        assert not any(abs(readings[name] - FLOWS[name]) > 1 for name in FLOWS), readings
        whole.append(not any(map(math.isnan, readings.values())))

    await eventually(lambda: whole[-count:] == [True] * count and not unit.faults, step=poll)


@pytest.mark.parametrize("has_room", [True, False])
@pytest.mark.parametrize("fault", ["late", "repeated", "overtaken"])
@pytest.mark.parametrize(
    ("protocol", "renumbers", "tables"),
    [("modbus-rtu-over-tcp", False, 1), ("modbus-ascii", False, 2), ("modbus-tcp", True, 1)],
)
async def test_a_stray_reply_never_swaps_two_meters(protocol, renumbers, tables, fault, has_room):
    unit = two_meters(has_room=has_room, latency=0.002, lateness=0.06 if fault == "late" else 0.005)
    async with (
        ModbusLine({1: unit}, protocol, renumbers=renumbers) as line,
        polling_of(station_on(line, tables=tables, timeout="40 ms")) as polling,
    ):
        for place in range(2):
            await poll_honestly(polling, unit, 5)
            unit.faults.extend([*[None] * place, fault])
        await poll_honestly(polling, unit, 5)


@pytest.mark.parametrize(("protocol", "renumbers"), [("modbus-rtu", False), ("modbus-tcp", True)])
@pytest.mark.parametrize("request_number", range(6))
async def test_a_late_reply_while_two_tables_get_in_step_lands_nowhere(
    protocol, renumbers, request_number
):
    unit = two_meters(latency=0.002, lateness=0.06)
    unit.faults.extend([*[None] * request_number, "late"])
    async with (
        ModbusLine({1: unit}, protocol, renumbers=renumbers) as line,
        polling_of(station_on(line, tables=2, timeout="40 ms")) as polling,
    ):
        await poll_honestly(polling, unit, 3)


async def test_a_unit_that_is_replaced_by_one_that_ignores_markers_comes_back():
    unit = Unit({("holding", 0): b"\0\7"})
    async with ModbusLine({1: unit}, "modbus-rtu") as line:
        source = {"m": {"device": "d", "register": 0, "type": "uint16"}}
        async with polling_of(station_of({"d": device_on(line, timeout="20 ms")}, source, scan="20 s")) as polling:  # fmt: skip
            device = polling.devices["d"]
            await eventually(lambda: device.up, step=polling.read)
            unit.ignores_bad_reads = True
            unit.faults.append("lost")
            await eventually(lambda: not device.up, step=polling.read)
            await eventually(lambda: device.points[0].value == 7, step=polling.read)


@pytest.mark.parametrize("size", [1, 2, 4])
async def test_a_reply_left_over_from_another_program_is_not_believed(size):
    async with ModbusLine({1: two_meters()}, "modbus-rtu-over-tcp") as line:
        line.left_over = frame(line.protocol, b"", 1, bytes([3, 2 * size]) + b"\x42\x42" * size)
        async with polling_of(station_on(line)) as polling:
            assert [point.value for point in polling.devices["d"].points] == [10, 40]


@pytest.mark.parametrize(
    ("unit", "keys", "reads"),
    [
        (two_meters(), {}, [(100, 2), (300, 4)]),
        (two_meters(), {"max_hole": 0}, [(100, 2), (300, 2)]),
        (two_meters(has_room=False), {}, [(100, 2), (300, 2)]),
        (two_meters(has_room=False, ignores_bad_reads=True), {"timeout": "300 ms"}, [(100, 2), (300, 2)]),
    ],
)  # fmt: skip
async def test_reads_are_widened_only_where_the_device_allows_and_cost_no_more(unit, keys, reads):
    async with (
        ModbusLine({1: unit}, "modbus-rtu-over-tcp") as line,
        polling_of(station_on(line, **keys)) as polling,
    ):
        assert [point.value for point in polling.devices["d"].points] == [10, 40]
        await poll_honestly(polling, unit, 5)
        unit.requests.clear()
        await poll_honestly(polling, unit, 1)
        assert [struct.unpack(">xHH", request) for request in unit.requests] == reads


async def test_like_units_that_stand_at_zero_cost_a_request_each_beside_a_dead_one():
    units = {number: Unit({("holding", 0): bytes(2), ("holding", 1): bytes(2)}) for number in (1, 2, 3)}  # fmt: skip
    async with ModbusLine(units) as line:
        devices = {f"u{n}": device_on(line, unit_id=n, timeout="5 s") for n in units}
        devices["u3"]["timeout"], units[3].silent = "10 ms", True
        sources = {name: {"device": name, "register": 0} for name in devices}
        async with polling_of(station_of(devices, sources, scan="20 s")) as polling:
            for scan in range(11):
                if scan == 8:
                    units[1].requests.clear()
                assert (await read_flows(polling))["u1"] == 0
            lengths = [request[-1] for request in units[1].requests]
            assert (lengths.count(2), lengths.count(1)) == (3, 0)  # 1 would be a marker


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("fault", ["noise", "echo", "split", "hang_up"])
async def test_a_valid_reply_is_read_on_a_link_that_is_always_untidy(protocol, fault):
    unit = two_meters(noise=b"\0", later_faults=itertools.repeat(fault))
    async with ModbusLine({1: unit}, protocol) as line, polling_of(station_on(line)) as polling:
        assert [await read_flows(polling) for _ in range(3)] == [FLOWS] * 3
        assert polling.devices["d"].failed_polls == 0


async def test_an_echo_that_would_pass_for_the_reply_does_not():
    # The request for two registers at 0x0400, with a zero after it, has a reply's size and CRC.
    unit = Unit(later_faults=itertools.repeat("echo"), latency=0.01)
    unit.put(0x400, floats(7))
    async with ModbusLine({1: unit}, "modbus-rtu-over-tcp") as line:
        source = {"m": {"device": "d", "register": 0x400}}
        config = station_of({"d": device_on(line, timeout="5 s")}, source, scan="20 s")
        async with polling_of(config) as polling:
            line.left_over = b"\0"
            assert await read_flows(polling) == {"m": 7}


@pytest.mark.parametrize(
    ("protocol", "fault", "message"),
    [
        ("modbus-tcp", "wrong_unit", "comes from unit 2, not 1"),
        ("modbus-tcp", "corrupt", "another request's number"),
        ("modbus-rtu", "wrong_function", "function 3 with function 4"),
        ("modbus-rtu", "short", "2 bytes of data, not 4"),
        ("modbus-rtu", "corrupt", "It sends 01 03 04 01 20 00 00 EF C5, which is no whole"),
        ("modbus-rtu", "lost", "It does not answer."),
    ],
)
async def test_the_message_says_what_came(protocol, fault, message):
    unit = two_meters(later_faults=itertools.repeat(fault))
    async with (
        ModbusLine({1: unit}, protocol) as line,
        polling_of(station_on(line, timeout="200 ms")) as polling,
    ):
        await eventually(lambda: message in polling.devices["d"].problem, step=polling.read)


@settings(derandomize=True, deadline=None, max_examples=150, phases=[Phase.generate])
@given(
    st.sampled_from(PROTOCOLS), st.binary(max_size=40), st.binary(max_size=250), st.integers(1, 9)
)
def test_a_frame_is_found_after_any_bytes_in_any_pieces(protocol, noise, data, piece):
    pdu, framing = bytes([3, len(data)]) + data, framing_of(protocol)
    stream = noise + frame(protocol, b"\x12\x34\0\0", 7, pdu)
    pieces = [stream[at : at + piece] for at in range(0, len(stream), piece)]
    assert (7, pdu) in [(one.unit, one.pdu) for part in pieces for one in framing.feed(part)]


async def test_ascii_is_read_from_another_library_s_server():
    block = SimData(0, values=[0x4120, 0, 0, 0], datatype=DataType.REGISTERS)
    server = ModbusTcpServer(
        SimDevice(1, [block]), framer=FramerType.ASCII, address=("127.0.0.1", 0)
    )
    await server.listen()
    address = f"127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    device = {"protocol": "modbus-ascii-over-tcp", "address": address, "timeout": "5 s"}
    config = station_of({"d": device}, {"m": {"device": "d", "register": 0}}, scan="20 s")
    try:
        async with polling_of(config) as polling:
            assert await read_flows(polling) == {"m": 10}
    finally:
        server.close()
        await asyncio.sleep(0)


async def test_a_serial_port_is_asked_for_seven_data_bits(monkeypatch):
    asked, connect = {}, link.create_serial_connection

    async def at_8n1(*arguments, **line):  # which is all that a pseudo-terminal takes
        asked.update(line)
        return await connect(*arguments, **line | {"bytesize": 8, "parity": "N"})

    monkeypatch.setattr(link, "create_serial_connection", at_8n1)
    async with (
        ModbusLine({1: two_meters()}, "modbus-ascii") as line,
        polling_of(station_on(line, data_bits=7, parity="even")) as polling,
    ):
        assert await read_flows(polling) == FLOWS
    assert (asked["bytesize"], asked["parity"]) == (7, "E")


async def test_a_short_run_of_garbled_links():
    for counts in (await garble_all(6000)).values():
        assert (counts["wrong input"], counts["not recovered"]) == (0, 0)
        assert counts["faults"] > 50 and counts["readings"] > 100
