"""How Modbus devices and links fail, and what the station reads meanwhile."""

import asyncio
import math
import random
import time
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from edge_mlu.alarms.codes import Alarm
from edge_mlu.service.service import Service
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import (
    PROTOCOLS,
    SteppedClock,
    device_on,
    eventually,
    floats,
    polling_of,
    read_flows,
    station_of,
)


def unit_with(**by_register):
    unit = Unit()
    for name, value in by_register.items():
        unit.put(int(name[1:]), floats(value))
    return unit


def station_on(line, *, scan="20 s", folder=Path(), **keys):
    """A meter "u1r0" for each float of each unit."""
    devices = {f"u{n}": device_on(line, unit_id=n, **keys) for n in line.units}
    sources = {
        f"u{n}r{at}": {"device": f"u{n}", "register": at}
        for n, unit in line.units.items()
        for _, at in unit.registers
        if at % 2 == 0
    }
    return station_of(devices, sources, scan=scan, folder=folder)


async def scan_until(polling, expected):
    """Every reading on the way is either the expected one or bad."""
    readings = {}

    async def scan():
        readings.update(await read_flows(polling))
        assert all(math.isnan(got) or got == expected[name] for name, got in readings.items())

    await eventually(lambda: readings == expected, step=scan)


async def test_a_read_across_a_missing_register_is_split_and_stays_split():
    unit = unit_with(r0=1, r2=2, r8=3, r10=4)
    async with ModbusLine({1: unit}) as line, polling_of(station_on(line)) as polling:
        for _ in range(3):  # it also learns that neither half can be widened
            await polling.read()
        unit.requests.clear()
        assert await read_flows(polling) == {"u1r0": 1, "u1r2": 2, "u1r8": 3, "u1r10": 4}
        assert len(unit.requests) == 2


async def test_only_the_input_that_is_refused_goes_bad_and_reads_merge_again_on_its_return():
    unit = unit_with(r0=1, r2=2, r4=3)
    async with ModbusLine({1: unit}) as line, polling_of(station_on(line)) as polling:
        del unit.registers["holding", 2]
        readings = await read_flows(polling)
        assert readings == pytest.approx({"u1r0": 1, "u1r2": math.nan, "u1r4": 3}, nan_ok=True)
        unit.put(2, floats(2))
        assert (await read_flows(polling))["u1r2"] == 2
        unit.requests.clear()
        await polling.read()
        assert len(unit.requests) == 1


@pytest.mark.parametrize(("code", "held", "up"), [(4, 0, True), (6, 1, True), (11, 1, False)])
async def test_an_exception_that_lasts_makes_the_inputs_bad_and_is_named(code, held, up):
    unit = unit_with(r0=1)
    async with ModbusLine({1: unit}) as line, polling_of(station_on(line)) as polling:
        await polling.read()
        unit.exception, device = code, polling.devices["u1"]
        readings = [(await read_flows(polling))["u1r0"] for _ in range(3)]
        assert readings == pytest.approx([1] * held + [math.nan] * (3 - held), nan_ok=True)
        assert device.up is up
        assert f"exception {code} " in (device.problem or device.points[0].problem)


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu-over-tcp"])
@pytest.mark.parametrize("fault", ["busy", "gateway_timeout"])
async def test_an_exception_now_and_then_costs_no_reading(protocol, fault):
    unit = unit_with(r0=1)
    async with (
        ModbusLine({1: unit}, protocol) as line,
        polling_of(station_on(line, timeout="5 s")) as polling,
    ):
        await polling.read()
        unit.faults.extend([fault, None, None, None] * 5)
        while unit.faults:
            assert await read_flows(polling) == {"u1r0": 1}


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_pulled_cable_is_bad_by_the_second_scan_and_comes_back(protocol):
    unit = unit_with(r0=1)
    async with ModbusLine({1: unit}, protocol) as line:
        with capture_logs() as logs:
            async with polling_of(station_on(line, scan="200 ms", timeout="600 ms")) as polling:
                await scan_until(polling, {"u1r0": 1})
                logs.clear()
                line.set_cable(False)
                unit.put(0, floats(2))
                await polling.read()
                for _ in range(5):
                    assert math.isnan((await read_flows(polling))["u1r0"])
                line.set_cable(True)
                await scan_until(polling, {"u1r0": 2})
    assert [entry["event"] for entry in logs][:2] == ["link_down", "link_up"]


