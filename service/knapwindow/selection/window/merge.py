"""The retained events of one or more streams, as one table, at one moment."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from knapwindow.selection.algorithms.knapwindow import answering
from knapwindow.selection.algorithms.plan import CheckpointResult, Plan, WindowSpec
from knapwindow.selection.problem.arrays import NEVER, Flags, Floats, Ints, offsets, scramble
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import WindowStats
from knapwindow.selection.problem.term_counts import NO_COUNTS, TermCounts
from knapwindow.selection.stories.clusters import Clusters, Window
from knapwindow.selection.stories.figures import BINS, Story, bins_of
from knapwindow.selection.stories.model import StoryModel, StoryState
from knapwindow.selection.stories.names import Names
from knapwindow.selection.window.coreset import SAMPLE, TAIL
from knapwindow.selection.window.retractions import named_by
from knapwindow.selection.window.segment_stats import SegmentStats, WindowBounds
from knapwindow.selection.window.settling import Counts, mark, recount, with_own_marks
from knapwindow.selection.window.summary import Summary
from knapwindow.selection.window.versions import latest_of_each
from knapwindow.selection.window.watermark import NO_HORIZON, common_time


class MergedWindow(NamedTuple):
    items: Items
    """Valued as the window now is."""
    servable: Ints
    """The rows that are live, not withdrawn, and the newest version of their id."""
    own_sets: list[list[Ints]]
    """By stream: the sets that its algorithm offers, as servable rows, or -1 for a member that has none."""
    events: int
    whole: bool
    """Whether every event of the window is here."""
    bound: float | None
    """On the optimum of the function that the algorithms see."""
    window_stats: WindowStats | None
    live: Flags
    shares: list[tuple[SegmentStats, float]]
    """The segments that are still in the window, and how much of each."""
    bounds: WindowBounds
    stories: StoryModel | None

    def describe(self, stories: Ints) -> list[Story | None]:
        return [self.stories.describe(n) if self.stories and n >= 0 else None for n in stories.tolist()]

    def times(self) -> tuple[int, int]:
        """Of the window's start and end, or `NEVER`."""
        if self.bounds.time != NEVER and self.bounds.now is not None:
            return self.bounds.time, self.bounds.now
        starts = [t.times[-1 - int(share * (len(t.times) - 1))] for t, share in self.shares]
        seen = np.concatenate((self.items.times[self.live], np.array(starts, np.int64)))
        seen = seen[seen != NEVER]
        return (int(seen.min()), int(seen.max())) if len(seen) else (NEVER, NEVER)


def merge(
    plan: Plan,
    summaries: Sequence[Summary],
    now: int | None,
    shorter: WindowSpec | None,
    horizon: int = NO_HORIZON,
) -> MergedWindow:
    """`now` is the wall clock's time, or None for the newest event's. `shorter` narrows the window.

    `horizon` is the latest believable timestamp.
    """
    items = Items.join([summary.items for summary in summaries])
    if now is not None:  # What has expired stays so.
        now = max(now, *(summary.now for summary in summaries))
    elif plan.window.by_time:
        clocks = [summary.clock._replace(sent=summary.counts.sent) for summary in summaries]
        now = common_time(clocks, plan.window.length or 0, horizon)
    elif not (shorter and shorter.by_time):
        now = NEVER
    else:
        believed = items.times[items.times <= horizon]
        now = int((believed if len(believed) else items.times).max(initial=NEVER))
    windows = [_bounds(summary, now, plan.window, shorter) for summary in summaries]
    if len(summaries) > 1:
        items, summaries = _reconciled(plan, items, summaries, windows)
    live, in_tail = np.empty(len(items), np.bool_), np.zeros(len(items), np.bool_)
    places = np.empty(len(items))
    shares, own_sets, upper_bounds, first = [], [], [], 0
    for summary, bounds in zip(summaries, windows, strict=True):
        stop = first + len(summary.items)
        live[first:stop] = bounds.is_live(summary.items.times, summary.items.positions)
        if summary.kept is not None:
            live[first:stop] &= summary.kept
        if summary.stories:
            places[first:stop] = _places(summary, bounds, now)
        in_tail[first + summary.tail : stop] = True
        shares += [(stats, share) for stats in summary.segments if (share := stats.live_share(bounds)) > 0]
        sets, bound = _answering(summary.results, bounds.time if plan.window.by_time else bounds.position)
        own_sets.append([rows + first for rows in sets])
        upper_bounds.append(bound if summary.bounded and summary.ahead <= bounds.time else None)
        first = stop
    real = live & ~items.is_bare_repost
    events = int(np.count_nonzero(real & in_tail)) + round(sum(t.events * share for t, share in shares))

    standing = real & ~items.is_withdrawn
    servable, versions = _newest_versions(items, standing)
    window_stats = stories = None
    if states := [summary.stories for summary in summaries if summary.stories]:
        multiplicities = np.concatenate([state.multiplicities for state in states]) * live[:, None]
        may_serve = np.zeros(len(items), np.bool_)
        may_serve[servable] = True
        ticks = items.times if plan.window.by_time else items.positions
        window = Window(
            items, multiplicities, may_serve, plan.budgets.max_costs(items.costs), ticks, places, events
        )
        stories = StoryModel(
            Clusters(window, [state.terms for state in states]),
            Names.join([state.names for state in states]),
            _volume(places[real & in_tail], shares, bounds, now),
        )
        items = stories.valued(items)
    elif plan.objective.drifts:
        counts = NO_COUNTS
        if plan.objective.counts_terms:
            recent = TermCounts.of_rows(
                items, np.flatnonzero(live & in_tail), np.flatnonzero(~items.replaced)
            )
            counts = TermCounts.join([recent, *(stats.counts.times(share) for stats, share in shares)])
        window_stats = WindowStats(events, counts, _sample(plan, items, standing))
        items = plan.objective.reweigh(items, window_stats)
    known = [bound for bound in upper_bounds if bound is not None]
    bound = sum(known) if len(known) == len(upper_bounds) else None
    by_number = np.concatenate((servable, [-1]))
    own_sets = [[by_number[versions.find(items.id_hashes[rows])] for rows in sets] for sets in own_sets]
    # An event that was dated ahead may have been dropped, with a segment that has since expired.
    missed = any(summary.ahead > bounds.time and summary.position > TAIL for summary in summaries)
    return MergedWindow(
        items,
        servable[::-1],
        own_sets,
        events,
        not shares and (plan.algorithm.solve is not None or not missed),
        bound,
        window_stats,
        live,
        shares,
        bounds._replace(now=now),
        stories,
    )


