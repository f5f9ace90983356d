"""The arrays behind KnapStream, KnapWindow and KnapWindowOpt.

In the paper's symbols, a *guess* is rho = (1 + epsilon)^level, its *threshold* is rho / (1 + d), a
*candidate* is S_rho with its buffer B_rho, and a *checkpoint* is H(x).
"""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.arrays import Floats, Ints, Records, SmallInts

CHECKPOINT = np.dtype(
    [
        ("start", np.int64),  # The tick of its first event.
        ("value", np.float64),  # The best that it has ever had.
        ("low", np.int64),  # The levels from low up to, not including, high are live.
        ("high", np.int64),
        ("single", np.int64),  # The most valuable row, or -1.
        ("single_value", np.float64),  # m
        ("by_least_share", np.float64),  # M
        ("by_size", np.float64),  # The highest density of one row.
    ]
)
CANDIDATE = np.dtype(
    [
        ("threshold", np.float64),
        ("floor", np.float64),  # No row of lower density changes the set or its buffer.
        ("value", np.float64),
        ("size", np.int32),
        ("buffered", np.int16),
        ("blocked", np.int16),  # 1 once it may have turned down a row that reached its threshold.
    ]
)


class Settings(NamedTuple):
    log_base: float
    """log(1 + epsilon)"""
    beta: float
    alpha: float
    """1 where there are no buffers."""
    slide: int
    by_time: bool


class State(NamedTuple):
    """Checkpoints live in slots. A guess has the place `level % guesses` in its checkpoint's slot; the one
    further place holds the best candidate that was deleted, so a checkpoint's value never falls."""

    order: Ints
    """Every slot; first those in use, oldest first."""
    progress: Ints
    """The number of checkpoints, and the number of the slide being filled."""
    checkpoints: Records
    candidates: Records
    used: Floats
    members: SmallInts
    buffers: SmallInts
    densities: Floats
    """Of the buffered rows, on arrival."""

    @classmethod
    def blank(cls, slots: int, places: int, budgets: int, longest: int, eta: int) -> "State":
        return cls(
            order=np.arange(slots),
            progress=np.zeros(2, np.int64),
            checkpoints=np.zeros(slots, CHECKPOINT),
            candidates=np.zeros((slots, places), CANDIDATE),
            used=np.zeros((slots, places, budgets)),
            members=np.zeros((slots, places, longest), np.int32),
            buffers=np.zeros((slots, places, eta), np.int32),
            densities=np.zeros((slots, places, eta)),
        )

    @property
    def slots(self) -> Ints:
        return self.order[: self.progress[0]]

    def resized(self, slots: int, longest: int) -> "State":
        """A copy with the checkpoints in the first slots, in order."""
        _, places, budgets = self.used.shape
        new = State.blank(slots, places, budgets, longest, self.buffers.shape[2])
        new.progress[:] = self.progress
        for name in self._fields[2:]:
            part = getattr(self, name)[self.slots]
            getattr(new, name)[tuple(map(slice, part.shape))] = part
        return new


@kernel
def list_rows(state: State, rows: Ints) -> int:
    """Fill `rows` with every row that the checkpoints refer to, and return how many that is."""
    count = 0
    for slot in state.order[: state.progress[0]]:
        rows[count] = state.checkpoints[slot]["single"]
        count += rows[count] >= 0
        for place in range(state.candidates.shape[1]):
            for at in range(state.candidates[slot, place]["size"]):
                rows[count] = state.members[slot, place, at]
                count += 1
            for at in range(state.candidates[slot, place]["buffered"]):
                rows[count] = state.buffers[slot, place, at]
                count += 1
    return count
