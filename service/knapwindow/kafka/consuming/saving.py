"""When the consumer thread has its partitions saved."""

import time
from collections.abc import Iterable

from knapwindow.kafka.consuming.context import Context
from knapwindow.kafka.state.assigned import AssignedPartition

SAVE_SECONDS = 20.0
"""How long a handover waits for its snapshots."""


def save(context: Context, partition: AssignedPartition) -> None:
    partition.saved_at, partition.unsaved = time.monotonic(), False
    if partition.snapshot_keys.writable:
        context.snapshots.submit(
            partition.snapshot_keys, partition.provenance(), partition.state.snapshot_pieces()
        )
    elif context.cluster.wants_state:
        # A snapshot that is due and cannot even be tried has failed too, or no alert would know of it.
        context.observer.snapshot(partition.key, False, 0)


def save_one_that_is_due(context: Context, partitions: Iterable[AssignedPartition]) -> bool:
    """Returns whether one was due, so that another may be."""
    unsaved = [
        each for each in partitions if each.unsaved or each.snapshot_keys.saved_offset != each.next_offset
    ]
    if not unsaved or context.cluster.outage:
        return False
    oldest = min(unsaved, key=lambda partition: partition.saved_at)
    due = time.monotonic() - oldest.saved_at >= context.settings.snapshot_interval
    if due and not context.snapshots.busy:
        save(context, oldest)
    return due
