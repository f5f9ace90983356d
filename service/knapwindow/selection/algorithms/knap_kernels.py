"""Algorithms 2 to 4 of Wang, Li and Tan, compiled. `knap_state` has the terms.

The events of a slide are taken candidate by candidate rather than event by event. A candidate's choices
do not depend on the others, so the outcome is the same; but one that is full, or whose threshold no event
reaches, is passed over at once, and the others are loaded onto the oracle once a block.
"""

import math
from typing import Any, NamedTuple

from knapwindow.jit import inline
from knapwindow.selection.algorithms.knap_candidate import Candidate, offer
from knapwindow.selection.algorithms.knap_state import Settings, State
from knapwindow.selection.arrays import Floats, Ints, Records
from knapwindow.selection.ground import Goods
from knapwindow.selection.oracle import Oracle, Stack, focus, generic

BLOCK = 1024
_NO_LEVEL = -(2**62)
_SINGLE, _BY_LEAST_SHARE, _BY_SIZE = range(3)


class Scratch(NamedTuple):
    """About the block of events being taken."""

    records: Floats
    """By event: its value, that over its least share, and that over its size."""
    levels: Ints
    """By event: the lowest live level once it has come, and the one past the highest."""
    cheapest: Floats
    """By budget."""


@generic
def feed(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    state: State,
    settings: Settings,
    first: int,
    ticks: Ints,
    cutoffs: Ints,
    scratch: Scratch,
) -> int:
    """Take the rows from `first` on, a tick each. Returns how many: fewer, if it needs another slot."""
    order, progress, checkpoints = state.order, state.progress, state.checkpoints
    guesses, budgets, done = state.candidates.shape[1] - 1, len(goods.room), 0
    origin = 0 if settings.by_time else 1
    while done < len(ticks):
        slide = (ticks[done] - origin) // settings.slide
        if progress[0] == 0 or slide != progress[1]:
            _prune(order, progress, checkpoints, settings.beta)
            if progress[0] == len(order):
                break
            _open(order, progress, checkpoints, state.candidates, ticks[done])
            progress[1] = slide
        count, begins = 1, slide * settings.slide + origin
        while (
            count < BLOCK and done + count < len(ticks) and 0 <= ticks[done + count] - begins < settings.slide
        ):
            count += 1
        row, done = first + done, done + count
        # One expired checkpoint stays, to bound the optimum.
        while progress[0] > 1 and checkpoints[order[1]]["start"] <= cutoffs[done - 1]:
            _remove(order, progress, progress[0] * 0)
        single, by_least_share, densest = _survey(goods, row, count, scratch)
        focus(oracle, row, count)

        for index in range(progress[0]):
            slot = order[index]
            checkpoint = checkpoints[slot]
            lowest, old_high, fresh = checkpoint["low"], checkpoint["high"], checkpoint["single"] < 0
            moves = (
                single > checkpoint["single_value"]
                or by_least_share > checkpoint["by_least_share"]
                or densest > checkpoint["by_size"]
            )
            born, dies, leeway = 0, 0 if moves else count, 0.0
            if moves:
                _track_levels(checkpoint, settings, budgets, row, count, scratch)
                while fresh and scratch.levels[1, born] == _NO_LEVEL:
                    born += 1
                if fresh:
                    lowest = old_high = scratch.levels[0, born]
            place = previous = lowest % guesses
            for level in range(lowest, checkpoint["high"]):
                record = state.candidates[slot, place]
                while moves and level >= scratch.levels[1, born]:
                    born, leeway = born + 1, 0.0
                while dies < count and scratch.levels[0, dies] <= level:
                    dies, leeway = dies + 1, 0.0
                if level >= old_high:
                    record["threshold"] = math.exp(level * settings.log_base) / (1 + budgets)
                    record["floor"] = record["threshold"] * settings.alpha
                    for budget in range(budgets):
                        state.used[slot, place, budget] = 0.0
                if record["threshold"] <= leeway:
                    _copy(state, slot, previous, place)  # Two new candidates with the same life.
                else:
                    leeway, fitting = 0.0, record["size"] < state.members.shape[2]
                    for budget in range(budgets):
                        fitting &= (
                            state.used[slot, place, budget] + scratch.cheapest[budget] <= goods.room[budget]
                        )
                    if record["floor"] <= densest and (fitting or not record["blocked"]):
                        candidate = Candidate(
                            record,
                            state.used[slot, place],
                            state.members[slot, place],
                            state.buffers[slot, place],
                            state.densities[slot, place],
                        )
                        singles = scratch.records[_BY_SIZE][born:dies]
                        found = offer(oracle, stack, goods, candidate, row + born, singles, settings.alpha)
                        leeway = found if level >= old_high and level >= checkpoint["low"] else 0.0
                        checkpoint["value"] = max(checkpoint["value"], record["value"])
                if level < checkpoint["low"]:
                    if record["value"] > state.candidates[slot, guesses]["value"]:
                        _copy(state, slot, place, guesses)
                    _clear(record)
                previous, place = place, place + 1 if place + 1 < guesses else 0
            checkpoint["value"] = max(checkpoint["value"], checkpoint["single_value"])

        if not settings.by_time and ticks[done - 1] % settings.slide == 0:
            _prune(order, progress, checkpoints, settings.beta)
    focus(oracle, first, done * 0)
    return done


