"""Event time that one wrong timestamp cannot derail.

The *firm* time decides what is dropped for good. An event more than a window ahead of it is a *suspect*:
either the stream resumes after a pause, or its timestamp is wrong. Later events decide by vote, and until
then queries use a *provisional* time, which destroys nothing.
"""

from typing import NamedTuple

import numpy as np

from knapwindow.jit import inline, kernel
from knapwindow.selection.arrays import NEVER, Ints

NO_HORIZON = int(np.iinfo(np.int64).max)
_QUORUM = 8
"""So many suspects move the firm time to the earliest of them."""
_REFUTED = -2
"""Suspects are forgotten once their lead over the other events since falls to this."""
_PAUSE = 7 * 86_400 * 10**6
"""A lone suspect is believed for now if it is no further ahead than this, ten windows, or twice
the jump of an earlier suspect."""
_FIRM, _NOW, _LEAD, _COUNT, _SUSPECTS = range(5)


class Readings(NamedTuple):
    """The clock after each event."""

    firm: Ints
    now: Ints
    """`NEVER` for an event that is refused as lying in the future."""


class Clock:
    def __init__(self, window: int, *, trusting: bool) -> None:
        """A `trusting` clock is for times that were already checked against the wall."""
        self._window, self._trusting = window, trusting
        self.state = np.zeros(_SUSPECTS + _QUORUM, np.int64)
        self.state[[_FIRM, _NOW]] = NEVER

    @property
    def now(self) -> int:
        return int(self.state[_NOW])

    def read(self, times: Ints, horizon: int = NO_HORIZON) -> Readings:
        """A suspect past `horizon` is refused outright, unless the whole stream is dated past it."""
        if not self.state[_COUNT] and len(times):
            firm = np.maximum.accumulate(np.append(self.state[_FIRM], times))
            if self._trusting or (times - self._window <= firm[:-1]).all():
                self.state[_FIRM] = self.state[_NOW] = firm[-1]
                return Readings(firm[1:], firm[1:])
        readings = Readings(np.empty_like(times), np.empty_like(times))
        _read(self.state, times, self._window, self._trusting, horizon, readings)
        return readings


@kernel
def _read(state: Ints, times: Ints, window: int, trusting: bool, horizon: int, readings: Readings) -> None:
    for at in range(len(times)):
        time = times[at]
        if trusting or time - window <= state[_FIRM]:
            state[_FIRM] = max(state[_FIRM], time)
            state[_LEAD] -= 1
            if state[_LEAD] <= _REFUTED:
                state[_LEAD] = state[_COUNT] = 0
        elif time > horizon and NEVER < state[_NOW] <= horizon and time - window > state[_NOW]:
            readings.firm[at], readings.now[at] = state[_FIRM], NEVER
            continue
        else:
            _suspect(state, time)
        state[_NOW] = _provisional(state, window) if state[_COUNT] else state[_FIRM]
        readings.firm[at], readings.now[at] = state[_FIRM], state[_NOW]


@inline
def _suspect(state: Ints, time: int) -> None:
    """Note a suspect, keeping them sorted. A quorum confirms the earliest."""
    at = _SUSPECTS + state[_COUNT]
    while at > _SUSPECTS and state[at - 1] > time:
        state[at] = state[at - 1]
        at -= 1
    state[at] = time
    state[_LEAD] = state[_LEAD] + 1 if state[_COUNT] else 1
    state[_COUNT] += 1
    if state[_COUNT] == _QUORUM:
        state[_FIRM] = max(state[_FIRM], state[_SUSPECTS])
        _drop_earliest(state)


@inline
def _drop_earliest(state: Ints) -> None:
    state[_COUNT] -= 1
    for at in range(_SUSPECTS, _SUSPECTS + state[_COUNT]):
        state[at] = state[at + 1]


@inline
def _provisional(state: Ints, window: int) -> int:
    """Absorb the suspects that the firm time has come near, and believe those that are plausible."""
    while state[_COUNT] and state[_SUSPECTS] - window <= state[_FIRM]:
        state[_FIRM] = max(state[_FIRM], state[_SUSPECTS])
        _drop_earliest(state)
    now: int = state[_FIRM]
    pause = max(_PAUSE, 10 * window)
    for at in range(state[_COUNT]):
        time = state[_SUSPECTS + at]
        seconded = at + 1 < state[_COUNT]
        if seconded or now == NEVER or time - pause <= now:
            pause = pause if now == NEVER else max(pause, 2 * (time - now))
            now = time
    return now
