"""Algorithms 2 to 4 of Wang, Li and Tan, compiled. `knap_state` has the terms.

The events of a slide are taken candidate by candidate rather than event by event. A candidate's choices
do not depend on the others, so the outcome is the same; but one that is full, or whose threshold no event
reaches, is passed over at once, and the others are loaded onto the oracle once a slide.
"""

import math
from typing import Any, NamedTuple

from knapwindow.jit import inline
from knapwindow.selection.algorithms.knap_state import Settings, State
from knapwindow.selection.arrays import Floats, Ints, SmallInts
from knapwindow.selection.ground import Goods, count_equal, fits, spend
from knapwindow.selection.oracle import Oracle, Stack, add, gain, generic, hold, truncate


class Arrivals(NamedTuple):
    """Rows from `first` on, and scratch space as long as they are."""

    first: int
    ticks: Ints
    cutoffs: Ints
    density: Floats
    by_least_share: Floats
    lows: Ints
    highs: Ints
    shortlist: SmallInts
    cheapest: Floats
    """By budget, over the block being taken."""


@generic
def feed(
    oracle: Oracle, stack: Stack, goods: Goods, state: State, settings: Settings, new: Arrivals, at: int
) -> int:
    """Take the arrivals from index `at`. Returns where it stopped: early, if it needs another slot."""
    while at < len(new.ticks):
        slide = _slide_of(new.ticks[at], settings)
        if state.progress[0] == 0 or slide != state.progress[1]:
            _prune(state, settings.beta)
            if state.progress[0] == len(state.order):
                break
            _open(state, new.ticks[at], slide)
        stop = at + 1
        first_tick = slide * settings.slide + (not settings.by_time)
        while stop < len(new.ticks) and 0 <= new.ticks[stop] - first_tick < settings.slide:
            stop += 1
        _expire(state, new.cutoffs[stop - 1])
        densest = _survey(goods, new, at, stop)
        for index in range(state.progress[0]):
            _advance(oracle, stack, goods, state, settings, new, state.order[index], at, stop, densest)
        if not settings.by_time and new.ticks[stop - 1] % settings.slide == 0:
            _prune(state, settings.beta)
        at = stop
    truncate(oracle, stack, 0)
    return at


@inline
def _slide_of(tick: int, settings: Settings) -> int:
    """Positions count from 1."""
    return (tick - (not settings.by_time)) // settings.slide


@inline
def _open(state: State, tick: int, slide: int) -> None:
    for index in range(state.progress[0]):  # The clock steps back when it stops believing a timestamp.
        older = state.checkpoints[state.order[index]]
        older["start"] = min(older["start"], tick)
    slot = state.order[state.progress[0]]
    state.progress[0] += 1
    state.progress[1] = slide
    checkpoint = state.checkpoints[slot]
    checkpoint["start"], checkpoint["low"], checkpoint["high"], checkpoint["single"] = tick, 0, 0, -1
    checkpoint["value"] = checkpoint["single_value"] = checkpoint["by_least_share"] = checkpoint[
        "by_size"
    ] = 0.0
    for place in range(state.candidates.shape[1]):
        _clear(state.candidates[slot, place])


@inline
def _clear(candidate: Any) -> None:
    candidate["value"] = candidate["threshold"] = 0.0
    candidate["size"] = candidate["buffered"] = candidate["blocked"] = 0


@inline
def _remove(state: State, index: int) -> None:
    slot = state.order[index]
    state.progress[0] -= 1
    for later in range(index, state.progress[0]):
        state.order[later] = state.order[later + 1]
    state.order[state.progress[0]] = slot


@inline
def _expire(state: State, cutoff: int) -> None:
    """One expired checkpoint stays, to bound the optimum."""
    while state.progress[0] > 1 and state.checkpoints[state.order[1]]["start"] <= cutoff:
        _remove(state, 0)


@inline
def _prune(state: State, beta: float) -> None:
    """Delete each checkpoint whose two neighbours are within beta of each other."""
    index = 0
    while index + 2 < state.progress[0]:
        older, newer = state.checkpoints[state.order[index]], state.checkpoints[state.order[index + 2]]
        if newer["value"] >= (1 - beta) * older["value"]:
            _remove(state, index + 1)
            index = max(index - 1, 0)
        else:
            index += 1


