"""The consumer of the input topics, and the partitions that it has been given."""

import contextlib
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass, field
from itertools import groupby
from typing import cast

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from knapwindow.kafka.connection.clients import Clients, error_code
from knapwindow.kafka.connection.cluster import ClusterWatch, Layout
from knapwindow.kafka.connection.log_reader import BATCH
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.04
_POLL_BYTES = 8 << 20
_REJOIN_SECONDS = 1.0
_MOST_FENCINGS, _FENCING_SECONDS = 3, 120.0
"""A request that a slow broker handles late can fence its own sender, so a fenced member joins again. But two
replicas with one instance id would take turns for ever."""
# The mock cluster sits out the whole wait even when a message arrives.
_EMBEDDED = {"fetch.wait.max.ms": 20}


class Expelled(Exception):
    """The group will not have this member; the message says why. A later poll joins anew."""


@dataclass
class Polled:
    """One poll's records by partition, and the ends of the log that it reached."""

    records: dict[PartitionKey, list[Message]] = field(default_factory=lambda: defaultdict(list))
    ends: dict[PartitionKey, int] = field(default_factory=dict)
    full: bool = False
    """More is waiting."""
    displaced: bool = False
    """Every partition needs a `seek`, and nothing of this poll may be used: a rebalance pauses those that
    stay, and before 2.14 librdkafka resumes one that was at its end an offset too far."""


