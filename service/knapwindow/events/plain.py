"""The fast path: messages that use the contract's own names and types, decoded with no Python per message."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from knapwindow.events import limits
from knapwindow.events.languages import language_tag
from knapwindow.events.markup import plain_text
from knapwindow.events.model import Event
from knapwindow.events.values import source_of, url_of
from knapwindow.events.wire import inner_json

_Amount = Annotated[float, Meta(ge=0, le=limits.NUMBER)]
_Coordinate = Annotated[float, Meta(ge=-limits.NUMBER, le=limits.NUMBER)]
_Filled = Annotated[str, Meta(min_length=1)]
_Few = Meta(max_length=limits.FEATURES)


class Plain(Event, gc=False):
    """Whatever fails to fit takes the general path, which also names what is wrong."""

    id: str | int = ""  # type: ignore[assignment]  # The decoder makes it a string.
    features: Annotated[list[str | int], _Few] | Annotated[dict[str, _Amount], _Few] | None = None
    vector: Annotated[list[_Coordinate], Meta(max_length=limits.VECTOR)] | None = None
    cites: Annotated[list[str], _Few] | None = None
    costs: dict[str, _Amount] | None = None
    timestamp: str | int | float | None = None
    language: str | None = None
    # With one of these, a message has more to say than the contract's names do.
    link: None = None
    full_text: None = None
    embedding: None = None
    repost_id: None = None  # Only a platform's message is a repost.
    kept: None = None  # Only a view fills it in.
    deleted: None = msgspec.field(default=None, name="__deleted")  # From here on, marks of a change.
    operation: None = msgspec.field(default=None, name="__op")
    airbyte: None = msgspec.field(default=None, name="_ab_cdc_deleted_at")
    fivetran: None = msgspec.field(default=None, name="_fivetran_deleted")
    singer: None = msgspec.field(default=None, name="_sdc_deleted_at")


class _OnlyKnownKeys(Plain, forbid_unknown_fields=True, gc=False):
    pass


class _Whole(Plain, kw_only=True, gc=False):
    id: _Filled
    text: _Filled
    timestamp: str | int | float


UNFIT = Plain()
_ERRORS = (msgspec.MsgspecError, TypeError, UnicodeDecodeError, RecursionError)
_decode = msgspec.json.Decoder(Plain).decode
_decode_strictly = msgspec.json.Decoder(_OnlyKnownKeys).decode
_decode_whole = msgspec.json.Decoder(_Whole).decode


def decode_whole(values: Sequence[Any]) -> list[Plain] | None:
    """The usual case, in which nothing needs a second look: all have a string id, a text and a timestamp."""
    try:
        events: list[Plain] = list(map(_decode_whole, values))
    except _ERRORS:
        return None
    return events if all(map(_cleaned, _marked(events))) else None


def decode_plain(values: Sequence[Any]) -> tuple[list[Plain], list[int]]:
    """One struct for each value, and the indices of those that need the general path."""
    events: list[Plain] = []
    rest: Iterator[Any] = iter(values)
    while len(events) < len(values):
        try:
            events.extend(map(_decode, rest))
        except _ERRORS:
            events.append(UNFIT)
    if wrappers := {id(event) for event in _marked(events) if not _cleaned(event)}:
        events = [UNFIT if id(event) in wrappers else event for event in events]
    lacking = [
        at
        for at, event in enumerate(events)
        if event.id == ""
        or event.timestamp is None
        or not (event.text or ((event.features or event.vector) and not event.title))
    ]
    return events, [at for at in lacking if not _complete(events[at], values[at])]


def _marked(events: list[Plain]) -> list[Plain]:
    """The few that may hold markup or JSON, or name their language."""
    return [
        event
        for event in events
        if "&" in (text := event.text)
        or "<" in text
        or "{" in text
        or event.language
        or (event.title and ("&" in event.title or "<" in event.title))
    ]


def _cleaned(event: Plain) -> bool:
    """False if it takes the general path to find the text."""
    if text := event.text:
        event.text = plain_text(text)
        if not event.text or ("{" in text and inner_json(text) is not None):
            return False
    if event.title:
        event.title = plain_text(event.title) or None
    if event.language:
        event.lang, event.language = event.lang or language_tag(event.language), None
    return True


def _complete(event: Plain, value: bytes) -> bool:
    """Let the title stand in for the text. False if what is lacking may be there under another name."""
    if not (event.text or event.features or event.vector or event.title):
        return False
    try:
        _decode_strictly(value)
    except _ERRORS:
        return False
    if not event.text:
        event.text = event.title or ""
    event.url, event.source = url_of(event.url), source_of(event.source)
    event.title, event.lang = event.title or None, event.lang or None
    return True
