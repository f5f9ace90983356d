"""Rebuilds of reported inputs, each with its right result: from a file, a topic and a feed."""

import json
from datetime import UTC, datetime

import pytest

from knapwindow.events import NO_TIME, Messages
from knapwindow.settings.catalog import SettingsError
from knapwindow.settings.input import InputSettings
from knapwindow.settings.toml_file import read_toml
from knapwindow.sources import FeedPoller, SourceError, open_file
from tests.cli.running import run
from tests.events.local_server import serving
from tests.support import ROOT

FOLDER = ROOT.parent / "shared" / "inputs"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="needs ../shared/inputs")

STORM, BANK = "Storm closes the northern harbour", "Central bank holds interest rates"
TRAM, BANKS = "Council approves riverside tram line", "Banks & insurers hold rates"
BOTH = {"text": [STORM, BANK], "time": ["03-11 08:00", "03-11 09:00"]}
WHOLE = f"{STORM} and all island ferries are cancelled until Thursday, the port authority said after "
WHOLE += "inspecting the damaged pier this morning"
ARCHIVE = BOTH | {"id": ["11", "12"], "text": [STORM, BANKS]}
SCRAPED = BOTH | {"id": ["21", "22"], "source": ["coastpost"] * 2}
ONE = {"text": [STORM], "time": ["03-11 08:00"]}
HEADLESS = {"id": ["41", "42", "43"], "time": ["03-11 08:00", "03-11 09:00", "03-11 10:00"]}

FILES = {
    "reddit_posts.jsonl": {
        "id": ["p1"],
        "time": ["03-11 08:00"],
        "text": ["Ferry question\nDoes anyone know when the northern harbour reopens after the storm?"],
    },
    "compact_date_number.jsonl": {"time": ["03-01 00:00", "03-12 00:00"]},
    "debezium_date_days.jsonl": {"time": ["03-01 00:00", "03-11 00:00"]},
    "twitter_v2_page.jsonl": {
        "id": ["900", "903"],
        "text": [WHOLE, BANKS],
        "source": ["coastpost", "moneydaily"],
        "url": ["https://twitter.com/coastpost/status/900", "https://twitter.com/moneydaily/status/903"],
    },
    "twitter_archive.js": ARCHIVE,
    "twitter_archive_prefix_cut.json": ARCHIVE,
    "json_feed.json": BOTH
    | {"id": ["a1", "a2"], "title": ["Harbour shut", "Rates held"], "url": ["/a1", "/a2"]},
    "feed_on_disk.xml": BOTH | {"url": ["/1", "/2"]},
    "double_encoded.jsonl": BOTH | {"id": ["31", "32"], "text": [STORM, "Café owners protest tram works"]},
    "filebeat_json_in_message.jsonl": BOTH,
    "cloudevents.jsonl": {
        "id": ["e0", "e1"],
        "title": [STORM, BANK],
        "url": ["/0", "/1"],
        "time": BOTH["time"],
    },
    "sse_capture.txt": {"id": ["1", "2"], "text": [STORM, BANK]},
    "header_not_first.csv": {"text": [BANK, TRAM, STORM]},
    "debezium_envelope.jsonl": {
        "id": ["2"],
        "text": ["Central bank raises interest rates"],
        "time": ["03-11 10:00"],
        "url": ["/2"],
    },
    "reddit_comments.jsonl": {
        "id": ["c0", "c6"],
        "url": [f"https://www.reddit.com/r/coast/comments/p1/x/{id_}/" for id_ in ("c0", "c6")],
    },
    "tweets_entities.csv": {"text": ["Banks & insurers say rates > 5% hurt"]},
    "hn_items.jsonl": {"text": [STORM, "I'd take the train.\nSee the timetable"]},
    "snscrape_old.jsonl": SCRAPED,
    "snscrape_raw.jsonl": SCRAPED,
    "bytes_repr.csv": {
        "text": ["Harbour won’t reopen today…", "Bank doesn’t move rates…", "Museum isn’t closing…"]
    },
    "api_page_nested.json": BOTH,
    "telegram_export.json": BOTH,
    "telegram_messages.jsonl": BOTH | {"id": ["1", "2"]},
    "nyt_docs.jsonl": ONE | {"title": ["Harbour shut"]},
    "mongoexport.jsonl": ONE | {"id": ["1767100000000000001"]},
    "pandas_columns.json": {"text": [BANK, STORM]},
    "unknown_date_column.csv": {"time": ["03-01 08:00", "03-11 08:00"]},
    "newsplease.jsonl": ONE | {"text": [WHOLE]},
    "gdelt_doc.json": ONE,
    "huffpost.jsonl": {"text": [STORM]},
    "zones.jsonl": {"time": ["03-10 21:00", "03-11 05:00", "03-11 06:00", "03-11 07:00", "03-11 07:00"]},
}
FEEDS = {
    "feed_same_guid.xml": {"url": ["/g2", "/g1", "/g0"], "time": HEADLESS["time"]},
    "feed_int_guid_a.xml feed_int_guid_b.xml": {"text": [BANK, STORM], "url": ["/ib", "/ia"]},
    "feed_colon_title_a.xml feed_colon_title_b.xml": {
        "text": [f"Update: services\n{t}" for t in (BANK, STORM)]
    },
    "feed_guid_not_link.xml": {"url": [None]},
    "feed_text_title_tag.xml": {"text": ["Browsers drop the <font> and <style> elements next spring"]},
    "feed_stray_byte.xml": {"text": ["Café owners protest in Malmö", "Mayor’s plan cut sh\ufffd"]},
    "feed_zones.xml": {
        "time": ["07-10 22:00", "07-10 23:00", *["07-11 06:00"] * 4, *["07-11 07:00"] * 2, "07-11 12:00"]
    },
    "feed_dates.xml": {
        "time": ["2022-10-02 18:55", "03-11 06:00", *["03-11 08:00"] * 2, *["03-11 08:12"] * 3, "03-11 20:12"]
    },
    "feed_aggregator.xml": {
        "text": [BANK, TRAM, STORM],
        "source": ["Island Herald", "Money Daily", "Coast Post"],
    },
    "feed_blog_footer.xml": {
        "text": [
            f"{BANK}\nWages were the reason […]",
            f"{TRAM}\nWork starts in June […]",
            f"{STORM}\nFerries stay in port […]",
        ]
    },
    "feed_link_board.xml": {"text": [BANK, TRAM, STORM]},
    "feed_html_left.xml": {
        "text": [f"{STORM}\nFerries cancelled, officials say.\nMore soon\nWhere\nPier\nWind"]
    },
    "json_feed.json": BOTH,
}


