"""Cost-effective greedy, evaluated lazily, and the augmentation of Greedy+Max."""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.arrays import Floats, Hashes, Ints, SmallInts
from knapwindow.selection.ground import Goods, Ground, count_equal, fits, spend
from knapwindow.selection.oracle import Oracle, Stack, add, gain, generic, hold, truncate

NO_ROWS: Ints = np.empty(0, np.int64)


class Rules(NamedTuple):
    """What a set must obey besides the budgets and holding each key once."""

    groups: Hashes
    """By row. Read only if `per_group` is above 0."""
    per_group: int
    longest: int


class Problem(NamedTuple):
    """Choose among `rows` of `ground`, for a reader who already has `held`."""

    ground: Ground
    rows: Ints
    rules: Rules
    held: Ints = NO_ROWS

    @classmethod
    def plain(cls, ground: Ground, rows: Ints) -> "Problem":
        return cls(ground, rows, Rules(ground.goods.keys, 0, ground.longest))

    def value(self, chosen: Ints) -> float:
        return float(self.ground.chain(chosen, self.held).sum())


def greedy(problem: Problem, start: Ints = NO_ROWS) -> Ints:
    """Extend the feasible set `start` by the densest row that fits, until none adds anything.

    Density is gain over size. Of equals, the earlier row wins.
    """
    ground = problem.ground
    held = np.concatenate((problem.held, start)).astype(np.int32)
    heap = Heap(problem.rows.astype(np.int32), np.empty(len(problem.rows)))
    chosen = np.empty(len(ground.stack.rows), np.int64)
    used = np.zeros(len(ground.budgets))
    count = _greedy(
        ground.oracle, ground.stack, ground.goods, problem.rules, held, len(problem.held), heap, used, chosen
    )
    return chosen[:count]


def augment(problem: Problem, chosen: Ints, prefixes: int) -> Ints:
    """The best of `chosen` and of each of its first `prefixes` prefixes plus the best row that fits."""
    ground = problem.ground
    path = np.concatenate((problem.held, chosen)).astype(np.int32)
    rows = problem.rows.astype(np.int32)
    worth = np.concatenate(([0.0], np.cumsum(ground.chain(chosen, problem.held))))
    needs = (worth[-1] * (1 + 1e-12) - worth)[:prefixes]
    rest = Heap(rows, ground.goods.singles[rows])
    used = np.zeros(len(ground.budgets))
    length, row = _augment(
        ground.oracle, ground.stack, ground.goods, problem.rules, path, len(problem.held), needs, rest, used
    )
    return chosen if row < 0 else np.append(chosen[:length], row)


def ce_greedy(problem: Problem) -> Ints:
    """Greedy, or the best single row if that is worth more."""
    return augment(problem, greedy(problem), 1)


def greedy_max(problem: Problem) -> Ints:
    chosen = greedy(problem)
    return augment(problem, chosen, len(chosen))


def feasible_part(problem: Problem, rows: Ints) -> Ints:
    """Take each of `rows` in turn if the budgets and rules still allow it."""
    ground = problem.ground
    taken = Stack(np.empty(problem.rules.longest, np.int32), np.zeros(1, np.int64))
    _take_feasible(
        ground.goods, problem.rules, np.ascontiguousarray(rows), np.zeros(len(ground.budgets)), taken
    )
    return taken.rows[: taken.depth[0]].astype(np.int64)


class Heap(NamedTuple):
    """Rows, each with an upper bound on what it can still add."""

    rows: SmallInts
    bounds: Floats


@inline
def _sink(heap: Heap, count: int, at: int, row: int, bound: float) -> None:
    """Put `row` at `at` or below, among the first `count` places."""
    rows, bounds = heap
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count:
            left, right = bounds[child], bounds[child + 1]
            child += (right > left) | ((right == left) & (rows[child + 1] < rows[child]))
        if bounds[child] < bound or (bounds[child] == bound and rows[child] > row):
            break
        rows[at], bounds[at] = rows[child], bounds[child]
        at = child
    rows[at], bounds[at] = row, bound


@inline
def _allowed(stack: Stack, base: int, goods: Goods, rules: Rules, row: int) -> bool:
    members, count = stack.rows[base:], stack.depth[0] - base
    if count_equal(goods.keys, members, count, row):
        return False
    return rules.per_group == 0 or count_equal(rules.groups, members, count, row) < rules.per_group


@inline
def extend(
    oracle: Oracle, stack: Stack, goods: Goods, rules: Rules, base: int, heap: Heap, count: int, used: Floats
) -> float:
    """Greedily push rows of `heap.rows[:count]`, and return what they added. `base` held rows are free."""
    rows, bounds = heap
    kept = 0
    for at in range(count):
        row = rows[at]
        rows[kept], bounds[kept] = row, goods.singles[row] / goods.sizes[row]
        kept += (goods.singles[row] > 0) & fits(goods, used, row)
    count = kept
    for at in range(count // 2 - 1, -1, -1):
        _sink(heap, count, at, rows[at], bounds[at])
    added = 0.0
    while count > 0 and stack.depth[0] - base < rules.longest:
        row = rows[0]
        rise = gain(oracle, row, 0.0) if fits(goods, used, row) else 0.0
        if rise > 0:
            _sink(heap, count, 0, row, rise / goods.sizes[row])
            if rows[0] != row:
                continue
            if _allowed(stack, base, goods, rules, row):
                add(oracle, stack, row)
                spend(goods, used, row)
                added += rise
        count -= 1
        _sink(heap, count, 0, rows[count], bounds[count])
    return added


@kernel
def _take_feasible(goods: Goods, rules: Rules, rows: Ints, used: Floats, taken: Stack) -> None:
    for row in rows:
        if (
            taken.depth[0] < rules.longest
            and fits(goods, used, row)
            and _allowed(taken, 0, goods, rules, row)
        ):
            spend(goods, used, row)
            taken.rows[taken.depth[0]] = row
            taken.depth[0] += 1


@generic
def _greedy(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    rules: Rules,
    held: SmallInts,
    base: int,
    heap: Heap,
    used: Floats,
    chosen: Ints,
) -> int:
    hold(oracle, stack, held, len(held))
    for at in range(base, len(held)):
        spend(goods, used, held[at])
    extend(oracle, stack, goods, rules, base, heap, len(heap.rows), used)
    count: int = stack.depth[0] - base
    for at in range(count):
        chosen[at] = stack.rows[base + at]
    truncate(oracle, stack, 0)
    return count


@generic
def _augment(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    rules: Rules,
    path: SmallInts,
    base: int,
    needs: Floats,
    rest: Heap,
    used: Floats,
) -> tuple[int, int]:
    """`needs[i]` is what a row must add to the prefix of length `i` to draw level with the whole path."""
    best_length, best_row, lead = 0, -1, 0.0
    for length in range(min(len(needs), len(path) - base)):
        hold(oracle, stack, path, base + length)
        for at in range(len(rest.rows)):
            row = rest.rows[at]
            if rest.bounds[at] > needs[length] + lead and fits(goods, used, row):
                rest.bounds[at] = gain(oracle, row, needs[length] + lead)
                if rest.bounds[at] > needs[length] + lead and _allowed(stack, base, goods, rules, row):
                    best_length, best_row, lead = length, int(row), rest.bounds[at] - needs[length]
        spend(goods, used, path[base + length])
    truncate(oracle, stack, 0)
    return best_length, best_row
