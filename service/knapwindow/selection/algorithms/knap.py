"""KnapStream, KnapWindow and KnapWindowOpt, from Wang, Li and Tan, "Efficient Streaming Algorithms for
Submodular Maximization with Multi-Knapsack Constraints"."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from knapwindow.selection.algorithms import knap_kernels
from knapwindow.selection.algorithms.grid import check_size
from knapwindow.selection.algorithms.knap_state import CANDIDATE, CHECKPOINT, Settings, State, list_rows
from knapwindow.selection.arrays import Flags, Floats, Ints, Records, SmallInts
from knapwindow.selection.greedy import NO_ROWS, Problem, best_extension
from knapwindow.selection.ground import Ground
from knapwindow.selection.plan import Plan, Proposal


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
        longest = budgets.most_items
        reach = math.log(longest * (1 + len(budgets)) / alpha)
        guesses = int(reach / self._settings.log_base) + 4
        check_size(plan.algorithm.name, tuning.epsilon, lambda e: reach / math.log1p(e) * (longest + eta))
        block = knap_kernels.BLOCK
        self._scratch = knap_kernels.Scratch(
            np.empty((3, block)), np.empty((2, block), np.int64), np.empty(len(budgets))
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
        state = self._state
        if ground.longest > state.members.shape[2]:
            state = state.resized(len(state.order), ground.longest)
        while True:
            done = knap_kernels.feed(
                ground.oracle,
                ground.stack,
                ground.goods,
                state,
                self._settings,
                first,
                ticks,
                cutoffs,
                self._scratch,
            )
            if done == len(ticks):
                break
            first, ticks, cutoffs = first + done, ticks[done:], cutoffs[done:]
            state = state.resized(len(state.order) + max(len(state.order) // 4, 2), state.members.shape[2])
        self._state = state

    def rows(self) -> Ints:
        state = self._state
        rows = np.empty(len(state.slots) * (state.members[:1].size + state.buffers[:1].size + 1), np.int64)
        return rows[: list_rows(state, rows)]

    def renumber(self, new_rows: Ints) -> None:
        state = self._state
        members, buffered = _in_use(state)
        state.members[members] = new_rows[state.members[members]]
        state.buffers[buffered] = new_rows[state.buffers[buffered]]
        singles = state.checkpoints["single"]
        slots = state.slots[singles[state.slots] >= 0]
        singles[slots] = new_rows[singles[slots]]

    def proposals(self, ground: Ground, live: Flags, cutoff: int) -> list[Proposal]:
        state, slots = self._state, self._state.slots
        checkpoints, candidates = state.checkpoints[slots], state.candidates[slots]
        places = candidates["value"].argmax(axis=1).tolist()
        bounds = self._bounds(checkpoints, candidates).tolist()
        serving = min(int(np.count_nonzero(checkpoints["start"] <= cutoff)), len(slots) - 1)
        # The wall clock may hand over to a later checkpoint before the next event comes. Refinement makes
        # up for the buffers then; without it, every checkpoint needs its post-processing now.
        all_serve = self._plan.span.by_time and not self._plan.refine
        proposals = []
        for index, (start, value, _, _, single, single_value, *_) in enumerate(checkpoints.tolist()):
            best = candidates[index, places[index]]
            members = state.members[slots[index], places[index], : best["size"]].astype(np.int64)
            sets = [members if best["value"] >= single_value else np.array([single])]
            if state.buffers.shape[2] and (index == serving or (all_serve and index > serving)):
                sets.append(self._post_process(ground, live, slots[index], slots[max(index - 1, 0)]))
            proposals.append(Proposal(start, value, sets, bounds[index]))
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

    def _post_process(self, ground: Ground, live: Flags, slot: int, before: int) -> Ints:
        """Fill a copy of each candidate from its buffer, and from what the same guess of the checkpoint
        `before` holds that is still live. Returns the best."""
        state = self._state
        own, old = state.candidates[slot], state.candidates[before]
        # A full candidate has nothing to gain, and the best of them is proposed anyway.
        places = np.flatnonzero((own["threshold"] > 0) & (own["size"] < ground.longest))
        own, old = own[places], old[places]
        alike = (old["threshold"] == own["threshold"]) & (before != slot)

        def padded(rows: SmallInts, counts: SmallInts) -> SmallInts:
            wanted = (np.arange(rows.shape[1]) < counts[:, None]) & live.take(rows, mode="clip")
            return np.where(wanted, rows, -1)

        spare = (
            padded(state.members[before, places], old["size"] * alike),
            padded(state.buffers[before, places], old["buffered"] * alike),
            padded(state.buffers[slot, places], own["buffered"]),
        )
        members = padded(state.members[slot, places], own["size"])
        return best_extension(Problem.plain(ground, NO_ROWS), members, np.hstack(spare))

    def _bounds(self, checkpoints: Records, candidates: Records) -> Floats:
        """A candidate that never lacked room turned down only rows under its threshold. So the optimum is
        at most its value plus the threshold times the optimum's total size, which is at most d."""
        total_size, thresholds = self._plan.budgets.total_size, candidates["threshold"]
        unfilled = (thresholds > 0) & (candidates["blocked"] == 0)
        bounds = np.where(unfilled, candidates["value"] + total_size * thresholds, np.inf).min(axis=1)
        least: Floats = np.minimum(bounds, total_size * checkpoints["by_size"])
        return least


def _in_use(state: State) -> tuple[Flags, Flags]:
    """Which cells of `members` and of `buffers` hold a row."""
    active = np.zeros((len(state.order), 1), np.int32)
    active[state.slots] = 1
    sizes, buffered = state.candidates["size"] * active, state.candidates["buffered"] * active
    return (
        np.arange(state.members.shape[2]) < sizes[:, :, None],
        np.arange(state.buffers.shape[2]) < buffered[:, :, None],
    )
