"""KnapStream: Algorithm 2 of Wang, Li and Tan, "Efficient Streaming Algorithms for Submodular Maximization
with Multi-Knapsack Constraints". One pass, and (1 - delta)(1 - epsilon) / (1 + d) of the optimum.

For each guess rho at the optimum, a candidate takes every event that fits and whose density reaches
rho / (1 + d). An instance is a checkpoint of `KnapWindow`. Without a window that class keeps a single
checkpoint, so it also runs the algorithm `knapstream`. `checkpoints` maps the paper's symbols to our names.

    lines 1-2    `_create`, as each guess enters O_t
    line 3       `initialise`
    line 4       `process`, a block of events at a time
    lines 5-9    `_update_guesses`
    line 10      `_delete`
    lines 11-13  the loop of `process`, and `_offer`
    lines 14-19  `result`

Three corrections to the paper:

- Line 8 sets m to the value of the densest event, so m can fall, and deleted guesses come back empty.
  Here m is f({v_max}), and the guesses start at m / (1 + epsilon).
- Line 9 has guesses so high that they could neither take nor buffer an event. Those are left out.
- Line 10 can delete the best set, so that an instance's value falls, which Algorithm 3 relies on not
  happening. Here the best deleted set is kept.

The paper loops over events, then candidates; this loops over candidates, then the events of a block. A
candidate's choices do not depend on the others', so the outcome is the same. But one that is full, or whose
threshold no event reaches, is passed over at once, and the others are loaded onto the oracle once a block.
And new candidates with neighbouring thresholds often choose alike, so the set is copied where it must be.
"""

import math
from typing import Any

import numpy as np

from knapwindow.jit import inline
from knapwindow.selection.algorithms import buffers
from knapwindow.selection.algorithms.checkpoints import (
    Block,
    Candidate,
    Checkpoints,
    Parameters,
)
from knapwindow.selection.problem.arrays import Floats, Ints, count_of, row_of
from knapwindow.selection.problem.ground_set import Knapsack, count_equal, fits, spend
from knapwindow.selection.problem.oracle import Oracle, Stack, add, condition_on, gain

_NO_LEVEL = -(2**62)


@inline
def initialise(index: Checkpoints, slot: int, start: int) -> None:
    """Line 3."""
    new = index.records[slot]
    new["start"], new["low"], new["high"], new["best_row"] = start, 0, 0, -1
    new["value"] = new["max_value"] = new["max_ratio"] = new["max_density"] = 0.0
    for place in range(index.candidates.shape[1]):
        _clear(index.candidates[slot, place])


@inline
def process(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    index: Checkpoints,
    slot: int,
    parameters: Parameters,
    block: Block,
) -> None:
    """Lines 4-13, for the events of `block` and the instance in `slot`."""
    checkpoint, columns = index.records[slot], block.columns
    guesses, budgets = index.candidates.shape[1] - 1, len(knapsack.capacity)
    lowest, first_new, was_empty = checkpoint["low"], checkpoint["high"], checkpoint["best_row"] < 0

    # A guess sees the events from `start` to `stop`: those at which it is in O_t.
    start, stop = 0, block.length
    guesses_move = _raises_estimates(checkpoint, block)
    if guesses_move:
        _update_guesses(checkpoint, parameters, budgets, block)  # Lines 5-9
        stop = 0
        if was_empty:
            while columns.highs[start] == _NO_LEVEL:
                start += 1
            lowest = first_new = columns.lows[start]

    # The least density that the previous candidate took. If both are new in this block, and this one's
    # threshold is no higher than that, it would take the same events, so its set is a copy.
    same_up_to = 0.0
    place = previous = lowest % guesses
    for level in range(lowest, checkpoint["high"]):  # Line 11
        record = index.candidates[slot, place]
        while guesses_move and level >= columns.highs[start]:
            start, same_up_to = start + 1, 0.0
        while stop < block.length and columns.lows[stop] <= level:
            stop, same_up_to = stop + 1, 0.0
        if level >= first_new:
            _create(index, slot, place, math.exp(level * parameters.log_base) / (1 + budgets), parameters)
        if record["threshold"] <= same_up_to:
            _copy(index, slot, previous, place)
        elif _may_change(knapsack, index, slot, place, block):
            at = slot, place
            candidate = Candidate(
                record, index.used[at], index.members[at], index.buffers[at], index.densities[at]
            )
            densities = columns.densities[start:stop]
            least = _offer(
                oracle, stack, knapsack, candidate, block.first + start, densities, parameters.alpha
            )
            same_up_to = least if level >= first_new and level >= checkpoint["low"] else 0.0
            checkpoint["value"] = max(checkpoint["value"], record["value"])
        else:
            same_up_to = 0.0
        if level < checkpoint["low"]:
            _delete(index, slot, place)  # Line 10
        previous, place = place, place + 1 if place + 1 < guesses else 0
    checkpoint["value"] = max(checkpoint["value"], checkpoint["max_value"])


