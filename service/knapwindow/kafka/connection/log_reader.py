"""Reads a stretch of one partition, aside from the group's consumer."""

import time
from collections.abc import Callable, Generator, Sequence
from typing import cast

from confluent_kafka import TIMESTAMP_NOT_AVAILABLE, KafkaError, KafkaException, Message, TopicPartition

from knapwindow.events.model import Messages
from knapwindow.kafka.connection.clients import Clients
from knapwindow.views.status import PartitionKey

BATCH = 8192
"""Messages asked for at once: enough to hide the fixed cost of ingesting a batch."""

_TIMEOUT = 10.0


def as_messages(records: Sequence[Message], id_prefix: str = "") -> Messages:
    def carrier_time(index: int) -> int | None:
        kind, milliseconds = records[index].timestamp()
        return None if kind == TIMESTAMP_NOT_AVAILABLE or milliseconds < 0 else milliseconds * 1000

    def headers(index: int) -> dict[str, bytes] | None:
        pairs = records[index].headers()
        return cast("dict[str, bytes]", dict(pairs)) if pairs else None

    offsets: Sequence[int] = range(cast(int, records[0].offset()), cast(int, records[-1].offset()) + 1)
    if len(offsets) != len(records):
        offsets = cast("list[int]", [record.offset() for record in records])
    return Messages(
        values=[record.value() for record in records],
        positions=offsets,
        key=lambda index: records[index].key(),
        time=carrier_time,
        id_prefix=id_prefix,
        headers=headers,
    )


class LogReader:
    """Every method raises KafkaException if the broker does not answer in time.

    `tick` is called between polls, to show that the thread is alive or to end the reading by raising.
    """

    def __init__(self, clients: Clients, tick: Callable[[], None]) -> None:
        # A fetch that waits at the end of one stretch holds up the first of the next.
        self._consumer = clients.reader({"fetch.wait.max.ms": 10})
        self._tick = tick
        self._group_answers = True

    def close(self) -> None:
        self._consumer.close()

    def bounds(self, key: PartitionKey) -> tuple[int, int]:
        """The first offset, and the one after the last."""
        self._tick()
        bounds = self._consumer.get_watermark_offsets(TopicPartition(*key), _TIMEOUT)
        if bounds is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        return bounds

    def partitions(self, topic: str) -> list[PartitionKey]:
        found = self._consumer.list_topics(topic, _TIMEOUT).topics[topic]
        if found.error is not None:
            raise KafkaException(found.error)
        return [PartitionKey(topic, number) for number in found.partitions]

    def offset_at(self, key: PartitionKey, microseconds: int) -> int | None:
        """The first offset that Kafka stamped at or after this time, if there is one."""
        wanted = TopicPartition(*key, max(0, microseconds // 1000))
        found = self._consumer.offsets_for_times([wanted], _TIMEOUT)[0]
        if found.error is not None:
            raise KafkaException(found.error)
        return found.offset if found.offset >= 0 else None

    def never_committed(self, key: PartitionKey) -> bool:
        """True only if the group is known to have no offset for the partition."""
        if not self._group_answers:
            return False
        try:
            found = self._consumer.committed([TopicPartition(*key)], _TIMEOUT / 4)[0]
        except KafkaException:
            # Without rights to the group the question times out, and would again for each partition.
            self._group_answers = False
            return False
        return found.error is None and found.offset < 0

    def read(self, key: PartitionKey, start: int, stop: int | None = None) -> Generator[list[Message]]:
        """Batches from `start` up to `stop`, or to the partition's end."""
        self._consumer.assign([TopicPartition(*key, start)])
        try:
            done = False
            deadline = time.monotonic() + _TIMEOUT
            while not done:
                self._tick()
                records, done = _until_end(self._consumer.consume(BATCH, 0.01), stop)
                if records:
                    yield records
                    deadline = time.monotonic() + _TIMEOUT
                elif not done and time.monotonic() > deadline:
                    raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"{key.topic} gave no data"))
        finally:
            self._consumer.unassign()


def _until_end(batch: list[Message], stop: int | None) -> tuple[list[Message], bool]:
    records: list[Message] = []
    for record in batch:
        error = record.error()
        if error is None:
            if stop is not None and cast(int, record.offset()) >= stop:
                return records, True
            records.append(record)
        elif error.code() == KafkaError._PARTITION_EOF:
            return records, True
        elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:
            raise KafkaException(error)
    return records, False
