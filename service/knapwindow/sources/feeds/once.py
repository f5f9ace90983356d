"""Reading a feed once, for a command that ends."""

from collections.abc import Iterable
from pathlib import Path

from knapwindow.events.times import DateRules
from knapwindow.settings.input import InputSettings
from knapwindow.sources.feeds import fetching
from knapwindow.sources.feeds.documents import Document, parse_feed
from knapwindow.sources.feeds.entries import EntryReader
from knapwindow.sources.feeds.fetching import Address, FeedError, Fetched
from knapwindow.sources.lines import SourceError

_TIMEOUT = 20


def read_feed(url: str, settings: InputSettings) -> list[bytes]:
    """Its messages, oldest first. Raises `FeedError`."""
    address = Address(url)
    try:
        document = parse_feed(address.fetch({}, _TIMEOUT) or Fetched(b""))
        return _messages(
            document, EntryReader(address.name, address.tag, DateRules(settings.date_order, settings.zone))
        )
    except Exception as error:  # The HTTP client can fail in any way, on what a server answers.
        raise FeedError(
            f"Cannot read the feed {address.name if address.is_valid else 'at that URL'}: {error}"
        ) from None


def file_messages(chunks: Iterable[bytes], path: str, encoding: str | None, dates: DateRules) -> list[bytes]:
    """Oldest first. Raises `SourceError`."""
    body = bytearray()
    for chunk in chunks:
        body += chunk
        if len(body) > 4 * fetching.MOST_BYTES:
            raise SourceError(f"it is a feed past the limit of {4 * fetching.MOST_BYTES} bytes")
    try:
        text = body.decode(encoding).encode() if encoding else bytes(body)
        document, name = parse_feed(Fetched(text)), Path(path).name
        return _messages(document, EntryReader(name, "" if document.is_json else name, dates))
    except (FeedError, UnicodeError) as error:
        raise SourceError(str(error)) from None


def _messages(document: Document, reader: EntryReader) -> list[bytes]:
    if document.listed:
        raise FeedError(f"it is an OPML list of {len(document.listed)} feeds; give it to serve --feed")
    items = sorted(reader.items(document), key=lambda item: item.time or 0)
    return [item.message(item.time) for item in items]
