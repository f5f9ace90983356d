"""Fast paths that are built for what a topic turns out to hold: a platform's shape, or keys of its own.

Each gives exactly what the general path would, or leaves the message to it.
"""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any

import msgspec

from knapwindow.events import names, shapes
from knapwindow.events.envelopes import ENVELOPE_KEYS
from knapwindow.events.general import ADDED_KEYS
from knapwindow.events.model import Event, Reading, RejectedError
from knapwindow.events.paths import Picker, dotted, follow, plain_name
from knapwindow.events.shapes import MARKS, SHAPES, Shape
from knapwindow.events.values import worth_checking

TypedReader = Callable[[Sequence[Any]], list[Reading | None]]
"""From values to what each gives, or None for one that does not fit."""

_ERRORS = (msgspec.MsgspecError, TypeError, UnicodeDecodeError, RecursionError, RejectedError)
_Scalar = str | int | float | bool | None


def shape_reader(shape: type[Shape], mapping: Mapping[str, str]) -> TypedReader | None:
    """None if the shape's keys do not tell it from those that come before it."""
    if (decode := _shape_decoder(shape)) is None:
        return None

    def read(values: Sequence[Any]) -> list[Reading | None]:
        return _each(shape.read, map(decode, values), len(values))

    if not mapping:
        return read
    paths = [path for path in mapping.values() if path != "none"]
    picker = Picker(paths)

    def remap(value: bytes, reading: Reading | None) -> Reading | None:
        part = picker.part_of(value) if paths else {}
        if type(reading) is not tuple or part is None or None in picker.pick([part]):
            return None
        return names.event_of(names.by_mapping(names.fields_of(reading), [part], mapping))

    return lambda values: _each(
        lambda pair: remap(*pair), zip(values, read(values), strict=True), len(values)
    )


@functools.cache
def _shape_decoder(shape: type[Shape]) -> Callable[[Any], Any] | None:
    """It refuses a message that an envelope, an earlier shape or the plain path might claim."""
    own = {field.encode_name: field.name for field in msgspec.structs.fields(shape)}
    refused = {*ENVELOPE_KEYS, *ADDED_KEYS, "timestamp"}
    for earlier in SHAPES[: SHAPES.index(shape)]:
        for mark in MARKS[earlier]:
            if (key := next((key for key, _ in mark if key not in own), None)) is None:
                return None
            refused.add(key)
    if shape.__struct_config__.forbid_unknown_fields:
        return msgspec.json.Decoder(shape).decode
    fields = [
        (own.get(key, f"no_{n}"), None, msgspec.field(default=None, name=key))
        for n, key in enumerate(sorted(refused))
    ]
    return msgspec.json.Decoder(
        msgspec.defstruct(shape.__name__, fields, bases=(shape,), kw_only=True, gc=False)
    ).decode


