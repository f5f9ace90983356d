"""What may happen to an input topic, and what may be on it."""

import json
import threading

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from knapwindow.kafka import ProduceError, produce
from knapwindow.kafka.connection.embedded import EmbeddedBroker
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views.status import PartitionKey
from tests.kafka.harness import delete_before, fill, ids, posts, read_all, unique
from tests.support import eventually


def test_a_missing_topic_is_named_and_picked_up_when_it_appears(kafka, serve):
    replica = serve(topic := unique())
    eventually(lambda: replica.pipeline.readiness() == f"the topic {topic} does not exist")
    assert replica.pipeline.health() is None
    assert not [name for name in kafka.admin.list_topics(timeout=60).topics if topic in name]
    fill(kafka.brokers, kafka.create_topic(topic), posts(5))
    replica.ready().having_seen(5)


@pytest.mark.parametrize("state", [True, False])
def test_added_partitions_are_read_and_the_old_ones_keep_their_state(kafka, topic, serve, state):
    replica = serve(topic, state=state).ready()
    fill(kafka.brokers, topic, posts(1000))
    replica.having_seen(1000)
    kafka.admin.create_partitions([NewPartitions(topic, 2)])[topic].result(60)
    eventually(lambda: len(kafka.admin.list_topics(topic, 60).topics[topic].partitions) == 2)
    fill(kafka.brokers, topic, posts(100, first=1000), partitions=2)
    replica.having_seen(1100)


@pytest.mark.parametrize("running", [True, False])
@pytest.mark.parametrize("refill", [20, 300])
def test_a_recreated_topic_starts_afresh(kafka, topic, serve, caplog, running, refill):
    replica = serve(topic).ready()
    fill(kafka.brokers, topic, posts(100))
    replica.having_seen(100)
    if not running:
        replica.stop()
    kafka.delete_topic(topic)
    fill(kafka.brokers, kafka.create_topic(topic), posts(refill, first=5000))
    if not running:
        replica = serve(topic)
    eventually(lambda: "deleted and created again" in caplog.text)
    assert all(int(each.removeprefix("post")) >= 5000 for each in ids(replica.having_seen(refill)))


def test_retention_that_overtakes_a_running_consumer_is_reported(kafka, topic, serve, caplog):
    tiny_prefetch = {"queued.min.messages": "1", "max.partition.fetch.bytes": "1000"}
    replica, unblock = serve(topic, tiny_prefetch).ready(), threading.Event()
    replica.seen.on_batch = unblock.wait
    fill(kafka.brokers, topic, posts(1))
    eventually(lambda: replica.seen.counts)
    for first in range(1, 500, 100):
        fill(kafka.brokers, topic, posts(100, first))
    delete_before(kafka, topic, 401)
    unblock.set()
    eventually(lambda: "to 400 (" in caplog.text and replica.pipeline.lag() == {PartitionKey(topic, 0): 0})
    assert f"({501 - replica.seen.counts['accepted']} messages) were deleted" in caplog.text


def test_transaction_markers_and_aborted_messages_leave_no_lag(kafka, topic, serve, caplog):
    producer = Producer({"bootstrap.servers": kafka.brokers, "transactional.id": topic})
    producer.init_transactions(60)
    for first, end in enumerate([producer.commit_transaction, producer.abort_transaction] * 2):
        producer.begin_transaction()
        for value in posts(5, first * 5):
            producer.produce(topic, value)
        producer.flush(60)
        end(60)
    replica = serve(topic).ready()
    replica.having_seen(10)
    eventually(lambda: replica.pipeline.lag() == {PartitionKey(topic, 0): 0})
    assert "Gap" not in caplog.text


def test_a_backlog_is_incomplete_and_not_ready_until_it_is_read(kafka, topic, serve):
    fill(kafka.brokers, topic, posts(30_000))
    replica, during = serve(topic, view={"window": "all"}), []
    replica.seen.on_batch = lambda: during.append((replica.digest.complete, replica.pipeline.readiness()))
    replica.ready().having_seen(30_000)
    assert len(during) > 2
    assert all(not complete and waiting for complete, waiting in during)


