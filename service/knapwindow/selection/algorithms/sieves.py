"""Sets that grow by a threshold, and the best set offered so far: the parts that most algorithms share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from knapwindow.selection.algorithms.greedy import NO_ROWS
from knapwindow.selection.problem.arrays import Floats, Ints, SmallInts, row_of
from knapwindow.selection.problem.ground_set import GroundSet, Knapsack, count_equal, fits
from knapwindow.selection.problem.oracle import Oracle, Stack, condition_on, gain, generic

CLOSED = -1.0
"""As a `cap`: the set takes no more rows, and only makes offers."""


class SieveRule(NamedTuple):
    """A row joins if it fits, is no larger than `cap`, and adds `threshold` times its max cost.

    The set is offered whenever it grows. Each flag adds an offer for every row x that comes.
    """

    threshold: float = 0.0
    cap: float = 2.0
    closes_gap: bool = False
    """The threshold is a target value instead, and a row must close the gap to it at the rate needed."""
    prefix: bool = False
    """The longest prefix that has room for x, plus x."""
    branch: bool = False
    """The member after that prefix, plus x."""
    seed: bool = False
    """The first member, plus x."""


@dataclass(eq=False)
class Sieve:
    rule: SieveRule
    members: Ints = field(default_factory=lambda: NO_ROWS)


class Best:
    """The best offer. Ties go by position, so that the order of the offers cannot matter."""

    def __init__(self) -> None:
        self.sieve = Sieve(SieveRule())
        self.value, self.made_at = 0.0, 0

    def offer(self, ground: GroundSet, rows: Ints, value: float) -> None:
        if value < self.value or value == 0:
            return
        positions = ground.items.positions
        rank = (int(positions[rows[-1]]), positions[rows].tolist())
        if value > self.value or rank < (self.made_at, positions[self.sieve.members].tolist()):
            self.sieve, self.value, self.made_at = Sieve(SieveRule(), rows), value, rank[0]

    def offer_singles(self, ground: GroundSet, first: int, stop: int) -> None:
        row = first + int(ground.knapsack.singleton_values[first:stop].argmax())
        self.offer(ground, np.array([row]), float(ground.knapsack.singleton_values[row]))


def sweep(ground: GroundSet, sieves: Iterable[Sieve], first: int, stop: int, best: Best) -> float:
    """Show the rows to each sieve. Returns a bound on the density of the refused ones that still fit."""
    room = max(ground.max_cardinality, 1)
    work = _Work(
        np.empty(room, np.int32),
        np.zeros((room + 1, len(ground.budgets))),
        np.zeros(room + 1),
        np.empty(1, np.int32),
    )
    refused = 0.0
    for sieve in sieves:
        before = len(sieve.members)
        work.members[:before] = sieve.members
        count, value, start, end, row, density = _sweep(
            ground.oracle, ground.stack, ground.knapsack, sieve.rule, work, before, first, stop, best.value
        )
        if count > before:
            sieve.members = work.members[:count].astype(np.int64)
        if row >= 0:
            best.offer(ground, np.append(sieve.members[start:end], row), value)
        refused = max(refused, density)
    return refused


class _Work(NamedTuple):
    members: SmallInts
    spent: Floats
    """By length of prefix, as `values` is."""
    values: Floats
    pair: SmallInts


@generic
def _sweep(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    rule: SieveRule,
    work: _Work,
    given: int,
    first: int,
    stop: int,
    bar: float,
) -> tuple[int, float, int, int, int, float]:
    """Returns the new count of members; the best offer of at least `bar`, as its value, a slice of the
    members and one more row (or -1); and the bound on refused densities."""
    members, spent, values = work.members, work.spent, work.values
    count, refused, room_left = 0, 0.0, 1.0
    plain = not (rule.closes_gap or rule.prefix or rule.seed)
    top, top_start, top_end, top_row = max(bar * (1 - 1e-12), 0.0), 0, 0, -1
    # The members that it has are taken again first, which gives the value and cost of each prefix.
    for turn in range(first - given, stop):
        again = turn < first
        row = members[count] if again else row_of(turn)
        single, cost = knapsack.singleton_values[row], knapsack.max_costs[row]
        if not again and (single == 0 or (plain and single < rule.threshold * cost)):
            refused = single / cost if single > refused * cost else refused
            continue
        length = min(count, len(members) - 1)
        while length > 0 and not fits(knapsack, spent[length], row):
            length = length - 1 if rule.prefix else -1
        need = (
            (rule.threshold - values[count]) * cost / max(room_left, cost)
            if rule.closes_gap
            else rule.threshold * cost
        )
        may_join = length == count and cost <= rule.cap
        if may_join and single < need and not again:
            may_join, refused = False, max(refused, single / cost)
        rise = 0.0
        matters = may_join or (rule.prefix and values[length] + single > top)
        if again or (matters and not count_equal(knapsack.id_hashes, members, length, row)):
            condition_on(oracle, stack, members, length)
            rise = gain(oracle, row, 0.0)
        joins = again or (may_join and rise >= need and rise > 0)
        if may_join and not joins:
            refused = max(refused, rise / cost)
        if not again and (joins or rule.prefix) and rise > 0 and values[length] + rise > top:
            top, top_start, top_end, top_row = values[length] + rise, 0, length, row
        mate = 0 if rule.seed else length if rule.branch and length < count else -1
        if mate >= 0 and not again and knapsack.singleton_values[members[mate]] + single > top:
            work.pair[0] = other = members[mate]
            if knapsack.id_hashes[other] != knapsack.id_hashes[row] and fits(
                knapsack, knapsack.costs[other], row
            ):
                condition_on(oracle, stack, work.pair, len(work.pair))
                both = knapsack.singleton_values[other] + gain(oracle, row, 0.0)
                if both > top:
                    top, top_start, top_end, top_row = both, mate, mate + 1, row
        if joins:
            members[count], values[count + 1], room_left = row, values[count] + rise, room_left - cost
            for budget in range(spent.shape[1]):
                spent[count + 1, budget] = spent[count, budget] + knapsack.costs[row, budget]
            count += 1
    return count, top, top_start, top_end, top_row, refused
