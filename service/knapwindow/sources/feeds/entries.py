"""From a feed's entries to messages: their ids, their times, and their text."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta

import msgspec

from knapwindow.events.markup import as_markup
from knapwindow.events.model import RejectedError
from knapwindow.events.times import EPOCH, DateRules, order_shown_by, parse_time
from knapwindow.sources.feeds.boilerplate import Boilerplate
from knapwindow.sources.feeds.documents import Document, Entry

_GLOBAL = re.compile(r"[a-zA-Z][\w+.-]*:\S+|.*://.*")
_NO_GUID = re.compile(r"n/?a|none|null|nil|undefined|false|true|guid|0|\W*", re.IGNORECASE)
_MOST_SHARED = 1000


@dataclass
class Item:
    """An entry, ready to be sent."""

    id: str
    alone_id: str
    """The id that it would have if no other entry shared its guid or link."""
    title: str
    text: str
    url: str | None
    source: str
    lang: str | None
    time: int | None
    """In microseconds, as is `revised`, which is its latest date."""
    revised: int | None
    unread: tuple[str, str] | None
    """A date that could not be read, and why."""
    is_named: bool = True
    """Whether it has a guid or a link. If not, its headline is its id."""

    @property
    def content(self) -> str:
        return _short_hash(self.text)

    def message(self, time: int | None) -> bytes:
        """Without a time, a date that could not be read goes along, to be rejected like any message's."""
        written = self.unread[0] if self.unread else None
        stamp = written if time is None else (EPOCH + timedelta(microseconds=time)).isoformat()
        texts = {"title": as_markup(self.title), "text": as_markup(self.text)}
        fields = {"id": self.id, "timestamp": stamp, **texts, "url": self.url, "source": self.source}
        return msgspec.json.encode(
            {name: value for name, value in (fields | {"lang": self.lang}).items() if value}
        )


class EntryReader:
    """For one feed, from poll to poll. Ids such as 17, unique only within it, get `tag` put before them."""

    def __init__(self, name: str, tag: str, dates: DateRules) -> None:
        self._name, self._tag, self._dates = name, tag, dates
        self._boilerplate, self._shared = Boilerplate(), set[str]()

    def items(self, document: Document) -> list[Item]:
        """The feed's last entry first."""
        headlines = [entry.title for entry in document.entries]
        self._boilerplate.drop(document)
        shown = (order_shown_by(each.published or each.updated or "") for each in document.entries)
        self._dates = self._dates._replace(order=self._dates.order or next(filter(None, shown), None))
        pairs = [
            (self._own_id(entry, headline, document), entry)
            for entry, headline in zip(document.entries, headlines, strict=True)
        ]
        owners = Counter(own for own, *_ in {(own, entry.title, entry.summary) for own, entry in pairs})
        links = Counter(entry.link for _, entry in pairs)
        if len(self._shared) < _MOST_SHARED:
            self._shared.update(own for own, count in owners.items() if count > 1)
        items = []
        for own, entry in reversed(pairs):
            apart = entry.link if entry.link and links[entry.link] == 1 and entry.link != own else None
            id_ = apart or f"{own}#{_short_hash(entry.title + entry.summary)}" if own in self._shared else own
            items.append(self._item(entry, self._global(id_), self._global(own), document))
            items[-1].is_named = own in (entry.guid, entry.link)
        return [item for item in items if item.text]

    def local_id(self, id_: str) -> str:
        return f"{self._tag}#{id_}" if self._tag else id_

    def _own_id(self, entry: Entry, headline: str, document: Document) -> str:
        if not _NO_GUID.fullmatch(entry.guid) and entry.guid != document.link:
            return entry.guid
        if entry.link and entry.link.rstrip("/") != (document.link or "").rstrip("/"):
            return entry.link
        return headline or entry.summary[:200]

    def _global(self, id_: str) -> str:
        return id_ if _GLOBAL.fullmatch(id_) else self.local_id(id_)

    def _item(self, entry: Entry, id_: str, alone_id: str, document: Document) -> Item:
        times, unread = [], None
        for written in filter(None, (entry.published, entry.updated)):
            try:
                times.append(parse_time(written, self._dates))
            except RejectedError as refusal:
                unread = unread or (written, refusal.detail.partition("; ISO")[0])
        title, summary = entry.title, entry.summary
        whole = summary and (document.is_json or summary.startswith(title))
        text = summary if whole else "\n".join(filter(None, (title, summary)))
        source = entry.publisher or document.title or self._name
        dates = (times[0], max(times), None) if times else (None, None, unread)
        return Item(id_, alone_id, title, text, entry.link, source, entry.lang, *dates)


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
