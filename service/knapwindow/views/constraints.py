"""A reader's query, in terms of a merged window's rows."""

import math
import re
from collections.abc import Sequence

import numpy as np

from knapwindow.events import Event
from knapwindow.selection import TEXT_BUDGETS, Budgets, Items, MergedWindow, QueryConstraints, WindowSpec
from knapwindow.selection.problem.arrays import Flags, Hashes
from knapwindow.settings.view import parse_length
from knapwindow.text import hash_strings
from knapwindow.views.ids import keys_meant_by
from knapwindow.views.intake import cost_column
from knapwindow.views.query import Query, QueryError
from knapwindow.views.view import View

_MOST_INTEREST = 1e6
_MUTED_SHARE = 1 / 3
"""A story is muted if this much of it is: its other posts are about the same thing."""
_GONE = Event()


def shorter_window(view: View, query: Query) -> WindowSpec | None:
    if query.window is None:
        return None
    try:
        window, own = WindowSpec.of(parse_length(query.window)), view.plan.window
    except ValueError as error:
        raise QueryError(f"window={query.window}: {error}") from None
    if own.length is not None and (
        window.length is None or (window.by_time == own.by_time and window.length > own.length)
    ):
        raise QueryError(f"window={query.window} is longer than the view's, {view.settings.window}")
    return None if window.length is None else window


def constraints_of(view: View, query: Query, merged: MergedWindow) -> QueryConstraints | None:
    """None if the query changes nothing but the window."""
    if query == Query(window=query.window):
        return None
    items = merged.items
    events = [event or _GONE for event in items.payloads.tolist()]
    budgets, items, priced = _with_budgets(view, query, items, events)
    for word, factor in query.interests:
        if view.plan.objective.reads != "terms":
            raise QueryError(f"interest={word} needs an objective on terms, not {view.settings.objective}")
        if not 0 <= factor <= _MOST_INTEREST:
            raise QueryError(f"interest={word}:{factor:g} must have a weight from 0 to {_MOST_INTEREST:g}")
        wanted = np.isin(items.terms, [*_terms_of(view, word), *hash_strings([word])])
        factors = np.where(wanted, factor, 1.0)
        if merged.stories:  # A story's entry is each row's last.
            share = merged.stories.share_of(
                np.logical_or.reduceat(wanted, items.indptr[:-1]) if len(items) else wanted
            )
            factors[items.indptr[1:] - 1] = 1 + (factor - 1) * np.minimum(2 * share, 1)
        items = items.but(term_values=items.term_values * factors)
    seen_ids = keys_meant_by(query.seen)
    seen, muted = np.isin(items.id_hashes, seen_ids), _muted(view, query.muted, items, events)
    given = np.flatnonzero(seen & ~items.is_bare_repost)
    given = given[np.unique(items.id_hashes[given], return_index=True)[1]]
    allowed = priced & ~seen & ~muted
    if merged.stories:
        allowed &= ~merged.stories.rows_like(seen, seen_ids, query.seen)
        allowed &= merged.stories.share_of(muted) < _MUTED_SHARE
    if query.per_source is None:
        return QueryConstraints(items, budgets, allowed, given, items.id_hashes, 0)
    if query.per_source < 1:
        raise QueryError(f"per_source={query.per_source} must be 1 or more")
    sources = [event.source or "" for event in events]
    groups = np.where(list(map(bool, sources)), hash_strings(sources), items.id_hashes).astype(np.uint64)
    return QueryConstraints(items, budgets, allowed, given, groups, min(query.per_source, len(items) + 1))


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
