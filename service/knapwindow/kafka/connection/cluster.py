"""Watches the cluster: is it there, which topics has it, and may this service keep state in it?"""

import logging
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import NamedTuple

from confluent_kafka import KafkaException

from knapwindow.kafka.connection.admin import TIMEOUT, Admin, Description, Unavailable
from knapwindow.kafka.connection.clients import Clients
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views.status import PartitionKey

log = logging.getLogger(__name__)

GRACE_SECONDS = 30.0
"""How long a right that the service has had is waited for, before it does without."""

_PROBE_EVERY = 1.0
_RETRY_EVERY = 3.0
"""For what was refused. Each refusal is a line in the broker's log."""
_MOST_SECOND_OPINIONS = 5
_COMPACTED = {"cleanup.policy": "compact"}
# Kafka never compacts the open segment, and a restore reads the whole topic: segments must be small.
_COMPACTED_SOON = {
    **_COMPACTED,
    "segment.bytes": str(32 << 20),
    "segment.ms": "600000",
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": "3600000",
}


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


@dataclass
class Access:
    """To something that the service can do without. Doing so is costly, so a short refusal is sat out."""

    had: bool = False
    refused_at: float | None = None

    @property
    def refused(self) -> bool:
        return self.refused_at is not None

    @property
    def given_up(self) -> bool:
        since = self.refused_at
        return since is not None and (not self.had or time.monotonic() - since > GRACE_SECONDS)

    def grant(self) -> None:
        self.had, self.refused_at = True, None

    def refuse(self) -> None:
        self.refused_at = self.refused_at or time.monotonic()


