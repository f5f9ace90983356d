"""From decoded events to the rows of one view, refusing those that lack what the view reads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from knapwindow.events import NO_TIME, Decoded, Event, Rejection
from knapwindow.selection import TEXT_BUDGETS, Batch, Items, Objective, cost_column, prepare
from knapwindow.selection.problem.arrays import Floats, Ints, SmallInts
from knapwindow.text import hash_strings
from knapwindow.views.ids import as_positions
from knapwindow.views.option_files import years_of
from knapwindow.views.record_times import SKEW, CarrierTime, sent_times
from knapwindow.views.view import View

_ROUNDING = 10**6
"""A timestamp that is no further past its record's, in microseconds, is left as it is."""

_Rejections = dict[int, Rejection]
"""By index of the event, which is also each one's `at` until `admit` returns it."""


class Admitted(NamedTuple):
    items: Items
    at: Ints
    """By row: the index of its message."""
    rejections: list[Rejection]
    skipped: int
    """Reposts without content, which only `stories` and `trending` have a use for."""


class Prepared(NamedTuple):
    """All the events of a batch that pass a filter, as one objective reads them."""

    texts: list[str]
    bare: list[int]
    items: Items
    words: SmallInts | None


def admit(
    view: View,
    decoded: Decoded,
    dimensions: int,
    wall: int,
    carrier_time: CarrierTime,
    shared: dict[bytes, Prepared] | None = None,
) -> Admitted:
    """`dimensions` is the length that vectors must have, or 0 if the first one decides.

    Views that are given the same `shared` for a batch, and have the same `reading`, tokenise it once.
    """
    events, times, at, plan = decoded.events, decoded.times, decoded.at, view.plan
    if plan.objective.reads == "id":
        events = _with_derived_costs(plan.objective, events, times)
    if prepared := (shared or {}).get(view.reading):
        texts, bare = prepared.texts, prepared.bare
    else:
        texts = [event.text for event in events]
        bare = [] if all(texts) else [index for index, text in enumerate(texts) if not text]
    bare_reposts = {index for index in bare if events[index].is_bare_repost}
    rejected: _Rejections = {}
    if plan.objective.reads == "terms":
        detail = "it has no text and no features"
        rejected |= {
            index: Rejection(index, "missing_text", detail)
            for index in bare
            if events[index].features is None
        }
    rejected = _lacking_costs(plan.budgets.names, events, bare) | rejected
    rejected = {index: rejection for index, rejection in rejected.items() if index not in bare_reposts}
    if plan.window.by_time:
        times = _check_times(view, decoded, wall, carrier_time, rejected)
    skipped = set() if plan.objective.counts_terms else bare_reposts - rejected.keys()
    if plan.objective.reads == "vector":
        _check_vectors(events, plan.objective.dimensions or dimensions, skipped, rejected)

    rejections = [rejection._replace(at=int(at[index])) for index, rejection in sorted(rejected.items())]
    if rejected or skipped:
        kept = [index for index in range(len(events)) if index not in rejected and index not in skipped]
        events, texts, times, at = [events[i] for i in kept], [texts[i] for i in kept], times[kept], at[kept]
    if not events:
        return Admitted(Items.blank(0, 0, len(plan.budgets), 0), at, rejections, len(skipped))
    if rejected or skipped:
        prepared = shared = None
    if prepared:
        batch = Batch(range(len(events)), texts=texts, costs=_own_costs(view, events))
        items = prepared.items.fork(times=times, costs=plan.budgets.costs(batch, prepared.words))
        return Admitted(items, at, [], 0)
    items, words = _prepare(view, decoded, events, texts, times, at)
    if shared is not None:
        shared[view.reading] = Prepared(texts, bare, items.fork(), words)
    return Admitted(items, at, rejections, len(skipped))


def _prepare(
    view: View, decoded: Decoded, events: list[Event], texts: list[str], times: Ints, at: Ints
) -> tuple[Items, SmallInts | None]:
    plan, reposts = view.plan, [event.repost_id for event in events]
    has_reposts = any(reposts)
    batch = _batch(view, events, texts, has_reposts)
    content = plan.objective.describe(batch)
    items = prepare(plan, batch, times, content)
    if decoded.unnamed:
        unnamed = np.isin(at, decoded.unnamed, kind="table")
        items.id_hashes[unnamed] = items.dedup_keys[unnamed] = as_positions(items.id_hashes[unnamed])
    if has_reposts:
        rows = [row for row, repost in enumerate(reposts) if repost]
        items.dedup_keys[rows] = hash_strings([repost for repost in reposts if repost])
        items.is_bare_repost[rows] = [events[row].is_bare_repost for row in rows]
    return items, content.words


