"""Finds the offset from which a partition's windows can be rebuilt.

Too early only costs time, while too late loses events, so every doubt is settled towards the beginning.
Offsets and Kafka's timestamps are only hints: the log is read backwards to see what it really holds.
"""

import time
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from knapwindow.events import Decoder
from knapwindow.events.model import NO_TIME, Messages
from knapwindow.kafka.connection.log_reader import LogReader, as_messages
from knapwindow.views import Partition, View
from knapwindow.views.status import PartitionKey

_SECOND = 1_000_000
CLOCK_SLACK = 300 * _SECOND
"""How far a producer's clock may be ahead of the timestamp on its message."""
_MIN_BLOCK = 1000
_MAX_BLOCK = 200_000


class WindowStart:
    """The search in one partition, whose offsets run from `low` to `high`."""

    def __init__(self, reader: LogReader, decoder: Decoder, key: PartitionKey, low: int, high: int) -> None:
        self._reader = reader
        self._decoder = decoder
        self._key = key
        self._low = low
        self._high = high

    def find(self, views: Mapping[str, View]) -> int:
        """Where the widest view's window starts, or the history that it learns a baseline from."""
        counted = {name: view for name, view in views.items() if view.window_events is not None}
        timed = [view for view in views.values() if view.window_seconds is not None]
        if self._low == self._high or len(counted) + len(timed) < len(views):
            return self._low
        starts = [self._by_count(counted)] if counted else []
        for clock in {view.clock for view in timed}:
            span = int(
                max(
                    (view.window_seconds or 0) * view.windows_to_read for view in timed if view.clock == clock
                )
                * _SECOND
            )
            starts.append(self._by_wall_clock(span) if clock == "wall" else self._by_event_clock(span))
        return min(starts)

    def _by_count(self, views: Mapping[str, View]) -> int:
        # Markers, compaction and rejected messages take offsets too, and only a view knows what it accepts.
        missing = Counter(
            {name: (view.window_events or 0) * view.windows_to_read for name, view in views.items()}
        )
        start = self._high
        while missing and start > self._low:
            step = max(max(missing.values()) * 21 // 20 + 1, (self._high - start) // 4)
            stop, start = start, max(self._low, start - step)
            if start > self._low:
                trial = Partition(views, self._decoder, log=None)
                for messages in self._read(start, stop):
                    counts = trial.ingest(messages).counts
                    missing -= Counter({name: counts.get((name, "accepted"), 0) for name in views})
        return start

    def _by_wall_clock(self, span: int) -> int:
        cutoff = int(time.time() * _SECOND) - span
        return self._back_to(cutoff, self._stamped_since(cutoff))

    def _by_event_clock(self, span: int) -> int:
        start = self._high
        while start > self._low:
            stop, start = start, self._block_before(start)
            times, timestamps = self._times(start, stop)
            if len(times):
                # Now is at least this. The newest time itself may be a far-future one that the view refuses.
                now = int(np.quantile(times, 0.25, method="lower"))
                if len(timestamps) and abs(int(np.median(timestamps)) - now) < span + CLOCK_SLACK:
                    start = min(start, self._stamped_since(now - span))
                return self._back_to(now - span, start)
        return self._low

    def _stamped_since(self, cutoff: int) -> int:
        """Kafka's own seek by time. It sees past a backfill of old events, where reading back would stop."""
        offset = self._reader.offset_at(self._key, cutoff - CLOCK_SLACK)
        return self._high if offset is None else offset

    def _back_to(self, cutoff: int, start: int) -> int:
        """Moves `start` back until the block before it holds events, and all are older than `cutoff`."""
        stop = start
        while stop > self._low:
            first = self._block_before(stop)
            times, _ = self._times(first, stop)
            if len(times) and times.max() < cutoff:
                return start
            stop = first
            if len(times):
                start = first
        return self._low

    def _block_before(self, stop: int) -> int:
        return max(self._low, stop - min(max((self._high - stop) // 4, _MIN_BLOCK), _MAX_BLOCK))

    def _times(self, start: int, stop: int) -> tuple[NDArray[np.int64], list[int]]:
        """The events' times, and Kafka's timestamp on the last message of each batch."""
        times = [np.empty(0, np.int64)]
        timestamps = []
        for messages in self._read(start, stop):
            decoded = self._decoder.decode(messages).times
            times.append(decoded[decoded != NO_TIME])
            if (timestamp := messages.time(len(messages.values) - 1)) is not None:
                timestamps.append(timestamp)
        return np.concatenate(times), timestamps

    def _read(self, start: int, stop: int) -> Iterator[Messages]:
        return map(as_messages, self._reader.read(self._key, start, stop))
