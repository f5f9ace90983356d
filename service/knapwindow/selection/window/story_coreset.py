"""The coreset of `Stories`: its segments keep the events that may belong to stories, each with a count of
the dropped ones that were like it."""

from collections.abc import Callable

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
from knapwindow.selection.window.coreset import Coreset, Segment
from knapwindow.selection.window.segment_stats import SegmentStats, WindowBounds
from knapwindow.selection.window.settling import Counts

PICKS, _SMALL_PICKS = 320, 96
"""A segment keeps so many rows, and shares so many."""


class StoryCoreset(Coreset):
    def __init__(self, plan: Plan, baseline: Baseline, served: Callable[[], Hashes]) -> None:
        """`served` gives the ids of the stories' present items, which are always kept."""
        super().__init__(plan, lambda items: items)
        self._baseline, self._served = baseline, served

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
        self.segments[-1] = self._thinned(ground.items, self.segments[-1], PICKS)

    def _join(self, ground: GroundSet, at: int, bounds: WindowBounds) -> None:
        items, (older, newer) = ground.items, self.segments[at : at + 2]
        picks = np.concatenate((older.picks, newer.picks))
        live = bounds.not_expired(items.times[picks], items.positions[picks])
        multiplicities = np.concatenate((older.multiplicities, newer.multiplicities))[live]
        joined = Segment(older.stats.then(newer.stats, 0), picks[live], NO_ROWS, multiplicities)
        self.segments[at : at + 2] = [self._thinned(items, joined, PICKS)]

    def _shrink(self, ground: GroundSet, segment: Segment) -> Segment:
        return self._thinned(ground.items, segment, _SMALL_PICKS)

    def _thinned(self, items: Items, segment: Segment, most: int) -> Segment:
        standing = ~items.is_withdrawn[segment.picks] | (segment.multiplicities[:, EVENTS] > 0)
        rows, multiplicities = segment.picks[standing], segment.multiplicities[standing]
        if len(rows) > most:
            kept, multiplicities = thin(items, rows, multiplicities, self._baseline, most, self._served())
            rows = rows[kept]
        return segment._replace(picks=rows, multiplicities=multiplicities)
