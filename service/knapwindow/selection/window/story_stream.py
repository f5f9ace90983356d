"""A stream's window under `Stories`: it also learns a baseline, and names the stories as they come."""

import numpy as np

from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import Flags, Hashes, Ints
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.term_counts import TermCounts
from knapwindow.selection.stories.baseline import Baseline, TermStats
from knapwindow.selection.stories.clusters import Clusters, Window
from knapwindow.selection.stories.model import StoryState
from knapwindow.selection.stories.names import Names
from knapwindow.selection.stories.naming import Naming
from knapwindow.selection.stories.posts import multiplicities_of
from knapwindow.selection.stories.thinning import thin
from knapwindow.selection.window.coreset import Coreset
from knapwindow.selection.window.retractions import Notices
from knapwindow.selection.window.segment_stats import WindowBounds
from knapwindow.selection.window.story_coreset import StoryCoreset
from knapwindow.selection.window.stream import WindowStream

_LEAST_INTERVAL, _CHEAP_INTERVAL = 64, 100_000
"""In events. Naming costs as much as an answer, so it comes twice a window; and up to eight times, where
that still leaves the longer interval."""


def open_stream(plan: Plan, *, trust_times: bool = False) -> WindowStream:
    """The kind of stream that the plan's objective needs. `trust_times` is for times that were checked."""
    return (StoryStream if plan.objective.finds_stories else WindowStream)(plan, trust_times=trust_times)


class StoryStream(WindowStream):
    coreset: StoryCoreset

    def __init__(self, plan: Plan, *, trust_times: bool = False) -> None:
        super().__init__(plan, trust_times=trust_times)
        self.baseline = Baseline(plan.window.length)
        self.names = Names.blank()
        self.name_at = _LEAST_INTERVAL
        """The position at which the stories are next named."""
        self.coreset = StoryCoreset(plan, self.baseline, lambda: self.names.items[:, 0])

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.baseline.nbytes + sum(column.nbytes for column in self.names)

    def warm(self) -> None:
        self.baseline.end_period()
        if len(rows := np.arange(len(self.ground))) > 1:
            thin(
                self.ground.items,
                rows,
                multiplicities_of(self.ground.items, rows),
                self.baseline,
                1,
                self.names.ids,
            )

    def _stamp(self, items: Items, cutoffs: Ints) -> Items:
        return items.but(term_values=self.baseline.stamp(items, cutoffs))

    def _until_maintenance(self, cutoffs: Ints) -> int:
        count = super()._until_maintenance(cutoffs)
        return count if self._keeps_all else min(count, self.name_at - self.position)

    def _take(self, items: Items, ticks: Ints, cutoffs: Ints, notices: Notices) -> None:
        super()._take(items, ticks, cutoffs, notices)
        if self.position == self.name_at and not self._keeps_all:
            self._name(int(ticks[-1]))
            events = int(self.baseline.events.sum())
            self.name_at += max(min(events // 2, max(events // 8, _CHEAP_INTERVAL)), _LEAST_INTERVAL)

    def _maintain(self, bounds: WindowBounds, full: bool) -> None:
        super()._maintain(bounds, full)
        self.baseline.prune()

    def _correct(self, change: TermCounts) -> None:
        self.baseline.correct(change)

    def _story_state(self, coreset: Coreset, items: Items, kept: Flags, change: TermCounts) -> StoryState:
        assert isinstance(coreset, StoryCoreset)
        _, entries = items.entries_of(np.flatnonzero(kept))
        names = Names._make(column[: coreset.shared_names] for column in self.names)
        stats_of = self._stats if coreset.shared_names is None else self.baseline.pooled_stats
        return StoryState(
            coreset.multiplicities(items), stats_of(items.terms[entries]).corrected(change), names
        )

    def _stats(self, terms: Hashes) -> TermStats:
        index = HashIndex(len(terms) // 3)
        index.add(terms)
        return self.baseline.stats(index.hashes.copy())

    def _name(self, tick: int) -> None:
        items = self.ground.items.slice(0, len(self.ground))
        multiplicities = self.coreset.multiplicities(items)
        live = self._bounds(self.cutoff, tick).is_live(items.times, items.positions) & ~items.retracted
        rows = np.flatnonzero(live & multiplicities.any(axis=1))
        items, events = items.take(rows), int(self.baseline.events.sum())
        ticks = items.times if self.plan.window.by_time else items.positions
        max_costs = self.ground.knapsack.max_costs[rows]
        servable = ~(items.is_bare_repost | items.replaced)
        window = Window(items, multiplicities[rows], servable, max_costs, ticks, np.zeros(len(rows)), events)
        self.names = Naming(Clusters(window, [self._stats(items.terms)]), self.names).renamed(
            tick, self.cutoff
        )
