"""Sieve+Max and its baselines, from Yaroslavtsev, Zhou and Avdiukhin, "'Bring Your Own Greedy'+Max"."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS, Problem, best_extension
from knapwindow.selection.algorithms.guess_ladder import Guess, GuessLadder
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.algorithms.plan import Tuning
from knapwindow.selection.algorithms.sieves import CLOSED, Best, Sieve, SieveRule, sweep
from knapwindow.selection.problem.arrays import Ints

ESTIMATE_RATIO = 1 / 6
_MOST_GAINS = 4e8
"""The work that partial enumeration may take on, as seeds times rows."""


class _Estimate(GuessLadder):
    """Thresholds a factor of 2 apart. One lies between a third and two thirds of the optimum."""

    top_factor = 3.0

    def base(self, epsilon: float) -> float:
        return 2

    def open(self, value: float) -> Guess:
        return {"set": Sieve(SieveRule(value * 2 / 3))}


def estimate(passes: Passes) -> tuple[float, float]:
    """One pass for a value between `ESTIMATE_RATIO` of the optimum and all of it, and the top density."""
    ladder = _Estimate(passes.plan)
    for first in passes.once(ladder.sieves):
        ladder.scan(passes.ground, first)
    return ladder.best.value, ladder.max_density


def fall(epsilon: float, low: float, densest: float, one_pass: Callable[[float], float]) -> None:
    """Call `one_pass` with falling thresholds. It returns a bound on the densities that are left.

    The first threshold is higher than the paper's. With the paper's, the first pass can fill the budget with
    poor events, and the ratio fails.
    """
    epsilon = min(epsilon, 0.5)
    threshold, left = min(densest, low / (2 * ESTIMATE_RATIO * epsilon)), math.inf
    while threshold > low / 2 and left > 0:
        if threshold <= left * (1 + 1e-9):
            left = one_pass(threshold * (1 - 1e-12))
        threshold /= 1 + epsilon


def falling_sieve(passes: Passes) -> Ints:
    """The falling thresholds alone. It has no guarantee."""
    sieve = Sieve(SieveRule())

    def one_pass(threshold: float) -> float:
        sieve.rule = SieveRule(threshold)
        sweeps = (
            sweep(passes.ground, [sieve], first, len(passes.ground), Best())
            for first in passes.once(lambda: [sieve])
        )
        return max(sweeps, default=0.0)

    fall(passes.plan.tuning.epsilon, *estimate(passes), one_pass)
    return sieve.members


def sieve_max(passes: Passes) -> Ints:
    """1/2 - epsilon: `falling_sieve`, then each prefix of its set plus the best row that fits beside it."""
    sieve, best = Sieve(SieveRule(cap=CLOSED, prefix=True), falling_sieve(passes)), Best()
    best.offer(passes.ground, sieve.members, float(passes.ground.marginal_gains(sieve.members).sum()))
    for first in passes.once(lambda: [sieve, best.sieve]):
        sweep(passes.ground, [sieve], first, len(passes.ground), best)
    return best.sieve.members


def partial_enumeration(problem: Problem, _: Tuning) -> Ints:
    """Greedy from every feasible seed of up to three rows; of fewer, where there are too many rows."""
    knapsack = problem.ground.knapsack
    rows = problem.rows[knapsack.singleton_values[problem.rows] > 0]
    depth = max(
        (n for n in range(4) if math.comb(len(rows), n) * len(rows) * 10 ** (n > 1) <= _MOST_GAINS), default=0
    )
    if depth == 0:
        raise ValueError(
            f"algorithm=partial-enumeration takes up to {int(_MOST_GAINS**0.5)} events, "
            f"not {len(rows)}; use greedy-max"
        )
    found = [NO_ROWS]
    for size in range(min(depth, problem.limits.max_cardinality) + 1):
        seeds = itertools.combinations(rows.tolist(), size)
        while part := list(itertools.islice(seeds, 1 + 2**20 // (len(rows) + 1))):
            starts = np.array(part, np.int64).reshape(len(part), size)
            fitting = (knapsack.costs[starts].sum(axis=1) <= knapsack.capacity).all(axis=1)
            if problem.limits.per_group:
                groups = problem.limits.groups[starts]
                fitting &= (
                    (groups[:, :, None] == groups[:, None]).sum(axis=2) <= problem.limits.per_group
                ).all(axis=1)
            starts = starts[fitting]
            found.append(best_extension(problem, starts, np.broadcast_to(rows, (len(starts), len(rows)))))
    return max(found, key=problem.value)
