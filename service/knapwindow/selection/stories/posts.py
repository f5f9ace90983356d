"""Retained events as vectors of terms."""

from dataclasses import dataclass

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.stories.baseline import TermStats
from knapwindow.selection.stories.sparse import Matrix

EVENTS, OTHERS = 0, 1
"""The columns of *multiplicities*: how many events a row stands for, itself included, and how many of those
came from other sources than its own."""


def term_matrix(items: Items, rows: Ints | None = None) -> tuple[HashIndex, Matrix]:
    """The rows' terms, numbered, and their weights. Features may weigh anything, so they are capped."""
    indptr, terms, weights = items.indptr, items.terms, items.weights
    if rows is not None:
        indptr, entries = items.entries_of(rows)
        terms, weights = terms.take(entries), weights.take(entries)
    index = HashIndex(len(terms) // 3)
    return index, Matrix(indptr, index.add(terms), np.minimum(weights, 10))


@dataclass(frozen=True)
class Vocabulary:
    """What is known of each column of a term matrix."""

    stats: TermStats
    counts: Floats
    shares: Floats
    """Of the window's events."""
    excess: Floats
    scale: Floats
    """What the term weighs in an event's vector: its rarity times its excess."""

    @classmethod
    def of(cls, stats: TermStats, least: Floats | float = 1) -> "Vocabulary":
        """`least` is how many events are known to have each term: `stats` leave bare reposts out."""
        counts = np.maximum(stats.counts, np.maximum(least, 1))
        shares, excess = np.minimum(counts / max(stats.events, 1), 1), stats.excess()
        floor = np.minimum(0.2 + 4 * shares, 0.7)  # Or a large story that lasts would fall apart.
        return cls(stats, counts, shares, excess, np.log1p(1 / shares) * np.maximum(excess, floor))


def multiplicities_of(items: Items, rows: Ints) -> Floats:
    """Of rows that stand only for themselves. A redelivery stands for nothing."""
    return np.column_stack((items.is_first_delivery[rows], np.zeros(len(rows))))


def reposts_of(id_hashes: Hashes, reposted: Hashes) -> Floats:
    """How often each id is in `reposted`. Of rows with one id, the last gets the count."""
    index = HashIndex(len(id_hashes))
    rows = len(id_hashes) - 1 - np.flatnonzero(index.firsts(id_hashes[::-1].copy()))
    counts = np.zeros(len(id_hashes))
    counts[rows] = np.bincount(index.find(reposted) + 1, minlength=len(rows) + 1)[1:]
    return counts


def with_reposts(items: Items, multiplicities: Floats) -> Floats:
    """Bare reposts have no terms, so they are counted with their originals."""
    if not items.is_bare_repost.any():
        return multiplicities
    counted = multiplicities[:, EVENTS] > 0
    rows = np.flatnonzero(counted & ~items.is_bare_repost)
    result = multiplicities * ~items.is_bare_repost[:, None]
    result[rows] += reposts_of(items.id_hashes[rows], items.id_hashes[counted & items.is_bare_repost])[
        :, None
    ]
    return result
