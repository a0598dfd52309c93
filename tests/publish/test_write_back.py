import asyncio
import itertools
import math
import struct

import pytest

from edge_mlu.devices.numbers import to_held
from edge_mlu.errors import InputError
from edge_mlu.publish.write_back import WriteBackPlan
from edge_mlu.station.station import Station
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, device_on, eventually, floats, publishing_of, station_of

BEAT = {"tag": "A.heartbeat", "register": 10, "type": "uint16"}
FLOW = {"tag": "A.flow", "register": 12}
STATUS = {"tag": "A.status", "register": 11, "type": "uint16"}


def station_with(device, *entries, source=None, **servers):
    publish = {"write_back": [{"device": "fc", **entry} for entry in entries], **servers}
    source = source or {"device": "fc", "register": 0}
    return station_of({"fc": device}, {"A": source}, scan="20 s", publish=publish)


def flow_computer():
    unit = Unit()
    unit.put(0, bytes(60))
    return unit


def written(unit):
    return [int.from_bytes(request[1:3]) for request in unit.requests if request[0] > 4]


async def send(out, unit, values, last=10):
    await out.polling.connect(20)
    unit.requests.clear()
    await out.show(values)
    await eventually(lambda: last in written(unit))


async def test_nothing_is_written_unless_configured():
    unit = flow_computer()
    async with ModbusLine({1: unit}) as line, publishing_of(station_with(device_on(line))) as out:
        await out.polling.connect(20)
        await out.show({"A.flow": 1.0})
        await out.polling.read()
    assert ({request[0] for request in unit.requests}, written(unit)) == ({3}, [])


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
async def test_only_the_named_registers_are_written_and_the_heartbeat_last(protocol):
    unit = flow_computer()
    scaled = {"tag": "A.flow", "register": 20, "type": "int16", "scale": 0.01}
    total = {"tag": "A.mass_total", "register": 22, "type": "float64", "byte_order": "ABCD"}
    async with ModbusLine({1: unit}, protocol, most_connections=1) as line:
        config = station_with(device_on(line, byte_order="CDAB"), BEAT, FLOW, scaled, total)
        async with publishing_of(config) as out:
            await send(out, unit, {"A.flow": 1.5, "A.mass_total": 1e9, "A.heartbeat": 7})
            assert written(unit) == [12, 20, 22, 10]
            assert unit.get(0, 30) == struct.pack(
                ">20xH2x4s12xh2xd8x", 7, b"\0\0\x3f\xc0", 150, 1e9
            )


async def test_an_enron_register_takes_all_32_bits():
    unit = Unit()
    unit.put(7001, bytes(8), width=4)
    entries = {"tag": "A.flow", "register": 7001}, {"tag": "A.heartbeat", "register": 7002}
    async with ModbusLine({1: unit}, "modbus-rtu-over-tcp") as line:
        config = station_with(device_on(line, enron=True), *entries, source={"value": 1})
        async with publishing_of(config) as out:
            await send(out, unit, {"A.flow": 1.5, "A.heartbeat": 7}, last=7002)
            assert unit.get(7001, 2) == floats(1.5, 7)


async def test_a_stop_leaves_the_values_unknown_and_the_heartbeat_standing():
    unit = flow_computer()
    marked = {"tag": "A.flow", "register": 14, "unknown_value": -9999}
    async with ModbusLine({1: unit}) as line:
        config = station_with(device_on(line), BEAT, STATUS, FLOW, marked, http=ANY_PORT)
        async with publishing_of(config) as out:
            await send(out, unit, {"A.flow": 1.5, "A.status": 1, "A.heartbeat": 7})
            unit.latency = 0.05
    held = struct.unpack(">HHff", unit.get(10, 6))
    assert held == pytest.approx((7, 0, math.nan, -9999), nan_ok=True)


async def test_a_refused_value_stops_the_heartbeat():
    unit = flow_computer()
    async with ModbusLine({1: unit}) as line:
        config = station_with(device_on(line), BEAT, FLOW | {"register": 500}, STATUS)
        async with publishing_of(config) as out:
            await send(out, unit, {"A.heartbeat": 7}, last=500)
            await out.polling.read()
            assert written(unit) == [11, 500]
            assert out.polling.devices["fc"].failed_writes == 1


