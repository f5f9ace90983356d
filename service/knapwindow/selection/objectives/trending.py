"""Coverage of what the window is talking about."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.objectives.terms import TermCoverage, describe_terms, texts_of
from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints, count_of
from knapwindow.selection.problem.batch import Batch
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Content, RecentEvents, WindowStats

_COUNTERS = 1 << 16
_UNIT = 256.0
"""Counters are whole numbers of 1/256, so that adding and taking away leaves no rounding behind."""
_MOST_UNITS = 2.0**40


class Trending(TermCoverage):
    """Each term in the set counts as often as it occurs in the present window.

    Streaming algorithms see each event stamped with the counts at its arrival, and their guarantees are
    about that fixed function. The value that is served is under the present counts.

    Args:
        stop_words: Words to ignore in texts, on top of the built-in lists.
    """

    counts_terms = True

    @property
    def drifts(self) -> bool:
        return True

    def describe(self, batch: Batch) -> Content:
        titles = [None] * len(batch) if batch.titles is None else batch.titles
        return describe_terms(batch, lambda: self._tokenizer.topics(texts_of(batch), titles), "Trending")

    def tracker(self) -> "TermCounter":
        return TermCounter()

    def reweigh(self, items: Items, window_stats: WindowStats) -> Items:
        return items.but(term_values=np.maximum(window_stats.counts.of(items.terms), items.weights))


class _Rows(NamedTuple):
    indptr: Ints
    terms: Hashes
    weights: Floats
    is_first_delivery: Flags
    ticks: Ints


def _rows(items: Items, by_time: bool) -> _Rows:
    return _Rows(
        items.indptr,
        items.terms,
        items.weights,
        items.is_first_delivery,
        items.times if by_time else items.positions,
    )


class TermCounter:
    """The window's term counts in hashed counters, updated event by event."""

    def __init__(self) -> None:
        self._counters = np.zeros(_COUNTERS, np.int64)
        self.expired = 0
        """So many rows at the front of the tail are no longer counted."""

    def stamp(self, items: Items, tail: Items, cutoffs: Ints, by_time: bool) -> Items:
        term_values = np.empty(len(items.terms))
        self.expired = _stamp(
            self._counters, _rows(tail, by_time), _rows(items, by_time), cutoffs, self.expired, term_values
        )
        return items.but(term_values=term_values)

    def recount(self, recent: RecentEvents, left: int) -> None:
        self.expired = max(self.expired - left, 0)
        self._counters[:] = 0
        for counts in recent.counts:
            _count(self._counters, counts.terms, counts.amounts, 0, len(counts.terms), 1)
        tail = recent.tail.slice(self.expired, len(recent.tail))
        weights = tail.weights * np.repeat(tail.is_first_delivery, np.diff(tail.indptr))
        _count(self._counters, tail.terms, weights, 0, len(weights), 1)

    def reweigh(self, items: Items) -> Items:
        counts = self._counters[(items.terms & np.uint64(_COUNTERS - 1)).view(np.int64)] / _UNIT
        return items.but(term_values=np.maximum(counts, items.weights))

    def resume(self, recent: RecentEvents) -> None:
        self.recount(recent, 0)


@inline
def _adjust(counters: Ints, terms: Hashes, amounts: Floats, start: int, stop: int, sign: int) -> None:
    for entry in range(start, stop):
        counters[terms[entry] & np.uint64(_COUNTERS - 1)] += sign * int(
            min(amounts[entry] * _UNIT, _MOST_UNITS)
        )


@kernel
def _count(counters: Ints, terms: Hashes, amounts: Floats, start: int, stop: int, sign: int) -> None:
    _adjust(counters, terms, amounts, start, stop, sign)


@kernel
def _stamp(counters: Ints, tail: _Rows, new: _Rows, cutoffs: Ints, expired: int, term_values: Floats) -> int:
    """Count each new row in, count expired rows out, and note the counts in `term_values`."""
    before = len(tail.ticks)
    for row in range(len(cutoffs)):
        while expired < before + row:
            old, at = (tail, expired) if expired < before else (new, expired - before)
            if old.ticks[at] > cutoffs[row]:
                break
            if old.is_first_delivery[at]:
                _adjust(counters, old.terms, old.weights, old.indptr[at], old.indptr[at + 1], count_of(-1))
            expired += 1
        if new.is_first_delivery[row]:
            _adjust(counters, new.terms, new.weights, new.indptr[row], new.indptr[row + 1], count_of(1))
        for entry in range(new.indptr[row], new.indptr[row + 1]):
            term_values[entry] = max(
                counters[new.terms[entry] & np.uint64(_COUNTERS - 1)] / _UNIT, new.weights[entry]
            )
    return expired
