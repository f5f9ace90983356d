"""The consumer thread: poll, ingest, publish, save."""

import contextlib
import logging
import time
from collections.abc import Sequence
from itertools import pairwise

from confluent_kafka import KafkaException, Message

from knapwindow.events import DecoderUnavailable
from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_reader import LogReader, as_messages
from knapwindow.kafka.consuming.context import Context, Stopping
from knapwindow.kafka.consuming.publisher import Publisher
from knapwindow.kafka.consuming.subscription import Subscription
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.peers import Peers
from knapwindow.kafka.state.recovery import Recovery, report_gap
from knapwindow.kafka.state.snapshots import find_snapshots
from knapwindow.views import PartitionKey, warm

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_COMMIT_EVERY = 1.0
_SAVE_SECONDS = 20.0
"""How long a handover or a first start waits for its snapshots."""


def consume(context: Context) -> None:
    """Runs until the service stops, with one `Session` for each layout that the topics take."""
    for view in context.views.values():
        warm(view)
    context.progress.waiting_for = "connecting to Kafka"
    with contextlib.suppress(Stopping):
        while True:
            context.tick()
            if (layout := context.cluster.layout) is None:
                context.store.set_outage(context.cluster.outage or context.cluster.missing)
                context.store.refresh()
                context.stop.wait(0.02)
            else:
                Session(context, layout).run()


