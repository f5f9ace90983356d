"""From decoded events to the rows of one view, refusing those that lack what the view reads."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from knapwindow.events import NO_TIME, Decoded, Event, Rejection
from knapwindow.selection.arrays import Floats, Ints
from knapwindow.selection.batch import Batch
from knapwindow.selection.budgets import TEXT_BUDGETS, text_costs
from knapwindow.selection.items import Items
from knapwindow.selection.objectives.citations import Citations
from knapwindow.selection.prepare import prepare
from knapwindow.text import hash_strings
from knapwindow.views.ids import as_positions
from knapwindow.views.objectives import years_of
from knapwindow.views.view import View

SKEW = 300 * 10**6
"""How far past the wall clock a timestamp may lie, in microseconds, before it counts as wrong."""

Faults = dict[int, tuple[str, str]]
"""A reason and a detail, by index of the event."""


class Admitted(NamedTuple):
    items: Items
    at: Ints
    """By row: the index of its message."""
    rejections: list[Rejection]
    skipped: int
    """Reposts without content, which only `trending` has a use for."""


def admit(
    view: View, decoded: Decoded, dimensions: int, wall: int, carrier_time: Callable[[int], int | None]
) -> Admitted:
    """`dimensions` is the length that vectors must have, or 0 if the first one decides."""
    events, times, at, plan = decoded.events, decoded.times, decoded.at, view.plan
    if isinstance(plan.objective, Citations):
        events = _with_citation_costs(plan.objective, events, times)
    texts = [event.text for event in events]
    bare = [] if all(texts) else [index for index, text in enumerate(texts) if not text]
    pointers = {index for index in bare if _only_points(events[index])}
    faults: Faults = {}
    if plan.objective.reads == "terms":
        detail = "it has no text and no features"
        faults |= {index: ("missing_text", detail) for index in bare if events[index].features is None}
    faults = _cost_faults(plan.budgets.names, events, bare) | faults
    faults = {index: fault for index, fault in faults.items() if index not in pointers}
    if plan.span.by_time:
        times = _check_times(view, decoded, wall, carrier_time, faults)
    skipped = set() if plan.objective.counts_terms else pointers - faults.keys()
    if plan.objective.reads == "vector":
        _check_vectors(events, plan.objective.dimensions or dimensions, skipped, faults)

    rejections = [Rejection(int(at[index]), *fault) for index, fault in sorted(faults.items())]
    if faults or skipped:
        kept = [index for index in range(len(events)) if index not in faults and index not in skipped]
        events, texts, times, at = [events[i] for i in kept], [texts[i] for i in kept], times[kept], at[kept]
    if not events:
        return Admitted(Items.blank(0, 0, len(plan.budgets), 0), at, rejections, len(skipped))
    items = prepare(plan, _batch(view, events, texts), times)
    if decoded.unnamed:
        unnamed = np.isin(at, decoded.unnamed, kind="table")
        items.keys[unnamed] = items.marks[unnamed] = as_positions(items.keys[unnamed])
    if plan.objective.counts_terms and any(reposts := [event.repost_id for event in events]):
        rows = [row for row, repost in enumerate(reposts) if repost]
        items.marks[rows] = hash_strings([repost for repost in reposts if repost])
        items.points[rows] = [_only_points(events[row]) for row in rows]
    return Admitted(items, at, rejections, len(skipped))


def cost_column(name: str, events: Sequence[Event], missing: float) -> Floats:
    """An event's own `costs` come before what its text gives."""
    if name == "items":
        return np.ones(len(events))
    given = np.array([event.costs.get(name, -1.0) if event.costs else -1.0 for event in events])
    fallback = text_costs(name, [event.text for event in events]) if name in TEXT_BUDGETS else missing
    return np.where(given >= 0, given, fallback)


def _with_citation_costs(papers: Citations, events: list[Event], times: Ints) -> list[Event]:
    """Copies, since other views share the events. All three costs, so that a query can add a budget."""
    ids, cites = [event.id for event in events], [event.cites for event in events]
    columns = papers.costs(ids, cites=cites, years=years_of(times).tolist())
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    derived = ({name: cost for name, cost in zip(columns, row, strict=True) if cost >= 0} for row in rows)
    return [
        msgspec.structs.replace(event, costs=costs | (event.costs or {}))
        for event, costs in zip(events, derived, strict=True)
    ]


def _only_points(event: Event) -> bool:
    return event.repost_id is not None and not event.text and event.features is None and event.vector is None


def _cost_faults(names: Sequence[str], events: list[Event], bare: list[int]) -> Faults:
    faults: Faults = {}
    for name in names:
        if name != "items":
            detail = f"the budget {name} needs costs.{name}" + (
                " or a text"
                if name in TEXT_BUDGETS
                else f", or --field costs.{name}=PATH; only items, {', '.join(TEXT_BUDGETS)} are built in"
            )
            for index in bare if name in TEXT_BUDGETS else range(len(events)):
                if name not in (events[index].costs or ()):
                    faults[index] = ("missing_cost", detail)
    return faults


def _check_times(
    view: View, decoded: Decoded, wall: int, carrier_time: Callable[[int], int | None], faults: Faults
) -> Ints:
    times = decoded.times
    if not view.follows_wall:
        for index in np.flatnonzero(times == NO_TIME).tolist():
            faults.setdefault(
                index, ("missing_timestamp", "a time window needs a timestamp; a count window does not")
            )
    elif len(odd := np.flatnonzero((times == NO_TIME) | (times > wall))):
        times = times.copy()
        for index in odd.tolist():
            if times[index] > wall + SKEW:
                ahead = (int(times[index]) - wall) / 1e6
                faults.setdefault(
                    index,
                    ("future_timestamp", f"it is dated {ahead:.0f} s ahead; the limit is {SKEW // 10**6}"),
                )
            # The time that Kafka has for it is the same on a replay, which the wall's is not.
            sent = carrier_time(int(decoded.at[index]))
            times[index] = wall if sent is None else min(sent, wall)
    return times


def _check_vectors(events: list[Event], dimensions: int, skipped: set[int], faults: Faults) -> None:
    lengths = [len(event.vector or ()) for event in events]
    if not dimensions:
        dimensions = next((n for index, n in enumerate(lengths) if n and index not in faults), 0)
    if not dimensions or lengths.count(dimensions) < len(lengths):
        for index, length in enumerate(lengths):
            if not length and index not in skipped:
                faults.setdefault(index, ("missing_vector", "it has no vector"))
            elif length and length != dimensions:
                faults.setdefault(
                    index, ("vector_length", f"its vector has {length} numbers, the stream's {dimensions}")
                )


def _batch(view: View, events: list[Event], texts: list[str]) -> Batch:
    plan = view.plan
    columns: dict[str, Any] = {}
    if plan.objective.reads == "vector":
        columns["vectors"] = [event.vector for event in events]
    elif plan.objective.reads == "terms":
        features = [event.features for event in events]
        columns["features"] = features if any(features) else None
        columns["titles"] = [event.title for event in events] if plan.objective.counts_terms else None
    elif isinstance(plan.objective, Citations):
        columns["features"] = [event.cites for event in events]
    names = [name for name in plan.budgets.names if name != "items"]
    if names and not any([event.costs for event in events]):  # noqa: C419 - a list is twice as fast
        names = [name for name in names if name not in TEXT_BUDGETS]
    costs = {name: cost_column(name, events, 0.0) for name in names}
    return Batch([event.id for event in events], texts=texts, costs=costs, payloads=events, **columns)
