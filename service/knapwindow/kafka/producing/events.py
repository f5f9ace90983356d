"""Puts events on a topic, for `POST /v1/events`, `--input` and the `produce` command."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from confluent_kafka import Consumer, KafkaException, TopicPartition

from knapwindow.kafka.connection.clients import Clients, Config
from knapwindow.kafka.connection.embedded import CLUSTER_ID_PREFIX
from knapwindow.kafka.connection.writer import ProduceError, Writer
from knapwindow.settings.kafka import KafkaSettings

log = logging.getLogger(__name__)

EVENT_PRODUCER: Config = {
    "enable.idempotence": True,  # Or a retry could repeat or reorder events.
    "message.timeout.ms": 15_000,
    "topic.metadata.propagation.max.ms": 5000,
    "allow.auto.create.topics": True,
    # A count window counts per partition, so a burst must not land on one of them.
    "sticky.partitioning.linger.ms": 0,
    "linger.ms": 2,
}
EMBEDDED_PRODUCER: Config = {**EVENT_PRODUCER, "message.max.bytes": 4 << 20}
"""An oversized message goes through, so that the consumer rejects and counts it as `select` does."""

_SLICE_BYTES = 1 << 20
_UNREAD_BYTES = 3 << 20
_RECORD_OVERHEAD = 80
_CONNECT_SECONDS = 10
_STALL_SECONDS = 60


class LosslessSender:
    """Writes to a one-partition topic of the embedded broker, which drops what is over 5 MiB, read or not.

    `wait_for(offset)` returns once the consumer has read everything before the offset.
    """

    def __init__(self, writer: Writer, topic: str, wait_for: Callable[[int], None]) -> None:
        self._writer = writer
        self._topic = topic
        self._wait_for = wait_for
        self._lock = threading.Lock()
        self._unread: deque[tuple[int, int]] = deque()
        self._unread_bytes = 0
        self.end = 0
        """The offset after the last message written."""

    def send(self, values: Sequence[bytes]) -> None:
        for part, size in _slices([_fitted(value) for value in values]):
            with self._lock:
                while self._unread and self._unread_bytes + size > _UNREAD_BYTES:
                    self._wait_for(self._unread[0][0])
                    self._unread_bytes -= self._unread.popleft()[1]
                self.end = self._writer.write(self._topic, ((None, value) for value in part))
                self._unread.append((self.end, size))
                self._unread_bytes += size


def _fitted(value: bytes) -> bytes:
    """The broker would drop a longer message unread, and those after it."""
    if len(value) <= _UNREAD_BYTES:
        return value
    log.warning(
        "A message of %d bytes is cut to the embedded broker's limit of %d", len(value), _UNREAD_BYTES
    )
    return value[:_UNREAD_BYTES]


def _slices(values: Sequence[bytes]) -> Iterator[tuple[Sequence[bytes], int]]:
    start = size = 0
    for index, value in enumerate(values):
        if size and size + len(value) > _SLICE_BYTES:
            yield values[start:index], size
            start, size = index, 0
        size += len(value) + _RECORD_OVERHEAD
    if size:
        yield values[start:], size


def produce(settings: KafkaSettings, batches: Iterable[Sequence[bytes]], rate: float | None = None) -> int:
    """Writes the messages to the first topic, at most `rate` a second, and returns how many there were.

    Raises ValueError for a wrong setting, and ProduceError if Kafka does not take them.
    """
    clients = Clients(settings)
    if not clients.brokers:
        raise ValueError("--brokers is needed: the address of the Kafka to write to")
    topic = settings.topic[0]
    count = 0
    with contextlib.ExitStack() as stack:
        send = _open_topic(clients, topic, stack)
        for batch in _paced(batches, rate) if rate else batches:
            try:
                send(batch)
            except ProduceError as error:
                reason = f"{error}; the first {count:,} messages were written" if count else str(error)
                raise ProduceError(reason, too_large=error.too_large) from None
            count += len(batch)
    return count


def _open_topic(
    clients: Clients, topic: str, stack: contextlib.ExitStack
) -> Callable[[Sequence[bytes]], object]:
    admin = clients.admin()
    try:
        cluster = admin.list_topics(topic, timeout=_CONNECT_SECONDS)
    except KafkaException as error:
        admin.poll(0)
        reason = clients.last_error or clients.explain(error)
        raise ProduceError(f"cannot reach Kafka at {clients.brokers}: {reason}") from None
    embedded = (cluster.cluster_id or "").startswith(CLUSTER_ID_PREFIX)
    writer = Writer(clients, EMBEDDED_PRODUCER if embedded else EVENT_PRODUCER)
    stack.callback(writer.close)
    if embedded and len(cluster.topics[topic].partitions) == 1:
        reader = stack.enter_context(contextlib.closing(clients.reader()))
        return LosslessSender(writer, topic, lambda offset: _wait_for_commit(reader, topic, offset)).send
    return lambda values: writer.write(topic, ((None, value) for value in values))


def _wait_for_commit(reader: Consumer, topic: str, offset: int) -> None:
    """Follows a service in another process by its group's offset. With no such group it does not wait."""
    deadline = time.monotonic() + _STALL_SECONDS
    try:
        while 0 <= reader.committed([TopicPartition(topic, 0)], _CONNECT_SECONDS)[0].offset < offset:
            if time.monotonic() > deadline:
                raise ProduceError("the embedded broker is full, and its service has stopped reading")
            time.sleep(0.02)
    except KafkaException:
        raise ProduceError("the embedded broker has stopped answering") from None


def _paced(batches: Iterable[Sequence[bytes]], rate: float) -> Iterator[Sequence[bytes]]:
    step = max(1, int(rate / 20))
    due = time.monotonic()
    for batch in batches:
        for start in range(0, len(batch), step):
            part = batch[start : start + step]
            now = time.monotonic()
            time.sleep(max(0.0, due - now))
            # After a stall, a second's worth at most is made up for.
            due = max(due, now - 1) + len(part) / rate
            yield part
