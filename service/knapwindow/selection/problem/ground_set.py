"""A ground set: rows, and the oracle and figures that kernels need to choose among them."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.problem.budgets import WHOLE, Budgets
from knapwindow.selection.problem.hash_index import HashIndex
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Objective, Table
from knapwindow.selection.problem.oracle import Oracle, Stack, add, condition_on, gain, generic


class Knapsack(NamedTuple):
    """The knapsack instance: what kernels know of each row, and of each budget."""

    costs: Floats
    max_costs: Floats
    """The largest share that the row takes of any budget."""
    singleton_values: Floats
    """f({v}); 0 if it can never be chosen."""
    id_hashes: Hashes
    limits: Floats
    capacity: Floats
    """The limits, with a tolerance for rounding."""


@inline
def fits(knapsack: Knapsack, used: Floats, row: int) -> bool:
    fitting = True
    for budget in range(len(used)):
        fitting &= used[budget] + knapsack.costs[row, budget] <= knapsack.capacity[budget]
    return fitting


@inline
def spend(knapsack: Knapsack, used: Floats, row: int) -> None:
    for budget in range(len(used)):
        used[budget] += knapsack.costs[row, budget]


@inline
def count_equal(labels: Hashes, members: SmallInts, count: int, row: int) -> int:
    """How many of `members[:count]` have the label of `row`."""
    equal = 0
    for at in range(count):
        equal += labels[members[at]] == labels[row]
    return equal


class GroundSet:
    """Rows that can be appended to. Row numbers hold until `keep`."""

    def __init__(self, objective: Objective, budgets: Budgets, items: Items, *, extra_depth: int = 0) -> None:
        """`extra_depth` is room on the oracle for rows that are held but spend no budget."""
        self.objective, self.budgets, self._extra_depth = objective, budgets, extra_depth
        self._cheapest = np.full(len(budgets), np.inf)
        self._note_costs(items)
        self._start(items, len(items), HashIndex(len(items.terms) // 8))

    def __len__(self) -> int:
        return self._size

    @property
    def nbytes(self) -> int:
        arrays = [
            *self.items.columns().values(),
            self.numbers,
            self.knapsack.max_costs,
            self.knapsack.singleton_values,
        ]
        arrays += self.oracle if isinstance(self.oracle, tuple) else ()
        distinct = {id(array): array.nbytes for array in arrays if isinstance(array, np.ndarray)}
        return sum(distinct.values()) + self.vocabulary.nbytes

    def append(self, items: Items) -> None:
        at, table = self._size, self.items
        rows = _enough(len(table), at + len(items))
        entries = _enough(len(table.terms), int(table.indptr[at]) + len(items.terms))
        cheaper = self._note_costs(items)
        deeper = cheaper and self.budgets.max_cardinality(self._cheapest, len(table)) > self.max_cardinality
        if deeper or rows > len(table) or entries > len(table.terms):
            self._move(self.items.slice(0, at), rows, entries, items.vectors.shape[1])
        self.items.write(at, items)
        self._admit(at + len(items))

    def keep(self, rows: Ints, spare: int) -> None:
        """Drop all other rows, leaving room for `spare` more. Row `rows[i]` becomes row `i`."""
        kept, wanted, room = self.items.take(rows), len(rows) + spare, len(self.items.terms)
        # Spare rows get the present mean of entries, within the present room: one row may have very many.
        entries = len(kept.terms) + int(self.items.indptr[self._size]) * spare // max(self._size, 1) + 1024
        if not wanted <= len(self.items) <= 2 * wanted or room > 2 * entries:
            return self._move(kept, wanted + wanted // 8, min(entries + entries // 8, room), 0)
        # Fresh memory would cost more in page faults than the copying does.
        self.items.ids[len(rows) : self._size] = self.items.payloads[len(rows) : self._size] = None
        self.items.write(0, kept)
        return self._start(self.items, len(rows), HashIndex(self.vocabulary.size))

    def gains(self, given: Ints, rows: Ints) -> Floats:
        """What each of `rows`, on its own, adds to the set `given`."""
        return self._measure(given, rows, False)

    def marginal_gains(self, rows: Ints, given: Ints | None = None) -> Floats:
        """What each of `rows` adds to those before it, and to `given`. They sum to the set's value."""
        return self._measure(rows[:0] if given is None else given, rows, True)

    def _measure(self, given: Ints, rows: Ints, chained: bool) -> Floats:
        gains = np.empty(len(rows))
        _measure(self.oracle, self.stack, given.astype(np.int32), rows.astype(np.int32), chained, gains)
        return gains

    def _note_costs(self, items: Items) -> bool:
        """Returns whether some cost is lower than any before."""
        if not np.count_nonzero(items.costs < self._cheapest):
            return False
        np.minimum(self._cheapest, [column.min() for column in items.costs.T], out=self._cheapest)
        return True

    def _move(self, kept: Items, rows: int, entries: int, dimensions: int) -> None:
        table = Items.blank(rows, entries, len(self.budgets), max(dimensions, kept.vectors.shape[1]))
        if len(kept):
            table.write(0, kept)
        self._start(table, len(kept), HashIndex(self.vocabulary.size))

    def _start(self, items: Items, size: int, vocabulary: HashIndex) -> None:
        self.items, self.vocabulary, self._size = items, vocabulary, 0
        self.numbers = np.empty(len(items.terms), np.int32)
        self.max_cardinality = self.budgets.max_cardinality(self._cheapest, len(items))
        depth = self.max_cardinality + self._extra_depth + 1
        self.oracle: Oracle = self.objective.oracle(Table(items, self.numbers, depth))
        self.stack = Stack(np.empty(depth, np.int32), np.zeros(1, np.int64))
        self.knapsack = Knapsack(
            items.costs,
            np.empty(len(items)),
            np.empty(len(items)),
            items.id_hashes,
            self.budgets.limits,
            self.budgets.capacity,
        )
        self._admit(size)

    def _admit(self, stop: int) -> None:
        start, items = self._size, self.items
        entries = slice(items.indptr[start], items.indptr[stop])
        self.numbers[entries] = self.vocabulary.add(items.terms[entries])
        max_costs = self.knapsack.max_costs[start:stop] = self.budgets.max_costs(items.costs[start:stop])
        rows = np.arange(start, stop)
        affordable = max_costs <= WHOLE
        self.knapsack.singleton_values[start:stop] = self.gains(rows[:0], rows) * affordable
        self._size = stop


def _enough(room: int, needed: int) -> int:
    return room if needed <= room else needed + max(needed // 2, 1024)


@generic
def _measure(
    oracle: Oracle, stack: Stack, given: SmallInts, rows: SmallInts, chained: bool, gains: Floats
) -> None:
    condition_on(oracle, stack, given, len(given))
    for at in range(len(rows)):
        gains[at] = gain(oracle, rows[at], 0.0)
        if chained:
            add(oracle, stack, rows[at])
