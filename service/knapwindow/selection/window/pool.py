"""The retained events of one or more streams, as one table, at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import NEVER, Flags, Floats, Ints, scramble
from knapwindow.selection.items import Items
from knapwindow.selection.numbering import Numbering
from knapwindow.selection.objectives.base import Evidence
from knapwindow.selection.plan import Plan, Proposal, Span
from knapwindow.selection.window.clock import NO_HORIZON
from knapwindow.selection.window.counts import NO_COUNTS, Counts
from knapwindow.selection.window.reserve import SAMPLE
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.stretch import Cut, Stretch
from knapwindow.selection.window.summary import WindowSummary


class Pool(NamedTuple):
    items: Items
    """Valued as the window now is."""
    servable: Ints
    """The rows that are live, not retracted, and the newest version of their id."""
    proposed: list[list[Ints]]
    """By stream: the sets that its algorithm offers, as servable rows, or -1 for a member that has none."""
    events: int
    whole: bool
    """Whether every event of the window is here."""
    bound: float | None
    """On the optimum of the function that the sieves see."""
    evidence: Evidence | None
    live: Flags
    shares: list[tuple[Stretch, float]]
    """The stretches that are still in the window, and how much of each."""
    cut: Cut

    def times(self) -> tuple[int, int]:
        """Of the window's start and end, or `NEVER`."""
        if self.cut.time != NEVER and self.cut.now is not None:
            return self.cut.time, self.cut.now
        starts = [t.times[-1 - int(share * (len(t.times) - 1))] for t, share in self.shares]
        seen = np.concatenate((self.items.times[self.live], np.array(starts, np.int64)))
        seen = seen[seen != NEVER]
        return (int(seen.min()), int(seen.max())) if len(seen) else (NEVER, NEVER)


def gather(
    plan: Plan,
    summaries: Sequence[WindowSummary],
    now: int | None,
    shorter: Span | None,
    horizon: int = NO_HORIZON,
) -> Pool:
    """`now` is the wall clock's time, or None for the newest event's. `shorter` narrows the window.

    A count window has no clock to check its timestamps, so `horizon` is the latest believable one.
    """
    items = Items.join([summary.items for summary in summaries])
    if now is None and (plan.span.by_time or not (shorter and shorter.by_time)):
        now = max(summary.now for summary in summaries)
    elif now is None:
        believed = items.times[items.times <= horizon]
        now = int((believed if len(believed) else items.times).max(initial=NEVER))
    live, in_tail = np.empty(len(items), np.bool_), np.zeros(len(items), np.bool_)
    shares, proposed, bounds, first = [], [], [], 0
    for summary in summaries:
        cut, stop = _cut(summary, now, plan.span, shorter), first + len(summary.items)
        live[first:stop] = cut.admits(summary.items.times, summary.items.positions)
        if summary.kept is not None:
            live[first:stop] &= summary.kept
        in_tail[first + summary.tail : stop] = True
        shares += [
            (stretch, share) for stretch in summary.stretches if (share := stretch.live_share(cut)) > 0
        ]
        sets, bound = _serving(summary.proposals, cut.time if plan.span.by_time else cut.position)
        proposed.append([rows + first for rows in sets])
        bounds.append(bound)
        first = stop
    real = live & ~items.points
    events = int(np.count_nonzero(real & in_tail)) + round(sum(t.events * share for t, share in shares))

    notices = Retractions(np.concatenate([summary.retracted for summary in summaries]))
    standing = live & ~(items.retracted | notices.hold(items.keys))
    servable, versions = _newest_versions(items, standing & real)
    evidence = None
    if plan.objective.drifts:
        counts = NO_COUNTS
        if plan.objective.counts_terms:
            recent = Counts.of_rows(items, np.flatnonzero(standing & in_tail), np.arange(len(items)))
            counts = Counts.join([recent, *(stretch.counts.times(share) for stretch, share in shares)])
        evidence = Evidence(events, counts, _sample(items, real))
        items = plan.objective.reweigh(items, evidence)
    known = [bound for bound in bounds if bound is not None]
    bound = sum(known) if len(known) == len(bounds) else None
    by_number = np.concatenate((servable, [-1]))
    proposed = [[by_number[versions.find(items.keys[rows])] for rows in sets] for sets in proposed]
    return Pool(
        items,
        servable[::-1],
        proposed,
        events,
        not shares,
        bound,
        evidence,
        live,
        shares,
        cut._replace(now=now),
    )


def _cut(summary: WindowSummary, now: int, span: Span, shorter: Span | None) -> Cut:
    spans = [span] if shorter is None else [span, shorter]
    return Cut(
        time=max((s.cutoff(now) for s in spans if s.by_time), default=NEVER),
        position=max((s.cutoff(summary.position) for s in spans if not s.by_time), default=NEVER),
        now=max(now, summary.now) if span.by_time else None,
    )


def _newest_versions(items: Items, usable: Flags) -> tuple[Ints, Numbering]:
    """The last usable row of each key, by the key's number."""
    rows = np.flatnonzero(usable)[::-1]
    keys = Numbering(len(rows))
    numbers = keys.add(items.keys[rows])
    return rows if keys.size == len(rows) else rows[np.unique(numbers, return_index=True)[1]], keys


def _sample(items: Items, usable: Flags) -> Floats:
    """The vectors of the rows of lowest priority. The reserve keeps every event under about twice that."""
    rows = np.flatnonzero(usable) if items.vectors.shape[1] else np.empty(0, np.int64)
    lowest = np.argsort(scramble(items.positions[rows]), kind="stable")[: SAMPLE // 2]
    return items.vectors[rows[np.sort(lowest)]]


def _serving(proposals: list[Proposal], cutoff: int) -> tuple[list[Ints], float | None]:
    """The oldest checkpoint that has not expired answers, and the one before it bounds the optimum."""
    if not proposals:
        return [], 0.0
    expired = sum(proposal.start <= cutoff for proposal in proposals)
    return proposals[min(expired, len(proposals) - 1)].sets, proposals[max(expired - 1, 0)].bound
