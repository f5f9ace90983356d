"""Made-up messages in the shapes of the platforms."""

from tests.events.reading import ISO, MICROS

BIG = 1_767_000_000_000_000_001
POST = "at://did:plc:ann/app.bsky.feed.post/3k"

TWEET = {
    "id": BIG,
    "id_str": str(BIG),
    "created_at": "Mon Mar 11 08:12:40 +0000 2024",
    "text": "Ferries &amp; trains…",
    "extended_tweet": {"full_text": "Ferries &amp; trains stop at noon"},
    "source": '<a href="https://example.org">App</a>',
    "user": {"screen_name": "ann"},
}
RETWEET = {
    "id_str": "9",
    "created_at": "Mon Mar 11 08:12:41 +0000 2024",
    "text": "RT @ann: Ferries…",
    "user": {"screen_name": "bob"},
    "retweeted_status": TWEET,
}
TWEET_2 = {
    "data": {"id": "7", "author_id": "1", "created_at": ISO, "text": "Cut…", "note_tweet": {"text": "Whole"}},
    "includes": {"users": [{"id": "2", "username": "bob"}, {"id": "1", "username": "ann"}]},
}
RETWEET_2 = {
    "data": {
        "id": "8",
        "author_id": "2",
        "created_at": ISO,
        "text": "RT @ann: Cut…",
        "referenced_tweets": [{"type": "retweeted", "id": "7"}],
    },
    "includes": TWEET_2["includes"] | {"tweets": [TWEET_2["data"]]},
}
TOOT = {
    "id": "11",
    "created_at": ISO,
    "url": "https://example.org/@ann/11",
    "content": '<p>Rain &amp; wind</p><p>See <a href="https://example.org">#<span>storm</span></a></p>',
    "account": {"acct": "ann"},
}
BOOST = {"id": "12", "created_at": ISO, "content": "", "account": {"acct": "bob"}, "reblog": TOOT}
ARTICLE = {
    "source": {"id": None, "name": "Gazette"},
    "title": "Bridge reopens",
    "description": "It was <b>shut</b> for a year.",
    "content": "It was shut for a year, and the council now says that the wor… [+2100 chars]",
    "url": "https://example.org/bridge",
    "publishedAt": ISO,
}


def jetstream(collection, record=None, operation="create", rkey="3k"):
    commit = {"operation": operation, "collection": f"app.bsky.feed.{collection}", "rkey": rkey}
    commit |= {"record": {"createdAt": ISO} | record} if record else {}
    return {"did": "did:plc:ann", "time_us": MICROS + 5, "kind": "commit", "commit": commit}


def connect(payload):
    return {"schema": {"type": "struct"}, "payload": payload}


def debezium(op, before, after):
    changed = MICROS // 1000 + 60_000
    return {"before": before, "after": after, "source": {"ts_ms": changed}, "op": op, "ts_ms": changed + 500}


SECONDS = MICROS // 10**6
TWARC = RETWEET_2["data"] | {
    "author": {"username": "bob"},
    "referenced_tweets": [TWEET_2["data"] | {"type": "retweeted", "author": {"username": "ann"}}],
}
SCRAPED = {
    "id": 7,
    "date": ISO,
    "rawContent": "Whole",
    "renderedContent": "Whole",
    "user": {"username": "ann", "rawDescription": "I write about ferries and trains"},
    "source": '<a href="https://example.org">App</a>',
}
REDDIT = {
    "id": "k2",
    "title": "Q &amp; A",
    "selftext": "Ask away",
    "author": "ann",
    "created": SECONDS + 28_800,
    "created_utc": float(SECONDS),
    "permalink": "/r/ferries/k2/",
}
COMMENT = {"id": 3, "by": "ann", "time": SECONDS, "type": "comment", "text": "It&#x27;s shut.<p>Again"}
TELEGRAM = {
    "id": 4,
    "type": "message",
    "date": "2024-03-11T10:12:40",
    "date_unixtime": str(SECONDS),
    "from": "Ann",
    "text": ["Pier ", {"type": "bold", "text": "shut"}],
}
BOT_EDIT = {
    "update_id": 1,
    "edited_channel_post": {
        "message_id": 4,
        "chat": {"id": -5, "title": "Ann", "username": "ann"},
        "date": SECONDS - 60,
        "edit_date": SECONDS,
        "caption": "Pier shut",
    },
}
GUARDIAN = {
    "id": "a/1",
    "webTitle": "Pier",
    "webPublicationDate": ISO,
    "fields": {"trailText": "<b>Shut</b>"},
}
POST_VIEW = {"uri": POST, "cid": "c", "author": {"handle": "ann"}, "record": {"text": "Hi", "createdAt": ISO}}
