"""The consumer thread: poll, ingest, publish, save."""

import contextlib
import logging
import time
from collections.abc import Sequence
from itertools import pairwise

from confluent_kafka import KafkaException, Message

from knapwindow.events import DecoderUnavailable
from knapwindow.kafka.cluster import Layout
from knapwindow.kafka.context import Context, Stopping
from knapwindow.kafka.log_reader import LogReader, as_messages
from knapwindow.kafka.owned import Owned
from knapwindow.kafka.peers import Peers
from knapwindow.kafka.publisher import Publisher
from knapwindow.kafka.recovery import Recovery, report_gap
from knapwindow.kafka.snapshots import find_snapshots
from knapwindow.kafka.subscription import Subscription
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
        self._owned = context.owned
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
        self._setback: str | None = None
        for owned in self._owned.values():
            owned.positioned, owned.changed = False, True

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
            if (owned := self._owned.get(key)) and owned.positioned:
                self._ingest(owned, records)
        for key, offset in polled.ends.items():
            if (owned := self._owned.get(key)) and owned.positioned:
                owned.reached_end(offset)
        now = time.monotonic()
        for key, owned in self._owned.items():
            if key in polled.records and key not in polled.ends:
                owned.saw_end(subscription.bounds(key)[1], now)
            owned.withheld &= owned.problem is not None
        self._publish(busy=bool(polled.records), backlog=polled.full)
        self._keep_up(now)

    def _ingest(self, owned: Owned, records: Sequence[Message]) -> None:
        context, started = self._context, time.perf_counter()
        messages = as_messages(records, _id_prefix(owned.key, context.settings.topic))
        offsets = messages.positions
        unbroken = offsets[0] == owned.next_offset and offsets[-1] - offsets[0] == len(offsets) - 1
        if not unbroken and not self._follows_on(owned, offsets):
            return
        try:
            outcome = owned.state.ingest(messages)
        except DecoderUnavailable as error:
            self._set_back(f"messages cannot be decoded for now: {error}")
            owned.positioned = False
            context.stop.wait(_RETRY_SECONDS)
            return
        owned.next_offset, owned.changed, self._setback = offsets[-1] + 1, True, None
        if context.dead_letters and outcome.rejections:
            context.dead_letters.send(records, outcome.rejections)
        context.observer.batch(outcome.counts, time.perf_counter() - started)

    def _follows_on(self, owned: Owned, offsets: Sequence[int]) -> bool:
        """Markers and compaction leave harmless holes. Retention leaves gaps, and truncation goes back."""
        low = self._subscription.bounds(owned.key)[0]
        for before, offset in pairwise([owned.next_offset - 1, *offsets]):
            if offset <= before:
                log.warning("The log of %s went back from offset %d to %d", owned.name, before + 1, offset)
                del self._owned[owned.key]
                return False
            if before + 1 < offset and before + 1 < low <= offset:
                report_gap(owned.name, before + 1, low)
        return True

    def _take_up_partitions(self) -> None:
        # A partition that is newer than the layout waits for the next session.
        pending = self._subscription.assigned - self._owned.keys()
        if pending and (known := sorted(pending.intersection(self._layout.keys))):
            for key in known:
                self._publisher.restoring(key)
            if time.monotonic() >= self._recover_at and not self._context.cluster.outage:
                self._recover(known)
        for owned in self._owned.values():
            owned.positioned = owned.positioned or self._subscription.seek(owned.key, owned.next_offset)

    def _recover(self, keys: list[PartitionKey]) -> None:
        context = self._context
        recovery = Recovery(context.views, context.decoder)
        self._wait_for("restoring the windows")
        if context.embedded:
            self._owned.update({key: recovery.afresh(key) for key in keys})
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
                    owned = recovery.recover(
                        reader, key, self._layout.topics[key.topic].id, found.pop(key, None)
                    )
                    self._owned[key] = owned
                    # Or a crash before the first periodic snapshot would start again from a later offset.
                    if owned.shelf.saved_offset is None:
                        self._save(owned)
            self._setback = None
        except (KafkaException, DecoderUnavailable) as error:
            self._set_back(f"partitions cannot be restored for now: {context.clients.explain(error)}")
            self._recover_at = time.monotonic() + _RETRY_SECONDS
        context.snapshots.wait(_SAVE_SECONDS, context.tick)

    def _publish(self, *, busy: bool, backlog: bool) -> None:
        context, assigned = self._context, self._subscription.assigned
        progress = context.progress
        progress.trouble = self._setback
        replaying = "the input is being replayed" if context.replaying else None
        trouble = context.cluster.outage or context.cluster.missing or self._setback or replaying
        self._publisher.step(assigned, self._owned, trouble, busy=busy, backlog=backlog)
        progress.offsets = {key: owned.next_offset for key, owned in self._owned.items()}
        progress.lag = {key: owned.lag for key, owned in self._owned.items()}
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
            owned
            for owned in self._owned.values()
            if owned.shelf.writable and owned.shelf.saved_offset != owned.next_offset
        ]
        if unsaved and not context.snapshots.busy and not context.cluster.outage:
            oldest = min(unsaved, key=lambda owned: owned.saved_at)
            if now - oldest.saved_at >= context.settings.snapshot_interval:
                self._save(oldest)

    def _save(self, owned: Owned) -> None:
        if owned.shelf.writable:
            owned.saved_at = time.monotonic()
            self._context.snapshots.submit(owned.shelf, owned.stamp(), owned.state.snapshot())

    def _hand_over(self, leaving: list[Owned]) -> None:
        context = self._context
        if not context.cluster.outage:
            for owned in leaving:
                self._save(owned)
            self._subscription.commit({owned.key: owned.next_offset for owned in leaving})
            context.outputs.flush(2)
            context.snapshots.wait(_SAVE_SECONDS)

    def _release(self, keys: list[PartitionKey], lost: bool) -> None:
        leaving = [self._owned.pop(key) for key in keys if key in self._owned]
        if leaving:
            log.info("%s %s", "Lost" if lost else "Handing over", ", ".join(owned.name for owned in leaving))
            if not lost:
                self._hand_over(leaving)
        for owned in leaving:
            owned.shelf.writable = False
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
            self._hand_over(list(self._owned.values()))
        else:
            self._release(sorted(self._subscription.assigned), lost=False)
        if self._peers:
            self._peers.close()
        self._subscription.close()

    def _set_back(self, reason: str) -> None:
        self._setback = reason
        self._context.clients.warn("setback", f"Retrying, because {reason}")

    def _wait_for(self, reason: str) -> None:
        if self._context.progress.waiting_for is not None:
            self._context.progress.waiting_for = reason


def _id_prefix(key: PartitionKey, topics: list[str]) -> str:
    """Keeps position ids apart. On a topic of one partition they equal those that `select` gives."""
    if len(topics) > 1:
        return f"{key.topic}:{key.partition}:"
    return f"{key.partition}:" if key.partition else ""
