"""Twitter: v1.1 and the archive, v2 as it is streamed and as twarc flattens it, and snscrape."""

import re
from typing import Any

import msgspec

from knapwindow.events.markup import unescape
from knapwindow.events.model import Dated, Event, Json, Reading, Retraction
from knapwindow.events.shapes.shape import Id, Part, Shape, Time
from knapwindow.events.values import id_of

_RETWEETED = re.compile(r"^RT @\w+: ")


def _tweet(id_: str, version: Id, text: str, author: str | None, lang: str | None) -> Event:
    """An edit has a `version` of its own, and keeps the id of the first."""
    url = f"https://twitter.com/{author or 'i/web'}/status/{version}"
    event = Event(id_, unescape(text) if "&" in text else text, None, url, author)
    event.lang = lang
    return event


class _User(Part, gc=False):
    screen_name: str | None = None


class _Extended(Part, gc=False):
    full_text: str | None = None


class _Edits(Part, gc=False):
    initial_tweet_id: Id | None = None


class _Status(Part, gc=False, kw_only=True):
    created_at: Time = None
    id: Any = None
    id_str: Id | None = None
    text: str | None = None
    full_text: str | None = None
    user: _User | str | None = None
    extended_tweet: _Extended | str | None = None
    edit_history: _Edits | None = None
    lang: str | None = None


class TwitterV1(_Status, Shape, gc=False, kw_only=True):
    marks = ("id_str", "user.screen_name created_at")

    retweeted_status: _Status | str | None = None
    timestamp_ms: Time = None
    timestamp: Time = None

    def read(self) -> Dated | None:
        if self.id_str is None and not (
            self.created_at and type(self.user) is _User and self.user.screen_name
        ):
            return None
        original = self.retweeted_status if type(self.retweeted_status) is _Status else self
        whole, user, edits = original.extended_tweet, original.user, original.edit_history
        text = (type(whole) is _Extended and whole.full_text) or original.full_text or original.text
        version = str(original.id_str or id_of(original.id))
        if text is None or not version:
            return None
        id_ = str(edits.initial_tweet_id or version) if edits else version
        event = _tweet(id_, version, text, user.screen_name if type(user) is _User else None, original.lang)
        if original is not self:
            event.repost_id = str(self.id_str or id_of(self.id))
        return event, self.timestamp_ms or self.created_at or self.timestamp


class _Deleted(Part, gc=False):
    status: _Status | None = None
    tweet: _Status | None = None

    def retraction(self) -> Retraction | None:
        gone = self.status or self.tweet
        return Retraction(id_) if gone and (id_ := id_of(gone.id_str or gone.id)) else None


class TwitterDeletion(Shape, gc=False):
    marks = ("delete",)

    delete: _Deleted

    def read(self) -> Reading | None:
        return self.delete.retraction()


class _Author(Part, gc=False):
    id: Id | None = None
    username: str | None = None


class _Note(Part, gc=False):
    text: str | None = None


class _Tweet(Part, gc=False, kw_only=True):
    id: Id | None = None
    text: str | None = None
    created_at: Time = None
    author_id: Id | None = None
    lang: str | None = None
    edit_history_tweet_ids: tuple[Id, ...] | None = None
    referenced_tweets: "tuple[_Reference, ...] | None" = None
    note_tweet: _Note | None = None
    author: _Author | None = None
    timestamp: Time = None
    delete: _Deleted | None = None

    def dated(self, includes: "_Includes | None") -> Dated | None:
        if self.id is None or self.text is None:
            return None
        original: _Tweet = self
        for reference in self.referenced_tweets or ():
            if reference.type == "retweeted" and reference.id is not None:
                original = reference
                for included in includes.tweets if includes else ():
                    if included.id == reference.id:
                        original = included
        text = (original.note_tweet and original.note_tweet.text) or original.text
        author = original.author.username if original.author else None
        for user in includes.users if includes else ():
            if user.id == original.author_id:
                author = user.username
                break
        versions = original.edit_history_tweet_ids
        id_ = str(versions[0] if versions else original.id)
        event = _tweet(id_, original.id or id_, text or _RETWEETED.sub("", self.text), author, original.lang)
        if original is not self:
            event.repost_id, event.lang = str(self.id), original.lang or self.lang
        return event, self.created_at or self.timestamp


