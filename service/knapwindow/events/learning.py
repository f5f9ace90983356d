"""Choosing the typed readers to try, by what the last messages held. It changes only the speed."""

import contextlib
from collections import Counter
from collections.abc import Collection, Mapping

from knapwindow.events.general import Found
from knapwindow.events.shapes import Shape
from knapwindow.events.typed import KeysReader, TypedReader, shape_reader

_MOST_KEYS = 200
_LEAST_SHARE = 0.2
"""A reader that takes less of what it is offered costs more than it saves."""


class Learner:
    def __init__(self, mapping: Mapping[str, str], refused: Collection[str]) -> None:
        self._mapping, self._refused = mapping, refused
        self._readers: dict[type[Shape] | None, TypedReader] = {}
        """By shape, and under None the one for records with keys of their own."""
        self._seen: Counter[type[Shape] | None] = Counter()
        self._keys: dict[str, bool] = {}
        self._keys_reader: TypedReader | None = None
        self._keys_changed = False

    def readers(self) -> list[tuple[type[Shape] | None, TypedReader]]:
        """At the start of a run of messages."""
        if self._seen:
            [(shape, _)] = self._seen.most_common(1)
            self._seen.clear()
            if reader := shape_reader(shape, self._mapping) if shape else self._reader_of_keys():
                self._readers[shape] = reader
        return list(self._readers.items())

    def note_share(self, shape: type[Shape] | None, share: float) -> None:
        if share < _LEAST_SHARE:
            self._readers.pop(shape, None)

    def note_slow(self, found: Found) -> None:
        """A message that took the general path."""
        if found.route or len(found.layers) != 1 or type(found.outcome) is not tuple:
            return
        self._seen[found.shape] += 1
        if found.shape is None and len(record := found.layers[0]) <= _MOST_KEYS:
            if len(self._keys) > _MOST_KEYS:
                self._keys = {}
            for key, value in record.items():
                nested = type(value) is dict or type(value) is list
                if len(key) < 100 and (key not in self._keys or nested > self._keys[key]):
                    self._keys[key], self._keys_changed = nested, True

    def _reader_of_keys(self) -> TypedReader | None:
        if self._keys_changed:
            self._keys_reader, self._keys_changed = None, False
            with contextlib.suppress(ValueError):  # msgspec too refuses some keys.
                self._keys_reader = KeysReader(self._keys, self._mapping, self._refused)
        return self._keys_reader
