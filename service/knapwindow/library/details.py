"""The texts, sources, languages and spare costs of a selector's retained events, for queries."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from knapwindow.events import Event
from knapwindow.selection import Batch, Items, Matcher, MergedWindow, Plan, Retained
from knapwindow.selection.problem.arrays import Hashes, objects
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.text import Tokenizer, hash_strings

_COLUMNS = ("texts", "titles", "sources", "langs")
_COST = "costs."
_LEAST_ROOM = 8192


class Block(NamedTuple):
    keys: Hashes
    columns: dict[str, Any]
    """Arrays, by the batch's name for each, or `costs.NAME`."""


class Details:
    """Holds the batches' columns as they came, so that an update copies references and makes no object.

    When they have grown to a few times what the window retains, the rest is let go.
    """

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self._blocks = list(blocks)
        self._rows = sum(len(block.keys) for block in self._blocks)

    def has(self, column: str) -> bool:
        return any(column in block.columns for block in self._blocks)

    def add(self, block: Block, ground: GroundSet) -> None:
        if block.columns or self._blocks:
            self._blocks.append(block)
            self._rows += len(block.keys) + 16  # A block of one event is larger than one event.
            if self._rows > 4 * len(ground) + _LEAST_ROOM:
                self._blocks, self._rows = [self.of(ground.items.slice(0, len(ground)))], len(ground)

    def of(self, items: Items) -> Block:
        """By row of `items`. What its batch lacked is None, or NaN for a cost."""
        keys, index = _keys(items), HashIndex(len(items))
        numbers = index.add(keys)
        found = index.find(np.concatenate([keys[:0], *(block.keys for block in self._blocks)]))
        held, newest = np.flatnonzero(found >= 0), np.full(index.size, -1)
        np.maximum.at(newest, found[held], held)
        places, columns = newest[numbers], {}
        for name in dict.fromkeys(name for block in self._blocks for name in block.columns):
            parts = [b.columns[name] if name in b.columns else _gap(name, len(b.keys)) for b in self._blocks]
            columns[name] = _take([*parts, _gap(name, 1)], places)
        return Block(keys, columns)


def block_of(plan: Plan, batch: Batch, items: Items) -> Block:
    """`items` are the batch's. Copies, since the caller may reuse its lists."""
    given = {name: getattr(batch, name) for name in _COLUMNS}
    columns: dict[str, Any] = {name: objects(column) for name, column in given.items() if column is not None}
    for name in batch.costs.keys() - {*plan.budgets.names}:
        if (column := np.asarray(batch.costs[name])).dtype.kind in "iuf" and column.ndim == 1:
            columns[f"{_COST}{name}"] = column.astype(np.float64)
    return Block(_keys(items), columns)


class RetainedDetails(Retained):
    def __init__(self, plan: Plan, merged: MergedWindow, details: Details) -> None:
        super().__init__(plan, merged, Tokenizer(plan.objective.stop_words))
        self._details = details

    def match_events(self) -> Matcher:
        items = self.merged.items
        columns, events = self._details.of(items).columns, [Event() for _ in range(len(items))]
        for name, column in columns.items():
            for event, value in zip(events, column.tolist(), strict=True):
                if name.startswith(_COST):
                    event.costs = (event.costs or {}) | {name.removeprefix(_COST): value}
                elif isinstance(value, str):
                    setattr(event, name.removesuffix("s"), str(value))
        if self.plan.objective.reads != "terms":
            return Matcher(events, self.tokenizer)
        return _TermMatcher(events, self.tokenizer, items)


class _TermMatcher(Matcher):
    """A row's features are its terms, so they need not be kept by name."""

    def __init__(self, events: list[Event], tokenizer: Tokenizer, items: Items) -> None:
        super().__init__(events, tokenizer)
        self._items = items

    def with_feature(self, name: str) -> list[int]:
        entries = np.flatnonzero(self._items.terms == hash_strings([name])[0])
        rows: list[int] = (self._items.indptr.searchsorted(entries, "right") - 1).tolist()
        return rows


def _keys(items: Items) -> Hashes:
    """With the time, so that a version of an id that came too late does not speak for the one that counts."""
    return items.id_hashes ^ items.times.view(np.uint64)


def _gap(name: str, rows: int) -> Any:
    return np.full(rows, math.nan) if name.startswith(_COST) else np.empty(rows, object)


def _take(parts: list[Any], places: Any) -> Any:
    """As from the parts joined, without touching the objects that are not wanted. -1 is the last place."""
    ends = np.cumsum(list(map(len, parts)))
    places, taken = places % ends[-1], np.empty(len(places), parts[-1].dtype)
    order = np.argsort(places)
    for part, end, rows in zip(
        parts, ends, np.split(order, places[order].searchsorted(ends[:-1])), strict=True
    ):
        taken[rows] = part[places[rows] - end]
    return taken
