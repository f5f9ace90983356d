"""The informative vector machine: sets whose vectors are far apart."""

import math
from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline
from knapwindow.selection.arrays import Floats, Ints, SmallInts
from knapwindow.selection.batch import Batch
from knapwindow.selection.objectives.base import Content, Objective, Table
from knapwindow.selection.objectives.vectors import Scale, check_scale, vectors_of


class LogDet(Objective):
    """Half the natural log-determinant of I + K / sigma^2, where K[i, j] = exp(-|vi - vj|^2 / h^2).

    Args:
        h: Vectors much further apart than this count as unrelated. If all are, every set is as good as
            any other, so scale them or raise it.
        sigma: Noise. Smaller values punish near-duplicates harder.
        scale: `unit` scales each vector to length 1, as Wang, Li and Tan do.
    """

    reads = "vector"

    def __init__(self, *, h: float = 0.75, sigma: float = 1.0, scale: Scale = "none") -> None:
        if not 1e-100 <= h <= 1e100:
            raise ValueError(f"h={h} must be a finite number above 0")
        if not 1e-4 <= sigma <= 1e4:
            raise ValueError(f"sigma={sigma} must be between 0.0001 and 10000")
        self._h, self._sigma, self._scale = float(h), float(sigma), check_scale(scale)

    def describe(self, batch: Batch) -> Content:
        return Content.of_vectors(vectors_of(batch, self._scale, "LogDet"))

    def oracle(self, table: Table) -> "Cholesky":
        rows = len(table.items)
        return Cholesky(
            vectors=table.items.vectors,
            decay=-1 / self._h**2,
            signal=1 / self._sigma**2,
            solved=np.empty((rows, table.depth)),
            progress=np.zeros((rows, 2), np.int64),
            levels=np.zeros((table.depth, 2), np.int64),
            pivots=np.empty(table.depth),
            counters=np.zeros(2, np.int64),
        )


class Cholesky(NamedTuple):
    """The Cholesky factor of the held rows, extended by one forward substitution a row.

    A row's substitution stops once its gain is under the floor, and is resumed rather than repeated for
    as long as the held prefix stays the same.
    """

    vectors: Floats
    decay: float
    signal: float
    solved: Floats
    """By row: its substitution so far. For a held row, that is its row of the factor."""
    progress: Ints
    """By row: how many levels are solved, and the count of pushes at the time."""
    levels: Ints
    """By level: the held row, and the count of pushes that it made."""
    pivots: Floats
    """By level: one over the factor's diagonal."""
    counters: Ints
    """The depth, and the count of pushes."""

    def gain(self, row: int, floor: float) -> float:
        # Stopping a little under the floor keeps rounding from turning a bound into an accepted gain.
        enough = math.exp(2 * floor) * (1 - 1e-9) if floor > 0 else 0.0
        return 0.5 * math.log(_residual(self, row, enough))

    def push(self, row: int) -> None:
        depth = self.counters[0]
        self.pivots[depth] = 1 / math.sqrt(_residual(self, row, 0.0))
        self.counters[0] += 1
        self.counters[1] += 1
        self.levels[depth, 0] = row
        self.levels[depth, 1] = self.counters[1]

    def pop(self, row: int) -> None:
        self.counters[0] -= 1

    def screen(self, rows: SmallInts, count: int, sizes: Floats, density: float) -> int:
        return count


@inline
def _residual(factor: Cholesky, row: int, enough: float) -> float:
    """The Schur complement of `row`, or the first partial one that is under `enough`."""
    solved, depth = factor.solved[row], factor.counters[0]
    level = min(factor.progress[row, 0], depth)
    while level > 0 and factor.levels[level - 1, 1] > factor.progress[row, 1]:
        level -= 1
    residual = 1 + factor.signal
    for done in range(level):
        residual -= solved[done] ** 2
    while level < depth and residual >= enough:
        member = factor.levels[level, 0]
        distance = 0.0
        for axis in range(factor.vectors.shape[1]):
            distance += (factor.vectors[row, axis] - factor.vectors[member, axis]) ** 2
        similarity = factor.signal * math.exp(factor.decay * distance)
        solved[level] = (similarity - _dot(solved, factor.solved[member], level)) * factor.pivots[level]
        residual -= solved[level] ** 2
        level += 1
    factor.progress[row, 0] = level
    factor.progress[row, 1] = factor.counters[1]
    return max(residual, 1.0)


@inline
def _dot(left: Floats, right: Floats, count: int) -> float:
    """Four sums side by side: as fast as `fastmath`, but rounded alike wherever it is compiled."""
    a = b = c = d = 0.0
    for at in range(0, count - 3, 4):
        a += left[at] * right[at]
        b += left[at + 1] * right[at + 1]
        c += left[at + 2] * right[at + 2]
        d += left[at + 3] * right[at + 3]
    for at in range(count - count % 4, count):
        a += left[at] * right[at]
    return (a + b) + (c + d)