@inline
def _open(order: Ints, progress: Ints, checkpoints: Records, candidates: Records, tick: int) -> None:
    for index in range(progress[0]):  # The clock steps back when it stops believing a timestamp.
        older = checkpoints[order[index]]
        older["start"] = min(older["start"], tick)
    slot = order[progress[0]]
    progress[0] += 1
    new = checkpoints[slot]
    new["start"], new["low"], new["high"], new["single"] = tick, 0, 0, -1
    new["value"] = new["single_value"] = new["by_least_share"] = new["by_size"] = 0.0
    for place in range(candidates.shape[1]):
        _clear(candidates[slot, place])


@inline
def _clear(record: Any) -> None:
    record["value"] = record["threshold"] = 0.0
    record["size"] = record["buffered"] = record["blocked"] = 0


@inline
def _copy(state: State, slot: int, source: int, target: int) -> None:
    """The set, without its threshold and buffer."""
    old, new = state.candidates[slot, source], state.candidates[slot, target]
    new["value"], new["size"], new["blocked"] = old["value"], old["size"], old["blocked"]
    for at in range(old["size"]):
        state.members[slot, target, at] = state.members[slot, source, at]
    for budget in range(state.used.shape[2]):
        state.used[slot, target, budget] = state.used[slot, source, budget]


@inline
def _remove(order: Ints, progress: Ints, index: int) -> None:
    slot = order[index]
    progress[0] -= 1
    for later in range(index, progress[0]):
        order[later] = order[later + 1]
    order[progress[0]] = slot


@inline
def _prune(order: Ints, progress: Ints, checkpoints: Records, beta: float) -> None:
    """Delete each checkpoint whose two neighbours are within beta of each other."""
    index = 0
    while index + 2 < progress[0]:
        if checkpoints[order[index + 2]]["value"] >= (1 - beta) * checkpoints[order[index]]["value"]:
            _remove(order, progress, index + 1)
            index -= index > 0
        else:
            index += 1


@inline
def _survey(goods: Goods, first: int, count: int, scratch: Scratch) -> tuple[float, float, float]:
    """Fill in the block's records and least costs, and return the highest of each record."""
    records, cheapest = scratch.records, scratch.cheapest
    single = by_least_share = by_size = 0.0
    for budget in range(len(cheapest)):
        cheapest[budget] = math.inf
    for at in range(count):
        row, least = first + at, math.inf
        for budget in range(len(cheapest)):
            cheapest[budget] = min(cheapest[budget], goods.costs[row, budget])
            least = min(least, goods.costs[row, budget] / goods.limits[budget])
        value = records[_SINGLE, at] = goods.singles[row]
        records[_BY_LEAST_SHARE, at] = 0.0 if value == 0 else value / least if least > 0 else math.inf
        records[_BY_SIZE, at] = value / goods.sizes[row]
        single, by_size = max(single, value), max(by_size, records[_BY_SIZE, at])
        by_least_share = max(by_least_share, records[_BY_LEAST_SHARE, at])
    return single, by_least_share, by_size


@inline
def _track_levels(
    checkpoint: Any, settings: Settings, budgets: int, first: int, count: int, scratch: Scratch
) -> None:
    """Update the checkpoint's records, and note which levels are live as each event is taken.

    The paper's guesses reach (1 + d) M. Those above (1 + d) times the highest density, over alpha, could
    neither take nor buffer an event, so they are left out; that also keeps a cost of zero harmless.
    """
    records = scratch.records
    for at in range(count):
        value, by_least_share, by_size = (
            records[_SINGLE, at],
            records[_BY_LEAST_SHARE, at],
            records[_BY_SIZE, at],
        )
        if value > checkpoint["single_value"]:
            checkpoint["single"], checkpoint["single_value"] = first + at, value
            checkpoint["low"] = math.ceil(math.log(value) / settings.log_base) - 1
        if by_size > checkpoint["by_size"] or by_least_share > checkpoint["by_least_share"]:
            checkpoint["by_size"] = max(checkpoint["by_size"], by_size)
            checkpoint["by_least_share"] = max(checkpoint["by_least_share"], by_least_share)
            top = (1 + budgets) * min(checkpoint["by_least_share"], checkpoint["by_size"] / settings.alpha)
            checkpoint["high"] = math.floor(math.log(top) / settings.log_base) + 1
        live = checkpoint["single"] >= 0
        scratch.levels[0, at] = checkpoint["low"] if live else _NO_LEVEL
        scratch.levels[1, at] = checkpoint["high"] if live else _NO_LEVEL
