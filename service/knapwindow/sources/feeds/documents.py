"""The entries of an RSS, Atom or JSON feed, and the feeds of an OPML list, as they are written."""

import codecs
import contextlib
import html
import io
import re
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urljoin

import msgspec

from knapwindow.byte_order_mark import marked_encoding
from knapwindow.events.markup import plain_text, strip_html, unescape
from knapwindow.events.wire import lenient_json
from knapwindow.sources.encodings import guess_code_page, is_mostly_utf8
from knapwindow.sources.feeds.fetching import FeedError, Fetched

_FEED_START = re.compile(
    r"\s*(?:<\?[^>]*+>\s*|<!--(?:(?!-->).)*+-->\s*|<!DOCTYPE[^>\[]*+(?:\[[^\]]*+\]\s*)?>\s*)*+"
    r"<(?:\w+:)?(?:rss|feed|RDF)[\s>]",
    re.DOTALL,
)
_JSON_FEED = re.compile(r'"version"\s*:\s*"https?:\\?/\\?/jsonfeed\.org')
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_OUTLINE = re.compile(
    r"""<outline\s(?:[^<>"']|"[^"]*+"|'[^']*+')*?xmlUrl\s*=\s*(["'])(.*?)\1""", re.IGNORECASE
)
_HALF_CHARACTERS = re.compile(r"(?:&#(?:xd[89a-f][0-9a-f]{2}|5[5-7]\d{3});)+", re.IGNORECASE)
_WIDER = {"iso8859-1": "cp1252", "ascii": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932"}
"""What feeds that declare an encoding have in practice."""
_LONGEST_SUMMARY = 20_000


@dataclass
class Entry:
    """Its title and summary are plain text, and its dates as written."""

    guid: str
    link: str | None
    title: str
    summary: str
    published: str | None
    updated: str | None
    publisher: str | None = None
    lang: str | None = None


class Document(NamedTuple):
    title: str
    link: str | None
    entries: list[Entry]
    listed: list[str] = []  # noqa: RUF012
    """The addresses in an OPML list."""
    is_json: bool = False


def is_feed(head: bytes) -> bool:
    start = head[:8192].decode(marked_encoding(head) or "latin-1", "replace").replace("\0", "")
    return bool(_FEED_START.match(start) or (start.lstrip()[:1] == "{" and _JSON_FEED.search(start)))


def parse_feed(fetched: Fetched) -> Document:
    """Raises `FeedError`."""
    text = _text_of(fetched.body, fetched.charset).lstrip()
    try:
        if text[:1] == "{":
            return _json_feed(text, fetched.url)
        if not _FEED_START.match(text) and "<opml" in text[:4096]:
            outlines = _OUTLINE.findall(re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", text))
            return Document("", None, [], [html.unescape(url).strip() for _, url in outlines])
        return _xml_feed(text, fetched.url)
    except FeedError:
        raise
    except Exception as error:  # The parser can fail in any way.
        raise FeedError(f"it is a damaged feed ({error!s:.100})") from None


def _text_of(body: bytes, charset: str | None) -> str:
    """Servers and declarations are often wrong, and text that is valid UTF-8 is hardly ever anything else."""
    if marked := marked_encoding(body) or {b"<\0": "utf-16-le", b"\0<": "utf-16-be"}.get(body[:2]):
        return body.decode(marked, "replace")
    with contextlib.suppress(UnicodeError):
        return body.decode()
    declared = _DECLARED.match(body)
    for name in filter(None, (declared and declared[1].decode(), charset)):
        with contextlib.suppress(LookupError, UnicodeError):
            if not (name := codecs.lookup(name).name).startswith("utf"):
                return body.decode(_WIDER.get(name, name))
    return body.decode("utf-8" if is_mostly_utf8(body) else guess_code_page(body) or "cp1252", "replace")


def _xml_feed(text: str, url: str) -> Document:
    import feedparser

    # It is not told the feed's address, or it would make links of ids such as 8669.
    with warnings.catch_warnings(action="ignore"):
        parsed = feedparser.parse(
            io.BytesIO(_HALF_CHARACTERS.sub(_joined, text).encode()),
            response_headers={"content-type": "application/xml; charset=utf-8"},
            sanitize_html=False,
            resolve_relative_uris=False,
        )
    if not parsed.entries and not parsed.get("version"):
        raise FeedError("it is not RSS or Atom, a JSON Feed or an OPML list")
    if not parsed.entries and parsed.bozo:
        raise FeedError(f"it is a damaged feed ({parsed.bozo_exception})")
    atom, feed = parsed.version.startswith("atom"), parsed.feed
    base = url or feed.get("link", "")
    entries = [_xml_entry(entry, base, atom, feed.get("language")) for entry in parsed.entries]
    return Document(_prose(feed, "title", atom), _absolute(feed.get("link"), base), entries)


def _xml_entry(entry: Any, base: str, atom: bool, lang: str | None) -> Entry:
    guid, link = dict.get(entry, "id", ""), entry.get("link")
    if link == guid and not any(each.get("href") == link for each in entry.get("links", ())):
        link = link if guid.startswith(("http://", "https://", "/")) else None
    if entry.get("guidislink") is not None and guid.startswith("/"):
        guid = _absolute(guid, base) or guid
    content = entry.get("content", [{}])[0].get("value", "")
    return Entry(
        guid,
        _absolute(link, base),
        _prose(entry, "title", atom),
        (_prose(entry, "summary", False) or strip_html(content))[:_LONGEST_SUMMARY],
        dict.get(entry, "published") or None,
        dict.get(entry, "updated") or dict.get(entry, "created") or None,
        plain_text(entry.get("source", {}).get("title", "")) or None,
        entry.get("language") or entry.get("title_detail", {}).get("language") or lang,
    )


def _prose(holder: Any, name: str, typed: bool) -> str:
    """Atom says whether a title is text or HTML. RSS does not."""
    value, kind = holder.get(name, ""), holder.get(f"{name}_detail", {}).get("type", "text/html")
    if kind != "text/plain":
        text = strip_html(value)
        # HTML that was escaped once too often has no tag of its own, and begins with one when it is decoded.
        return plain_text(text) if name == "summary" and "<" not in value and text[:1] == "<" else text
    return " ".join(unescape(value).split()) if typed else plain_text(value)


def _joined(references: re.Match[str]) -> str:
    """Some feeds spell an emoji as its UTF-16 halves, on which the parser gives up the whole feed."""
    numbers = references[0].lower().replace("x", "0x")[2:-1].split(";&#")
    return b"".join(int(number, 0).to_bytes(2) for number in numbers).decode("utf-16-be", "replace")


def _absolute(link: str | None, base: str) -> str | None:
    with contextlib.suppress(ValueError):
        if link and (url := urljoin(base, link.strip())).lower().startswith(("http://", "https://")):
            return link.strip() if "://" in link[:9] else url
    return None


class _JsonItem(msgspec.Struct):
    id: str | int | None = None
    url: str | None = None
    external_url: str | None = None
    title: str | None = None
    summary: str | None = None
    content_text: str | None = None
    content_html: str | None = None
    date_published: str | int | None = None
    date_modified: str | int | None = None
    language: str | None = None


class _JsonFeed(msgspec.Struct):
    items: list[_JsonItem]
    title: str | None = None
    home_page_url: str | None = None
    language: str | None = None


def _json_feed(text: str, url: str) -> Document:
    if not _JSON_FEED.search(text):
        raise FeedError("it is JSON but no JSON Feed; save it and use --input, or pipe it to produce")
    feed = msgspec.convert(lenient_json(text), _JsonFeed)
    entries = [
        Entry(
            "" if item.id is None else str(item.id),
            _absolute(item.url or item.external_url, url or feed.home_page_url or ""),
            item.title or "",
            (item.summary or item.content_text or strip_html(item.content_html or ""))[:_LONGEST_SUMMARY],
            str(item.date_published or "") or None,
            str(item.date_modified or "") or None,
            lang=item.language or feed.language,
        )
        for item in feed.items
    ]
    return Document(feed.title or "", feed.home_page_url, entries, is_json=True)
