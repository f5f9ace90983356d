"""Finds the delete notices and edits that a rebuild would skip, though their items are on other partitions.

A count window reaches further back in time on a quiet partition than on a busy one. So a notice can have left
its own partition's window while its item is still in another's.
"""

import contextlib
import logging
from collections.abc import Collection, Iterator, Mapping

from knapwindow.events import Decoder, Messages
from knapwindow.kafka.connection.log_reader import LogReader, as_messages
from knapwindow.kafka.state.window_start import CLOCK_SLACK, WindowStart
from knapwindow.views import PartitionKey, View

log = logging.getLogger(__name__)

_MOST_MESSAGES = 1_000_000
"""No other partition is read meanwhile."""


class EarlierNotices:
    """For one round of restores. `keys` are the partitions that can be read."""

    def __init__(self, reader: LogReader, decoder: Decoder, keys: Collection[PartitionKey]) -> None:
        self._reader, self._decoder, self._keys = reader, decoder, keys
        self._began: dict[tuple[PartitionKey, *tuple[str, ...]], list[int]] = {}

    def before(self, key: PartitionKey, start: int, views: Mapping[str, View]) -> Iterator[Messages]:
        """The messages before `start` that are no older than another partition's window."""
        counted = {name: view for name, view in views.items() if view.window_events is not None}
        times = [time for other in self._keys if other != key for time in self._begins(other, counted)]
        first = self._reader.offset_at(key, min(times) - CLOCK_SLACK) if times else None
        if first is None or first >= start:
            return
        if start - first > _MOST_MESSAGES:
            log.warning(
                "Offsets %d to %d of %s[%d] are too far back to be searched for delete notices and edits",
                *(first, start - _MOST_MESSAGES - 1, *key),
            )
        yield from map(as_messages, self._reader.read(key, max(first, start - _MOST_MESSAGES), start))

    def _begins(self, key: PartitionKey, views: Mapping[str, View]) -> list[int]:
        """Kafka's timestamp on the first message of a partition's widest window, if it has one."""
        if views and (key, *views) not in self._began:
            low, high = self._reader.bounds(key)
            start = WindowStart(self._reader, self._decoder, key, low, high).find(views)
            with contextlib.closing(self._reader.read(key, start, high)) as batches:
                records = next(batches, []) if start < high else []
            self._began[key, *views] = [as_messages(records[:1]).time(0) or 0] if records else []
        return self._began.get((key, *views), [])
