import json
from datetime import datetime

import pytest

from knapwindow.events import Decoder
from tests.events import shapes
from tests.events.reading import ISO, MICROS, outcomes, read
from tests.events.shapes import BIG, POST, connect, jetstream
from tests.support import shared_data


def test_a_tweet_gives_its_whole_text_and_exact_id():
    assert read(shapes.TWEET) == {
        "id": str(BIG),
        "text": "Ferries & trains stop at noon",
        "url": f"https://twitter.com/ann/status/{BIG}",
        "source": "ann",
        "time": MICROS,
    }


def test_a_v2_tweet_gives_its_note_and_its_own_author():
    url = "https://twitter.com/ann/status/7"
    assert read(shapes.TWEET_2) == {"id": "7", "text": "Whole", "url": url, "source": "ann", "time": MICROS}


def test_a_toot_loses_its_html():
    toot = read(shapes.TOOT)
    assert (toot["id"], toot["text"], toot["url"]) == ("11", "Rain & wind\nSee #storm", shapes.TOOT["url"])
    assert read({"event": "update", "payload": json.dumps(shapes.TOOT)}) == toot


def test_an_article_gives_its_description_rather_than_its_cut_content():
    article = read(shapes.ARTICLE)
    assert article["text"] == "Bridge reopens\nIt was shut for a year."
    assert (article["id"], article["source"], article["time"]) == (shapes.ARTICLE["url"], "Gazette", MICROS)


def test_a_bluesky_post_dated_ahead_gets_the_relays_time():
    post = read(jetstream("post", {"text": "Hello"}))
    assert (post["id"], post["text"], post["time"]) == (POST, "Hello", MICROS)
    assert post["url"] == "https://bsky.app/profile/did:plc:ann/post/3k"
    assert read(jetstream("post", {"text": "Hi", "createdAt": "2099-01-01T00:00:00Z"}))["time"] == MICROS + 5


@pytest.mark.parametrize("payload", [shapes.TWEET, {"id": 4, "body": "Hello", "ts": ISO}, "Hello"])
def test_a_connect_envelope_reads_as_its_payload(payload):
    assert "text" in read(payload)
    assert read(connect(payload)) == read(payload)


@pytest.mark.parametrize(
    ("repost", "original", "own"),
    [
        (shapes.RETWEET, shapes.TWEET, {"repost_id": "9", "time": MICROS + 10**6}),
        (shapes.RETWEET_2, shapes.TWEET_2, {"repost_id": "8"}),
        (shapes.BOOST, shapes.TOOT, {"repost_id": "12"}),
    ],
)
def test_a_repost_is_its_original_at_the_time_of_the_repost(repost, original, own):
    assert read(repost) == read(original) | own


def test_a_bluesky_repost_only_points_at_its_original():
    repost = read(jetstream("repost", {"subject": {"uri": POST}}, rkey="4r"))
    assert repost == {"id": POST, "repost_id": "at://did:plc:ann/app.bsky.feed.repost/4r", "time": MICROS}


@pytest.mark.parametrize(
    ("notice", "id_"),
    [
        ({"delete": {"status": {"id": BIG, "user_id": 1}}}, str(BIG)),
        ({"data": {"delete": {"tweet": {"id": "7"}}}}, "7"),
        (jetstream("post", operation="delete"), POST),
        ({"event": "delete", "payload": "11"}, "11"),
    ],
)
def test_a_delete_notice_retracts(notice, id_):
    assert read(notice) == {"retracts": id_}


@pytest.mark.parametrize("value", [None, connect(None)])
@pytest.mark.parametrize("key", [b"17", b'"17"', b'{"key": 17}', b'{"schema": {}, "payload": {"id": 17}}'])
def test_a_keyed_tombstone_retracts_its_key(value, key):
    assert read(value, key=lambda _: key) == {"retracts": "17"}


@pytest.mark.parametrize("key", [None, b"", b'{"schema": {}, "payload": null}'])
def test_a_tombstone_without_a_key_is_skipped(key):
    assert read(None, key=lambda _: key) == {"skipped": "tombstone"}


@pytest.mark.parametrize("decoder", [Decoder(), Decoder({"text": "commit.record.text"})])
def test_likes_notices_and_keep_alives_are_skipped(decoder):
    notices = [
        jetstream("like", {"subject": {"uri": POST}}),
        jetstream("like", operation="delete"),
        {"did": "did:plc:ann", "kind": "account", "account": {"active": True}},
        {"limit": {"track": 12}},
        {"event": "filters_changed"},
        shapes.ARTICLE | {"title": "[Removed]"},
        b"\r\n",
        b"",
    ]
    assert outcomes(notices, decoder) == [{"skipped": "notice"}] * len(notices)


def test_a_message_that_only_resembles_a_platforms_can_still_be_read():
    assert read({"id_str": "5", "content": "Hello"}) == {"id": "5", "text": "Hello"}
    assert "url" not in read({"data": {"id": "5", "text": "Hello", "topic": "news"}})
    odd = {"did": 1, "kind": "note", "commit": "abc", "note": "Hello"}
    assert "text" not in read(odd)
    assert read(odd, Decoder({"text": "note"}))["text"] == "Hello"


def _recorded(name):
    lines = shared_data(f"wire/{name}.jsonl").read_bytes().splitlines()
    return list(zip(map(json.loads, lines), outcomes(lines), strict=True))


def _micros(text):
    form = "%a %b %d %H:%M:%S %z %Y"
    moment = datetime.fromisoformat(text) if text[0].isdigit() else datetime.strptime(text, form)
    return round(moment.timestamp() * 1000) * 1000


