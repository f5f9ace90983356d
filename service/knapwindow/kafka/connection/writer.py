"""A producer that any thread may use, and that tells its caller what became of the records."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from knapwindow.kafka.connection.clients import Clients, Config

Record = tuple[bytes | None, bytes | None]
"""A key and a value."""


class ProduceError(Exception):
    """Kafka did not take a message; the text says why. Those before it may have been written."""

    def __init__(self, reason: str, *, too_large: bool = False) -> None:
        super().__init__(reason)
        self.too_large = too_large


class Writer:
    """Connects on first use, and anew after a fatal error, which an idempotent producer never leaves."""

    def __init__(self, clients: Clients, config: Config) -> None:
        self._clients = clients
        self._config = config
        self._producer: Producer | None = None
        self._lock = threading.Lock()
        self._closed = False

    def write(self, topic: str, records: Iterable[Record], partition: int = -1) -> int:
        """Waits until the broker has every record. Returns the offset after the highest one."""
        producer = self._connect()
        offsets: list[int] = []
        errors: list[KafkaError] = []

        def delivered(error: KafkaError | None, message: Message) -> None:
            if error is None:
                offsets.append(message.offset() or 0)
            else:
                errors.append(error)

        def wait() -> None:
            if self._closed:
                raise ProduceError("the service is stopping")
            if errors:
                raise KafkaException(errors[0])
            producer.poll(0.01)

        sent = 0
        try:
            for key, value in records:
                while True:
                    try:
                        producer.produce(topic, value, key, partition, delivered)
                        break
                    except BufferError:
                        wait()
                sent += 1
            while len(offsets) < sent:
                wait()
        except KafkaException as error:
            raise self._failure(topic, error.args[0]) from None
        return max(offsets, default=-1) + 1

    def post(
        self, topic: str, record: Record, on_failure: Callable[[ProduceError], None], **extras: Any
    ) -> None:
        """Queues a record without waiting. `on_failure` runs now, or in a later `poll`."""

        def delivered(error: KafkaError | None, _message: Message) -> None:
            if error is not None:
                on_failure(self._failure(topic, error))

        producer = self._connect()
        try:
            try:
                producer.produce(topic, record[1], record[0], on_delivery=delivered, **extras)
            except BufferError:
                producer.flush(1)
                producer.produce(topic, record[1], record[0], on_delivery=delivered, **extras)
        except BufferError:
            on_failure(ProduceError(f"cannot write to {topic}: too many messages wait for the broker"))
        except KafkaException as error:
            on_failure(self._failure(topic, error.args[0]))

    def poll(self) -> None:
        if (producer := self._producer) is not None:
            producer.poll(0)

    def flush(self, seconds: float) -> None:
        if (producer := self._producer) is not None:
            producer.flush(seconds)

    def close(self) -> None:
        """Gives up on what is queued, and fails the calls that wait."""
        self._closed = True
        producer, self._producer = self._producer, None
        if producer is not None:
            producer.purge(blocking=False)
            producer.poll(0)

    def _connect(self) -> Producer:
        with self._lock:
            if self._producer is None:
                self._producer = self._clients.producer(self._config)
            return self._producer

    def _failure(self, topic: str, error: KafkaError) -> ProduceError:
        reason = self._clients.explain(error)
        if error.code() == KafkaError._FATAL or error.fatal():
            self._producer = None
        elif error.code() == KafkaError._MSG_TIMED_OUT and self._clients.last_error:
            reason += f" (last connection error: {self._clients.last_error})"
        too_large = error.code() in (KafkaError.MSG_SIZE_TOO_LARGE, KafkaError.RECORD_LIST_TOO_LARGE)
        if too_large:
            reason += " (the limits are librdkafka's message.max.bytes and the topic's max.message.bytes)"
        return ProduceError(f"cannot write to {topic}: {reason}", too_large=too_large)
