"""What an operator sees, at a desk and on a phone. Each test leaves its pictures in its folder."""

import asyncio
import re

from playwright.async_api import expect

from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.browser import browser_page
from tests.support.live import device_on, floats
from tests.support.page import coriolis_meters, dp_reads_low, gas_station, serving

SIZES = {"phone": {"width": 360, "height": 740}, "desktop": {"width": 1280, "height": 800}}
ELSEWHERE = {"timezone_id": "Asia/Tokyo"}  # the page must not follow the browser's zone
# Whatever reaches past its card or the screen, or has to be scrolled to.
CLIPPED = """() => [...document.querySelectorAll("body *")].filter((each) => {
    if (each.closest(".strip > svg") || !each.checkVisibility()) return false;
    const box = each.getBoundingClientRect();
    const room = (each.parentElement.closest(".card, .tiles > div") ?? document.body)
        .getBoundingClientRect();
    const scrolls = each.matches(".scroll, .sheet") && each.scrollWidth > each.clientWidth + 1;
    return scrolls || (box.width > 0 && (box.left < room.left - 1 || box.right > room.right + 1));
}).map((each) => `${each.tagName} ${each.textContent.slice(0, 40)}`)"""
DRAWN = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
NUMBER = r"[\d,.]+"


async def look(page, folder, name, whole=True):
    await expect(page.locator(".loading")).to_have_count(0)
    for width, size in SIZES.items():
        await page.set_viewport_size(size)
        await page.evaluate(DRAWN)
        await page.screenshot(path=folder / f"{name}-{width}.png", full_page=whole)
        assert await page.evaluate(CLIPPED) == [], (name, width)


async def says(page, place, pattern):
    await expect(page.locator(place).first).to_have_text(re.compile(pattern))


async def test_a_gas_station_healthy_then_faulted_then_disconnected(tmp_path):
    async with (
        gas_station(tmp_path, dp_reads_low(start=150)) as station,
        browser_page(**ELSEWHERE) as page,
    ):
        await station.run(140)
        await page.goto(station.url)
        await says(page, "#freshness", "^Live 2027-01-15 09:01:40 CST$")
        flow, total = f"{NUMBER} Mscf/d", f"{NUMBER} Mscf± {NUMBER} %"
        await says(page, "#meters tbody tr", f"OK.*{flow}±.*{flow}.*{total}{total}.* missing$")
        await look(page, tmp_path, "healthy-overview")
        await page.get_by_role("link", name="FT101").click()
        await says(page, "#flow", f"^Standard volume flow, reconciled{flow}± ")
        await says(page, "#flow_computer", flow)
        await says(page, "#today", f"^Today, from 15 Jan 09:00{total}$")
        await says(page, "#totals", f"Energy{NUMBER} MMBtu/d± ")
        await says(page, "#checks", f"Gross heating value{NUMBER} Btu/scf")
        await says(page, "#trend .legend", "^Standard volume, Mscf/d")
        await says(page, "[data-input=dp]", f"^DP{NUMBER}inH2O$")
        await expect(page.locator("#alarms")).to_be_empty()
        await look(page, tmp_path, "healthy-meter")

        await station.run(110)
        await page.reload()
        await says(page, "#heading", "Needs repair")
        await says(page, "#alarms", r"Transmitter faultsince 09:02:\d\d \(\d+ s\)dp reads")
        await expect(page.locator("#run .out")).to_have_attribute("data-input", "dp")
        await expect(page.locator("#trend .flows .event.raised")).to_have_count(1)
        await says(page, "#flow_computer", r"\d\.\d\d % low on average")
        await says(page, "#totals", rf"less traditional\+{NUMBER} %\+{NUMBER} lb")
        await says(page, "#incidents tbody", rf"still standing.*\+{NUMBER} Mscf±.*\+{NUMBER} USD±")
        await station.run(1)
        await expect(page.locator("#box .trail").last).to_have_attribute("d", re.compile("L"))
        await look(page, tmp_path, "faulted-meter")
        async with page.expect_download() as download:
            await page.get_by_role("link", name="Download CSV").click()
        assert (await download.value).suggested_filename == "trend-FT101.csv"
        await page.get_by_role("link", name="Overview").click()
        await says(page, "#incidents tbody", "^FT101: DP transmitter at fault")
        await look(page, tmp_path, "faulted-overview")

        await station.line.stop()
        await station.clock.scan(20)
        await says(page, "#alarms li", "^Device fc1 is downsince 09:03:3.*No flow figure: FT101")
        await look(page, tmp_path, "disconnected-overview")
        await page.locator("#meters").get_by_role("link", name="FT101").click()
        await says(page, "#flow", "reconciledunknown$")
        await says(page, "#flow_computer", "^Flow computerunknown$")
        await says(page, "#today", r"\d+ s missing$")
        await expect(page.locator("#run .reading")).to_have_count(0)
        await look(page, tmp_path, "disconnected-meter")