def test_recorded_tweets():
    for raw, event in _recorded("twitter_v1") + _recorded("kafka_connect_envelope"):
        raw = raw.get("payload", raw)
        original = raw.get("retweeted_status") or raw
        assert event["id"] == str(original["id"])
        assert event["url"].endswith(f"/{original['user']['screen_name']}/status/{original['id']}")
        assert event["text"] == original.get("extended_tweet", {}).get("full_text", original["text"])
        assert event["time"] == _micros(raw["created_at"])
    for raw, event in _recorded("twitter_v2_stream"):
        assert (event["id"], event["text"]) == (raw["data"]["id"], raw["data"]["text"])
        assert event["url"].endswith(f"/status/{event['id']}")
        assert event["time"] == _micros(raw["data"]["created_at"])


def test_recorded_toots_and_articles():
    for raw, event in _recorded("mastodon_status"):
        original = raw.get("reblog") or raw
        assert (event["id"], event["url"]) == (original["id"], original["url"])
        assert event["time"] == _micros(raw["created_at"])
        assert not any(mark in event["text"] for mark in ("<p", "<a", "&quot;", "&#"))
    for raw, event in _recorded("newsapi_article"):
        assert event["id"] == event["url"] == raw["url"]
        assert event["time"] == _micros(raw["publishedAt"])
        assert event["text"].startswith(raw["title"])
        assert "chars]" not in event["text"]


def test_recorded_jetstream():
    recorded = _recorded("bluesky_jetstream")
    for raw, event in recorded[:5]:
        record, rkey = raw["commit"]["record"], raw["commit"]["rkey"]
        assert (event["text"], event["time"]) == (record["text"], _micros(record["createdAt"]))
        assert event["id"] == f"at://{raw['did']}/app.bsky.feed.post/{rkey}"
        assert event["url"].endswith(f"/{raw['did']}/post/{rkey}")
    kinds = [event.keys() & {"retracts", "skipped", "repost_id"} for _, event in recorded[5:]]
    assert kinds == [{"retracts"}, {"skipped"}, {"repost_id"}, {"skipped"}]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (shapes.TWARC, {"id": "7", "text": "Whole", "source": "ann", "repost_id": "8"}),
        (shapes.SCRAPED, {"id": "7", "text": "Whole", "source": "ann"}),
        (shapes.SCRAPED | {"id": 8, "retweetedTweet": shapes.SCRAPED}, {"id": "7", "repost_id": "8"}),
        ({"tweet": shapes.TWEET}, {"id": str(BIG), "text": "Ferries & trains stop at noon"}),
        (
            shapes.REDDIT,
            {"id": "k2", "text": "Q & A\nAsk away", "url": "https://www.reddit.com/r/ferries/k2/"},
        ),
        ({"kind": "t3", "data": shapes.REDDIT | {"embedding": [1]}}, {"id": "k2", "vector": [1]}),
        (shapes.COMMENT, {"id": "3", "text": "It's shut.\nAgain", "source": "ann"}),
        (shapes.TELEGRAM, {"id": "4", "text": "Pier shut", "source": "Ann"}),
        (shapes.BOT_EDIT, {"id": "-5:4", "text": "Pier shut", "url": "https://t.me/ann/4"}),
        (shapes.GUARDIAN, {"id": "a/1", "text": "Pier\nShut"}),
        (shapes.POST_VIEW, {"id": POST, "text": "Hi", "url": "https://bsky.app/profile/ann/post/3k"}),
        ({"_id": "n", "headline": {"main": "Pier"}, "pub_date": ISO}, {"id": "n", "text": "Pier"}),
        (
            {"id": 1, "date_gmt": ISO, "date": "2024-03-11", "content": {"rendered": "<p>a</p>"}},
            {"text": "a"},
        ),
    ],
)
def test_other_platforms(message, expected):
    assert read(message).items() >= (expected | {"time": MICROS}).items()


def test_what_a_forum_has_removed_is_retracted():
    assert read(shapes.REDDIT | {"selftext": "[removed]"}) == {"retracts": "k2"}
    assert read({"id": 3, "deleted": True, "time": 1, "type": "comment"}) == {"retracts": "3"}


LATER = "2024-03-11T08:13:40Z"


@pytest.mark.parametrize(
    ("first", "edit"),
    [
        (shapes.TOOT, {"event": "status.update", "payload": json.dumps(shapes.TOOT | {"edited_at": LATER})}),
        (jetstream("post", {"text": "a"}), jetstream("post", {"text": "b"}, "update")),
        (
            shapes.TWEET_2,
            {"data": {"id": "9", "edit_history_tweet_ids": ["7", "9"], "text": "b", "created_at": LATER}},
        ),
        (
            shapes.TWEET,
            shapes.TWEET
            | {"id_str": "9", "created_at": LATER, "edit_history": {"initial_tweet_id": str(BIG)}},
        ),
    ],
)
def test_an_edit_has_the_same_id_and_a_later_time(first, edit):
    assert read(edit)["id"] == read(first)["id"]
    assert read(edit)["time"] > read(first)["time"]


@pytest.mark.parametrize(
    "message",
    [
        shapes.RETWEET | {"retweeted_status": shapes.TWEET | {"lang": "de"}},
        {"data": shapes.TWEET_2["data"] | {"lang": "de"}},
        shapes.TOOT | {"language": "de"},
        jetstream("post", {"text": "Hallo", "langs": ["de", "en"]}),
        {"id": "1", "timestamp": ISO, "text": "Hallo", "lang": "de"},
        {"id": "1", "timestamp": ISO, "text": "Hallo", "language": "de"},
        {"title": "Hallo", "Language": "German"},
    ],
)
def test_the_language_is_read(message):
    assert read(message)["lang"] == "de"
