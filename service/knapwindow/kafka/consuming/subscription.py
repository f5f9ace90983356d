"""The consumer of the input topics, and the partitions that it has been given."""

import logging
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import cast

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, Message, TopicPartition

from knapwindow.kafka.connection.clients import Clients, error_code
from knapwindow.kafka.connection.cluster import Layout
from knapwindow.kafka.connection.log_reader import BATCH
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.04
# The mock cluster sits out the whole wait even when a message arrives.
_EMBEDDED = {"fetch.wait.max.ms": 20}


@dataclass
class Polled:
    """One poll's records by partition, and the ends of the log that it reached."""

    records: dict[PartitionKey, list[Message]] = field(default_factory=lambda: defaultdict(list))
    ends: dict[PartitionKey, int] = field(default_factory=dict)
    full: bool = False
    """More is waiting."""


class Subscription:
    """Shares the partitions through the group, or with `alone` reads them all.

    A partition starts out at the log's end, until `seek` is called. Nothing is restored inside a rebalance,
    because the poll that runs it may already hold records from before it. `on_release(keys, lost)` is
    called before partitions go to another replica, or after they went.
    """

    def __init__(
        self,
        clients: Clients,
        layout: Layout,
        on_release: Callable[[list[PartitionKey], bool], None],
        on_down: Callable[[], None],
        *,
        alone: bool,
        embedded: bool,
    ) -> None:
        self._clients = clients
        self._on_release = on_release
        self._only_topic = next(iter(layout.topics)) if len(layout.topics) == 1 else None
        self._committed: dict[PartitionKey, int] = {}
        self.assigned: set[PartitionKey] = set()
        self.joined = alone
        self.group_denied = False
        defaults = {"on_commit": self._on_commit, **(_EMBEDDED if embedded else {})}
        if alone:
            self._consumer = clients.reader(defaults, on_down)
            self._consumer.assign([TopicPartition(*key, OFFSET_END) for key in layout.keys])
            self.assigned.update(layout.keys)
        else:
            self._consumer = clients.member(defaults, on_down)
            self._consumer.subscribe(list(layout.topics), self._on_assign, self._on_revoke, self._on_lost)

    def poll(self) -> Polled:
        batch = self._consumer.consume(BATCH, _POLL_SECONDS)
        polled = Polled(full=len(batch) == BATCH)
        # A tombstone is a falsy message, so only `error()` tells records from notices.
        if notices := [message for message in batch if message.error() is not None]:
            batch = [message for message in batch if message.error() is None]
            for notice in notices:
                self._take_notice(notice, polled)
        by_topic = [(self._only_topic, batch)] if self._only_topic else groupby(batch, Message.topic)
        for topic, records in by_topic:
            for partition, run in groupby(records, Message.partition):
                polled.records[PartitionKey(cast(str, topic), cast(int, partition))].extend(run)
        return polled

    def seek(self, key: PartitionKey, offset: int) -> bool:
        """Discards what was fetched before. False if the partition is not being fetched yet."""
        try:
            self._consumer.seek(TopicPartition(*key, offset))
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
        if moved and not self.group_denied:
            self._committed.update(moved)
            positions = [TopicPartition(*key, offset) for key, offset in moved.items()]
            self._consumer.commit(offsets=positions, asynchronous=True)

    def close(self) -> None:
        """Leaves the group. It can block while the broker is down."""
        self._consumer.close()

    def _take_notice(self, notice: Message, polled: Polled) -> None:
        error = cast(KafkaError, notice.error())
        if error.code() == KafkaError._PARTITION_EOF:
            key = PartitionKey(cast(str, notice.topic()), cast(int, notice.partition()))
            polled.ends[key] = cast(int, notice.offset())
        elif error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
            self.group_denied = True
        elif error.fatal() or error.code() == KafkaError._FATAL:
            raise KafkaException(error)
        else:
            self._clients.warn(error.name(), f"Kafka: {self._clients.explain(error)}")

    def _on_commit(self, error: KafkaError | None, _partitions: list[TopicPartition]) -> None:
        if error is not None:
            self._committed.clear()
            self.group_denied |= error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED
            log.debug("Offsets were not committed: %s", self._clients.explain(error))

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        at_end = [TopicPartition(each.topic, each.partition, OFFSET_END) for each in partitions]
        (consumer.incremental_assign if self._clients.cooperative else consumer.assign)(at_end)
        self.assigned.update(_keys(partitions))
        self.joined = True

    def _on_revoke(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._release(_keys(partitions), lost=False)

    def _on_lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._release(_keys(partitions), lost=True)

    def _release(self, keys: list[PartitionKey], *, lost: bool) -> None:
        self._on_release(keys, lost)
        self.assigned.difference_update(keys)
        self._committed.clear()


def _keys(partitions: list[TopicPartition]) -> list[PartitionKey]:
    return [PartitionKey(each.topic, each.partition) for each in partitions]
