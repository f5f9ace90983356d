"""The state that KnapStream, KnapWindow and KnapWindowOpt share, as arrays that kernels can change.

| Wang, Li and Tan | Here |
|---|---|
| H(x), the KnapStream instance that starts at x | a *checkpoint*, kept in a *slot* |
| rho = (1 + epsilon)^l, an estimate of the optimum | a *guess*, and its *level* l |
| S_rho, with its buffer B_rho | a *candidate*, kept in a *place* of its checkpoint's slot |
| v_t | a *row* of the ground set |
| max_j c_tj, with every budget scaled to 1 | its *max cost*; a gain over that is a *density* |
"""

import math
from typing import Any, NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.problem.arrays import Flags, Floats, Ints, Records, SmallInts
from knapwindow.selection.problem.ground_set import Knapsack

BLOCK = 1024
"""The most events that are taken at once."""

CHECKPOINT = np.dtype(
    [
        ("start", np.int64),  # x: the tick of its first event.
        ("value", np.float64),  # f[x, t]: the best that it has ever had.
        ("low", np.int64),  # O_t: the levels from low up to, not including, high.
        ("high", np.int64),
        ("best_row", np.int64),  # v_max, or -1.
        ("max_value", np.float64),  # m
        ("max_ratio", np.float64),  # M
        ("max_density", np.float64),
    ]
)
CANDIDATE = np.dtype(
    [
        ("threshold", np.float64),  # rho / (1 + d)
        ("buffer_threshold", np.float64),  # No row of lower density changes the set or its buffer.
        ("value", np.float64),
        ("n_members", np.int32),
        ("n_buffered", np.int16),
        ("hit_budget", np.int16),  # 1 once it may have turned down a row that reached its threshold.
    ]
)


class Parameters(NamedTuple):
    log_base: float
    """log(1 + epsilon)"""
    beta: float
    alpha: float
    """1 where there are no buffers."""
    slide: int
    by_time: bool


class Checkpoints(NamedTuple):
    """The paper's index, SubKnapChk. A guess has the place `level % guesses` in its checkpoint's slot; one
    further place holds the best candidate that was deleted."""

    order: Ints
    """Every slot; first those in use, oldest first."""
    n_checkpoints: Ints
    """One number: s, how many slots are in use."""
    slide: Ints
    """One number: that of the slide being filled."""
    records: Records
    """A `CHECKPOINT` for each slot. The other arrays go by slot and place."""
    candidates: Records
    used: Floats
    members: SmallInts
    buffers: SmallInts
    densities: Floats
    """Of the buffered rows, on arrival."""

    @classmethod
    def blank(cls, slots: int, places: int, budgets: int, max_cardinality: int, eta: int) -> "Checkpoints":
        return cls(
            order=np.arange(slots),
            n_checkpoints=np.zeros(1, np.int64),
            slide=np.zeros(1, np.int64),
            records=np.zeros(slots, CHECKPOINT),
            candidates=np.zeros((slots, places), CANDIDATE),
            used=np.zeros((slots, places, budgets)),
            members=np.zeros((slots, places, max_cardinality), np.int32),
            buffers=np.zeros((slots, places, eta), np.int32),
            densities=np.zeros((slots, places, eta)),
        )

    @property
    def slots(self) -> Ints:
        return self.order[: self.n_checkpoints[0]]

    def resized(self, slots: int, max_cardinality: int) -> "Checkpoints":
        """A copy with the checkpoints in the first slots, in order."""
        _, places, budgets = self.used.shape
        new = Checkpoints.blank(slots, places, budgets, max_cardinality, self.buffers.shape[2])
        new.n_checkpoints[:], new.slide[:] = self.n_checkpoints, self.slide
        for name in ("records", "candidates", "used", "members", "buffers", "densities"):
            part = getattr(self, name)[self.slots]
            getattr(new, name)[tuple(map(slice, part.shape))] = part
        return new

    def in_use(self) -> tuple[Flags, Flags]:
        """Which cells of `members` and of `buffers` hold a row."""
        active = np.zeros((len(self.order), 1), np.int32)
        active[self.slots] = 1
        members, buffered = self.candidates["n_members"] * active, self.candidates["n_buffered"] * active
        return (
            np.arange(self.members.shape[2]) < members[:, :, None],
            np.arange(self.buffers.shape[2]) < buffered[:, :, None],
        )

    def rows(self) -> Ints:
        """Every row that the checkpoints refer to, with repeats."""
        rows = np.empty(len(self.slots) * (self.members[:1].size + self.buffers[:1].size + 1), np.int64)
        return rows[: _list_rows(self, rows)]

    def renumber(self, new_rows: Ints) -> None:
        members, buffered = self.in_use()
        self.members[members] = new_rows[self.members[members]]
        self.buffers[buffered] = new_rows[self.buffers[buffered]]
        best_rows = self.records["best_row"]
        slots = self.slots[best_rows[self.slots] >= 0]
        best_rows[slots] = new_rows[best_rows[slots]]


class Candidate(NamedTuple):
    """One place of `Checkpoints`."""

    record: Any
    used: Floats
    members: SmallInts
    buffer: SmallInts
    densities: Floats


class Columns(NamedTuple):
    """Room for what is known of each event of a block."""

    values: Floats
    """f({v})"""
    ratios: Floats
    """f({v}) / min_j c_j"""
    densities: Floats
    """f({v}) / max_j c_j"""
    lows: Ints
    """O_t of the checkpoint that is being fed, once the event has come: from `lows` up to `highs`."""
    highs: Ints
    cheapest: Floats
    """By budget, not by event: the least cost in the block."""

    @classmethod
    def blank(cls, budgets: int) -> "Columns":
        (values, ratios, densities), (lows, highs) = np.empty((3, BLOCK)), np.empty((2, BLOCK), np.int64)
        return cls(values, ratios, densities, lows, highs, np.empty(budgets))


class Block(NamedTuple):
    """The `length` rows from `first` on, all of one slide, and the highest of each of their columns."""

    first: int
    length: int
    columns: Columns
    max_value: float
    max_ratio: float
    max_density: float


@inline
def block_of(knapsack: Knapsack, first: int, length: int, columns: Columns) -> Block:
    cheapest = columns.cheapest
    max_value = max_ratio = max_density = 0.0
    for budget in range(len(cheapest)):
        cheapest[budget] = math.inf
    for at in range(length):
        row, min_cost = first + at, math.inf
        for budget in range(len(cheapest)):
            cheapest[budget] = min(cheapest[budget], knapsack.costs[row, budget])
            min_cost = min(min_cost, knapsack.costs[row, budget] / knapsack.limits[budget])
        value = columns.values[at] = knapsack.singleton_values[row]
        columns.ratios[at] = 0.0 if value == 0 else value / min_cost if min_cost > 0 else math.inf
        columns.densities[at] = value / knapsack.max_costs[row]
        max_value, max_density = max(max_value, value), max(max_density, columns.densities[at])
        max_ratio = max(max_ratio, columns.ratios[at])
    return Block(first, length, columns, max_value, max_ratio, max_density)


@kernel
def _list_rows(index: Checkpoints, rows: Ints) -> int:
    count = 0
    for slot in index.order[: index.n_checkpoints[0]]:
        rows[count] = index.records[slot]["best_row"]
        count += rows[count] >= 0
        for place in range(index.candidates.shape[1]):
            for at in range(index.candidates[slot, place]["n_members"]):
                rows[count] = index.members[slot, place, at]
                count += 1
            for at in range(index.candidates[slot, place]["n_buffered"]):
                rows[count] = index.buffers[slot, place, at]
                count += 1
    return count
