"""What a record travels in: Kafka Connect, change streams, CloudEvents, and other wrappers."""

import base64
import contextlib
from typing import Any, NamedTuple

from knapwindow.events.model import Json
from knapwindow.events.paths import plain_name
from knapwindow.events.values import unboxed
from knapwindow.events.wire import inner_json

ENVELOPE_KEYS = ("specversion", "op", "__deleted", "__op", "operationType")
"""A message that has none of these, and is not Kafka Connect's, is no change and no CloudEvent."""
CARRIERS = ("payload", "data", "value", "record", "body", "message", "event", "detail", "doc", "post", "item")
"""The plain names under which other wrappers keep their record."""

_DEBEZIUM = {"c": "insert", "r": "insert", "u": "update", "d": "delete", "t": "other", "m": "other"}
_MONGO = {"insert": "insert", "update": "update", "replace": "update", "delete": "delete"}


class Change(NamedTuple):
    """A row of a database, as a change stream tells of it."""

    kind: str
    """`insert`, `update`, `delete` or `other`."""
    before: Json | None
    after: Json | None
    time: Any


def connect_payload(message: Any) -> Any:
    """What a Kafka Connect envelope holds, or else the message itself."""
    is_envelope = type(message) is dict and len(message) == 2 and "schema" in message and "payload" in message
    return message["payload"] if is_envelope else message


def change_in(message: Json) -> Change | None:
    """Debezium's envelope or flattened row, or an event of a MongoDB change stream."""
    op, source = message.get("op"), message.get("source")
    if type(op) is str and op in _DEBEZIUM and (message.keys() & {"before", "after"} or "ts_ms" in message):
        if op in "tm" or message.keys() & {"before", "after"}:
            # The source has the time of the change, and the envelope the time at which it was read.
            time = (type(source) is dict and source.get("ts_ms")) or message.get("ts_ms")
            return Change(
                _DEBEZIUM[op], _row(message.get("before")), _row(message.get("after")), unboxed(time)
            )
    elif message.keys() & {"__deleted", "__op"}:
        row = {key: value for key, value in message.items() if not key.startswith("__")}
        time = message.get("__source_ts_ms") or message.get("__ts_ms")
        if unboxed(message.get("__deleted")) in (True, "true") or message.get("__op") == "d":
            return Change("delete", row, None, time)
        return Change("update" if message.get("__op") == "u" else "insert", None, row, time)
    elif type(op := message.get("operationType")) is str and "documentKey" in message:
        kind, key = _MONGO.get(op, "other"), _row(message["documentKey"])
        before = _row(message.get("fullDocumentBeforeChange")) or (key if kind == "delete" else None)
        return Change(kind, before, _row(message.get("fullDocument")), unboxed(message.get("wallTime")))
    return None


def _row(value: Any) -> Json | None:
    """MongoDB's rows are JSON in a string, and Avro's JSON puts a row under the name of its type."""
    value = connect_payload(inner_json(value) if type(value) is str else value)
    if type(value) is dict and len(value) == 1 and next(iter(value)).endswith(".Value"):
        value = next(iter(value.values()))
    return value if type(value) is dict else None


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
            inner = inner_json(value) if type(value) is str else value
            if inner and (type(inner) is dict or (inner is not value and type(inner) is list)):
                return key, inner
    return None