async def test_among_200_meters_a_device_that_is_down_is_said_once_and_first(tmp_path):
    near, far = Unit(), Unit()
    for unit in (near, far):
        unit.put(0, floats(*[10 + at / 7 for at in range(120)]))
    names = [f"FT{number}" for number in range(100, 300)]
    meters = coriolis_meters(names[:80]) | coriolis_meters(names[80:], "north-rtu")
    async with ModbusLine({1: far}) as line:
        tables = {"meters": meters, "devices": {"north-rtu": device_on(line, timeout="20 s")}}
        async with serving(tmp_path, tables, unit=near) as station, browser_page() as page:
            await station.clock.scan(3)
            await line.stop()
            await station.clock.scan(3)

            answer = asyncio.Event()

            async def late(route):
                await answer.wait()
                await route.continue_()

            await page.route("**/api/v1/station*", late)
            await page.goto(station.url)
            await says(page, "#view", "^Loading…$")
            answer.set()

            await expect(page.locator("#alarms li")).to_have_count(1)
            await says(page, "#view > *", "^Device north-rtu is downsince .*120 meters have no")
            await says(page, "#meters tbody tr", "^FT180CoriolisFailureunknown")
            await says(page, "#meters tbody tr:nth-child(121)", "^FT100.*OK.* kg± ")
            await look(page, tmp_path, "200-meters", whole=False)


async def test_a_network_is_drawn_with_its_flows_its_suspect_and_its_trend(tmp_path):
    ends = {
        "Well A": ("", "Manifold"),
        "Well B": ("", "Manifold"),
        "Trunk line": ("Manifold", "Separator"),
        "Gas": ("Separator", "Compressor"),
        "Condensate": ("Separator", ""),
        "Sales gas": ("Compressor", ""),
        "Fuel": ("Compressor", ""),
    }
    names, unit = [f"FT{number}" for number in range(1, 8)], Unit()
    streams = {
        stream: {"from": source, "to": target, "meter": meter}
        for (stream, (source, target)), meter in zip(ends.items(), names, strict=True)
    }
    network = {"window": "4 s", "alarms": {"on_delay": "0 s"}, "streams": streams}
    tables = {
        "station": {"units": {"mass_flow": "t/h", "mass": "t"}, "timezone": "+05:30"},
        "meters": coriolis_meters(names),
        "networks": {"FIELD": network},
    }
    unit.put(0, floats(6, 4, 10, 8, 2, 7.5, 0.5))
    async with serving(tmp_path, tables, unit=unit) as station, browser_page(**ELSEWHERE) as page:
        await station.clock.scan(30)
        unit.put(4, floats(10.05))
        await station.until_network_alarm()
        await station.clock.scan(20)
        await page.goto(f"{station.url}#network=FIELD")
        await says(page, "#freshness", r"13:3\d:\d\d UTC\+05:30$")
        await expect(page.locator("#flowsheet .node")).to_have_count(3)
        await expect(page.locator("#flowsheet .stream")).to_have_count(7)
        await expect(page.locator("#flowsheet .stream.outside")).to_have_text(
            "Trunk linesuspect36.000 t/h"
        )
        await expect(page.locator("#trend .shares .reconciled")).to_have_attribute(
            "d", re.compile("L")
        )
        await expect(page.locator("#trend .flows .event.raised").first).to_be_attached()
        await look(page, tmp_path, "network")


async def test_wet_gas_reverse_flow_and_the_speed_of_sound_are_shown(tmp_path):
    def read(register, unit, **keys):
        return {"device": "fc", "register": register, "unit": unit, "uncertainty": "0.2 %", **keys}

    wet = {
        "type": "venturi",
        "pipe_diameter": "100 mm",
        "bore_diameter": "60 mm",
        "density": "50 kg/m3",
        "pressure": read(0, "bara"),
        "isentropic_exponent": 1.3,
        "viscosity": "0.012 cP",
        "dp": read(4, "mbar", span="1000 mbar"),
        "wet_gas": {"liquid": "hydrocarbon", "liquid_density": "800 kg/m3", "liquid_to_gas": 0.5},
    }
    storage = {
        "type": "ultrasonic",
        "bidirectional": True,
        "composition": {"C1": "95 %", "C2": "5 %"},
        "pressure": read(0, "bara"),
        "temperature": read(2, "degC", uncertainty="0.2 K"),
        "volume_flow": read(6, "m3/h"),
        "speed_of_sound": read(8, "m/s"),
    }
    tables = {
        "station": {"price": {"value": 9, "per": "GJ"}},
        "meters": {
            "WELL": wet,
            "CAVERN": storage,
            "BOTH": {"type": "parallel", "meters": ["WELL", "CAVERN"]},
        },
    }
    async with serving(tmp_path, tables) as station, browser_page() as page:
        for flow in range(890, -900, -20):
            station.unit.put(0, floats(60, 15, 500, flow, 412.8))
            await station.clock.scan()
        await page.goto(f"{station.url}#meter=CAVERN")
        await says(page, "#flow", f"^Energy flow, reconciled−{NUMBER} MW± .*in reverse$")
        await says(page, "#totals", f"Mass in reverse{NUMBER} kg± ")
        await says(page, "#checks", f"Speed of sound.*{NUMBER} % (high|low)")
        await look(page, tmp_path, "reverse-meter")
        await page.goto(f"{station.url}#meter=WELL")
        await says(page, "#flow", "^Mass flow")
        await says(page, "#checks", r"Liquid loading.*0\.125")
        await look(page, tmp_path, "wet-meter")
        await page.goto(f"{station.url}#meter=BOTH")
        await says(page, "#members tbody", "^WELL.* kg/s± .*CAVERN.* MW± ")
        await look(page, tmp_path, "group")
