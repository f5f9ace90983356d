"""From the partitions' summaries to the digest that is served."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from knapwindow.events import Event
from knapwindow.selection.answer import Answer, choose
from knapwindow.selection.arrays import NEVER
from knapwindow.selection.items import Items
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.pool import Pool, gather
from knapwindow.text import hash_strings
from knapwindow.views.digest import Budget, Digest, Item, Stats, Window
from knapwindow.views.ids import served_ids
from knapwindow.views.intake import SKEW
from knapwindow.views.query import Query
from knapwindow.views.summary import Tally, ViewSummary
from knapwindow.views.view import View
from knapwindow.views.wishes import shorter_span, wishes_of

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TERMS_SHOWN = 5


def compose(view: View, parts: Sequence[ViewSummary], query: Query, wall: int, problem: str | None) -> Digest:
    """`problem` says why the parts are not the whole topic as it is now. Raises `QueryError`."""
    windows = [part.window for part in parts] or [Engine(view.plan).summary()]
    lengths = [window.items.vectors.shape[1] for window in windows if len(window.items)]
    if len(set(lengths)) > 1:
        windows = [window for window in windows if window.items.vectors.shape[1] == lengths[0]]
        problem = (
            f"Partitions hold vectors of different lengths; only those of {lengths[0]} numbers are used."
        )
    now = wall if view.follows_wall else None
    pool = gather(view.plan, windows, now, shorter_span(view, query), horizon=wall + SKEW)
    answer = choose(view.plan, pool, wishes_of(view, query, pool))
    return digest_of(
        view,
        answer,
        pool,
        [part.tally for part in parts],
        sum(len(w.proposals) for w in windows),
        sum(p.retained for p in parts),
        problem,
    )


def digest_of(
    view: View,
    answer: Answer,
    pool: Pool,
    tallies: Sequence[Tally],
    checkpoints: int,
    retained: int,
    problem: str | None,
) -> Digest:
    limits, used = answer.budgets.as_dict(), answer.budgets.used(answer.items.costs)
    start, end = map(_moment, pool.times())
    notes = [problem, None if len(answer.items) else _why_empty(view, pool, tallies), _held_back(view, pool)]
    return Digest(
        view=view.name,
        algorithm=view.settings.algorithm,
        objective=view.settings.objective,
        value=float(answer.gains.sum()),
        upper_bound=answer.upper_bound,
        complete=problem is None,
        note=" ".join(note[0].upper() + note[1:].removesuffix(".") + "." for note in notes if note) or None,
        window=Window(start=start, end=end, events=pool.events),
        budgets={name: Budget(limit=_tidy(limit), used=_tidy(used[name])) for name, limit in limits.items()},
        items=_items(view, answer),
        stats=Stats(
            events_seen=sum(tally.seen for tally in tallies),
            events_rejected=sum(tally.rejected for tally in tallies),
            events_late=sum(tally.late for tally in tallies),
            checkpoints=checkpoints,
            events_retained=retained,
        ),
    )


def _items(view: View, answer: Answer) -> list[Item]:
    rows, peaks = answer.items, dict[int, float]()
    for row in range(len(answer.read)):
        _rises(answer.read, row, peaks)
    items = []
    for row, (id_, event) in enumerate(zip(served_ids(rows), rows.payloads.tolist(), strict=True)):
        rises = _rises(rows, row, peaks) if view.plan.objective.reads == "terms" else {}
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


def _rises(items: Items, row: int, peaks: dict[int, float]) -> dict[int, float]:
    """How far the row lifts each term over the rows before it, whose best scores are in `peaks`."""
    entries = slice(items.indptr[row], items.indptr[row + 1])
    scores = zip(
        items.terms[entries].tolist(), (items.weights[entries] * items.worth[entries]).tolist(), strict=True
    )
    rises = {}
    for term, score in scores:
        if score > peaks.get(term, 0.0):
            rises[term], peaks[term] = score - peaks.get(term, 0.0), score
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


def _held_back(view: View, pool: Pool) -> str | None:
    if not view.plan.span.by_time or view.follows_wall or pool.cut.now is None:
        return None
    latest = int(pool.items.times.max(initial=NEVER))
    if latest <= pool.cut.now or not (moment := _moment(latest)):
        return None
    return (
        f"An event of {moment:%Y-%m-%d %H:%M} UTC lies far ahead of the others; "
        "the window moves there only if another confirms it."
    )


def _why_empty(view: View, pool: Pool, tallies: Sequence[Tally]) -> str:
    seen, rejected = sum(tally.seen for tally in tallies), sum(tally.rejected for tally in tallies)
    if rejected > seen:
        complaint = max(tallies, key=lambda tally: tally.rejected).complaint
        return f"{rejected} of {seen + rejected} messages were rejected, the last for {complaint}"
    if not seen:
        return "No events yet."
    if pool.events:
        return (
            f"None of the window's {pool.events} events can be chosen: each is over a budget, "
            "adds no value, was retracted or is ruled out by the query."
        )
    newest = _moment(max(tally.newest for tally in tallies))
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
