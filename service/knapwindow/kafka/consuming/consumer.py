"""The consumer thread: poll, ingest, publish, save."""

import contextlib
import logging
import time

from knapwindow.events import DecoderUnavailable
from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_ends import LogEnds
from knapwindow.kafka.consuming.context import Context, Stopping
from knapwindow.kafka.consuming.ingest import ingest
from knapwindow.kafka.consuming.publisher import Publisher
from knapwindow.kafka.consuming.restorer import Restorer
from knapwindow.kafka.consuming.saving import SAVE_SECONDS, save, save_one_that_is_due
from knapwindow.kafka.consuming.subscription import Expelled, Polled, Subscription
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.peers import Peers
from knapwindow.views import PartitionKey, warm

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_COMMIT_EVERY = 1.0
_FEW_PARTITIONS = 8
_PAUSE_A_PARTITION, _LONGEST_PAUSE = 0.002, 2.0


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


def pause_after_round(partitions: int, seconds: float) -> float:
    """A round of judging and publishing looks at every partition, so with many it does not follow every poll.

    `seconds` is how long it took: each partition that catches up calls for a new answer.
    """
    if partitions <= _FEW_PARTITIONS:
        return 0.0
    return min(max(partitions * _PAUSE_A_PARTITION, 4 * seconds), _LONGEST_PAUSE)


