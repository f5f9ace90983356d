"""Yu, Xu and Cui, "Streaming Algorithms for News and Scientific Literature Recommendation"."""

import numpy as np

from knapwindow.selection.algorithms.guess_ladder import Guess, GuessLadder
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.algorithms.sieves import CLOSED, Sieve, SieveRule, sweep
from knapwindow.selection.problem.arrays import Ints
from knapwindow.selection.problem.ground_set import GroundSet


class DKnapsack(GuessLadder):
    """Algorithm 4: 1 / (1 + 2d) - epsilon. A big element ends its own guess only, not the whole run."""

    offers_singles = False

    def __init__(self, plan: Plan) -> None:
        self.top_factor = 1 + 2 * len(plan.budgets)
        super().__init__(plan)

    def base(self, epsilon: float) -> float:
        return 1 + self.top_factor * epsilon

    def open(self, value: float) -> Guess:
        return {"set": Sieve(SieveRule(2 * value / self.top_factor))}

    def take(self, ground: GroundSet, value: float, guess: Guess, first: int, stop: int) -> None:
        sieve, knapsack = guess["set"], ground.knapsack
        if sieve.rule.cap == CLOSED:
            return
        large = first + np.flatnonzero(
            (knapsack.max_costs[first:stop] >= 0.5) & (knapsack.singleton_values[first:stop] > 0)
        )
        shares = knapsack.costs[large] / knapsack.limits
        big = large[
            ((shares >= 0.5) & (knapsack.singleton_values[large, None] >= sieve.rule.threshold * shares)).any(
                axis=1
            )
        ]
        sweep(ground, [sieve], first, int(big[0]) if len(big) else stop, self.best)
        if len(big):
            guess["set"] = Sieve(SieveRule(cap=CLOSED), big[:1])
            self.best.offer_singles(ground, int(big[0]), int(big[0]) + 1)


def two_pass(passes: Passes) -> Ints:
    """Section III-D. The pass that opens every multi-pass run draws the sample on which a decomposable
    objective is then evaluated, so what is left is Algorithm 4."""
    ladder = DKnapsack(passes.plan)
    for first in passes.once(ladder.sieves):
        ladder.scan(passes.ground, first)
    return ladder.best.sieve.members
