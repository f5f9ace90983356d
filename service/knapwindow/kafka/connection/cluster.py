"""Watches the cluster: is it there, which topics has it, and may this service keep state in it?"""

import logging
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AclOperation, NewTopic  # type: ignore[attr-defined]

from knapwindow.kafka.connection.clients import Clients, error_code
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)

_PROBE_EVERY = 1.0
_TIMEOUT = 4.0
_COMPACTED = {"cleanup.policy": "compact"}
# Kafka never compacts the open segment, and a restore reads the whole topic: segments must be small.
_COMPACTED_SOON = {
    **_COMPACTED,
    "segment.bytes": str(32 << 20),
    "segment.ms": "600000",
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": "3600000",
}
_DENIED = (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.CLUSTER_AUTHORIZATION_FAILED)
_BAD_CONFIG = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG)
_CANNOT_CREATE = (
    *_DENIED,
    *_BAD_CONFIG,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.TOPIC_EXCEPTION,
    KafkaError._UNSUPPORTED_FEATURE,
)


class Topic(NamedTuple):
    id: str
    """Changes when the topic is deleted and made again. Empty on a broker that has no ids."""
    partitions: int


@dataclass(frozen=True)
class Layout:
    """The input topics that have been seen, and the ids of the state topics if there are any."""

    topics: dict[str, Topic]
    state: tuple[str, ...]

    @property
    def keys(self) -> list[PartitionKey]:
        return [PartitionKey(name, n) for name, topic in self.topics.items() for n in range(topic.partitions)]


class _Unavailable(Exception):
    """A topic cannot be used; the message says why."""


class ClusterWatch:
    """Asks about once a second, on a thread of its own, because asking blocks while the broker is down."""

    def __init__(self, settings: KafkaSettings, clients: Clients, *, embedded: bool) -> None:
        self._settings = settings
        self._clients = clients
        self._state_topics = [settings.snapshot_topic, settings.summary_topic]
        self._keeps_state = settings.state and not embedded
        self._outputs_to_create = [
            name for name in (settings.dead_letter_topic, settings.output_topic) if name
        ]
        self._has_controller = False
        self.layout: Layout | None = None
        self.outage: str | None = None
        """Set while no broker answers."""
        self.missing: str | None = None
        """Set while an input topic is absent or forbidden."""

    def run(self, stop: threading.Event) -> None:
        self._admin = self._clients.admin()
        while not stop.is_set():
            try:
                self._probe()
            except KafkaException as error:
                self._admin.poll(0)
                self.report_outage(self._clients.explain(error))
            else:
                if self.outage:
                    log.info("Kafka answers again")
                self.outage = self._clients.last_error = None
            self._admin.poll(0)
            stop.wait(_PROBE_EVERY if self.layout else _PROBE_EVERY / 10)
        del self._admin

    def report_outage(self, fallback: str = "all brokers are down") -> None:
        """The next probe that is answered clears it."""
        outage = f"Kafka at {self._clients.brokers} is unreachable: {self._clients.last_error or fallback}"
        if self.outage is None:
            log.warning("%s", outage)
        self.outage = outage

    def _probe(self) -> None:
        # A topic that has vanished stays in the layout: its last answer is served until there is a new one.
        topics = dict(self.layout.topics) if self.layout else {}
        reasons = []
        for name in self._settings.topic:
            try:
                topics[name] = self._look_up(name) or _absent(name)
            except _Unavailable as error:
                reasons.append(str(error))
        missing = "; ".join(reasons) or None
        if missing and missing != self.missing:
            log.warning("Waiting, because %s", missing)
        self.missing = missing
        # No topic is created until there is input, so a misspelt name leaves nothing behind.
        if topics:
            self._create_outputs()
            if (state := self._state_ids()) is not None:
                self.layout = Layout(topics, state)

    def _look_up(self, name: str, *, to_write: bool = False) -> Topic | None:
        cluster = self._admin.list_topics(name, timeout=_TIMEOUT)
        # A mock cluster has no controller, and lets every admin request time out.
        self._has_controller = cluster.controller_id in cluster.brokers
        found = cluster.topics[name]
        try:
            if found.error is not None:
                raise KafkaException(found.error)
            if not self._has_controller:
                return Topic("", len(found.partitions))
            described = self._admin.describe_topics(
                TopicCollection([name]), include_authorized_operations=True, request_timeout=_TIMEOUT
            )[name].result()
        except KafkaException as error:
            if error_code(error) in _DENIED:
                raise _Unavailable(f"this login may not use the topic {name}") from None
            if error_code(error) in (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.LEADER_NOT_AVAILABLE):
                return None
            raise
        _check_rights(name, described.authorized_operations, to_write)
        has_id = described.topic_id and described.topic_id.get_least_significant_bits()
        return Topic(str(described.topic_id) if has_id else "", len(described.partitions))

    def _state_ids(self) -> tuple[str, ...] | None:
        """Empty if the service goes without state topics; None while they are being created."""
        if not self._keeps_state:
            return ()
        try:
            found = {name: self._look_up(name, to_write=True) for name in self._state_topics}
            for name in [name for name, topic in found.items() if topic is None]:
                self._create(name, _COMPACTED_SOON, _COMPACTED)
        except _Unavailable as error:
            log.warning(
                "Running without state topics, because %s. This replica reads every partition itself, "
                "and rebuilds its windows from the log at each start",
                error,
            )
            self._keeps_state = False
            return ()
        ids = tuple(topic.id for topic in found.values() if topic)
        return ids if len(ids) == len(found) else None

    def _create_outputs(self) -> None:
        while self._outputs_to_create:
            name = self._outputs_to_create[-1]
            try:
                if self._admin.list_topics(name, timeout=_TIMEOUT).topics[name].error is not None:
                    self._create(name, {})
            except _Unavailable as error:
                log.warning("Writing to %s will fail: %s", name, error)
            self._outputs_to_create.pop()

    def _create(self, name: str, *configs: dict[str, str]) -> None:
        """Tries each config in turn: hosted clusters forbid small segments."""
        reason = "the broker takes no admin requests"
        for config in configs if self._has_controller else ():
            try:
                topic = NewTopic(name, 1, config=config)
                self._admin.create_topics([topic], request_timeout=4 * _TIMEOUT)[name].result()
                log.info("Created the topic %s", name)
                return
            except KafkaException as error:
                if error_code(error) == KafkaError.TOPIC_ALREADY_EXISTS:
                    return
                if error_code(error) not in _CANNOT_CREATE:
                    raise
                reason = self._clients.explain(error)
        raise _Unavailable(f"the topic {name} cannot be created ({reason})")


def _absent(name: str) -> Topic:
    raise _Unavailable(f"the topic {name} does not exist")


def _check_rights(name: str, granted: list[Any] | None, to_write: bool) -> None:
    # Not every broker reports rights; then they show when they are used.
    for right in [AclOperation.READ, AclOperation.WRITE] if to_write else [AclOperation.READ]:
        if granted and right not in granted and AclOperation.ALL not in granted:
            raise _Unavailable(f"this login may not {right.name.lower()} the topic {name}")