def result(index: Checkpoints, slot: int) -> Ints:
    """Lines 14-19: the best candidate, or the best single row if that is worth more."""
    checkpoint, candidates = index.records[slot], index.candidates[slot]
    place = candidates["value"].argmax()  # Line 15
    best = candidates[place]
    if best["value"] >= checkpoint["max_value"]:  # Line 16
        members: Ints = index.members[slot, place, : best["n_members"]].astype(np.int64)
        return members
    return np.array([checkpoint["best_row"]])


def upper_bounds(index: Checkpoints, max_cost_total: int) -> Floats:
    """On the optimum over each instance's events, oldest first. This is not in the paper.

    A candidate that never hit a budget turned down only rows under its threshold. So the optimum is at most
    its value plus the threshold times the sum of the optimum's max costs.
    """
    candidates = index.candidates[index.slots]
    unfilled = (candidates["threshold"] > 0) & (candidates["hit_budget"] == 0)
    bounds = np.where(unfilled, candidates["value"] + max_cost_total * candidates["threshold"], np.inf)
    least: Floats = np.minimum(bounds.min(axis=1), max_cost_total * index.records["max_density"][index.slots])
    return least


@inline
def _update_guesses(checkpoint: Any, parameters: Parameters, budgets: int, block: Block) -> None:
    """Lines 5-9 for each event, noting O_t in the block's columns.

    The paper's guesses reach (1 + d) M. Those above (1 + d) times the highest density, over alpha, could
    neither take nor buffer an event, so they are left out; that also keeps a cost of zero harmless.
    """
    columns = block.columns
    for at in range(block.length):
        value, ratio, density = columns.values[at], columns.ratios[at], columns.densities[at]
        if value > checkpoint["max_value"]:  # Lines 5-6, and m of line 8
            checkpoint["best_row"], checkpoint["max_value"] = block.first + at, value
            checkpoint["low"] = math.ceil(math.log(value) / parameters.log_base) - 1  # Line 9
        if ratio > checkpoint["max_ratio"] or density > checkpoint["max_density"]:  # Lines 7-8
            checkpoint["max_ratio"] = max(checkpoint["max_ratio"], ratio)
            checkpoint["max_density"] = max(checkpoint["max_density"], density)
            top = (1 + budgets) * min(checkpoint["max_ratio"], checkpoint["max_density"] / parameters.alpha)
            checkpoint["high"] = math.floor(math.log(top) / parameters.log_base) + 1  # Line 9
        has_guesses = checkpoint["best_row"] >= 0
        columns.lows[at] = checkpoint["low"] if has_guesses else _NO_LEVEL
        columns.highs[at] = checkpoint["high"] if has_guesses else _NO_LEVEL


