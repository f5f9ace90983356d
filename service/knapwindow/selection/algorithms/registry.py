"""Every algorithm, by name."""

import difflib
from functools import partial

import numpy as np

from knapwindow.selection.algorithms import huang, sieve_max, yu
from knapwindow.selection.algorithms.distributed import distributed_sieve_max
from knapwindow.selection.algorithms.knap import Checkpoints
from knapwindow.selection.arrays import Ints
from knapwindow.selection.greedy import Problem, ce_greedy, feasible_part, greedy, greedy_max
from knapwindow.selection.plan import Algorithm, Tuning


def _at_random(problem: Problem, tuning: Tuning) -> Ints:
    """Rows in random order, each taken if it fits."""
    newest = int(problem.ground.items.positions[problem.rows].max(initial=0))
    rows = problem.rows[problem.ground.goods.singles[problem.rows] > 0]
    return feasible_part(problem, np.random.default_rng([tuning.seed, newest]).permutation(rows))


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm("knapwindow-opt", sieve=partial(Checkpoints, buffered=True)),
        Algorithm("knapwindow", sieve=partial(Checkpoints, buffered=False)),
        Algorithm("knapstream", sieve=partial(Checkpoints, buffered=False), slides=False),
        Algorithm("cegreedy", solve=lambda problem, _: ce_greedy(problem)),
        Algorithm("greedy-max", solve=lambda problem, _: greedy_max(problem)),
        Algorithm("random", solve=_at_random),
        Algorithm("d-knapsack", sieve=yu.DKnapsack, slides=False),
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
        Algorithm("sieve", passes=sieve_max.sieve, one_budget=True),
        Algorithm("mrt", sieve=huang.Mrt, slides=False, one_budget=True),
        Algorithm("branching", sieve=huang.Branching, slides=False, one_budget=True),
        Algorithm("three-pass", passes=huang.three_pass, one_budget=True),
        Algorithm("single-pass", sieve=huang.SinglePass, slides=False, one_budget=True),
    )
}


def algorithm_named(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        close = difflib.get_close_matches(name, ALGORITHMS, 1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise ValueError(f"algorithm={name!r} is unknown{hint}; choose from {', '.join(ALGORITHMS)}")
    return ALGORITHMS[name]
