"""Polling feeds into a topic."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from knapwindow.events.times import DateRules
from knapwindow.settings.input import InputSettings
from knapwindow.sources.feeds.documents import parse_feed
from knapwindow.sources.feeds.entries import EntryReader, Item
from knapwindow.sources.feeds.fetching import Address

log = logging.getLogger(__name__)

_REMEMBERED = 20_000
"""Entries for each feed."""
_AT_ONCE = 32
_SECONDS_AFTER_REFUSAL = 5
_SECONDS_BETWEEN_LOOKS = 0.2
_LATER = 1000
"""Microseconds by which a correction without a newer date follows its old version."""


@dataclass(eq=False)
class _Feed:
    address: Address
    reader: EntryReader
    is_listed: bool
    validators: dict[str, str] = field(default_factory=dict)
    due: float = 0.0
    was_read: bool = False


class _Answer(NamedTuple):
    feed: _Feed
    validators: dict[str, str] | None = None
    """None if there is nothing new, or the feed failed."""
    items: Sequence[Item] = ()
    listed: Sequence[str] = ()


class _Sent(NamedTuple):
    feed: _Feed
    url: str | None
    content: str
    revised: int | None
    time: int | None


class FeedPoller:
    """Sends each entry once, oldest first, and again when it is corrected.

    After a restart entries come again, and their ids tell so. Each request has a thread of its own.
    """

    def __init__(
        self,
        urls: Sequence[str],
        send: Callable[[list[bytes]], None],
        interval: float,
        timeout: float = 20,
        settings: InputSettings | None = None,
    ) -> None:
        self._send, self._interval, self._timeout = send, interval, timeout
        self._dates = DateRules(settings.date_order, settings.zone) if settings else DateRules()
        self._feeds: dict[str, _Feed] = {}
        self._asked: set[_Feed] = set()
        self._answers: queue.SimpleQueue[_Answer] = queue.SimpleQueue()
        self._sent: dict[str, _Sent] = {}
        self._add(urls, is_listed=False)

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self._ask(time.monotonic())
            try:
                self._pass_on(self._answers.get(timeout=min(self._interval, _SECONDS_BETWEEN_LOOKS)))
            except queue.Empty:
                continue

    def poll(self) -> bool:
        """One round. A feed that fails is logged, and tried again next time. False if the topic failed."""
        for feed in self._feeds.values():
            feed.due = 0.0
        passed = True
        while self._ask(0.0):
            passed &= self._pass_on(self._answers.get())
        return passed

    def _add(self, urls: Sequence[str], *, is_listed: bool) -> None:
        for address in map(Address, urls):
            # A list may come from anyone, so it may not name files.
            if not address.is_valid or (is_listed and not address.is_web):
                log.warning("A feed is left out: its address is no http or https URL")
            elif address.url not in self._feeds:
                reader = EntryReader(address.name, address.tag, self._dates)
                self._feeds[address.url] = _Feed(address, reader, is_listed)

    def _ask(self, now: float) -> bool:
        """Start the requests that are due. Returns whether any is under way."""
        for feed in sorted(self._feeds.values(), key=lambda feed: feed.due):
            if feed.due <= now and feed not in self._asked and len(self._asked) < _AT_ONCE:
                self._asked.add(feed)
                threading.Thread(target=self._fetch, args=(feed,), name="feed", daemon=True).start()
        return bool(self._asked)

    def _fetch(self, feed: _Feed) -> None:
        answer = _Answer(feed)
        try:
            if fetched := feed.address.fetch(feed.validators, self._timeout):
                document = parse_feed(fetched)
                answer = _Answer(feed, fetched.validators, feed.reader.items(document), document.listed)
        except Exception as error:  # It can fail in any way, and other feeds must go on.
            log.warning("Cannot read the feed %s: %s", feed.address.name, error)
        self._answers.put(answer)

    def _pass_on(self, answer: _Answer) -> bool:
        feed = answer.feed
        self._asked.remove(feed)
        feed.due = time.monotonic() + self._interval
        if answer.validators is None:
            return True
        if not feed.is_listed:
            self._add(answer.listed, is_listed=True)
        now, news = time.time_ns() // 1000, dict[str, tuple[Item, _Sent]]()
        for item in answer.items:
            if sent := self._news(feed, item, now):
                news[item.id] = item, sent
        try:
            if in_order := sorted(news.values(), key=lambda pair: pair[1].time or 0):
                self._send([item.message(sent.time) for item, sent in in_order])
        except Exception as error:  # The broker may be down; nothing is marked, so nothing is lost.
            log.warning("Cannot pass on the feed %s yet: %s", feed.address.name, error)
            feed.due = time.monotonic() + min(self._interval, _SECONDS_AFTER_REFUSAL)
            return False
        if unread := [item.unread[1] for item, _ in in_order if item.unread]:
            fate = "get the time of this poll" if feed.was_read else "are left out"
            log.warning("%s: %d entries %s, as %s", feed.address.name, len(unread), fate, unread[0])
        feed.validators, feed.was_read = answer.validators, True
        for item in answer.items:  # What a feed still lists is the last to be forgotten.
            old = self._sent.pop(item.id, None)
            if latest := news[item.id][1] if item.id in news else old:
                self._sent[item.id] = latest
        while len(self._sent) > max(_REMEMBERED, len(answer.items)) * len(self._feeds):
            del self._sent[next(iter(self._sent))]
        return True

    def _news(self, feed: _Feed, item: Item, now: int) -> _Sent | None:
        """What to remember of an item that is to be sent. It may get another id."""
        for id_ in (feed.reader.local_id(item.alone_id), item.alone_id):
            if (alone := self._sent.get(id_)) and alone.content == item.content:
                item.id = id_  # It was sent before another entry came to share its id.
        old = self._sent.get(item.id)
        if old and old.feed is not feed:
            if old.content == item.content or (item.url and old.url == item.url):
                return None  # One article, in two feeds of a site.
            item.id = feed.reader.local_id(item.id)
            old = self._sent.get(item.id)
        if old and not item.is_named and old.content != item.content and old.revised != item.revised:
            item.id += f"#{item.content}"  # Other news under the same headline.
            old = self._sent.get(item.id)
        if old is None:
            # An entry that was not there at the last poll is new, whatever its date may mean.
            dated = item.time if item.time is not None or (item.unread and not feed.was_read) else now
            return _Sent(feed, item.url, item.content, item.revised, dated and min(dated, now))
        if old.content == item.content or (item.revised or 0) < (old.revised or 0):
            return None
        dated = None if old.time is None else max(min(item.revised or 0, now), old.time + _LATER)
        return _Sent(feed, item.url, item.content, item.revised, dated or item.time)
