"""The keys that were withdrawn lately."""

import numpy as np

from knapwindow.selection.arrays import Flags, Hashes
from knapwindow.selection.numbering import Numbering

REMEMBERED = 16_384
"""Rows at hand are marked for good. This many later notices on, a fresh copy of the item is new again."""
TWIN = np.uint64(1 << 63)
"""Keys that differ in this bit alone are two items, but one notice withdraws both. Snapshots depend on it."""


class Retractions:
    def __init__(self, keys: Hashes | None = None) -> None:
        self.keys: Hashes = np.empty(0, np.uint64) if keys is None else keys
        self._index: Numbering | None = None

    def add(self, keys: Hashes) -> None:
        self.keys, self._index = np.concatenate((self.keys, keys))[-REMEMBERED:], None

    def hold(self, keys: Hashes) -> Flags:
        """Which of `keys` are retracted."""
        if not len(self.keys):
            return np.zeros(len(keys), np.bool_)
        if self._index is None:
            self._index = Numbering(len(self.keys))
            self._index.add(self.keys | TWIN)
        return self._index.find(keys | TWIN) >= 0
