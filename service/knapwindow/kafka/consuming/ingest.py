"""Feeds a poll's records to their partition, if they are the ones that come next."""

import logging
import time
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from confluent_kafka import Message

from knapwindow.kafka.connection.log_reader import as_messages
from knapwindow.kafka.consuming.context import Context
from knapwindow.kafka.consuming.subscription import Subscription
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.recovery import report_gap
from knapwindow.views import PartitionKey

log = logging.getLogger(__name__)

_BYTES_AT_ONCE = 4 << 20
"""Decoding and tokenising take about ten times the messages' bytes."""


def ingest(
    context: Context, source: Subscription, partition: AssignedPartition, records: Sequence[Message]
) -> None:
    """Raises DecoderUnavailable; `next_offset` tells what was taken. A log that went back is dropped."""
    if len(records) > 1 and sum(map(len, records)) > _BYTES_AT_ONCE:
        for half in (records[: len(records) // 2], records[len(records) // 2 :]):
            if partition.key in context.partitions:
                ingest(context, source, partition, half)
                context.heap.trim_if_due()
        return
    messages = as_messages(records, _id_prefix(partition.key, context.settings.topic))
    offsets = messages.positions
    unbroken = offsets[0] == partition.next_offset and offsets[-1] - offsets[0] == len(offsets) - 1
    if not unbroken and not _follows_on(partition, offsets, source.bounds(partition.key)[0]):
        del context.partitions[partition.key]
        return
    partition.advance(offsets[0])
    if partition.resting and (cut := bisect_left(offsets, min(partition.resting.values()))) < len(records):
        ingest(context, source, partition, records[:cut])
        ingest(context, source, partition, records[cut:])
        return
    started = time.perf_counter()
    outcome = partition.state.ingest(messages)
    partition.advance(offsets[-1] + 1)
    partition.changed = True
    if source.owns:
        if context.dead_letters and outcome.rejections and offsets[0] >= partition.restored_to:
            context.dead_letters.send(records, outcome.rejections)
        context.observer.batch(outcome.counts, time.perf_counter() - started)


def _follows_on(partition: AssignedPartition, offsets: Sequence[int], low: int) -> bool:
    """Markers and compaction leave harmless holes. Retention leaves gaps, and truncation goes back."""
    for before, offset in pairwise([partition.next_offset - 1, *offsets]):
        if offset <= before:
            log.warning("The log of %s went back from offset %d to %d", partition.name, before + 1, offset)
            return False
        if before + 1 < offset and before + 1 < low <= offset:
            report_gap(partition.name, before + 1, low)
    return True


def _id_prefix(key: PartitionKey, topics: list[str]) -> str:
    """Keeps position ids apart. On a topic of one partition they equal those that `select` gives."""
    if len(topics) > 1:
        return f"{key.topic}:{key.partition}:"
    return f"{key.partition}:" if key.partition else ""
