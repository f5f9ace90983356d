"""The page of stories in headless Chromium, on a desktop and on a phone."""

import html
import re

import pytest
from playwright.sync_api import expect

from tests.page.service import post, ready
from tests.web.newsroom import FERRY, GERMAN, VOLCANO, chatter, mixed, story

MARKUP = '<img src=x onerror="window.hit=1"><script>window.hit=1</script>'
LINKED = f"{FERRY} https://news.example@example.net/ferry?a=1."
"""Its address is made to look like another host's."""

pytestmark = pytest.mark.parametrize("screen", ["desktop", "phone"])


@pytest.fixture(scope="module")
def newsroom():
    """No test changes it."""
    hostile = {"title": html.escape(MARKUP + "w" * 200), "source": MARKUP, "url": " JavaScript:window.hit=1"}
    posts = mixed(
        chatter(150),
        story(VOLCANO, 40),
        story(LINKED, 20),
        story(GERMAN, 8, lang="de-AT"),
        [{"id": "hostile", "text": "quarry fossil", **hostile}],
    )
    with ready("--budget", "items=5") as running:
        post(running, posts)
        running.digest(len(posts))
        yield running


def tells(page, *headlines):
    starts = [re.compile(f"^{headline.split()[0]} ") for headline in headlines]
    expect(page.locator("#cards h3")).to_have_text(starts)


def test_stories_show_their_figures_by_size_and_filler_stands_apart(page, newsroom):
    page.goto(newsroom.address)
    tells(page, VOLCANO, FERRY, GERMAN)
    expect(page.locator("#summary")).to_have_text("3 stories in 219 posts")
    expect(page.locator("#cards .figure b")).to_have_text(["40", "20", "8"])
    served = newsroom.get("/v1/recommendation").json()["items"][0]["story"]
    card = page.locator(f'[data-key="{served["id"]}"]')
    expect(card.locator(".trend")).to_have_text(re.compile("^(new|rising|steady|fading)$"))
    expect(card.locator(".sources")).to_have_text(f"{served['sources']} sources")
    expect(card.locator(".began")).to_have_text(re.compile(r"began \d+\D+ ago"))
    expect(card.locator(".sparkline")).to_be_visible()
    heights = card.locator(".sparkline rect").evaluate_all(
        "bars => bars.map(bar => bar.height.baseVal.value)"
    )
    assert (len(heights), max(heights), min(heights)) == (12, 24, 1)
    expect(page.locator("#filler .card")).to_have_count(2)
    for part in ("#filler .card:first-child .figure", "#filler .card:first-child .more", "#quiet"):
        expect(page.locator(part)).to_be_hidden()


def test_a_story_opens_to_its_other_posts_and_stays_away_once_read(page, newsroom):
    page.goto(newsroom.address)
    card = page.locator(".card").first
    card.get_by_role("button", name="More posts").click()
    expect(card.locator(".post").nth(4)).to_contain_text(VOLCANO)
    assert card.locator("h3").inner_text() not in card.locator(".post .headline").all_inner_texts()
    expect(page.locator("#state")).to_have_text("Paused")
    card.get_by_role("button", name="Mark read").click()
    tells(page, FERRY, GERMAN)
    expect(page.locator("#state")).to_have_text("Live")
    assert "seen" not in page.url


def test_search_terms_sources_and_links_can_be_clicked(page, newsroom):
    page.goto(newsroom.address)
    link = page.get_by_role("link", name="example.net/ferry?a=1", exact=True)
    expect(link).to_have_attribute("href", "https://news.example@example.net/ferry?a=1")
    expect(page.get_by_role("link", name=VOLCANO)).to_have_attribute(
        "href", re.compile("^https://example.org/")
    )
    page.locator(".card").nth(1).locator(".terms button").first.click()
    tells(page, FERRY)
    page.get_by_role("searchbox").fill("volcano")
    page.keyboard.press("Enter")
    tells(page, VOLCANO)
    page.get_by_role("searchbox").fill("zeppelin")
    page.keyboard.press("Enter")
    expect(page.locator("#quiet")).to_have_text("No story matches.")
    page.get_by_role("searchbox").fill("")
    tells(page, VOLCANO, FERRY, GERMAN)
    page.locator(".card .source").nth(2).click()
    expect(page.locator(".chip")).to_have_text(re.compile("^from Hochwasser desk"))
    expect(page.locator(".card")).to_have_count(1)


