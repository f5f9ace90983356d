"""The algorithms on prepared rows, so that neither tokenising nor hashing is timed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow import Batch
from knapwindow.selection.algorithms.greedy import Problem
from knapwindow.selection.algorithms.plan import Plan, Tuning, WindowSpec
from knapwindow.selection.algorithms.registry import make_plan
from knapwindow.selection.problem.ground_set import GroundSet
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Objective
from knapwindow.selection.window.merge import merge
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.solve import Answer, solve
from knapwindow.selection.window.stream import WindowStream


def plan_of(
    objective: Objective,
    budgets: Mapping[str, float],
    algorithm: str = "cegreedy",
    span: WindowSpec | None = None,
    refine: bool = False,
    **tuning: Any,
) -> Plan:
    return make_plan(objective, budgets, span or WindowSpec(), algorithm, refine, Tuning(**tuning))


def problem_of(plan: Plan, items: Items | Batch) -> Problem:
    rows = prepare(plan, items) if isinstance(items, Batch) else items
    return Problem.plain(GroundSet(plan.objective, plan.budgets, rows), np.arange(len(rows)))


def answer_of(stream: WindowStream) -> Answer:
    return solve(stream.plan, merge(stream.plan, [stream.summary()], None, None))


def value_of(plan: Plan, items: Items) -> float:
    """From scratch: one pass over the rows, or an offline algorithm on all of them."""
    if plan.algorithm.solve is not None:
        problem = problem_of(plan, items)
        return problem.value(plan.algorithm.solve(problem, plan.tuning))
    stream = WindowStream(plan)
    stream.feed(items)
    return float(answer_of(stream).gains.sum())
