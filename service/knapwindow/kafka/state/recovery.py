"""Brings a newly assigned partition to life: each view from a snapshot if it can, else from the log."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from knapwindow.events import Decoder
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.earlier_notices import EarlierNotices
from knapwindow.kafka.state.snapshots import Found, SnapshotKeys
from knapwindow.kafka.state.window_start import WindowStart
from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, NewerFormat, Provenance
from knapwindow.views import NewerSnapshot, Partition, UnusableSnapshot, View
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)


class _Snapshot(NamedTuple):
    provenance: Provenance
    payload: bytes
    foreign_views: set[bytes]
    """The fingerprints of the views in it that this replica has no use for."""


@dataclass(frozen=True)
class Recovery:
    """Its methods raise KafkaException if the broker fails them; they can then be tried again."""

    views: Mapping[str, View]
    decoder: Decoder
    rollback_seconds: float

    def afresh(self, key: PartitionKey) -> AssignedPartition:
        """For the embedded broker, whose topics are as old as this process."""
        state = Partition(self.views, self.decoder)
        return AssignedPartition(key, "", state, 0, 0, False, SnapshotKeys(writable=False), time.monotonic())

    def recover(
        self,
        reader: LogReader,
        key: PartitionKey,
        topic_id: str,
        found: Found | None,
        carried: AssignedPartition | None,
        earlier: EarlierNotices,
    ) -> AssignedPartition:
        """`found` is None if there is no snapshot topic. `carried` is what this replica last held of it."""
        name = f"{key.topic}[{key.partition}]"
        low, high = reader.bounds(key)
        state = Partition(self.views, self.decoder)
        snapshot_keys = SnapshotKeys(set(found.records)) if found else SnapshotKeys(writable=False)
        reasons: list[str] = []
        try:
            stored = _open(found, state, topic_id, high, reasons) if found else []
        except (NewerFormat, NewerSnapshot) as error:
            log.error(
                "The snapshot of %s is from a newer release and is left as it is: %s. No snapshots of this "
                "partition will be written; upgrade, or choose another --group",
                name,
                error,
            )
            stored, snapshot_keys.writable = [], False
        # What was carried may have been rebuilt from a short log, so it comes after a snapshot without a gap.
        candidates = [each for each in stored if each.provenance.next_offset >= low]
        if carried and carried.topic_id == topic_id and carried.next_offset <= high:
            candidates.append(_Snapshot(carried.provenance(), carried.state.snapshot(), set()))
        candidates += [each for each in stored if each.provenance.next_offset < low]
        sources = self._adopt(state, candidates, reasons)
        offsets = {view: max(source.next_offset, low) for view, source in sources.items()}
        restored_to = max(offsets.values(), default=0)
        for source in set(sources.values()):
            views = ", ".join(view for view in sources if sources[view] == source)
            only = "" if len(self.views) == 1 else f", for the views {views}"
            origin = "its snapshot" if any(each.provenance == source for each in stored) else "memory"
            log.info("Restored %s from %s at offset %d of %d%s", name, origin, source.next_offset, high, only)
            if source.next_offset < low:
                report_gap(name, source.next_offset, low)
        if lacking := {view: each for view, each in self.views.items() if view not in sources}:
            if reasons:
                log.warning("The snapshot of %s is unusable: %s", name, "; ".join(dict.fromkeys(reasons)))
            start = WindowStart(reader, self.decoder, key, low, high).find(lacking)
            verdict = "no usable snapshot" if snapshot_keys.stored else "no snapshot"
            verdict += f" of the views {', '.join(lacking)}" if sources else ""
            log.info("%s has %s: rebuilding from offset %d of %d", name, verdict, start, high)
            offsets |= dict.fromkeys(lacking, start)
            for messages in earlier.before(key, start, lacking) if start > low else ():
                state.recall(messages, lacking)
        first, snapshot_keys.whole_from = min(offsets.values()), max(offsets.values())
        if found:
            self._keep_replaced(name, found, stored, snapshot_keys)
        # A new snapshot is due unless one has just these views. It also notes what was replaced, or is back.
        for provenance, _, foreign_views in stored:
            alone = not (lacking or foreign_views) and set(sources.values()) == {provenance}
            if alone and found and found.replaced_at(provenance) is None and not snapshot_keys.notes:
                snapshot_keys.saved_offset = provenance.next_offset
        withheld = first < high and (bool(sources or snapshot_keys.stored) or not reader.never_committed(key))
        partition = AssignedPartition(
            key,
            topic_id,
            state,
            first,
            high,
            withheld,
            snapshot_keys,
            time.monotonic(),
            restored_to=restored_to,
        )
        partition.rest_views_until(offsets)
        return partition

    def _adopt(
        self, state: Partition, candidates: list[_Snapshot], reasons: list[str]
    ) -> dict[str, Provenance]:
        """Gives each view the first state that suits it, and says whose that was."""
        sources = {}
        for view in self.views:
            for candidate in candidates:
                try:
                    state.adopt(view, candidate.payload)
                except UnusableSnapshot as error:
                    reasons.append(str(error))
                else:
                    sources[view] = candidate.provenance
                    break
        return sources

    def _keep_replaced(self, name: str, found: Found, stored: list[_Snapshot], keys: SnapshotKeys) -> None:
        """The furthest snapshot of each view that is no longer run stays for a while, for a rollback."""
        kept: set[bytes] = set()
        for snapshot in stored:
            if snapshot.foreign_views - kept:
                kept |= snapshot.foreign_views
                until = keys.keep(found, snapshot.provenance, self.rollback_seconds)
                log.info(
                    "The snapshot of %s at offset %d has views with other settings: kept for %.0f s more",
                    *(name, snapshot.provenance.next_offset, max(0, until - time.time())),
                )


def _open(found: Found, state: Partition, topic_id: str, high: int, reasons: list[str]) -> list[_Snapshot]:
    """The snapshots that are whole and of this log, furthest first. Adds what is wrong with the others."""
    snapshots, damage = found.unpack()
    reasons += damage
    opened = []
    for chunks in snapshots:
        provenance = chunks[0].provenance
        try:
            if provenance.topic_id != topic_id:
                raise BadRecord("the topic was deleted and created again since")
            if provenance.next_offset > high:
                raise BadRecord(
                    f"its offset {provenance.next_offset} is out of range: the log ends at {high}"
                )
            payload = envelope.join(chunks)
            opened.append(_Snapshot(provenance, payload, state.foreign_views(payload)))
        except (BadRecord, UnusableSnapshot) as error:
            reasons.append(str(error))
    return opened


def report_gap(name: str, expected: int, resumed: int) -> None:
    log.warning(
        "Gap in %s: offsets %d to %d (%d messages) were deleted before they were read; going on from %d",
        *(name, expected, resumed - 1, resumed - expected, resumed),
    )
