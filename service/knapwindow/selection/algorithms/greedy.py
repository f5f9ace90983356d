"""CEGreedy (Algorithm 1 of Wang, Li and Tan), evaluated lazily, and the augmentation of Greedy+Max."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.problem.ground_set import GroundSet, Knapsack, count_equal, fits, spend
from knapwindow.selection.problem.oracle import Oracle, Stack, add, condition_on, gain, generic, prefetch

NO_ROWS: Ints = np.empty(0, np.int64)
_BLOCK = 32


class Limits(NamedTuple):
    """What a set must obey besides the budgets and holding each id once."""

    groups: Hashes
    """By row. Read only if `per_group` is above 0."""
    per_group: int
    max_cardinality: int


class Problem(NamedTuple):
    """Choose among `rows` of `ground`, for a reader who already has `given`."""

    ground: GroundSet
    rows: Ints
    limits: Limits
    given: Ints = NO_ROWS

    @classmethod
    def plain(cls, ground: GroundSet, rows: Ints) -> "Problem":
        return cls(ground, rows, Limits(ground.knapsack.id_hashes, 0, ground.max_cardinality))

    def value(self, chosen: Ints) -> float:
        return float(self.ground.marginal_gains(chosen, self.given).sum())


def greedy(problem: Problem, start: Ints = NO_ROWS) -> Ints:
    """Extend the feasible set `start` by the densest row that fits, until none adds anything.

    Density is gain over max cost. Of equals, the one that comes first in `rows` wins.
    """
    return best_extension(problem, start[None], problem.rows[None])


def best_extension(problem: Problem, starts: Ints | SmallInts, choices: Ints | SmallInts) -> Ints:
    """The most valuable outcome of greedy from `starts[i]` over `choices[i]`. Rows under 0 are padding."""
    ground = problem.ground
    chosen = np.empty(len(ground.stack.rows), np.int64)
    search = _search(problem, choices.shape[1], by_density=True)
    jobs = (problem.given.astype(np.int32), starts.astype(np.int32, "C"), choices.astype(np.int32, "C"))
    return chosen[: _greedy(ground.oracle, ground.stack, ground.knapsack, search, *jobs, chosen)]


def augment(problem: Problem, chosen: Ints, prefixes: int) -> Ints:
    """The best of `chosen` and of each of its first `prefixes` prefixes plus the best row that fits."""
    ground = problem.ground
    path = np.concatenate((problem.given, chosen)).astype(np.int32)
    rests = ground.marginal_gains(chosen, problem.given)[::-1].cumsum()[::-1]
    needs = rests[:prefixes] + 1e-12 * rests[:1]
    search, rows = _search(problem, len(problem.rows), by_density=False), problem.rows.astype(np.int32)
    length, row = _augment(ground.oracle, ground.stack, ground.knapsack, search, path, rows, needs)
    return chosen if row < 0 else np.append(chosen[:length], row)


def ce_greedy(problem: Problem) -> Ints:
    """Greedy, or the best single row if that is worth more."""
    return augment(problem, greedy(problem), 1)


def greedy_max(problem: Problem) -> Ints:
    chosen = greedy(problem)
    return augment(problem, chosen, len(chosen))


def feasible_part(problem: Problem, rows: Ints) -> Ints:
    """Take each of `rows` in turn if the budgets and limits still allow it."""
    knapsack, limits = problem.ground.knapsack, problem.limits
    taken, used = NO_ROWS, np.zeros(len(knapsack.capacity))
    while len(rows) and len(taken) < limits.max_cardinality:
        # Take the run that is allowed as a whole, then drop every row that it rules out.
        run = rows[: limits.max_cardinality - len(taken)]
        totals = np.vstack((used, knapsack.costs[run])).cumsum(axis=0)
        fine = (totals[1:] <= knapsack.capacity).all(axis=1) & (
            _earlier_equals(knapsack.id_hashes, taken, run) == 0
        )
        if limits.per_group:
            fine &= _earlier_equals(limits.groups, taken, run) < limits.per_group
        count = len(run) if fine.all() else int(fine.argmin())
        taken, used, rows = np.concatenate((taken, run[:count])), totals[count], rows[count + 1 :]
        rows = rows[(used + knapsack.costs[rows] <= knapsack.capacity).all(axis=1)]
    return taken


def _earlier_equals(labels: Hashes, taken: Ints, run: Ints) -> Ints:
    """For each row of `run`, how many rows before it, `taken` included, have its label."""
    seen: dict[int, int] = {}
    counts = []
    for label in labels[np.concatenate((taken, run))].tolist():
        counts.append(seen.get(label, 0))
        seen[label] = counts[-1] + 1
    return np.array(counts[len(taken) :])


class _Search(NamedTuple):
    """Upper bounds on what each of some rows can still score: its density if `by_density`, else its gain.

    Scanning blocks of bounds beats a heap, whose every step is a branch that the processor cannot guess.
    """

    bounds: Floats
    tops: Floats
    """The highest bound of each block."""
    by_density: bool
    used: Floats
    base: int
    """So many given rows are free of the budgets and limits."""
    limits: Limits


def _search(problem: Problem, count: int, *, by_density: bool) -> _Search:
    used = np.zeros(len(problem.ground.budgets))
    return _Search(
        np.empty(count), np.empty(-(-count // _BLOCK)), by_density, used, len(problem.given), problem.limits
    )


@inline
def _begin(knapsack: Knapsack, search: _Search, rows: SmallInts) -> None:
    for block in range(len(search.tops)):
        top = 0.0
        for at in range(block * _BLOCK, min((block + 1) * _BLOCK, len(rows))):
            row = rows[at]
            bound = (
                0.0
                if row < 0
                else knapsack.singleton_values[row] / (knapsack.max_costs[row] if search.by_density else 1.0)
            )
            search.bounds[at], top = bound, max(top, bound)
        search.tops[block] = top


@inline
def _find_best(
    oracle: Oracle, stack: Stack, knapsack: Knapsack, search: _Search, rows: SmallInts, bar: float
) -> int:
    """The index of the allowed row that scores highest and above `bar`, or -1. Its bound is then exact."""
    bounds, tops, limits = search.bounds, search.tops, search.limits
    members, count = stack.rows[search.base :], stack.depth[0] - search.base
    best, likeliest = -1, 0
    for block in range(len(tops)):
        likeliest = block if tops[block] > tops[likeliest] else likeliest
    for turn in range(-1 if len(tops) else 0, len(tops)):  # The likeliest block goes first, to raise the bar.
        block = likeliest if turn < 0 else turn
        if tops[block] < bar or (tops[block] == bar and block * _BLOCK > best) or turn == likeliest:
            continue
        top = 0.0
        for at in range(block * _BLOCK, min((block + 1) * _BLOCK, len(rows))):
            bound = bounds[at]
            if bound > bar or (bound == bar and at < best):
                row = rows[at]
                cost = knapsack.max_costs[row] if search.by_density else 1.0
                bound = (
                    gain(oracle, row, bar * cost * (1 - 1e-9)) / cost
                    if fits(knapsack, search.used, row)
                    else 0.0
                )
                if bound > bar or (bound == bar and at < best):
                    if count_equal(knapsack.id_hashes, members, count, row) or (
                        limits.per_group
                        and count_equal(limits.groups, members, count, row) >= limits.per_group
                    ):
                        bound = 0.0
                    else:
                        best, bar = at, bound
                bounds[at] = bound
            top = max(top, bound)
        tops[block] = top
    return best


@generic
def _greedy(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    search: _Search,
    given: SmallInts,
    starts: SmallInts,
    choices: SmallInts,
    chosen: Ints,
) -> int:
    best_value, best_count = -1.0, 0
    prefetch(
        oracle, best_count, len(knapsack.max_costs) if 2 * choices.shape[1] > len(knapsack.max_costs) else 0
    )
    for job in range(len(starts)):
        condition_on(oracle, stack, given, len(given))
        for budget in range(len(search.used)):
            search.used[budget] = 0.0
        rows, value, taken = choices[job], 0.0, 0
        _begin(knapsack, search, rows)
        while stack.depth[0] - search.base < search.limits.max_cardinality:
            if taken < starts.shape[1]:
                row, taken = starts[job, taken], taken + 1
                if row < 0:
                    continue
            else:
                at = _find_best(oracle, stack, knapsack, search, rows, 0.0)
                if at < 0:
                    break
                row, search.bounds[at] = rows[at], 0.0
            value += gain(oracle, row, 0.0)
            add(oracle, stack, row)
            spend(knapsack, search.used, row)
        if value > best_value:
            best_value, best_count = value, stack.depth[0] - search.base
            for at in range(best_count):
                chosen[at] = stack.rows[search.base + at]
    prefetch(oracle, best_count * 0, best_count * 0)
    return best_count


@generic
def _augment(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    search: _Search,
    path: SmallInts,
    rows: SmallInts,
    needs: Floats,
) -> tuple[int, int]:
    """`needs[i]` is what a row must add to the prefix of length `i` to draw level with the whole path."""
    best_length, best_row, lead = 0, -1, 0.0
    _begin(knapsack, search, rows)
    for length in range(len(needs)):
        condition_on(oracle, stack, path, search.base + length)
        at = _find_best(oracle, stack, knapsack, search, rows, needs[length] + lead)
        if at >= 0:
            best_length, best_row, lead = length, rows[at], search.bounds[at] - needs[length]
        spend(knapsack, search.used, path[search.base + length])
    return best_length, best_row
