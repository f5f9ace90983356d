"""The coreset of `Stories`: its segments keep the events that may belong to stories, each with a count of
the dropped ones that were like it."""

import copy
import math
from collections.abc import Callable
from typing import Self

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.term_counts import NO_COUNTS, TermCounts
from knapwindow.selection.stories.baseline import Baseline
from knapwindow.selection.stories.posts import EVENTS, multiplicities_of, reposts_of
from knapwindow.selection.stories.thinning import thin
from knapwindow.selection.window.coreset import SEGMENTS, SMALL_TAIL, TAIL, Coreset, Segment
from knapwindow.selection.window.segment_stats import SegmentStats, WindowBounds
from knapwindow.selection.window.settling import Counts

PICKS, _SMALL_PICKS = 320, 96
"""A segment keeps so many rows, and shares so many."""
FEW = 8
"""Each of up to so many equal streams shares all of that."""
_SHARED_ROWS = SMALL_TAIL + SEGMENTS * _SMALL_PICKS
_STRETCHES = 4
_ROWS_A_NAME = 14


class StoryCoreset(Coreset):
    def __init__(self, plan: Plan, baseline: Baseline, served: Callable[[], Hashes]) -> None:
        """`served` gives the ids of the stories' present items, which are always kept."""
        super().__init__(plan, lambda items: items)
        self._baseline, self._served = baseline, served
        self._picks = PICKS
        self.shared_names: int | None = None
        """Set on the copy that one of many streams shares: how many of its names go with these rows."""

    def multiplicities(self, items: Items) -> Floats:
        """Of every row of the ground set. One that only a checkpoint holds is counted with another."""
        found = np.zeros((len(items), 2))
        found[self.tail :] = multiplicities_of(items, np.arange(self.tail, len(items)))
        for segment in self.segments:
            found[segment.picks] = segment.multiplicities
        return found

    def counts(self, items: Items) -> Counts:
        return super().counts(items)._replace(multiplicities=self.multiplicities(items))

    def correct(self, counts: Counts) -> None:
        assert counts.multiplicities is not None
        self.segments = [s._replace(multiplicities=counts.multiplicities[s.picks]) for s in self.segments]

    def shrunk(self, ground: GroundSet, bounds: WindowBounds, crowd: int = 1) -> Self:
        """One of many streams shares fewer rows, so that all together grow with the cube root of `crowd`."""
        if crowd <= FEW:
            return super().shrunk(ground, bounds)
        tail, closed = len(ground) - self.tail, len(self.segments)
        events = tail + sum(segment.stats.events for segment in self.segments)
        usual = tail + closed * _SMALL_PICKS if tail <= TAIL else SMALL_TAIL + (closed + 2) * _SMALL_PICKS
        # The second term is for a stream that has become far busier than `crowd` says.
        rows = int(max(_SHARED_ROWS * (FEW / crowd) ** (2 / 3), 3 * math.sqrt(events)))
        small, names = copy.copy(self), rows // _ROWS_A_NAME
        small.segments, small.shared_names = list(self.segments), names
        small._served = lambda: self._served()[:names]
        if usual <= rows:
            return small.shrunk(ground, bounds)
        small._cut_to(rows, ground, bounds, events)
        return small

    def _cut_to(self, rows: int, ground: GroundSet, bounds: WindowBounds, events: int) -> None:
        """Leave a few long segments, each thinned once: short ones would have too few rows for a dropped
        event to find its like."""
        self._picks, newest = len(ground), rows * SMALL_TAIL // _SHARED_ROWS
        while (surplus := len(ground) - self.tail - newest) > 0:
            self.close_segment(ground, min(surplus, events // _STRETCHES + 1), bounds)
        while len(sizes := np.array([segment.stats.events for segment in self.segments])) > _STRETCHES:
            self._join(ground, int(np.argmin(sizes[:-1] + sizes[1:])), bounds)
        self.segments = [
            self._thinned(ground.items, segment, math.ceil((rows - newest) * size / sizes.sum()))
            for segment, size in zip(self.segments, sizes, strict=True)
        ]

    def _count_terms(self, ground: GroundSet, rows: Ints) -> TermCounts:
        return NO_COUNTS

    def _count_reposts(self, items: Items, reposts: Ints) -> None:
        if len(reposts := reposts[items.is_first_delivery[reposts]]) and self.segments:
            picks = [segment.picks for segment in self.segments]
            counts = reposts_of(items.id_hashes[np.concatenate(picks)], items.id_hashes[reposts])
            parts = np.split(counts[:, None], np.cumsum(list(map(len, picks)))[:-1])
            self.segments = [
                segment._replace(multiplicities=segment.multiplicities + part)
                for segment, part in zip(self.segments, parts, strict=True)
            ]

    def _append(self, ground: GroundSet, stats: SegmentStats, rows: Ints, reposts: Ints) -> None:
        self.segments.append(Segment(stats, rows, NO_ROWS, multiplicities_of(ground.items, rows)))
        self._count_reposts(ground.items, reposts)
        self.segments[-1] = self._thinned(ground.items, self.segments[-1], self._picks)

    def _join(self, ground: GroundSet, at: int, bounds: WindowBounds) -> None:
        items, (older, newer) = ground.items, self.segments[at : at + 2]
        picks = np.concatenate((older.picks, newer.picks))
        live = bounds.not_expired(items.times[picks], items.positions[picks])
        multiplicities = np.concatenate((older.multiplicities, newer.multiplicities))[live]
        joined = Segment(older.stats.then(newer.stats, 0), picks[live], NO_ROWS, multiplicities)
        self.segments[at : at + 2] = [self._thinned(items, joined, self._picks)]

    def _shrink(self, ground: GroundSet, segment: Segment) -> Segment:
        return self._thinned(ground.items, segment, _SMALL_PICKS)

    def _thinned(self, items: Items, segment: Segment, most: int) -> Segment:
        standing = ~items.is_withdrawn[segment.picks] | (segment.multiplicities[:, EVENTS] > 0)
        rows, multiplicities = segment.picks[standing], segment.multiplicities[standing]
        if len(rows) > most:
            kept, multiplicities = thin(items, rows, multiplicities, self._baseline, most, self._served())
            rows = rows[kept]
        return segment._replace(picks=rows, multiplicities=multiplicities)
