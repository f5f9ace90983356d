"""From the partitions' summaries to the digest that is served."""

from collections.abc import Sequence

from knapwindow.selection import (
    Answer,
    MergedWindow,
    MessageCounts,
    Query,
    Summary,
    constraints_of,
    merge,
    open_stream,
    solve,
    warning_about,
)
from knapwindow.selection.problem.arrays import NEVER, moment_of
from knapwindow.views.constraints import RetainedEvents, shorter_window
from knapwindow.views.digest import Budget, Digest, Stats, StoryPosts, Window
from knapwindow.views.items import items_of, story_posts, tidy
from knapwindow.views.record_times import SKEW
from knapwindow.views.view import View


class Composer:
    """Answers any number of queries from the same summaries, at one moment, and over one length of window."""

    def __init__(self, view: View, parts: Sequence[Summary], query: Query, wall: int) -> None:
        """Only the query's `window` is read. Raises `QueryError`."""
        self._view, self._parts, self._mismatch = view, parts, None
        windows = list(parts) or [open_stream(view.plan).summary()]
        lengths = [window.items.vectors.shape[1] for window in windows if len(window.items)]
        if len(set(lengths)) > 1:
            windows = [window for window in windows if window.items.vectors.shape[1] == lengths[0]]
            self._mismatch = (
                f"Partitions hold vectors of different lengths; only those of {lengths[0]} numbers are used."
            )
        now = wall if view.follows_wall else None
        self._retained = RetainedEvents(
            view, merge(view.plan, windows, now, shorter_window(view, query), horizon=wall + SKEW)
        )

    def digest(self, query: Query, reason: str | None) -> Digest:
        """`reason` says why the summaries are not the whole topic as it is now. Raises `QueryError`."""
        view, merged = self._view, self._retained.merged
        answer = solve(view.plan, merged, constraints_of(query, self._retained))
        return _digest(view, answer, merged, self._parts, self._mismatch or reason)

    def story(self, id_: str) -> StoryPosts | None:
        return story_posts(self._view, self._retained.merged, id_)


def compose(view: View, parts: Sequence[Summary], query: Query, wall: int, reason: str | None) -> Digest:
    return Composer(view, parts, query, wall).digest(query, reason)


def _digest(
    view: View, answer: Answer, merged: MergedWindow, parts: Sequence[Summary], reason: str | None
) -> Digest:
    counts = [part.counts for part in parts]
    limits, used = answer.budgets.as_dict(), answer.budgets.used(answer.items.costs)
    start, end = map(moment_of, merged.times())
    notes = [
        reason,
        None if len(answer.items) else _why_empty(view, merged, counts),
        _held_back(view, merged),
        warning_about(view.plan, merged, answer),
        _no_baseline(view, merged) if len(answer.items) else None,
    ]
    return Digest(
        view=view.name,
        algorithm=view.settings.algorithm,
        objective=view.settings.objective,
        value=float(answer.gains.sum()),
        upper_bound=answer.upper_bound,
        complete=reason is None,
        note=" ".join(note[0].upper() + note[1:].removesuffix(".") + "." for note in notes if note) or None,
        window=Window(start=start, end=end, events=merged.events),
        budgets={name: Budget(limit=tidy(limit), used=tidy(used[name])) for name, limit in limits.items()},
        items=items_of(view, answer, merged),
        stats=Stats(
            events_seen=sum(each.seen for each in counts),
            events_rejected=sum(each.rejected for each in counts),
            events_late=sum(each.late for each in counts),
            events_filtered=sum(each.filtered for each in counts),
            checkpoints=sum(len(part.results) for part in parts),
            events_retained=sum(part.retained for part in parts),
        ),
    )


def _no_baseline(view: View, merged: MergedWindow) -> str | None:
    if merged.stories is None or merged.stories.has_baseline:
        return None
    why = (
        "a window of all events leaves none to learn from"
        if view.plan.window.length is None
        else "it is learnt from events as they leave the window"
    )
    return f"There is no baseline yet, so everyday subjects may pass for stories: {why}."


def _held_back(view: View, merged: MergedWindow) -> str | None:
    if not view.plan.window.by_time or view.follows_wall or merged.bounds.now is None:
        return None
    latest = int(merged.items.times.max(initial=NEVER))
    if latest <= merged.bounds.now or not (moment := moment_of(latest)):
        return None
    return (
        f"An event of {moment:%Y-%m-%d %H:%M} UTC lies far ahead of the others; "
        "the window moves there only if another confirms it."
    )


def _why_empty(view: View, merged: MergedWindow, counts: Sequence[MessageCounts]) -> str:
    seen, rejected = sum(each.seen for each in counts), sum(each.rejected for each in counts)
    if rejected > seen:
        last_reason = max(counts, key=lambda each: each.rejected).last_reason
        return f"{rejected} of {seen + rejected} messages were rejected, the last for {last_reason}"
    if not seen and (filtered := sum(each.filtered for each in counts)):
        settings = view.settings
        asked = " ".join(
            [*(f"--where {each}" for each in settings.where), *(f"--match {each}" for each in settings.match)]
        )
        return f"None of {filtered} events passed the view's filter: {asked}"
    if not seen:
        return "No events yet."
    if merged.events:
        return (
            f"None of the window's {merged.events} events can be chosen: each is over a budget, "
            "adds no value, was retracted or is ruled out by the query."
        )
    newest = moment_of(max(each.newest for each in counts))
    if view.follows_wall and newest:
        return (
            f"Every event is older than the window; the newest is from {newest:%Y-%m-%d %H:%M} UTC. "
            "To end the window at the newest event, try --clock event."
        )
    return "No event is inside the window."
