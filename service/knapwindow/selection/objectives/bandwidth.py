"""A bandwidth for `LogDet` that follows the window, and telling when a fixed one is too small.

The oracle has one bandwidth for all rows. So under `auto` it is 1, and each row's vector is divided by the
bandwidth instead. The row's one entry holds that divisor as its weight. A stamp's divisor is a power of two,
so the vector that came can be had back exactly.
"""

import math

import numpy as np

from knapwindow.selection.objectives.facility import Sampler
from knapwindow.selection.objectives.similarity import References, typical_decay
from knapwindow.selection.problem.arrays import Floats, Ints
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Content

_LARGEST = 1e150
"""Keeps a vector finite under the least bandwidth."""
_COMPARED = 64
_VANISHING = 1e-3
"""A kernel value that takes under a millionth off a gain, at sigma = 1."""


def undivided(vectors: Floats) -> Content:
    rows, vectors = len(vectors), vectors.clip(-_LARGEST, _LARGEST)
    return Content(np.arange(rows + 1), np.zeros(rows, np.uint64), np.ones(rows), np.ones(rows), vectors)


def as_given(items: Items) -> Floats:
    return items.vectors * items.weights[:, None]


def divided(items: Items, bandwidth: float) -> Items:
    return items.but(vectors=as_given(items) / bandwidth, weights=np.full(len(items), bandwidth))


def typical_distance(vectors: Floats) -> float:
    return 1 / math.sqrt(typical_decay(vectors))


def kernel_vanishes(vectors: Floats, rows: Ints, bandwidth: float) -> bool:
    """Whether most of a sample of `rows` are unrelated even to the nearest other of them. Copies aside."""
    sample = vectors[rows[:: -(-len(rows) // _COMPARED)]]
    with np.errstate(all="ignore"):
        sample = (sample - np.median(sample, axis=0)) / bandwidth
        squares = (sample * sample).sum(axis=1)
        distances = squares + squares[:, None] - 2 * sample @ sample.T
        copies = distances <= 1e-12 * squares
    nearest = np.where(copies, math.inf, distances).min(axis=1)
    return not copies.all() and bool(np.median(nearest) > -math.log(_VANISHING))


class BandwidthTracker(Sampler):
    """Stamps events with the bandwidth of a sample of the window.

    Vectors under different divisors do not compare well, so it moves only when it is off by a factor of 2.
    """

    def __init__(self) -> None:
        super().__init__(self._follow)
        self.bandwidth = 1.0

    def reweigh(self, items: Items) -> Items:
        return divided(items, self.bandwidth)

    def _follow(self, vectors: Floats, _positions: Ints) -> References:
        typical = typical_distance(vectors)
        if not 0.5 < typical / self.bandwidth < 2:
            self.bandwidth = 2.0 ** round(math.log2(typical))
        return self._references
