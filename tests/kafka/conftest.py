import logging

import pytest

from tests.kafka.harness import QUICK_SESSION, Replica, shared_kafka, unique


@pytest.fixture
def kafka(request):
    return shared_kafka(request.config)


@pytest.fixture
def topic(kafka):
    return kafka.create_topic(unique())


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
