"""Choosing from a pool: the algorithm's own answer, refined unless that is turned off."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import Flags, Floats, Hashes, Ints
from knapwindow.selection.bounds import online_bound
from knapwindow.selection.budgets import Budgets
from knapwindow.selection.greedy import NO_ROWS, Problem, Rules, ce_greedy, feasible_part, greedy, greedy_max
from knapwindow.selection.ground import Ground
from knapwindow.selection.items import Items
from knapwindow.selection.plan import Plan
from knapwindow.selection.window.pool import Pool


@dataclass(frozen=True)
class Wishes:
    """How one reader's problem differs from the plan's. Arrays go by the pool's rows."""

    items: Items
    """The pool's, with the reader's worth and a cost column for each of `budgets`."""
    budgets: Budgets
    allowed: Flags
    read: Ints
    """Rows that the reader has already, so what they cover counts no more."""
    groups: Hashes
    per_group: int


class Answer(NamedTuple):
    items: Items
    """The chosen rows, by falling gain per size."""
    gains: Floats
    read: Items
    budgets: Budgets
    upper_bound: float | None


def choose(plan: Plan, pool: Pool, wishes: Wishes | None = None) -> Answer:
    if wishes is None:
        ground = Ground(plan.objective, plan.budgets, pool.items)
        problem = Problem.plain(ground, np.flatnonzero(pool.servable))
    else:
        ground = Ground(plan.objective, wishes.budgets, wishes.items, extra_depth=len(wishes.read))
        rules = Rules(wishes.groups, wishes.per_group, ground.longest)
        problem = Problem(ground, np.flatnonzero(pool.servable & wishes.allowed), rules, wishes.read)

    if plan.algorithm.solve is not None:
        chosen = plan.algorithm.solve(problem, plan.tuning)
    else:
        options = _proposed(problem, pool, refill=not plan.refine)
        if plan.refine or wishes is not None:
            options.insert(0, greedy_max(problem))
        chosen = max(options, key=problem.value, default=NO_ROWS)

    # Greedy over a set's own rows puts them in order, and leaves out any that add nothing.
    chosen = greedy(problem._replace(rows=chosen))
    gains = ground.chain(chosen, problem.held)
    bounds = []
    if pool.whole:
        bounds.append(online_bound(problem, chosen, (0, len(chosen) // 4, len(chosen) // 2, len(chosen))))
    if pool.bound is not None and plan.algorithm.sieve and wishes is None and not plan.objective.drifts:
        bounds.append(pool.bound)
    # A bound that is met exactly can come out a rounding error under the value.
    bound = max(min(bounds), float(gains.sum())) if bounds else None
    return Answer(ground.items.take(chosen), gains, ground.items.take(problem.held), ground.budgets, bound)


def _proposed(problem: Problem, pool: Pool, *, refill: bool) -> list[Ints]:
    """The sieves' sets, less what may not be served.

    `refill` stands in for refinement where the paper has no answer: it replaces retracted and late events,
    and merges several streams by greedy over their sets.
    """
    allowed = np.zeros(len(pool.items) + 1, np.bool_)
    allowed[problem.rows] = True
    options = []
    for rows in (rows for sets in pool.proposed for rows in sets):
        versions = pool.newest[rows]
        kept = feasible_part(problem, versions[allowed[versions]])
        if refill and len(kept) < len(rows):
            kept = greedy(problem._replace(rows=np.setdiff1d(problem.rows, kept)), kept)
        options.append(kept)
    if refill and len(pool.proposed) > 1 and options:
        options.append(ce_greedy(problem._replace(rows=np.unique(np.concatenate(options)))))
    return options
