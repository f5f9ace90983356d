"""Brings a newly assigned partition to life: from its snapshot if it can, else from the log."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass

from knapwindow.events import Decoder
from knapwindow.kafka import envelope
from knapwindow.kafka.envelope import BadRecord, Chunk, NewerFormat
from knapwindow.kafka.log_reader import LogReader
from knapwindow.kafka.owned import Owned
from knapwindow.kafka.snapshots import Found, Shelf
from knapwindow.kafka.window_start import WindowStart
from knapwindow.views import NewerSnapshot, Partition, UnusableSnapshot, View
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recovery:
    """Its methods raise KafkaException if the broker fails them; they can then be tried again."""

    views: Mapping[str, View]
    decoder: Decoder

    def afresh(self, key: PartitionKey) -> Owned:
        """For the embedded broker, whose topics are as old as this process."""
        state = Partition(self.views, self.decoder)
        return Owned(key, "", state, 0, 0, False, Shelf(writable=False), time.monotonic())

    def recover(self, reader: LogReader, key: PartitionKey, topic_id: str, found: Found | None) -> Owned:
        """`found` is None if there is no snapshot topic."""
        name = f"{key.topic}[{key.partition}]"
        low, high = reader.bounds(key)
        shelf = Shelf(set(found.records)) if found else Shelf(writable=False)
        problems: list[str] = []
        try:
            snapshots, problems = found.unpack() if found else ([], [])
            for chunks in snapshots:
                try:
                    state = self._restore(chunks, topic_id, high)
                except (BadRecord, UnusableSnapshot) as problem:
                    if isinstance(problem, NewerSnapshot):
                        raise
                    problems.append(str(problem))
                    continue
                offset = shelf.saved_offset = chunks[0].stamp.next_offset
                log.info("Restored %s from its snapshot at offset %d of %d", name, offset, high)
                if offset < low:
                    report_gap(name, offset, low)
                return Owned(key, topic_id, state, max(offset, low), high, True, shelf, time.monotonic())
        except (NewerFormat, NewerSnapshot) as problem:
            log.error(
                "The snapshot of %s is from a newer release and is left as it is: %s. No snapshots of this "
                "partition will be written; upgrade, or choose another --group",
                name,
                problem,
            )
            shelf.writable = False
        if problems:
            log.warning("The snapshot of %s is unusable: %s", name, "; ".join(dict.fromkeys(problems)))
        start = WindowStart(reader, self.decoder, key, low, high).find(self.views)
        verdict = "no usable snapshot" if shelf.keys else "no snapshot"
        log.info("%s has %s: rebuilding from offset %d of %d", name, verdict, start, high)
        served_before = start < high and (bool(shelf.keys) or not reader.never_committed(key))
        state = Partition(self.views, self.decoder)
        return Owned(key, topic_id, state, start, high, served_before, shelf, time.monotonic())

    def _restore(self, chunks: list[Chunk], topic_id: str, high: int) -> Partition:
        stamp = chunks[0].stamp
        if stamp.topic_id != topic_id:
            raise BadRecord("the topic was deleted and created again since")
        if stamp.next_offset > high:
            raise BadRecord(f"its offset {stamp.next_offset} is out of range: the log ends at {high}")
        return Partition.restore(self.views, self.decoder, envelope.join(chunks))


def report_gap(name: str, expected: int, resumed: int) -> None:
    log.warning(
        "Gap in %s: offsets %d to %d (%d messages) were deleted before they were read; going on from %d",
        *(name, expected, resumed - 1, resumed - expected, resumed),
    )
