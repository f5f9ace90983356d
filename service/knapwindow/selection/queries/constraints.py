"""A reader's query, in terms of a merged window's rows."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from knapwindow.selection.algorithms.plan import Plan, WindowSpec
from knapwindow.selection.problem.arrays import Flags, Floats, Hashes
from knapwindow.selection.problem.budgets import TEXT_BUDGETS, Budgets
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.lengths import parse_length
from knapwindow.selection.queries.events import cost_column
from knapwindow.selection.queries.matching import Matcher, terms_of
from knapwindow.selection.queries.query import Query, QueryError
from knapwindow.selection.window.merge import MergedWindow
from knapwindow.selection.window.solve import QueryConstraints
from knapwindow.text import Tokenizer, hash_strings

_MOST_INTEREST = 1e6
_MUTED_SHARE = 1 / 3
"""A story is muted if this much of it is: its other posts are about the same thing."""


def window_within(own: WindowSpec, whose: str, query: Query) -> WindowSpec | None:
    """The query's window, unless that is everything. `whose` names the `own` window in an error."""
    if query.window is None:
        return None
    try:
        window = WindowSpec.of(parse_length(query.window))
    except ValueError as error:
        raise QueryError(f"window={query.window}: {error}") from None
    if own.length is not None and (
        window.length is None or (window.by_time == own.by_time and window.length > own.length)
    ):
        raise QueryError(f"window={query.window} is longer than {whose}")
    return None if window.length is None else window


class Retained(ABC):
    """A merged window, and what queries work out about its events. Any number of them can share it."""

    def __init__(self, plan: Plan, merged: MergedWindow, tokenizer: Tokenizer) -> None:
        self.plan, self.merged, self.tokenizer = plan, merged, tokenizer
        self._costs: dict[str, Floats] = {}

    @abstractmethod
    def match_events(self) -> Matcher:
        """Over the event of each row. It is called at most once, and only if a query reads them."""

    def id_hashes(self, ids: Sequence[str]) -> Hashes:
        """For ids that a reader took from an answer."""
        return hash_strings(ids)

    @functools.cached_property
    def matcher(self) -> Matcher:
        return self.match_events()

    @functools.cached_property
    def sources(self) -> Hashes:
        """An event with none is its own."""
        sources = [event.source or "" for event in self.matcher.events]
        return np.where(list(map(bool, sources)), hash_strings(sources), self.merged.items.id_hashes).astype(
            np.uint64
        )

    def costs(self, name: str) -> Floats:
        """Infinite for an event that has no such cost."""
        if (found := self._costs.get(name)) is None:
            found = cost_column(name, self.matcher.events, math.inf)
            if not np.isinf(found).all():  # A reader can make up any number of names.
                self._costs[name] = found
        return found


def constraints_of(query: Query, retained: Retained) -> QueryConstraints | None:
    """None if the query changes nothing but the window."""
    if query == Query(window=query.window):
        return None
    stories = retained.merged.stories
    budgets, items, allowed = _with_budgets(query, retained)
    if words := [word for word, _ in query.interests]:
        terms = map(np.append, terms_of(retained.tokenizer, words), hash_strings(words))
        for (word, factor), own in zip(query.interests, terms, strict=True):
            items = _with_interest(retained, items, word, own, factor)
    if (wanted := _wanted(query, retained)) is not None:
        allowed &= wanted
        items = stories.scaled(items, stories.share_of(wanted)) if stories else items
    if query.muted:
        muted = retained.matcher.having(query.muted)
        allowed &= ~muted & (stories.share_of(muted) < _MUTED_SHARE if stories else True)
    if query.min_events is not None or query.since is not None:
        allowed &= _in_such_stories(query, retained)

    seen_ids = retained.id_hashes(query.seen)
    seen = np.isin(items.id_hashes, seen_ids)
    given = np.flatnonzero(seen & ~items.is_bare_repost)
    given = given[np.unique(items.id_hashes[given], return_index=True)[1]]
    allowed &= ~seen & (~stories.rows_like(seen, seen_ids, query.seen) if stories and query.seen else True)
    if query.per_source is None:
        return QueryConstraints(items, budgets, allowed, given, items.id_hashes, 0)
    if query.per_source < 1:
        raise QueryError(f"per_source={query.per_source} must be 1 or more")
    return QueryConstraints(
        items, budgets, allowed, given, retained.sources, min(query.per_source, len(items) + 1)
    )


def _with_interest(retained: Retained, items: Items, word: str, terms: Hashes, factor: float) -> Items:
    """`terms` are the word's, and that of a feature so named."""
    merged = retained.merged
    if retained.plan.objective.reads != "terms":
        raise QueryError(f"interest={word} needs an objective on terms, not {_objective_name(retained)}")
    if not 0 <= factor <= _MOST_INTEREST:
        raise QueryError(f"interest={word}:{factor:g} must have a weight from 0 to {_MOST_INTEREST:g}")
    wanted = np.isin(items.terms, terms)
    items = items.but(term_values=np.where(wanted, items.term_values * factor, items.term_values))
    if merged.stories is None:
        return items
    having = np.zeros(len(items), np.bool_)
    having[items.indptr.searchsorted(np.flatnonzero(wanted), "right") - 1] = True
    # A story is wholly about a word that half of its posts have.
    return merged.stories.scaled(items, 1 + (factor - 1) * np.minimum(2 * merged.stories.share_of(having), 1))


def _wanted(query: Query, retained: Retained) -> Flags | None:
    """None if the query asks for every event."""
    conditions = [
        *([retained.matcher.having([query.q])] if query.q and query.q.strip() else ()),
        *([retained.matcher.equal("lang", query.lang)] if query.lang else ()),
        *([retained.matcher.equal("source", query.source)] if query.source else ()),
        *([~retained.matcher.equal("source", query.mute_source)] if query.mute_source else ()),
    ]
    return np.logical_and.reduce(conditions) if conditions else None


def _in_such_stories(query: Query, retained: Retained) -> Flags:
    merged = retained.merged
    if merged.stories is None:
        option = "since" if query.min_events is None else "min_events"
        raise QueryError(f"{option} needs the objective stories, not {_objective_name(retained)}")
    if query.min_events is not None and query.min_events < 1:
        raise QueryError(f"min_events={query.min_events} must be 1 or more")
    since = None if query.since is None else round(query.since.timestamp() * 1e6)
    return merged.stories.rows_that_tell(query.min_events or 1, since)


def _objective_name(retained: Retained) -> str:
    return type(retained.plan.objective).__name__.lower()


def _with_budgets(query: Query, retained: Retained) -> tuple[Budgets, Items, Flags]:
    """Also tells which rows have a cost in every budget."""
    own, items = retained.plan.budgets, retained.merged.items
    try:
        budgets = Budgets(own.as_dict() | dict(query.budgets), capped=retained.plan.algorithm.solve is None)
    except ValueError as error:
        raise QueryError(str(error)) from None
    costs = np.empty((len(items), len(budgets)))
    for at, name in enumerate(budgets.names):
        costs[:, at] = items.costs[:, own.names.index(name)] if name in own.names else retained.costs(name)
        if len(items) and np.isinf(costs[:, at]).all():
            known = ", ".join(dict.fromkeys((*own.names, "items", *TEXT_BUDGETS)))
            raise QueryError(f"budget={name}: no event has such a cost; this view knows {known}")
    priced = costs.max(axis=1, initial=0) < math.inf
    costs[~priced] = budgets.limits
    return budgets, items.but(costs=costs), priced
