"""The demo, watched by a browser and by Prometheus. It is one test, so that they share one run."""

import asyncio
import re
import subprocess
import sys
from contextlib import asynccontextmanager

from playwright.async_api import expect

from edge_mlu_sim.scenario.load import BUILT_IN, DEMO_STATION
from tests.support.browser import browser_page
from tests.support.peers import require_program
from tests.support.prometheus import DASHBOARDS, RULES, filled_in, prometheus_scraping

# The demo has no certificate, as its OPC UA security is off.
NOT_IN_THE_DEMO = {
    "edge_mlu_certificate_expiry_timestamp_seconds",
    "edge_mlu_sparkplug_online",
    "edge_mlu_sparkplug_delivered_timestamp_seconds",
}


@asynccontextmanager
async def demo_on_free_ports(folder):
    """Its fault also begins at once, to save 20 s. The meter is OK for the 20 s that naming it takes."""
    station = re.sub("listen = .*", 'listen = "127.0.0.1:0"', DEMO_STATION.read_text())
    # So that the panels of energy and of worth have something to show.
    station = station.replace('scan = "1 s"', 'scan = "1 s"\nprice = { value = 0.5, per = "kg" }')
    station = station.replace('"orifice"', '"orifice"\nheating_value = "50 MJ/kg"')
    scenario = (BUILT_IN / "demo.toml").read_text().replace('start = "20 s"', 'start = "0 s"')
    (folder / "station.toml").write_text(station)
    (folder / "demo.toml").write_text(scenario)
    script = (
        "import pathlib, sys, edge_mlu_sim.scenario.load as load; from edge_mlu.cli.main import main;"
        "load.BUILT_IN = pathlib.Path(sys.argv.pop());"
        "load.DEMO_STATION = load.BUILT_IN / 'station.toml'; main()"
    )
    demo = await asyncio.create_subprocess_exec(
        sys.executable, "-c", script, "demo", folder, stdout=asyncio.subprocess.PIPE
    )
    try:
        while not (address := re.search(rb"http://(\S+)/", line := await demo.stdout.readline())):
            assert line, "the demo ended"
        yield demo, address[1].decode()
    finally:
        if demo.returncode is None:
            demo.terminate()
        await demo.communicate()


async def test_the_page_and_the_dashboards_follow_the_demo_through_a_fault_and_a_stop(tmp_path):
    async with browser_page() as page, demo_on_free_ports(tmp_path) as (demo, address):
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(f"http://{address}/")
        await see_live_figures(page)
        async with prometheus_scraping(address, tmp_path) as prometheus:
            await see_the_fault(page)
            await check_every_dashboard_query(prometheus, address)
            await check_the_rules(prometheus)
        await check_the_metrics(page, address)
        demo.terminate()
        await see_it_go_stale(page)
    assert {url.split("/")[2] for url in requests} == {address}


async def see_live_figures(page):
    await expect(page.locator("#freshness")).to_contain_text("Live")
    await expect(page.locator("#networks tbody")).to_contain_text("OK")
    await page.locator("#meters").get_by_role("link", name="FT101").click()
    await expect(page.locator("#heading")).to_contain_text("OK")
    await expect(page.locator("#alarms")).to_be_empty()
    for tile, unit in (("#flow", "kg/s"), ("#today", "kg")):
        figure = page.locator(f"{tile} dd").first
        await expect(figure).to_have_text(re.compile(rf"^[\d,.]+ {unit}$"))
        await expect(figure).not_to_have_text(await figure.text_content())
    await expect(page.locator("#trend .flows .band")).to_have_attribute("d", re.compile("L.*L.*z"))
    await expect(page.locator("#box .point")).to_have_count(4)
    await expect(page.locator("#budget")).to_contain_text("Discharge coefficient")


async def see_the_fault(page):
    advice = re.compile(r"Transmitter fault.*dp reads about \d\.\d % low")
    await expect(page.locator("#alarms")).to_contain_text(advice, timeout=90_000)
    await expect(page.locator("#heading")).to_contain_text("Needs repair")
    await expect(page.locator("#diagnosis")).to_contain_text("DP transmitter")
    await expect(page.locator("#box .point.outside").last).to_have_text("4")
    await expect(page.locator("#events")).to_contain_text("Transmitter fault: raised")
    await expect(page.locator("#notice")).to_be_empty()


async def check_every_dashboard_query(prometheus, address):
    ready = 'ALERTS{meter="FT101"} and on () count_over_time(up[1m]) > 3'
    async with asyncio.timeout(30):
        while not await prometheus.numbers(ready, instant=True):
            await asyncio.sleep(0.2)
    empty = []
    for name, dashboard in DASHBOARDS.items():
        for variable in dashboard["templating"]["list"]:
            if variable["type"] == "query":
                query = filled_in(variable["query"], address, "FT101")
                series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
                choices = await prometheus.get(f"label/{label}/values", **{"match[]": series})
                assert {"instance": address, "meter": "FT101"}[variable["name"]] in choices
        for panel in dashboard["panels"]:
            for target in panel["targets"]:
                query = filled_in(target["expr"], address, "FT101")
                if not await prometheus.numbers(query, target.get("instant")):
                    empty.append((name, panel["title"], query))
    assert empty == []


async def check_the_rules(prometheus):
    """Their own tests feed them made-up series, which would not notice a renamed metric."""
    used = {name for rule in RULES for name in re.findall(r"edge_mlu_\w+", rule["expr"])}
    assert used - set(await prometheus.get("label/__name__/values")) == NOT_IN_THE_DEMO
    rules = [rule for group in (await prometheus.get("rules"))["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in rules] == ["ok"] * len(RULES)
    alerts = [alert["labels"] for rule in rules for alert in rule["alerts"]]
    assert ("EdgeMluMeterAlarm", "FT101") in [(a["alertname"], a.get("meter")) for a in alerts]


async def check_the_metrics(page, address):
    metrics = await (await page.request.get(f"http://{address}/metrics")).text()
    command = [require_program("promtool"), "check", "metrics"]
    lint = subprocess.run(command, input=metrics, text=True, capture_output=True)
    # Metering is in kilograms, and the names are fixed.
    complaints = {line.partition(" ")[2] for line in lint.stderr.splitlines()}
    assert complaints == {'use base unit "grams" instead of "kilograms"'}


async def see_it_go_stale(page):
    await expect(page.locator("#notice")).to_contain_text("STALE The service has not answered")
    await expect(page).to_have_title(re.compile("^STALE"))
    await expect(page.locator("#heading .badge")).to_have_text("Stale")
    figure = page.locator("#flow .reading").first
    await expect(figure).to_have_css("text-decoration-line", "line-through")
    await page.get_by_role("link", name="Overview").click()
    await expect(page.locator("#heading")).to_have_count(0)
    assert "STALE" in await page.locator("#notice").text_content()
