"""A merge-and-reduce coreset: the events that greedy chooses from, in bounded memory.

Threshold sieves keep what was good enough when it came, which is seldom what greedy would pick. So the
newest events are kept whole (the *tail*), and older ones are cut into a fixed number of *segments*,
short ones near the present and long ones far from it. A segment keeps the rows that a few rounds of greedy
pick from it, a uniform sample, and its term counts. When neighbours merge, their picks compete again.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS, Limits, Problem, greedy
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import Flags, Floats, Ints, scramble
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.term_counts import NO_COUNTS, TermCounts
from knapwindow.selection.window.segment_stats import SegmentStats, WindowBounds
from knapwindow.selection.window.settling import Counts

TAIL = 1024
SEGMENTS = 12
SAMPLE = 512
TERMS = 4096
LEAST_PICKS = 48
_LEAST_CHUNK, _MOST_CHUNK = 256, 4096
SMALL_TAIL, _SMALL_PICKS, _SMALL_TERMS = 256, 64, 1024


class Segment(NamedTuple):
    stats: SegmentStats
    picks: Ints
    """Rows, the best first."""
    sample: Ints
    multiplicities: Floats = np.empty((0, 2))
    """For `StoryCoreset`: how many events each pick stands for."""


class Coreset:
    """Refers to rows of one ground set, whose rows from `tail` on are the tail."""

    def __init__(self, plan: Plan, reweigh: Callable[[Items], Items]) -> None:
        self._plan, self._reweigh = plan, reweigh
        self.segments: list[Segment] = []
        self.tail = 0

    @property
    def events(self) -> int:
        """About how many events the window has: the tail is taken at its least."""
        return TAIL + sum(segment.stats.events for segment in self.segments)

    @property
    def chunk(self) -> int:
        """How many rows leave the tail at once. Larger chunks spread the fixed cost of closing a segment."""
        return min(max(self.events // SEGMENTS, _LEAST_CHUNK), _MOST_CHUNK)

    def rows(self) -> Ints:
        """The segments' rows, with repeats."""
        return np.concatenate([NO_ROWS, *(rows for s in self.segments for rows in (s.picks, s.sample))])

    def renumber(self, new_rows: Ints, tail: int) -> None:
        self.tail = tail
        self.segments = [
            s._replace(picks=new_rows[s.picks], sample=new_rows[s.sample]) for s in self.segments
        ]

    def counts(self, items: Items) -> Counts:
        return Counts(self.tail, [segment.stats for segment in self.segments], None)

    def correct(self, counts: Counts) -> None:
        self.segments = [
            segment._replace(stats=stats)
            for segment, stats in zip(self.segments, counts.segments, strict=True)
        ]

    def expire(self, bounds: WindowBounds) -> None:
        self.segments = [segment for segment in self.segments if segment.stats.live_share(bounds) > 0]

    def close_segment(self, ground: GroundSet, count: int, bounds: WindowBounds) -> None:
        """Make a segment of the first `count` rows of the tail."""
        items = ground.items
        rows = _live(items, np.arange(self.tail, self.tail + count), bounds)
        counts = self._count_terms(ground, rows)
        self.tail += count
        rows, reposts = rows[~items.is_bare_repost[rows]], rows[items.is_bare_repost[rows]]
        if len(rows):
            # A timestamp far ahead must not keep its segment alive.
            times = items.times[rows] if bounds.now is None else np.minimum(items.times[rows], bounds.now)
            stats = SegmentStats.of(times, int(items.positions[rows[-1]]), counts)
            self._append(ground, stats, rows, reposts)
        else:
            self._count_reposts(items, reposts)

    def merge(self, ground: GroundSet, bounds: WindowBounds) -> None:
        """Join neighbours until few enough are left: each time the pair that is shortest for its age."""
        while len(self.segments) > SEGMENTS:
            events = np.array([segment.stats.events for segment in self.segments])
            ages = np.minimum(TAIL + np.cumsum(events[::-1])[::-1], self.events / 2)
            at = int(np.argmin((events[:-1] + events[1:]) / ages[:-1]))
            self._join(ground, at, bounds)

    def shrunk(self, ground: GroundSet, bounds: WindowBounds, crowd: int = 1) -> Self:
        """A copy for sharing, with a short tail and only the best of each segment.

        The whole topic has about `crowd` times this stream's events.
        """
        small = copy.copy(self)
        small.segments = list(self.segments)
        if (tail := len(ground) - self.tail) > TAIL:
            small.close_segment(ground, tail - TAIL, bounds)
            small.close_segment(ground, TAIL - SMALL_TAIL, bounds)
        small.segments = [self._shrink(ground, segment) for segment in small.segments]
        return small

    def _count_terms(self, ground: GroundSet, rows: Ints) -> TermCounts:
        if not self._plan.objective.counts_terms:
            return NO_COUNTS
        known = np.concatenate((self.rows(), np.arange(self.tail, len(ground))))
        known = known[~ground.items.replaced[known]]
        return TermCounts.of_rows(ground.items, rows, known).largest(TERMS)

    def _count_reposts(self, items: Items, reposts: Ints) -> None:
        """Here, bare reposts are in the term counts already."""

    def _append(self, ground: GroundSet, stats: SegmentStats, rows: Ints, reposts: Ints) -> None:
        self.segments.append(Segment(stats, self._pick(ground, rows), rows))
        self._thin_sample(ground.items, -1)

    def _join(self, ground: GroundSet, at: int, bounds: WindowBounds) -> None:
        older, newer = self.segments[at : at + 2]
        picks = _live(ground.items, np.sort(np.concatenate((older.picks, newer.picks))), bounds)
        sample = _live(ground.items, np.concatenate((older.sample, newer.sample)), bounds)
        stats = older.stats.then(newer.stats, TERMS)
        self.segments[at : at + 2] = [Segment(stats, self._pick(ground, picks), sample)]
        self._thin_sample(ground.items, at)

    def _shrink(self, ground: GroundSet, segment: Segment) -> Segment:
        stats = segment.stats._replace(counts=segment.stats.counts.top(_SMALL_TERMS))
        return Segment(stats, segment.picks[:_SMALL_PICKS], segment.sample)

    def _thin_sample(self, items: Items, at: int) -> None:
        segment = self.segments[at]
        kept = sampled(items.positions[segment.sample], self.events)
        kept &= ~items.is_withdrawn[segment.sample] & self._wants_sample
        self.segments[at] = segment._replace(sample=segment.sample[kept])

    @property
    def _wants_sample(self) -> bool:
        return self._plan.refine or self._plan.objective.drifts

    def _pick(self, ground: GroundSet, rows: Ints) -> Ints:
        """Three rounds of greedy, each on what the earlier ones left, and each at least one digest long.

        Later rounds hold the near-duplicates of earlier picks, which are wanted when those are retracted or
        overlap with the picks of another segment. The second looks at the newer half, which outlives the
        rest. The third prefers rows with few terms, which a query with a tighter budget wants.
        """
        rows = rows[(ground.knapsack.singleton_values[rows] > 0) & ~ground.items.is_withdrawn[rows]]
        if not self._plan.refine or not len(rows):
            return NO_ROWS
        length = min(max(int(1 / np.median(ground.knapsack.max_costs[rows])), LEAST_PICKS), len(rows))
        first, stop = int(rows[0]), int(rows[-1]) + 1
        if stop - first < 1.25 * len(rows):  # Nearly consecutive, so not worth copying.
            items, left, rows = (
                ground.items.slice(first, stop),
                np.isin(np.arange(first, stop), rows, kind="table"),
                np.arange(first, stop),
            )
        else:
            items, left = ground.items.take(rows), np.ones(len(rows), np.bool_)
        own = GroundSet(self._plan.objective, ground.budgets.endless(length), self._reweigh(items))

        def take_round(skipped_share: float) -> Ints:
            choices = np.flatnonzero(left)
            choices = choices[int(skipped_share * len(choices)) :]
            picks = greedy(Problem(own, choices, Limits(own.knapsack.id_hashes, 0, length)))
            left[picks] = False
            return picks

        best, newer = take_round(0), take_round(0.5)
        if len(items.terms):
            own.knapsack.max_costs[:] = np.diff(items.indptr) + 1
        return rows[np.concatenate((best, newer, take_round(0)))]


def sampled(positions: Ints, events: float) -> Flags:
    """Which positions are in the uniform sample of a window of so many events."""
    return scramble(positions) / 2.0**64 * events < SAMPLE


def _live(items: Items, rows: Ints, bounds: WindowBounds) -> Ints:
    return rows[bounds.not_expired(items.times[rows], items.positions[rows])]
