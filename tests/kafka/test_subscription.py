"""What a poll gives, on the mock cluster."""

import contextlib
import time

import pytest

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.cluster import ClusterWatch, Layout
from knapwindow.kafka.consuming.subscription import Subscription
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views import PartitionKey
from tests.kafka.harness import fill
from tests.support import eventually

KNOWN, ADDED = PartitionKey("events", 0), PartitionKey("events", 1)


@pytest.fixture
def subscription(brokers):
    """It has read the ten messages of its first partition. One broker leads both."""
    brokers.lead(1, 1)
    clients = Clients(settings := KafkaSettings(brokers=brokers.address))
    cluster = ClusterWatch(settings, clients, embedded=False)
    with contextlib.closing(Subscription(clients, cluster, Layout({}, ()))) as reading:
        reading.read_only({KNOWN})
        eventually(lambda: reading.seek(KNOWN, 0))
        eventually(lambda: KNOWN in reading.poll().ends)
        yield reading


def test_a_leader_that_answers_late_does_not_undo_a_seek(brokers, subscription):
    """librdkafka repeats a request for a log's end that a seek has overtaken, and then jumps there."""
    producer, offsets = Clients(KafkaSettings(brokers=brokers.address)).producer({}), []

    def read():
        offsets.extend(record.offset() for record in subscription.poll().records[ADDED])
        return offsets[-1:] == [49]

    brokers.control("broker_set_rtt", 1, 300)
    subscription.read_only({ADDED})
    time.sleep(0.15)
    eventually(lambda: subscription.seek(ADDED, 5))
    brokers.control("broker_set_rtt", 1, 0)
    for _ in range(40):
        read()
        producer.produce("events", b"{}", partition=ADDED.partition)
    eventually(read, 30, lambda: offsets)
    assert offsets == list(range(5, 50))


def test_large_messages_come_fewer_to_a_poll(brokers, subscription, monkeypatch):
    monkeypatch.setattr("knapwindow.kafka.consuming.subscription._POLL_BYTES", 45_000)
    fill(brokers.address, "events", [b"x" * 10_000])
    eventually(lambda: subscription.poll().records)
    fill(brokers.address, "events", [b"x" * 10_000] * 30)
    counts = []
    eventually(lambda: counts.append(len(subscription.poll().records[KNOWN])) or sum(counts) == 30)
    assert max(counts) == 5
