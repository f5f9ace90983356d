"""Telling a burst that no one of many streams can see: each has an event or two, which may be chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapwindow.selection.problem.arrays import Floats, SmallInts


class Quarters(NamedTuple):
    """A stream's counts in each quarter of the window."""

    counts: NDArray[np.float32]
    """By quarter and term."""
    events: Floats


def steady_shares(parts: Sequence[Quarters], numbers: SmallInts, size: int) -> Floats:
    """What `Baseline.steady` would be for all the streams' events together, by term.

    `numbers` gives each term of each part in turn a number below `size`.
    """
    events = np.sum([part.events for part in parts], axis=0)
    filled = np.flatnonzero(events)
    counts = np.zeros((len(filled), size))
    for row, quarter in zip(counts, filled, strict=True):
        row[:] = np.bincount(numbers, np.concatenate([part.counts[quarter] for part in parts]), size)
    expected = np.outer(events[filled] / max(events.sum(), 1), counts.sum(axis=0))
    bounds = np.divide(counts + 0.7 * np.sqrt(expected), expected, np.ones_like(counts), where=expected > 0)
    shares: Floats = bounds.min(axis=0, initial=1.0)
    return shares
