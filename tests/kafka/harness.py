"""A replica in this process, and ways to fill and read topics."""

import contextlib
import json
import random
import uuid
from collections import Counter
from ctypes import c_void_p

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition

from knapwindow.kafka import Pipeline
from knapwindow.kafka.connection.embedded import EmbeddedBroker, _library
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import SummaryStore, build_views
from tests.apache_kafka import ApacheKafka
from tests.support import eventually, need_tool

QUICK_SESSION = {"session.timeout.ms": "4000", "heartbeat.interval.ms": "200"}


def shared_kafka(config):
    """One broker for the whole run, whichever folder's tests ask first."""
    need_tool("java")
    need_tool("mvn")
    need_tool("openssl")
    if not hasattr(config, "apache_kafka"):
        stack = contextlib.ExitStack()
        config.add_cleanup(stack.close)
        config.apache_kafka = stack.enter_context(ApacheKafka(tls=True))
    return config.apache_kafka


def unique(prefix="topic"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def posts(count, first=0, at=None):
    """Made-up posts whose words drift. `at(number)` gives a timestamp."""
    values = []
    for number in range(first, first + count):
        draw = random.Random(number)
        words = [
            f"word{number // 200 + int(draw.paretovariate(0.5)) % 3000}" for _ in range(draw.randint(3, 12))
        ]
        timestamp = {"timestamp": at(number)} if at else {}
        values.append(json.dumps({"id": f"post{number}", "text": " ".join(words), **timestamp}).encode())
    return values


def fill(brokers, topic, values, partitions=1, keys=None, **extras):
    """Deals the values out to the partitions in turn."""
    producer = Producer({"bootstrap.servers": brokers, "enable.idempotence": True, "log_level": 0})
    errors = []
    for number, value in enumerate(values):
        key = keys[number] if keys else None
        producer.produce(
            topic, value, key, number % partitions, lambda error, _: errors.append(error), **extras
        )
    producer.flush(90)
    assert errors == [None] * len(values)


@contextlib.contextmanager
def outside_consumer(brokers, group="onlooker"):
    config = {"enable.partition.eof": True, "enable.auto.commit": False, "auto.offset.reset": "earliest"}
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": group, "fetch.wait.max.ms": 10, **config})
    with contextlib.closing(consumer):
        yield consumer


def read_all(brokers, topic):
    """Every record of partition 0."""
    records = []
    with outside_consumer(brokers) as consumer:
        consumer.assign([TopicPartition(topic, 0, 0)])
        while True:
            record = consumer.poll(60)
            if record.error() is None:
                records.append(record)
            elif record.error().code() == KafkaError._PARTITION_EOF:
                return records


def live_records(brokers, topic):
    """What compaction would leave."""
    latest = {record.key(): record.value() for record in read_all(brokers, topic)}
    return {key: value for key, value in latest.items() if value is not None}


def committed(brokers, group, topic, partitions=1):
    with outside_consumer(brokers, group) as consumer:
        found = consumer.committed([TopicPartition(topic, number) for number in range(partitions)], 60)
    return [each.offset for each in found]


def delete_before(kafka, topic, offset):
    """What retention does."""
    for future in kafka.admin.delete_records([TopicPartition(topic, 0, offset)]).values():
        future.result(60)


def ids(digest):
    return [item.id for item in digest.items]


class ThreeBrokers(EmbeddedBroker):
    """A mock cluster in which broker N + 1 leads partition N."""

    def __init__(self):
        super().__init__(["events"], partitions=3, brokers=3)
        for partition in range(3):
            self.lead(partition, partition + 1)

    def control(self, name, *arguments):
        getattr(_library(), f"rd_kafka_mock_{name}")(c_void_p(self._cluster), *arguments)

    def lead(self, partition, broker):
        self.control("partition_set_leader", b"events", partition, broker)

    def freeze(self, broker):
        """It keeps its connections, and answers nothing."""
        self.control("broker_set_rtt", broker, 3_600_000)


class Recorder:
    """An Observer. A test may set `on_batch` to block or break the consumer thread."""

    def __init__(self):
        self.counts = Counter()
        self.snapshots = []
        self.releases = []
        self.on_batch = lambda: None

    def batch(self, counts, seconds):
        self.counts.update({outcome: count for (_, outcome), count in counts.items()})
        self.on_batch()

    def snapshot(self, key, ok, size):
        self.snapshots.append((key, ok, size))

    def released(self, key):
        self.releases.append(key)


class Replica:
    """A Pipeline with a view named default, and any `other_views` by name."""

    def __init__(self, view=None, decoder=None, other_views=None, **settings):
        self.settings = KafkaSettings(**settings)
        views = {"default": {"window": "500", **(view or {})}, **(other_views or {})}
        self.views = build_views({name: ViewSettings(**each) for name, each in views.items()}, "wall")
        self.store = SummaryStore(self.views)
        self.seen = Recorder()
        decoder = decoder or InputSettings().decoder()
        self.pipeline = Pipeline(self.settings, self.views, decoder, self.store, self.seen)

    @property
    def digest(self):
        return self.store.digest("default")

    def until(self, check):
        return eventually(check, explain=lambda: f"{self.pipeline.readiness()}; {self.digest!r}")

    def ready(self):
        self.until(lambda: self.pipeline.readiness() is None)
        return self

    def having_seen(self, events):
        """The digest, once it is complete and counts exactly so many events."""
        return self.until(lambda: (d := self.digest).complete and d.stats.events_seen == events and d)

    def noting(self, words):
        """The digest, once it is incomplete and its note has these words."""
        return self.until(lambda: not (d := self.digest).complete and words in d.note and d)

    def stop(self):
        self.pipeline.stop()
