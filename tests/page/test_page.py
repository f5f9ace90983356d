"""The page in headless Chromium, against the running service."""

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.cli.running import free_port, started
from tests.support import need_tool

TOKEN = "open-sesame"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
NEWS = [
    {
        "id": "volcano",
        "text": "Volcano erupts and ash grounds flights",
        "source": "Courier",
        "url": "https://example.org/v",
    },
    {"id": "ferry", "text": "Ferry strike strands commuters"},
    {"id": "library", "text": "Library reopens"},
]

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
def page(browser):
    with browser.new_context() as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        yield page
        assert not errors


def serving(*arguments):
    return started("serve", "--objective", "coverage", *arguments)


def post(running, events):
    address, headers = f"http://127.0.0.1:{running.port}/v1/events", {"Authorization": f"Bearer {TOKEN}"}
    httpx.post(address, json=events, headers=headers, trust_env=False, timeout=60).raise_for_status()


@pytest.fixture
def running(page):
    with serving("--port", 0) as running:
        running.says("INFO.*Ready|Ready\n")
        page.goto(f"http://127.0.0.1:{running.port}/")
        yield running


def shows(page, *ids):
    expect(page.locator(".card")).to_have_count(len(ids))
    for at, id_ in enumerate(ids):
        expect(page.locator(".card").nth(at)).to_have_attribute("data-id", id_)


def test_stories_arrive_without_moving_the_others_and_a_budget_changes(page, running):
    expect(page.locator("#message")).to_have_text("No events yet.")
    post(running, NEWS[1:])
    shows(page, "ferry", "library")
    post(running, NEWS[:1])
    shows(page, "ferry", "library", "volcano")
    page.get_by_role("button", name="Sort by value").click()
    shows(page, "volcano", "ferry", "library")
    card = page.locator(".card").first
    expect(card.get_by_role("link")).to_have_attribute("href", "https://example.org/v")
    for text in ("Courier", "45%", "ago"):
        expect(card).to_contain_text(text)
    page.get_by_label("items limit").fill("1")
    page.keyboard.press("Enter")
    shows(page, "volcano")
    expect(page.locator("#events")).to_have_text("3")
    expect(page.locator("#checkpoints circle").first).to_be_attached()


def test_a_reader_boosts_mutes_and_marks_read_by_keyboard(page, running):
    post(running, NEWS)
    shows(page, "volcano", "ferry", "library")
    page.locator(".card .read").first.press("Enter")
    shows(page, "ferry", "library")
    page.get_by_label("Term to mute").fill("ferry")
    page.keyboard.press("Enter")
    shows(page, "library")
    page.get_by_role("button", name="Undo: no ferry").press("Enter")
    page.get_by_label("Interest").fill("library")
    page.keyboard.press("Enter")
    expect(page.locator("[data-id=library] .share")).to_have_text("50%")
    page.reload()
    expect(page.locator(".card")).to_have_count(2)


def test_markup_and_script_links_are_inert(page, running):
    markup = '<img src=x onerror="window.hit=1"><script>window.hit=1</script>'
    post(
        running,
        [{"text": f"{markup} ferry", "title": markup, "source": markup, "url": " JavaScript:window.hit=1"}],
    )
    expect(page.locator(".card h3")).to_have_text(markup)
    page.locator(".card h3").click()
    assert page.locator(".card :is(a, img, script)").count() == 0
    assert page.evaluate("window.hit") is None


def test_it_asks_for_the_token_and_rides_out_a_restart(page):
    arguments = ("--port", free_port(), "--token", TOKEN)
    with serving(*arguments) as running:
        page.goto(f"http://127.0.0.1:{running.port}/")
        expect(page.locator("#state")).to_have_text("Token needed")
        for token in ("wrong", TOKEN):
            page.locator("#token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("#message")).to_contain_text(
                "No events" if token == TOKEN else "not accepted"
            )
        assert running.stop() == 0
    expect(page.locator("#state")).to_have_text("Disconnected")
    with serving(*arguments):
        expect(page.locator("#state")).to_have_text("Live")
