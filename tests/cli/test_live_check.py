import asyncio

import pytest
import structlog

from edge_mlu.cli.live_check import check_live
from edge_mlu.config.load import build_station
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import device_on, floats, station_of


@pytest.fixture
def check(capsys):
    async def check(unit, register, **device):
        async with ModbusLine({1: unit}) as line:
            sources = {"FT1": {"device": "fc", "register": register}}
            config = station_of({"fc": device_on(line, **device)}, sources)
            passed = await asyncio.to_thread(check_live, config)
        return passed, [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    yield check
    structlog.reset_defaults()


def unit_holding(data):
    unit = Unit()
    unit.put(0, data)
    return unit


async def test_a_good_input_passes_and_nothing_is_written(check):
    unit = unit_holding(floats(90.75))
    passed, lines = await check(unit, 0)
    assert passed
    assert "FT1.mass_flow = 90.75 kg/s: good" in lines
    assert {request[0] for request in unit.requests} == {3}


async def test_a_wrong_word_order_shows_the_right_number_under_another(check):
    passed, lines = await check(unit_holding(bytes.fromhex("8000 42B5")), 0)
    assert not passed
    assert "register words ABCD CDAB BADC DCBA" in lines
    row = next(line for line in lines if line.startswith("0 8000 42B5")).split()
    assert (row[3][-1], row[4]) == ("*", "90.75")


async def test_an_address_that_is_one_out_shows_the_right_number_beside_it(check):
    _, lines = await check(unit_holding(floats(90.75, 0)), 1)
    assert any(line.startswith("0 42B5 8000 90.75 ") for line in lines)


async def test_a_manuals_40001_is_shown_at_its_wire_address(check):
    passed, lines = await check(unit_holding(floats(90.75)), 40001)
    assert not passed
    assert "40001 refused" in lines
    assert any(line.startswith("0 42B5 8000 90.75 ") for line in lines)
    assert "If 40001 comes from a manual, write register = 0." in lines


async def test_a_silent_device_fails_with_the_reason(check):
    passed, lines = await check(Unit(silent=True), 0, timeout="200 ms")
    assert not passed
    assert "DOWN. It does not answer." in lines[1]
    assert lines[-1] == "0 of 1 live inputs are good."


@pytest.mark.parametrize(
    ("count", "verdict"),
    [
        (0, "= 0 pulses: good"),
        (99_999_998, "= 99999998 pulses: good"),
        (4_294_702_001, "= 4294702001 pulses: BAD. This is over its rollover."),
    ],
)
async def test_a_count_is_judged_as_a_count_and_shown_whole(capsys, count, verdict):
    counter = {"unit": "m3", "pulses_per_unit": 1000, "uncertainty": "0.1 %", "span": "90 m3/h"}
    counter |= {"rollover": 100_000_000, "device": "fc", "register": 0, "type": "uint32"}
    density = {"value": "850 kg/m3", "uncertainty": "0.1 %"}
    async with ModbusLine({1: unit_holding(count.to_bytes(4))}) as line:
        meters = {"FT1": {"type": "turbine", "counter": counter, "density": density}}
        config = build_station({"devices": {"fc": device_on(line)}, "meters": meters})
        passed = await asyncio.to_thread(check_live, config)
    structlog.reset_defaults()
    assert f"FT1.counter {verdict}" in capsys.readouterr().out
    assert passed == verdict.endswith("good")
