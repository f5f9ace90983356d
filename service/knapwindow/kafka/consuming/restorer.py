"""Restores the partitions that can be, and knows what keeps the others."""

import contextlib
import time
from collections.abc import Collection

from confluent_kafka import KafkaException

from knapwindow.events import DecoderUnavailable
from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_ends import LogEnds
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.consuming.context import Context
from knapwindow.kafka.consuming.saving import save
from knapwindow.kafka.state.earlier_notices import EarlierNotices
from knapwindow.kafka.state.recovery import Recovery
from knapwindow.kafka.state.snapshots import find_snapshots
from knapwindow.views import PartitionKey

_RETRY_SECONDS = 1.0
_FIRST_SAVE_SECONDS = 3.0
"""The other partitions are not read meanwhile, so it is less than makes them stale."""


class Restorer:
    """Restoring blocks the consumer thread, so it is tried only where the leaders are known to answer."""

    def __init__(self, context: Context, layout: Layout, ends: LogEnds) -> None:
        self._context = context
        self._layout = layout
        self._ends = ends
        self._snapshot_log = PartitionKey(context.settings.snapshot_topic, 0) if layout.state else None
        self._recovery = Recovery(context.views, context.decoder, context.settings.rollback_time)
        self._failures: dict[PartitionKey, str] = {}
        self._retry_at = 0.0

    def obstacle(self, key: PartitionKey) -> str | None:
        if self._snapshot_log and (trouble := self._ends.troubles.get(self._snapshot_log)):
            return f"{self._snapshot_log.topic} cannot be read: {trouble}"
        return self._ends.troubles.get(key) or self._failures.get(key)

    def restore(self, wanted: Collection[PartitionKey], *, owned: bool) -> None:
        """Adds to the context's partitions. Those that are not `owned` are never saved."""
        context = self._context
        if context.embedded:
            for key in wanted:
                carried = context.carried.pop(key, None)
                context.partitions[key] = carried or self._recovery.afresh(key)
            return
        # One that failed goes last, so that it cannot hold up the others time after time.
        keys = sorted(filter(self._ends.answers, wanted), key=lambda key: (key in self._failures, key))
        if not keys or context.cluster.outage or time.monotonic() < self._retry_at:
            return
        if self._snapshot_log and not self._ends.answers(self._snapshot_log):
            return
        if context.progress.waiting_for is not None:
            context.progress.waiting_for = "restoring the windows"
        try:
            with contextlib.closing(LogReader(context.clients, context.tick)) as reader:
                self._restore(reader, keys, owned)
        except (KafkaException, DecoderUnavailable) as error:
            failed = next(key for key in keys if key not in context.partitions)
            reason = self._failures[failed] = context.clients.explain(error)
            context.clients.warn(
                "restore", f"Retrying to restore {failed.topic}[{failed.partition}]: {reason}"
            )
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        context.snapshots.wait(_FIRST_SAVE_SECONDS, context.tick)

    def _restore(self, reader: LogReader, keys: list[PartitionKey], owned: bool) -> None:
        context = self._context
        if owned and context.digests and min(self._layout.keys) in keys:
            context.digests.take_over(reader)
        found = find_snapshots(reader, self._snapshot_log.topic, keys) if self._snapshot_log else {}
        earlier = EarlierNotices(reader, context.decoder, list(filter(self._ends.answers, self._layout.keys)))
        for key in keys:
            topic_id = self._layout.topics[key.topic].id
            partition = self._recovery.recover(
                reader, key, topic_id, found.pop(key, None), context.carried.get(key), earlier
            )
            context.partitions[key] = partition
            context.carried.pop(key, None)
            self._failures.pop(key, None)
            # Or a crash before the first periodic snapshot would start again from a later offset.
            if owned and partition.snapshot_keys.saved_offset is None:
                save(context, partition)