class Session:
    """One subscription. It ends when a topic appears, grows or is recreated."""

    def __init__(self, context: Context, layout: Layout) -> None:
        self._context = context
        self._layout = layout
        self._partitions = context.partitions
        # Without summaries, replicas that shared the partitions could never answer for the whole topic.
        self._alone = not layout.state or context.group_denied
        clients, store = context.clients, context.store
        self._peers = None if self._alone else Peers(clients, context.settings.summary_topic, layout, store)
        self._publisher = Publisher(store, layout, self._peers, context.digests)
        self._subscription = Subscription(
            clients,
            layout,
            self._release,
            context.cluster.report_outage,
            alone=self._alone,
            embedded=context.embedded,
        )
        self._recover_at = self._commit_at = 0.0
        self._retry_reason: str | None = None
        for partition in self._partitions.values():
            partition.positioned, partition.changed = False, True

    def run(self) -> None:
        """After an unexpected error nothing is saved: a state may have stopped halfway through a batch."""
        context = self._context
        with contextlib.suppress(Stopping):
            while context.cluster.layout == self._layout and (self._alone or not context.group_denied):
                context.tick()
                self._step()
        self._close()

    def _step(self) -> None:
        subscription = self._subscription
        self._take_up_partitions()
        polled = subscription.poll()
        for key, records in polled.records.items():
            if (partition := self._partitions.get(key)) and partition.positioned:
                self._ingest(partition, records)
        for key, offset in polled.ends.items():
            if (partition := self._partitions.get(key)) and partition.positioned:
                partition.reached_end(offset)
        now = time.monotonic()
        for key, partition in self._partitions.items():
            if key in polled.records and key not in polled.ends:
                partition.saw_end(subscription.bounds(key)[1], now)
            partition.withheld &= partition.reason is not None
        self._publish(busy=bool(polled.records), backlog=polled.full)
        self._keep_up(now)

    def _ingest(self, partition: AssignedPartition, records: Sequence[Message]) -> None:
        context, started = self._context, time.perf_counter()
        messages = as_messages(records, _id_prefix(partition.key, context.settings.topic))
        offsets = messages.positions
        unbroken = offsets[0] == partition.next_offset and offsets[-1] - offsets[0] == len(offsets) - 1
        if not unbroken and not self._follows_on(partition, offsets):
            return
        try:
            outcome = partition.state.ingest(messages)
        except DecoderUnavailable as error:
            self._retry_because(f"messages cannot be decoded for now: {error}")
            partition.positioned = False
            context.stop.wait(_RETRY_SECONDS)
            return
        partition.next_offset, partition.changed, self._retry_reason = offsets[-1] + 1, True, None
        if context.dead_letters and outcome.rejections:
            context.dead_letters.send(records, outcome.rejections)
        context.observer.batch(outcome.counts, time.perf_counter() - started)

    def _follows_on(self, partition: AssignedPartition, offsets: Sequence[int]) -> bool:
        """Markers and compaction leave harmless holes. Retention leaves gaps, and truncation goes back."""
        low = self._subscription.bounds(partition.key)[0]
        for before, offset in pairwise([partition.next_offset - 1, *offsets]):
            if offset <= before:
                log.warning(
                    "The log of %s went back from offset %d to %d", partition.name, before + 1, offset
                )
                del self._partitions[partition.key]
                return False
            if before + 1 < offset and before + 1 < low <= offset:
                report_gap(partition.name, before + 1, low)
        return True

    def _take_up_partitions(self) -> None:
        # A partition that is newer than the layout waits for the next session.
        pending = self._subscription.assigned - self._partitions.keys()
        if pending and (known := sorted(pending.intersection(self._layout.keys))):
            for key in known:
                self._publisher.restoring(key)
            if time.monotonic() >= self._recover_at and not self._context.cluster.outage:
                self._recover(known)
        for partition in self._partitions.values():
            partition.positioned = partition.positioned or self._subscription.seek(
                partition.key, partition.next_offset
            )

    def _recover(self, keys: list[PartitionKey]) -> None:
        context = self._context
        recovery = Recovery(context.views, context.decoder)
        self._wait_for("restoring the windows")
        if context.embedded:
            self._partitions.update({key: recovery.afresh(key) for key in keys})
            return
        try:
            with contextlib.closing(LogReader(context.clients, context.tick)) as reader:
                if context.digests and self._publisher.leading_key in keys:
                    context.digests.take_over(reader)
                found = (
                    find_snapshots(reader, context.settings.snapshot_topic, keys)
                    if self._layout.state
                    else {}
                )
                for key in keys:
                    partition = recovery.recover(
                        reader, key, self._layout.topics[key.topic].id, found.pop(key, None)
                    )
                    self._partitions[key] = partition
                    # Or a crash before the first periodic snapshot would start again from a later offset.
                    if partition.snapshot_keys.saved_offset is None:
                        self._save(partition)
            self._retry_reason = None
        except (KafkaException, DecoderUnavailable) as error:
            self._retry_because(f"partitions cannot be restored for now: {context.clients.explain(error)}")
            self._recover_at = time.monotonic() + _RETRY_SECONDS
        context.snapshots.wait(_SAVE_SECONDS, context.tick)

    def _publish(self, *, busy: bool, backlog: bool) -> None:
        context, assigned = self._context, self._subscription.assigned
        progress = context.progress
        progress.retry_reason = self._retry_reason
        replaying = "the input is being replayed" if context.replaying else None
        incomplete_reason = (
            context.cluster.outage or context.cluster.missing or self._retry_reason or replaying
        )
        self._publisher.step(assigned, self._partitions, incomplete_reason, busy=busy, backlog=backlog)
        progress.offsets = {key: partition.next_offset for key, partition in self._partitions.items()}
        progress.lag = {key: partition.lag for key, partition in self._partitions.items()}
        if progress.waiting_for is None:
            return
        if not self._subscription.joined:
            self._wait_for(f"joining the consumer group {context.settings.group_id}")
        elif self._publisher.covers_topic(assigned):
            progress.waiting_for = None
            log.info("Ready, reading %d of %d partitions", len(assigned), len(self._layout.keys))
        elif any(progress.lag.values()):
            self._wait_for(f"catching up: {sum(progress.lag.values()):,} messages to go")
        else:
            self._wait_for("waiting for every partition to be restored, here or by another replica")

    def _keep_up(self, now: float) -> None:
        context = self._context
        context.outputs.poll()
        # `produce` follows the embedded broker's offsets, so as not to overrun it.
        if (now >= self._commit_at or context.embedded) and not context.cluster.outage:
            self._commit_at = now + _COMMIT_EVERY
            self._subscription.commit(dict(context.progress.offsets))
        if self._subscription.group_denied and not context.group_denied:
            context.group_denied = True
            log.warning(
                "This login may not use the group %s, so this replica reads every partition itself "
                "and commits no offsets",
                context.settings.group_id,
            )
        unsaved = [
            partition
            for partition in self._partitions.values()
            if partition.snapshot_keys.writable
            and partition.snapshot_keys.saved_offset != partition.next_offset
        ]
        if unsaved and not context.snapshots.busy and not context.cluster.outage:
            oldest = min(unsaved, key=lambda partition: partition.saved_at)
            if now - oldest.saved_at >= context.settings.snapshot_interval:
                self._save(oldest)

    def _save(self, partition: AssignedPartition) -> None:
        if partition.snapshot_keys.writable:
            partition.saved_at = time.monotonic()
            self._context.snapshots.submit(
                partition.snapshot_keys, partition.provenance(), partition.state.snapshot()
            )

    def _hand_over(self, leaving: list[AssignedPartition]) -> None:
        context = self._context
        if not context.cluster.outage:
            for partition in leaving:
                self._save(partition)
            self._subscription.commit({partition.key: partition.next_offset for partition in leaving})
            context.outputs.flush(2)
            context.snapshots.wait(_SAVE_SECONDS)

    def _release(self, keys: list[PartitionKey], lost: bool) -> None:
        leaving = [self._partitions.pop(key) for key in keys if key in self._partitions]
        if leaving:
            log.info(
                "%s %s",
                "Lost" if lost else "Handing over",
                ", ".join(partition.name for partition in leaving),
            )
            if not lost:
                self._hand_over(leaving)
        for partition in leaving:
            partition.snapshot_keys.writable = False
        for key in keys:
            self._publisher.released(key, lost=lost)
            self._context.observer.released(key)

    def _close(self) -> None:
        context, latest = self._context, self._context.cluster.layout or self._layout
        for name, topic in self._layout.topics.items():
            if latest.topics[name].id != topic.id:
                log.warning("The topic %s was deleted and created again: starting afresh", name)
                gone = [key for key in self._layout.keys if key.topic == name]
                self._release(gone, lost=True)
                for key in gone:
                    context.store.withdraw(key)
        if self._alone:
            self._hand_over(list(self._partitions.values()))
        else:
            self._release(sorted(self._subscription.assigned), lost=False)
        if self._peers:
            self._peers.close()
        self._subscription.close()

    def _retry_because(self, reason: str) -> None:
        self._retry_reason = reason
        self._context.clients.warn("retry", f"Retrying, because {reason}")

    def _wait_for(self, reason: str) -> None:
        if self._context.progress.waiting_for is not None:
            self._context.progress.waiting_for = reason


def _id_prefix(key: PartitionKey, topics: list[str]) -> str:
    """Keeps position ids apart. On a topic of one partition they equal those that `select` gives."""
    if len(topics) > 1:
        return f"{key.topic}:{key.partition}:"
    return f"{key.partition}:" if key.partition else ""
