"""The oracle of every objective that sums, over terms, the best score that the set has for the term."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.arrays import Floats, Ints, SmallInts
from knapwindow.selection.objectives.base import Table


class Peaks(NamedTuple):
    """An entry scores its weight times its worth."""

    indptr: Ints
    numbers: SmallInts
    weights: Floats
    worth: Floats
    peak: Floats
    """By term number: the best score among the held rows."""
    covered: Floats
    """By entry of a held row: the peak that it found, to put back when it is popped."""

    # Unsigned indices spare the check for negative ones, which costs a third of these loops.
    def gain(self, row: int, floor: float) -> float:
        total = 0.0
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            rise = self.weights[entry] * self.worth[entry] - self.peak[np.uint32(self.numbers[entry])]
            total += rise if rise > 0.0 else 0.0
        return total

    def push(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            number, score = np.uint32(self.numbers[entry]), self.weights[entry] * self.worth[entry]
            peak = self.peak[number]
            self.covered[entry] = peak
            self.peak[number] = score if score > peak else peak

    def pop(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            self.peak[np.uint32(self.numbers[entry])] = self.covered[entry]

    def focus(self, first: int, count: int) -> None:
        pass


def peaks(table: Table) -> Peaks:
    items, entries = table.items, len(table.numbers)
    return Peaks(
        items.indptr, table.numbers, items.weights, items.worth, np.zeros(entries), np.empty(entries)
    )
