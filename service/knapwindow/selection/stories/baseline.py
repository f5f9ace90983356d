"""What a topic usually says, and how far its window departs from that.

The window is counted in `PERIODS` periods. A period that leaves it teaches the baseline, which is each
term's share of the events of about the last `_MEMORY` windows. Shares, not rates: a topic that is ten times
as busy by day says the same things.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.jit import kernel
from knapwindow.selection.problem.arrays import NEVER, Flags, Floats, Hashes, Ints, SmallInts
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.term_counts import TermCounts
from knapwindow.selection.stories.quarters import Quarters, steady_shares

Counters = NDArray[np.float32]

PERIODS = 8
_MEMORY, _LEAST_MEMORY = 24, 20_000
"""In windows, and in events."""
_LASTING = 0.2
"""How much of a story that lasts is learnt."""
_FIRST_PERIOD = 64
"""In events, where the window holds everything. Periods double as it grows."""
_LEAST_TERMS, _MOST_TERMS = 4096, 32_768
"""How many terms outlive a pruning: as many as the window has events, within these limits."""


class TermStats(NamedTuple):
    """Of some of a window's terms, each listed once."""

    terms: Hashes
    counts: Floats
    """How many of the window's events have the term."""
    usual: Floats
    """How many would, by the baseline."""
    steady: Floats
    """How many would, at the rate of the window's quietest quarter plus an allowance for chance."""
    events: float
    history: float
    """How many events the baseline has learnt from."""
    quarters: Quarters | None = None
    """From one of many streams, whose `steady` is worked out anew for all of them together."""

    @classmethod
    def join(cls, parts: Sequence["TermStats"], index: HashIndex) -> "TermStats":
        """The sums over several streams, for the terms of `index` and in its order."""
        parts = sorted(parts, key=lambda part: part.quarters is None)
        numbers = np.concatenate([index.find(part.terms) for part in parts]) + 1
        steady = [part.steady for part in parts if not part.quarters]
        if quarters := [part.quarters for part in parts if part.quarters]:
            counts = np.concatenate([part.counts for part in parts[: len(quarters)]])
            pooled = numbers[: len(counts)]
            steady.insert(0, counts * steady_shares(quarters, pooled, index.size + 1)[pooled])

        def total(columns: list[Floats]) -> Floats:
            return np.bincount(numbers, np.concatenate(columns), index.size + 1)[1:].astype(np.float64)

        return cls(
            index.hashes,
            total([part.counts for part in parts]),
            total([part.usual for part in parts]),
            total(steady),
            sum(part.events for part in parts),
            sum(part.history for part in parts),
        )

    def corrected(self, change: TermCounts) -> "TermStats":
        """With `change` added to the counts."""
        if not len(change.terms):
            return self
        counts = np.maximum(self.counts + change.of(self.terms), 0)
        return self._replace(counts=counts, steady=self.steady * counts / np.maximum(self.counts, 1e-9))

    def trust(self) -> Floats:
        """How far the baseline is believed: as far as it would have seen the term, had that always been as
        common as it is now."""
        expected = np.maximum(self.counts, 1) * (self.history / max(self.events, 1))
        return expected / (expected + 2)

    def routine(self) -> Floats:
        """Near 1 for a term that the window has as often as a long baseline does, and evenly; else less."""
        counts = np.maximum(self.counts, 1)
        most = np.maximum(self.usual, counts)
        as_usual = np.minimum((np.minimum(self.usual, counts) + np.sqrt(most)) / most, 1)
        routine: Floats = as_usual * self.steady / counts * min(self.history / max(self.events, 1), 1)
        return routine

    def excess(self) -> Floats:
        """The share of each term's count that is news, from 0 to 1.

        Where the baseline is not believed, a term that comes in bursts is likelier news than an even one.
        """
        counts = np.maximum(self.counts, 1)
        trust = self.trust()
        unusual, uneven = np.maximum(1 - self.usual / counts, 0), 1 - self.steady / counts
        excess: Floats = trust * unusual + (1 - trust) * (0.1 + 0.9 * uneven)
        # A short history can be all one story. A long one knows the daily rhythm, which is uneven too.
        return np.maximum(excess, uneven / (1 + self.history / max(self.events, 1) / 8))


