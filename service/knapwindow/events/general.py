"""The general path: one message of any shape, through whatever it is wrapped in."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from knapwindow.events import envelopes, pages, wire
from knapwindow.events.changes import Change, changes_in
from knapwindow.events.model import NOTICE, Event, Json, Messages, Reading, RejectedError, Retraction, Skip
from knapwindow.events.names import Fields, by_mapping, by_usual_names, event_of, fields_of, holders
from knapwindow.events.paths import first_at, follow
from knapwindow.events.shapes import Shape, read_shape
from knapwindow.events.times import DateRules, parse_time
from knapwindow.events.values import check_for, id_of

if TYPE_CHECKING:
    from knapwindow.events.registry import Registry

ADDED_KEYS = {"features": "features", "embedding": "vector", "vector": "vector", "cites": "cites"}
ADDED_KEYS |= {"costs": "costs"}
"""What a pipeline may add to a platform's message, and the field that each gives."""

UNDER = "under "
"""In a route, it comes before the key of a wrapper."""
_MOST_LAYERS = 6


class Found(NamedTuple):
    """What came of one record."""

    outcome: Reading | RejectedError
    layers: tuple[Json, ...] = ()
    """The record's envelopes from the outermost in, and last the record."""
    shape: type[Shape] | None = None
    route: tuple[str, ...] = ()
    """What it was found in, in words."""


class _Context(NamedTuple):
    """What the envelopes around a record tell."""

    key: Callable[[], str | None]
    """Gives the id in the message's key."""
    layers: tuple[Json, ...] = ()
    defaults: Fields = {}  # noqa: RUF012
    route: tuple[str, ...] = ()

    def inside(self, layer: Json | None, name: str, defaults: Fields | None = None) -> "_Context":
        layers = self.layers if layer is None else (*self.layers, layer)
        given = {field: value for field, value in (defaults or {}).items() if value is not None}
        return _Context(self.key, layers, self.defaults | given, (*self.route, name))