def test_undecodable_messages_go_to_the_dead_letter_topic_with_reason_and_origin(kafka, topic, serve):
    bad = [b'{"text": ', b'{"text": "a", "extra": ' + b"[" * 100_000 + b"]" * 100_000 + b"}"]
    replica = serve(topic, dead_letter_topic=(dead := unique("dead"))).ready()
    fill(kafka.brokers, topic, [*posts(2), *bad, *posts(2, first=2)], keys="abcdef", headers={"trace": "7"})
    assert replica.having_seen(4).stats.events_rejected == 2
    letters = eventually(lambda: len(found := read_all(kafka.brokers, dead)) == 2 and found)
    assert [(letter.key(), letter.value()) for letter in letters] == [(b"c", bad[0]), (b"d", bad[1])]
    for offset, letter in enumerate(letters, 2):
        headers = {name: value.decode() for name, value in letter.headers()}
        assert replica.seen.counts[headers.pop("knapwindow.reason")] >= 1
        assert headers.pop("knapwindow.detail")
        origin = {"knapwindow.topic": topic, "knapwindow.partition": "0", "knapwindow.offset": str(offset)}
        assert headers == {"trace": "7", **origin}


def test_a_dead_letter_too_large_for_its_topic_is_cut_short(kafka, topic, serve):
    dead = kafka.create_topic(unique("dead"), config={"max.message.bytes": "50000"})
    serve(topic, dead_letter_topic=dead).ready()
    fill(kafka.brokers, topic, [value := b'{"text": "' + b"x" * 200_000])
    (letter,) = eventually(lambda: read_all(kafka.brokers, dead))
    assert value.startswith(letter.value())
    assert dict(letter.headers())["knapwindow.truncated_from"] == b"200010"


def test_send_returns_once_kafka_has_the_events_and_names_the_size_limit(kafka, topic, serve):
    replica = serve(topic)
    replica.pipeline.send(posts(50))
    assert [record.value() for record in read_all(kafka.brokers, topic)] == posts(50)
    with pytest.raises(ProduceError, match=r"message\.max\.bytes"):
        replica.pipeline.send([json.dumps({"text": "x" * 2_000_000}).encode()])


def test_produce_keeps_the_order_and_creates_a_missing_topic(kafka):
    settings = KafkaSettings(brokers=kafka.brokers, topic=[topic := unique()])
    assert produce(settings, [posts(3000), [], posts(10, first=3000)], None) == 3010
    assert [record.value() for record in read_all(kafka.brokers, topic)] == posts(3010)


def test_produce_needs_brokers():
    with pytest.raises(ValueError, match="--brokers"):
        produce(KafkaSettings(), [posts(1)], None)


def test_a_broker_without_admin_requests_or_seek_by_time_is_still_read(start):
    broker = EmbeddedBroker(["events"], partitions=2)
    fill(broker.address, "events", posts(100), partitions=2)
    replica = start(brokers=broker.address, view={"window": "1h"})
    replica.having_seen(100)
    replica.stop()
    broker.close()


def test_messages_behind_an_open_transaction_are_lag_and_the_answer_says_so(kafka, topic, serve, impatient):
    running = serve(topic).ready()
    producer = Producer({"bootstrap.servers": kafka.brokers, "transactional.id": topic})
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(topic, posts(1)[0])
    producer.flush(60)
    fill(kafka.brokers, topic, posts(300, first=1))
    started = serve(topic, group=unique("group"))
    assert not started.ready().digest.complete
    for replica in running, started:
        replica.noting("open transaction")
        assert replica.pipeline.lag() == {PartitionKey(topic, 0): 301}
    producer.commit_transaction(60)
    for replica in running, started:
        replica.having_seen(301)