class Session:
    """It ends when a topic appears, grows or is recreated, or the group or state is given up or regained."""

    def __init__(self, context: Context, layout: Layout) -> None:
        self._context = context
        self._layout = layout
        self._keys = frozenset(layout.keys)
        self._partitions = context.partitions
        self._alone = self._must_read_alone()
        if layout.state and self._alone:
            log.warning(
                "This login may not use the group %s. Until that changes, this replica reads every "
                "partition itself and commits no offsets",
                context.settings.group_id,
            )
        clients, settings = context.clients, context.settings
        state_topics = (settings.snapshot_topic, settings.summary_topic) if layout.state else ()
        self._ends = LogEnds(clients, [*layout.keys, *(PartitionKey(name, 0) for name in state_topics)])
        self._peers = None
        if not self._alone:
            self._peers = Peers(clients, settings.summary_topic, layout, context.store, self._ends)
        # Of replicas that have had to leave their group, the one that wrote the digests goes on doing so.
        digests = None if self._alone and context.led is False else context.digests
        self._publisher = Publisher(context.store, layout, self._peers, digests)
        self._restorer = Restorer(context, layout, self._ends)
        self._subscription = Subscription(clients, context.cluster, layout, embedded=context.embedded)
        if self._alone:
            self._subscription.read_only(self._keys)
        else:
            self._subscription.join(self._release)
        self._stand_in: Subscription | None = None
        """Reads the partitions whose owners have other settings, as in a rolling update."""
        self._commit_at = self._round_at = 0.0
        self._busy = self._backlog = False
        """Whether any poll since the last round had records, and whether one left more waiting."""
        self._saving = False
        self._expelled: str | None = None
        self._retry_reason: str | None = None

    def run(self) -> None:
        """After an unexpected error nothing is saved: a state may have stopped halfway through a batch."""
        context = self._context
        with contextlib.suppress(Stopping):
            while context.cluster.layout == self._layout and self._must_read_alone() == self._alone:
                context.tick()
                self._step()
        self._close()

    def _must_read_alone(self) -> bool:
        # Without summaries, replicas that shared the partitions could never answer for the whole topic.
        return not self._layout.state or self._context.cluster.group.given_up

    def _step(self) -> None:
        self._ends.poll(self._context.cluster.leaders)
        self._stand_in_for_peers()
        polls = [self._read(source) for source in (self._stand_in, self._subscription) if source]
        self._busy |= any(each.records for each in polls)
        self._backlog |= any(each.full for each in polls)
        if (now := time.monotonic()) >= self._round_at:
            self._publish(busy=self._busy, backlog=self._backlog)
            self._keep_up()
            self._busy, self._backlog, self._saving = False, False, True
            self._round_at = time.monotonic() + pause_after_round(len(self._keys), time.monotonic() - now)
        self._saving = self._saving and save_one_that_is_due(self._context, self._owned())

    def _read(self, source: Subscription) -> Polled:
        self._take_up_partitions(source)
        try:
            polled = source.poll()
        except Expelled as error:
            self._expelled, polled = str(error), Polled()
            self._context.clients.warn("expelled", f"Joining the group again, because {error}")
        # The poll may have brought a rebalance, and so a partition that the stand-in still holds.
        self._stand_in_for_peers()
        if polled.displaced:
            for key in source.assigned & self._partitions.keys():
                self._partitions[key].positioned = False
        for key, records in polled.records.items():
            if (partition := self._partitions.get(key)) and partition.positioned:
                try:
                    ingest(self._context, source, partition, records)
                    self._retry_reason = None
                except DecoderUnavailable as error:
                    self._retry_reason = f"messages cannot be decoded for now: {error}"
                    self._context.clients.warn("retry", f"Retrying, because {self._retry_reason}")
                    partition.positioned = False
                    self._context.stop.wait(_RETRY_SECONDS)
        now = time.monotonic()
        for key in source.assigned & (polled.ends.keys() | polled.records.keys()):
            if (partition := self._partitions.get(key)) is None:
                continue
            if key in polled.ends and partition.positioned:
                partition.reached_end(polled.ends[key])
            elif key in polled.records:
                partition.saw_end(source.bounds(key)[1], now)
        return polled

    def _stand_in_for_peers(self) -> None:
        context = self._context
        wanted = self._peers.unusable - self._subscription.assigned if self._peers else set()
        if wanted and self._stand_in is None:
            self._stand_in = Subscription(context.clients, context.cluster, self._layout, owns=False)
        if self._stand_in and wanted != self._stand_in.assigned:
            for key in self._stand_in.assigned - wanted:
                self._publisher.forget(key)
                if (partition := self._partitions.pop(key, None)) and key in self._subscription.assigned:
                    context.carried[key] = partition
            self._stand_in.read_only(wanted)

    def _take_up_partitions(self, source: Subscription) -> None:
        # A partition that is newer than the layout waits for the next session.
        if pending := source.assigned.difference(self._partitions) & self._keys:
            for key in pending:
                self._publisher.restoring(key, self._restorer.obstacle(key), owned=source.owns)
            self._restorer.restore(pending, owned=source.owns)
        for partition in self._partitions.values():
            if not partition.positioned and partition.key in source.assigned:
                partition.positioned = source.seek(partition.key, partition.next_offset)

    def _owned(self) -> list[AssignedPartition]:
        return [each for key, each in self._partitions.items() if key in self._subscription.assigned]

    def _publish(self, *, busy: bool, backlog: bool) -> None:
        context, assigned, now = self._context, self._subscription.assigned, time.monotonic()
        all_messages = sum(end.high for key, end in self._ends.latest.items() if key in self._keys)
        for key, partition in self._partitions.items():
            partition.judge(self._ends.latest.get(key), self._ends.troubles.get(key), now)
            partition.compare(all_messages, len(self._keys))
        progress = context.progress
        progress.retry_reason = self._retry_reason
        replaying = "the input is being replayed" if context.replaying else None
        incomplete_reason = (
            context.cluster.outage or context.cluster.missing or self._retry_reason or replaying
        )
        # A partition that cannot be read for now must not keep the others from being served.
        stuck = {key for key, each in self._partitions.items() if each.stuck}
        context.store.begin_with(key for key in self._keys - stuck if not self._restorer.obstacle(key))
        self._publisher.step(assigned, self._partitions, incomplete_reason, now, busy=busy, backlog=backlog)
        owned = self._owned()
        progress.offsets = {partition.key: partition.next_offset for partition in owned}
        progress.lag = {partition.key: partition.lag for partition in owned}
        if progress.waiting_for is not None:
            progress.waiting_for = self._why_not_ready()
            if progress.waiting_for is None:
                log.info("Ready, reading %d of %d partitions", len(assigned), len(self._keys))

    def _why_not_ready(self) -> str | None:
        if not self._subscription.joined:
            cause = f": {self._expelled}" if self._expelled else ""
            return f"joining the consumer group {self._context.settings.group_id}{cause}"
        lacking = self._publisher.lacking(self._subscription.assigned)
        # No replica can read a partition whose leader is away, so waiting would only withhold the others.
        if not lacking or (
            lacking <= self._ends.troubles.keys() and any(map(self._ends.answers, self._keys))
        ):
            return None
        if lag := sum(partition.lag for partition in self._partitions.values()):
            return f"catching up: {lag:,} messages to go"
        for key in sorted(lacking):
            if obstacle := self._restorer.obstacle(key):
                return f"{key.topic}[{key.partition}] cannot be restored for now: {obstacle}"
        return "waiting for every partition to be restored, here or by another replica"

    def _keep_up(self) -> None:
        context, subscription, now = self._context, self._subscription, time.monotonic()
        context.outputs.poll()
        # `produce` follows the embedded broker's offsets, so as not to overrun it.
        if (now >= self._commit_at or context.embedded) and not context.cluster.outage:
            self._commit_at = now + _COMMIT_EVERY
            subscription.commit(dict(context.progress.offsets))
            context.heap.trim_if_due()
        if subscription.joined:
            context.carried = {
                key: each for key, each in context.carried.items() if key in subscription.assigned
            }
            if not self._alone:
                context.led = self._publisher.leading_key in subscription.assigned

    def _hand_over(self, leaving: list[AssignedPartition]) -> None:
        context = self._context
        if not context.cluster.outage:
            for partition in leaving:
                save(context, partition)
            self._subscription.commit({partition.key: partition.next_offset for partition in leaving})
            context.outputs.flush(2)
            context.snapshots.wait(SAVE_SECONDS)

    def _release(self, keys: list[PartitionKey], lost: bool) -> None:
        keys = [key for key in keys if key in self._subscription.assigned]
        leaving = [self._partitions.pop(key) for key in keys if key in self._partitions]
        if leaving:
            if not self._alone:
                names = ", ".join(partition.name for partition in leaving)
                log.info("%s %s", "Lost" if lost else "Handing over", names)
            if not lost:
                self._hand_over(leaving)
        for partition in leaving:
            partition.snapshot_keys.writable = False
            self._context.carried[partition.key] = partition
        for key in keys:
            self._publisher.released(key, lost=lost)
            self._context.observer.released(key)

    def _close(self) -> None:
        context, latest = self._context, self._context.cluster.layout or self._layout
        assigned, gone = self._subscription.assigned, []
        for name, topic in self._layout.topics.items():
            if latest.topics[name].id != topic.id:
                log.warning("The topic %s was deleted and created again: starting afresh", name)
                gone += [key for key in self._layout.keys if key.topic == name]
        self._release(gone, lost=True)
        self._release(sorted(assigned.difference(gone)), lost=False)
        assigned.clear()
        self._partitions.clear()
        for key in gone:
            context.carried.pop(key, None)
            context.store.withdraw(key)
        for part in (self._peers, self._subscription, self._stand_in, self._ends):
            if part:
                part.close()