class Subscription:
    """Call `join` to share the partitions through the group, or `read_only` to name them.

    A partition is not fetched until `seek` is called. Nothing is restored inside a rebalance,
    because the poll that runs it may already hold records from before it. A subscription that does not `own`
    its partitions reads them beside their owner, and its polls do not wait.
    """

    def __init__(
        self,
        clients: Clients,
        cluster: ClusterWatch,
        layout: Layout,
        *,
        owns: bool = True,
        embedded: bool = False,
    ) -> None:
        self._clients = clients
        self._cluster = cluster
        self._topics = list(layout.topics)
        self._only_topic = self._topics[0] if len(self._topics) == 1 else None
        self._committed: dict[PartitionKey, int] = {}
        self._defaults = {"on_commit": self._on_commit, **(_EMBEDDED if embedded else {})}
        self._rejoin_at: float | None = None
        """Set while there is no consumer."""
        self._fenced_at: list[float] = []
        self._most = BATCH
        """Messages a poll: fewer if the last were large, since all are held until they are ingested."""
        self.owns = owns
        self.assigned: set[PartitionKey] = set()
        self.joined = False
        self._rebalanced = False

    def join(self, on_release: Callable[[list[PartitionKey], bool], None]) -> None:
        """`on_release(keys, lost)` is called before partitions go to another replica, or after they went."""
        self._on_release, self._rejoin_at = on_release, None
        self._consumer = self._clients.member(self._defaults, self._cluster.report_outage)
        self._consumer.subscribe(self._topics, self._on_assign, self._on_revoke, self._on_lost)

    def read_only(self, keys: Set[PartitionKey]) -> None:
        """Reads these partitions and no others, outside the group."""
        if not self.joined:
            self._consumer = self._clients.reader(self._defaults, self._cluster.report_outage)
        if dropped := self.assigned - keys:
            self._consumer.incremental_unassign([TopicPartition(*key) for key in dropped])
        if added := keys - self.assigned:
            self._assign_paused(self._consumer.incremental_assign, added)
        self.assigned, self.joined = set(keys), True

    def poll(self) -> Polled:
        """Raises Expelled."""
        if self._rejoin_at is not None:
            if time.monotonic() < self._rejoin_at:
                time.sleep(_POLL_SECONDS)
                return Polled()
            self.join(self._on_release)
        batch = self._consumer.consume(self._most, _POLL_SECONDS if self.owns else 0)
        polled = Polled(full=len(batch) == self._most, displaced=self._rebalanced)
        self._rebalanced = False
        # A tombstone is a falsy message, so only `error()` tells records from notices.
        if notices := [message for message in batch if message.error() is not None]:
            batch = [message for message in batch if message.error() is None]
            for notice in notices:
                self._take_notice(notice, polled)
        if sample := batch[:: len(batch) // 16 + 1]:
            self._most = min(_POLL_BYTES * len(sample) // (sum(map(len, sample)) + 1) + 1, BATCH)
        by_topic = [(self._only_topic, batch)] if self._only_topic else groupby(batch, Message.topic)
        for topic, records in by_topic:
            for partition, run in groupby(records, Message.partition):
                polled.records[PartitionKey(cast(str, topic), cast(int, partition))].extend(run)
        return polled

    def seek(self, key: PartitionKey, offset: int) -> bool:
        """Discards what was fetched before. False if the partition's assignment is still under way."""
        try:
            self._consumer.seek(TopicPartition(*key, offset))
            self._consumer.resume([TopicPartition(*key)])
        except KafkaException as error:
            if error_code(error) not in (KafkaError._STATE, KafkaError._UNKNOWN_PARTITION):
                raise
            return False
        return True

    def bounds(self, key: PartitionKey) -> tuple[int, int]:
        """The log's first offset and its end as of the last fetch; negative before there was one."""
        return self._consumer.get_watermark_offsets(TopicPartition(*key), cached=True) or (-1, -1)

    def commit(self, offsets: dict[PartitionKey, int]) -> None:
        """For lag tools only, and never waited for: with the broker down that would take 45 s."""
        moved = {key: offset for key, offset in offsets.items() if self._committed.get(key) != offset}
        if moved and self.joined and not self._cluster.group.refused:
            self._committed.update(moved)
            positions = [TopicPartition(*key, offset) for key, offset in moved.items()]
            self._consumer.commit(offsets=positions, asynchronous=True)

    def close(self) -> None:
        """Leaves the group. It can block while the broker is down."""
        if self._rejoin_at is None:
            self._consumer.close()

    def _take_notice(self, notice: Message, polled: Polled) -> None:
        error = cast(KafkaError, notice.error())
        if error.code() == KafkaError._PARTITION_EOF:
            key = PartitionKey(cast(str, notice.topic()), cast(int, notice.partition()))
            polled.ends[key] = cast(int, notice.offset())
        elif error.fatal() or error.code() == KafkaError._FATAL:
            raise self._after_fatal(error)
        elif error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
            self._refused()
        else:
            self._clients.warn(error.name(), f"Kafka: {self._clients.explain(error)}")

    def _after_fatal(self, error: KafkaError) -> Exception:
        """A consumer never works again after a fatal error, though the cause may pass."""
        reason = self._clients.explain(error)
        if _is_caused_by(error, KafkaError.FENCED_INSTANCE_ID):
            now = time.monotonic()
            self._fenced_at = [*(at for at in self._fenced_at if at > now - _FENCING_SECONDS), now]
            if len(self._fenced_at) >= _MOST_FENCINGS:
                return RuntimeError(f"another replica has joined under the same --instance-id ({reason})")
            reason = "its --instance-id was taken, by a delayed request of its own or by another replica"
        elif _is_caused_by(error, KafkaError.UNRELEASED_INSTANCE_ID):
            reason = (
                "the broker keeps this --instance-id for an earlier process until its session ends, "
                "or another replica has the same"
            )
        elif _is_caused_by(error, KafkaError.GROUP_AUTHORIZATION_FAILED):
            self._refused()
        self._on_lost(self._consumer, [TopicPartition(*key) for key in self.assigned])
        with contextlib.suppress(KafkaException):
            self._consumer.close()
        self._rejoin_at = time.monotonic() + _REJOIN_SECONDS
        return Expelled(reason)

    def _refused(self) -> None:
        if not self._cluster.group.refused:
            log.warning("This login may not use the group; the right is asked for again every few seconds")
        self._cluster.group.refuse()

    def _on_commit(self, error: KafkaError | None, _partitions: list[TopicPartition]) -> None:
        if error is not None:
            self._committed.clear()
            if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                self._refused()
            log.debug("Offsets were not committed: %s", self._clients.explain(error))

    def _assign_paused(
        self, assign: Callable[[list[TopicPartition]], None], keys: Iterable[PartitionKey]
    ) -> None:
        """Never at `OFFSET_END`: if a seek overtakes librdkafka's request for the end, it asks again, and
        skips all that lies before the answer."""
        partitions = [TopicPartition(*key, 0) for key in keys]
        assign(partitions)
        self._consumer.pause(partitions)

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        assign = consumer.incremental_assign if self._clients.cooperative else consumer.assign
        self._assign_paused(assign, _keys(partitions))
        self.assigned.update(_keys(partitions))
        self.joined = self._rebalanced = True
        self._cluster.group.grant()

    def _on_revoke(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._release(_keys(partitions), lost=False)
        # The eager protocol takes every partition away, and gives most back.
        self.joined &= self._clients.cooperative

    def _on_lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self.joined = False
        self._release(_keys(partitions), lost=True)

    def _release(self, keys: list[PartitionKey], *, lost: bool) -> None:
        self._rebalanced = True
        self._on_release(keys, lost)
        self.assigned.difference_update(keys)
        self._committed.clear()


def _is_caused_by(error: KafkaError, code: int) -> bool:
    """A consumer's fatal error names its cause only in its text."""
    return error.code() == code or KafkaError(code).str() in error.str()


def _keys(partitions: list[TopicPartition]) -> list[PartitionKey]:
    return [PartitionKey(each.topic, each.partition) for each in partitions]
