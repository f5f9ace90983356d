"""When Kafka says that messages were sent. Unlike the wall clock, that is the same on a replay."""

from collections.abc import Callable

import numpy as np

from knapwindow.selection.problem.arrays import Ints

SKEW = 300 * 10**6
"""How far past its record's time a timestamp may lie, in microseconds, before it counts as wrong."""
_STRIDE = 64

CarrierTime = Callable[[int], int | None]


def sent_times(times: Ints, at: Ints, carrier_time: CarrierTime, wall: int, slack: int) -> Ints:
    """For an event dated over `slack` after its record, the record's time; for any other, one near it.

    Asking for every record's time would slow ingest. Records come nearly in order, so every `_STRIDE`th is
    asked, and then those whose event is later than that. No record counts as later than the `wall`.
    """

    def ask(rows: Ints) -> Ints:
        found = map(carrier_time, at[rows].tolist())
        return np.array([wall if time is None else min(time, wall) for time in found], np.int64)

    if not len(times):
        return times
    probes = ask(np.append(np.arange(0, len(times), _STRIDE), len(times) - 1))
    sent = np.repeat(np.minimum(probes[:-1], probes[1:]), _STRIDE)[: len(times)]
    suspects = np.flatnonzero((times > sent + slack) | (times == np.iinfo(np.int64).min))
    sent[suspects] = ask(suspects)
    return sent
