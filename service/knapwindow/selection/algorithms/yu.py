"""Yu, Xu and Cui, "Streaming Algorithms for News and Scientific Literature Recommendation"."""

import numpy as np

from knapwindow.selection.algorithms.grid import Grid, Guess
from knapwindow.selection.algorithms.lanes import CLOSED, Lane, Rule, sweep
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.arrays import Ints
from knapwindow.selection.ground import Ground
from knapwindow.selection.plan import Plan


class DKnapsack(Grid):
    """Algorithm 4: 1 / (1 + 2d) - epsilon. A big element ends its own guess only, not the whole run."""

    offers_singles = False

    def __init__(self, plan: Plan) -> None:
        self.reach = 1 + 2 * len(plan.budgets)
        super().__init__(plan)

    def base(self, epsilon: float) -> float:
        return 1 + self.reach * epsilon

    def open(self, value: float) -> Guess:
        return {"set": Lane(Rule(2 * value / self.reach))}

    def take(self, ground: Ground, value: float, guess: Guess, first: int, stop: int) -> None:
        lane, goods = guess["set"], ground.goods
        if lane.rule.cap == CLOSED:
            return
        large = first + np.flatnonzero((goods.sizes[first:stop] >= 0.5) & (goods.singles[first:stop] > 0))
        shares = goods.costs[large] / goods.limits
        big = large[
            ((shares >= 0.5) & (goods.singles[large, None] >= lane.rule.threshold * shares)).any(axis=1)
        ]
        sweep(ground, [lane], first, int(big[0]) if len(big) else stop, self.best)
        if len(big):
            guess["set"] = Lane(Rule(cap=CLOSED), big[:1])
            self.best.offer_singles(ground, int(big[0]), int(big[0]) + 1)


def two_pass(passes: Passes) -> Ints:
    """Section III-D. The pass that opens every multi-pass run draws the sample on which a decomposable
    objective is then evaluated, so what is left is Algorithm 4."""
    grid = DKnapsack(passes.plan)
    for first in passes.once(grid.lanes):
        grid.scan(passes.ground, first)
    return grid.best.lane.members
