"""The online bound of Yu, Xu and Cui (Theorem 5), for when every event is at hand."""

from collections.abc import Iterable

import numpy as np

from knapwindow.selection.algorithms.greedy import Problem
from knapwindow.selection.problem.arrays import Floats, Ints


def online_bound(problem: Problem, chosen: Ints, prefixes: Iterable[int]) -> float:
    """No feasible set is worth more. Each length in `prefixes` costs one gain a row; the best counts.

    For any set G, the optimum is at most f(G) plus the best fractional filling of any one budget with
    the rows' gains over G. That takes the whole budget, and rows that no longer fit beside G too.
    """
    ground = problem.ground
    rows = problem.rows[ground.knapsack.singleton_values[problem.rows] > 0]
    bounds = []
    for length in set(prefixes):
        prefix = chosen[:length]
        rest = rows[~np.isin(rows, prefix, kind="table")]
        given = np.concatenate((problem.given, prefix))
        gains = ground.gains(given, rest) if len(given) else ground.knapsack.singleton_values[rest]
        columns = zip(ground.knapsack.costs[rest].T, ground.budgets.capacity, strict=True)
        bounds.append(
            problem.value(prefix)
            + min(fractional_fill(gains, costs, capacity) for costs, capacity in columns)
        )
    return min(bounds)


def densest_fill(gains: Floats, costs: Floats, capacity: float) -> tuple[Floats, Floats]:
    """The items of the fractional knapsack's optimum, the densest first. The free ones come as one."""
    free = gains[costs == 0].sum()
    gains, costs = gains[costs > 0], costs[costs > 0]
    densest = np.empty(0, np.int64)
    if len(costs):
        with np.errstate(over="ignore"):
            densities = gains / costs
            enough = int(min(capacity / costs.min() + 1, len(costs)))
        densest = np.argpartition(-densities, enough - 1)[:enough]
        densest = densest[np.argsort(-densities[densest])]
        densest = densest[: np.cumsum(costs[densest]).searchsorted(capacity) + 1]
    return np.append(free, gains[densest]), np.append(0.0, costs[densest])


def fractional_fill(gains: Floats, costs: Floats, capacity: float) -> float:
    """The optimum of the fractional knapsack."""
    gains, costs = densest_fill(gains, costs, capacity)
    excess = costs.sum() - capacity
    return float(gains.sum() - (gains[-1] * excess / costs[-1] if excess > 0 else 0))
