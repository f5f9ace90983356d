"""How well vectors stand for reference vectors, as the entries that `MaxCoverageOracle` reads."""

import math
from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.objectives.terms import LARGEST_WEIGHT
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, offsets

_LEAST = 1e-100
"""Smaller similarities count as 0, which keeps every threshold clear of underflow."""
_ROWS = 8
"""Compared side by side, so that the references are read from memory once for all of them."""


class Entries(NamedTuple):
    indptr: Ints
    terms: Hashes
    weights: Floats
    term_values: Floats


class References(NamedTuple):
    """Vectors to be stood for. Each is one term."""

    columns: Floats
    """One column a reference, so that the kernel's inner loop runs over neighbours in memory."""
    terms: Hashes
    decay: float
    """1 / h^2 for the Gaussian similarity, or 0 for the inner product."""

    def score(self, vectors: Floats, worth: float) -> Entries:
        """One entry for each similarity above 0."""
        scores = np.empty((len(vectors), len(self.terms)))
        _compare(np.ascontiguousarray(vectors), self.columns, self.decay, scores)
        kept = scores > 0
        weights = scores.ravel() if kept.all() else scores[kept]
        terms = np.broadcast_to(self.terms, scores.shape)[kept]
        return Entries(offsets(kept.sum(axis=1)), terms, weights, np.full(len(weights), worth))


def typical_decay(vectors: Floats) -> float:
    """1 / h^2, with h about the distance between two of the vectors. Medians ignore outliers."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = ((vectors - np.median(vectors, axis=0)) ** 2).sum(axis=1)
    squares = squares[squares > 0]
    return 0.5 / min(max(float(np.median(squares)), 1e-200), 1e200) if len(squares) else 1.0


@kernel
def _compare(vectors: Floats, columns: Floats, decay: float, scores: Floats) -> None:
    """Not a matrix product: BLAS rounds by the shape of the batch, and the answer would follow it."""
    for first in range(0, len(vectors), _ROWS):
        rows = range(first, min(first + _ROWS, len(vectors)))
        for row in rows:
            for at in range(scores.shape[1]):
                scores[row, at] = 0.0
        for axis in range(0, len(columns), 4):
            for row in rows:
                _add_axes(scores[row], vectors[row], columns, axis, decay > 0)
        for row in rows:
            sums = scores[row]
            for at in range(len(sums)):
                score = math.exp(-decay * sums[at]) if decay > 0 else sums[at]
                sums[at] = min(score, LARGEST_WEIGHT) if score > _LEAST else 0.0


@inline
def _add_axes(sums: Floats, vector: Floats, columns: Floats, first: int, squares: bool) -> None:
    """Four axes in one pass over `sums`, or those that are left. They are added in order."""
    if first + 4 > len(vector):
        for axis in range(first, len(vector)):
            own, theirs = vector[axis], columns[axis]
            for at in range(len(sums)):
                sums[at] += (own - theirs[at]) ** 2 if squares else own * theirs[at]
        return
    a, b, c, d = vector[first], vector[first + 1], vector[first + 2], vector[first + 3]
    p, q, r, s = columns[first], columns[first + 1], columns[first + 2], columns[first + 3]
    if squares:
        for at in range(len(sums)):
            sums[at] = sums[at] + (a - p[at]) ** 2 + (b - q[at]) ** 2 + (c - r[at]) ** 2 + (d - s[at]) ** 2
    elif a != 0 or b != 0 or c != 0 or d != 0:
        for at in range(len(sums)):
            sums[at] = sums[at] + a * p[at] + b * q[at] + c * r[at] + d * s[at]