@inline
def _survey(goods: Goods, new: Arrivals, start: int, stop: int) -> tuple[float, float, float]:
    """Fill in the block's densities and least costs, and return its three records."""
    single = by_least_share = by_size = 0.0
    for budget in range(len(new.cheapest)):
        new.cheapest[budget] = math.inf
    for at in range(start, stop):
        row, least = new.first + at, math.inf
        for budget in range(len(new.cheapest)):
            new.cheapest[budget] = min(new.cheapest[budget], goods.costs[row, budget])
            least = min(least, goods.costs[row, budget] / goods.limits[budget])
        value = goods.singles[row]
        new.density[at] = value / goods.sizes[row]
        new.by_least_share[at] = 0.0 if value == 0 else value / least if least > 0 else math.inf
        single, by_size = max(single, value), max(by_size, new.density[at])
        by_least_share = max(by_least_share, new.by_least_share[at])
    return single, by_least_share, by_size


@inline
def _track_levels(
    goods: Goods, checkpoint: Any, settings: Settings, new: Arrivals, start: int, stop: int
) -> None:
    """Update the checkpoint's records, and note which levels are live as each event is taken.

    The paper's guesses reach (1 + d) M. Those above (1 + d) times the highest density, over alpha, could
    neither take nor buffer an event, so they are left out; that also keeps a cost of zero harmless.
    """
    for at in range(start, stop):
        value = goods.singles[new.first + at]
        if (
            value > checkpoint["single_value"]
            or new.density[at] > checkpoint["by_size"]
            or new.by_least_share[at] > checkpoint["by_least_share"]
        ):
            if value > checkpoint["single_value"]:
                checkpoint["single"], checkpoint["single_value"] = new.first + at, value
            checkpoint["by_size"] = max(checkpoint["by_size"], new.density[at])
            checkpoint["by_least_share"] = max(checkpoint["by_least_share"], new.by_least_share[at])
            top = (1 + len(goods.room)) * min(
                checkpoint["by_least_share"], checkpoint["by_size"] / settings.alpha
            )
            checkpoint["low"] = math.ceil(math.log(checkpoint["single_value"]) / settings.log_base) - 1
            checkpoint["high"] = math.floor(math.log(top) / settings.log_base) + 1
        live = checkpoint["single"] >= 0
        new.lows[at] = checkpoint["low"] if live else -(2**62)
        new.highs[at] = checkpoint["high"] if live else -(2**62)


@inline
def _advance(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    state: State,
    settings: Settings,
    new: Arrivals,
    slot: int,
    start: int,
    stop: int,
    records: tuple[float, float, float],
) -> None:
    """KnapStream for one checkpoint over one block."""
    checkpoint = state.checkpoints[slot]
    guesses = state.candidates.shape[1] - 1
    lowest, old_high, fresh = checkpoint["low"], checkpoint["high"], checkpoint["single"] < 0
    moves = (
        records[0] > checkpoint["single_value"]
        or records[1] > checkpoint["by_least_share"]
        or records[2] > checkpoint["by_size"]
    )
    if moves:
        _track_levels(goods, checkpoint, settings, new, start, stop)
        if fresh:
            while new.highs[start] == -(2**62):
                start += 1
            lowest = old_high = new.lows[start]
    born, dies = start, start if moves else stop
    place = lowest % guesses
    for level in range(lowest, checkpoint["high"]):
        candidate = state.candidates[slot, place]
        if moves:
            while level >= new.highs[born]:
                born += 1
            while dies < stop and new.lows[dies] <= level:
                dies += 1
        if level >= old_high:
            candidate["threshold"] = math.exp(level * settings.log_base) / (1 + len(goods.room))
            candidate["floor"] = candidate["threshold"] * settings.alpha
            for budget in range(len(goods.room)):
                state.used[slot, place, budget] = 0.0
        if candidate["floor"] <= records[2] and _is_open(goods, state, new, slot, place):
            _sieve(oracle, stack, goods, state, settings, new, slot, place, born, dies)
            checkpoint["value"] = max(checkpoint["value"], candidate["value"])
        if level < checkpoint["low"]:
            _retire(state, slot, place)
        place = place + 1 if place + 1 < guesses else 0
    checkpoint["value"] = max(checkpoint["value"], checkpoint["single_value"])


