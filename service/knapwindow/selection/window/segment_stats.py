"""What is remembered of a run of events once most of them are dropped."""

from typing import NamedTuple

import numpy as np

from knapwindow.selection.problem.arrays import NEVER, Flags, Ints
from knapwindow.selection.problem.term_counts import TermCounts

_QUANTILES = 65


class WindowBounds(NamedTuple):
    """An event is live if it is after both the time and the position, and not after `now`."""

    time: int = NEVER
    position: int = NEVER
    now: int | None = None

    def not_expired(self, times: Ints, positions: Ints) -> Flags:
        """Which events have not expired. Those after `now` may yet become live."""
        spared = positions > self.position
        return spared if self.time == NEVER else spared & (times > self.time)

    def is_live(self, times: Ints, positions: Ints) -> Flags:
        """Which events are live."""
        spared = self.not_expired(times, positions)
        return spared if self.now is None else spared & (times <= self.now)


class SegmentStats(NamedTuple):
    """A bucket of an exponential histogram."""

    events: int
    last_position: int
    times: Ints
    """Evenly spaced quantiles, from the earliest to the latest."""
    counts: TermCounts

    @classmethod
    def of(cls, times: Ints, last_position: int, counts: TermCounts) -> "SegmentStats":
        picks = np.linspace(0, len(times) - 1, _QUANTILES).round().astype(np.int64)
        return cls(len(times), last_position, np.sort(times)[picks], counts)

    def then(self, later: "SegmentStats", most_terms: int) -> "SegmentStats":
        """This segment and the next as one."""
        times = np.concatenate((self.times, later.times))
        share = np.ones(_QUANTILES)
        share[[0, -1]] = 0.5
        order = np.argsort(times, kind="stable")
        weights = np.concatenate((share * self.events, share * later.events))[order]
        middles = np.cumsum(weights) - weights / 2
        picks = np.interp(np.linspace(0, weights.sum(), _QUANTILES), middles, np.arange(len(times)))
        counts = TermCounts.join((self.counts, later.counts)).largest(most_terms)
        return SegmentStats(
            self.events + later.events,
            later.last_position,
            times[order][picks.round().astype(np.int64)],
            counts,
        )

    def live_share(self, bounds: WindowBounds) -> float:
        """Exact for a cut by position; for one by time, to within about a quantile."""
        share = min(max((self.last_position - bounds.position) / self.events, 0.0), 1.0)
        if bounds.time == NEVER or bounds.time < self.times[0]:
            return share
        if bounds.time >= self.times[-1]:
            return 0.0
        return min(share, float(np.interp(bounds.time, self.times, np.linspace(1, 0, _QUANTILES))))