async def test_what_could_not_be_sent_in_its_scan_is_never_sent():
    unit = flow_computer()
    async with ModbusLine({1: unit}) as line:
        config = station_with(device_on(line), BEAT, FLOW)
        async with publishing_of(config) as out:
            await line.stop()
            await out.polling.connect(20)
            await out.show({"A.flow": 1.5, "A.heartbeat": 7})
            await asyncio.sleep(0.01)
            await line.start()
            await eventually(lambda: out.polling.devices["fc"].up, step=out.polling.read)
            await out.polling.read()
            assert written(unit) == []


async def test_a_slow_device_gets_no_value_that_has_been_overtaken():
    unit = flow_computer()
    async with ModbusLine({1: unit}) as line:
        config = station_with(device_on(line), BEAT, STATUS, FLOW)
        async with publishing_of(config) as out:
            await out.polling.connect(20)
            unit.latency = 0.05
            for beat in range(1, 6):
                await out.show({"A.flow": float(beat), "A.heartbeat": beat})
                await asyncio.sleep(0.001)
            await eventually(lambda: unit.get(10, 1) == b"\0\5")
            assert unit.get(12, 2) == floats(5)
            assert set(written(unit)) == {10, 11}
            assert written(unit).count(11) < 5


@pytest.mark.parametrize(
    ("number", "kind", "held"),
    [
        (math.nan, "int16", -32768),
        (40000, "int16", -32768),
        (-1, "uint16", 65535),
        (math.inf, "uint32", 2**32 - 1),
        (1e39, "float32", math.nan),
        (2.6, "uint8", 3),
    ],
)
def test_a_number_that_does_not_fit_is_written_as_unknown_not_clipped(number, kind, held):
    assert to_held(number, kind, None) == pytest.approx(held, nan_ok=True)


@pytest.mark.parametrize("kind", ["uint16", "int16", "float32"])
def test_a_heartbeat_keeps_changing_in_a_small_type(kind):
    beats = {to_held(2**30 + step, kind, None, wraps=True) for step in range(3)}
    assert len({struct.pack("f", beat) for beat in beats}) == 3


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([FLOW], r'Add an entry for it with tag = "A.heartbeat"'),
        ([BEAT, FLOW | {"tag": "A.flw"}], r'entry 2, tag: .*Did you mean "A.flow"'),
        ([BEAT | {"device": "fx"}], r"entry 1, device: There is no"),
        ([BEAT, FLOW | {"register": 1}], r"where the input A.mass_flow is read"),
        ([BEAT, FLOW | {"register": 9}], r"where A.heartbeat is written"),
        ([BEAT, STATUS | {"unknown_value": -1}], r"unknown_value: A uint16 cannot hold"),
    ],
)
def test_mistakes_are_refused_with_their_place(entries, message):
    config = station_with({"protocol": "modbus-tcp", "address": "127.0.0.1:5020"}, *entries)
    with pytest.raises(InputError, match=message):
        WriteBackPlan(config, Station(config).tags)


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu", "modbus-ascii"])
async def test_function_6_writes_a_register_at_a_time_and_its_echo_is_no_confirmation(protocol):
    unit = flow_computer()
    unit.write_functions, unit.later_faults = (6,), itertools.repeat("echo")
    async with ModbusLine({1: unit}, protocol) as line:
        flow = FLOW | {"type": "int16", "scale": 0.01}
        config = station_with(device_on(line, write_function=6, timeout="5 s"), BEAT, STATUS, flow)
        async with publishing_of(config) as out:
            await send(out, unit, {"A.flow": 3.25, "A.status": 1, "A.heartbeat": 7})
            assert (written(unit), unit.get(10, 3)) == ([11, 12, 10], struct.pack(">3H", 7, 1, 325))
            unit.write_functions = ()
            await out.show({})
            await eventually(lambda: "exception 1" in out.polling.devices["fc"].write_problem)


@pytest.mark.parametrize(
    ("device", "source", "message"),
    [
        ({"write_function": 6}, {}, "half written"),
        ({"heartbeat_register": 13}, {}, 'a status word of "fc" is read'),
        ({}, {"require": [{"register": 12, "equals": 0}]}, "the input A.mass_flow is read"),
    ],
)
def test_a_write_that_could_tear_or_would_hide_a_status_word_is_refused(device, source, message):
    device = {"protocol": "modbus-tcp", "address": "127.0.0.1", **device}
    config = station_with(device, BEAT, FLOW, source={"device": "fc", "register": 0, **source})
    with pytest.raises(InputError, match=message):
        WriteBackPlan(config, Station(config).tags)
