"""Reading a source several times while holding only what an algorithm's sieves hold."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from knapwindow.selection.algorithms.bounds import densest_fill, fractional_fill
from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.algorithms.sieves import Sieve, SieveRule
from knapwindow.selection.problem.arrays import Floats, Ints
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items

_BLOCK = 4096
_EXTRA_DEPTH = 8
"""Sets of stand-ins are held whatever they cost together."""


class Passes:
    def __init__(self, plan: Plan, source: Callable[[], Iterable[Items]], events: int) -> None:
        """`source` gives the same `events` rows each time, valued by one fixed function."""
        self.plan, self.events, self._source = plan, events, source
        self.ground = GroundSet(
            plan.objective, plan.budgets, Items.blank(0, 0, len(plan.budgets), 0), extra_depth=_EXTRA_DEPTH
        )

    def blocks(self) -> Iterator[Items]:
        for items in self._source():
            for start in range(0, len(items), _BLOCK):
                yield items.slice(start, min(start + _BLOCK, len(items)))

    def once(self, sieves: Callable[[], list[Sieve]]) -> Iterator[int]:
        """One pass. Appends each block to `ground`, gives its first row, then drops what `sieves` let go."""
        for items in self.blocks():
            yield self.load(items, sieves())

    def load(self, items: Items, sieves: list[Sieve]) -> int:
        """Keep only the rows of `sieves`, append `items`, and return the first of them."""
        rows = np.unique(np.concatenate([NO_ROWS, *(sieve.members for sieve in sieves)]))
        for sieve in sieves:
            sieve.members = rows.searchsorted(sieve.members)
        self.ground.keep(rows, _BLOCK)
        self.ground.append(items)
        return len(rows)

    def conclude(self, chosen: Ints) -> tuple[Items, float]:
        """The chosen rows, and from one more pass the online bound (`bounds.online_bound`) on the optimum."""
        sieve, room = Sieve(SieveRule(), chosen), self.plan.budgets.capacity
        lengths = sorted({0, len(chosen) // 4, len(chosen) // 2, len(chosen)})
        nothing = np.empty(0), np.empty(0)
        fills: dict[tuple[int, int], tuple[Floats, Floats]] = {
            (n, at): nothing for n in lengths for at in range(len(room))
        }
        for first in self.once(lambda: [sieve]):
            rows = first + np.flatnonzero(self.ground.knapsack.singleton_values[first : len(self.ground)] > 0)
            gains = {length: self.ground.gains(sieve.members[:length], rows) for length in lengths}
            for (length, at), (old_gains, old_costs) in fills.items():
                costs = np.concatenate((old_costs, self.ground.knapsack.costs[rows, at]))
                fills[length, at] = densest_fill(np.concatenate((old_gains, gains[length])), costs, room[at])
        chain = self.ground.marginal_gains(sieve.members)
        bound = min(
            float(chain[:length].sum()) + fractional_fill(*fill, room[at])
            for (length, at), fill in fills.items()
        )
        return self.ground.items.take(sieve.members), bound
