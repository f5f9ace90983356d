"""Reads and writes the snapshot topic.

Each snapshot has keys of its own, and a writer deletes only keys that it knew of before it wrote a whole new
snapshot. So the latest whole snapshot survives a crash, compaction, and an owner that has not yet noticed
that it was replaced.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.connection.writer import ProduceError, Record, Writer
from knapwindow.kafka.observer import Observer
from knapwindow.storage import envelope
from knapwindow.storage.envelope import BadRecord, Chunk, Provenance, Replaced
from knapwindow.views.status import PartitionKey

STATE_PRODUCER = {
    "acks": "all",
    "message.timeout.ms": 15_000,
    "linger.ms": 1,
    # The broker's size limit is on a batch, so chunks must travel alone.
    "batch.size": envelope.MIN_CHUNK_BYTES,
}
_QUEUED = {"queue.buffering.max.kbytes": 8192}
"""A snapshot is compressed as the broker takes it, so no more of it than this is in memory."""


@dataclass
class SnapshotKeys:
    """What one owner knows of a partition's records in the snapshot topic."""

    stored: set[bytes] = field(default_factory=set)
    """Deleted once the next snapshot is whole."""
    saved_offset: int | None = None
    writable: bool = True
    """False if a newer release's snapshot is there, or the partition was lost."""
    whole_from: int = 0
    """A snapshot before this offset lacks the views that are further on, and so replaces none."""
    kept_until: dict[bytes, float] = field(default_factory=dict)
    """The keys that are not to be deleted before some time, in seconds since the epoch."""
    notes: dict[bytes, bytes] = field(default_factory=dict)
    """Records that go out with the next snapshot."""

    def keep(self, found: "Found", provenance: Provenance, seconds: float) -> float:
        """Keeps a snapshot for so long after some owner first found it replaced. Returns until when."""
        note = envelope.replaced_key(provenance)
        if (since := found.replaced_at(provenance)) is None:
            since = time.time()
            self.notes[note] = envelope.seal(Replaced(since))
        names = [
            note,
            *(name for name in found.records if name.startswith(envelope.snapshot_stem(provenance))),
        ]
        self.kept_until |= dict.fromkeys(names, since + seconds)
        return since + seconds

    def outdated(self, offset: int) -> set[bytes]:
        """What a whole new snapshot at this offset makes needless."""
        if offset < self.whole_from:
            return set()
        return {name for name in self.stored if self.kept_until.get(name, 0) <= time.time()}


@dataclass
class Found:
    """A partition's live records in the snapshot topic."""

    records: dict[bytes, bytes] = field(default_factory=dict)

    def replaced_at(self, provenance: Provenance) -> float | None:
        try:
            note = envelope.unseal(self.records.get(envelope.replaced_key(provenance), b""))
        except BadRecord:
            return None
        return note.at if isinstance(note, Replaced) else None

    def unpack(self) -> tuple[list[list[Chunk]], list[str]]:
        """The chunks of each snapshot, furthest first, and what is wrong with the other records.

        Raises NewerFormat.
        """
        snapshots: dict[Provenance, list[Chunk]] = {}
        reasons = []
        for value in self.records.values():
            try:
                if isinstance(chunk := envelope.unseal(value), Chunk):
                    snapshots.setdefault(chunk.provenance, []).append(chunk)
            except BadRecord as error:
                reasons.append(str(error))
        furthest_last = sorted(snapshots, key=lambda provenance: provenance.next_offset)
        return [snapshots[provenance] for provenance in reversed(furthest_last)], reasons


def find_snapshots(reader: LogReader, topic: str, keys: Iterable[PartitionKey]) -> dict[PartitionKey, Found]:
    """One pass over the snapshot topic."""
    found = {key: Found() for key in keys}
    by_prefix = {envelope.snapshot_prefix(*key): each.records for key, each in found.items()}
    source = PartitionKey(topic, 0)
    low, high = reader.bounds(source)
    for batch in reader.read(source, low) if low < high else ():
        for record in batch:
            name, value = record.key() or b"", record.value()
            if (records := by_prefix.get(envelope.prefix_of(name))) is not None:
                if value is None:
                    records.pop(name, None)
                else:
                    records[name] = value
    return found


class SnapshotWriter:
    """Compresses and writes on a thread of its own, so that a slow broker does not hold up the consumer.

    `before` runs ahead of each write, to deliver what must not be lost once the snapshot has passed it.
    """

    def __init__(self, clients: Clients, topic: str, observer: Observer, before: Callable[[], None]) -> None:
        self._clients = clients
        self._topic = topic
        self._observer = observer
        self._before = before
        self._writer = Writer(clients, STATE_PRODUCER | _QUEUED)
        self._chunk_bytes = envelope.CHUNK_BYTES
        self._jobs: queue.Queue[tuple[SnapshotKeys, Provenance, Iterable[bytes]]] = queue.Queue()

    @property
    def busy(self) -> bool:
        return self._jobs.unfinished_tasks > 0

    def submit(self, snapshot_keys: SnapshotKeys, provenance: Provenance, payload: Iterable[bytes]) -> None:
        """`payload` may be read more than once."""
        self._jobs.put((snapshot_keys, provenance, payload))

    def wait(self, seconds: float, tick: Callable[[], None] = lambda: None) -> None:
        deadline = time.monotonic() + seconds
        while self.busy and time.monotonic() < deadline:
            tick()
            time.sleep(0.005)

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                job = self._jobs.get(timeout=0.1)
            except queue.Empty:
                self._writer.poll()
                continue
            try:
                self._save(*job)
            finally:
                del job
                self._jobs.task_done()

    def close(self) -> None:
        self._writer.close()

    def _save(self, snapshot_keys: SnapshotKeys, provenance: Provenance, payload: Iterable[bytes]) -> None:
        key = PartitionKey(provenance.topic, provenance.partition)
        self._before()
        if not snapshot_keys.writable:
            return
        sizes: dict[bytes, int] = {}

        def records() -> Iterator[Record]:
            for index, value in enumerate(envelope.stream(provenance, payload, self._chunk_bytes)):
                name = envelope.snapshot_key(provenance, index)
                snapshot_keys.stored.add(name)
                sizes[name] = len(value)
                yield name, value
            snapshot_keys.stored.update(snapshot_keys.notes)
            yield from snapshot_keys.notes.items()

        try:
            self._writer.write(self._topic, records(), partition=0)
            snapshot_keys.saved_offset, snapshot_keys.notes = provenance.next_offset, {}
            outdated = snapshot_keys.outdated(provenance.next_offset).difference(sizes)
            self._writer.write(self._topic, [(name, None) for name in outdated], partition=0)
            snapshot_keys.stored -= outdated
        except ProduceError as error:
            if error.too_large and self._chunk_bytes > envelope.MIN_CHUNK_BYTES:
                self._chunk_bytes //= 2
                again = Provenance(
                    provenance.topic, provenance.partition, provenance.topic_id, provenance.next_offset
                )
                self._save(snapshot_keys, again, payload)
                return
            self._clients.warn("snapshot", f"The snapshot of {key.topic}[{key.partition}] failed: {error}")
            self._observer.snapshot(key, False, sum(sizes.values()))
        else:
            self._observer.snapshot(key, True, sum(sizes.values()))
