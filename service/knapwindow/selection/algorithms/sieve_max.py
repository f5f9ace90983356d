"""Sieve+Max and its baselines, from Yaroslavtsev, Zhou and Avdiukhin, "'Bring Your Own Greedy'+Max"."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from knapwindow.selection.algorithms.grid import Grid, Guess
from knapwindow.selection.algorithms.lanes import CLOSED, Best, Lane, Rule, sweep
from knapwindow.selection.algorithms.passes import Passes
from knapwindow.selection.arrays import Ints
from knapwindow.selection.greedy import NO_ROWS, Problem, best_extension
from knapwindow.selection.plan import Tuning

ESTIMATE_RATIO = 1 / 6
_MOST_GAINS = 4e8
"""The work that partial enumeration may take on, as seeds times rows."""


class _Estimate(Grid):
    """Thresholds a factor of 2 apart. One lies between a third and two thirds of the optimum."""

    reach = 3.0

    def base(self, epsilon: float) -> float:
        return 2

    def open(self, value: float) -> Guess:
        return {"set": Lane(Rule(value * 2 / 3))}


def estimate(passes: Passes) -> tuple[float, float]:
    """One pass for a value between `ESTIMATE_RATIO` of the optimum and all of it, and the top density."""
    grid = _Estimate(passes.plan)
    for first in passes.once(grid.lanes):
        grid.scan(passes.ground, first)
    return grid.best.value, grid.densest


def fall(epsilon: float, low: float, densest: float, one_pass: Callable[[float], float]) -> None:
    """Call `one_pass` with falling thresholds. It returns a bound on the densities that are left.

    The first threshold is higher than the paper's, under which the ratio fails for what the first pass takes.
    """
    epsilon = min(epsilon, 0.5)
    threshold, left = min(densest, low / (2 * ESTIMATE_RATIO * epsilon)), math.inf
    while threshold > low / 2 and left > 0:
        if threshold <= left * (1 + 1e-9):
            left = one_pass(threshold * (1 - 1e-12))
        threshold /= 1 + epsilon


def sieve(passes: Passes) -> Ints:
    """The falling thresholds alone. It has no guarantee."""
    lane = Lane(Rule())

    def one_pass(threshold: float) -> float:
        lane.rule = Rule(threshold)
        sweeps = (
            sweep(passes.ground, [lane], first, len(passes.ground), Best())
            for first in passes.once(lambda: [lane])
        )
        return max(sweeps, default=0.0)

    fall(passes.plan.tuning.epsilon, *estimate(passes), one_pass)
    return lane.members


def sieve_max(passes: Passes) -> Ints:
    """1/2 - epsilon: `sieve`, then each prefix of its set plus the best row that fits beside it."""
    lane, best = Lane(Rule(cap=CLOSED, prefix=True), sieve(passes)), Best()
    best.offer(passes.ground, lane.members, float(passes.ground.chain(lane.members).sum()))
    for first in passes.once(lambda: [lane, best.lane]):
        sweep(passes.ground, [lane], first, len(passes.ground), best)
    return best.lane.members


def partial_enumeration(problem: Problem, _: Tuning) -> Ints:
    """Greedy from every feasible seed of up to three rows; of fewer, where there are too many rows."""
    goods = problem.ground.goods
    rows = problem.rows[goods.singles[problem.rows] > 0]
    depth = max(
        (n for n in range(4) if math.comb(len(rows), n) * len(rows) * 10 ** (n > 1) <= _MOST_GAINS), default=0
    )
    if depth == 0:
        raise ValueError(
            f"algorithm=partial-enumeration takes up to {int(_MOST_GAINS**0.5)} events, "
            f"not {len(rows)}; use greedy-max"
        )
    found = [NO_ROWS]
    for size in range(min(depth, problem.rules.longest) + 1):
        seeds = itertools.combinations(rows.tolist(), size)
        while part := list(itertools.islice(seeds, 1 + 2**20 // (len(rows) + 1))):
            starts = np.array(part, np.int64).reshape(len(part), size)
            fitting = (goods.costs[starts].sum(axis=1) <= goods.room).all(axis=1)
            if problem.rules.per_group:
                groups = problem.rules.groups[starts]
                fitting &= (
                    (groups[:, :, None] == groups[:, None]).sum(axis=2) <= problem.rules.per_group
                ).all(axis=1)
            starts = starts[fitting]
            found.append(best_extension(problem, starts, np.broadcast_to(rows, (len(starts), len(rows)))))
    return max(found, key=problem.value)
