"""What a record travels in: CloudEvents, and other wrappers."""

import base64
import contextlib
from typing import Any

from knapwindow.events.changes import CHANGE_KEYS
from knapwindow.events.model import Json
from knapwindow.events.paths import plain_name
from knapwindow.events.values import unboxed
from knapwindow.events.wire import carried_json, inner_json

ENVELOPE_KEYS = ("specversion", *CHANGE_KEYS)
"""The fast paths leave a message that has one of these to the general path."""
CARRIERS = ("payload", "data", "value", "record", "body", "message", "event", "detail", "doc", "post", "item")
"""The plain names under which other wrappers keep their record."""


def cloud_event_data(message: Json) -> Any:
    """None if the message is no CloudEvent, or one without data."""
    if message.get("specversion") is None:
        return None
    if type(packed := message.get("data_base64")) is str:
        with contextlib.suppress(ValueError):
            return base64.b64decode(packed).decode()
    return message.get("data")


def has_words(message: Json) -> bool:
    """Whether it holds a sentence of its own, under whatever name. A written date is none."""
    texts = (value for value in message.values() if type(value) is str and value[:1] not in "{[")
    return any(sum(word.isalpha() for word in text.split(maxsplit=9)) > 3 for text in texts)


def wrapped_in(message: Json, held: dict[str, str]) -> tuple[str, Any] | None:
    """The key and the record of a message that only wraps one. `held` are the message's `holders`."""
    if "text" in held:
        text = message[held["text"]]
        if type(text) is str and (inner := inner_json(text)) is not None:
            return held["text"], inner
        if type(unboxed(text)) is not dict:
            return None
    if held.keys() & {"title", "features", "vector"} or has_words(message):
        return None
    for key, value in message.items():
        if len(message) == 1 or key in ("_source", held.get("text")) or plain_name(key) in CARRIERS:
            inner = carried_json(value) if type(value) is str else value
            if inner and (type(inner) is dict or (inner is not value and type(inner) is list)):
                return key, inner
    return None
