"""The names that a stream has given its stories, and how a group is matched with one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Floats, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.stories.sparse import Matrix, nearest

TERMS, ITEMS = 12, 4
MOST = 96
_LEAST_COSINE = 0.3
_DAY = 86_400 * 10**6
_DAY_BITS = 16


class Names(NamedTuple):
    """One row a story, the latest confirmed first."""

    ids: Hashes
    born: Ints
    """The tick at which it was named."""
    confirmed: Ints
    """The tick at which a story last took it."""
    first_seen: Ints
    """The time of the story's first event, or `NEVER`."""
    terms: Hashes
    """`TERMS` a row, with their `weights`: the story's profile."""
    weights: Floats
    items: Hashes
    """`ITEMS` a row: the ids of the story's present item, and of those before it."""

    @classmethod
    def blank(cls, count: int = 0) -> "Names":
        ticks = np.full((3, count), NEVER)
        terms, items = np.zeros((count, TERMS), np.uint64), np.zeros((count, ITEMS), np.uint64)
        return cls(
            np.zeros(count, np.uint64), ticks[0], ticks[1], ticks[2], terms, np.zeros((count, TERMS)), items
        )

    @classmethod
    def join(cls, parts: Sequence["Names"]) -> "Names":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Ints) -> "Names":
        return Names._make(column[rows] for column in self)


class Matches(NamedTuple):
    groups: Ints
    """By name: the group that is like it, or -1."""
    names: Ints
    """By group: the name that it takes, or -1."""
    first_seen: Ints
    """By group that takes a name: the earliest that any stream saw it."""


def match(names: Names, profiles: Matrix, index: HashIndex) -> Matches:
    """`index` numbers the columns of `profiles`."""
    columns = index.find(names.terms.ravel())
    own = Matrix(
        np.arange(len(names.ids) + 1) * TERMS, columns.clip(0), names.weights.ravel() * (columns >= 0)
    )
    groups, cosines = nearest(own, profiles, index.size, _LEAST_COSINE)
    best = np.zeros(profiles.height + 1)
    np.maximum.at(best, groups, cosines)
    # A small story that a large one swallows is older, perhaps, but much less like it.
    rivals = np.flatnonzero((groups >= 0) & (cosines >= 0.6 * best[groups]))
    first_seen = np.full(profiles.height, np.iinfo(np.int64).max)
    np.minimum.at(first_seen, groups[rivals], names.first_seen[rivals])
    rivals = rivals[np.lexsort((names.ids[rivals], names.born[rivals]))]
    # Streams can give one id to two stories, and two groups can be like the names of one.
    rivals = rivals[np.sort(np.unique(groups[rivals], return_index=True)[1])]
    rivals = rivals[np.argsort(-cosines[rivals], kind="stable")]
    rivals = rivals[np.unique(names.ids[rivals], return_index=True)[1]]
    taken = np.full(profiles.height, -1)
    taken[groups[rivals]] = rivals
    return Matches(groups, taken, first_seen)


def new_id(terms: Hashes, weights: Floats, first_seen: int, used: set[int]) -> int:
    """From one of a profile's leading terms, and the day on which the story began.

    Which term leads changes from moment to moment, so the one with the lowest hash among the first is taken.
    """
    day = 0 if first_seen == NEVER else first_seen // _DAY % (1 << _DAY_BITS)
    leading = weights >= 0.6 * weights[0]
    ids = [
        _stem(term) << _DAY_BITS | day
        for term in [*sorted(terms[leading].tolist()), *terms[~leading].tolist()]
    ]
    free = next((id_ for id_ in ids if id_ not in used), ids[0])
    while free in used:
        free ^= _stem(free * 0x9E3779B97F4A7C15 % 2**64) << _DAY_BITS
    return free


def could_name(id_: int, terms: Hashes, first_seen: int) -> bool:
    """Whether a story with these leading terms may have had this id before it was named."""
    began = 0 if first_seen == NEVER else first_seen // _DAY
    return (
        id_ >> _DAY_BITS in map(_stem, terms.tolist())
        and (id_ - began + 1) % (1 << _DAY_BITS) < 1 << _DAY_BITS - 1
    )


def spell(id_: int) -> str:
    return f"s-{id_:012x}"


def parse(text: str) -> int | None:
    try:
        return id_ if spell(id_ := int(text.removeprefix("s-"), 16)) == text and 0 <= id_ < 2**48 else None
    except ValueError:
        return None


def _stem(term: int) -> int:
    return term >> 32
