import math
import re

from playwright.async_api import expect

from tests.support.browser import browser_page
from tests.support.live import floats
from tests.support.page import ODD_NAME, pipe, station_with_page

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}
FITS = "document.documentElement.scrollWidth <= innerWidth"


async def test_on_a_tablet_with_200_meters_one_is_found_and_its_name_stays_text(tmp_path):
    names = [ODD_NAME, *(f"FT{number}" for number in range(1, 200))]
    async with (
        station_with_page(tmp_path, names, device=ODD_NAME, name=ODD_NAME) as station,
        browser_page(**TABLET) as page,
    ):
        await station.clock.scan(2)
        station.unit.put(0, floats(*[math.nan] * 12))
        await station.clock.scan(3)
        await page.goto(station.url)
        rows = page.locator("#meters tbody tr")
        await expect(rows).to_have_count(200)
        await expect(page.locator("#alarms li")).to_have_text(
            re.compile("and 8 more: Flow unknown")
        )
        await page.get_by_label("Abnormal only").tap()
        await expect(rows).to_have_count(12)
        await page.get_by_label("Find a meter").press_sequentially("<IMG")
        await expect(rows).to_have_count(1)
        await expect(rows.locator("td").nth(2)).to_have_text("unknown")
        assert await page.evaluate(FITS)
        assert await page.locator("img").count() == 0

        await rows.get_by_role("link").tap()
        for place in ("h1", "#header .station", "#devices", "#inputs", "#alarms", "#events"):
            await expect(page.locator(place)).to_contain_text(ODD_NAME)
        assert await page.evaluate(FITS)
        assert await page.locator("img").count() == 0

        await page.goto(f"{station.url}#meter=<b>gone")
        await expect(page.locator("#view")).to_contain_text('This station has no meter "<b>gone"')


async def test_stalled_scans_make_the_page_stale_until_they_resume(tmp_path):
    async with station_with_page(tmp_path, ["A"]) as station, browser_page() as page:
        for flow in (10, 11, math.nan, 12, 13):
            station.unit.put(0, floats(flow))
            await station.clock.scan()
        station.state.last_progress -= 20
        await page.goto(f"{station.url}#meter=A")
        await expect(page.locator("#notice")).to_contain_text("has not scanned for 20 s")
        await expect(page.locator(".badge")).to_have_text(["Stale"] * 3)
        await expect(page.locator("#flow dd").first).to_have_text("unknown")
        await station.clock.scan()
        await expect(page.locator("#notice")).to_be_empty()
        await expect(page.locator(".badge")).to_have_text(["OK", "Up"])
        # The line breaks at the scan with no flow, and goes on with the new one.
        line = page.locator("#trend .flows .reconciled")
        await expect(line).to_have_attribute(
            "d", re.compile(r"^M[^ML]+L[^ML]+M[^ML]+(L[^ML]+){2}$")
        )


async def test_a_network_shows_its_imbalance_and_suspects(tmp_path):
    async with (
        station_with_page(tmp_path, ["A", "B"], networks=pipe("A", "B")) as station,
        browser_page(**TABLET) as page,
    ):
        station.unit.put(0, floats(11, 10))
        await station.until_network_alarm()
        await page.goto(station.url)
        await page.locator("#networks").get_by_role("link", name=ODD_NAME).tap()
        await expect(page.locator("#heading")).to_contain_text("Out of spec")
        await expect(page.locator("#suspects")).to_contain_text("<i>in or out, or a leak at <i>tee")
        await expect(page.locator("#nodes tbody")).to_contain_text("<i>tee1.00 kg/s")
        await expect(page.locator("#streams .badge")).to_have_text(["Suspect", "Suspect"])
        assert await page.evaluate(FITS)
        assert await page.locator("img, i").count() == 0
