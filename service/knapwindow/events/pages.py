"""Finding the list of records in a document, such as the page of an API."""

from collections.abc import Iterator, Mapping
from typing import Any

from knapwindow.events.envelopes import has_words, wrapped_in
from knapwindow.events.model import Json, RejectedError
from knapwindow.events.names import KNOWN_NAMES, USUAL_NAMES, holders
from knapwindow.events.paths import dotted, follow, plain_name
from knapwindow.events.shapes import read_shape
from knapwindow.events.shapes.twitter import tweets_of_page
from knapwindow.events.values import unboxed
from knapwindow.events.wire import inner_json

Path = tuple[str, ...]

_LISTS = {"articles", "children", "data", "docs", "documents", "entries", "events", "feed", "hits", "items"}
_LISTS |= {"messages", "news", "posts", "records", "result", "results", "rows", "statuses", "tweets", "value"}
_PARTS = {"attachments", "entities", "errors", "hashtags", "includes", "links", "media", "mentions", "tags"}
_PARTS |= KNOWN_NAMES - set(USUAL_NAMES["text"])
"""Lists that belong to a record."""
_ABOUT_A_PAGE = ("message", "description", "summary")
_DEEPEST = 5


def path_of(records: str) -> Path:
    """From the text of `--records`."""
    return tuple(key for key in dotted(records).split(".") if key not in ("", "*"))


def find_records(document: Json, mapping: Mapping[str, str], given: Path = ()) -> Path | None:
    """The keys that lead to the records. None if the document is a record itself."""
    if given and given[0] in document:
        return given
    held = holders(document)
    named = bool(held.keys() & {"id", "timestamp"})
    if (named and held.keys() & {"text", "title"}) or held.keys() & {"features", "vector"}:
        return None
    text = held["text"] if type(document.get(held.get("text", ""))) is str else None
    if (text and plain_name(text) not in _ABOUT_A_PAGE) or is_mapped(document, mapping):
        return None
    ranked = []
    for path, records, length in _lists(document, ()):
        usual, telling = plain_name(path[-1]) in _LISTS, any(_tells(each, mapping) for each in records)
        speaks = "title" in held or has_words(document)
        lone = not (named or text) and (not speaks or any(len(holders(each)) > 1 for each in records))
        if (usual and (telling or not (named or text or speaks))) or (telling and lone):
            ranked.append(((telling, usual, length > 0, -len(path), length), path))
    return max(ranked)[1] if ranked else None


def records_at(value: Any, path: Path) -> Iterator[Any]:
    """A list on the way is gone through. Records may also be the values of an object, under their ids."""
    if type(value) is list:
        for entry in value:
            yield from records_at(entry, path) if path else [entry]
    elif type(value) is dict and path:
        yield from records_at(value.get(path[0]), path[1:])
    elif type(value) is dict:
        yield from value.values() if all(type(each) is dict for each in value.values()) else [value]


def rebuilt_records(document: Json) -> list[Json] | None:
    """The records of a document in which none is whole by itself."""
    held = holders(document)
    names = (unboxed(document[held[field]]) for field in ("id", "timestamp") if field in held)
    if held.keys() & {"text", "title"} and any(not isinstance(name, dict | list) for name in names):
        return None
    if (tweets := tweets_of_page(document)) is not None:
        return tweets
    columns, rows = document.get("columns"), document.get("data")
    if type(columns) is list and type(rows) is list and all(type(row) is list for row in rows):
        return [dict(zip(map(str, columns), row, strict=False)) for row in rows]  # pandas, orient="split"
    if type(chats := document.get("chats")) is dict and "list" in chats:  # All of a Telegram account.
        return [
            message | {"id": f"{chat.get('id')}:{message.get('id')}"}
            for chat in records_at(chats, ("list",))
            for message in records_at(chat, ("messages",))
            if type(message) is dict
        ]
    return _from_frame(document)


def _from_frame(document: Json) -> list[Json] | None:
    """A data frame by column or by index, or records under their ids."""
    parts = list(document.values())
    if not parts or type(parts[0]) not in (dict, list) or any(type(p) is not type(parts[0]) for p in parts):
        return None
    if type(parts[0]) is list:
        alike = len(parts) > 1 and all(len(part) == len(parts[0]) > 1 for part in parts)
        if not (alike and "text" in holders(document)):
            return None
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if parts[0] and all(map(str.isdecimal, parts[0])) and all(p.keys() == parts[0].keys() for p in parts):
        return [{name: column[row] for name, column in document.items()} for row in parts[0]]
    if all(any(map(str.isdecimal, key)) for key in document) and all(_tells(p, {}) for p in parts[:5]):
        return [part if "id" in holders(part) else {"id": key} | part for key, part in document.items()]
    return None


def _lists(value: Json, path: Path) -> Iterator[tuple[Path, list[Json], int]]:
    """Each list of objects, with the first few and its length."""
    for key, inner in value.items():
        if type(inner) in (list, dict) and plain_name(key) not in _PARTS:
            if type(inner) is list and ((first := _objects(inner[:5])) or not inner):
                yield (*path, key), first, len(inner)
            elif type(inner) is dict and len(path) < _DEEPEST and not _is_record(inner):
                yield from _lists(inner, (*path, key))


def _objects(values: list[Any]) -> list[Json]:
    opened = (inner_json(value) if type(value) is str else value for value in values)
    return [value for value in opened if type(value) is dict]


def _is_record(value: Json) -> bool:
    held = holders(value).keys()
    return bool(held & {"id", "timestamp"} and held & {"text", "title"})


def is_mapped(message: Json, mapping: Mapping[str, str]) -> bool:
    """Whether `--field` finds its content, which makes it a record."""
    paths = (mapping[name] for name in ("text", "title", "features", "vector") if name in mapping)
    return any(follow(message, path) is not None for path in paths)


def _tells(record: Any, mapping: Mapping[str, str], depth: int = 2) -> bool:
    """Whether it has something to select by."""
    if type(record) is not dict:
        return False
    held = holders(record)
    if held.keys() & {"text", "title", "features", "vector"} or is_mapped(record, mapping):
        return True
    try:
        if read_shape(record)[1] is not None:
            return True
    except RejectedError:
        return True
    wrapped = wrapped_in(record, held)
    return bool(depth and wrapped and _tells(wrapped[1], mapping, depth - 1))
