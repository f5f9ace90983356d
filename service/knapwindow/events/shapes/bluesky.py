"""Bluesky: the Jetstream firehose, and posts as its API shows them."""

import msgspec

from knapwindow.events.model import NOTICE, Event, Reading, Retraction
from knapwindow.events.shapes.shape import Part, Shape, Time
from knapwindow.events.times import Claimed

_POST, _REPOST = "app.bsky.feed.post", "app.bsky.feed.repost"


class _Subject(Part, gc=False):
    uri: str | None = None


class _Record(Part, gc=False):
    created: Time = msgspec.field(default=None, name="createdAt")
    langs: tuple[str, ...] | None = None
    text: str | None = None
    subject: _Subject | str | None = None


class _Commit(Part, gc=False):
    operation: str
    collection: str
    rkey: str
    record: _Record | None = None


class Jetstream(Shape, gc=False, kw_only=True):
    marks = ("did kind",)

    did: str
    time_us: int | None = None
    kind: str
    commit: _Commit | None = None

    def read(self) -> Reading | None:
        commit, author = self.commit, self.did
        if commit is None:
            return NOTICE if self.kind in ("account", "identity", "commit", "sync") else None
        uri, record = f"at://{author}/{commit.collection}/{commit.rkey}", commit.record
        if commit.collection == _POST:
            if commit.operation == "delete":
                return Retraction(uri)
            if record is None or not record.text:
                return NOTICE
            url = f"https://bsky.app/profile/{author}/post/{commit.rkey}"
            event = Event(uri, record.text, None, url, author)
            if record.langs:
                event.lang = record.langs[0]
        elif commit.collection == _REPOST and record and type(record.subject) is _Subject:
            if not record.subject.uri:
                return NOTICE
            event = Event(record.subject.uri, repost_id=uri)
        else:
            return NOTICE
        if self.time_us is None:
            return event, record.created
        return event, self.time_us if commit.operation == "update" else Claimed(record.created, self.time_us)


class _Profile(Part, gc=False):
    handle: str


class BlueskyPost(Shape, gc=False):
    marks = ("cid record.text",)

    uri: str
    cid: str
    author: _Profile
    record: _Record

    def read(self) -> Reading | None:
        record, author = self.record, self.author.handle
        if not record.text:
            return None if record.text is None else NOTICE
        url = f"https://bsky.app/profile/{author}/post/{self.uri.rpartition('/')[2]}"
        lang = record.langs[0] if record.langs else None
        return Event(self.uri, record.text, None, url, author, lang=lang), record.created