async def test_a_silent_device_holds_up_neither_the_scan_nor_another_link():
    dead, live = unit_with(r0=1), unit_with(r0=2)
    async with ModbusLine({1: dead}) as one, ModbusLine({1: live}) as other:
        devices = {"dead": device_on(one, timeout="1 h"), "live": device_on(other)}
        sources = {name: {"device": name, "register": 0} for name in devices}
        async with polling_of(station_of(devices, sources, scan="500 ms")) as polling:
            dead.silent = True
            for _ in range(3):
                await polling.read()
            start = time.monotonic()
            for value in range(40):
                live.put(0, floats(value))
                readings = await read_flows(polling)
                assert math.isnan(readings["dead"])
                assert value - 1 <= readings["live"] <= value
            assert time.monotonic() - start < 40 * 0.25 / 2


async def test_it_starts_with_the_device_down_and_keeps_trying():
    async with ModbusLine({1: unit_with(r0=1)}) as line:
        await line.stop()
        with capture_logs() as logs:
            async with polling_of(station_on(line, scan="1 s")) as polling:
                for _ in range(50):
                    assert math.isnan((await read_flows(polling))["u1r0"])
                    await asyncio.sleep(0.002)
                assert "refused" in polling.devices["u1"].problem
                assert polling.devices["u1"].polls <= 20
                await line.start()
                await scan_until(polling, {"u1r0": 1})
    assert [entry["event"] for entry in logs] == ["link_down", "link_up"]


async def test_a_device_whose_heartbeat_stops_has_no_good_input():
    unit = unit_with(r0=1)
    async with ModbusLine({1: unit}) as line:
        config = station_on(line, heartbeat_register=50, max_age="100 ms")
        unit.put(50, b"\0\1")
        async with polling_of(config) as polling:
            await asyncio.sleep(0.15)
            assert math.isnan((await read_flows(polling))["u1r0"])
            unit.put(50, b"\0\2")
            assert await read_flows(polling) == {"u1r0": 1}


async def test_a_value_that_freezes_stops_being_a_flow(tmp_path):
    rng, unit, clock = random.Random(3), unit_with(r0=10), SteppedClock()
    async with (
        ModbusLine({1: unit}) as line,
        Service(station_on(line, folder=tmp_path), clock=clock) as service,
    ):
        for _ in range(100):
            unit.put(0, floats(rng.gauss(10, 0.01)))
            await clock.scan()
        assert service.state.scan.meters["u1r0"].flow == pytest.approx(10, rel=0.01)
        await clock.scan(20)
        result = service.state.scan.meters["u1r0"]
        assert (math.isnan(result.flow), Alarm.FROZEN in result.advice) == (True, True)


async def test_a_long_timeout_does_not_delay_a_return_past_ten_seconds():
    unit = unit_with(r0=1)
    async with (
        ModbusLine({1: unit}, "modbus-rtu-over-tcp") as line,
        polling_of(station_on(line, scan="500 ms", timeout="1 h")) as polling,
    ):
        line.set_cable(False)
        await polling.read()
        line.set_cable(True)
        scans = [await asyncio.gather(read_flows(polling), asyncio.sleep(0.5)) for _ in range(2)]
        while len(scans) < 19 and scans[-1][0] != {"u1r0": 1}:
            scans.append(await asyncio.gather(read_flows(polling), asyncio.sleep(0.5)))
        assert scans[-1][0] == {"u1r0": 1}


async def test_one_lost_frame_is_ridden_through():
    unit = unit_with(r0=1)
    async with (
        ModbusLine({1: unit}, "modbus-rtu") as line,
        polling_of(station_on(line, timeout="300 ms")) as polling,
    ):
        await polling.read()
        unit.faults.append("lost")
        assert [(await read_flows(polling))["u1r0"] for _ in range(3)] == [1, 1, 1]
        assert polling.devices["u1"].failed_polls == 1


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("fault", ["late", "short", "corrupt", "wrong_unit", "wrong_function"])
async def test_a_bad_reply_never_lands_on_a_tag(protocol, fault):
    # Blocks of one size, so that each reply would fit any of the requests.
    unit = unit_with(r0=1, r100=2, r200=3)
    unit.lateness = 0.07  # so it comes while the next request is waiting
    expected = {"u1r0": 1, "u1r100": 2, "u1r200": 3}
    async with (
        ModbusLine({1: unit}, protocol) as line,
        polling_of(station_on(line, scan="1 s", timeout="40 ms")) as polling,
    ):
        await scan_until(polling, expected)
        unit.faults.extend([None, fault])
        for _ in range(4):
            await scan_until(polling, expected)
        assert not unit.faults
        assert polling.devices["u1"].failed_polls >= 1


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_storm_of_faults_on_a_shared_line_misplaces_nothing(protocol):
    rng = random.Random(5)
    units = {n: unit_with(r0=n, r100=10 + n, r200=20 + n) for n in (1, 2)}
    expected = {f"u{n}r{100 * k}": 10 * k + n for n in (1, 2) for k in range(3)}
    kinds = ["lost", "late", "late", "late", "short", "corrupt", "noise", *[None] * 14]
    for unit in units.values():
        unit.faults.extend(rng.choices(kinds, k=50))
    async with (
        ModbusLine(units, protocol) as line,
        polling_of(station_on(line, scan="1 s", timeout="15 ms")) as polling,
    ):
        while any(unit.faults for unit in units.values()):
            for unit in units.values():
                unit.lateness = rng.uniform(0.01, 0.06)
            for name, got in (await read_flows(polling)).items():
                assert math.isnan(got) or got == expected[name]
            await asyncio.sleep(0.002)
        await scan_until(polling, expected)


