"""The algorithms on prepared rows, so that neither tokenising nor hashing is timed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow import Batch
from knapwindow.selection.answer import Answer, choose
from knapwindow.selection.greedy import Problem
from knapwindow.selection.ground import Ground
from knapwindow.selection.items import Items
from knapwindow.selection.objectives.base import Objective
from knapwindow.selection.plan import Plan, Span, Tuning
from knapwindow.selection.prepare import prepare
from knapwindow.selection.selector import make_plan
from knapwindow.selection.window.engine import Engine
from knapwindow.selection.window.pool import gather


def plan_of(
    objective: Objective,
    budgets: Mapping[str, float],
    algorithm: str = "cegreedy",
    span: Span | None = None,
    refine: bool = False,
    **tuning: Any,
) -> Plan:
    return make_plan(objective, budgets, span or Span(), algorithm, refine, Tuning(**tuning))


def problem_of(plan: Plan, items: Items | Batch) -> Problem:
    rows = prepare(plan, items) if isinstance(items, Batch) else items
    return Problem.plain(Ground(plan.objective, plan.budgets, rows), np.arange(len(rows)))


def answer_of(engine: Engine) -> Answer:
    return choose(engine.plan, gather(engine.plan, [engine.summary()], None, None))


def value_of(plan: Plan, items: Items) -> float:
    """From scratch: one pass over the rows, or an offline algorithm on all of them."""
    if plan.algorithm.solve is not None:
        problem = problem_of(plan, items)
        return problem.value(plan.algorithm.solve(problem, plan.tuning))
    engine = Engine(plan)
    engine.feed(items)
    return float(answer_of(engine).gains.sum())
