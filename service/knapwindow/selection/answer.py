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


def choose(plan: Plan, pool: Pool, wishes: Wishes | None = None, ground: Ground | None = None) -> Answer:
    """`ground` spares building one, if the caller has one over the pool's very rows."""
    if wishes is None:
        ground = Ground(plan.objective, plan.budgets, pool.items) if ground is None else ground
        problem = Problem.plain(ground, pool.servable)
    else:
        ground = Ground(plan.objective, wishes.budgets, wishes.items, extra_depth=len(wishes.read))
        rules = Rules(wishes.groups, wishes.per_group, ground.longest)
        problem = Problem(ground, pool.servable[wishes.allowed[pool.servable]], rules, wishes.read)

    if plan.algorithm.solve is not None:
        chosen = plan.algorithm.solve(problem, plan.tuning)
    else:
        chosen = _best_known(problem, pool, refine=plan.refine or wishes is not None)
    # Greedy over a set's own rows puts them in order, and leaves out any that add nothing.
    chosen = greedy(problem._replace(rows=chosen))
    gains = ground.chain(chosen, problem.held)
    bounds = []
    if pool.whole:
        bounds.append(online_bound(problem, chosen, (0, len(chosen) // 4, len(chosen) // 2, len(chosen))))
    same_function = plan.algorithm.passes or (plan.algorithm.sieve and not plan.objective.drifts)
    if pool.bound is not None and same_function and wishes is None:
        bounds.append(pool.bound)
    # A bound that is met exactly can come out a rounding error under the value.
    bound = max(min(bounds), float(gains.sum())) if bounds else None
    return Answer(ground.items.take(chosen), gains, ground.items.take(problem.held), ground.budgets, bound)


def _best_known(problem: Problem, pool: Pool, *, refine: bool) -> Ints:
    """The best of the sieves' sets, less what may not be served, and of Greedy+Max if `refine`."""
    allowed = np.zeros(len(pool.items) + 1, np.bool_)
    allowed[problem.rows] = True
    proposed = [rows for sets in pool.proposed for rows in sets]
    if refine:
        best = greedy_max(problem)
        value = problem.value(best)
        # Making a set feasible can only lower its value, so most need not be.
        rivals = [rows[allowed[rows]] for rows in proposed]
        rivals = [
            rows
            for rows in rivals
            if len(rows) > problem.rules.longest or problem.value(np.unique(rows)) > value
        ]
        return (
            max([best, *(feasible_part(problem, rows) for rows in rivals)], key=problem.value)
            if rivals
            else best
        )
    # Where the paper has no answer, greedy steps in: for retracted and late events, and to merge streams.
    options = []
    for rows in proposed:
        kept = feasible_part(problem, rows[allowed[rows]])
        if len(kept) < len(rows):
            kept = greedy(problem._replace(rows=np.setdiff1d(problem.rows, kept)), kept)
        options.append(kept)
    if len(pool.proposed) > 1 and options:
        options.append(ce_greedy(problem._replace(rows=np.unique(np.concatenate(options)))))
    return max(options, key=problem.value, default=NO_ROWS)
