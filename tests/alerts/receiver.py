"""A webhook on loopback, and made-up digests to announce to it."""

import contextlib
import json
import time
from datetime import UTC, datetime
from typing import Any, NamedTuple

from knapwindow.views.digest import Digest, Item, Stats, Story, Window
from tests.events.local_server import serving

SECRET_PATH = "/services/T01/B02/hunter2hunter2"


class Request(NamedTuple):
    at: float
    path: str
    headers: Any
    raw: bytes

    @property
    def body(self):
        return json.loads(self.raw)


class Receiver:
    """`answer(request)` gives a status and headers, and may be replaced."""

    def __init__(self):
        self.url = None
        self.requests = []
        self.answer = lambda _request: (204, {})

    def take(self, handler):
        raw = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        request = Request(time.monotonic(), handler.path, handler.headers, raw)
        self.requests.append(request)
        return (*self.answer(request), b"")

    def answers(self, *answers):
        """These in turn, and then success."""
        left = list(answers)
        self.answer = lambda _request: left.pop(0) if left else (204, {})

    @property
    def names(self):
        """What each request's item id starts with."""
        return [request.body["item"]["id"].split("-")[0] for request in self.requests]


@contextlib.contextmanager
def receiving():
    receiver = Receiver()
    with serving(receiver.take) as address:
        receiver.url = address + SECRET_PATH
        yield receiver


def item(name, events=20, began=None, timeline=None, story_id=None, **fields):
    story = Story(
        id=story_id or f"s-{name}",
        events=events,
        sources=7,
        first_seen=datetime.fromtimestamp(began or time.time(), UTC),
        trend="new",
        timeline=timeline or [0] * 11 + [events],
    )
    usual = {"id": f"{name}-1", "text": f"All about {name}", "terms": [name + letter for letter in "abc"]}
    unset = {"timestamp": None, "title": None, "url": None, "source": None}
    return Item(**usual | unset | fields, gain=1, costs={}, story=story)


def digest(*items, seen=5000, window=4000, end=None, complete=True):
    return Digest.model_construct(
        complete=complete,
        items=list(items),
        window=Window(start=None, end=datetime.fromtimestamp(end or time.time(), UTC), events=window),
        stats=Stats.model_construct(events_seen=seen),
    )