class GeneralReader:
    """It keeps nothing from one message to the next."""

    def __init__(
        self, mapping: Mapping[str, str], records: pages.Path, dates: DateRules, registry: "Registry | None"
    ) -> None:
        self._mapping, self._records, self._dates, self._registry = mapping, records, dates, registry

    def read(self, messages: Messages, at: int) -> list[Found]:
        """One outcome, or for a page one a record. Raises `DecoderUnavailable`."""
        value, headers = messages.values[at], messages.headers(at)
        context = _Context(lambda: self._id_in_key(messages.key(at), headers))
        try:
            schema = wire.schema_header(headers, "value")
            message = None if value is None else wire.parse(value, self._registry, schema)
            if value is not None and message is None:
                raise RejectedError("not_an_object", "it is the JSON value null, not an object")
        except RejectedError as refusal:
            return [Found(refusal)]
        found = list(self._value(message, context)) or [Found(NOTICE)]
        return found if value is None or schema or _is_utf8(value) else list(map(_unless_damaged, found))

    def read_parsed(self, message: Json) -> list[Found]:
        return list(self._value(message, _Context(lambda: None))) or [Found(NOTICE)]

    def _value(self, message: Any, context: _Context) -> Iterator[Found]:
        if (payload := wire.connect_payload(message)) is not message:
            message, context = payload, context.inside(None, "Kafka Connect envelope")
        try:
            if len(context.route) > _MOST_LAYERS:
                raise RejectedError("too_deep", f"it is wrapped more than {_MOST_LAYERS} times")
            if message is None:
                yield Found(Retraction(id_) if (id_ := context.key()) else Skip("tombstone"))
            elif type(message) is dict:
                yield from self._object(message, context)
            elif type(message) is list and message and all(type(each) is dict for each in message):
                yield from self._page(message, context, "list")
            elif type(message) is not str:
                raise RejectedError("not_an_object", f"it is the JSON value {message!r:.40}, not an object")
            elif (inner := wire.inner_json(message)) is not None:
                yield from self._value(inner, context.inside(None, "JSON in a string"))
            elif text := check_for("text", "text")(message.strip()):
                fields = context.defaults | {"text": text}
                fields = by_mapping(fields, context.layers, self._mapping) if context.layers else fields
                yield Found(event_of(fields), context.layers, None, (*context.route, "plain text"))
            else:
                yield Found(NOTICE)
        except RejectedError as refusal:
            yield Found(
                refusal, (*context.layers, message) if type(message) is dict else (), None, context.route
            )

    def _object(self, message: Json, context: _Context) -> Iterator[Found]:
        if changes := changes_in(message):
            yield from (self._change(change, message, context) for change in changes)
        elif (data := envelopes.cloud_event_data(message)) is not None:
            own = {"id": id_of(message.get("id")) or None, "timestamp": message.get("time")}
            yield from self._value(data, context.inside(message, "CloudEvent", own))
        elif found := self._platform(message, context):
            yield found
        elif (records := self._records_in(message)) is not None:
            yield from self._page(records, context, "page")
        elif not pages.is_mapped(message, self._mapping) and (
            wrapped := envelopes.wrapped_in(message, holders(message))
        ):
            own = by_usual_names(message, ("text",) if len(message) > 1 else holders(message))
            yield from self._value(wrapped[1], context.inside(message, UNDER + wrapped[0], own))
        else:
            yield self._record(message, context)

    def _records_in(self, message: Json) -> list[Any] | None:
        if not any(type(value) is list or type(value) is dict for value in message.values()):
            return None
        chosen = self._records and self._records[0] in message
        if (
            not chosen
            and not pages.is_mapped(message, self._mapping)
            and (found := pages.rebuilt_records(message)) is not None
        ):
            return found
        path = pages.find_records(message, self._mapping, self._records)
        if path is None:
            return None
        records = list(pages.records_at(message, path))
        if not records and follow(message, ".".join(path)) is None:
            raise RejectedError("malformed", f"it has nothing at the path of --records {'.'.join(path)}")
        return records

    def _page(self, records: list[Any], context: _Context, name: str) -> Iterator[Found]:
        defaults = {field: value for field, value in context.defaults.items() if field == "timestamp"}
        inside = _Context(lambda: None, (), defaults, (*context.route, name))
        for record in records:
            yield from self._value(record, inside)

    def _platform(self, message: Json, context: _Context) -> Found | None:
        shape, reading = read_shape(message)
        if reading is None:
            return None
        layers = (*context.layers, message)
        if type(reading) is tuple:
            added = [key for key in ADDED_KEYS if message.get(key) is not None]
            if added or self._mapping or context.defaults:
                fields = fields_of(reading)
                fields |= {ADDED_KEYS[key]: check_for(ADDED_KEYS[key], key)(message[key]) for key in added}
                fields["timestamp"] = fields["timestamp"] or context.defaults.get("timestamp")
                reading = event_of(by_mapping(fields, layers, self._mapping))
        elif (
            isinstance(reading, Skip) and "text" in self._mapping and first_at(layers, self._mapping["text"])
        ):
            return self._record(message, context)
        return Found(reading, layers, shape, context.route)

    def _record(self, message: Json, context: _Context) -> Found:
        layers = (*context.layers, message)
        fields = context.defaults | by_usual_names(message, self._mapping)
        return Found(event_of(by_mapping(fields, layers, self._mapping)), layers, None, context.route)

    def _change(self, change: Change, message: Json, context: _Context) -> Found:
        if change.key:
            context = context._replace(key=lambda: self._id_in_key(change.key, None))

        def row(values: Json) -> Found:
            # A path such as after.id also finds the id of a row that is deleted.
            inside = context.inside(message | {"after": values}, "change stream", {"timestamp": change.time})
            return self._platform(values, inside) or self._record(values, inside)

        if change.kind == "delete":
            layers = (*context.layers, message | {"after": change.before}, change.before or {})
            named = self._mapping.get("id") or holders(layers[-1]).get("id")
            id_ = id_of(first_at(layers if "id" in self._mapping else layers[-1:], named)) if named else None
            if not (id_ := id_ or context.key()):
                raise RejectedError("bad_field", "it deletes a row, but names no id; set --field id=PATH")
            return Found(Retraction(id_), layers, None, (*context.route, "change stream"))
        if change.after is None:
            return Found(NOTICE)
        found = row(change.after)
        if type(found.outcome) is not tuple:
            return found
        event, stamp = found.outcome
        if not event.id and "id" not in self._mapping:  # Or no later change would find the row.
            event.id = context.key() or ""
        if change.kind == "update" and change.time and "timestamp" not in self._mapping:
            with contextlib.suppress(RejectedError):
                same = change.before is not None and _says_the_same(row(change.before).outcome, event)
                if not same and parse_time(change.time) > parse_time(stamp, self._dates):
                    return found._replace(outcome=(event, change.time))
        return found

    def _id_in_key(self, key: bytes | None, headers: Mapping[str, bytes] | None) -> str | None:
        """The key as it is, or in JSON, Avro, a Connect envelope or a record of one field."""
        if not key:
            return None
        if (schema := wire.schema_header(headers, "key")) or key[:1] in b'"{[\0':
            with contextlib.suppress(RejectedError, RecursionError):
                id_ = wire.connect_payload(wire.parse(key, self._registry, schema))
                if type(id_) is list and len(id_) == 1:
                    id_ = id_[0]
                if type(id_) is dict:
                    id_ = next(iter(id_.values())) if len(id_) == 1 else id_.get(holders(id_).get("id", ""))
                if type(id_) is str:  # Debezium writes MongoDB's ids as JSON in a string.
                    id_ = wire.inner_json(id_) or (id_[1:-1] if id_[:1] == id_[-1:] == '"' else id_)
                return id_of(id_) or None
        return key.decode(errors="replace")


def _says_the_same(before: Reading | RejectedError, after: Event) -> bool:
    return type(before) is tuple and (before[0].text, before[0].title) == (after.text, after.title)


def _is_utf8(value: bytes) -> bool:
    try:
        return value.isascii() or value[:1] == b"\0" or bool(value.decode())
    except UnicodeDecodeError:
        return False


def _unless_damaged(found: Found) -> Found:
    """A wrong byte in a part that is not read does no harm, and the fast path would not see it."""
    damaged = ascii(wire.DAMAGE)[1:-1] in ascii(found.outcome)
    return Found(RejectedError("malformed", wire.NOT_UTF8)) if damaged else found
