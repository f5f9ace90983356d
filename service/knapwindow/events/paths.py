"""Paths into a message, as `--field` takes them."""

import contextlib
import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

import msgspec

from knapwindow.events.model import Json
from knapwindow.events.wire import carried_json


def plain_name(key: str) -> str:
    return (_remembered_name if len(key) < 100 else _plain_name)(key)


def _plain_name(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


_remembered_name = functools.lru_cache(4096)(_plain_name)


def dotted(path: str) -> str:
    return path.removeprefix("$.").replace("[", ".").replace("]", "")


def follow(value: Any, path: str) -> Any:
    """Dots lead into objects, lists and JSON in a string. A key may hold dots, and its case is free."""
    if type(value) is dict and path in value:
        return value[path]
    path = dotted(path)
    head, _, rest = path.partition(".")
    if isinstance(value, str):
        value = carried_json(value)
    if isinstance(value, list):
        found = value[int(head)] if head.isdecimal() and len(head) < 9 and int(head) < len(value) else None
    elif not isinstance(value, dict):
        return None
    elif path in value:
        return value[path]
    elif head in value:
        found = value[head]
    else:
        found = next((value[key] for key in value if plain_name(key) == plain_name(head)), None)
    return follow(found, rest) if rest else found


class Picker:
    """Takes a few paths from a message, and skips the rest of it unread. A path's first key must be exact."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = paths
        self._keys = {key for path in paths for key in (path, dotted(path), dotted(path).partition(".")[0])}
        make: Any = TypedDict
        self._decode: Callable[[bytes], Json] | None = None
        with contextlib.suppress(ValueError, TypeError):  # msgspec refuses some characters in a key.
            picked = make("Picked", dict.fromkeys(self._keys, Any), total=False)
            self._decode = msgspec.json.Decoder(picked).decode

    def part_of(self, value: bytes) -> Json | None:
        """The keys that the paths start with. None if it takes the general path to read them."""
        try:
            return self._decode(value) if self._decode else None
        except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError):
            return None

    def pick(self, layers: Sequence[Json]) -> tuple[Any, ...]:
        """Each path's value in the first layer that has one."""
        parts = [{key: layer[key] for key in self._keys if key in layer} for layer in layers]
        return tuple(first_at(parts, path) for path in self._paths)


def first_at(layers: Sequence[Json], path: str) -> Any:
    for layer in layers:
        if (found := follow(layer, path)) is not None:
            return found
    return None
