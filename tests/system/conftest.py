import contextlib

import pytest

from tests.cli.running import started
from tests.kafka.harness import QUICK_SESSION, shared_kafka


@pytest.fixture
def kafka(request):
    return shared_kafka(request.config)


@pytest.fixture
def serve(kafka):
    """Starts `knapwindow serve` on Apache Kafka, in a process that ends with the test."""
    with contextlib.ExitStack() as stack:

        def start(topic, *flags, kafka_option=None, **options):
            given = {**QUICK_SESSION, **(kafka_option or {})}
            session = [f"--kafka-option={name}={value}" for name, value in given.items()]
            place = ["--brokers", kafka.brokers, "--topic", topic, "--port", 0]
            return stack.enter_context(started("serve", *place, *session, *flags, **options))

        yield start
