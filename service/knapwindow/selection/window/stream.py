"""One stream's window: takes events in, and gives summaries out."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import NEVER, Flags, Hashes, Ints
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import RecentEvents
from knapwindow.selection.stories.model import StoryState
from knapwindow.selection.window.coreset import TAIL, Coreset
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.segment_stats import WindowBounds
from knapwindow.selection.window.summary import Summary
from knapwindow.selection.window.watermark import NO_HORIZON, Watermark


class Timeliness(NamedTuple):
    """By event of one call to `feed`."""

    late: Flags
    future: Flags


class WindowStream:
    """Its answers are a function of the events alone: slides, segments and samples are cut by position or
    event time, never where a call happens to end."""

    def __init__(self, plan: Plan, *, trust_times: bool = False) -> None:
        self.plan = plan
        self.ground = GroundSet(plan.objective, plan.budgets, Items.blank(0, 0, len(plan.budgets), 0))
        self.algorithm = plan.algorithm.streaming(plan) if plan.algorithm.streaming else None
        self._whole = plan.algorithm.solve is not None
        self._keeps_all = self._whole and plan.window.length is None
        self.tracker = None if self._whole else plan.objective.tracker()
        self.coreset = Coreset(plan, self.tracker.reweigh if self.tracker else lambda items: items)
        self.watermark = Watermark(plan.window.length or 0, trusting=trust_times)
        self.retractions = Retractions()
        self.position = 0
        self.cutoff = NEVER
        """Ticks up to this one are over for good."""
        self.maintain_at = TAIL + self.coreset.chunk
        """The length of the tail at which it is next cut back."""
        self.dedup_keys = HashIndex()
        self._compact_at = 2 * TAIL
        self._next_expiry = NO_HORIZON

    @property
    def dimensions(self) -> int:
        """The length of this stream's vectors, or 0 before the first."""
        return int(self.ground.items.vectors.shape[1])

    @property
    def nbytes(self) -> int:
        segments = sum(array.nbytes for s in self.coreset.segments for array in s.stats.counts)
        algorithm = self.algorithm.nbytes if self.algorithm else 0
        return (
            self.ground.nbytes
            + segments
            + algorithm
            + self.dedup_keys.nbytes
            + self.retractions.id_hashes.nbytes
        )

    def feed(self, items: Items, horizon: int = NO_HORIZON) -> Timeliness:
        """Take new events, which this may change. `horizon` is the latest believable time."""
        window, nothing = self.plan.window, np.zeros(len(items), np.bool_)
        timeliness = Timeliness(nothing, nothing)
        if window.length is not None and window.by_time:
            committed, ticks = self.watermark.read(items.times, horizon)
            future = ticks == NEVER
            timeliness = Timeliness(~future & (items.times + window.length <= ticks), future)
            cutoffs = np.maximum(committed, NEVER + window.length) - window.length
            wanted = ~future & (items.times > cutoffs)
            if not wanted.all():
                items, ticks, cutoffs = items.take(np.flatnonzero(wanted)), ticks[wanted], cutoffs[wanted]
        items.positions[:] = self.position + np.cumsum(~items.is_bare_repost)
        if not window.by_time:
            ticks = items.positions
            cutoffs = np.full(len(items), NEVER) if window.length is None else ticks - window.length
        if len(self.retractions.id_hashes):
            items.retracted[:] = self.retractions.contains(items.id_hashes)
            items.payloads[items.retracted] = None
        done = 0
        while done < len(items):
            stop = done + self._until_maintenance(cutoffs[done:])
            piece = items if stop - done == len(items) else items.slice(done, stop)
            self._take(piece, ticks[done:stop], cutoffs[done:stop])
            done = stop
        return timeliness

    def retract(self, id_hashes: Hashes, *, remember: bool = True) -> None:
        """Never serve these ids. Only what is served changes, so it does not matter when this is called."""
        if remember:
            self.retractions.add(id_hashes)
        items = self.ground.items
        hit = np.flatnonzero(Retractions(id_hashes).contains(items.id_hashes[: len(self.ground)]))
        items.retracted[hit] = True
        items.payloads[hit] = None

    def retained(self) -> Ints:
        return np.flatnonzero(self._kept(self.coreset, self.algorithm.rows() if self.algorithm else NO_ROWS))

    def summary(self, *, small: bool = False, now: int | None = None, copy: bool = True) -> Summary:
        """A `small` one is for sharing. `now` is the wall clock's time, where that applies.

        Without `copy` it is over the ground set's own rows, and holds only until the next `feed`.
        """
        items, window = self.ground.items.slice(0, len(self.ground)), self.plan.window
        tick = (self.watermark.now if now is None else now) if window.by_time else self.position
        coreset = self.coreset
        if small and not self._whole:
            coreset = coreset.shrunk(self.ground, self._bounds(self.cutoff, self.watermark.now))
        kept = self._kept(coreset, self.algorithm.rows() if self.algorithm and not small else NO_ROWS)
        kept &= self._bounds(self.cutoff, tick).not_expired(items.times, items.positions)
        results = []
        if self.algorithm:
            live = (
                self._bounds(window.cutoff(tick), tick).is_live(items.times, items.positions)
                & ~items.retracted
            )
            results = self.algorithm.results(self.ground, live, window.cutoff(tick))
            kept[np.concatenate([NO_ROWS, *(rows for result in results for rows in result.sets)])] = True
        segments = [segment.stats for segment in coreset.segments]
        summary = Summary(
            items,
            coreset.tail,
            segments,
            results,
            self.retractions.id_hashes,
            self.position,
            self.watermark.now,
            kept,
            self._story_state(coreset, items, kept),
        )
        return summary.packed() if copy else summary

    def recent(self) -> RecentEvents:
        tail = self.ground.items.slice(self.coreset.tail, len(self.ground))
        return RecentEvents(
            tail, [segment.stats.counts for segment in self.coreset.segments], self.coreset.events
        )

    def reindex(self) -> None:
        """Derive what follows from the coreset, after it has changed."""
        segments = [segment.stats for segment in self.coreset.segments]
        ends = [s.times[-1] if self.plan.window.by_time else s.last_position for s in segments]
        self._next_expiry = int(min(ends, default=NO_HORIZON))
        # A redelivery is recognised for as long as the coreset holds the first delivery.
        if self.plan.objective.counts_terms:
            keys = self.ground.items.dedup_keys[: len(self.ground)][self._kept(self.coreset, NO_ROWS)]
            self.dedup_keys = HashIndex(len(keys) + self.coreset.chunk)
            self.dedup_keys.add(keys)

    def warm(self) -> None:
        """Run the kernels that a few events do not reach. The stream is of no use afterwards."""
        if self.tracker:
            self.tracker.recount(self.recent(), 0)

    def compact(self) -> None:
        """Drop the rows that nothing refers to."""
        rows = self.retained()
        new_rows = np.full(len(self.ground), -1)
        new_rows[rows] = np.arange(len(rows))
        self.coreset.renumber(new_rows, int(np.searchsorted(rows, self.coreset.tail)))
        if self.algorithm:
            self.algorithm.renumber(new_rows)
        spare = max(len(rows), 2 * self.coreset.chunk)
        self.ground.keep(rows, spare + self.coreset.chunk)
        self._compact_at = len(rows) + spare

    def _until_maintenance(self, cutoffs: Ints) -> int:
        """How many of the coming events are taken before the tail is full or the oldest segment is over."""
        if self._keeps_all:
            return len(cutoffs)
        count = min(len(cutoffs), self.maintain_at - (len(self.ground) - self.coreset.tail))
        return min(count, int(cutoffs[:count].searchsorted(self._next_expiry)) + 1)

    def _take(self, items: Items, ticks: Ints, cutoffs: Ints) -> None:
        first = len(self.ground)
        if self.plan.objective.counts_terms:
            items.is_first_delivery[:] = self.dedup_keys.firsts(items.dedup_keys)
        items = self._stamp(items, cutoffs)
        if self._keeps_all and not first:  # Nothing will be written over these rows, so they need no copy.
            self.ground = GroundSet(self.plan.objective, self.plan.budgets, items)
        else:
            self.ground.append(items)
        if self.algorithm:
            self.algorithm.feed(self.ground, first, ticks, cutoffs)
        self.position, self.cutoff = int(items.positions[-1]), int(cutoffs[-1])
        full = not self._keeps_all and len(self.ground) - self.coreset.tail == self.maintain_at
        if full or self.cutoff >= self._next_expiry:
            self._maintain(self._bounds(self.cutoff, int(ticks[-1])), full)

    def _story_state(self, coreset: Coreset, items: Items, kept: Flags) -> StoryState | None:
        return None

    def _stamp(self, items: Items, cutoffs: Ints) -> Items:
        if self.tracker is None:
            return items
        tail = self.ground.items.slice(self.coreset.tail, len(self.ground))
        return self.tracker.stamp(items, tail, cutoffs, self.plan.window.by_time)

    def _maintain(self, bounds: WindowBounds, full: bool) -> None:
        coreset, tail = self.coreset, self.coreset.tail
        coreset.expire(bounds)
        if self._whole:
            items = self.ground.items
            rows = np.flatnonzero(
                bounds.not_expired(items.times[: len(self.ground)], items.positions[: len(self.ground)])
            )
            self.maintain_at = 2 * len(rows) + TAIL
            self.ground.keep(rows, self.maintain_at - len(rows))
        elif full:
            coreset.close_segment(self.ground, self.maintain_at - TAIL, bounds)
            coreset.merge(self.ground, bounds)
            self.maintain_at = TAIL + coreset.chunk
        if self.tracker:
            self.tracker.recount(self.recent(), coreset.tail - tail)
        if not self._whole and len(self.ground) >= self._compact_at:
            self.compact()
        self.reindex()

    def _kept(self, coreset: Coreset, others: Ints) -> Flags:
        kept = np.zeros(len(self.ground), np.bool_)
        kept[coreset.tail :] = kept[coreset.rows()] = kept[others] = True
        return kept

    def _bounds(self, cutoff: int, tick: int) -> WindowBounds:
        return (
            WindowBounds(time=cutoff, now=tick) if self.plan.window.by_time else WindowBounds(position=cutoff)
        )
