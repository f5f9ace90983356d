"""Reading a source several times while holding only what an algorithm's lanes hold."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from knapwindow.selection.algorithms.lanes import Lane, Rule
from knapwindow.selection.arrays import Floats, Ints
from knapwindow.selection.bounds import densest_fill, fractional_fill
from knapwindow.selection.greedy import NO_ROWS
from knapwindow.selection.ground import Ground
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Plan

_BLOCK = 4096
_EXTRA_DEPTH = 8
"""Sets of stand-ins are held whatever they cost together."""


class Passes:
    def __init__(self, plan: Plan, source: Callable[[], Iterable[Items]], events: int) -> None:
        """`source` gives the same `events` rows each time, valued by one fixed function."""
        self.plan, self.events, self._source = plan, events, source
        self.ground = Ground(
            plan.objective, plan.budgets, Items.blank(0, 0, len(plan.budgets), 0), extra_depth=_EXTRA_DEPTH
        )

    def blocks(self) -> Iterator[Items]:
        for items in self._source():
            for start in range(0, len(items), _BLOCK):
                yield items.span(start, min(start + _BLOCK, len(items)))

    def once(self, lanes: Callable[[], list[Lane]]) -> Iterator[int]:
        """One pass. Appends each block to `ground`, gives its first row, then drops what `lanes` let go."""
        for items in self.blocks():
            yield self.load(items, lanes())

    def load(self, items: Items, lanes: list[Lane]) -> int:
        """Keep only the rows of `lanes`, append `items`, and return the first of them."""
        rows = np.unique(np.concatenate([NO_ROWS, *(lane.members for lane in lanes)]))
        for lane in lanes:
            lane.members = rows.searchsorted(lane.members)
        self.ground.keep(rows, _BLOCK)
        self.ground.append(items)
        return len(rows)

    def conclude(self, chosen: Ints) -> tuple[Items, float]:
        """The chosen rows, and from one more pass the online bound (`bounds.online_bound`) on the optimum."""
        lane, room = Lane(Rule(), chosen), self.plan.budgets.room
        lengths = sorted({0, len(chosen) // 4, len(chosen) // 2, len(chosen)})
        nothing = np.empty(0), np.empty(0)
        fills: dict[tuple[int, int], tuple[Floats, Floats]] = {
            (n, at): nothing for n in lengths for at in range(len(room))
        }
        for first in self.once(lambda: [lane]):
            rows = first + np.flatnonzero(self.ground.goods.singles[first : len(self.ground)] > 0)
            gains = {length: self.ground.gains(lane.members[:length], rows) for length in lengths}
            for (length, at), (old_gains, old_costs) in fills.items():
                costs = np.concatenate((old_costs, self.ground.goods.costs[rows, at]))
                fills[length, at] = densest_fill(np.concatenate((old_gains, gains[length])), costs, room[at])
        chain = self.ground.chain(lane.members)
        bound = min(
            float(chain[:length].sum()) + fractional_fill(*fill, room[at])
            for (length, at), fill in fills.items()
        )
        return self.ground.items.take(lane.members), bound
