"""Which of the rows of one id stands: the latest, and of equally late ones the last to arrive.

Rows are compared by what the objective and the budgets read. An earlier row that differs is *replaced*. One
that does not is the same item to every algorithm, so it keeps its place and takes the later payload: a
redelivery then costs nothing, and a corrected spelling is served all the same. A repost quotes some version,
and so replaces none.
"""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Flags, Floats, Hashes, Ints, scramble
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.window.retractions import REMEMBERED


class Edits:
    """For some ids, the time and the content of the latest version. It is never changed."""

    def __init__(self, id_hashes: Hashes, times: Ints, contents: Hashes) -> None:
        """A content of 0 is not known."""
        self.id_hashes, self.times, self.contents = id_hashes, times, contents
        self._index: HashIndex | None = None

    def __len__(self) -> int:
        return len(self.id_hashes)

    @classmethod
    def at(cls, id_hashes: Hashes, times: Ints) -> "Edits":
        return cls(id_hashes, times, np.zeros(len(times), np.uint64))

    @property
    def nbytes(self) -> int:
        return 3 * self.times.nbytes

    def take(self, rows: Ints) -> "Edits":
        return Edits(self.id_hashes[rows], self.times[rows], self.contents[rows])

    def then(self, later: "Edits", most: int = REMEMBERED) -> "Edits":
        """The last `most` ids of both, each with its latest version."""
        if not len(later):
            return self
        both = Edits(
            np.concatenate((self.id_hashes, later.id_hashes)),
            np.concatenate((self.times, later.times)),
            np.concatenate((self.contents, later.contents)),
        )
        return both.take(np.flatnonzero(latest_of_each(both.id_hashes, both.times))[-most:])

    def find(self, id_hashes: Hashes) -> Ints:
        """The place of each id, or -1."""
        if not len(self):
            return np.full(len(id_hashes), -1)
        if self._index is None:
            index = HashIndex(len(self))
            index.add(self.id_hashes)
            self._index = index
        return self._index.find(id_hashes).astype(np.int64)

    def postdate(self, id_hashes: Hashes, times: Ints) -> Flags:
        """Which ids have a version here that is later than their time."""
        return np.append(self.times, NEVER)[self.find(id_hashes)] > times

    def outdate(self, items: Items) -> Flags:
        """Which rows are an earlier version, or a repost of another."""
        outdated, places = self.postdate(items.id_hashes, items.times), self.find(items.id_hashes)
        if len(reposts := np.flatnonzero((places >= 0) & items.is_repost)):
            outdated[reposts] = contents_of(items, reposts) != self.contents[places[reposts]]
        return outdated & ~items.is_bare_repost


NO_EDITS = Edits.at(np.empty(0, np.uint64), np.empty(0, np.int64))


def latest_of_each(id_hashes: Hashes, times: Ints) -> Flags:
    """Which rows have their id's latest time, and are the last that do."""
    ids = HashIndex(len(id_hashes))
    numbers = ids.add(id_hashes)
    if ids.size == len(numbers):
        return np.ones(len(numbers), np.bool_)
    latest, last = np.full(ids.size, NEVER), np.zeros(ids.size, np.int64)
    np.maximum.at(latest, numbers, times)
    rows = np.flatnonzero(times == latest[numbers])
    np.maximum.at(last, numbers[rows], rows)
    found: Flags = last[numbers] == np.arange(len(numbers))
    return found


def contents_of(items: Items, rows: Ints) -> Hashes:
    """A hash of each row's terms, costs and vector."""

    def hashed(numbers: Floats, labels: Hashes) -> Hashes:
        return scramble((scramble(numbers.view(np.int64)) ^ labels).view(np.int64))

    indptr, entries = items.entries_of(rows)
    sums = np.append(np.uint64(0), np.cumsum(hashed(items.weights[entries], items.terms[entries])))
    numbers = np.hstack((items.costs[rows], items.vectors[rows]))
    contents: Hashes = np.diff(sums[indptr]) + hashed(numbers, scramble(np.arange(numbers.shape[1]))).sum(
        axis=1
    )
    return contents


def contested(items: Items, rows: Ints) -> Ints:
    """Those of `rows` whose id has a post that follows another of its rows, in arrival or in time."""
    rows = rows[~(items.is_bare_repost | items.retracted | items.replaced)[rows]]
    ids = HashIndex(len(rows))
    repeated = ~ids.firsts(items.id_hashes[rows])
    if ids.size == len(rows):
        return rows[:0]
    numbers, posts, times = ids.find(items.id_hashes[rows]), ~items.is_repost[rows], items.times[rows]
    latest, in_doubt = np.full(ids.size, NEVER), np.zeros(ids.size, np.bool_)
    np.maximum.at(latest, numbers[posts], times[posts])
    in_doubt[numbers[(repeated & posts) | (times < latest[numbers])]] = True
    return rows[in_doubt[numbers]]


class Resolution(NamedTuple):
    replaced: Ints
    copies: Ints
    """Rows that are to take the payload of their `originals`."""
    originals: Ints
    uncounted: Ints
    """Rows that counted, though they are replaced or another delivery of theirs counts."""
    counted: Ints
    """Edits, which were taken for redeliveries."""
    edits: Edits


def resolve(items: Items, rows: Ints, live: Flags, *, comparable: bool) -> Resolution:
    """`rows` are `contested`. Unless they are `comparable`, no two are taken for the same."""
    rows = rows[np.lexsort((items.times[rows], ~items.is_repost[rows], items.id_hashes[rows]))]
    posts, times, ids = ~items.is_repost[rows], items.times[rows], items.id_hashes[rows]
    is_winner = np.append(ids[1:] != ids[:-1], True)
    winners, groups = np.flatnonzero(is_winner), np.cumsum(is_winner) - is_winner
    contents, winner = contents_of(items, rows), winners[groups]
    same = (contents == contents[winner]) & (comparable | is_winner)

    def in_group(flags: Flags) -> Flags:
        return np.bincount(groups, flags) > 0

    edited = in_group(posts & ~same)
    earlier = (times < times[winner]) | ((times == times[winner]) & (rows < rows[winner]))
    # A later repost that differs from the only version at hand may quote an edit that was not seen.
    replaced = ~same & (earlier | edited[groups])
    counts = posts & items.is_first_delivery[rows]
    deliveries = np.flatnonzero(counts & same & live[rows])
    again = deliveries[1:][groups[deliveries[1:]] == groups[deliveries[:-1]]]
    noted = winners[in_group(replaced | (posts & (times < times[winner])))]
    return Resolution(
        rows[replaced],
        rows[same & ~is_winner],
        rows[winner[same & ~is_winner]],
        np.concatenate((rows[counts & replaced], rows[again])),
        rows[winners[edited & ~in_group(counts & same)]],
        Edits(ids[noted], times[noted], contents[noted]),
    )
