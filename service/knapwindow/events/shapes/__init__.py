"""The messages of well-known platforms, each described by its keys and their types."""

from typing import Any

import msgspec

from knapwindow.events.model import NOTICE, Json, Reading
from knapwindow.events.shapes import bluesky, forums, mastodon, news, telegram, twitter
from knapwindow.events.shapes.shape import Shape

__all__ = ["MARKS", "SHAPES", "Shape", "read_shape"]

SHAPES: tuple[type[Shape], ...] = (
    bluesky.Jetstream,
    twitter.TwitterV2,
    twitter.TwitterV2Bare,
    twitter.TwitterV1,
    mastodon.Mastodon,
    mastodon.MastodonStream,
    twitter.TwitterDeletion,
    news.NewsApi,
    twitter.TwitterV2Flat,
    twitter.Snscrape,
    forums.Reddit,
    forums.HackerNews,
    telegram.TelegramExport,
    telegram.TelegramBot,
    bluesky.BlueskyPost,
    news.Guardian,
    news.NewsApiError,
)
"""The first that takes a message has it."""

MARKS = {
    shape: [[path.partition(".")[::2] for path in mark.split()] for mark in shape.marks] for shape in SHAPES
}
"""Each path as its key, and the key inside that one or an empty string."""

_FIRST_KEYS = {mark[0][0] for marks in MARKS.values() for mark in marks}
_NOTICES = {"limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning", "errors"}


def read_shape(message: Json) -> tuple[type[Shape] | None, Reading | None]:
    """No reading if the message is of no known platform. Raises `RejectedError`."""
    if not _FIRST_KEYS.isdisjoint(message):
        for shape, marks in MARKS.items():
            if any(all(has(message.get(key), inner) for key, inner in mark) for mark in marks):
                try:
                    if (reading := msgspec.convert(message, shape).read()) is not None:
                        return shape, reading
                except (msgspec.ValidationError, UnicodeError, RecursionError):
                    continue
    is_notice = len(message) == 1 and (message.keys() <= _NOTICES or type(message.get("event")) is str)
    return None, NOTICE if is_notice else None


def has(value: Any, inner: str) -> bool:
    return type(value) is dict and value.get(inner) is not None if inner else value is not None
