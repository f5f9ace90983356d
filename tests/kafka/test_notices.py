"""A delete notice or an edit on another partition than its post."""

import json

import pytest
from confluent_kafka import Producer

from tests.kafka.harness import fill, ids, posts, unique

pytestmark = pytest.mark.parametrize("objective", ["stories", "trending"])


def send(kafka, topic, partition, values):
    producer = Producer({"bootstrap.servers": kafka.brokers, "enable.idempotence": True})
    for value in values:
        producer.produce(topic, value, partition=partition)
    assert producer.flush(60) == 0


def notice(id_):
    return json.dumps({"delete": {"status": {"id_str": id_}}}).encode()


@pytest.fixture
def topic(kafka):
    """Partition 0 has five posts, and stays quiet."""
    topic = kafka.create_topic(unique(), 2)
    fill(kafka.brokers, topic, posts(5))
    return topic


def test_a_flood_of_notices_and_a_restart_do_not_bring_a_post_back(kafka, topic, serve, objective):
    replica = serve(topic, view={"objective": objective})
    gone = ids(replica.having_seen(5))[0]
    send(kafka, topic, 1, [notice(gone), *(notice(f"x{n}") for n in range(20_000)), *posts(1, first=5)])
    assert gone not in ids(replica.having_seen(6))
    replica.stop()
    assert gone not in ids(serve(topic, view={"objective": objective}).having_seen(6))


def test_nothing_is_served_after_a_restart_before_the_notices_of_a_backlog(kafka, topic, serve, objective):
    first = serve(topic, view={"objective": objective})
    gone, served = ids(first.having_seen(5))[0], set()
    first.stop()
    send(kafka, topic, 1, [*[None] * 40_000, notice(gone)])
    replica = serve(topic, view={"objective": objective})
    replica.seen.on_batch = lambda: served.update(ids(replica.digest))
    served.update(ids(replica.ready().having_seen(5)))
    assert served
    assert gone not in served


def test_a_rebuild_finds_a_notice_and_an_edit_that_have_left_their_window(kafka, topic, serve, objective):
    view = {"objective": objective, "window": "10", "budget": {"items": 15}}
    send(
        kafka,
        topic,
        0,
        [
            json.dumps({"id": each, "text": f"{each} story"}).encode()
            for each in ("deleted", "edited", "kept")
        ],
    )
    send(kafka, topic, 1, [notice("deleted"), b'{"id": "edited", "text": "anew"}', *posts(200, first=5)])
    replica = serve(topic, view=view).ready()
    digest = replica.until(lambda: (digest := replica.digest).complete and digest)
    assert digest.stats.events_seen < 100
    assert {"deleted", "edited", "kept"}.intersection(ids(digest)) == {"kept"}
