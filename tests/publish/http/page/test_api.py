import math

import aiohttp
import pytest

from tests.support.live import ANY_PORT, constant_station, floats, publishing_of
from tests.support.page import ODD_NAME, pipe, station_with_page


async def test_before_the_first_scan_nothing_is_a_number(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station:
        meter, trend = await station.get("meter", name="A"), await station.get("trend", name="A")
    assert set(meter["tags"].values()) == {None, "unknown", "unchecked"}
    assert (meter["service"]["status"], meter["service"]["scan_time"]) == ("starting", None)
    assert (meter["budget"], trend["time"], trend["flow"]) == ({}, [], [])


async def test_a_meter_is_its_published_tags_in_the_station_s_units(tmp_path):
    units = {"mass_flow": "t/h", "mass": "t"}
    async with station_with_page(tmp_path, ["A", ODD_NAME], units=units) as station:
        await station.clock.scan(5)
        meter, whole = await station.get("meter", name=ODD_NAME), await station.get("station")
        names = [tag.name for tag in station.state.tags]
        published = dict(zip(names, station.state.scan.values, strict=True))
    assert (meter["tags"]["flow"], meter["units"]["flow"]) == (pytest.approx(36), "t/h")
    assert meter["tags"]["mass_total"] == published[f"{ODD_NAME}.mass_total"] > 0
    assert meter["budget"] == {"mass_flow": pytest.approx(0.1)}
    assert meter["inputs"] == [
        {
            "name": "mass_flow",
            "value": 10,
            "unit": "kg/s",
            "device": "fc",
            "problem": None,
            "left_out": False,
        }
    ]
    assert meter["service"]["scan_time"] == "2027-01-15T08:00:05Z"
    assert [one["name"] for one in whole["meters"]] == ["A", ODD_NAME]
    assert whole["meters"][1]["tags"].items() <= meter["tags"].items()


async def test_a_lost_device_gives_null_an_alarm_and_a_gap_in_the_trend(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station:
        await station.clock.scan(2)
        await station.line.stop()
        await station.clock.scan(2)
        meter, trend = await station.get("meter", name="A"), await station.get("trend", name="A")
    assert (meter["tags"]["flow"], meter["tags"]["status"], meter["budget"]) == (
        None,
        "failure",
        {},
    )
    [alarm], [device] = meter["alarms"], meter["devices"]
    assert (alarm["name"], meter["service"]["active_alarms"]) == ("flow_unknown", 1)
    assert "No reading of mass_flow" in alarm["advice"]
    assert (device["up"], device["poll_duration"], meter["inputs"][0]["value"]) == (
        False,
        None,
        None,
    )
    assert trend["flow"] == [10, 10, None, None]


async def test_the_store_gives_long_trends_in_the_station_s_units_and_events(tmp_path):
    settings = {"scan": "20 s", "units": {"mass_flow": "t/h"}}
    async with station_with_page(tmp_path, [ODD_NAME, "B"], **settings) as station:
        await station.clock.scan(8)
        station.unit.put(0, floats(math.nan))
        await station.clock.scan(3)
        trend = await station.get("trend", name=ODD_NAME, seconds=3600)
        own, other = [
            (await station.get("events", name=name))["events"] for name in (ODD_NAME, "B")
        ]
        every = (await station.get("events"))["events"]
    assert (trend["interval"], trend["units"]["flow"]) == (60, "t/h")
    assert trend["flow"][:2] == pytest.approx([36, 36])
    assert trend["flow_uncertainty"][:2] == pytest.approx([0.1, 0.1], rel=0.01)
    assert (own[0]["owner"], own[0]["kind"], own[0]["name"]) == (
        ODD_NAME,
        "alarm_raised",
        "flow_unknown",
    )
    assert ODD_NAME not in [event["owner"] for event in other]
    assert "start" in [event["kind"] for event in every]


async def test_a_reload_shows_the_new_meters_before_they_have_scanned():
    async with publishing_of(constant_station("AB", {"http": ANY_PORT})) as out:
        await out.show({"A.flow": 1.0, "B.flow": 2.0})
        await out.configure(constant_station("CB", {"http": ANY_PORT}))
        async with aiohttp.request(
            "GET", f"http://127.0.0.1:{out.http[1]}/api/v1/station"
        ) as reply:
            meters = (await reply.json())["meters"]
    assert [(meter["name"], meter["tags"]["flow"]) for meter in meters] == [("C", None), ("B", 2)]


async def test_a_wrong_request_is_refused_with_its_reason(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station:
        assert await station.get("meter") == (400, {"error": "Say which meter, with ?name=."})
        assert await station.get("trend", name="a") == (
            404,
            {"error": 'This station has no meter "a".'},
        )
        for seconds in ("", "0", "-5", "nan", "1e3", "2678401", "9" * 5000):
            assert (await station.get("trend", name="A", seconds=seconds))[0] == 400
        async with aiohttp.request("POST", f"{station.url}api/v1/station") as reply:
            assert reply.status == 405


async def test_files_carry_the_policy_and_are_sent_again_only_when_changed(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station:
        async with aiohttp.request("GET", station.url) as reply:
            policy, seen = reply.headers["Content-Security-Policy"], reply.headers["ETag"]
        async with aiohttp.request("GET", station.url, headers={"If-None-Match": seen}) as reply:
            assert reply.status == 304
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "'script'"}


async def test_a_network_gives_its_balance_and_the_meters_it_cannot_tell_apart(tmp_path):
    async with station_with_page(tmp_path, ["A", "B"], networks=pipe("A", "B")) as station:
        filling = await station.get("network", name=ODD_NAME)
        station.unit.put(0, floats(11, 10))
        await station.until_network_alarm()
        network, whole = await station.get("network", name=ODD_NAME), await station.get("station")
    assert (filling["tags"]["status"], filling["streams"][0]["tags"]["flow"]) == ("unknown", None)
    [node], (inlet, outlet) = network["nodes"], network["streams"]
    assert (node["name"], node["tags"]["imbalance"]) == ("<i>tee", pytest.approx(1))
    assert (inlet["from"], inlet["to"], inlet["meter"]) == (None, "<i>tee", "A")
    assert (outlet["tags"]["flow_measured"], network["units"]["imbalance"]) == (
        pytest.approx(10),
        "kg/s",
    )
    assert [sorted(group) for group in network["suspects"]] == [["<i>in", "out"]]
    assert [alarm["name"] for alarm in network["alarms"]] == ["meters_disagree"]
    assert whole["networks"][0].items() <= network.items()
    assert whole["service"]["active_alarms"] == 1


async def test_a_station_may_have_a_network_and_no_meter(tmp_path):
    polled = {"device": "fc", "register": 0, "unit": "kg/s", "uncertainty": "1 %"}
    streams = {"feed": {"to": "tee", "mass_flow": polled}, "out": {"from": "tee"}}
    async with station_with_page(tmp_path, [], networks={"N": {"streams": streams}}) as station:
        station.unit.put(0, floats(7))
        await station.clock.scan()
        network, whole = await station.get("network", name="N"), await station.get("station")
    assert (whole["meters"], [one["name"] for one in whole["networks"]]) == ([], ["N"])
    assert [(one["name"], one["value"]) for one in network["inputs"]] == [("feed", 7)]


async def test_a_stalled_service_withdraws_its_figures(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station:
        await station.clock.scan(2)
        station.state.last_progress -= 20
        meter = await station.get("meter", name="A")
    assert set(meter["tags"].values()) == {None, "unknown", "unchecked"}
    assert (meter["inputs"][0]["value"], meter["budget"]) == (None, {})
    assert (meter["service"]["status"], meter["service"]["active_alarms"]) == ("stalled", None)
