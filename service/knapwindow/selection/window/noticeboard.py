"""What all streams have published, indexed once, so that none has to go through all the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Flags, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.window.retractions import NO_IDS, OFFSET_ID_BIT
from knapwindow.selection.window.summary import Summary
from knapwindow.selection.window.versions import Edits

_NONE = np.iinfo(np.int64).max


class _Earliest:
    """For each id, its earliest time in all streams but any one."""

    def __init__(self, id_hashes: Sequence[Hashes], times: Sequence[Ints]) -> None:
        """Both go by stream."""
        streams = np.repeat(np.arange(len(times)), list(map(len, times)))
        every_time = np.concatenate([np.empty(0, np.int64), *times])
        self._ids = HashIndex(len(streams))
        numbers = self._ids.add(np.concatenate([NO_IDS, *id_hashes]))
        # The last place is for an id that no stream has.
        self._first, self._stream, self._second = np.full((3, self._ids.size + 1), _NONE)
        np.minimum.at(self._first, numbers, every_time)
        is_first = every_time == self._first[numbers]
        np.minimum.at(self._stream, numbers[is_first], streams[is_first])
        elsewhere = streams != self._stream[numbers]
        np.minimum.at(self._second, numbers[elsewhere], every_time[elsewhere])

    def without(self, stream: int, id_hashes: Hashes) -> Ints:
        numbers = self._ids.find(id_hashes)
        return np.where(self._stream[numbers] == stream, self._second[numbers], self._first[numbers])


class Noticeboard:
    def __init__(self, summaries: Sequence[Summary]) -> None:
        standing = [
            (each.items, ~(each.items.is_withdrawn | each.items.is_bare_repost)) for each in summaries
        ]
        self.rows = _Earliest(
            [items.id_hashes[rows] for items, rows in standing],
            [items.times[rows] for items, rows in standing],
        )
        notices = [each.retracted | OFFSET_ID_BIT for each in summaries]
        self.retracted = _Earliest(notices, [np.full(len(each), NEVER) for each in notices])
        self.edits = {stream: each.edits for stream, each in enumerate(summaries) if len(each.edits)}
        self.notices = np.array([each.notices for each in summaries], np.int64)


class Others(NamedTuple):
    """A noticeboard, less what one stream has put there."""

    board: Noticeboard
    stream: int
    """Its place among the summaries, or -1."""

    def withdraw(self, id_hashes: Hashes) -> Flags:
        """Which ids they have a notice for."""
        named: Flags = self.board.retracted.without(self.stream, id_hashes | OFFSET_ID_BIT) != _NONE
        return named

    def predate(self, id_hashes: Hashes, times: Ints) -> Flags:
        """Of which ids they serve a version from before that time."""
        return self.board.rows.without(self.stream, id_hashes) < times

    def edits(self) -> list[Edits]:
        return [edits for stream, edits in self.board.edits.items() if stream != self.stream]

    def notices(self) -> int:
        """How many they have had in their windows."""
        return int(self.board.notices.sum() - (self.board.notices[self.stream] if self.stream >= 0 else 0))
