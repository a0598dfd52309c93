"""What a device says of its own readings: `require` and `heartbeat`, and the two examples."""

import asyncio
import math
import struct
import tomllib

import pytest

from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.definition import definition_of
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import device_on, floats, polling_of, read_flows, station_of
from tests.support.stations import ROOT


def words(*numbers):
    return struct.pack(f">{len(numbers)}H", *numbers)


def station_on(line, of_a=(), **keys):
    sources = {
        "a": {"device": "fc", "register": 0, **dict(of_a)},
        "b": {"device": "fc", "register": 2},
    }
    return station_of({"fc": device_on(line, timeout="5 s", **keys)}, sources, scan="20 s")


def two_flows():
    unit = Unit()
    unit.put(0, floats(1, 2) + bytes(12))
    return unit


@pytest.mark.parametrize(
    ("word", "good", "bad", "message"),
    [
        ({"mask": 0x4000, "equals": 0}, words(0xBFFF), words(0x4000), "0x4000 under mask 0x4000"),
        ({"equals": [1, 6]}, words(6), words(3), "is 3, and should be 1 or 6"),
        ({"equals": 0xFFFF}, words(0xFFFF), words(0), "is 0, and should be 65535"),
        ({"type": "float32", "equals": 2}, floats(2), floats(math.nan), "is nan"),
        (
            {
                "type": "uint32",
                "byte_order": "CDAB",
                "mask": 1 << 23,
                "equals": 0,
                "meaning": "Driver",
            },
            words(0x80, 0),
            words(0, 0x80),
            "Driver. The holding register 4 has",
        ),
    ],
)
@pytest.mark.parametrize("of_device", [False, True])
async def test_a_reading_is_bad_while_a_required_word_is_wrong(word, good, bad, message, of_device):
    unit, require = two_flows(), {"require": [{"register": 4, **word}]}
    unit.put(4, good)
    async with ModbusLine({1: unit}) as line:
        config = station_on(line, **require) if of_device else station_on(line, require)
        async with polling_of(config) as polling:
            unit.put(4, bad)
            expected = {"a": math.nan, "b": math.nan if of_device else 2}
            assert await read_flows(polling) == pytest.approx(expected, nan_ok=True)
            assert message in polling.devices["fc"].points[0].problem
            unit.put(4, good)
            assert await read_flows(polling) == {"a": 1, "b": 2}


async def test_a_word_in_another_read_comes_last_and_must_be_right_before_and_after():
    unit = two_flows()
    unit.registers["coil", 7] = True
    require = {"require": [{"table": "coil", "register": 7, "equals": True}]}
    async with ModbusLine({1: unit}) as line, polling_of(station_on(line, require)) as polling:
        seen = []
        for is_healthy in (True, False, True, True):
            unit.registers["coil", 7] = is_healthy
            seen.append((await read_flows(polling))["a"])
        assert seen == pytest.approx([1, math.nan, math.nan, 1], nan_ok=True)
        assert [request[0] for request in unit.requests][-2:] == [3, 1]


async def test_a_word_that_cannot_be_read_vouches_for_nothing():
    require = {"require": [{"register": 500, "equals": 0}]}
    async with (
        ModbusLine({1: two_flows()}) as line,
        polling_of(station_on(line, require)) as polling,
    ):
        assert await read_flows(polling) == pytest.approx({"a": math.nan, "b": 2}, nan_ok=True)
        assert "register 500 cannot vouch" in polling.devices["fc"].points[0].problem


@pytest.mark.parametrize(
    ("keys", "before", "no_beat", "beat"),
    [
        ({"table": "input"}, words(1), words(1), words(2)),
        ({"table": "input", "mask": 1}, words(0), words(2), words(3)),
        ({"table": "discrete"}, False, False, True),
    ],
)
async def test_a_heartbeat_may_be_in_any_table(keys, before, no_beat, beat):
    unit, cell = two_flows(), (keys["table"], 9)
    unit.registers[cell] = before
    async with ModbusLine({1: unit}) as line:
        config = station_on(line, heartbeat={"register": 9, "max_age": "100 ms", **keys})
        async with polling_of(config) as polling:
            await asyncio.sleep(0.15)
            unit.registers[cell] = no_beat
            polling.prepare(station_on(line, {"scale": 1.5}, heartbeat=config.written["devices"]["fc"]["heartbeat"]))()  # fmt: skip
            assert all(map(math.isnan, (await read_flows(polling)).values()))
            unit.registers[cell] = beat
            assert await read_flows(polling) == {"a": 1.5, "b": 2}


def test_adding_a_requirement_keeps_what_the_meter_has_learned():
    line = ModbusLine({})
    line.address = "127.0.0.1:502"
    plain, strict = station_on(line), station_on(line, {"require": [{"register": 4, "equals": 0}]})
    assert definition_of(plain.meters["a"]) == definition_of(strict.meters["a"])


def multivariable():
    unit = Unit()
    unit.put(400, floats(100, 600, 95) + words(0, 0, 0), "input")
    unit.put(59, words(1, 5))
    return unit


def coriolis():
    unit = Unit()
    unit.put(3000, floats(20, 0, 840, 0, 0, 15) + words(0, 0))
    return unit


@pytest.mark.parametrize(
    ("device", "changes", "status", "alarm"),
    [
        (multivariable, [(406, words(0x4000), "input")], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(404, floats(0) + words(0, 0x100), "input")], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(408, words(0x8000), "input")], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(400, floats(24.884), "input"), (59, words(3))], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(402, floats(414), "input"), (60, words(3))], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(400, bytes(18), "input"), (59, bytes(4))], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (multivariable, [(400, bytes(18), "input")], None, Alarm.OUT_OF_RANGE),
        (multivariable, [(406, words(0x8000), "input")], Status.FUNCTION_CHECK, Alarm.UNDER_MAINTENANCE),
        (coriolis, [(3000, floats(13)), (3012, words(0x80))], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (coriolis, [(3012, words(0x2))], Status.FAILURE, Alarm.FLOW_UNKNOWN),
        (coriolis, [(3000, floats(0, 0, 300))], None, Alarm.OUT_OF_RANGE),
    ],
)  # fmt: skip
async def test_the_examples_believe_their_device_only_in_health(device, changes, status, alarm):
    tables = tomllib.loads((ROOT / "examples" / "devices" / f"{device.__name__}.toml").read_text())
    tables["station"] = tables.get("station", {}) | {"scan": "20 s"}
    unit = device()
    async with ModbusLine({1: unit}, "modbus-rtu-over-tcp") as line:
        for table in tables["devices"].values():
            table.update(address=line.address, timeout="5 s")
        station = Station(build_station(tables))
        async with polling_of(station.config) as polling:
            [healthy] = station.scan(0, await polling.read()).meters.values()
            for change in changes:
                unit.put(*change)
            for time in (20, 40):
                [result] = station.scan(time, await polling.read()).meters.values()
    assert (healthy.status, healthy.flow > 0) == (Status.OK, True)
    assert alarm in result.advice
    assert result.status == status if status else result.status > Status.OK
    assert math.isnan(result.flow) or status != Status.FAILURE
