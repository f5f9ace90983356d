"""Event time that one wrong timestamp cannot derail: a watermark.

The *committed* time decides what is dropped for good. An event more than a window ahead of it is an
*outlier*: either the stream resumes after a pause, or its timestamp is wrong. Later events decide by vote,
and until then queries use a *provisional* time, which destroys nothing.
"""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.problem.arrays import NEVER, Ints

NO_HORIZON = int(np.iinfo(np.int64).max)
_QUORUM = 8
"""So many outliers move the committed time to the earliest of them."""
_REFUTED = -2
"""Outliers are forgotten once their lead over the other events since falls to this."""
_PAUSE = 7 * 86_400 * 10**6
"""A lone outlier is believed for now if it is no further ahead than this, ten windows, or twice
the jump of an earlier outlier."""
_COMMITTED, _NOW, _LEAD, _COUNT, _OUTLIERS = range(5)


class Readings(NamedTuple):
    """The watermark after each event."""

    committed: Ints
    now: Ints
    """`NEVER` for an event that is refused as lying in the future."""


class Watermark:
    def __init__(self, window: int, *, trusting: bool) -> None:
        """A `trusting` watermark is for times that were already checked against the wall."""
        self._window, self._trusting = window, trusting
        self.state = np.zeros(_OUTLIERS + _QUORUM, np.int64)
        self.state[[_COMMITTED, _NOW]] = NEVER

    @property
    def now(self) -> int:
        return int(self.state[_NOW])

    def read(self, times: Ints, horizon: int = NO_HORIZON) -> Readings:
        """An outlier past `horizon` is refused outright, unless the whole stream is dated past it."""
        if not self.state[_COUNT] and len(times):
            committed = np.maximum.accumulate(np.append(self.state[_COMMITTED], times))
            if self._trusting or (times - self._window <= committed[:-1]).all():
                self.state[_COMMITTED] = self.state[_NOW] = committed[-1]
                return Readings(committed[1:], committed[1:])
        readings = Readings(np.empty_like(times), np.empty_like(times))
        _read(self.state, times, self._window, self._trusting, horizon, readings)
        return readings


@kernel
def _read(state: Ints, times: Ints, window: int, trusting: bool, horizon: int, readings: Readings) -> None:
    for at in range(len(times)):
        time = times[at]
        if trusting or time - window <= state[_COMMITTED]:
            state[_COMMITTED] = max(state[_COMMITTED], time)
            state[_LEAD] -= 1
            if state[_LEAD] <= _REFUTED:
                state[_LEAD] = state[_COUNT] = 0
        elif time > horizon and NEVER < state[_NOW] <= horizon and time - window > state[_NOW]:
            readings.committed[at], readings.now[at] = state[_COMMITTED], NEVER
            continue
        else:
            _note_outlier(state, time)
        state[_NOW] = _provisional(state, window) if state[_COUNT] else state[_COMMITTED]
        readings.committed[at], readings.now[at] = state[_COMMITTED], state[_NOW]


@inline
def _note_outlier(state: Ints, time: int) -> None:
    """Note an outlier, keeping them sorted. A quorum confirms the earliest."""
    at = _OUTLIERS + state[_COUNT]
    while at > _OUTLIERS and state[at - 1] > time:
        state[at] = state[at - 1]
        at -= 1
    state[at] = time
    state[_LEAD] = state[_LEAD] + 1 if state[_COUNT] else 1
    state[_COUNT] += 1
    if state[_COUNT] == _QUORUM:
        state[_COMMITTED] = max(state[_COMMITTED], state[_OUTLIERS])
        _drop_earliest(state)


@inline
def _drop_earliest(state: Ints) -> None:
    state[_COUNT] -= 1
    for at in range(_OUTLIERS, _OUTLIERS + state[_COUNT]):
        state[at] = state[at + 1]


@inline
def _provisional(state: Ints, window: int) -> int:
    """Absorb the outliers that the committed time has come near, and believe those that are plausible."""
    while state[_COUNT] and state[_OUTLIERS] - window <= state[_COMMITTED]:
        state[_COMMITTED] = max(state[_COMMITTED], state[_OUTLIERS])
        _drop_earliest(state)
    now: int = state[_COMMITTED]
    pause = max(_PAUSE, 10 * window)
    for at in range(state[_COUNT]):
        time = state[_OUTLIERS + at]
        seconded = at + 1 < state[_COUNT]
        if seconded or now == NEVER or time - pause <= now:
            pause = pause if now == NEVER else max(pause, 2 * (time - now))
            now = time
    return now