@inline
def _offer(
    oracle: Oracle,
    stack: Stack,
    knapsack: Knapsack,
    candidate: Candidate,
    first: int,
    densities: Floats,
    alpha: float,
) -> float:
    """Lines 12-13 for the rows from `first` on, whose densities alone are `densities`.

    Returns the highest threshold under which the same would have happened, or 0 if the buffer was used.
    """
    record, used, members = candidate.record, candidate.used, candidate.members
    loaded, same_up_to, floor = False, math.inf, record["buffer_threshold"]
    for at in range(len(densities)):
        if densities[at] < floor:  # A gain is never more than the value alone.
            continue
        row = row_of(first + at)
        if not fits(knapsack, used, row) or record["n_members"] == len(members):  # Line 12, the budgets
            if not record["hit_budget"] and densities[at] >= record["threshold"]:
                record["hit_budget"], same_up_to = 1, min(same_up_to, densities[at])
            if record["hit_budget"] and record["n_members"] == len(members):
                break
            continue
        if not loaded:
            condition_on(oracle, stack, members, count_of(record["n_members"]))
            loaded = True
        rise = gain(oracle, row, floor * knapsack.max_costs[row])
        density = rise / knapsack.max_costs[row]
        if density < floor:
            continue
        same_up_to = min(same_up_to, density)
        if density < record["threshold"]:  # Line 12, the threshold
            same_up_to = 0.0
            buffers.insert(candidate, row, density)
        elif count_equal(knapsack.id_hashes, members, count_of(record["n_members"]), row):
            record["hit_budget"] = 1  # A set holds an id once.
        else:  # Line 13
            add(oracle, stack, row)
            spend(knapsack, used, row)
            members[record["n_members"]] = row
            record["n_members"] += 1
            record["value"] += rise
            buffers.drop_unfitting(knapsack, candidate)
        floor = buffers.threshold(candidate, alpha)
    record["buffer_threshold"] = floor
    return same_up_to


@inline
def _delete(index: Checkpoints, slot: int, place: int) -> None:
    """Line 10. The best of the deleted sets is kept in the last place."""
    last = index.candidates.shape[1] - 1
    if index.candidates[slot, place]["value"] > index.candidates[slot, last]["value"]:
        _copy(index, slot, place, last)
    _clear(index.candidates[slot, place])


@inline
def _create(index: Checkpoints, slot: int, place: int, threshold: float, parameters: Parameters) -> None:
    """Line 2, put off until the guess enters O_t."""
    record = index.candidates[slot, place]
    record["threshold"], record["buffer_threshold"] = threshold, threshold * parameters.alpha
    for budget in range(index.used.shape[2]):
        index.used[slot, place, budget] = 0.0


@inline
def _raises_estimates(checkpoint: Any, block: Block) -> bool:
    return bool(
        block.max_value > checkpoint["max_value"]
        or block.max_ratio > checkpoint["max_ratio"]
        or block.max_density > checkpoint["max_density"]
    )


@inline
def _may_change(knapsack: Knapsack, index: Checkpoints, slot: int, place: int, block: Block) -> bool:
    """False if no event of the block is dense enough, or none fits and that is on record already."""
    record = index.candidates[slot, place]
    fitting = record["n_members"] < index.members.shape[2]
    for budget in range(len(knapsack.capacity)):
        fitting &= (
            index.used[slot, place, budget] + block.columns.cheapest[budget] <= knapsack.capacity[budget]
        )
    return bool(record["buffer_threshold"] <= block.max_density and (fitting or not record["hit_budget"]))


@inline
def _clear(record: Any) -> None:
    record["value"] = record["threshold"] = 0.0
    record["n_members"] = record["n_buffered"] = record["hit_budget"] = 0


@inline
def _copy(index: Checkpoints, slot: int, source: int, target: int) -> None:
    """The set, without its threshold and buffer."""
    old, new = index.candidates[slot, source], index.candidates[slot, target]
    new["value"], new["n_members"], new["hit_budget"] = old["value"], old["n_members"], old["hit_budget"]
    for at in range(old["n_members"]):
        index.members[slot, target, at] = index.members[slot, source, at]
    for budget in range(index.used.shape[2]):
        index.used[slot, target, budget] = index.used[slot, source, budget]
