"""Every algorithm by name, and the plan that runs one."""

import difflib
from collections.abc import Mapping

import numpy as np

from knapwindow.selection.algorithms import huang, sieve_max, yu
from knapwindow.selection.algorithms.distributed import distributed_sieve_max
from knapwindow.selection.algorithms.greedy import Problem, ce_greedy, feasible_part, greedy, greedy_max
from knapwindow.selection.algorithms.knapwindow import KnapWindow
from knapwindow.selection.algorithms.knapwindow_opt import KnapWindowOpt
from knapwindow.selection.algorithms.plan import Algorithm, Plan, Tuning, WindowSpec
from knapwindow.selection.problem.arrays import Ints
from knapwindow.selection.problem.budgets import Budgets
from knapwindow.selection.problem.objective import Objective


def _at_random(problem: Problem, tuning: Tuning) -> Ints:
    """Rows in random order, each taken if it fits."""
    newest = int(problem.ground.items.positions[problem.rows].max(initial=0))
    rows = problem.rows[problem.ground.knapsack.singleton_values[problem.rows] > 0]
    return feasible_part(problem, np.random.default_rng([tuning.seed, newest]).permutation(rows))


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("knapwindow-opt", streaming=KnapWindowOpt),
        Algorithm("knapwindow", streaming=KnapWindow),
        Algorithm("knapstream", streaming=KnapWindow, slides=False),
        Algorithm("cegreedy", solve=lambda problem, _: ce_greedy(problem)),
        Algorithm("greedy-max", solve=lambda problem, _: greedy_max(problem)),
        Algorithm("random", solve=_at_random),
        Algorithm("d-knapsack", streaming=yu.DKnapsack, slides=False),
        Algorithm("two-pass", passes=yu.two_pass),
        Algorithm("sieve-max", passes=sieve_max.sieve_max, one_budget=True),
        Algorithm("distributed-sieve-max", passes=distributed_sieve_max, one_budget=True),
        Algorithm("greedy", solve=lambda problem, _: greedy(problem)),
        Algorithm("greedy-or-max", solve=lambda problem, _: ce_greedy(problem), one_budget=True),
        Algorithm(
            "partial-enumeration",
            solve=sieve_max.partial_enumeration,
            slides=False,
            live=False,
            one_budget=True,
        ),
        Algorithm("sieve", passes=sieve_max.falling_sieve, one_budget=True),
        Algorithm("mrt", streaming=huang.Mrt, slides=False, one_budget=True),
        Algorithm("branching", streaming=huang.Branching, slides=False, one_budget=True),
        Algorithm("three-pass", passes=huang.three_pass, one_budget=True),
        Algorithm("single-pass", streaming=huang.SinglePass, slides=False, one_budget=True),
    )
}


def _named(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        close = difflib.get_close_matches(name, ALGORITHMS, 1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise ValueError(f"algorithm={name!r} is unknown{hint}; choose from {', '.join(ALGORITHMS)}")
    return ALGORITHMS[name]


def make_plan(
    objective: Objective,
    budgets: Mapping[str, float],
    window: WindowSpec,
    algorithm: str,
    refine: bool,
    tuning: Tuning,
) -> Plan:
    if not isinstance(objective, Objective):
        raise TypeError(f"objective={objective!r} must be an instance such as Coverage() or SetFunction(f)")
    chosen = _named(algorithm)
    return Plan(objective, Budgets(budgets, capped=chosen.solve is None), window, chosen, tuning, refine)
