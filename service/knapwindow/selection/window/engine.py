"""One stream's window: takes events in, and gives summaries out."""

import copy
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import NEVER, Flags, Hashes, Ints
from knapwindow.selection.greedy import NO_ROWS
from knapwindow.selection.ground import Ground
from knapwindow.selection.items import Items
from knapwindow.selection.numbering import Numbering
from knapwindow.selection.objectives.base import Recent
from knapwindow.selection.plan import Plan
from knapwindow.selection.window.clock import NO_HORIZON, Clock
from knapwindow.selection.window.reserve import TAIL, Reserve, Segment
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.stretch import Cut
from knapwindow.selection.window.summary import WindowSummary

_SMALL_TAIL, _SMALL_PICKS, _SMALL_TERMS = 256, 64, 1024


class Refused(NamedTuple):
    """By event of one call to `feed`."""

    late: Flags
    future: Flags


class Engine:
    """Its answers are a function of the events alone: slides, segments and samples are cut by position or
    event time, never where a call happens to end."""

    def __init__(self, plan: Plan, *, trust_times: bool = False) -> None:
        self.plan = plan
        self.ground = Ground(plan.objective, plan.budgets, Items.blank(0, 0, len(plan.budgets), 0))
        self.sieve = plan.algorithm.sieve(plan) if plan.algorithm.sieve else None
        self._whole = plan.algorithm.solve is not None
        self._keeps_all = self._whole and plan.span.length is None
        self.tracker = None if self._whole else plan.objective.tracker()
        self.reserve = Reserve(plan, self.tracker.reweigh if self.tracker else lambda items: items)
        self.clock = Clock(plan.span.length or 0, trusting=trust_times)
        self.retractions = Retractions()
        self.position = 0
        self.cutoff = NEVER
        """Ticks up to this one are over for good."""
        self.tidy_at = TAIL + self.reserve.chunk
        """The length of the tail at which it is next cut back."""
        self.marks = Numbering()
        self._compact_at = 2 * TAIL
        self._next_expiry = NO_HORIZON

    @property
    def dimensions(self) -> int:
        """The length of this stream's vectors, or 0 before the first."""
        return int(self.ground.items.vectors.shape[1])

    @property
    def nbytes(self) -> int:
        stretches = sum(array.nbytes for s in self.reserve.segments for array in s.stretch.counts)
        sieve = self.sieve.nbytes if self.sieve else 0
        return self.ground.nbytes + stretches + sieve + self.marks.nbytes + self.retractions.keys.nbytes

    def feed(self, items: Items, horizon: int = NO_HORIZON) -> Refused:
        """Take new events, which this may change. `horizon` is the latest believable time."""
        span, nothing = self.plan.span, np.zeros(len(items), np.bool_)
        refused = Refused(nothing, nothing)
        if span.length is not None and span.by_time:
            firm, ticks = self.clock.read(items.times, horizon)
            future = ticks == NEVER
            refused = Refused(~future & (items.times + span.length <= ticks), future)
            cutoffs = np.maximum(firm, NEVER + span.length) - span.length
            wanted = ~future & (items.times > cutoffs)
            if not wanted.all():
                items, ticks, cutoffs = items.take(np.flatnonzero(wanted)), ticks[wanted], cutoffs[wanted]
        items.positions[:] = self.position + np.cumsum(~items.points)
        if not span.by_time:
            ticks = items.positions
            cutoffs = np.full(len(items), NEVER) if span.length is None else ticks - span.length
        if len(self.retractions.keys):
            items.retracted[:] = self.retractions.hold(items.keys)
            items.payloads[items.retracted] = None
        done = 0
        while done < len(items):
            stop = done + self._until_tidying(cutoffs[done:])
            piece = items if stop - done == len(items) else items.span(done, stop)
            self._take(piece, ticks[done:stop], cutoffs[done:stop])
            done = stop
        return refused

    def retract(self, keys: Hashes, *, remember: bool = True) -> None:
        """Never serve these keys. Only what is served changes, so it does not matter when this is called."""
        if remember:
            self.retractions.add(keys)
        items = self.ground.items
        hit = np.flatnonzero(Retractions(keys).hold(items.keys[: len(self.ground)]))
        items.retracted[hit] = True
        items.payloads[hit] = None

    def retained(self) -> Ints:
        return np.flatnonzero(self._kept(self.reserve, self.sieve.rows() if self.sieve else NO_ROWS))

    def summary(self, *, small: bool = False, now: int | None = None) -> WindowSummary:
        """A `small` one is for sharing. `now` is the wall clock's time, where that applies."""
        return self.glimpse(small=small, now=now).packed()

    def glimpse(self, *, small: bool = False, now: int | None = None) -> WindowSummary:
        """A summary over the ground set's own rows, which holds only until the next `feed`."""
        items, span = self.ground.items.span(0, len(self.ground)), self.plan.span
        tick = (self.clock.now if now is None else now) if span.by_time else self.position
        reserve = self._small_reserve() if small and not self._whole else self.reserve
        kept = self._kept(reserve, self.sieve.rows() if self.sieve and not small else NO_ROWS)
        kept &= self._cut(self.cutoff, tick).spares(items.times, items.positions)
        proposals = []
        if self.sieve:
            live = self._cut(span.cutoff(tick), tick).admits(items.times, items.positions) & ~items.retracted
            proposals = self.sieve.proposals(self.ground, live, span.cutoff(tick))
            kept[np.concatenate([NO_ROWS, *(rows for proposal in proposals for rows in proposal.sets)])] = (
                True
            )
        stretches = [segment.stretch for segment in reserve.segments]
        return WindowSummary(
            items,
            reserve.tail,
            stretches,
            proposals,
            self.retractions.keys,
            self.position,
            self.clock.now,
            kept,
        )

    def recent(self) -> Recent:
        tail = self.ground.items.span(self.reserve.tail, len(self.ground))
        return Recent(
            tail, [segment.stretch.counts for segment in self.reserve.segments], self.reserve.events
        )

    def take_stock(self) -> None:
        """Derive what follows from the reserve, after it has changed."""
        stretches = [segment.stretch for segment in self.reserve.segments]
        ends = [s.times[-1] if self.plan.span.by_time else s.last_position for s in stretches]
        self._next_expiry = int(min(ends, default=NO_HORIZON))
        # A redelivery is recognised for as long as the reserve holds the first delivery.
        if self.plan.objective.counts_terms:
            marks = self.ground.items.marks[: len(self.ground)][self._kept(self.reserve, NO_ROWS)]
            self.marks = Numbering(len(marks) + self.reserve.chunk)
            self.marks.add(marks)

    def compact(self) -> None:
        """Drop the rows that nothing refers to."""
        rows = self.retained()
        new_rows = np.full(len(self.ground), -1)
        new_rows[rows] = np.arange(len(rows))
        self.reserve.renumber(new_rows, int(np.searchsorted(rows, self.reserve.tail)))
        if self.sieve:
            self.sieve.renumber(new_rows)
        spare = max(len(rows), 2 * self.reserve.chunk)
        self.ground.keep(rows, spare + self.reserve.chunk)
        self._compact_at = len(rows) + spare

    def _until_tidying(self, cutoffs: Ints) -> int:
        """How many of the coming events are taken before the tail is full or the oldest segment is over."""
        if self._keeps_all:
            return len(cutoffs)
        count = min(len(cutoffs), self.tidy_at - (len(self.ground) - self.reserve.tail))
        return min(count, int(cutoffs[:count].searchsorted(self._next_expiry)) + 1)

    def _take(self, items: Items, ticks: Ints, cutoffs: Ints) -> None:
        first = len(self.ground)
        if self.plan.objective.counts_terms:
            items.weighs[:] = self.marks.firsts(items.marks)
        if self.tracker:
            tail = self.ground.items.span(self.reserve.tail, first)
            items = self.tracker.stamp(items, tail, cutoffs, self.plan.span.by_time)
        if self._keeps_all and not first:  # Nothing will be written over these rows, so they need no copy.
            self.ground = Ground(self.plan.objective, self.plan.budgets, items)
        else:
            self.ground.append(items)
        if self.sieve:
            self.sieve.feed(self.ground, first, ticks, cutoffs)
        self.position, self.cutoff = int(items.positions[-1]), int(cutoffs[-1])
        full = not self._keeps_all and len(self.ground) - self.reserve.tail == self.tidy_at
        if full or self.cutoff >= self._next_expiry:
            self._tidy(self._cut(self.cutoff, int(ticks[-1])), full)

    def _tidy(self, cut: Cut, full: bool) -> None:
        reserve, tail = self.reserve, self.reserve.tail
        reserve.expire(cut)
        if self._whole:
            items = self.ground.items
            rows = np.flatnonzero(
                cut.spares(items.times[: len(self.ground)], items.positions[: len(self.ground)])
            )
            self.tidy_at = 2 * len(rows) + TAIL
            self.ground.keep(rows, self.tidy_at - len(rows))
        elif full:
            reserve.seal(self.ground, self.tidy_at - TAIL, cut)
            reserve.merge(self.ground, cut)
            self.tidy_at = TAIL + reserve.chunk
        if self.tracker:
            self.tracker.settle(self.recent(), reserve.tail - tail)
        if not self._whole and len(self.ground) >= self._compact_at:
            self.compact()
        self.take_stock()

    def _small_reserve(self) -> Reserve:
        """A copy of the reserve with a short tail and only the best of each segment."""
        reserve = copy.copy(self.reserve)
        reserve.segments = list(reserve.segments)
        tail = len(self.ground) - reserve.tail
        if tail > TAIL:
            cut = self._cut(self.cutoff, self.clock.now)
            reserve.seal(self.ground, tail - TAIL, cut)
            reserve.seal(self.ground, TAIL - _SMALL_TAIL, cut)
        reserve.segments = [
            Segment(
                s.stretch._replace(counts=s.stretch.counts.cut(_SMALL_TERMS)),
                s.picks[:_SMALL_PICKS],
                s.sample,
            )
            for s in reserve.segments
        ]
        return reserve

    def _kept(self, reserve: Reserve, sieved: Ints) -> Flags:
        kept = np.zeros(len(self.ground), np.bool_)
        kept[reserve.tail :] = kept[reserve.rows()] = kept[sieved] = True
        return kept

    def _cut(self, cutoff: int, tick: int) -> Cut:
        return Cut(time=cutoff, now=tick) if self.plan.span.by_time else Cut(position=cutoff)
