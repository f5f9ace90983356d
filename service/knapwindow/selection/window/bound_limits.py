"""The events that void an upper bound. The bound is then null, until they have left the window."""

from dataclasses import dataclass

import numpy as np

from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import NEVER, Ints
from knapwindow.selection.problem.budgets import MOST_ITEMS
from knapwindow.selection.problem.items import Items


@dataclass
class BoundLimits:
    cheap: int = 0
    """How many events took under 1 / `MOST_ITEMS` of each budget. The bounds allow for `MOST_ITEMS` such."""
    cheap_until: int = NEVER
    """The tick by which the last of them expires."""
    newest: int = NEVER
    ahead: int = NEVER
    """The latest time of an event that the watermark has been behind. Checkpoints that start before that
    time may have been opened after the event came, and its segment may expire before it does."""

    def note(self, plan: Plan, items: Items, ticks: Ints) -> None:
        if not len(items):
            return
        if plan.budgets.names[0] != "items":
            cheap = (items.costs * MOST_ITEMS < plan.budgets.limits).all(axis=1) & ~items.is_bare_repost
            own_ticks = items.times if plan.window.by_time else items.positions
            self.cheap += int(np.count_nonzero(cheap))
            self.cheap_until = int(own_ticks[cheap].max(initial=self.cheap_until))
        if plan.window.by_time:
            newest = np.maximum(np.maximum.accumulate(items.times), self.newest)
            self.newest, self.ahead = int(newest[-1]), int(newest[ticks < newest].max(initial=self.ahead))

    def allow_for_all(self, cutoff: int) -> bool:
        """Whether no feasible set after `cutoff` has more cheap events than the bounds allow for."""
        return self.cheap <= MOST_ITEMS or self.cheap_until <= cutoff
