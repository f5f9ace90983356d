"""How the state topics are made, and what is said of those that exist."""

import threading
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from confluent_kafka import KafkaError, KafkaException

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.cluster import ClusterWatch
from knapwindow.settings.kafka import KafkaSettings
from tests.support import eventually


def settled(name, value=None, error=None):
    future = Future()
    future.set_exception(KafkaException(KafkaError(error))) if error else future.set_result(value)
    return {name: future}


class FiveBrokers:
    """Stands in for the admin client. `replicas` is by topic; a topic made with the default has one."""

    def __init__(self, replicas, only_default=False):
        self.replicas, self._only_default = replicas, only_default

    def poll(self, _seconds):
        pass

    def list_topics(self, name, timeout):
        partition = SimpleNamespace(id=0, leader=0, replicas=list(range(self.replicas.get(name, 0))))
        error = None if name in self.replicas else KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART)
        topics = {name: SimpleNamespace(error=error, partitions={0: partition})}
        brokers = dict.fromkeys(range(5), SimpleNamespace(host="127.0.0.1", port=0))
        return SimpleNamespace(controller_id=0, brokers=brokers, topics=topics)

    def describe_topics(self, topics, **_):
        described = SimpleNamespace(authorized_operations=None, topic_id=None, partitions=[0])
        return settled(topics.topic_names[0], described)

    def describe_configs(self, resources, **_):
        return settled(resources[0], error=KafkaError.TOPIC_AUTHORIZATION_FAILED)

    def create_topics(self, topics, **_):
        (new,) = topics
        if self._only_default and new.replication_factor != -1:
            return settled(new.topic, error=KafkaError.POLICY_VIOLATION)
        self.replicas[new.topic] = max(new.replication_factor, 1)
        return settled(new.topic)


def replicas_made(admin, **options):
    settings = KafkaSettings(topic=["a", "b"], group="g", output_topic="out", **options)
    clients, stop = Clients(settings), threading.Event()
    clients.admin = lambda: admin
    watch = ClusterWatch(settings, clients, embedded=False)
    threading.Thread(target=watch.run, args=[stop], daemon=True).start()
    eventually(lambda: watch.layout)
    stop.set()
    return [admin.replicas.get(name) for name in ("g-snapshots", "g-summaries", "out")]


@pytest.mark.parametrize(("setting", "expected"), [(None, [3, 3, 3]), (5, [5, 5, 3])])
def test_new_topics_have_as_many_replicas_as_the_input_unless_that_is_set(setting, expected):
    assert replicas_made(FiveBrokers({"a": 2, "b": 3}), state_replicas=setting) == expected


@pytest.mark.parametrize(("setting", "expected"), [(None, [1, 1, 1]), (3, [None, None, 1])])
def test_a_cluster_that_fixes_the_number_gets_its_way_unless_that_is_set(setting, expected):
    assert replicas_made(FiveBrokers({"a": 3, "b": 3}, only_default=True), state_replicas=setting) == expected


def test_an_existing_state_topic_with_too_few_replicas_is_warned_of(caplog):
    assert replicas_made(FiveBrokers({"a": 3, "b": 3, "g-snapshots": 1})) == [1, 3, 3]
    assert "g-snapshots has a replication factor of 1, not 3" in caplog.text
    assert "g-summaries has" not in caplog.text


def test_an_existing_state_topic_that_is_not_compacted_is_warned_of(kafka, topic, serve, caplog):
    snapshots = kafka.create_topic(KafkaSettings(topic=[topic]).snapshot_topic)
    serve(topic).ready()
    assert f"{snapshots} has cleanup.policy=delete" in caplog.text
    assert caplog.text.count("cleanup.policy=") == 1


def test_more_replicas_than_brokers_is_named_as_the_cause(topic, serve, caplog):
    serve(topic, state_replicas=2).ready()
    assert "replication factor of 2 cannot be reached" in caplog.text
