"""Taking deleted and replaced rows out of a window's counts, and putting edits in.

The tail has every event, so its counts come out exact. A segment has dropped most of its events and does not
know their ids. Its retained rows speak for them: where most of those with a term are deleted, so are the
dropped ones with it, but never more of them than there were notices.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Flags, Floats, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Objective
from knapwindow.selection.problem.term_counts import NO_COUNTS, TermCounts
from knapwindow.selection.stories.posts import EVENTS, OTHERS
from knapwindow.selection.window.segment_stats import SegmentStats
from knapwindow.selection.window.versions import NO_EDITS, Edits, contested, resolve


def with_own_marks(items: Items) -> Items:
    """The same rows, with copies of the columns that `mark` and its callers write to."""
    names = ("payloads", "retracted", "replaced", "is_first_delivery")
    return items.but(**{name: getattr(items, name).copy() for name in names})


def erase(objective: Objective, items: Items, rows: Ints | Flags) -> None:
    """Let go of texts that are never to be served. A set function still values its rows by them."""
    if objective.reads != "payload":
        items.payloads[rows] = None


def mark(objective: Objective, items: Items, rows: Ints, live: Flags) -> tuple[Flags, Edits]:
    """Settle the versions among `rows`, in place. Returns which rows should count now, and the edits."""
    counts, edits = items.is_first_delivery.copy(), NO_EDITS
    if len(rows := contested(items, rows)):
        found = resolve(items, rows, live, comparable=objective.reads != "payload")
        held = np.array([payload is not None for payload in items.payloads[found.originals]], np.bool_)
        items.payloads[found.copies[held]] = items.payloads[found.originals[held]]
        items.replaced[found.replaced] = True
        erase(objective, items, found.replaced)
        counts[found.uncounted], counts[found.counted], edits = False, True, found.edits
    if not objective.counts_terms:
        return items.is_first_delivery, edits
    # The reposts of an earlier version still show how far the item has spread.
    return counts & ~items.retracted & ~(items.replaced & ~items.is_repost), edits


class Counts(NamedTuple):
    """What one stream has counted of its rows."""

    tail: int
    segments: Sequence[SegmentStats]
    multiplicities: Floats | None
    """By row, under `Stories`."""
    change: TermCounts = NO_COUNTS
    """Under `Stories`: what `recount` has added to the events with each term, mostly under 0."""


def recount(items: Items, live: Flags, wanted: Flags, counts: Counts, notices: int) -> Counts:
    """From counts of the rows that are `is_first_delivery` to counts of those that are `wanted`.

    `notices` is how many have come since the window began.
    """
    counted, segments = items.is_first_delivery & live, list(counts.segments)
    lost, gained = counted & ~wanted, wanted & live & ~counted
    gained[: counts.tail] = False
    multiplicities = None if counts.multiplicities is None else counts.multiplicities.copy()
    change = gained.astype(np.float64) - lost
    if multiplicities is not None:
        multiplicities[:, EVENTS] = np.maximum(multiplicities[:, EVENTS] + change, 0)
    held = np.flatnonzero((live & ~items.is_bare_repost)[: counts.tail])
    places = np.searchsorted([stats.last_position for stats in segments], items.positions[held])
    for at in np.unique(places[lost[held] & (places < len(segments))]).tolist():
        rows = held[places == at]
        terms = _Terms(items, rows)
        deleted = terms.total((lost & items.retracted)[rows]) / np.maximum(terms.total(counted[rows]), 1)
        if multiplicities is None:
            amounts = _less(segments[at].counts, terms, counted[rows], lost[rows], _beyond(deleted), notices)
            segments[at] = segments[at]._replace(counts=amounts)
        else:
            others = multiplicities[rows, EVENTS] - (counted & ~lost)[rows]
            gone = np.maximum(others, 0) * (share := _beyond(terms.mean(deleted)))
            # With nothing like it left, a deleted row stood for its own reposts, which need no notices.
            gone = np.where(items.retracted[rows] & (share == 1), gone, np.minimum(gone, notices))
            multiplicities[rows, OTHERS] *= 1 - gone / np.maximum(others, 1e-9)
            multiplicities[rows, EVENTS] -= gone
            change[rows] -= gone
    if multiplicities is None:
        return Counts(counts.tail, segments, None)
    rows = np.flatnonzero(change)
    indptr, entries = items.entries_of(rows)
    by_term = TermCounts(items.terms[entries], np.repeat(change[rows], np.diff(indptr)))
    return Counts(counts.tail, segments, multiplicities, by_term)


class _Terms:
    """The terms of some rows, numbered."""

    def __init__(self, items: Items, rows: Ints) -> None:
        indptr, entries = items.entries_of(rows)
        self.index, self._lengths = HashIndex(len(entries)), np.diff(indptr)
        self._numbers, self.weights = self.index.add(items.terms[entries]), items.weights[entries]
        self._rows = np.repeat(np.arange(len(rows)), self._lengths)

    def total(self, flags: Flags, weights: Floats | float = 1.0) -> Floats:
        """By term, over the flagged rows. One more place, the last, is for any other term."""
        return np.bincount(self._numbers, flags[self._rows] * weights, self.index.size + 1).astype(np.float64)

    def mean(self, by_term: Floats) -> Floats:
        """By row."""
        sums = np.bincount(self._rows, by_term[self._numbers], len(self._lengths))
        means: Floats = sums / np.maximum(self._lengths, 1)
        return means


def _beyond(deleted: Floats) -> Floats:
    """From the share of retained rows that is deleted to that of the dropped ones. Retained rows are no fair
    sample: the best are both kept and taken down, so a few tell nothing."""
    return np.clip(2 * deleted - 0.5, 0, 1)


def _less(
    counts: TermCounts, terms: _Terms, counted: Flags, lost: Flags, shares: Floats, most: int
) -> TermCounts:
    numbers, retained = terms.index.find(counts.terms), terms.total(counted, terms.weights)
    limits = most * retained / np.maximum(terms.total(counted), 1)
    dropped = np.maximum(counts.amounts - retained[numbers], 0)
    amounts = counts.amounts - terms.total(lost, terms.weights)[numbers]
    amounts -= np.minimum(dropped * shares[numbers], limits[numbers])
    return TermCounts(counts.terms[amounts > 1e-9], amounts[amounts > 1e-9])