def _reconciled(
    plan: Plan, items: Items, summaries: Sequence[Summary], windows: Sequence[WindowBounds]
) -> tuple[Items, Sequence[Summary]]:
    """Settle what the streams have not heard of each other. The rows of the new summaries are not updated."""
    items = with_own_marks(items)
    starts = offsets([len(summary.items) for summary in summaries]).tolist()
    items.retracted[named_by(np.concatenate([each.retracted for each in summaries]), items.id_hashes)] = True
    live = np.empty(len(items), np.bool_)
    for summary, bounds, (first, stop) in zip(summaries, windows, pairwise(starts), strict=True):
        live[first:stop] = bounds.not_expired(summary.items.times, summary.items.positions)
        if len(summary.edits):
            outdated = summary.edits.postdate(items.id_hashes, items.times) & ~items.is_bare_repost
            outdated[first:stop] = False
            items.replaced[outdated] = True
    wanted, _ = mark(plan.objective, items, np.arange(len(items)), live)
    wanted = wanted & items.is_first_delivery
    notices, settled = sum(summary.notices for summary in summaries), []
    for summary, (first, stop) in zip(summaries, pairwise(starts), strict=True):
        if (wanted[first:stop] == summary.items.is_first_delivery).all():
            settled.append(summary)
            continue
        stories = summary.stories
        counts = Counts(summary.tail, summary.segments, stories.multiplicities if stories else None)
        counts = recount(items.slice(first, stop), live[first:stop], wanted[first:stop], counts, notices)
        if stories and counts.multiplicities is not None:
            stories = StoryState(counts.multiplicities, stories.terms.corrected(counts.change), stories.names)
        settled.append(replace(summary, segments=list(counts.segments), stories=stories))
    return items.but(is_first_delivery=wanted), settled


def _bounds(summary: Summary, now: int, window: WindowSpec, shorter: WindowSpec | None) -> WindowBounds:
    windows = [window] if shorter is None else [window, shorter]
    return WindowBounds(
        time=max((s.cutoff(now) for s in windows if s.by_time), default=NEVER),
        position=max((s.cutoff(summary.position) for s in windows if not s.by_time), default=NEVER),
        now=now if window.by_time else None,
    )


def _places(summary: Summary, bounds: WindowBounds, now: int) -> Floats:
    """Where each row lies in the window, from 0 to 1: by time if that limits the window, else by position."""
    if bounds.time != NEVER:
        return (summary.items.times.astype(np.float64) - bounds.time) / max(now - bounds.time, 1)
    start = max(bounds.position, 0)
    return (summary.items.positions - start) / max(summary.position - start, 1)


def _volume(tail: Floats, shares: list[tuple[SegmentStats, float]], bounds: WindowBounds, now: int) -> Floats:
    """The events in each bin of a timeline. `tail` has the places of those that no segment accounts for."""
    if bounds.time == NEVER:
        return np.full(BINS, (len(tail) + sum(stats.events * share for stats, share in shares)) / BINS)
    volume = np.bincount(bins_of(tail), minlength=BINS).astype(np.float64)
    for stats, _ in shares:
        times = stats.times[stats.times > bounds.time]
        bins = bins_of((times - bounds.time) / max(now - bounds.time, 1))
        volume += np.bincount(bins, minlength=BINS) * stats.events / len(stats.times)
    return volume


def _newest_versions(items: Items, usable: Flags) -> tuple[Ints, HashIndex]:
    """The latest usable row of each id, by the id's number."""
    rows = np.flatnonzero(usable)
    rows = rows[latest_of_each(items.id_hashes[rows], items.times[rows])][::-1]
    ids = HashIndex(len(rows))
    ids.add(items.id_hashes[rows])
    return rows, ids


def _sample(plan: Plan, items: Items, usable: Flags) -> Floats:
    """The vectors of the rows of lowest priority. The coreset's sample has about twice as many."""
    rows = np.flatnonzero(usable) if items.vectors.shape[1] else np.empty(0, np.int64)
    lowest = np.argsort(scramble(items.positions[rows]), kind="stable")[: SAMPLE // 2]
    return plan.objective.unstamped_vectors(items.take(rows[np.sort(lowest)]))


def _answering(results: list[CheckpointResult], cutoff: int) -> tuple[list[Ints], float | None]:
    """One stream's sets for the window after `cutoff`, and the bound on its optimum."""
    if not results:
        return [], 0.0
    answers, covers = answering(results, cutoff)
    return results[answers].sets, results[covers].bound