class KeysReader:
    """For flat records with some or all of `keys`, read a column at a time by usual names and `--field`.

    `keys` tells of each whether it has held an object or a list. Raises ValueError if they will not do.
    """

    def __init__(
        self, keys: Mapping[str, bool], mapping: Mapping[str, str], refused: Collection[str]
    ) -> None:
        if mapping.get("text") == "none":
            raise ValueError("a record could not be told from a wrapper")
        left_out = {*ENVELOPE_KEYS, *refused, "schema"}
        if (
            not mapping
            and {"id", "timestamp"} <= keys.keys()
            and keys.keys() & {"text", "features", "vector"}
        ):
            left_out.add("timestamp")  # Those are the plain path's.
        keys = {key: nested for key, nested in keys.items() if key not in left_out}
        self._mapping = sorted(mapping.items())
        self._choices = {f: each for f, each in names.choices_among(tuple(keys)).items() if f not in mapping}
        self._starts = {name: _start_of(path, keys) for name, path in mapping.items() if path != "none"}
        marks = (mark for each in MARKS.values() for mark in each if all(key in keys for key, _ in mark))
        self._marks = {mark[0] for mark in marks}
        self._nested = any(keys.values())
        if len([key for key, _ in self._choices.get("timestamp", ()) if plain_name(key) == "time"]) > 1:
            raise ValueError("two keys may hold the time of day")
        used = {key for choices in self._choices.values() for key, _ in choices}
        used |= {key for key, _ in self._marks} | {start[0] for start in self._starts.values() if start}
        self._getters = {key: attrgetter(f"key_{n}") for n, key in enumerate(keys)}
        fields: list[Any] = [
            (
                f"key_{n}",
                (Any if key in used else msgspec.Raw) if nested else _Scalar,
                msgspec.field(default=None, name=key),
            )
            for n, (key, nested) in enumerate(keys.items())
        ]
        record = msgspec.defstruct("Record", fields, forbid_unknown_fields=True, gc=False)
        self._decode, self._blank = msgspec.json.Decoder(record).decode, record()

    def __call__(self, values: Sequence[Any]) -> list[Reading | None]:
        records = _each(self._decode, iter(values), len(values), self._blank)
        unfit: set[int] = set()
        for key, inner in self._marks:
            column = map(self._getters[key], records)
            unfit.update(
                at for at, value in enumerate(column) if value is not None and shapes.has(value, inner)
            )
        columns = {field: self._usual(field, records, unfit) for field in self._choices}
        # A record with a list, and neither an id nor a time, may be a page.
        anchors = [columns[field] for field in ("id", "timestamp") if field in columns]
        self._map(columns, records, unfit)
        texts, titles = columns.get("text"), columns.get("title")
        if "text" in self._starts:
            unfit.update(_missing(texts or []))
        elif self._nested:
            unfit.update(_missing(_first_of(anchors) if anchors else [None] * len(records)))
        if not (texts := _first_of([column for column in (texts, titles) if column])):
            return [None] * len(values)
        unfit.update(_missing(texts))
        ids = [id_ or "" for id_ in columns["id"]] if "id" in columns else repeat("")
        rest = (columns.get(field, repeat(None)) for field in Event.__struct_fields__[2:])
        events = map(Event, ids, texts, *rest)
        readings: list[Reading | None] = list(
            zip(events, columns.get("timestamp", repeat(None)), strict=False)
        )
        for at in unfit:
            readings[at] = None
        return readings

    def _usual(self, field: str, records: list[Any], unfit: set[int]) -> list[Any]:
        choices, columns = self._choices[field], []
        for key, check in choices:
            column = _checked(check, list(map(self._getters[key], records)), unfit)
            if field == "timestamp" and (hours := names.hours_key(key, choices)):
                column = list(map(names.with_hours, column, map(self._getters[hours], records)))
            columns.append(column)
            if None not in column:
                break
        return _first_of(columns)

    def _map(self, columns: dict[str, list[Any]], records: list[Any], unfit: set[int]) -> None:
        for name, path in self._mapping:
            values: list[Any] = [None] * len(records)
            if start := self._starts.get(name):
                values = list(map(self._getters[start[0]], records))
                for key in start[1]:
                    values = [v[key] if type(v) is dict and key in v else follow(v, key) for v in values]
            if name.startswith("costs."):
                pairs = list(zip(columns.get("costs", repeat(None)), repeat(name), values, strict=False))
                columns["costs"] = _checked(lambda pair: names.with_cost(*pair), pairs, unfit)
            else:
                columns[name] = _checked(names.mapped_check(name, path), values, unfit)


def _start_of(path: str, keys: Collection[str]) -> tuple[str, list[str]] | None:
    """The one key at which a path can start, and the rest of the path if there is more."""
    head, _, rest = dotted(path).partition(".")
    starts = [key for key in keys if key in (path, dotted(path)) or plain_name(key) == plain_name(head)]
    if len(starts) > 1:
        raise ValueError(f"{path} may start at several keys")
    if not starts:
        return None
    return starts[0], [rest] if rest and starts[0] not in (path, dotted(path)) else []


def _each(function: Callable[[Any], Any], values: Any, count: int, otherwise: Any = None) -> list[Any]:
    """Map an iterator in one run of C, which is taken up again after each value that raises."""
    results: list[Any] = []
    while len(results) < count:
        try:
            results.extend(map(function, values))
        except _ERRORS:
            results.append(otherwise)
    return results


def _checked(check: Callable[[Any], Any], values: list[Any], unfit: set[int]) -> list[Any]:
    if (few := worth_checking(check, values)) is not None:
        for at in few:
            try:
                values[at] = check(values[at])
            except RejectedError:
                unfit.add(at)
        return values
    results: list[Any] = []
    rest = iter(values)
    while len(results) < len(values):
        try:
            results.extend(map(check, rest))
        except RejectedError:
            unfit.add(len(results))
            results.append(None)
    return results


def _first_of(columns: list[list[Any]]) -> list[Any]:
    first = columns[0] if columns else []
    for column in columns[1:]:
        if None in first:
            first = [other if value is None else value for value, other in zip(first, column, strict=True)]
    return first


def _missing(column: list[Any]) -> list[int]:
    return [at for at, value in enumerate(column) if value is None] if None in column else []
