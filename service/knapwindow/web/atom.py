"""A digest as an Atom feed."""

import re
import uuid
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

from knapwindow.views import Digest

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_TITLE_LENGTH = 120


def atom_feed(digest: Digest, options: str) -> bytes:
    """`options` is the query string. The links are relative: only the reader knows a proxy's address."""
    query = f"?{options}" if options else ""
    newest = max((item.timestamp for item in digest.items if item.timestamp), default=datetime.now(UTC))
    feed = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    _add(feed, "id", _urn(f"view/{digest.view}"))
    _add(feed, "title", f"knapwindow: {digest.view}")
    _add(feed, "updated", newest.isoformat())
    _add(SubElement(feed, "author"), "name", "knapwindow")
    _add(feed, "link", rel="self", href=f"feed{query}")
    _add(feed, "link", rel="alternate", type="text/html", href=f"../{query}")
    if digest.note:
        _add(feed, "subtitle", digest.note)
    for item in digest.items:
        entry, line = SubElement(feed, "entry"), " ".join((item.title or item.text or item.id).split())
        # Or a reader would show a story again whenever another item comes to tell it.
        _add(entry, "id", _urn(f"story/{item.story.id}" if item.story else f"item/{item.id}"))
        _add(
            entry,
            "title",
            line if len(line) <= _TITLE_LENGTH else line[: _TITLE_LENGTH - 1] + "…",
            type="text",
        )
        _add(entry, "updated", (item.timestamp or newest).isoformat())
        _add(entry, "content", item.text, type="text")
        if item.source:
            _add(SubElement(entry, "author"), "name", item.source)
        if item.url:
            _add(entry, "link", href=item.url)
        for term in item.terms:
            _add(entry, "category", term=term)
    document: bytes = tostring(feed, "utf-8", xml_declaration=True)
    return document


def _add(parent: Element, tag: str, text: str = "", **attributes: str) -> None:
    attributes = {name: _NOT_XML.sub("\ufffd", value) for name, value in attributes.items()}
    SubElement(parent, tag, attributes).text = _NOT_XML.sub("\ufffd", text)


def _urn(name: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"knapwindow:{name}").urn
