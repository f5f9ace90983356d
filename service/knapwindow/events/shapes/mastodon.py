"""Mastodon: a status, and the events of its streaming API."""

import msgspec

from knapwindow.events.markup import strip_html
from knapwindow.events.model import NOTICE, Event, Json, Reading, Retraction
from knapwindow.events.shapes.shape import Id, Part, Shape, Time
from knapwindow.events.wire import inner_json

OTHER_EVENTS = ("notification", "conversation", "announcement", "filters_changed", "encrypted_message")
"""How the names of the stream's events that hold no status start."""


class _Account(Part, gc=False):
    acct: str


class _Status(Part, gc=False, kw_only=True):
    id: Id
    created_at: Time = None
    spoiler_text: str | None = None
    language: str | None = None
    uri: str | None = None
    url: str | None = None
    edited_at: Time = None
    content: str
    account: _Account


class Mastodon(_Status, Shape, gc=False, kw_only=True):
    marks = ("account.acct content",)

    reblog: _Status | None = None

    def read(self) -> Reading:
        status = self.reblog or self
        text = strip_html(status.content)
        if status.spoiler_text:
            text = f"{status.spoiler_text}\n{text}".rstrip()
        if not text:
            return NOTICE
        event = Event(str(status.id), text, None, status.url or status.uri, status.account.acct)
        event.lang, event.repost_id = status.language, None if status is self else str(self.id)
        return event, self.edited_at or self.created_at


class MastodonStream(Shape, gc=False, forbid_unknown_fields=True):
    marks = ("event payload", "event stream")

    event: str
    payload: str | int | Json | None = None
    stream: list[str] | str | None = None

    def read(self) -> Reading | None:
        payload = self.payload
        if self.event == "delete" and payload and not isinstance(payload, dict):
            return Retraction(str(payload))
        if self.event in ("update", "status.update"):
            return msgspec.convert(
                inner_json(payload) if isinstance(payload, str) else payload, Mastodon
            ).read()
        return NOTICE if self.stream or (payload and self.event.startswith(OTHER_EVENTS)) else None
