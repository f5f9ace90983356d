"""The ids that were withdrawn lately."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex

REMEMBERED = 16_384
"""Rows at hand are marked for good. This many later notices on, a fresh copy of the item is new again."""
OFFSET_ID_BIT = np.uint64(1 << 63)
"""Hashes that differ in this bit alone are a real id and an offset that is spelled like it: two items, but
one notice withdraws both. Snapshots depend on it."""
NO_IDS: Hashes = np.empty(0, np.uint64)
_LONG_AGO = -(2**62)


class Notices(NamedTuple):
    """The delete notices that came among some rows, in the log's order."""

    id_hashes: Hashes
    after: Ints
    """How many of the rows came before each."""

    def split(self, rows: int) -> tuple["Notices", "Notices"]:
        """Those that came before the last of the first `rows` rows, and the others."""
        if not len(self.after):
            return self, self
        at = int(self.after.searchsorted(rows))
        return Notices(self.id_hashes[:at], self.after[:at]), Notices(
            self.id_hashes[at:], self.after[at:] - rows
        )


NO_NOTICES = Notices(NO_IDS, np.empty(0, np.int64))


def named_by(notices: Hashes, id_hashes: Hashes) -> Flags:
    """Which of `id_hashes` a notice withdraws."""
    if not len(notices):
        return np.zeros(len(id_hashes), np.bool_)
    ids = HashIndex(len(id_hashes))
    numbers, named = ids.add(id_hashes | OFFSET_ID_BIT), np.zeros(ids.size + 1, np.bool_)
    named[ids.find(notices | OFFSET_ID_BIT)] = True
    return named[numbers]


class Retractions:
    """One stream's last `REMEMBERED` notices, and the stream's position at each."""

    def __init__(self, id_hashes: Hashes = NO_IDS, positions: Ints = NO_NOTICES.after) -> None:
        self.id_hashes, self.positions = id_hashes, positions
        self._reindex()

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.id_hashes, self.positions, self._index, self._latest))

    def since(self, position: int) -> int:
        """How many came after the event at `position`."""
        return len(self.positions) - int(self.positions.searchsorted(position))

    def add(self, id_hashes: Hashes, positions: Ints) -> None:
        if self._index.size > 2 * REMEMBERED:
            self._reindex()
        self._note(id_hashes)
        self.id_hashes = np.concatenate((self.id_hashes, id_hashes))[-REMEMBERED:]
        self.positions = np.concatenate((self.positions, positions))[-REMEMBERED:]

    def ages(self, id_hashes: Hashes) -> Ints:
        """How many notices followed each id's latest; very many if it has none.

        Exact for those of the last `add`, and for `REMEMBERED` before them.
        """
        return self._count - 1 - self._latest[self._index.find(id_hashes | OFFSET_ID_BIT)]

    def _reindex(self) -> None:
        self._index, self._count = HashIndex(len(self.id_hashes)), 0
        self._latest: Ints = np.full(1, _LONG_AGO)
        """By an id's number, that of its latest notice. The last place is never an id's."""
        if len(self.id_hashes):
            self._note(self.id_hashes)

    def _note(self, id_hashes: Hashes) -> None:
        numbers = self._index.add(id_hashes | OFFSET_ID_BIT)
        if self._index.size >= len(self._latest):
            self._latest = np.append(self._latest, np.full(self._index.size, _LONG_AGO))
        np.maximum.at(self._latest, numbers, np.arange(self._count, self._count + len(numbers)))
        self._count += len(numbers)
