"""Sets that grow by a threshold, and the best set offered so far: the parts that most algorithms share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import Floats, Ints, SmallInts, row_of
from knapwindow.selection.greedy import NO_ROWS
from knapwindow.selection.ground import Goods, Ground, count_equal, fits
from knapwindow.selection.oracle import Oracle, Stack, gain, generic, hold

CLOSED = -1.0
"""As a `cap`: the set takes no more rows, and only makes offers."""


class Rule(NamedTuple):
    """A row joins if it fits, is no larger than `cap`, and adds `threshold` times its size.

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
class Lane:
    rule: Rule
    members: Ints = field(default_factory=lambda: NO_ROWS)


class Best:
    """The best offer. Ties go by position, so that the order of the offers cannot matter."""

    def __init__(self) -> None:
        self.lane = Lane(Rule())
        self.value, self.made_at = 0.0, 0

    def offer(self, ground: Ground, rows: Ints, value: float) -> None:
        if value < self.value or value == 0:
            return
        positions = ground.items.positions
        rank = (int(positions[rows[-1]]), positions[rows].tolist())
        if value > self.value or rank < (self.made_at, positions[self.lane.members].tolist()):
            self.lane, self.value, self.made_at = Lane(Rule(), rows), value, rank[0]

    def offer_singles(self, ground: Ground, first: int, stop: int) -> None:
        row = first + int(ground.goods.singles[first:stop].argmax())
        self.offer(ground, np.array([row]), float(ground.goods.singles[row]))


def sweep(ground: Ground, lanes: Iterable[Lane], first: int, stop: int, best: Best) -> float:
    """Show the rows to each lane. Returns a bound on the density of the refused ones that still fit."""
    room = max(ground.longest, 1)
    work = _Work(
        np.empty(room, np.int32),
        np.zeros((room + 1, len(ground.budgets))),
        np.zeros(room + 1),
        np.empty(1, np.int32),
    )
    refused = 0.0
    for lane in lanes:
        before = len(lane.members)
        work.members[:before] = lane.members
        count, value, start, end, row, density = _sweep(
            ground.oracle, ground.stack, ground.goods, lane.rule, work, before, first, stop, best.value
        )
        if count > before:
            lane.members = work.members[:count].astype(np.int64)
        if row >= 0:
            best.offer(ground, np.append(lane.members[start:end], row), value)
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
    goods: Goods,
    rule: Rule,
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
        single, size = goods.singles[row], goods.sizes[row]
        if not again and (single == 0 or (plain and single < rule.threshold * size)):
            refused = single / size if single > refused * size else refused
            continue
        length = min(count, len(members) - 1)
        while length > 0 and not fits(goods, spent[length], row):
            length = length - 1 if rule.prefix else -1
        need = (
            (rule.threshold - values[count]) * size / max(room_left, size)
            if rule.closes_gap
            else rule.threshold * size
        )
        may_join = length == count and size <= rule.cap
        if may_join and single < need and not again:
            may_join, refused = False, max(refused, single / size)
        rise = 0.0
        matters = may_join or (rule.prefix and values[length] + single > top)
        if again or (matters and not count_equal(goods.keys, members, length, row)):
            hold(oracle, stack, members, length)
            rise = gain(oracle, row, 0.0)
        joins = again or (may_join and rise >= need and rise > 0)
        if may_join and not joins:
            refused = max(refused, rise / size)
        if not again and (joins or rule.prefix) and rise > 0 and values[length] + rise > top:
            top, top_start, top_end, top_row = values[length] + rise, 0, length, row
        mate = 0 if rule.seed else length if rule.branch and length < count else -1
        if mate >= 0 and not again and goods.singles[members[mate]] + single > top:
            work.pair[0] = other = members[mate]
            if goods.keys[other] != goods.keys[row] and fits(goods, goods.costs[other], row):
                hold(oracle, stack, work.pair, len(work.pair))
                both = goods.singles[other] + gain(oracle, row, 0.0)
                if both > top:
                    top, top_start, top_end, top_row = both, mate, mate + 1, row
        if joins:
            members[count], values[count + 1], room_left = row, values[count] + rise, room_left - size
            for budget in range(spent.shape[1]):
                spent[count + 1, budget] = spent[count, budget] + goods.costs[row, budget]
            count += 1
    return count, top, top_start, top_end, top_row, refused