def test_filters_live_in_the_address(page, newsroom):
    page.goto(newsroom.address)
    page.get_by_role("button", name="Filters").click()
    page.get_by_label("Size").select_option("10")
    tells(page, VOLCANO, FERRY)
    expect(page.locator("#other")).to_be_hidden()
    page.get_by_label("Size").select_option("")
    page.get_by_label("Began").select_option("1h")
    page.get_by_label("Language").fill("de")
    page.keyboard.press("Enter")
    tells(page, GERMAN)
    shared = page.url
    assert shared == f"{newsroom.address}?view=default&since=1h&lang=de"
    expect(page.locator("#feed")).to_have_attribute("href", "v1/feed?view=default&since=1h&lang=de")
    page.go_back()
    tells(page, VOLCANO, FERRY, GERMAN)
    page.evaluate("localStorage.clear()")
    page.goto(f"{shared}&utm_source=mail")
    tells(page, GERMAN)
    expect(page.locator(".chip")).to_have_text(["began in the last 1h", "in German"])
    page.get_by_role("button", name="Clear all").click()
    tells(page, VOLCANO, FERRY, GERMAN)


def test_a_wrong_address_says_so_and_can_be_undone(page, newsroom):
    page.goto(f"{newsroom.address}?view=gone&min_events=many")
    expect(page.locator("#message")).to_contain_text("min_events=many")
    page.locator(".chip").click()
    tells(page, VOLCANO, FERRY, GERMAN)
    page.goto(f"{newsroom.address}?view=gone")
    expect(page.locator("#message")).to_contain_text("no view “gone”")


def test_markup_and_script_links_are_inert(page, newsroom):
    page.goto(f"{newsroom.address}?q=fossil")
    card = page.locator("[data-id=hostile]")
    expect(card.locator("h3")).to_contain_text(MARKUP)
    card.locator("h3").click()
    card.locator(".source").click()
    expect(page.locator(".chip").last).to_have_text(f"from {MARKUP}")
    assert page.locator("#digest :is(a, img, script)").count() == 0
    assert page.evaluate("window.hit") is None


def test_a_quiet_topic_says_so_and_what_came_since_the_last_visit_is_marked(page):
    with ready() as running:
        post(running, chatter(100))
        page.goto(running.address)
        expect(page.locator("#filler .card")).to_have_count(10)
        expect(page.get_by_text("Nothing stands out right now.")).to_be_visible()
        post(running, story(FERRY, 12))
        tells(page, FERRY)
        expect(page.locator(".unseen:visible")).to_have_count(0)
        page.goto("about:blank")
        post(running, story(GERMAN, 8))
        running.digest(120)
        page.goto(running.address)
        tells(page, FERRY, GERMAN)
        expect(page.locator("#summary")).to_contain_text("1 new since your last visit")
        expect(page.locator(".card:has(.unseen:visible)")).to_contain_text(GERMAN)

        more = page.get_by_role("button", name="More posts").first
        more.click()
        post(running, story(VOLCANO, 30))
        expect(page.locator("#events")).to_have_text("150")
        page.wait_for_timeout(500)
        tells(page, FERRY, GERMAN)
        more.click()
        tells(page, VOLCANO, FERRY, GERMAN)
        page.reload()
        tells(page, VOLCANO, FERRY, GERMAN)
        expect(page.locator(".unseen:visible")).to_have_count(0)
