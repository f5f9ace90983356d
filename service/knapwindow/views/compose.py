"""From the partitions' summaries to the digest that is served."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from knapwindow.events import Event
from knapwindow.selection import (
    Answer,
    Items,
    MergedWindow,
    MessageCounts,
    Summary,
    WindowStream,
    merge,
    solve,
)
from knapwindow.selection.problem.arrays import NEVER
from knapwindow.text import hash_strings
from knapwindow.views.constraints import constraints_of, shorter_window
from knapwindow.views.digest import Budget, Digest, Item, Stats, Window
from knapwindow.views.ids import served_ids
from knapwindow.views.intake import SKEW
from knapwindow.views.query import Query
from knapwindow.views.view import View

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TERMS_SHOWN = 5


def compose(view: View, parts: Sequence[Summary], query: Query, wall: int, reason: str | None) -> Digest:
    """`reason` says why the parts are not the whole topic as it is now. Raises `QueryError`."""
    windows = list(parts) or [WindowStream(view.plan).summary()]
    lengths = [window.items.vectors.shape[1] for window in windows if len(window.items)]
    if len(set(lengths)) > 1:
        windows = [window for window in windows if window.items.vectors.shape[1] == lengths[0]]
        reason = f"Partitions hold vectors of different lengths; only those of {lengths[0]} numbers are used."
    now = wall if view.follows_wall else None
    merged = merge(view.plan, windows, now, shorter_window(view, query), horizon=wall + SKEW)
    answer = solve(view.plan, merged, constraints_of(view, query, merged))
    return _digest(view, answer, merged, parts, reason)


def _digest(
    view: View, answer: Answer, merged: MergedWindow, parts: Sequence[Summary], reason: str | None
) -> Digest:
    counts = [part.counts for part in parts]
    limits, used = answer.budgets.as_dict(), answer.budgets.used(answer.items.costs)
    start, end = map(_moment, merged.times())
    notes = [
        reason,
        None if len(answer.items) else _why_empty(view, merged, counts),
        _held_back(view, merged),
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
        budgets={name: Budget(limit=_tidy(limit), used=_tidy(used[name])) for name, limit in limits.items()},
        items=_items(view, answer),
        stats=Stats(
            events_seen=sum(each.seen for each in counts),
            events_rejected=sum(each.rejected for each in counts),
            events_late=sum(each.late for each in counts),
            checkpoints=sum(len(part.results) for part in parts),
            events_retained=sum(part.retained for part in parts),
        ),
    )


def _items(view: View, answer: Answer) -> list[Item]:
    rows, maxima = answer.items, dict[int, float]()
    for row in range(len(answer.given)):
        _rises(answer.given, row, maxima)
    items = []
    for row, (id_, event) in enumerate(zip(served_ids(rows), rows.payloads.tolist(), strict=True)):
        rises = _rises(rows, row, maxima) if view.plan.objective.reads == "terms" else {}
        costs = dict(zip(answer.budgets.names, map(_tidy, rows.costs[row].tolist()), strict=True))
        items.append(
            Item(
                id=id_,
                timestamp=_moment(int(rows.times[row])),
                text=event.text,
                title=event.title,
                url=event.url,
                source=event.source,
                gain=float(answer.gains[row]),
                costs=costs,
                terms=_labels(view, event, sorted(rises, key=rises.__getitem__, reverse=True)[:_TERMS_SHOWN]),
            )
        )
    return items


def _rises(items: Items, row: int, maxima: dict[int, float]) -> dict[int, float]:
    """How far the row lifts each term over the rows before it, whose best scores are in `maxima`."""
    entries = slice(items.indptr[row], items.indptr[row + 1])
    scores = zip(
        items.terms[entries].tolist(),
        (items.weights[entries] * items.term_values[entries]).tolist(),
        strict=True,
    )
    rises = {}
    for term, score in scores:
        if score > maxima.get(term, 0.0):
            rises[term], maxima[term] = score - maxima.get(term, 0.0), score
    return rises


def _labels(view: View, event: Event, terms: list[int]) -> list[str]:
    if not terms:
        return []
    if event.features:
        names = list(map(str, event.features))
        labels = dict(zip(hash_strings(names).tolist(), names, strict=True))
    else:
        labels = view.tokenizer.labels(f"{event.title}\n{event.text}" if event.title else event.text)
    return [labels[term] for term in terms if term in labels]


def _held_back(view: View, merged: MergedWindow) -> str | None:
    if not view.plan.window.by_time or view.follows_wall or merged.bounds.now is None:
        return None
    latest = int(merged.items.times.max(initial=NEVER))
    if latest <= merged.bounds.now or not (moment := _moment(latest)):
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
    if not seen:
        return "No events yet."
    if merged.events:
        return (
            f"None of the window's {merged.events} events can be chosen: each is over a budget, "
            "adds no value, was retracted or is ruled out by the query."
        )
    newest = _moment(max(each.newest for each in counts))
    if view.follows_wall and newest:
        return (
            f"Every event is older than the window; the newest is from {newest:%Y-%m-%d %H:%M} UTC. "
            "To end the window at the newest event, try --clock event."
        )
    return "No event is inside the window."


def _moment(micros: int) -> datetime | None:
    try:
        return None if micros == NEVER else _EPOCH + timedelta(microseconds=micros)
    except OverflowError:
        return None


def _tidy(number: float) -> int | float:
    return int(number) if number.is_integer() and number < 2**53 else number
