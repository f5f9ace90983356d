"""How well vectors stand for reference vectors, as the entries that `MaxCoverageOracle` reads."""

import math
from typing import NamedTuple

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.objectives.terms import LARGEST_WEIGHT
from knapwindow.selection.problem.arrays import Floats, Hashes, Ints, offsets

_LEAST = 1e-100
"""Smaller similarities count as 0, which keeps every threshold clear of underflow."""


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
    for row in range(len(vectors)):
        sums = scores[row]
        for at in range(len(sums)):
            sums[at] = 0.0
        for axis in range(len(columns)):
            own, theirs = vectors[row, axis], columns[axis]
            if decay > 0:
                for at in range(len(sums)):
                    sums[at] += (own - theirs[at]) * (own - theirs[at])
            elif own != 0:
                for at in range(len(sums)):
                    sums[at] += own * theirs[at]
        for at in range(len(sums)):
            score = math.exp(-decay * sums[at]) if decay > 0 else sums[at]
            sums[at] = min(score, LARGEST_WEIGHT) if score > _LEAST else 0.0
