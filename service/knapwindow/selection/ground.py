"""A ground set: rows, and the oracle and figures that kernels need to choose among them."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline
from knapwindow.selection.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.budgets import WHOLE, Budgets
from knapwindow.selection.items import Items
from knapwindow.selection.numbering import Numbering
from knapwindow.selection.objectives.base import Objective, Table
from knapwindow.selection.oracle import Oracle, Stack, add, gain, generic, hold


class Goods(NamedTuple):
    """What kernels know of each row, and the room in each budget."""

    costs: Floats
    sizes: Floats
    singles: Floats
    """The row's value alone; 0 if it can never be chosen."""
    keys: Hashes
    limits: Floats
    room: Floats


@inline
def fits(goods: Goods, used: Floats, row: int) -> bool:
    fitting = True
    for budget in range(len(used)):
        fitting &= used[budget] + goods.costs[row, budget] <= goods.room[budget]
    return fitting


@inline
def spend(goods: Goods, used: Floats, row: int) -> None:
    for budget in range(len(used)):
        used[budget] += goods.costs[row, budget]


@inline
def count_equal(labels: Hashes, members: SmallInts, count: int, row: int) -> int:
    """How many of `members[:count]` have the label of `row`."""
    equal = 0
    for at in range(count):
        equal += labels[members[at]] == labels[row]
    return equal


class Ground:
    """Rows that can be appended to. Row numbers hold until `keep`."""

    def __init__(self, objective: Objective, budgets: Budgets, items: Items, *, extra_depth: int = 0) -> None:
        """`extra_depth` is room on the oracle for rows that are held but spend no budget."""
        self.objective, self.budgets, self._extra_depth = objective, budgets, extra_depth
        self._cheapest = np.full(len(budgets), np.inf)
        self._note_costs(items)
        self._start(items, len(items), Numbering(len(items.terms) // 8))

    def __len__(self) -> int:
        return self._size

    @property
    def nbytes(self) -> int:
        arrays = [*self.items.columns().values(), self.numbers, self.goods.sizes, self.goods.singles]
        arrays += self.oracle if isinstance(self.oracle, tuple) else ()
        distinct = {id(array): array.nbytes for array in arrays if isinstance(array, np.ndarray)}
        return sum(distinct.values()) + self.vocabulary.nbytes

    def append(self, items: Items) -> None:
        at, room = self._size, self.items
        rows = _enough(len(room), at + len(items))
        entries = _enough(len(room.terms), int(room.indptr[at]) + len(items.terms))
        cheaper = self._note_costs(items)
        deeper = cheaper and self.budgets.longest_set(self._cheapest, len(room)) > self.longest
        if deeper or rows > len(room) or entries > len(room.terms):
            self._move(self.items.span(0, at), rows, entries, items.vectors.shape[1])
        self.items.write(at, items)
        self._admit(at + len(items))

    def keep(self, rows: Ints, spare: int) -> None:
        """Drop all other rows, leaving room for `spare` more. Row `rows[i]` becomes row `i`."""
        kept, wanted, room = self.items.take(rows), len(rows) + spare, len(self.items.terms)
        # At the present entries a row, but never more than there is room for: one row may have very many.
        entries = len(kept.terms) + int(self.items.indptr[self._size]) * spare // max(self._size, 1) + 1024
        if not wanted <= len(self.items) <= 2 * wanted or room > 2 * entries:
            return self._move(kept, wanted + wanted // 8, min(entries + entries // 8, room), 0)
        # Fresh memory would cost more in page faults than the copying does.
        self.items.ids[len(rows) : self._size] = self.items.payloads[len(rows) : self._size] = None
        self.items.write(0, kept)
        return self._start(self.items, len(rows), Numbering(self.vocabulary.size))

    def gains(self, held: Ints, rows: Ints) -> Floats:
        """What each of `rows`, on its own, adds to the set `held`."""
        return self._measure(held, rows, False)

    def chain(self, rows: Ints, held: Ints | None = None) -> Floats:
        """What each of `rows` adds to those before it, and to `held`. They sum to the set's value."""
        return self._measure(rows[:0] if held is None else held, rows, True)

    def _measure(self, held: Ints, rows: Ints, chained: bool) -> Floats:
        gains = np.empty(len(rows))
        _measure(self.oracle, self.stack, held.astype(np.int32), rows.astype(np.int32), chained, gains)
        return gains

    def _note_costs(self, items: Items) -> bool:
        """Returns whether some cost is lower than any before."""
        if not np.count_nonzero(items.costs < self._cheapest):
            return False
        np.minimum(self._cheapest, [column.min() for column in items.costs.T], out=self._cheapest)
        return True

    def _move(self, kept: Items, rows: int, entries: int, dimensions: int) -> None:
        room = Items.blank(rows, entries, len(self.budgets), max(dimensions, kept.vectors.shape[1]))
        if len(kept):
            room.write(0, kept)
        self._start(room, len(kept), Numbering(self.vocabulary.size))

    def _start(self, items: Items, size: int, vocabulary: Numbering) -> None:
        self.items, self.vocabulary, self._size = items, vocabulary, 0
        self.numbers = np.empty(len(items.terms), np.int32)
        self.longest = self.budgets.longest_set(self._cheapest, len(items))
        depth = self.longest + self._extra_depth + 1
        self.oracle: Oracle = self.objective.oracle(Table(items, self.numbers, depth))
        self.stack = Stack(np.empty(depth, np.int32), np.zeros(1, np.int64))
        self.goods = Goods(
            items.costs,
            np.empty(len(items)),
            np.empty(len(items)),
            items.keys,
            self.budgets.limits,
            self.budgets.room,
        )
        self._admit(size)

    def _admit(self, stop: int) -> None:
        start, items = self._size, self.items
        entries = slice(items.indptr[start], items.indptr[stop])
        self.numbers[entries] = self.vocabulary.add(items.terms[entries])
        sizes = self.goods.sizes[start:stop] = self.budgets.sizes(items.costs[start:stop])
        rows = np.arange(start, stop)
        affordable = sizes <= WHOLE
        self.goods.singles[start:stop] = self.gains(rows[:0], rows) * affordable
        self._size = stop


def _enough(room: int, needed: int) -> int:
    return room if needed <= room else needed + max(needed // 2, 1024)


@generic
def _measure(
    oracle: Oracle, stack: Stack, held: SmallInts, rows: SmallInts, chained: bool, gains: Floats
) -> None:
    hold(oracle, stack, held, len(held))
    for at in range(len(rows)):
        gains[at] = gain(oracle, rows[at], 0.0)
        if chained:
            add(oracle, stack, rows[at])
