"""What the page takes from the store: days, long trends, marks and incidents."""

import csv
import io
import math

import aiohttp
import pytest
from playwright.async_api import expect
from prometheus_client.parser import text_string_to_metric_families

from tests.support.browser import browser_page
from tests.support.live import SCAN_TIME, floats
from tests.support.page import (
    coriolis_meters,
    dp_reads_low,
    gas_station,
    serving,
    station_with_page,
)

MONTH = 31 * 86400


async def test_days_are_the_daily_records_in_the_station_s_units_and_say_what_they_lack(tmp_path):
    settings = {
        "scan": "1 h",
        "timezone": "America/Chicago",
        "contract_hour": 9,
        "units": {"mass": "t"},
    }
    async with station_with_page(tmp_path, ["A"], **settings) as station:
        assert (await station.get("days"))["meters"] == {}
        await station.clock.scan(33)  # from 03:00 on the 15th to 11:00 on the 16th
        days = await station.until("days", lambda days: days["meters"]["A"]["today"]["mass"] == 72)
        station.unit.put(0, floats(math.nan))
        await station.clock.scan(2)
        later = await station.until(
            "days", lambda days: days["meters"]["A"]["today"]["missing"] > 3600
        )
        station.state.store_fault = "The disk is full."
        unknown, incidents = await station.get("days", name="A"), await station.get("incidents")
    today, yesterday = days["meters"]["A"].values()
    assert (today["contract_day"], today["start"]) == ("2027-01-16", "2027-01-16T15:00:00Z")
    assert (yesterday["mass"], yesterday["missing"], days["units"]["mass"]) == (864, 0, "t")
    assert yesterday["mass_uncertainty"] == pytest.approx(0.1, rel=0.01)
    assert (yesterday["energy"], yesterday["energy_uncertainty"]) == (None, None)
    assert later["meters"]["A"]["today"]["missing"] == 7200
    assert (unknown["meters"], incidents["incidents"]) == ({}, None)


async def test_a_month_s_trend_is_of_hourly_records_with_gaps_marks_and_a_download(tmp_path):
    name = '=1+1,"é"'
    meters = coriolis_meters([name])
    meters[name]["standard_density"] = {"value": "0.8 kg/m3", "uncertainty": "0.2 %"}
    tables = {"station": {"scan": "1 h", "timezone": "-06:00"}, "meters": meters}
    async with serving(tmp_path, tables) as station, browser_page() as page:
        for flow, hours in ((8, 60), (math.nan, 6), (4, 30)):
            station.unit.put(0, floats(flow))
            await station.clock.scan(hours)
        station.state.station.reset_baseline(name)
        await station.clock.scan()
        query = {"name": name, "seconds": MONTH}
        marks = await station.until("marks", lambda found: len(found["marks"]) == 3, **query)
        trend, text = await station.get("trend", **query), await station.get("trend.csv", **query)
        await page.goto(station.url)
        await page.locator("#meters a").click()
        await page.get_by_role("link", name="31 d").click()
        await expect(page.locator("#trend")).to_contain_text("Standard volume, m3/s, hourly means")
        await expect(page.locator("#trend .shares")).to_contain_text("16 Jan17 Jan18 Jan")
        await expect(page.locator("#trend .flows .event")).to_have_count(3)
        await page.locator("#trend").screenshot(path=tmp_path / "month.png")
        # Minute means are not kept in standard volume, and must not be shown as if they were.
        await page.get_by_role("link", name="24 h").click()
        await expect(page.locator("#trend")).to_contain_text("Mass, kg/s")
    assert [mark["kind"] for mark in marks["marks"]] == ["reset", "alarm_cleared", "alarm_raised"]
    assert (trend["interval"], len(trend["time"])) == (3600, 96)
    assert [trend["flow"][hour] for hour in (0, 62, 95)] == [8, None, 4]
    assert [trend["standard_volume_flow"][hour] for hour in (0, 62, 95)] == [10, None, 5]
    assert trend["standard_volume_flow_uncertainty"][1] == pytest.approx(
        math.hypot(0.1, 0.2), rel=0.01
    )
    rows = list(csv.DictReader(io.StringIO(text)))
    assert (rows[0]["name"], rows[0]["local_time"]) == (f"'{name}", "2027-01-15 04:00:00-06:00")
    assert [rows[hour]["flow [kg/s]"] for hour in (0, 62)] == ["8.0", ""]


