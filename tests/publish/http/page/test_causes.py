"""Since when an alarm stands, which device is behind it, and which input is left out."""

import math

from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import device_on, floats
from tests.support.page import (
    coriolis_meters,
    dp_reads_low,
    gas_station,
    serving,
    station_with_page,
)


async def test_an_alarm_dates_from_when_it_was_raised_or_admits_that_it_may_be_older(tmp_path):
    async with station_with_page(tmp_path, ["A", "B"]) as station:
        onsets = []
        for flows, scans in (
            ((math.nan, 10), 2),
            ((math.nan, math.nan), 2),
            ((10, 10), 8),
            ((math.nan, 10), 1),
        ):
            station.unit.put(0, floats(*flows))
            await station.clock.scan(scans)
            meters = (await station.get("station"))["meters"]
            onsets.append(
                [(a["since"][-3:-1], a["or_earlier"]) for m in meters for a in m["alarms"]]
            )
    assert onsets == [[("01", True)], [("01", True), ("03", False)], [], [("13", False)]]


async def test_a_device_is_blamed_only_for_alarms_that_it_wholly_explains(tmp_path):
    meters = coriolis_meters(["BAD", "CHECKED", "BOTH"]) | coriolis_meters(["FAR", "FAR2"], "far")
    computer = {"flow": {"device": "far", "register": 0, "unit": "kg/s"}}
    for name in ("CHECKED", "BOTH"):
        meters[name]["flow_computer"] = computer
    meters["PAIR"] = {"type": "parallel", "meters": ["FAR", "FAR2"]}
    meters["MIXED"] = {"type": "series", "meters": ["FAR", "BAD"]}
    near = Unit()
    near.put(0, floats(math.nan, 10, math.nan))
    async with ModbusLine({1: Unit()}) as line:
        tables = {"meters": meters, "devices": {"far": device_on(line, timeout="20 s")}}
        async with serving(tmp_path, tables, unit=near) as station:
            await line.stop()
            await station.clock.scan(3)
            found = (await station.get("station"))["meters"]
    blamed = {meter["name"]: [alarm["devices"] for alarm in meter["alarms"]] for meter in found}
    assert blamed == {
        **{name: [["far"]] for name in ("FAR", "FAR2", "PAIR", "CHECKED")},
        **{name: [[]] for name in ("BAD", "BOTH", "MIXED")},
    }


async def test_a_reading_that_is_out_of_range_is_shown_and_marked_as_left_out(tmp_path):
    meters = coriolis_meters(["A"])
    meters["A"]["mass_flow"]["valid"] = ["0 kg/s", "20 kg/s"]
    async with serving(tmp_path, {"meters": meters}) as station:
        station.unit.put(0, floats(50))
        await station.clock.scan(3)
        [reading] = (await station.get("meter", name="A"))["inputs"]
    assert (reading["value"], reading["left_out"]) == (50, True)


async def test_a_faulty_transmitter_stays_marked_while_the_meter_is_worked_on(tmp_path):
    async with gas_station(tmp_path, dp_reads_low(start=100)) as station:
        await station.run(190)
        assert (await station.get("meter", name="FT101"))["tags"]["diagnosis"] == "dp_transmitter"
        station.state.station.set_maintenance("FT101", True)
        await station.run(5)
        meter = await station.get("meter", name="FT101")
    assert meter["tags"]["diagnosis"] == "unchecked"
    assert [one["name"] for one in meter["inputs"] if one["left_out"]] == ["dp"]