async def test_a_unit_that_ignores_the_marker_read_still_comes_back():
    unit = Unit({("holding", 0): b"\x00\x07"}, ignores_bad_reads=True)
    async with ModbusLine({1: unit}, "modbus-rtu") as line:
        source = {"m": {"device": "fc", "register": 0, "type": "uint16"}}
        async with polling_of(station_of({"fc": device_on(line, timeout="50 ms")}, source)) as poll:
            unit.faults.extend(["lost", "lost"])
            await eventually(lambda: poll.devices["fc"].up is False, step=poll.read)
            await scan_until(poll, {"m": 7})


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
async def test_a_dead_unit_backs_off_while_the_others_keep_their_rate(protocol):
    units = {n: unit_with(r0=n) for n in (1, 2, 3)}
    scans, period = 15, 0.2
    async with (
        ModbusLine(units, protocol, most_connections=1) as line,
        polling_of(station_on(line, scan="200 ms", timeout="3 s")) as polling,
    ):
        units[1].silent = True
        before = {name: device.polls for name, device in polling.devices.items()}
        for _ in range(scans):
            tick = asyncio.create_task(asyncio.sleep(period))
            readings = await read_flows(polling)
            await tick
        polls = {name: one.polls - before[name] for name, one in polling.devices.items()}
        assert readings == pytest.approx({"u1r0": math.nan, "u2r0": 2, "u3r0": 3}, nan_ok=True)
        assert min(polls["u2"], polls["u3"]) >= scans - 2
        assert polls["u1"] <= 6
        assert line.connections_made <= 1


async def test_a_slow_unit_on_a_shared_line_is_not_taken_for_a_dead_one():
    units = {n: unit_with(r0=n) for n in (1, 2)}
    units[2].latency = 0.25
    async with (
        ModbusLine(units, "modbus-rtu") as line,
        polling_of(station_on(line, scan="200 ms", timeout="2 s")) as polling,
    ):
        for _ in range(25):
            await asyncio.gather(polling.read(), asyncio.sleep(0.2))
            if polling.devices["u2"].points[0].value == 2:
                break
        assert polling.devices["u2"].points[0].value == 2


async def test_a_unit_that_needs_a_pause_gets_it():
    units = {n: unit_with(r0=n, r100=10 + n) for n in (1, 2)}
    async with (
        ModbusLine(units, "modbus-rtu", least_gap=0.02) as line,
        polling_of(station_on(line, request_gap="25 ms", timeout="5 s")) as polling,
    ):
        assert await read_flows(polling) == {"u1r0": 1, "u1r100": 11, "u2r0": 2, "u2r100": 12}
        assert not any(device.failed_polls for device in polling.devices.values())


async def test_a_device_slower_than_the_scan_still_gives_a_reading_at_each():
    unit = unit_with(r0=1)
    unit.latency = 0.3
    async with (
        ModbusLine({1: unit}) as line,
        polling_of(station_on(line, scan="250 ms", timeout="2 s")) as polling,
    ):
        for _ in range(6):
            assert await read_flows(polling) == {"u1r0": 1}
            await asyncio.sleep(0.25)


async def test_a_new_configuration_keeps_the_connection_and_reads_the_new_places():
    async with ModbusLine({1: unit_with(r0=1, r2=2)}) as line:
        devices = {"fc": device_on(line)}
        first = station_of(devices, {"a": {"device": "fc", "register": 0}}, scan="20 s")
        sources = {"a": {"device": "fc", "register": 2}, "b": {"device": "fc", "register": 0}}
        async with polling_of(first) as polling:
            polling.prepare(station_of(devices, sources, scan="20 s"))()
            assert await read_flows(polling) == {"a": 2, "b": 1}
            assert line.connections_made == 1


async def test_a_new_baud_rate_reopens_the_serial_port_without_losing_a_scan():
    async with (
        ModbusLine({1: unit_with(r0=1)}, "modbus-rtu") as line,
        polling_of(station_on(line)) as polling,
    ):
        polling.prepare(station_on(line, baud_rate=9600))()
        assert await read_flows(polling) == {"u1r0": 1}
