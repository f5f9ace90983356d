"""Change streams: what each tool writes when a database's row is inserted, updated or deleted."""

import json
from typing import Any, NamedTuple

from knapwindow.events.model import Json
from knapwindow.events.values import unboxed
from knapwindow.events.wire import connect_payload, inner_json

_DELETED = ("__deleted", "_ab_cdc_deleted_at", "_fivetran_deleted", "_sdc_deleted_at")
"""The columns that mark a flat row as deleted: Debezium's, Airbyte's, Fivetran's and Singer's."""
CHANGE_KEYS = ("op", "__op", "operationType", "table", "dynamodb", "after", *_DELETED)
"""A change that could pass for a record has one of these."""

_DEBEZIUM = {"c": "insert", "r": "insert", "u": "update", "d": "delete", "t": "other", "m": "other"}
_KINDS = dict.fromkeys(("i", "insert", "bootstrap-insert", "load"), "insert")
_KINDS |= dict.fromkeys(("u", "update", "replace", "modify"), "update")
_KINDS |= dict.fromkeys(("d", "delete", "remove"), "delete")
_COCKROACH = {"after", "before", "key", "topic", "updated", "mvcc_timestamp"}


class Change(NamedTuple):
    """A row of a database, as a change stream tells of it."""

    kind: str
    """`insert`, `update`, `delete` or `other`."""
    before: Json | None
    after: Json | None
    time: Any
    key: bytes | None = None
    """The row's key as Kafka would carry it, if the message itself has it."""


def changes_in(message: Json) -> list[Change] | None:
    """None if the message is no change."""
    if not _MARKS.isdisjoint(message):
        for mark, read in _READERS:
            if mark in message and (changes := read(message)):
                return changes
    return None


def _debezium(message: Json) -> list[Change] | None:
    op, source = message["op"], message.get("source")
    if type(op) is not str or op not in _DEBEZIUM:
        return None
    if not (message.keys() & {"before", "after"} or (op in "tm" and "ts_ms" in message)):
        return None
    # The source has the time of the change, and the envelope the time at which it was read.
    time = (type(source) is dict and source.get("ts_ms")) or message.get("ts_ms")
    return [Change(_DEBEZIUM[op], _row(message.get("before")), _row(message.get("after")), unboxed(time))]


def _flat(message: Json) -> list[Change]:
    row = {key: value for key, value in message.items() if not key.startswith("__")}
    time = message.get("__source_ts_ms") or message.get("__ts_ms")
    marks = (str(unboxed(message.get(key))).lower() for key in _DELETED)
    if message.get("__op") == "d" or any(mark in ("true", "t") or _is_set(mark) for mark in marks):
        return [Change("delete", row, None, time)]
    return [Change("update" if message.get("__op") == "u" else "insert", None, row, time)]


def _is_set(mark: str) -> bool:
    """1, or the time of a deletion."""
    return mark[:1].isdigit() and mark[0] != "0"


def _mongo(message: Json) -> list[Change] | None:
    if type(op := message["operationType"]) is not str or "documentKey" not in message:
        return None
    kind, key = _kind(op), _row(message["documentKey"])
    before = _row(message.get("fullDocumentBeforeChange")) or (key if kind == "delete" else None)
    return [Change(kind, before, _row(message.get("fullDocument")), unboxed(message.get("wallTime")))]


def _of_a_table(message: Json) -> list[Change] | None:
    """GoldenGate, Supabase, Canal and Maxwell."""
    get = message.get
    if (kind := _kind(get("op_type"))) != "other" and message.keys() & {"before", "after"}:
        before, after = _row(get("before")), _row(get("after"))
        return [Change(kind, before, after and (before or {}) | after, get("op_ts"))]
    kind = _kind(get("type"))
    if kind != "other" and "old_record" in message:
        return [Change(kind, _row(get("old_record")), _row(get("record")), get("commit_timestamp"))]
    if "database" not in message or "type" not in message:
        return None
    rows, olds = (each if type(each) is list else [each] for each in (get("data"), get("old")))
    if kind == "other" or not rows or any(type(row) is not dict for row in rows):
        return [Change("other", None, None, None)] if message.keys() & {"data", "sql"} else None
    # `old` has only the columns that changed.
    olds = olds if len(olds) == len(rows) else [None] * len(rows)
    return [
        _one_image(kind, row, get("es") or get("ts"), row | old if type(old) is dict else None)
        for row, old in zip(rows, olds, strict=True)
    ]


def _dms(message: Json) -> list[Change] | None:
    if type(about := message["metadata"]) is not dict or not about.keys() >= {"operation", "record-type"}:
        return None
    return [_one_image(_kind(about["operation"]), _row(message.get("data")), about.get("timestamp"))]


def _dynamo(message: Json) -> list[Change] | None:
    if type(images := message["dynamodb"]) is not dict or "eventName" not in message:
        return None
    before, after, key = (_attributes(images.get(name)) for name in ("OldImage", "NewImage", "Keys"))
    time = images.get("ApproximateCreationDateTime")
    return [Change(_kind(message["eventName"]), before or key, after, time, _as_key(key))]


def _attributes(image: Any) -> Json | None:
    if type(image) is not dict:
        return None
    return {name: unboxed(value) for name, value in image.items() if value != {"NULL": True}}


def _cockroach(message: Json) -> list[Change] | None:
    """It does not tell an insert from an update, unless it is asked for `before`."""
    after, before = message["after"], _row(message.get("before"))
    if not message.keys() <= _COCKROACH or not (after is None or type(after) is dict):
        return None
    kind = "delete" if after is None else "update" if before else "insert"
    return [Change(kind, before, after, message.get("updated"), _as_key(message.get("key")))]


def _dumped_tombstone(message: Json) -> list[Change] | None:
    """In a topic that kcat or rpk wrote out as JSON."""
    if not (message.keys() <= _DUMPED and message.keys() >= {"topic", "partition"} and message.get("key")):
        return None
    if message.get("payload") is not None or message.get("value") is not None:
        return None
    return [Change("delete", None, None, None, _as_key(message["key"]))]


_DUMPED = {"topic", "partition", "offset", "key", "payload", "value", "headers", "broker"}
_DUMPED |= {"ts", "tstype", "timestamp"}
_READERS = (
    ("op", _debezium),
    *((key, _flat) for key in ("__op", *_DELETED)),
    ("operationType", _mongo),
    ("table", _of_a_table),
    ("dynamodb", _dynamo),
    ("metadata", _dms),
    ("after", _cockroach),
    ("offset", _dumped_tombstone),
)
_MARKS = {mark for mark, _ in _READERS}


def _kind(operation: Any) -> str:
    return _KINDS.get(operation.lower(), "other") if type(operation) is str else "other"


def _one_image(kind: str, row: Json | None, time: Any, before: Json | None = None) -> Change:
    """For tools that put a deleted row where they put a new one."""
    if kind == "delete":
        return Change(kind, row, None, time)
    return Change(kind, before, None if kind == "other" else row, time)


def _as_key(key: Any) -> bytes | None:
    return None if key is None else (key if type(key) is str else json.dumps(key)).encode(errors="replace")


def _row(value: Any) -> Json | None:
    """MongoDB's rows are JSON in a string, and Avro's JSON puts a row under the name of its type."""
    value = connect_payload(inner_json(value) if type(value) is str else value)
    if type(value) is dict and len(value) == 1 and next(iter(value)).endswith(".Value"):
        value = next(iter(value.values()))
    return value if type(value) is dict else None