class _Reference(_Tweet, gc=False, kw_only=True):
    """twarc puts the whole tweet here."""

    type: str | None = None


class _Includes(Part, gc=False):
    users: tuple[_Author, ...] = ()
    tweets: tuple[_Tweet, ...] = ()


class TwitterV2(Shape, gc=False):
    marks = ("data.text", "data.delete")

    data: _Tweet
    includes: _Includes | None = None
    matching_rules: tuple[Part, ...] | None = None

    def read(self) -> Reading | None:
        tweet = self.data
        if tweet.delete:
            return tweet.delete.retraction()
        if self.includes or self.matching_rules or tweet.author_id or tweet.edit_history_tweet_ids:
            return tweet.dated(self.includes)
        return tweet.dated(None) if tweet.referenced_tweets else None


class _Bare(Part, gc=False, forbid_unknown_fields=True):
    id: Id
    text: str
    created_at: Time = None


class TwitterV2Bare(Shape, gc=False):
    """What the API gave when it was asked for no fields."""

    marks = ("data.text",)

    data: _Bare
    metadata: None = None  # With it, this is a row from AWS DMS.

    def read(self) -> Dated:
        return _tweet(str(self.data.id), self.data.id, self.data.text, None, None), self.data.created_at


class TwitterV2Flat(_Tweet, Shape, gc=False, kw_only=True):
    marks = ("edit_history_tweet_ids", "referenced_tweets", "public_metrics", "__twarc")

    public_metrics: Part | None = None
    twarc: Part | None = msgspec.field(default=None, name="__twarc")

    def read(self) -> Dated | None:
        marked = self.edit_history_tweet_ids or self.referenced_tweets or self.public_metrics or self.twarc
        return self.dated(None) if marked else None


def tweets_of_page(page: Json) -> list[Json] | None:
    """A page of v2, as the messages that its stream would have sent."""
    tweets, includes, meta = page.get("data"), page.get("includes"), page.get("meta")
    counted = type(meta) is dict and "result_count" in meta
    if tweets is None and counted:
        return []
    if type(tweets) is not list or not tweets or type(tweets[0]) is not dict or "text" not in tweets[0]:
        return None
    if not (includes or counted or tweets[0].keys() & {"edit_history_tweet_ids", "conversation_id"}):
        return None
    try:
        included = msgspec.convert(includes or {}, _Includes)
        parsed = msgspec.convert(tweets, list[_Tweet])
    except (msgspec.ValidationError, UnicodeError, RecursionError):
        return None
    users = dict(zip((user.id for user in included.users), (includes or {}).get("users", ()), strict=True))
    others = dict(zip((each.id for each in included.tweets), (includes or {}).get("tweets", ()), strict=True))
    messages = []
    for raw, tweet in zip(tweets, parsed, strict=True):
        referenced = [others[each.id] for each in tweet.referenced_tweets or () if each.id in others]
        authors = [users[id_] for each in (raw, *referenced) if (id_ := each.get("author_id")) in users]
        messages.append({"data": raw, "includes": {"users": authors, "tweets": referenced}})
    return messages


class _Scraped(Part, gc=False, kw_only=True, rename="camel"):
    id: Id
    rendered_content: str
    raw_content: str | None = None
    content: str | None = None
    date: Time = None
    user: _Author | None = None
    lang: str | None = None


class Snscrape(_Scraped, Shape, gc=False, kw_only=True, rename="camel"):
    marks = ("renderedContent",)

    retweeted_tweet: _Scraped | None = None

    def read(self) -> Dated:
        tweet = self.retweeted_tweet or self
        text = tweet.raw_content or tweet.content or tweet.rendered_content
        event = _tweet(str(tweet.id), tweet.id, text, tweet.user.username if tweet.user else None, tweet.lang)
        event.repost_id = None if tweet is self else str(self.id)
        return event, self.date