@inline
def _is_open(goods: Goods, state: State, new: Arrivals, slot: int, place: int) -> bool:
    """False if no row of the block can fit, and there is nothing to learn from one that does not."""
    fitting = state.candidates[slot, place]["size"] < state.members.shape[2]
    for budget in range(len(goods.room)):
        fitting &= state.used[slot, place, budget] + new.cheapest[budget] <= goods.room[budget]
    return bool(fitting or not state.candidates[slot, place]["blocked"])


@inline
def _retire(state: State, slot: int, place: int) -> None:
    candidate, best = state.candidates[slot, place], state.candidates[slot, -1]
    if candidate["value"] > best["value"]:
        best["value"], best["size"] = candidate["value"], candidate["size"]
        for at in range(candidate["size"]):
            state.members[slot, -1, at] = state.members[slot, place, at]
    _clear(candidate)


@inline
def _sieve(
    oracle: Oracle,
    stack: Stack,
    goods: Goods,
    state: State,
    settings: Settings,
    new: Arrivals,
    slot: int,
    place: int,
    start: int,
    stop: int,
) -> None:
    """Offer the arrivals from `start` to `stop` to one candidate."""
    candidate = state.candidates[slot, place]
    used, members = state.used[slot, place], state.members[slot, place]
    loaded = False
    for at in range(start, stop):
        if new.density[at] < candidate["floor"]:
            continue
        row = new.first + at
        if not fits(goods, used, row) or candidate["size"] == len(members):
            if new.density[at] >= candidate["threshold"]:
                candidate["blocked"] = 1
                if not _is_open(goods, state, new, slot, place):
                    break
            continue
        if not loaded:
            hold(oracle, stack, members, candidate["size"])
            loaded = True
        rise = gain(oracle, row, candidate["floor"] * goods.sizes[row])
        density = rise / goods.sizes[row]
        if density < candidate["floor"]:
            continue
        if density < candidate["threshold"]:
            _buffer(state, slot, place, row, density)
        elif count_equal(goods.keys, members, candidate["size"], row):
            candidate["blocked"] = 1
        else:
            add(oracle, stack, row)
            spend(goods, used, row)
            members[candidate["size"]] = row
            candidate["size"] += 1
            candidate["value"] += rise
            if candidate["buffered"]:
                _unbuffer(goods, state, slot, place, settings.alpha)


@inline
def _buffer(state: State, slot: int, place: int, row: int, density: float) -> None:
    """The buffer is sorted by falling density, older first among equals, and the last one falls out."""
    candidate = state.candidates[slot, place]
    rows, densities = state.buffers[slot, place], state.densities[slot, place]
    at = min(candidate["buffered"], len(rows) - 1)
    while at > 0 and densities[at - 1] < density:
        rows[at], densities[at] = rows[at - 1], densities[at - 1]
        at -= 1
    rows[at], densities[at] = row, density
    candidate["buffered"] = min(candidate["buffered"] + 1, len(rows))
    if candidate["buffered"] == len(rows):
        candidate["floor"] = min(densities[-1] * (1 + 1e-15), candidate["threshold"])


@inline
def _unbuffer(goods: Goods, state: State, slot: int, place: int, alpha: float) -> None:
    """Drop the buffered rows that no longer fit."""
    candidate = state.candidates[slot, place]
    rows, densities = state.buffers[slot, place], state.densities[slot, place]
    kept = 0
    for at in range(candidate["buffered"]):
        rows[kept], densities[kept] = rows[at], densities[at]
        kept += fits(goods, state.used[slot, place], rows[at])
    candidate["buffered"] = kept
    if kept < len(rows):
        candidate["floor"] = candidate["threshold"] * alpha
