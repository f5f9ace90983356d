"""KnapStream, KnapWindow and KnapWindowOpt, from Wang, Li and Tan, "Efficient Streaming Algorithms for
Submodular Maximization with Multi-Knapsack Constraints"."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow.selection.algorithms import knap_kernels
from knapwindow.selection.algorithms.knap_state import CANDIDATE, CHECKPOINT, Settings, State
from knapwindow.selection.arrays import Flags, Ints
from knapwindow.selection.budgets import MOST_ITEMS
from knapwindow.selection.greedy import NO_ROWS, Problem, greedy
from knapwindow.selection.ground import Ground
from knapwindow.selection.plan import Plan, Proposal

_MOST_PLACES = 5_000_000
"""Guesses times items, for one checkpoint."""


class Checkpoints:
    """KnapStream instances that start at different points of the window. With no window there is one."""

    def __init__(self, plan: Plan, *, buffered: bool) -> None:
        tuning, budgets = plan.tuning, plan.budgets
        eta = tuning.eta if buffered else 0
        alpha = tuning.alpha if eta else 1.0
        self._plan = plan
        self._settings = Settings(
            math.log1p(tuning.epsilon), tuning.beta, alpha, plan.span.step, plan.span.by_time
        )
        longest = budgets.as_dict().get("items", MOST_ITEMS)
        reach = math.log(longest * (1 + len(budgets)) / alpha)
        guesses = int(reach / self._settings.log_base) + 4
        if guesses * (longest + eta) > _MOST_PLACES:
            workable = 1.2 * reach * (longest + eta) / _MOST_PLACES
            raise ValueError(
                f"epsilon={tuning.epsilon} needs {guesses} candidates a checkpoint; use {workable:.2g} or more"
            )
        self._state = State.blank(1, guesses + 1, len(budgets), 1, eta)

    @property
    def candidates(self) -> int:
        checkpoints = self._state.checkpoints[self._state.slots]
        return int((checkpoints["high"] - checkpoints["low"]).sum())

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._state)

    def feed(self, ground: Ground, first: int, ticks: Ints, cutoffs: Ints) -> None:
        count, state = len(ticks), self._state
        if ground.longest > state.members.shape[2]:
            state = state.resized(len(state.order), ground.longest)
        floats, ints = np.empty((2, count)), np.empty((2, count), np.int64)
        shortlist, cheapest = np.empty(count, np.int32), np.empty(len(ground.budgets))
        new = knap_kernels.Arrivals(
            first, ticks, cutoffs, floats[0], floats[1], ints[0], ints[1], shortlist, cheapest
        )
        at = 0
        while (
            at := knap_kernels.feed(ground.oracle, ground.stack, ground.goods, state, self._settings, new, at)
        ) < count:
            state = state.resized(len(state.order) + max(len(state.order) // 4, 2), state.members.shape[2])
        self._state = state

    def rows(self) -> Ints:
        state = self._state
        singles = state.checkpoints["single"][state.slots]
        members, buffered = self._in_use()
        return np.concatenate((state.members[members], state.buffers[buffered], singles[singles >= 0]))

    def renumber(self, new_rows: Ints) -> None:
        state = self._state
        members, buffered = self._in_use()
        state.members[members] = new_rows[state.members[members]]
        state.buffers[buffered] = new_rows[state.buffers[buffered]]
        singles = state.checkpoints["single"]
        slots = state.slots[singles[state.slots] >= 0]
        singles[slots] = new_rows[singles[slots]]

    def proposals(self, ground: Ground, live: Flags, cutoff: int) -> list[Proposal]:
        state, proposals = self._state, []
        slots, starts = state.slots.tolist(), state.checkpoints["start"][state.slots]
        serving = min(int(np.count_nonzero(starts <= cutoff)), len(slots) - 1)
        # The wall clock may hand over to a later checkpoint before the next event comes. Refinement makes
        # up for the buffers then; without it, every checkpoint needs its post-processing now.
        all_serve = self._plan.span.by_time and not self._plan.refine
        for index, slot in enumerate(slots):
            sets = [self._best(slot)]
            if state.buffers.shape[2] and (index == serving or (all_serve and index > serving)):
                sets.append(self._post_process(ground, live, slot, slots[index - 1] if index else None))
            bound = self._bound(ground, slot)
            proposals.append(
                Proposal(int(starts[index]), float(state.checkpoints["value"][slot]), sets, bound)
            )
        return proposals

    def dump(self) -> dict[str, Any]:
        state = self._state.resized(len(self._state.slots), self._state.members.shape[2])
        members, buffered = _in_use(state)
        return {
            "slide": int(state.progress[1]),
            "checkpoints": {name: state.checkpoints[name] for name in CHECKPOINT.names or ()},
            "candidates": {name: state.candidates[name] for name in CANDIDATE.names or ()},
            "used": state.used,
            "members": state.members[members],
            "buffers": state.buffers[buffered],
            "densities": state.densities[buffered],
        }

    def load(self, state: Mapping[str, Any]) -> None:
        count, places, budgets = state["used"].shape
        longest = max(int(state["candidates"]["size"].max(initial=0)), 1)
        new = State.blank(count, places, budgets, longest, self._state.buffers.shape[2])
        new.progress[:] = count, state["slide"]
        for records, name in ((new.checkpoints, "checkpoints"), (new.candidates, "candidates")):
            for field in records.dtype.names or ():
                records[field] = state[name][field]
        members, buffered = _in_use(new)
        new.used[:], new.members[members] = state["used"], state["members"]
        new.buffers[buffered], new.densities[buffered] = state["buffers"], state["densities"]
        self._state = new

    def _in_use(self) -> tuple[Flags, Flags]:
        return _in_use(self._state)

    def _places(self, slot: int) -> Ints:
        """Those of the live guesses, lowest first."""
        checkpoint = self._state.checkpoints[slot]
        return np.arange(checkpoint["low"], checkpoint["high"]) % (self._state.candidates.shape[1] - 1)

    def _members(self, slot: int, place: int) -> Ints:
        return self._state.members[slot, place, : self._state.candidates["size"][slot, place]].astype(
            np.int64
        )

    def _buffered(self, slot: int, place: int) -> Ints:
        return self._state.buffers[slot, place, : self._state.candidates["buffered"][slot, place]].astype(
            np.int64
        )

    def _best(self, slot: int) -> Ints:
        checkpoint = self._state.checkpoints[slot]
        if checkpoint["single"] < 0:
            return NO_ROWS
        places = np.append(self._places(slot), -1)
        values = self._state.candidates["value"][slot, places]
        if values.max() < checkpoint["single_value"]:
            return np.array([checkpoint["single"]])
        return self._members(slot, places[values.argmax()])

    def _post_process(self, ground: Ground, live: Flags, slot: int, before: int | None) -> Ints:
        """Fill a copy of each candidate from its buffer, and from what the same guess of the checkpoint
        `before` holds that is still live. Returns the best."""
        state, best, best_value = self._state, NO_ROWS, 0.0
        for place in self._places(slot).tolist():
            members, spare = self._members(slot, place), self._buffered(slot, place)
            if before is not None and (
                state.candidates["threshold"][before, place] == state.candidates["threshold"][slot, place]
            ):
                spare = np.concatenate((spare, self._members(before, place), self._buffered(before, place)))
            members, spare = members[live[members]], np.setdiff1d(spare[live[spare]], members)
            problem = Problem.plain(ground, spare)
            filled = greedy(problem, members)
            if (value := problem.value(filled)) > best_value:
                best, best_value = filled, value
        return best

    def _bound(self, ground: Ground, slot: int) -> float:
        """A candidate that never lacked room turned down only rows under its threshold. So the optimum is
        at most its value plus the threshold times the optimum's total size, which is at most d."""
        state, budgets = self._state, ground.budgets
        candidates = state.candidates[slot, self._places(slot)]
        candidates = candidates[candidates["blocked"] == 0]
        total_size = len(budgets) + ("items" not in budgets.names)  # MOST_ITEMS is one budget more.
        bounds = candidates["value"] + total_size * candidates["threshold"]
        return float(bounds.min(initial=total_size * state.checkpoints["by_size"][slot]))


def _in_use(state: State) -> tuple[Flags, Flags]:
    """Which cells of `members` and of `buffers` hold a row."""
    active = np.zeros((len(state.order), 1), np.int32)
    active[state.slots] = 1
    sizes, buffered = state.candidates["size"] * active, state.candidates["buffered"] * active
    return (
        np.arange(state.members.shape[2]) < sizes[:, :, None],
        np.arange(state.buffers.shape[2]) < buffered[:, :, None],
    )
