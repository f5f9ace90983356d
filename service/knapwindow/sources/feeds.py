"""Polling RSS and Atom feeds into a topic."""

import base64
import calendar
import hashlib
import io
import logging
import re
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from knapwindow.events.markup import strip_html

log = logging.getLogger(__name__)

_MOST_BYTES = 1 << 24
_REMEMBERED = 20_000
_LONGEST_SUMMARY = 20_000
_HALF_CHARACTERS = re.compile(rb"(?:&#(?:xd[89a-f][0-9a-f]{2}|5[5-7]\d{3});)+", re.IGNORECASE)


class _FeedError(Exception):
    pass


@dataclass
class _Feed:
    url: str
    validators: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Without the user and the query, which may hold a key."""
        parts = urllib.parse.urlsplit(self.url)
        return f"{parts.netloc.rpartition('@')[2]}{parts.path}"

    @property
    def tag(self) -> str:
        """Also tells apart feeds that differ only in their query."""
        query = urllib.parse.urlsplit(self.url).query
        return f"{self.name}?{hashlib.sha256(query.encode()).hexdigest()[:8]}" if query else self.name

    def request(self) -> urllib.request.Request:
        parts = urllib.parse.urlsplit(self.url)
        login, _, host = parts.netloc.rpartition("@")
        headers = {"User-Agent": "knapwindow", "Accept-Encoding": "gzip", **self.validators}
        request = urllib.request.Request(parts._replace(netloc=host).geturl(), headers=headers)
        if login:
            secret = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
            request.add_unredirected_header("Authorization", f"Basic {secret}")
        return request


class FeedPoller:
    """Sends each entry once, oldest first. After a restart entries come again, and their ids tell so."""

    def __init__(
        self, urls: Sequence[str], send: Callable[[list[bytes]], None], interval: float, timeout: float = 20
    ) -> None:
        self._feeds = [_Feed(url) for url in dict.fromkeys(urls)]
        self._send, self._interval, self._timeout = send, interval, timeout
        self._sent: dict[str, None] = {}
        self._opener = urllib.request.OpenerDirector()  # The default one would follow a redirect to ftp.
        for handler in ("Proxy", "HTTP", "HTTPS", "HTTPRedirect", "HTTPDefaultError", "Unknown"):
            self._opener.add_handler(getattr(urllib.request, f"{handler}Handler")())
        self._opener.add_handler(urllib.request.HTTPErrorProcessor())

    def run(self, stop: threading.Event) -> None:
        while True:
            wait = self._interval if self.poll() else min(self._interval, 5)
            if stop.wait(wait):
                return

    def poll(self) -> bool:
        """One round. A feed that fails is logged, and tried again next time. False if the topic failed."""
        for feed in self._feeds:
            try:
                events, validators = self._fetch(feed)
            except Exception as error:  # The parser too can fail in any way, and other feeds must go on.
                log.warning("Cannot read the feed %s: %s", feed.name, error)
                continue
            new = {event["id"]: event for event in events if event["id"] not in self._sent}
            try:
                if new:
                    in_order = sorted(new.values(), key=lambda event: event["timestamp"])
                    self._send([msgspec.json.encode(event) for event in in_order])
            except Exception as error:  # The broker may be down; nothing is marked, so nothing is lost.
                log.warning("Cannot pass on the feed %s yet: %s", feed.name, error)
                return False
            feed.validators = validators
            self._remember([event["id"] for event in events])
        return True

    def _remember(self, ids: list[str]) -> None:
        for id_ in ids:
            self._sent.pop(id_, None)
            self._sent[id_] = None
        while len(self._sent) > max(_REMEMBERED, len(ids)) * len(self._feeds):
            del self._sent[next(iter(self._sent))]

    def _fetch(self, feed: _Feed) -> tuple[list[dict[str, Any]], dict[str, str]]:
        import feedparser

        try:
            response = self._opener.open(feed.request(), timeout=self._timeout)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 304:
                return [], feed.validators
            raise
        with response:
            body = self._body(response)
        about = {"content-type": response.headers.get("Content-Type", ""), "content-location": response.url}
        parsed = feedparser.parse(io.BytesIO(_HALF_CHARACTERS.sub(_joined, body)), response_headers=about)
        if not parsed.entries and not parsed.get("version"):
            raise _FeedError("it is not RSS or Atom")
        pairs = (("If-None-Match", "ETag"), ("If-Modified-Since", "Last-Modified"))
        validators = {ours: response.headers[theirs] for ours, theirs in pairs if theirs in response.headers}
        source = strip_html(parsed.feed.get("title", "")) or feed.name
        events = (_event(entry, source, feed.tag) for entry in reversed(parsed.entries))
        return [event for event in events if event["text"]], validators

    def _body(self, response: Any) -> bytes:
        body, deadline = b"", time.monotonic() + self._timeout
        while len(body) <= _MOST_BYTES and (part := response.read1(1 << 16)):
            body += part
            if time.monotonic() > deadline:
                raise _FeedError(f"it took more than {self._timeout:g} s")
        if body[:2] == b"\x1f\x8b":
            body = zlib.decompressobj(31).decompress(body, _MOST_BYTES + 1)
        if len(body) > _MOST_BYTES:
            raise _FeedError(f"it is past the limit of {_MOST_BYTES} bytes")
        if response.length:  # With its ETag kept, the missing entries would never be asked for.
            raise _FeedError("it was cut short")
        return body


def _joined(references: re.Match[bytes]) -> bytes:
    """Some feeds spell an emoji as its UTF-16 halves, on which the parser gives up the whole feed."""
    numbers = references[0].lower().replace(b"x", b"0x")[2:-1].split(b";&#")
    text = b"".join(int(number, 0).to_bytes(2) for number in numbers).decode("utf-16-be", "replace")
    return text.encode("ascii", "xmlcharrefreplace")


def _event(entry: Any, source: str, feed: str) -> dict[str, Any]:
    title, summary = (
        strip_html(entry.get("title", "")),
        strip_html(entry.get("summary", ""))[:_LONGEST_SUMMARY],
    )
    dated, now = entry.get("published_parsed") or dict.get(entry, "updated_parsed"), int(time.time())
    # An id such as "17" is unique only within its feed.
    own = dict.get(entry, "id") or entry.get("link") or title or summary[:200]
    return {
        "id": own if ":" in own else f"{feed}#{own}",
        "timestamp": min(calendar.timegm(dated), now) if dated else now,
        "title": title or None,
        "text": summary if summary.startswith(title) else "\n".join(filter(None, (title, summary))),
        "url": entry.get("link"),
        "source": source,
    }
