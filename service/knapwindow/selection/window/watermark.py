"""Event time that one wrong timestamp cannot derail: a watermark.

The *committed* time decides what is dropped for good. An event more than a window ahead of it is an
*outlier*: either the stream resumes after a pause, or its timestamp is wrong. Later events decide by vote,
and until then queries use a *provisional* time, which destroys nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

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
_PAUSE_IN_A_FILE = 360 * 86_400 * 10**6
"""Where nothing more can come to confirm it. A wrong year is further."""
_COMMITTED, _NOW, _LEAD, _COUNT, _OUTLIERS = range(5)


class Readings(NamedTuple):
    """The watermark after each event."""

    committed: Ints
    now: Ints
    """`NEVER` for an event that is refused as lying in the future."""


class Clock(NamedTuple):
    """What a stream knows of the time."""

    committed: int
    outliers: Ints
    sent: int = NEVER
    """When its last event was sent, by Kafka's timestamp."""
    ended: bool = False
    """Whether it is a file that has been read to its end."""


def common_time(clocks: Sequence[Clock], window: int, horizon: int) -> int:
    """The watermark of several streams as one: what is an outlier on the topic is one on any partition.

    Times past `horizon` count only if all are.
    """
    committed = [clock.committed for clock in clocks if clock.committed != NEVER]
    outliers = sorted(time for clock in clocks for time in clock.outliers.tolist())
    if sane := [time for time in committed + outliers if time <= horizon]:
        # One event can take a watermark up to a window ahead, with no outlier on the way.
        committed = [time for time in committed if time <= horizon + window]
        outliers = [time for time in outliers if time <= max(horizon, max(sane) + window)]
    start = max(committed, default=NEVER)
    # No later event of its own partition may come to refute a lone outlier, so those of the others do.
    ahead = [time for time in outliers if time - window > start]
    sent = max((clock.sent for clock in clocks if clock.committed == start != NEVER), default=NEVER)
    if len(ahead) == 1 and any(NEVER < clock.sent < sent and ahead[0] in clock.outliers for clock in clocks):
        outliers.pop()
    pause = _PAUSE
    if all(clock.ended for clock in clocks):
        pause = _PAUSE_IN_A_FILE if committed else NO_HORIZON  # A few rows are no norm to depart from.
    state: Any = [start, NEVER, 0, len(outliers), *outliers]
    return _provisional(state, window, pause)


class Watermark:
    def __init__(self, window: int, *, trusting: bool) -> None:
        """A `trusting` watermark is for times that were already checked against the wall."""
        self._window, self._trusting = window, trusting
        self.state = np.zeros(_OUTLIERS + _QUORUM, np.int64)
        self.state[[_COMMITTED, _NOW]] = NEVER

    @property
    def now(self) -> int:
        return int(self.state[_NOW])

    @property
    def clock(self) -> Clock:
        return Clock(
            int(self.state[_COMMITTED]), self.state[_OUTLIERS : _OUTLIERS + self.state[_COUNT]].copy()
        )

    def read(self, times: Ints, horizons: Callable[[], Ints] | None = None) -> Readings:
        """An outlier past its horizon is refused outright, unless the whole stream is dated past it."""
        if not self.state[_COUNT] and len(times):
            committed = np.maximum.accumulate(np.append(self.state[_COMMITTED], times))
            if self._trusting or (times - self._window <= committed[:-1]).all():
                self.state[_COMMITTED] = self.state[_NOW] = committed[-1]
                return Readings(committed[1:], committed[1:])
        readings = Readings(np.empty_like(times), np.empty_like(times))
        limits = horizons() if horizons else np.full(len(times), NO_HORIZON)
        _read(self.state, times, self._window, self._trusting, limits, readings)
        return readings


@kernel
def _read(state: Ints, times: Ints, window: int, trusting: bool, horizons: Ints, readings: Readings) -> None:
    for at in range(len(times)):
        time, horizon = times[at], horizons[at]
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
        state[_NOW] = _provisional(state, window, _PAUSE) if state[_COUNT] else state[_COMMITTED]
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
def _provisional(state: Ints, window: int, least_pause: int) -> int:
    """Absorb the outliers that the committed time has come near, and believe those that are plausible."""
    while state[_COUNT] and state[_OUTLIERS] - window <= state[_COMMITTED]:
        state[_COMMITTED] = max(state[_COMMITTED], state[_OUTLIERS])
        _drop_earliest(state)
    now: int = state[_COMMITTED]
    pause = max(least_pause, 10 * window)
    for at in range(state[_COUNT]):
        time = state[_OUTLIERS + at]
        seconded = at + 1 < state[_COUNT]
        if seconded or now == NEVER or time - pause <= now:
            pause = pause if now == NEVER else max(pause, 2 * (time - now))
            now = time
    return now
