"""Which groups are stories, and what each weighs."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints, scramble
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.stories.grouping import Groups
from knapwindow.selection.stories.membership import Membership
from knapwindow.selection.stories.posts import EVENTS, OTHERS, Vocabulary
from knapwindow.selection.stories.sparse import Matrix

_LEAST_EXCESS = 0.25
"""A group with less is one of the topic's everyday subjects."""
_ROUTINE = 0.9
_BROAD = 0.02
"""A subject with this share of the window is a story even if it is nothing new."""
_LEAST_SHARED = 3
"""With fewer terms in common, posts share a phrase and are no copies."""


class Ranks(NamedTuple):
    """By group."""

    weights: Floats
    """Its voices, times its excess."""
    is_real: Flags
    """False for a lone event, or a few with too little in common."""
    is_spam: Flags
    """One account's flood, or adverts made of top words."""
    is_story: Flags
    attracts_bait: Flags
    """Its mean event has another group's key term."""


def rank(
    groups: Groups,
    members: Membership,
    matrix: Matrix,
    multiplicities: Floats,
    sources: Hashes,
    vocabulary: Vocabulary,
    window: int,
) -> Ranks:
    """`window` is the number of its events."""
    profiles, events = groups.profiles, multiplicities[:, EVENTS]
    group_of_entry, squares = profiles.row_of_entry(), profiles.values**2

    def over_rows(values: Floats) -> Floats:
        return np.bincount(members.groups + 1, values, profiles.height + 1)[1:].astype(np.float64)

    def over_profile(by_term: Floats) -> Floats:
        return np.bincount(group_of_entry, squares * by_term[profiles.columns], profiles.height).astype(
            np.float64
        )

    sizes = over_rows(events)
    shares, excess = sizes / max(window, 1), over_profile(vocabulary.excess)
    voices, flooded = _voices(members.groups, multiplicities, sources, sizes)
    attracts_bait = over_rows(events * members.borrowed) >= np.maximum(sizes, 1)
    honest = ~members.suspecting(attracts_bait).is_bait
    heard, cohesion = over_rows(voices * members.prose**2 * honest), over_profile(groups.cohesion)
    # A story that lasts teaches the baseline its words, so a large one keeps some weight without excess.
    # Not so a large subject that has always been there, and at the same rate.
    breadth = shares * np.clip((_ROUTINE - over_profile(vocabulary.stats.routine())) / 0.1, 0, 1)
    novelty = np.maximum(excess, np.minimum(0.05 + 4 * breadth, 0.4))
    # Posts that share only a phrase, such as "wine tasting", are less of a story.
    weights = heard * novelty * (10 * cohesion) ** 0.15

    # With c each member's cosine with their mean, that of two members is (n c^2 - 1) / (n - 1).
    cosines = over_rows(events * members.cosines) / np.maximum(sizes, 1)
    alike = (sizes * cosines**2 - 1) / np.maximum(sizes - 1, 1)
    is_real = (sizes >= 2) & ((alike * sizes >= 0.5) | (sizes >= 10))
    # All the events that have some very common word are no group.
    is_real &= cohesion >= 1.3 * over_profile(groups.by_chance)
    # In a small window a shared headline is common words too.
    doubted = (events > 0) & ~np.append(is_real, True)[members.groups]
    is_real |= _are_copies(matrix, np.where(doubted, members.groups, -1), profiles.height)
    is_spam = is_real & (flooded | (over_rows(events * honest) < sizes / 4))
    # The more events, the larger the groups that chance makes.
    is_large = heard >= max(0.45 * window**0.25, 1.1)
    beats_chance = sizes * excess >= 3 * np.sqrt(sizes * np.maximum(1 - excess, 0))
    is_news = (
        (beats_chance & (excess >= _LEAST_EXCESS))
        | ((breadth >= _BROAD) & (sizes >= min(40, window / 20)))
        | (over_profile(vocabulary.stats.trust()) < 0.5)
    )
    return Ranks(weights, is_real, is_spam, is_real & ~is_spam & is_large & is_news, attracts_bait)


def _are_copies(matrix: Matrix, groups: Ints, count: int) -> Flags:
    """The groups in which most rows are at least half made of the same few terms. `groups` goes by row."""
    rows = np.flatnonzero(groups >= 0)
    own, groups = matrix.take(rows), groups[rows]
    sizes, row_of_entry = np.bincount(groups, minlength=count), own.row_of_entry()
    pairs = HashIndex(len(own.columns)).add(scramble(groups[row_of_entry] << 32 | own.columns))
    shared = np.bincount(row_of_entry, 2 * np.bincount(pairs)[pairs] > sizes[groups[row_of_entry]], len(rows))
    is_copy = (shared >= _LEAST_SHARED) & (2 * shared >= np.diff(own.indptr))
    copies: Flags = (sizes >= 2) & (2 * np.bincount(groups, is_copy, count) > sizes)
    return copies


def _voices(groups: Ints, multiplicities: Floats, sources: Hashes, sizes: Floats) -> tuple[Floats, Flags]:
    """What each row adds to its group's weight, and which groups are one account's flood.

    m events of one source count as about the root of m, and as 1 if the source posts on nothing else. The
    more of the topic is that source's, the less they are discounted: a wire is not a flood.
    """
    events, flooded = multiplicities[:, EVENTS], np.zeros(len(sizes), np.bool_)
    rows = np.flatnonzero((sources != 0) & (events > 0))
    if not len(rows):
        return events, flooded
    own, everything = events[rows] - multiplicities[rows, OTHERS], events.sum()
    accounts = HashIndex(len(rows)).add(sources[rows])
    posted = np.bincount(accounts, own)[accounts]
    pairs = HashIndex(len(rows)).add(sources[rows] + groups[rows].astype(np.uint64))
    here = np.maximum(np.bincount(pairs, own)[pairs], 1)
    size = np.append(sizes, everything)[groups[rows]]
    share = size / everything
    # How much more of the source's events are in this group than of everyone's.
    devotion = np.clip((here / np.maximum(posted, 1) - share) / np.maximum(1 - share, 1e-9), 0, 1)
    counted = 1 + (here ** (0.5 + 0.5 * posted / everything) - 1) * (1 - devotion)
    voices = events.copy()
    voices[rows] -= own * (1 - counted / here)
    flooded[groups[rows][(groups[rows] >= 0) & (here >= 8) & (here >= 0.7 * size) & (devotion >= 0.2)]] = True
    return voices, flooded
