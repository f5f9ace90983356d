"""A reader's query, in terms of a pool's rows."""

import math
import re
from collections.abc import Sequence

import numpy as np

from knapwindow.events import Event
from knapwindow.selection.answer import Wishes
from knapwindow.selection.arrays import Flags, Hashes
from knapwindow.selection.budgets import TEXT_BUDGETS, Budgets
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Span
from knapwindow.selection.selector import span_of
from knapwindow.selection.window.pool import Pool
from knapwindow.settings.view import parse_length
from knapwindow.text import hash_strings
from knapwindow.views.ids import keys_meant_by
from knapwindow.views.intake import cost_column
from knapwindow.views.query import Query, QueryError
from knapwindow.views.view import View

_MOST_INTEREST = 1e6
_GONE = Event()


def shorter_span(view: View, query: Query) -> Span | None:
    if query.window is None:
        return None
    try:
        span, own = span_of(parse_length(query.window)), view.plan.span
    except ValueError as error:
        raise QueryError(f"window={query.window}: {error}") from None
    if own.length is not None and (
        span.length is None or (span.by_time == own.by_time and span.length > own.length)
    ):
        raise QueryError(f"window={query.window} is longer than the view's, {view.settings.window}")
    return None if span.length is None else span


def wishes_of(view: View, query: Query, pool: Pool) -> Wishes | None:
    """None if the query changes nothing but the window."""
    if query == Query(window=query.window):
        return None
    items = pool.items
    events = [event or _GONE for event in items.payloads.tolist()]
    budgets, items, priced = _with_budgets(view, query, items, events)
    for word, factor in query.interests:
        if view.plan.objective.reads != "terms":
            raise QueryError(f"interest={word} needs an objective on terms, not {view.settings.objective}")
        if not 0 <= factor <= _MOST_INTEREST:
            raise QueryError(f"interest={word}:{factor:g} must have a weight from 0 to {_MOST_INTEREST:g}")
        wanted = np.isin(items.terms, [*_terms_of(view, word), *hash_strings([word])])
        items = items.but(worth=np.where(wanted, items.worth * factor, items.worth))
    seen = np.isin(items.keys, keys_meant_by(query.seen))
    read = np.flatnonzero(seen & ~items.points)
    read = read[np.unique(items.keys[read], return_index=True)[1]]
    allowed = priced & ~seen & ~_muted(view, query.muted, items, events)
    if query.per_source is None:
        return Wishes(items, budgets, allowed, read, items.keys, 0)
    if query.per_source < 1:
        raise QueryError(f"per_source={query.per_source} must be 1 or more")
    sources = [event.source or "" for event in events]
    groups = np.where(list(map(bool, sources)), hash_strings(sources), items.keys).astype(np.uint64)
    return Wishes(items, budgets, allowed, read, groups, min(query.per_source, len(items) + 1))


def _with_budgets(
    view: View, query: Query, items: Items, events: list[Event]
) -> tuple[Budgets, Items, Flags]:
    """Also tells which rows have a cost in every budget."""
    own = view.plan.budgets
    try:
        budgets = Budgets(own.as_dict() | dict(query.budgets), capped=view.plan.algorithm.solve is None)
    except ValueError as error:
        raise QueryError(str(error)) from None
    costs = np.empty((len(items), len(budgets)))
    for at, name in enumerate(budgets.names):
        costs[:, at] = (
            items.costs[:, own.names.index(name)]
            if name in own.names
            else cost_column(name, events, math.inf)
        )
        if len(items) and np.isinf(costs[:, at]).all():
            known = ", ".join(dict.fromkeys((*own.names, "items", *TEXT_BUDGETS)))
            raise QueryError(f"budget={name}: no event has such a cost; this view knows {known}")
    priced = costs.max(axis=1, initial=0) < math.inf
    costs[~priced] = budgets.limits
    return budgets, items.but(costs=costs), priced


def _terms_of(view: View, word: str) -> Hashes:
    return np.array(list(view.tokenizer.labels(word)), np.uint64)


def _muted(view: View, phrases: Sequence[str], items: Items, events: list[Event]) -> Flags:
    """A row is muted by a feature of that name, or by having all the phrase's terms anywhere in its text."""
    muted = np.zeros(len(items), np.bool_)
    if not phrases:
        return muted
    row_of_entry = np.repeat(np.arange(len(items)), np.diff(items.indptr))
    muted[row_of_entry[np.isin(items.terms, hash_strings(list(phrases)))]] = True
    # The rows' own terms will not do: `trending` keeps only those that a text is mainly about.
    texts = [f"{event.title}\n{event.text}" if event.title else event.text for event in events]
    found = view.tokenizer.terms(texts)
    row_of_entry = np.repeat(np.arange(len(items)), np.diff(found.indptr))
    for phrase in phrases:
        if len(terms := _terms_of(view, phrase)):
            hits = np.bincount(row_of_entry[np.isin(found.hashes, terms)], minlength=len(items))
            muted |= hits == len(terms)
        elif word := phrase.strip():  # No term, such as WHO or @ann: it is matched as it is written.
            whole = re.compile(rf"(?<!\w){re.escape(word)}(?!\w)").search
            muted |= np.array([word in text and bool(whole(text)) for text in texts], np.bool_)
    return muted
