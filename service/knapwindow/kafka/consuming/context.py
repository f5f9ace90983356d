"""What the consumer works with, for as long as the service runs."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from knapwindow.events import Decoder
from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.cluster import ClusterWatch
from knapwindow.kafka.connection.writer import Writer
from knapwindow.kafka.consuming.heap import Heap
from knapwindow.kafka.observer import Observer
from knapwindow.kafka.producing.outputs import DeadLetters, DigestOutput
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.snapshots import SnapshotWriter
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views import SummaryStore, View
from knapwindow.views.status import PartitionKey


class Stopping(Exception):
    """Unwinds a long read when the service is told to stop."""


@dataclass
class Progress:
    """Written by the consumer thread and read by others, so values are replaced and never changed."""

    alive_at: float | None = None
    """None while the kernels are warming, which may take long on a first start."""
    waiting_for: str | None = "compiling or loading the kernels"
    """Why the service is not ready yet. It stays None through later rebalances."""
    retry_reason: str | None = None
    """Why decoding failed, until it succeeds."""
    offsets: Mapping[PartitionKey, int] = field(default_factory=dict)
    lag: Mapping[PartitionKey, int] = field(default_factory=dict)


@dataclass
class Context:
    settings: KafkaSettings
    views: Mapping[str, View]
    decoder: Decoder
    store: SummaryStore
    observer: Observer
    clients: Clients
    cluster: ClusterWatch
    snapshots: SnapshotWriter
    outputs: Writer
    dead_letters: DeadLetters | None
    digests: DigestOutput | None
    embedded: bool
    stop: threading.Event = field(default_factory=threading.Event)
    heap: Heap = field(default_factory=Heap)
    progress: Progress = field(default_factory=Progress)
    partitions: dict[PartitionKey, AssignedPartition] = field(default_factory=dict)
    carried: dict[PartitionKey, AssignedPartition] = field(default_factory=dict)
    """Just let go. If one comes straight back and has no snapshot, it need not be rebuilt."""
    replaying: bool = False
    led: bool | None = None
    """Whether it owned the first partition when it last was in the group."""

    def tick(self) -> None:
        """Shows that the consumer thread is alive. Raises Stopping."""
        self.progress.alive_at = time.monotonic()
        if self.stop.is_set():
            raise Stopping
