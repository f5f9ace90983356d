"""Brings a newly assigned partition to life: from its snapshot if it can, else from the log."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass

from knapwindow.events import Decoder
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.snapshots import Found, SnapshotKeys
from knapwindow.kafka.state.window_start import WindowStart
from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, Chunk, NewerFormat
from knapwindow.views import NewerSnapshot, Partition, UnusableSnapshot, View
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recovery:
    """Its methods raise KafkaException if the broker fails them; they can then be tried again."""

    views: Mapping[str, View]
    decoder: Decoder

    def afresh(self, key: PartitionKey) -> AssignedPartition:
        """For the embedded broker, whose topics are as old as this process."""
        state = Partition(self.views, self.decoder)
        return AssignedPartition(key, "", state, 0, 0, False, SnapshotKeys(writable=False), time.monotonic())

    def recover(
        self, reader: LogReader, key: PartitionKey, topic_id: str, found: Found | None
    ) -> AssignedPartition:
        """`found` is None if there is no snapshot topic."""
        name = f"{key.topic}[{key.partition}]"
        low, high = reader.bounds(key)
        snapshot_keys = SnapshotKeys(set(found.records)) if found else SnapshotKeys(writable=False)
        reasons: list[str] = []
        try:
            snapshots, reasons = found.unpack() if found else ([], [])
            for chunks in snapshots:
                try:
                    state = self._restore(chunks, topic_id, high)
                except (BadRecord, UnusableSnapshot) as error:
                    if isinstance(error, NewerSnapshot):
                        raise
                    reasons.append(str(error))
                    continue
                offset = snapshot_keys.saved_offset = chunks[0].provenance.next_offset
                log.info("Restored %s from its snapshot at offset %d of %d", name, offset, high)
                if offset < low:
                    report_gap(name, offset, low)
                return AssignedPartition(
                    key, topic_id, state, max(offset, low), high, True, snapshot_keys, time.monotonic()
                )
        except (NewerFormat, NewerSnapshot) as error:
            log.error(
                "The snapshot of %s is from a newer release and is left as it is: %s. No snapshots of this "
                "partition will be written; upgrade, or choose another --group",
                name,
                error,
            )
            snapshot_keys.writable = False
        if reasons:
            log.warning("The snapshot of %s is unusable: %s", name, "; ".join(dict.fromkeys(reasons)))
        start = WindowStart(reader, self.decoder, key, low, high).find(self.views)
        verdict = "no usable snapshot" if snapshot_keys.stored else "no snapshot"
        log.info("%s has %s: rebuilding from offset %d of %d", name, verdict, start, high)
        served_before = start < high and (bool(snapshot_keys.stored) or not reader.never_committed(key))
        state = Partition(self.views, self.decoder)
        return AssignedPartition(
            key, topic_id, state, start, high, served_before, snapshot_keys, time.monotonic()
        )

    def _restore(self, chunks: list[Chunk], topic_id: str, high: int) -> Partition:
        provenance = chunks[0].provenance
        if provenance.topic_id != topic_id:
            raise BadRecord("the topic was deleted and created again since")
        if provenance.next_offset > high:
            raise BadRecord(f"its offset {provenance.next_offset} is out of range: the log ends at {high}")
        return Partition.restore(self.views, self.decoder, envelope.join(chunks))


def report_gap(name: str, expected: int, resumed: int) -> None:
    log.warning(
        "Gap in %s: offsets %d to %d (%d messages) were deleted before they were read; going on from %d",
        *(name, expected, resumed - 1, resumed - expected, resumed),
    )
