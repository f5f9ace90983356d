"""One stream's window: takes events in, and gives summaries out."""

from collections.abc import Callable
from copy import copy as shallow_copy
from typing import NamedTuple

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import NEVER, Flags, Ints
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import RecentEvents
from knapwindow.selection.problem.term_counts import NO_COUNTS, TermCounts
from knapwindow.selection.stories.model import StoryState
from knapwindow.selection.window.bound_limits import BoundLimits
from knapwindow.selection.window.coreset import TAIL, Coreset
from knapwindow.selection.window.crossing import Crossing
from knapwindow.selection.window.noticeboard import Others
from knapwindow.selection.window.retractions import NO_NOTICES, REMEMBERED, Notices, Retractions
from knapwindow.selection.window.segment_stats import WindowBounds
from knapwindow.selection.window.settling import erase, mark, recount, with_own_marks
from knapwindow.selection.window.summary import Summary
from knapwindow.selection.window.versions import NO_EDITS, Edits, contested
from knapwindow.selection.window.watermark import NO_HORIZON, Watermark


class Timeliness(NamedTuple):
    """By event of one call to `feed`."""

    late: Flags
    future: Flags


class WindowStream:
    """Its answers are a function of the events and notices alone: slides, segments and samples are cut by
    position or event time, never where a call happens to end.

    Deletions and edits are *settled* just before rows are dropped, and on a copy for each summary.
    """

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
        self.edits = NO_EDITS
        self.crossing = Crossing()
        self.bound_limits = BoundLimits()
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
            + self.retractions.nbytes
            + self.edits.nbytes
            + self.crossing.nbytes
        )

    @property
    def held(self) -> Items:
        """The ground set's rows, sharing its memory."""
        return self.ground.items.slice(0, len(self.ground))

    def feed(
        self, items: Items, horizons: Callable[[], Ints] | None = None, notices: Notices = NO_NOTICES
    ) -> Timeliness:
        """Take new events, which this may change. `horizons` gives the latest believable time of each."""
        window, nothing = self.plan.window, np.zeros(len(items), np.bool_)
        timeliness = Timeliness(nothing, nothing)
        if window.length is not None and window.by_time:
            committed, ticks = self.watermark.read(items.times, horizons)
            future = ticks == NEVER
            timeliness = Timeliness(~future & (items.times + window.length <= ticks), future)
            cutoffs = np.maximum(committed, NEVER + window.length) - window.length
            wanted = ~future & (items.times > cutoffs)
            if not wanted.all():
                items, ticks, cutoffs = items.take(np.flatnonzero(wanted)), ticks[wanted], cutoffs[wanted]
                notices = notices._replace(after=np.append(0, np.cumsum(wanted))[notices.after])
        items.positions[:] = self.position + np.cumsum(~items.is_bare_repost)
        if not window.by_time:
            ticks = items.positions
            cutoffs = np.full(len(items), NEVER) if window.length is None else ticks - window.length
        self.bound_limits.note(self.plan, items, ticks)
        done = 0
        while done < len(items):
            stop = done + self._until_maintenance(cutoffs[done:])
            piece = items if stop - done == len(items) else items.slice(done, stop)
            among, notices = notices.split(stop - done)
            self._take(piece, ticks[done:stop], cutoffs[done:stop], among)
            done = stop
        if len(notices.id_hashes):
            self._retract(notices, len(self.ground))
        return timeliness

    def exchange(self, others: Others) -> bool:
        """Heed the notices and edits of other streams, and find its own edits of their rows.

        Returns whether a summary would now differ.
        """
        items = self.held
        if heard := self.crossing.hear(items, others):
            erase(self.plan.objective, items, np.logical_or(*self.crossing.withheld(items)))
        return self.crossing.announce(items, others) or heard

    def retained(self) -> Ints:
        return np.flatnonzero(self._kept(self.coreset, self.algorithm.rows() if self.algorithm else NO_ROWS))

    def summary(
        self, *, small: bool = False, crowd: int = 1, now: int | None = None, copy: bool = True
    ) -> Summary:
        """A `small` one is for sharing, and may be smaller yet if the topic has `crowd` times this stream's
        events. `now` is the wall clock's time, where that applies.

        Without `copy` it is over the ground set's own rows, and holds only until the next `feed`.
        """
        window, ground, coreset = self.plan.window, shallow_copy(self.ground), shallow_copy(self.coreset)
        tick = self.position
        if window.by_time:
            tick = self.watermark.now if now is None else max(now, self.watermark.now)
        items = ground.items = with_own_marks(self.held)
        retracted, replaced = self.crossing.withheld(items)
        items.retracted[retracted] = True
        notices = self._recent_notices()
        change, _ = self._settle(items, coreset, notices + self.crossing.notices)
        if small and not self._whole:
            coreset = coreset.shrunk(ground, self._bounds(self.cutoff, self.watermark.now), crowd)
        kept = self._kept(coreset, self.algorithm.rows() if self.algorithm and not small else NO_ROWS)
        kept &= self._bounds(self.cutoff, tick).not_expired(items.times, items.positions)
        results = []
        if self.algorithm:
            live = (
                self._bounds(window.cutoff(tick), tick).is_live(items.times, items.positions)
                & ~items.is_withdrawn
            )
            results = self.algorithm.results(self.ground, live, window.cutoff(tick))
            kept[np.concatenate([NO_ROWS, *(rows for result in results for rows in result.sets)])] = True
        # Last: another stream tells only of the rows that it has seen, so that must not decide which it sees.
        items.replaced[replaced] = True
        erase(self.plan.objective, items, retracted | replaced)
        segments = [segment.stats for segment in coreset.segments]
        summary = Summary(
            items=items,
            tail=coreset.tail,
            segments=segments,
            results=results,
            retracted=self.retractions.id_hashes,
            notices=notices,
            edits=self.crossing.announced,
            position=self.position,
            now=self.watermark.now,
            clock=self.watermark.clock,
            bounded=self.bound_limits.allow_for_all(self.cutoff),
            ahead=self.bound_limits.ahead,
            kept=kept,
            stories=self._story_state(coreset, items, kept, change),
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
        if len(rows) < len(self.ground):  # Or each snapshot of a quiet stream would double its table.
            self.ground.keep(rows, spare + self.coreset.chunk)
        self._compact_at = len(rows) + spare

    def _until_maintenance(self, cutoffs: Ints) -> int:
        """How many of the coming events are taken before the tail is full or the oldest segment is over."""
        if self._keeps_all:
            return len(cutoffs)
        count = min(len(cutoffs), self.maintain_at - (len(self.ground) - self.coreset.tail))
        return min(count, int(cutoffs[:count].searchsorted(self._next_expiry)) + 1)

    def _take(self, items: Items, ticks: Ints, cutoffs: Ints, notices: Notices) -> None:
        first = len(self.ground)
        if self.plan.objective.counts_terms:
            items.is_first_delivery[:] = self.dedup_keys.firsts(items.dedup_keys)
        if len(self.edits):
            items.replaced[:] = self.edits.outdate(items)
            erase(self.plan.objective, items, items.replaced)
        items = self._stamp(items, cutoffs)
        if self._keeps_all and not first:  # Nothing will be written over these rows, so they need no copy.
            self.ground = GroundSet(self.plan.objective, self.plan.budgets, items)
        else:
            self.ground.append(items)
        if len(notices.id_hashes) or len(self.retractions.id_hashes):
            self._retract(notices, first)
        if self.algorithm:
            self.algorithm.feed(self.ground, first, ticks, cutoffs)
        self.position, self.cutoff = int(items.positions[-1]), int(cutoffs[-1])
        full = not self._keeps_all and len(self.ground) - self.coreset.tail == self.maintain_at
        if full or self.cutoff >= self._next_expiry:
            self._maintain(self._bounds(self.cutoff, int(ticks[-1])), full)

    def _retract(self, notices: Notices, first: int) -> None:
        """Mark what the notices withdraw. They came among the rows from `first` on, which are new."""
        items, count, size = self.ground.items, len(notices.id_hashes), len(self.ground)
        if count:
            positions = np.append(self.position, items.positions[first:size])[notices.after]
            self.retractions.add(notices.id_hashes, positions)
        start = 0 if count else first
        reach = np.full(size - start, count)
        reach[first - start :] += REMEMBERED - notices.after.searchsorted(np.arange(size - first), "right")
        rows = start + np.flatnonzero(self.retractions.ages(items.id_hashes[start:size]) < reach)
        items.retracted[rows] = True
        erase(self.plan.objective, items, rows)

    def _recent_notices(self) -> int:
        """How many have come since the oldest event that is still counted."""
        if self.coreset.segments:
            oldest = self.coreset.segments[0].stats
            return self.retractions.since(oldest.last_position - oldest.events)
        return self.retractions.since(self.position - (len(self.ground) - self.coreset.tail))

    def _settle(self, items: Items, coreset: Coreset, notices: int) -> tuple[TermCounts, Edits]:
        """Changes `items` and `coreset`. Returns what other counts must change by, and the edits it found."""
        pending = (items.is_withdrawn & items.is_first_delivery).any() and self.plan.objective.counts_terms
        if not pending and not len(contested(items, np.arange(len(items)))):
            return NO_COUNTS, NO_EDITS
        # Rows that nothing refers to must have no say: a snapshot drops them at any time.
        kept = self._kept(coreset, self.algorithm.rows() if self.algorithm else NO_ROWS)
        live = kept & self._bounds(self.cutoff, NO_HORIZON).not_expired(items.times, items.positions)
        wanted, edits = mark(self.plan.objective, items, np.flatnonzero(kept), live)
        if not self.plan.objective.counts_terms:
            return NO_COUNTS, edits
        counts = recount(items, live, wanted, coreset.counts(items), notices)
        coreset.correct(counts)
        wanted[: coreset.tail] &= items.is_first_delivery[: coreset.tail]
        items.is_first_delivery[:] = wanted
        return counts.change, edits

    def _correct(self, change: TermCounts) -> None:
        """A tracker counts anew after each change."""

    def _story_state(
        self, coreset: Coreset, items: Items, kept: Flags, change: TermCounts
    ) -> StoryState | None:
        return None

    def _stamp(self, items: Items, cutoffs: Ints) -> Items:
        if self.tracker is None:
            return items
        tail = self.ground.items.slice(self.coreset.tail, len(self.ground))
        return self.tracker.stamp(items, tail, cutoffs, self.plan.window.by_time)

    def _maintain(self, bounds: WindowBounds, full: bool) -> None:
        coreset, tail = self.coreset, self.coreset.tail
        change, edits = self._settle(self.held, coreset, self._recent_notices())
        self.edits = self.edits.then(edits)
        if len(change.terms):
            self._correct(change)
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
