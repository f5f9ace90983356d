"""The retained events of one or more streams, as one table, at one moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import NEVER, Flags, Ints, scramble
from knapwindow.selection.items import Items
from knapwindow.selection.numbering import Numbering
from knapwindow.selection.objectives.base import Evidence
from knapwindow.selection.plan import Plan, Proposal, Span
from knapwindow.selection.window.counts import NO_COUNTS, Counts
from knapwindow.selection.window.reserve import SAMPLE
from knapwindow.selection.window.retractions import Retractions
from knapwindow.selection.window.stretch import Cut
from knapwindow.selection.window.summary import WindowSummary


class Pool(NamedTuple):
    items: Items
    """Valued as the window now is."""
    servable: Flags
    """Live, not retracted, and the newest version of its id."""
    newest: Ints
    """By row: the servable row of the same id, or -1."""
    proposed: list[list[Ints]]
    """By stream: the sets that its algorithm offers."""
    events: int
    whole: bool
    """Whether every event of the window is here."""
    bound: float | None
    """On the optimum of the function that the sieves see."""
    times: tuple[int, int]
    """Of the window's start and end, or `NEVER`."""


def gather(plan: Plan, summaries: Sequence[WindowSummary], now: int | None, shorter: Span | None) -> Pool:
    """`now` is the wall clock's time, or None for the newest event's. `shorter` narrows the window."""
    items = Items.join([summary.items for summary in summaries])
    if now is None:
        now = max(s.now for s in summaries) if plan.span.by_time else int(items.times.max(initial=NEVER))
    cuts = [_cut(summary, now, plan.span, shorter) for summary in summaries]
    live = np.concatenate(
        [c.admits(s.items.times, s.items.positions) for s, c in zip(summaries, cuts, strict=True)]
    )
    in_tail = np.concatenate([np.arange(len(summary.items)) >= summary.tail for summary in summaries])
    shares = [(t, t.live_share(cut)) for s, cut in zip(summaries, cuts, strict=True) for t in s.stretches]
    shares = [(stretch, share) for stretch, share in shares if share > 0]
    events = np.count_nonzero(live & in_tail & ~items.points) + round(
        sum(t.events * share for t, share in shares)
    )

    notices = Retractions(np.concatenate([summary.retracted for summary in summaries]))
    retracted = items.retracted | notices.hold(items.keys)
    standing = live & ~retracted
    newest = _newest_versions(items, standing & ~items.points)
    if plan.objective.drifts:
        counts = NO_COUNTS
        if plan.objective.counts_terms:
            recent = Counts.of_rows(items, np.flatnonzero(standing & in_tail), np.arange(len(items)))
            counts = Counts.join([recent, *(stretch.counts.times(share) for stretch, share in shares)])
        sample = _sample(items, np.flatnonzero(live & ~items.points))
        items = plan.objective.reweigh(items, Evidence(int(events), counts, items.vectors[sample]))

    proposed, bounds, first = [], [], 0
    for summary, cut in zip(summaries, cuts, strict=True):
        sets, bound = _serving(summary.proposals, cut.time if plan.span.by_time else cut.position)
        proposed.append([rows + first for rows in sets])
        bounds.append(bound)
        first += len(summary.items)
    known = [bound for bound in bounds if bound is not None]

    if cuts[0].time != NEVER:
        times = cuts[0].time, now
    else:
        ends = [
            int(np.quantile(t.times, 1 - share, method="higher"))
            for t, share in shares
            if t.times[0] != NEVER
        ]
        seen = np.concatenate((items.times[live & (items.times != NEVER)], np.array(ends, np.int64)))
        times = (int(seen.min()), int(seen.max())) if len(seen) else (NEVER, NEVER)
    servable = newest == np.arange(len(items))
    return Pool(
        items,
        servable,
        newest,
        proposed,
        int(events),
        not shares,
        sum(known) if len(known) == len(bounds) else None,
        times,
    )


def _cut(summary: WindowSummary, now: int, span: Span, shorter: Span | None) -> Cut:
    spans = [span] if shorter is None else [span, shorter]
    return Cut(
        time=max((s.cutoff(now) for s in spans if s.by_time), default=NEVER),
        position=max((s.cutoff(summary.position) for s in spans if not s.by_time), default=NEVER),
        now=max(now, summary.now) if span.by_time else None,
    )


def _newest_versions(items: Items, usable: Flags) -> Ints:
    keys = Numbering(len(items))
    rows = np.flatnonzero(usable)[::-1]
    rows = rows[keys.firsts(items.keys[rows])]
    return np.append(rows, -1)[keys.find(items.keys)]


def _sample(items: Items, rows: Ints) -> Ints:
    """The rows of lowest priority. The reserve keeps every event under about this priority."""
    if not items.vectors.shape[1]:
        return rows[:0]
    priorities = scramble(items.positions[rows])
    order = np.argsort(priorities, kind="stable")[: SAMPLE // 2]
    return rows[np.sort(order)]


def _serving(proposals: list[Proposal], cutoff: int) -> tuple[list[Ints], float | None]:
    """The oldest checkpoint that has not expired answers, and the one before it bounds the optimum."""
    if not proposals:
        return [], 0.0
    expired = sum(proposal.start <= cutoff for proposal in proposals)
    return proposals[min(expired, len(proposals) - 1)].sets, proposals[max(expired - 1, 0)].bound