class ClusterWatch:
    """Asks about once a second, on a thread of its own, because asking blocks while the broker is down."""

    def __init__(self, settings: KafkaSettings, clients: Clients, *, embedded: bool) -> None:
        self._settings = settings
        self._clients = clients
        self._state_topics = [settings.snapshot_topic, settings.summary_topic]
        self._outputs_to_create = [
            name for name in (settings.dead_letter_topic, settings.output_topic) if name
        ]
        self._group_to_configure = bool(clients.group_config)
        self._state = Access()
        self._inspected: set[tuple[str, str]] = set()
        self._addresses: list[str] = []
        self._input_replicas = 1
        self._retry_at = 0.0
        self.wants_state = settings.state and not embedded
        self.group = Access()
        """The consumer reports what it meets, and this watch sees a refusal end."""
        self.layout: Layout | None = None
        self.leaders: dict[PartitionKey, int] = {}
        """Of the input and state topics; negative for a partition that has none."""
        self.outage: str | None = None
        """Set while no broker answers."""
        self.missing: str | None = None
        """Set while an input topic is absent or forbidden."""

    def run(self, stop: threading.Event) -> None:
        self._admin = Admin(self._clients)
        while not stop.is_set():
            try:
                self._probe()
            except KafkaException as error:
                self._admin.poll()
                self._after_failure(self._clients.explain(error))
            else:
                self._end_outage()
                self._clients.last_error = None
            self._admin.poll()
            stop.wait(_PROBE_EVERY if self.layout else _PROBE_EVERY / 10)
        self._admin.close()

    def report_outage(self, fallback: str = "all brokers are down") -> None:
        """The next probe that is answered clears it."""
        outage = f"Kafka at {self._clients.brokers} is unreachable: {self._clients.last_error or fallback}"
        if self.outage is None:
            log.warning("%s", outage)
        self.outage = outage

    def _end_outage(self) -> None:
        if self.outage:
            log.info("Kafka answers again")
        self.outage = None

    def _after_failure(self, reason: str) -> None:
        """One broker's silence is no outage, but librdkafka keeps asking the broker that it asked last."""
        self._addresses = self._admin.addresses or self._addresses
        if not self._any_answers(self._addresses or self._clients.brokers.split(",")):
            self.report_outage(reason)
            return
        self._end_outage()
        self._clients.warn("probe", f"A request to Kafka failed, though some broker answers: {reason}")
        if self.layout is None:
            self.missing = f"a request to Kafka failed: {reason}"
        self._admin.close()
        self._admin = Admin(self._clients)

    def _any_answers(self, addresses: list[str]) -> bool:
        def answers(address: str) -> bool:
            try:
                self._clients.admin(address).list_topics(self._settings.topic[0], timeout=TIMEOUT)
            except KafkaException:
                return False
            return True

        if len(addresses) < 2:
            return False
        chosen = random.sample(addresses, min(len(addresses), _MOST_SECOND_OPINIONS))
        pool = ThreadPoolExecutor(len(chosen), "broker check")
        asked = [pool.submit(answers, address) for address in chosen]
        pool.shutdown(wait=False)
        return any(each.result() for each in as_completed(asked))

    def _probe(self) -> None:
        # A topic that has vanished stays in the layout: its last answer is served until there is a new one.
        topics = dict(self.layout.topics) if self.layout else {}
        reasons, replicas = [], []
        for name in self._settings.topic:
            try:
                found = self._look_up(name) or _absent(name)
                topics[name] = Topic(found.id, len(found.leaders))
                replicas.append(found.replicas)
            except Unavailable as error:
                reasons.append(str(error))
        self._input_replicas = max(replicas, default=self._input_replicas)
        missing = "; ".join(reasons) or None
        if missing and missing != self.missing:
            log.warning("Waiting, because %s", missing)
        self.missing = missing
        # No topic is created until there is input, so a misspelt name leaves nothing behind.
        if not topics:
            return
        if retry := time.monotonic() >= self._retry_at:
            self._create_outputs()
            self._look_after_group()
            self._retry_at = time.monotonic() + _RETRY_EVERY
        if (state := self._state_ids(retry)) is not None:
            self.layout = Layout(topics, state)

    def _look_up(self, name: str, *, to_write: bool = False) -> Description | None:
        if found := self._admin.look_up(name, to_write=to_write):
            self.leaders = self.leaders | {PartitionKey(name, n): each for n, each in found.leaders.items()}
        return found

    def _state_ids(self, retry: bool) -> tuple[str, ...] | None:
        """Empty if the service goes without state topics; None while they are being created."""
        before = self.layout.state if self.layout else ()
        if not self.wants_state or (self._state.given_up and not before and not retry):
            return ()
        replicas = self._settings.state_replicas or self._input_replicas
        try:
            found = {name: self._look_up(name, to_write=True) for name in self._state_topics}
            for name, topic in found.items():
                if topic is None:
                    insist = self._settings.state_replicas is not None
                    self._admin.create(name, replicas, _COMPACTED_SOON, _COMPACTED, insist=insist)
                elif (name, topic.id) not in self._inspected:
                    self._inspect(name, topic, replicas)
        except Unavailable as error:
            return self._without_state(error, before)
        ids = tuple(topic.id for topic in found.values() if topic)
        if len(ids) < len(found):
            return None
        if self._state.refused:
            log.info("The state topics can be used again")
        self._state.grant()
        return ids

    def _without_state(self, error: Unavailable, before: tuple[str, ...]) -> tuple[str, ...]:
        news = not self._state.refused
        self._state.refuse()
        if not self._state.given_up:
            if news:
                log.warning("Waiting up to %.0f s for the state topics, because %s", GRACE_SECONDS, error)
            return before
        if news or before:
            log.warning(
                "Running without state topics, because %s. Until that changes, this replica reads every "
                "partition itself, and rebuilds its windows from the log at each start",
                error,
            )
        return ()

    def _inspect(self, name: str, topic: Description, replicas: int) -> None:
        if (policy := self._admin.cleanup_policy(name)) not in (None, "compact"):
            log.warning(
                "The state topic %s has cleanup.policy=%s, so retention deletes state that is still "
                "needed: set it to compact",
                *(name, policy),
            )
        if topic.replicas < replicas:
            log.warning(
                "The state topic %s has a replication factor of %d, not %d, so it is lost or out of reach "
                "sooner than the input: reassign its partition to more brokers",
                *(name, topic.replicas, replicas),
            )
        self._inspected.add((name, topic.id))

    def _create_outputs(self) -> None:
        for name in list(self._outputs_to_create):
            try:
                if not self._admin.exists(name):
                    self._admin.create(name, self._input_replicas, {})
                self._outputs_to_create.remove(name)
            except Unavailable as error:
                self._clients.warn(f"create {name}", f"Writing to {name} will fail: {error}")

    def _look_after_group(self) -> None:
        group, config = self._settings.group_id, self._clients.group_config
        if self.group.refused and self._admin.may_join(group):
            log.info("The group %s can be used again", group)
            self.group.refused_at = None
        if self._group_to_configure:
            if refusal := self._admin.configure_group(group, config):
                log.warning(
                    "With group.protocol=consumer the broker keeps the session's timing, and it refuses to "
                    "set %s for the group %s: %s. Its own values apply",
                    *(" and ".join(config), group, refusal),
                )
            self._group_to_configure = False


def _absent(name: str) -> Description:
    raise Unavailable(f"the topic {name} does not exist")
