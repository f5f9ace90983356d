"""The messages of well-known platforms, each recognised by its own keys."""

import re
from typing import Any

import msgspec

from knapwindow.events.markup import strip_html, unescape
from knapwindow.events.model import NOTICE, Fields, RejectedError, Retraction, Skip
from knapwindow.events.times import parse_time
from knapwindow.events.values import id_of

Json = dict[str, Any]
Reading = Fields | Retraction | Skip

_TWITTER_NOTICES = {
    "limit",
    "scrub_geo",
    "status_withheld",
    "user_withheld",
    "disconnect",
    "warning",
    "errors",
}
_CUT_SHORT = re.compile(r"\s*\[\+\d+ chars\]$")
_BLUESKY_POST = "app.bsky.feed.post"


def unwrap(message: Json) -> Any:
    """What a Kafka Connect envelope holds, or else the message itself."""
    return message["payload"] if message.keys() == {"schema", "payload"} else message


def read_platform(message: Json) -> Reading | None:
    """None if the message is of no known platform."""
    try:
        if "did" in message and "kind" in message:
            return _bluesky(message)
        if isinstance(message.get("data"), dict) and (
            "includes" in message
            or message["data"].keys() & {"edit_history_tweet_ids", "author_id", "referenced_tweets", "delete"}
            or message["data"].keys() == {"id", "text"}
            or message["data"].keys() == {"id", "text", "created_at"}
            or "matching_rules" in message
        ):
            return _twitter_v2(message["data"], message.get("includes") or {})
        if ("text" in message or "full_text" in message) and (
            "id_str" in message or ("created_at" in message and _get(message, "user", "screen_name"))
        ):
            return _twitter_v1(message)
        if "content" in message and isinstance(message.get("account"), dict):
            return _mastodon(message)
        if "event" in message and message.keys() <= {"event", "payload", "stream"}:
            return _mastodon_stream(message)
        if "publishedAt" in message and isinstance(message.get("source"), dict):
            return _newsapi(message)
        if deleted := _get(message, "delete", "status"):
            return Retraction(_tweet_id(deleted))
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise RejectedError(
            "bad_field", f"it has a known platform's keys but not its shape: {error!r:.80}"
        ) from None
    return NOTICE if len(message) == 1 and message.keys() <= _TWITTER_NOTICES else None


def _get(value: Any, *path: str) -> Any:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _tweet_id(tweet: Json) -> str:
    return id_of(tweet.get("id_str") or tweet["id"])


def _tweet(id_: str, text: str, author: str | None, time: Any, repost_id: str | None) -> Fields:
    url = f"https://twitter.com/{author or 'i/web'}/status/{id_}"
    return {
        "id": id_,
        "text": unescape(text),
        "url": url,
        "source": author,
        "timestamp": time,
        "repost_id": repost_id,
    }


def _twitter_v1(tweet: Json) -> Fields:
    original = tweet.get("retweeted_status") or tweet
    text = _get(original, "extended_tweet", "full_text") or original.get("full_text") or original["text"]
    repost_id = None if original is tweet else _tweet_id(tweet)
    time = tweet.get("timestamp_ms") or tweet.get("created_at") or tweet.get("timestamp")
    return _tweet(_tweet_id(original), text, _get(original, "user", "screen_name"), time, repost_id)


def _twitter_v2(tweet: Json, includes: Json) -> Reading:
    if deleted := _get(tweet, "delete", "tweet", "id"):
        return Retraction(id_of(deleted))
    original, repost_id = tweet, None
    for reference in tweet.get("referenced_tweets") or ():
        if reference["type"] == "retweeted":
            stand_in = {"id": reference["id"], "text": re.sub(r"^RT @\w+: ", "", tweet["text"])}
            original = next((t for t in includes.get("tweets", ()) if t["id"] == reference["id"]), stand_in)
            repost_id = str(tweet["id"])
    authors = (u.get("username") for u in includes.get("users", ()) if u["id"] == original.get("author_id"))
    text = _get(original, "note_tweet", "text") or original["text"]
    time = tweet.get("created_at") or tweet.get("timestamp")
    return _tweet(str(original["id"]), text, next(authors, None), time, repost_id)


def _bluesky(message: Json) -> Reading:
    commit, author = message.get("commit"), message["did"]
    if not commit:
        return NOTICE
    uri, record = f"at://{author}/{commit['collection']}/{commit['rkey']}", commit.get("record")
    if commit["operation"] == "delete":
        return Retraction(id_of(uri)) if commit["collection"] == _BLUESKY_POST else NOTICE
    if commit["collection"] == "app.bsky.feed.repost":
        return {"id": record["subject"]["uri"], "repost_id": uri, "timestamp": _bluesky_time(message, record)}
    if commit["collection"] != _BLUESKY_POST or not record.get("text"):
        return NOTICE
    url = f"https://bsky.app/profile/{author}/post/{commit['rkey']}"
    return {
        "id": uri,
        "text": record["text"],
        "url": url,
        "source": author,
        "timestamp": _bluesky_time(message, record),
    }


def _bluesky_time(message: Json, record: Json) -> Any:
    """The author's device sets `createdAt`. No post is younger than the relay's sight of it."""
    seen, created = message.get("time_us"), record.get("createdAt")
    try:
        return created if seen is None or parse_time(created) <= seen + 60 * 10**6 else seen
    except RejectedError:
        return seen


def _mastodon(status: Json) -> Reading:
    original = status.get("reblog") or status
    text = "\n".join(filter(None, (original.get("spoiler_text"), strip_html(original["content"]))))
    if not text:
        return NOTICE
    return {
        "id": original["id"],
        "text": text,
        "url": original.get("url") or original.get("uri"),
        "source": _get(original, "account", "acct"),
        "timestamp": status.get("created_at"),
        "repost_id": None if original is status else str(status["id"]),
    }


def _mastodon_stream(message: Json) -> Reading:
    payload: Any = message.get("payload")
    if message["event"] == "delete" and payload:
        return Retraction(id_of(payload))
    if message["event"] in ("update", "status.update"):
        return _mastodon(msgspec.json.decode(payload) if isinstance(payload, str) else payload)
    return NOTICE


def _newsapi(article: Json) -> Reading:
    """Its `content` is cut off mid-word, so the headline and the description are the whole text there is."""
    title = strip_html(article.get("title") or "")
    if title == "[Removed]":
        return NOTICE
    content = article.get("content") or ""
    whole = "" if _CUT_SHORT.search(content) else content
    body = max(article.get("description") or "", whole, key=len) or _CUT_SHORT.sub("", content)
    return {
        "id": article.get("id") or article.get("url"),
        "title": title,
        "text": "\n".join(filter(None, (title, strip_html(body)))),
        "url": article.get("url"),
        "source": article["source"].get("name"),
        "timestamp": article["publishedAt"],
    }
