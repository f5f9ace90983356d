"""A partition's latest notices, for the sake of the other partitions. They are not saved."""

from collections import deque

import numpy as np

from knapwindow.selection.problem.arrays import Hashes

NOTICES = 262_144
_SHARED_FOR = 120 * 10**6
"""In microseconds: long enough for a killed replica's partitions to be restored, and hear of them."""


class RecentNotices:
    """In a backlog, more notices can pass between two summaries than a window remembers."""

    def __init__(self) -> None:
        self._batches: deque[Hashes] = deque()
        self._shared_at: deque[int] = deque()
        """For the first of the batches: when a summary first had each."""
        self._count = 0

    def add(self, id_hashes: Hashes) -> None:
        self._batches.append(id_hashes)
        self._count += len(id_hashes)
        while self._count - len(self._batches[0]) >= NOTICES:
            self._drop_oldest()

    def to_share(self, remembered: Hashes, now: int) -> Hashes:
        """`remembered`, or the latest notices if those are more."""
        while self._shared_at and self._shared_at[0] < now - _SHARED_FOR:
            self._drop_oldest()
        self._shared_at.extend([now] * (len(self._batches) - len(self._shared_at)))
        return np.concatenate(self._batches)[-NOTICES:] if self._count > len(remembered) else remembered

    def _drop_oldest(self) -> None:
        self._count -= len(self._batches.popleft())
        if self._shared_at:
            self._shared_at.popleft()