def _with_derived_costs(objective: Objective, events: list[Event], times: Ints) -> list[Event]:
    """Copies, since other views share the events. All its costs, so that a query can add a budget."""
    ids, cites = [event.id for event in events], [event.cites for event in events]
    columns = objective.derived_costs(ids, cites, years_of(times))
    if not columns:
        return events
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    derived = ({name: cost for name, cost in zip(columns, row, strict=True) if cost >= 0} for row in rows)
    return [
        msgspec.structs.replace(event, costs=costs | (event.costs or {}))
        for event, costs in zip(events, derived, strict=True)
    ]


def _lacking_costs(names: Sequence[str], events: list[Event], bare: list[int]) -> _Rejections:
    rejected: _Rejections = {}
    for name in names:
        if name != "items":
            detail = f"the budget {name} needs costs.{name}" + (
                " or a text"
                if name in TEXT_BUDGETS
                else f", or --field costs.{name}=PATH; only items, {', '.join(TEXT_BUDGETS)} are built in"
            )
            for index in bare if name in TEXT_BUDGETS else range(len(events)):
                if name not in (events[index].costs or ()):
                    rejected[index] = Rejection(index, "missing_cost", detail)
    return rejected


def _check_times(
    view: View, decoded: Decoded, wall: int, carrier_time: CarrierTime, rejected: _Rejections
) -> Ints:
    times = decoded.times
    if not view.follows_wall:
        for index in np.flatnonzero(times == NO_TIME).tolist():
            rejected.setdefault(
                index,
                Rejection(
                    index, "missing_timestamp", "a time window needs a timestamp; a count window does not"
                ),
            )
        return times
    sent = sent_times(times, decoded.at, carrier_time, wall, _ROUNDING)
    for index in np.flatnonzero(times > sent + SKEW).tolist():
        ahead = (int(times[index]) - int(sent[index])) / 1e6
        detail = f"it is dated {ahead:.0f} s ahead; the limit is {SKEW // 10**6}"
        rejected.setdefault(index, Rejection(index, "future_timestamp", detail))
    return np.where((times == NO_TIME) | (times > sent + _ROUNDING), sent, times)


def _check_vectors(events: list[Event], dimensions: int, skipped: set[int], rejected: _Rejections) -> None:
    lengths = [len(event.vector or ()) for event in events]
    if not dimensions:
        dimensions = next((n for index, n in enumerate(lengths) if n and index not in rejected), 0)
    if not dimensions or lengths.count(dimensions) < len(lengths):
        for index, length in enumerate(lengths):
            if not length and index not in skipped:
                rejected.setdefault(index, Rejection(index, "missing_vector", "it has no vector"))
            elif length and length != dimensions:
                rejected.setdefault(
                    index,
                    Rejection(
                        index, "vector_length", f"its vector has {length} numbers, the stream's {dimensions}"
                    ),
                )


def _batch(view: View, events: list[Event], texts: list[str], has_reposts: bool) -> Batch:
    plan = view.plan
    columns: dict[str, Any] = {}
    if plan.objective.reads == "vector":
        columns["vectors"] = [event.vector for event in events]
        # As a list it would take four times the column's memory again.
        events = [msgspec.structs.replace(event, vector=None) for event in events]
    elif plan.objective.reads == "terms":
        features = [event.features for event in events]
        columns["features"] = features if any(features) else None
        columns["titles"] = [event.title for event in events] if plan.objective.counts_terms else None
        if (
            plan.objective.finds_stories and has_reposts
        ):  # A repost has its original's source, but is not its doing.
            columns["sources"] = [None if event.repost_id else event.source for event in events]
        elif plan.objective.finds_stories:
            columns["sources"] = [event.source for event in events]
    elif plan.objective.reads == "id":
        columns["features"] = [event.cites for event in events]
    return Batch(
        [event.id for event in events],
        texts=texts,
        costs=_own_costs(view, events),
        payloads=events,
        **columns,
    )


def _own_costs(view: View, events: list[Event]) -> dict[str, Floats]:
    names = [name for name in view.plan.budgets.names if name != "items"]
    if names and not any([event.costs for event in events]):  # noqa: C419 - a list is twice as fast
        names = [name for name in names if name not in TEXT_BUDGETS]
    return {name: cost_column(name, events, 0.0) for name in names}