def check(values, expected, settings=InputSettings()):  # noqa: B008
    """Compares the last version of each id that is not retracted, by time and then by text."""
    decoded = settings.decoder().decode(Messages(values, range(len(values))))
    latest = {
        event.id: (time, event) for event, time in zip(decoded.events, decoded.times.tolist(), strict=True)
    }
    left = [pair for id_, pair in latest.items() if id_ not in dict(decoded.retractions).values()]
    left.sort(key=lambda pair: (pair[0], pair[1].text))
    found = {name: [getattr(event, name) for _, event in left] for name in ("id", "text", "title", "source")}
    found["url"] = [event.url and event.url.removeprefix("https://example.org") for _, event in left]
    times = (datetime.fromtimestamp(time / 1e6, UTC) for time, _ in left if time != NO_TIME)
    found["time"] = [f"{time:%F %R}".removeprefix("2024-") for time in times]
    assert {name: found[name] for name in expected} == expected
    assert ["ambiguous zone IST" in rejection.detail for rejection in decoded.rejections] == [True] * sum(
        b" IST" in value for value in values
    )


def values_of(name, settings=InputSettings()):  # noqa: B008
    return [value for messages in open_file(FOLDER / name, settings).batches() for value in messages.values]


@pytest.mark.parametrize("name", FILES)
def test_a_file(name):
    check(values_of(name), FILES[name])


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith((".jsonl", ".json"))])
def test_its_lines_or_its_document_on_a_topic(name):
    data = (FOLDER / name).read_bytes()
    check(data.splitlines() if name.endswith(".jsonl") else [data], FILES[name])


@pytest.mark.parametrize("names", FEEDS)
def test_a_feed_by_url_and_from_disk(names):
    sent = []
    with serving(lambda request: (200, {}, (FOLDER / request.path[1:]).read_bytes())) as url:
        FeedPoller([f"{url}/{name}" for name in names.split()], sent.extend, 60).poll()
    check(sent, FEEDS[names])
    check([value for name in names.split() for value in values_of(name)], FEEDS[names])


def test_a_corrected_entry():
    sent, names = [], iter(["feed_edit_1.xml", "feed_edit_2.xml"])
    with serving(lambda _: (200, {}, (FOLDER / next(names)).read_bytes())) as url:
        poller = FeedPoller([url], sent.extend, 60)
        assert [poller.poll(), poller.poll()] == [True, True]
    check(
        sent,
        {"id": ["urn:ed"], "text": ["Correction: bridge closure injures nobody"], "time": ["03-11 09:00"]},
    )


@pytest.mark.parametrize(
    ("name", "flag", "settings", "expected"),
    [
        (
            "no_header.csv",
            "--columns _,id,timestamp,_,_,text",
            {"columns": ["_,id,timestamp,_,_,text"]},
            HEADLESS,
        ),
        ("no_header_bars.txt", "--columns id,timestamp,text", {"columns": ["id,timestamp,text"]}, HEADLESS),
        ("rounded_ids.csv", "--field id=none", {"field": {"id": "none"}}, {"text": [STORM, BANK]}),
    ],
)
def test_a_refusal_names_the_flag_that_works(name, flag, settings, expected):
    with pytest.raises(SourceError, match=flag):
        values_of(name)
    check(values_of(name, InputSettings(**settings)), expected, InputSettings(**settings))


def test_settings_in_a_code_page():
    with pytest.raises(SettingsError, match="this is not UTF-8"):
        read_toml(FOLDER / "config_cp932.toml")


def test_a_syndicated_headline_takes_one_place():
    done = run("select", FOLDER / "syndicated.jsonl", "--json", "--budget", "items=3")
    first, *others = (item["id"] for item in json.loads(done.stdout)["items"])
    assert (first in "123", sorted(others)) == (True, ["4", "5"])
