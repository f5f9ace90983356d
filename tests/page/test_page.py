"""The page in headless Chromium, on a view without stories, and through a login and an outage."""

import json

import pytest
from playwright.sync_api import expect

from tests.cli.running import free_port, started
from tests.page.service import post, ready

TOKEN = "open-sesame"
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


@pytest.fixture
def running(page):
    with ready("--objective", "coverage") as running:
        page.goto(running.address)
        yield running


def shows(page, *ids):
    expect(page.locator(".card")).to_have_count(len(ids))
    for at, id_ in enumerate(ids):
        expect(page.locator(".card").nth(at)).to_have_attribute("data-id", id_)


def test_items_arrive_in_the_order_of_their_shares_and_a_budget_changes(page, running):
    expect(page.locator("#message")).to_have_text("No events yet.")
    post(running, NEWS[1:])
    shows(page, "ferry", "library")
    post(running, NEWS[:1])
    shows(page, "volcano", "ferry", "library")
    expect(page.locator(".figure b")).to_have_text(["45%", "36%", "18%"])
    card = page.locator(".card").first
    expect(card.get_by_role("link")).to_have_attribute("href", "https://example.org/v")
    for text in ("Courier", "ago"):
        expect(card).to_contain_text(text)
    for part in ("#other", "#quiet", ".card:first-child .more", ".card:first-child .sparkline"):
        expect(page.locator(part)).to_be_hidden()
    page.get_by_label("items limit").fill("1")
    page.keyboard.press("Enter")
    shows(page, "volcano")
    expect(page.locator("#events")).to_have_text("3")
    expect(page.locator("#checkpoints circle").first).to_be_attached()


def test_a_reader_boosts_mutes_and_marks_read_by_keyboard_and_gets_it_back_later(page, running):
    post(running, NEWS)
    shows(page, "volcano", "ferry", "library")
    page.locator(".card .read").first.press("Enter")
    shows(page, "ferry", "library")
    expect(page.locator(".card .read").first).to_be_focused()
    page.get_by_role("button", name="Filters").press("Enter")
    page.get_by_label("Nothing about").fill("ferry")
    page.keyboard.press("Enter")
    shows(page, "library")
    page.get_by_role("button", name="Undo: no ferry").press("Enter")
    page.get_by_label("More about").fill("library")
    page.keyboard.press("Enter")
    expect(page.locator("[data-id=library] .figure b")).to_have_text("50%")
    page.goto(running.address)
    expect(page.locator(".chip")).to_have_text(["more library", "1 read"])

    as_first_released = {"budget": {"items": 1}, "interest": [], "mute": ["volcano"], "seen": ["ferry"]}
    page.evaluate("text => localStorage.setItem('view:default', text)", json.dumps(as_first_released))
    page.goto(f"{running.address}#default")
    expect(page.locator(".chip")).to_have_text(["1 items", "no volcano", "1 read"])
    shows(page, "library")


def test_it_asks_for_the_token_and_rides_out_a_restart(page):
    arguments = ("serve", "--objective", "coverage", "--port", free_port(), "--token", TOKEN)
    with started(*arguments) as running:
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
    with started(*arguments):
        expect(page.locator("#state")).to_have_text("Live")
