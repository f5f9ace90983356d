import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import need_tool

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SCREENS = {
    "desktop": {"viewport": {"width": 1200, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True},
}

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = need_tool("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=QUIET) as browser,
    ):
        yield browser


@pytest.fixture
def screen():
    return "desktop"


@pytest.fixture
def page(browser, screen):
    """Fails a test that leaves an error in the console, or a page wider than the screen."""
    with browser.new_context(**SCREENS[screen]) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        yield page
        assert not errors
        assert page.evaluate("document.documentElement.scrollWidth") <= SCREENS[screen]["viewport"]["width"]
