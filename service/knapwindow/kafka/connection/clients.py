"""Builds every librdkafka client, so that all share the user's settings and one scrubbed, quiet log."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from knapwindow.kafka.connection.options import Options
from knapwindow.settings.kafka import KafkaSettings

log = logging.getLogger(__name__)

Config = Mapping[str, Any]

_REPEAT_SECONDS = 60
_COMMON: Config = {
    "client.id": "knapwindow",
    "reconnect.backoff.max.ms": 2000,
    "socket.keepalive.enable": True,
    "socket.nagle.disable": True,
    # A frozen broker keeps its connections open. By default Kafka moves its partitions after 9 s, while
    # librdkafka would wait a minute for its answer, and look for new leaders every five.
    "socket.timeout.ms": 10_000,
    "socket.connection.setup.timeout.ms": 10_000,
    "topic.metadata.refresh.interval.ms": 3000,
    "metadata.max.age.ms": 900_000,
    # A topic made by accident would have the broker's defaults, and hide a misspelt name.
    "allow.auto.create.topics": False,
}
_FETCHING: Config = {
    "queued.max.messages.kbytes": 8192,
    "queued.min.messages": 50_000,
    # With a capped queue the default of a second would leave the consumer idle most of the time.
    "fetch.queue.backoff.ms": 10,
    "fetch.wait.max.ms": 100,
}
_OWN_OFFSETS: Config = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "earliest",
}
_SESSION_TIMING = ("session.timeout.ms", "heartbeat.interval.ms")


class Clients:
    """A factory of clients. Raises ValueError for a setting that librdkafka refuses."""

    def __init__(self, settings: KafkaSettings) -> None:
        options = Options(settings)
        self.scrub = options.scrub
        self._options = dict(options.values)
        listed = self._options.pop("bootstrap.servers", "")
        self.brokers = settings.brokers or listed
        self.last_error: str | None = None
        """Why a connection last failed. A request that times out does not say."""
        self._group = settings.group_id
        self._instance_id = self._options.pop("group.instance.id", None)
        self._instance_id = settings.instance_id or self._instance_id
        self._warned: dict[str, float] = {}
        self._classic = self._options.get("group.protocol", "classic").lower() == "classic"
        self.group_config = {
            f"consumer.{name}": self._options.pop(name)
            for name in _SESSION_TIMING
            if name in self._options and not self._classic
        }
        """Under the newer group protocol these are settings of the group, on the broker."""
        if self._options.pop("group.id", self._group) != self._group:
            log.warning("The librdkafka setting group.id is ignored: --group sets it")
        for name in self._options.keys() & _OWN_OFFSETS.keys():
            log.warning("The librdkafka setting %s is ignored: offsets follow the snapshots", name)
        if self._options:
            self._check()

    @property
    def cooperative(self) -> bool:
        """Whether a rebalance moves single partitions, rather than all."""
        return "cooperative" in self._options.get("partition.assignment.strategy", "cooperative")

    def admin(self, broker: str | None = None) -> AdminClient:
        """Its first request goes to `broker`, if one is given."""
        return AdminClient({**self._config({}), "bootstrap.servers": broker or self.brokers})

    def producer(self, defaults: Config) -> Producer:
        return Producer(self._config(defaults))

    def reader(self, defaults: Config | None = None, on_down: Callable[[], None] | None = None) -> Consumer:
        """A consumer that is told what to read, and joins no group."""
        config = self._config({**_FETCHING, **(defaults or {})}, on_down)
        return Consumer({**config, **_OWN_OFFSETS, "group.id": self._group})

    def member(self, defaults: Config, on_down: Callable[[], None] | None = None) -> Consumer:
        """A consumer fit to join the group."""
        membership: dict[str, Any] = {}
        if self._classic:
            # A killed replica holds its partitions until its session ends: 45 s by default.
            session = self._options.get("session.timeout.ms", "10000")
            membership = {
                "partition.assignment.strategy": "cooperative-sticky",
                "session.timeout.ms": session,
                "heartbeat.interval.ms": 1000,
            }
        if self._instance_id:
            membership["group.instance.id"] = self._instance_id
        return self.reader({**membership, **defaults}, on_down)

    def explain(self, error: KafkaError | BaseException) -> str:
        """The text of an error, fit for a log or a route."""
        cause = error.args[0] if isinstance(error, KafkaException) and error.args else error
        return self.scrub(cause.str() if isinstance(cause, KafkaError) else str(cause))

    def warn(self, kind: str, message: str) -> None:
        """Logs at most one message of a kind a minute; failures repeat with every retry."""
        now = time.monotonic()
        if now >= self._warned.get(kind, now):
            self._warned[kind] = now + _REPEAT_SECONDS
            log.warning("%s", self.scrub(message))

    def log(self, level: int, _format: str, facility: str, _client: str, text: str) -> None:
        """Takes librdkafka's log lines: confluent-kafka calls this as it would a logger."""
        # Failures also reach the error callback, and every client gets the settings of the other kinds.
        if level >= logging.WARNING and facility not in ("FAIL", "CONFWARN"):
            self.warn(facility, f"librdkafka: {text}")
        else:
            log.log(logging.INFO if "debug" in self._options else logging.DEBUG, "%s", self.scrub(text))

    def _config(self, defaults: Config, on_down: Callable[[], None] | None = None) -> dict[str, Any]:
        def on_error(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                self.last_error = self.explain(error)
                self.warn(error.name(), f"Kafka: {self.last_error}")
            elif on_down:
                on_down()

        fixed = {"bootstrap.servers": self.brokers, "logger": self, "error_cb": on_error}
        return {**_COMMON, **defaults, **self._options, **fixed}

    def _check(self) -> None:
        # With no address, the clients check their settings and connect to nothing.
        brokers, self.brokers = self.brokers, ""
        try:
            self.producer({})
            self.member({}).close()
        except (KafkaException, TypeError, ValueError) as error:
            raise ValueError(f"librdkafka refuses a setting: {self.explain(error)}") from None
        finally:
            self.brokers = brokers


def error_code(error: KafkaException) -> int:
    code: int = error.args[0].code()
    return code
