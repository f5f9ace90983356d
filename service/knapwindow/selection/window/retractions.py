"""The ids that were withdrawn lately."""

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Hashes
from knapwindow.selection.problem.hash_index import HashIndex

REMEMBERED = 16_384
"""Rows at hand are marked for good. This many later notices on, a fresh copy of the item is new again."""
OFFSET_ID_BIT = np.uint64(1 << 63)
"""Hashes that differ in this bit alone are a real id and an offset that is spelled like it: two items, but
one notice withdraws both. Snapshots depend on it."""


class Retractions:
    def __init__(self, id_hashes: Hashes | None = None) -> None:
        self.id_hashes: Hashes = np.empty(0, np.uint64) if id_hashes is None else id_hashes
        self._index: HashIndex | None = None

    def add(self, id_hashes: Hashes) -> None:
        self.id_hashes, self._index = np.concatenate((self.id_hashes, id_hashes))[-REMEMBERED:], None

    def contains(self, id_hashes: Hashes) -> Flags:
        """Which of `id_hashes` are retracted."""
        if not len(self.id_hashes):
            return np.zeros(len(id_hashes), np.bool_)
        if self._index is None:
            self._index = HashIndex(len(self.id_hashes))
            self._index.add(self.id_hashes | OFFSET_ID_BIT)
        return self._index.find(id_hashes | OFFSET_ID_BIT) >= 0
