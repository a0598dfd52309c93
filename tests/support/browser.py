"""Chromium, for the status page."""

from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from tests.support.peers import require_program

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@asynccontextmanager
async def browser_page(**options):
    """A tab. Leaving it checks that no script failed and that the page's policy blocked nothing."""
    chromium = require_program("chromium")
    expect.set_options(timeout=30_000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)
        page, errors = await browser.new_page(**options), []
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("console", lambda message: errors.append(message.text))
        yield page
        await browser.close()
    assert [error for error in errors if not error.startswith("Failed to load resource")] == []
