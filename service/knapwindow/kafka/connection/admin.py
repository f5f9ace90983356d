"""The administrative requests: looking topics up, creating them, and asking about the group."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AclOperation,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    ResourceType,
)

from knapwindow.kafka.connection.clients import Clients, error_code

log = logging.getLogger(__name__)

TIMEOUT = 4.0
_BROKERS_DEFAULT = -1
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


class Unavailable(Exception):
    """A topic cannot be used; the message says why."""


class Description(NamedTuple):
    id: str
    """Empty on a broker that has no ids."""
    leaders: dict[int, int]
    """By partition; negative where there is none."""
    replicas: int


class Admin:
    """Every method blocks for a few seconds at most, and raises KafkaException if it gets no answer."""

    def __init__(self, clients: Clients) -> None:
        self._clients = clients
        self._client = clients.admin()
        self._has_controller = False
        self.addresses: list[str] = []
        """Of the brokers, as they last advertised them."""

    def poll(self) -> None:
        self._client.poll(0)

    def close(self) -> None:
        del self._client

    def exists(self, name: str) -> bool:
        return self._metadata(name).error is None

    def look_up(self, name: str, *, to_write: bool = False) -> Description | None:
        """None if it does not exist. Raises Unavailable if this login lacks a right."""
        found, topic_id = self._metadata(name), ""
        try:
            if found.error is not None:
                raise KafkaException(found.error)
            if self._has_controller:
                described = self._client.describe_topics(
                    TopicCollection([name]), include_authorized_operations=True, request_timeout=TIMEOUT
                )[name].result()
                for right in [AclOperation.READ, AclOperation.WRITE] if to_write else [AclOperation.READ]:
                    if not _grants(described.authorized_operations, right):
                        raise Unavailable(f"this login may not {right.name.lower()} the topic {name}")
                if described.topic_id and described.topic_id.get_least_significant_bits():
                    topic_id = str(described.topic_id)
        except KafkaException as error:
            if error_code(error) in _DENIED:
                raise Unavailable(f"this login may not use the topic {name}") from None
            if error_code(error) in (KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.LEADER_NOT_AVAILABLE):
                return None
            raise
        partitions = found.partitions.values()
        # The least, because a partition that is being moved lists both its old brokers and its new ones.
        replicas = min((len(each.replicas) for each in partitions if each.replicas), default=1)
        return Description(topic_id, {each.id: each.leader for each in partitions}, replicas)

    def create(self, name: str, replicas: int, *configs: dict[str, str], insist: bool = False) -> None:
        """Raises Unavailable. Hosted clusters forbid small segments, so each config is tried in turn.

        Some also fix the number of replicas; then they get their way, unless `insist`.
        """
        reason = "the broker takes no admin requests"
        attempts = [(count, config) for count in (replicas, _BROKERS_DEFAULT) for config in configs]
        for count, config in attempts[: len(configs) if insist else None] if self._has_controller else ():
            try:
                topic = NewTopic(name, 1, count, config=config)
                self._client.create_topics([topic], request_timeout=4 * TIMEOUT)[name].result()
                log.info("Created the topic %s", name)
                return
            except KafkaException as error:
                if error_code(error) == KafkaError.TOPIC_ALREADY_EXISTS:
                    return
                if error_code(error) not in _CANNOT_CREATE:
                    raise
                reason = self._clients.explain(error)
                if error_code(error) not in _BAD_CONFIG:
                    break
        raise Unavailable(f"the topic {name} cannot be created ({reason})")

    def cleanup_policy(self, name: str) -> str | None:
        """None if the broker does not tell this login."""
        if not self._has_controller:
            return None
        resource = ConfigResource(ResourceType.TOPIC, name)
        try:
            config = self._client.describe_configs([resource], request_timeout=TIMEOUT)[resource].result()
        except KafkaException as error:
            if error_code(error) in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT):
                raise
            return None
        return config["cleanup.policy"].value if "cleanup.policy" in config else None

    def may_join(self, group: str) -> bool:
        """False also if there is no answer."""
        try:
            described = self._client.describe_consumer_groups(
                [group], include_authorized_operations=True, request_timeout=TIMEOUT
            )[group].result()
        except KafkaException as error:
            return error_code(error) == KafkaError.GROUP_ID_NOT_FOUND
        return _grants(described.authorized_operations, AclOperation.READ)

    def configure_group(self, group: str, values: Mapping[str, str]) -> str | None:
        """Returns why the broker refuses, if it does."""
        if not self._has_controller:
            return "the broker takes no admin requests"
        entries = [
            ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
            for name, value in values.items()
        ]
        resource = ConfigResource(ResourceType.GROUP, group, incremental_configs=entries)
        try:
            self._client.incremental_alter_configs([resource], request_timeout=TIMEOUT)[resource].result()
        except KafkaException as error:
            if error_code(error) in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT):
                raise
            return self._clients.explain(error)
        return None

    def _metadata(self, name: str) -> Any:
        cluster = self._client.list_topics(name, timeout=TIMEOUT)
        # A mock cluster has no controller, and lets every admin request time out.
        self._has_controller = cluster.controller_id in cluster.brokers
        self.addresses = [
            f"[{each.host}]:{each.port}" if ":" in str(each.host) else f"{each.host}:{each.port}"
            for each in cluster.brokers.values()
        ]
        return cluster.topics[name]


def _grants(granted: list[Any] | None, right: AclOperation) -> bool:
    # Not every broker reports rights; then they show when they are used.
    return not granted or right in granted or AclOperation.ALL in granted