async def test_an_hour_with_a_gap_has_no_stated_uncertainty_and_one_in_reverse_its_sign(tmp_path):
    meters = coriolis_meters(["A"])
    meters["A"]["bidirectional"] = True
    tables = {"station": {"scan": "10 min"}, "meters": meters}
    async with serving(tmp_path, tables, start=SCAN_TIME - 1) as station:
        for flow, scans in ((10, 9), (math.nan, 1), (10, 3), (-5, 13)):
            station.unit.put(0, floats(flow))
            await station.clock.scan(scans)
        trend = await station.until(
            "trend", lambda found: len(found["time"]) == 4, name="A", seconds=MONTH
        )
    assert [trend["flow"][hour] for hour in (0, 1, 3)] == pytest.approx([10, 10, -5])
    assert [bool(trend["flow_uncertainty"][hour]) for hour in (0, 1, 3)] == [True, False, True]
    assert trend["flow_traditional"][3] is None


async def scraped(station):
    async with aiohttp.request("GET", f"{station.url}metrics") as reply:
        families = text_string_to_metric_families(await reply.text())
    return {
        (sample.name, sample.labels.get("bound")): sample.value
        for family in families
        for sample in family.samples
        if "incident" in sample.name
    }


async def test_an_incident_is_listed_and_in_the_metrics_while_it_stands_and_listed_after(tmp_path):
    async with gas_station(tmp_path, dp_reads_low(start=100)) as station:
        await station.run(90)
        assert await scraped(station) == {("edge_mlu_incidents_standing", None): 0}
        await station.run(100)
        [standing] = (await station.until("incidents", lambda found: found["incidents"]))[
            "incidents"
        ]
        metrics = await scraped(station)
        station.state.station.reset_baseline("FT101")
        await station.run(10)
        found = await station.until(
            "incidents", lambda found: found["incidents"][0]["end"], name="FT101"
        )
        after = await scraped(station)
        station.state.store_fault = "The disk is full."
        assert await scraped(station) == {}
    volume, money = (standing["amounts"][name] for name in ("standard_volume", "money"))
    assert (standing["diagnosis"], standing["end"], found["units"]["standard_volume"]) == (
        "dp_transmitter",
        None,
        "Mscf",
    )
    assert volume["difference"] == pytest.approx(0.02 * volume["recorded"], rel=0.2)
    assert money["difference"] == pytest.approx(3.1 * volume["difference"])
    low, high = (metrics["edge_mlu_incident_worth", bound] for bound in ("low", "high"))
    assert (metrics["edge_mlu_incidents_standing", None], 0 < low < high) == (1, True)
    assert [one["ending"] for one in found["incidents"]] == ["reset"]
    assert after == {("edge_mlu_incidents_standing", None): 0}


async def test_bounds_are_shown_as_bounds_and_an_unknown_amount_as_unknown(tmp_path):
    def incident(is_bounded, difference, uncertainty):
        amount = {"recorded": 1000, "difference": difference, "uncertainty": uncertainty}
        return {
            **dict.fromkeys(("start", "detected", "end"), "2027-01-14T08:00:00Z"),
            **{"meter": "A", "sells": "mass", "ending": "reset", "currency": None},
            **{"diagnosis": "loss_ratio_low", "evidence": "<b>worn</b>", "is_bounded": is_bounded},
            "amounts": {"mass": amount},
        }

    listed = [incident(True, 50.5, 40.2), incident(False, -50.5, 1.21), incident(False, None, None)]
    answer = {"units": {"mass": "kg"}, "incidents": listed, "more": False}
    async with station_with_page(tmp_path, ["A"]) as station, browser_page() as page:
        await station.clock.scan(2)
        await page.route("**/api/v1/incidents*", lambda route: route.fulfill(json=answer))
        await page.goto(station.url)
        await expect(page.locator("#incidents td.number")).to_have_text(
            ["+10 to +91 kgbounds only", "−50.5 kg± 1.3 kg", "unknown"]
        )
        await expect(page.locator("#incidents")).to_contain_text(
            "<b>worn</b>From about 14 Jan 08:00"
        )
        await expect(page.locator("#incidents")).to_contain_text("not shown mended")
