import logging

import pytest

from tests.kafka.harness import QUICK_SESSION, Replica, ThreeBrokers, fill, posts, shared_kafka, unique


@pytest.fixture
def kafka(request):
    return shared_kafka(request.config)


@pytest.fixture
def topic(kafka):
    return kafka.create_topic(unique())


@pytest.fixture
def impatient(monkeypatch):
    """Shortens the service's own waits, for tests that must sit them out."""
    for module in "state.assigned", "state.peers":
        monkeypatch.setattr(f"knapwindow.kafka.{module}.STALE_SECONDS", 2.0)
    for name, seconds in {
        "log_ends._ASK_EVERY": 0.2,
        "log_ends._TIMEOUT": 1.0,
        "admin.TIMEOUT": 1.5,
        "cluster._PROBE_EVERY": 0.3,
        "cluster._RETRY_EVERY": 0.3,
    }.items():
        monkeypatch.setattr(f"knapwindow.kafka.connection.{name}", seconds)


@pytest.fixture
def brokers(impatient):
    cluster = ThreeBrokers()
    fill(cluster.address, "events", posts(30), partitions=3)
    yield cluster
    cluster.close()


@pytest.fixture
def start(caplog):
    """Starts replicas, and stops them after the test."""
    caplog.set_level(logging.DEBUG, "knapwindow")
    started = []

    def start_replica(**settings):
        started.append(Replica(**settings))
        started[-1].pipeline.start()
        return started[-1]

    yield start_replica
    for replica in started:
        replica.stop()


@pytest.fixture
def serve(kafka, start):
    """Like `start`, on Apache Kafka."""

    def start_replica(topic, kafka_option=None, **settings):
        options = {**QUICK_SESSION, **(kafka_option or {})}
        return start(**{"brokers": kafka.brokers, "topic": [topic], "kafka_option": options, **settings})

    return start_replica