class Baseline:
    """Counts of one stream's commonest terms. Its state follows from the events alone."""

    def __init__(self, window: int | None) -> None:
        """`window` is its length in ticks."""
        self._window = window
        self.index = HashIndex()
        self.counts: Counters = np.zeros((PERIODS + 1, 256), np.float32)
        """By period, oldest first, and by term. The last period is being filled."""
        self.learnt: Counters = np.zeros(256, np.float32)
        """By term: how many of `history` events had it."""
        self.steady: Counters = np.ones(256, np.float32)
        """By term: the share of its count that is `TermStats.steady`, as of the last period's start."""
        self.events: Floats = np.zeros(PERIODS + 1)
        """By period."""
        self.history = 0.0
        self.period = NEVER
        """The number of the period being filled. Without a window, the position at which it ends."""
        self._totals: Counters = np.zeros(256, np.float32)

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.index, self.counts, self.learnt, self.steady, self._totals))

    def resume(self) -> None:
        """Derive what is not stored."""
        self._totals = self.counts.sum(axis=0)

    def stamp(self, items: Items, cutoffs: Ints) -> Floats:
        """Count the rows in. Returns, for each entry, its term's count times its excess squared."""
        numbers, stamps, done = self.index.add(items.terms), np.empty(len(items.terms)), 0
        if self.index.size > len(self.learnt):
            self._rearrange(slice(0, len(self.learnt)), self.index.size * 5 // 4)
        while done < len(items):
            stop = done + self._open_period(items.positions[done:], cutoffs[done:])
            counters = _Counters(
                self.counts[-1], self._totals, self.learnt, float(self.events.sum()), self.history
            )
            counted = items.is_first_delivery[done:stop] & ~items.is_bare_repost[done:stop]
            _stamp(counters, items.indptr[done : stop + 1], numbers, counted, stamps)
            self.events[-1] += np.count_nonzero(counted)
            done = stop
        return stamps

    def stats(self, terms: Hashes) -> TermStats:
        """`terms` are distinct."""
        numbers = self.index.find(terms)
        known = numbers >= 0
        # The oldest period is leaving the window about as fast as the newest fills.
        left = 0.0 if self._window is None else min(self.events[-1] / max(self.events[-2], 1), 1.0)
        events = float(self.events.sum() - left * self.events[0])
        counts = (self._totals.take(numbers) - left * self.counts[0].take(numbers).astype(np.float64)) * known
        usual = self.learnt.take(numbers).astype(np.float64) * known * (events / max(self.history, 1))
        return TermStats(terms, counts, usual, counts * self.steady.take(numbers), events, self.history)

    def correct(self, change: TermCounts) -> None:
        """Add `change` to the window's counts. What it takes comes from the newest periods that have it."""
        numbers = self.index.find(change.terms)
        numbers, places = np.unique(numbers, return_inverse=True)
        # Whole numbers, so that totals do not depend on the order of adding.
        amounts = np.bincount(places, change.amounts).round()[numbers >= 0]
        numbers = numbers[numbers >= 0]
        from_newest = np.maximum(np.cumsum(self.counts[::-1, numbers], axis=0) + amounts, 0)
        self.counts[::-1, numbers] = np.diff(from_newest, axis=0, prepend=0)
        self._totals[numbers] = from_newest[-1]

    def pooled_stats(self, terms: Hashes) -> TermStats:
        """For one of many streams: of these distinct terms and of its commonest, with their quarters.

        A term that the other streams' rows have would otherwise lack most of its count and of its baseline.
        """
        size, events = self.index.size, self.events.sum()
        seen = self._totals[:size] + self.learnt[:size] * np.float32(events / max(self.history, 1))
        terms = np.union1d(terms, self.index.hashes[np.argsort(-seen, kind="stable")[:_LEAST_TERMS]])
        numbers = self.index.find(terms)
        counts = self.counts[:PERIODS].take(numbers, axis=1) * (numbers >= 0)
        quarters = Quarters(counts[::2] + counts[1::2], self.events[:PERIODS].reshape(-1, 2).sum(axis=1))
        return self.stats(terms)._replace(quarters=quarters)

    def prune(self) -> None:
        """Forget the rarest terms, if there are twice too many."""
        events, size = self.events.sum(), self.index.size
        most = int(min(max(events, _LEAST_TERMS), _MOST_TERMS))
        if size > 2 * most:
            seen = self._totals[:size] + self.learnt[:size] * np.float32(
                min(4 * events / max(self.history, 1), 1)
            )
            kept = np.flatnonzero(seen > np.partition(seen, -most - 1)[-most - 1])
            terms, self.index = self.index.hashes[kept], HashIndex(len(kept))
            self.index.add(terms)
            self._rearrange(kept, 2 * most + most // 4)

    def _open_period(self, positions: Ints, cutoffs: Ints) -> int:
        """Move on to the period of the first of some rows. Returns how many of them are in it."""
        if self._window is None:
            if positions[0] > self.period:
                self._double_or_shift(int(positions[0]))
            return int(positions.searchsorted(self.period, "right"))
        length = max(self._window // PERIODS, 1)
        period = int(cutoffs[0]) // length
        for _ in range(min(period - self.period, PERIODS + 1) if self.events.any() else 0):
            self.end_period()
        self.period = max(period, self.period)
        return int(cutoffs.searchsorted((self.period + 1) * length))

    def _double_or_shift(self, position: int) -> None:
        if self.events[0]:
            for table in (self.counts, self.events):
                table[PERIODS // 2 :] = np.concatenate((table[:-1:2] + table[1::2], table[-1:]))
                table[: PERIODS // 2] = 0
        self.end_period()
        self.period = position + max(position // PERIODS, _FIRST_PERIOD)

    def end_period(self) -> None:
        """The oldest period leaves the window, and teaches the baseline."""
        events = self.events[1:].reshape(-1, 2).sum(axis=1)
        remembered = max(_MEMORY * events.sum(), _LEAST_MEMORY)
        decay = min(remembered / max(self.history + self.events[0], 1), 1.0)
        lesson = _Lesson(events, float(self.events[0]), self.history, decay)
        _shift(self.counts, self._totals, self.learnt, self.steady, self.index.size, lesson)
        self.history = float((self.history + self.events[0]) * decay)
        self.events = np.append(self.events[1:], 0.0)

    def _rearrange(self, kept: Ints | slice, room: int) -> None:
        def moved(table: Counters, blank: float) -> Counters:
            part = table[..., kept]
            new = np.full((*table.shape[:-1], room), blank, np.float32)
            new[..., : part.shape[-1]] = part
            return new

        self.counts, self._totals = moved(self.counts, 0), moved(self._totals, 0)
        self.learnt, self.steady = moved(self.learnt, 0), moved(self.steady, 1)


class _Counters(NamedTuple):
    newest: Counters
    totals: Counters
    learnt: Counters
    events: float
    history: float


@kernel
def _stamp(counters: _Counters, indptr: Ints, numbers: SmallInts, counted: Flags, stamps: Floats) -> None:
    events, step = counters.events, np.float32(1)
    for row in range(len(counted)):
        events += counted[row]
        scale = events / max(counters.history, 1.0)
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            number = np.uint32(numbers[entry])
            if counted[row]:
                counters.newest[number] += step
                counters.totals[number] += step
            count = max(counters.totals[number], 1.0)
            stamps[entry] = count * max(1 - counters.learnt[number] * scale / count, 0.1) ** 2


class _Lesson(NamedTuple):
    quarters: Floats
    """The events of each quarter of the window that stays."""
    events: float
    """Of the period that leaves."""
    history: float
    decay: float


@kernel
def _shift(
    counts: Counters, totals: Counters, learnt: Counters, steady: Counters, size: int, lesson: _Lesson
) -> None:
    """A term that has stayed far above its baseline all through the window belongs to a story that lasts.
    Only `_LASTING` of that level is learnt, so it takes many windows to become the usual."""
    quarters = lesson.quarters
    window = quarters[0] + quarters[1] + quarters[2] + quarters[3]
    for term in range(size):
        if totals[term] == 0:
            learnt[term] *= lesson.decay
            continue
        leaving = float(counts[0, term])
        for period in range(PERIODS):
            counts[period, term] = counts[period + 1, term]
        counts[PERIODS, term] = 0
        totals[term] -= np.float32(leaving)
        total, least, least_bound = float(totals[term]), 1.0, 1.0
        for quarter in range(4):
            if quarters[quarter] > 0:
                count = counts[2 * quarter, term] + counts[2 * quarter + 1, term]
                noise = np.sqrt(total * quarters[quarter] / window)
                least = min(least, (count - noise) / quarters[quarter])
                least_bound = min(least_bound, (count + 0.7 * noise) / quarters[quarter])
        steady[term] = min(least_bound * window / total, 1.0) if total > 0 else 1.0
        usual = learnt[term] / lesson.history if lesson.history > 0 else 1.0
        if total > 0 and least > 2 * usual:
            surplus = max(leaving - usual * lesson.events, 0.0)
            leaving -= (1 - _LASTING) * min(surplus, 2 * (least - usual) * lesson.events)
        learnt[term] = (learnt[term] + leaving) * lesson.decay
