"""Notices and edits that came on another stream than the item. They change what is served, never the state:
when they are heard is not in any log."""

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Hashes, Ints
from knapwindow.selection.problem.items import Items
from knapwindow.selection.window.noticeboard import Others
from knapwindow.selection.window.retractions import NO_IDS, named_by
from knapwindow.selection.window.versions import NO_EDITS, Edits, latest_of_each

POSTS = 65_536


class RecentPosts:
    """The ids and times of a stream's last `POSTS` events. Any may be an edit, and few are retained."""

    def __init__(self) -> None:
        self._id_hashes, self._times = np.empty(0, np.uint64), np.empty(0, np.int64)
        self.count = 0

    def add(self, id_hashes: Hashes, times: Ints) -> None:
        self.count += len(times)
        if len(self._times) < min(self.count, POSTS):
            room = min(2 * self.count, POSTS)
            self._id_hashes, self._times = np.resize(self._id_hashes, room), np.resize(self._times, room)
        places = np.arange(self.count - min(len(times), POSTS), self.count) & (POSTS - 1)
        self._id_hashes[places], self._times[places] = id_hashes[-POSTS:], times[-POSTS:]

    def in_order(self) -> tuple[Hashes, Ints]:
        size = min(self.count, POSTS)
        return np.roll(self._id_hashes[:size], -self.count), np.roll(self._times[:size], -self.count)


class Crossing:
    """What one stream has heard from the others, and has to tell them."""

    def __init__(self) -> None:
        self.retracted = NO_IDS
        """Like `replaced`, only ids that the stream holds, and for as long as it does."""
        self.replaced = NO_EDITS
        self.notices = 0
        """How many the others have had in their windows, if any was for a row here."""
        self.announced = NO_EDITS
        """Its own events that are later versions of the others' rows."""
        self.posts = RecentPosts()
        self.checked = 0
        """The count of `posts` when they were last compared with the others' rows."""
        self.unchecked = 0
        """How many events have come and gone between two such times."""

    @property
    def nbytes(self) -> int:
        return (
            16 * min(self.posts.count, POSTS)
            + self.retracted.nbytes
            + self.replaced.nbytes
            + self.announced.nbytes
        )

    def withheld(self, items: Items) -> tuple[Flags, Flags]:
        """Which rows are retracted, and which replaced."""
        replaced = self.replaced.postdate(items.id_hashes, items.times) & ~items.is_bare_repost
        return named_by(self.retracted, items.id_hashes), replaced

    def hear(self, items: Items, others: Others) -> bool:
        """`items` are all that the stream holds. Returns whether there was news of them."""
        ids, (was_retracted, was_replaced) = items.id_hashes, self.withheld(items)
        self.retracted = np.unique(ids[was_retracted | (others.withdraw(ids) & ~items.retracted)])
        replaced = NO_EDITS
        for edits in (self.replaced, *others.edits()):
            places = edits.find(ids[edits.postdate(ids, items.times)])
            replaced = replaced.then(edits.take(places), len(ids))
        self.replaced, count = replaced, self.notices
        self.notices = others.notices() if len(self.retracted) else 0
        retracted, outdated = self.withheld(items)
        return self.notices != count or bool(((retracted ^ was_retracted) | (outdated ^ was_replaced)).any())

    def announce(self, items: Items, others: Others) -> bool:
        """Look among `items` and `posts` for edits of the others' rows. Returns whether any was new."""
        self.unchecked += max(self.posts.count - self.checked - POSTS, 0)
        self.checked, own, (id_hashes, times) = self.posts.count, ~items.is_repost, self.posts.in_order()
        id_hashes, times = np.append(id_hashes, items.id_hashes[own]), np.append(times, items.times[own])
        later = np.flatnonzero(others.predate(id_hashes, times))
        later = later[latest_of_each(id_hashes[later], times[later])]
        later = later[~self.announced.postdate(id_hashes[later], times[later] - 1)]
        self.announced = self.announced.then(Edits.at(id_hashes[later], times[later]))
        return bool(len(later))
