"""Choosing from a merged window: the algorithm's own answer, refined unless that is turned off."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapwindow.selection.algorithms.bounds import online_bound
from knapwindow.selection.algorithms.greedy import (
    NO_ROWS,
    Limits,
    Problem,
    ce_greedy,
    feasible_part,
    greedy,
    greedy_max,
)
from knapwindow.selection.algorithms.plan import Plan
from knapwindow.selection.problem.arrays import Flags, Floats, Hashes, Ints
from knapwindow.selection.problem.budgets import Budgets
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.window.merge import MergedWindow


@dataclass(frozen=True)
class QueryConstraints:
    """How one reader's problem differs from the plan's. Arrays go by the merged window's rows."""

    items: Items
    """The merged window's, with the reader's term values and a cost column for each of `budgets`."""
    budgets: Budgets
    allowed: Flags
    given: Ints
    """Rows that the reader has already, so what they cover counts no more."""
    groups: Hashes
    per_group: int


class Answer(NamedTuple):
    items: Items
    """The chosen rows, by falling gain per max cost."""
    gains: Floats
    given: Items
    budgets: Budgets
    upper_bound: float | None
    stories: Ints
    """For each chosen row, its number in the merged window's stories, or -1. Those come last."""


def solve(
    plan: Plan,
    merged: MergedWindow,
    constraints: QueryConstraints | None = None,
    ground: GroundSet | None = None,
) -> Answer:
    """`ground` spares building one, if the caller has one over the merged window's very rows."""
    items = merged.items if constraints is None else constraints.items
    table = items if merged.stories is None else items.but(id_hashes=merged.stories.exclusive_keys())
    if constraints is None:
        ground = GroundSet(plan.objective, plan.budgets, table) if ground is None else ground
        problem = Problem.plain(ground, merged.servable)
    else:
        ground = GroundSet(plan.objective, constraints.budgets, table, extra_depth=len(constraints.given))
        limits = Limits(constraints.groups, constraints.per_group, ground.max_cardinality)
        problem = Problem(
            ground, merged.servable[constraints.allowed[merged.servable]], limits, constraints.given
        )

    if plan.algorithm.solve is not None:
        chosen = plan.algorithm.solve(problem, plan.tuning)
    else:
        chosen = _best_known(problem, merged, refine=plan.refine or constraints is not None)
    # Greedy over a set's own rows puts them in order, and leaves out any that add nothing.
    chosen = greedy(problem._replace(rows=chosen))
    stories = np.full(len(chosen), -1)
    if merged.stories is not None:
        stories = merged.stories.told_by(chosen)
        order = np.argsort(stories < 0, kind="stable")
        chosen, stories = chosen[order], stories[order]
    gains = ground.marginal_gains(chosen, problem.given)
    bounds = []
    if merged.whole:
        bounds.append(online_bound(problem, chosen, (0, len(chosen) // 4, len(chosen) // 2, len(chosen))))
    same_function = plan.algorithm.passes or (plan.algorithm.streaming and not plan.objective.drifts)
    if merged.bound is not None and same_function and constraints is None:
        bounds.append(merged.bound)
    # A bound that is met exactly can come out a rounding error under the value.
    bound = max(min(bounds), float(gains.sum())) if bounds else None
    return Answer(items.take(chosen), gains, items.take(problem.given), ground.budgets, bound, stories)


def _best_known(problem: Problem, merged: MergedWindow, *, refine: bool) -> Ints:
    """The best of the algorithm's sets, less what may not be served, and of Greedy+Max if `refine`.

    Without `refine`, this is the return of Algorithms 3 (lines 17 and 19) and 4 (lines 9 and 12).
    """
    allowed = np.zeros(len(merged.items) + 1, np.bool_)
    allowed[problem.rows] = True
    own_sets = [rows for sets in merged.own_sets for rows in sets]
    if refine:
        best = greedy_max(problem)
        value = problem.value(best)
        # Making a set feasible can only lower its value, so most need not be.
        rivals = [rows[allowed[rows]] for rows in own_sets]
        rivals = [
            rows
            for rows in rivals
            if len(rows) > problem.limits.max_cardinality or problem.value(np.unique(rows)) > value
        ]
        return (
            max([best, *(feasible_part(problem, rows) for rows in rivals)], key=problem.value)
            if rivals
            else best
        )
    # Where the paper has no answer, greedy steps in: for retracted and late events, and to merge streams.
    options = []
    for rows in own_sets:
        kept = feasible_part(problem, rows[allowed[rows]])
        if len(kept) < len(rows):
            kept = greedy(problem._replace(rows=np.setdiff1d(problem.rows, kept)), kept)
        options.append(kept)
    if len(merged.own_sets) > 1 and options:
        options.append(ce_greedy(problem._replace(rows=np.unique(np.concatenate(options)))))
    return max(options, key=problem.value, default=NO_ROWS)


def warning_about(plan: Plan, merged: MergedWindow, answer: Answer) -> str | None:
    """The objective's, if there was a choice to make."""
    choice = 1 < len(answer.items) < len(merged.servable)
    return plan.objective.warning(merged.items, merged.servable) if choice else None
