"""What a reader is told of a story."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from knapwindow.selection.problem.arrays import Floats, Hashes, Ints

Trend = Literal["new", "rising", "steady", "fading"]

BINS = 12
_RECENT = BINS // 4
_NEW = 2
"""A story is new while all of it lies in this many bins."""


@dataclass(frozen=True)
class Story:
    """Events that tell of one thing. In a window of over about 4,000 events the counts are estimates."""

    id: str
    events: int
    sources: int
    """How many distinct sources its events have; 0 if they name none."""
    first_seen: datetime | None
    """It may lie before the window. None if the events have no times."""
    trend: Trend
    timeline: list[int]
    """Its events in each twelfth of the window, oldest first."""


def bins_of(places: Floats) -> Ints:
    """`places` run from 0 at the window's start to 1 at its end."""
    bins: Ints = np.clip(np.ceil(places * BINS) - 1, 0, BINS - 1).astype(np.int64)
    return bins


def trend_of(timeline: list[int], volume: list[float], first_bin: int) -> Trend:
    """The story's share of the `volume` in the last quarter of the window, against its share before that.

    >>> even = [100.0] * 12
    >>> trend_of([0] * 10 + [3, 9], even, 10), trend_of([2] * 9 + [9] * 3, even, 0)
    ('new', 'rising')
    >>> trend_of([9] * 9 + [1] * 3, even, 0), trend_of([9] * 9 + [1] * 3, [90.0] * 9 + [10.0] * 3, 0)
    ('fading', 'steady')
    """
    if first_bin >= BINS - _NEW:
        return "new"
    split = max(BINS - _RECENT, first_bin + 1)
    recent, before = sum(timeline[split:]), sum(timeline[first_bin:split])
    if not sum(volume[split:]):
        return "fading"
    expected = before * sum(volume[split:]) / max(sum(volume[first_bin:split]), 1)
    if abs(recent - expected) <= 1.5 * math.sqrt(max(recent, expected * max(expected / max(before, 1), 1))):
        return "steady"
    return "rising" if recent > 1.5 * expected else "fading" if recent < expected / 1.5 else "steady"


def distinct_sources(sources: Hashes, events: Floats) -> int:
    """Among all the events that some rows stand for, by Chao's extrapolation of the rows' own sources."""
    named = (sources != 0) & (events > 0)
    counts = np.unique(sources[named], return_counts=True)[1]
    rows, once, twice = int(counts.sum()), np.count_nonzero(counts == 1), np.count_nonzero(counts == 2)
    unseen, more = once * (once - 1) / (2 * (twice + 1)), events[named].sum() - rows
    if unseen <= 0 or more <= 0:
        return len(counts)
    return int(len(counts) + round(unseen * (1 - (1 - once / (rows * unseen + once)) ** more)))
