"""The oracle of every objective that sums, over terms, the best score that the set has for the term."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Ints, SmallInts
from knapwindow.selection.problem.objective import Table


class MaxCoverageOracle(NamedTuple):
    """An entry scores its weight times its term's value."""

    indptr: Ints
    numbers: SmallInts
    weights: Floats
    term_values: Floats
    peak: Floats
    """By term number: the best score among the held rows."""
    covered: Floats
    """By entry of a held row: the peak that it found, to put back when it is popped."""

    # Unsigned indices spare the check for negative ones, which costs a third of these loops.
    def gain(self, row: int, floor: float) -> float:
        total = 0.0
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            rise = self.weights[entry] * self.term_values[entry] - self.peak[np.uint32(self.numbers[entry])]
            total += rise if rise > 0.0 else 0.0
        return total

    def push(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            number, score = np.uint32(self.numbers[entry]), self.weights[entry] * self.term_values[entry]
            peak = self.peak[number]
            self.covered[entry] = peak
            self.peak[number] = score if score > peak else peak

    def pop(self, row: int) -> None:
        for entry in range(np.uint64(self.indptr[row]), np.uint64(self.indptr[row + 1])):
            self.peak[np.uint32(self.numbers[entry])] = self.covered[entry]

    def prefetch(self, first: int, count: int) -> None:
        pass


def max_coverage_oracle(table: Table) -> MaxCoverageOracle:
    items, entries = table.items, len(table.numbers)
    return MaxCoverageOracle(
        items.indptr, table.numbers, items.weights, items.term_values, np.zeros(entries), np.empty(entries)
    )
