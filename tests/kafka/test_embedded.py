import json
import threading
import time

import pytest

from knapwindow.events import DecoderUnavailable
from knapwindow.kafka import ProduceError, produce
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from tests.kafka.harness import fill, ids, posts, read_all
from tests.support import eventually


def bulky(count):
    """12 MB for 3,000: over twice what the embedded broker keeps."""
    return [json.dumps({"text": f"story {n}", "padding": "x" * 4000}).encode() for n in range(count)]


def test_a_message_from_another_client_shows_up_under_its_position(start):
    replica = start().ready()
    fill(replica.pipeline.brokers, "events", [b'{"text": "volcano erupts"}'])
    assert ids(replica.having_seen(1)) == ["0"]


def test_one_send_larger_than_the_broker_keeps_loses_nothing_with_a_slow_consumer(start):
    replica = start()
    replica.seen.on_batch = lambda: time.sleep(0.1)
    replica.pipeline.send(bulky(3000))
    replica.having_seen(3000)


def test_produce_from_outside_waits_for_the_embedded_brokers_service(start):
    replica = start().ready()
    replica.seen.on_batch = lambda: time.sleep(0.1)
    assert produce(KafkaSettings(brokers=replica.pipeline.brokers), [bulky(3000)], None) == 3000
    replica.having_seen(3000)


def test_a_message_larger_than_the_broker_keeps_is_counted_and_costs_no_other(start):
    replica = start()
    replica.pipeline.send([*posts(5), json.dumps({"text": "x" * (6 << 20)}).encode(), *posts(5, first=5)])
    assert replica.having_seen(10).stats.events_rejected == 1


def test_answers_are_incomplete_until_a_replay_has_been_read(start):
    replica = start()
    with replica.pipeline.replaying():
        replica.pipeline.send(posts(10))
        replica.until(lambda: replica.digest.stats.events_seen == 10)
        assert not replica.digest.complete
        replica.pipeline.send(posts(10, first=10))
    assert replica.until(lambda: (digest := replica.digest).complete and digest).stats.events_seen == 20


def test_several_topics_feed_one_answer_with_distinct_position_ids(start):
    replica = start(topic=["north", "south"])
    replica.pipeline.send([b'{"text": "glacier melts"}'])
    replica.pipeline.send([b'{"text": "desert blooms"}'], "south")
    assert sorted(ids(replica.having_seen(2))) == ["north:0:0", "south:0:0"]
    with pytest.raises(ProduceError, match="reads north, south, not east"):
        replica.pipeline.send([b"{}"], "east")


def test_a_tombstone_is_no_error_and_does_not_end_the_batch(start):
    replica = start()
    fill(replica.pipeline.brokers, "events", [*posts(3), None, *posts(3, first=3)])
    assert replica.having_seen(6).stats.events_rejected == 0


def test_json_behind_a_schema_registry_prefix_is_read(start):
    replica = start()
    replica.pipeline.send([b"\0\0\0\0\x07" + posts(1)[0]])
    assert ids(replica.having_seen(1)) == ["post0"]


@pytest.mark.parametrize("clock", ["wall", "event"])
def test_a_post_dated_far_ahead_does_not_empty_the_window(start, clock):
    now = time.time()
    replica = start(view={"window": "1h", "clock": clock})
    ahead = json.dumps({"id": "ahead", "text": "from tomorrow", "timestamp": now + 86400}).encode()
    replica.pipeline.send([*posts(20, at=lambda _: now - 60), ahead, *posts(20, 20, lambda _: now - 30)])
    digest = replica.until(lambda: (digest := replica.digest).window.events >= 40 and digest)
    assert digest.stats.events_late == 0


def test_an_idle_topic_empties_under_the_wall_clock(start):
    replica = start(view={"window": "2s"}).ready()
    replica.pipeline.send(posts(5))
    replica.having_seen(5)
    replica.until(lambda: (digest := replica.store.current("default")) and not digest.items)


def test_messages_wait_while_the_decoder_is_unavailable(start):
    decoder, available = InputSettings().decoder(), threading.Event()

    class Flaky:
        advice, carry, carried_paths = decoder.advice, decoder.carry, decoder.carried_paths

        def decode(self, messages):
            if not available.is_set():
                raise DecoderUnavailable("the schema registry is down")
            return decoder.decode(messages)

    replica = start(decoder=Flaky()).ready()
    replica.pipeline.send(posts(10))
    eventually(lambda: "schema registry is down" in (replica.pipeline.readiness() or ""))
    available.set()
    replica.having_seen(10)
    replica.ready()


def test_a_consumer_that_dies_fails_health_and_marks_the_answer(start):
    replica = start().ready()
    replica.seen.on_batch = lambda: 1 / 0
    replica.pipeline.send(posts(1))
    assert "ZeroDivisionError" in eventually(replica.pipeline.health)
    replica.until(lambda: not replica.digest.complete)
    with pytest.raises(ProduceError, match="died"):
        replica.pipeline.send(bulky(3000))


def test_a_consumer_that_hangs_fails_health_until_it_moves_again(start):
    replica, unblock = start(hang_timeout=0.5).ready(), threading.Event()
    replica.seen.on_batch = unblock.wait
    replica.pipeline.send(posts(1))
    eventually(lambda: replica.seen.counts)
    assert "stuck" in eventually(replica.pipeline.health)
    unblock.set()
    eventually(lambda: replica.pipeline.health() is None)


def test_completeness_lapses_while_the_consumer_does_not_run(start, monkeypatch):
    monkeypatch.setattr("knapwindow.kafka.consuming.publisher.STALE_SECONDS", 1.5)
    replica, unblock = start().ready(), threading.Event()
    replica.having_seen(0)
    replica.seen.on_batch = unblock.wait
    replica.pipeline.send(posts(1))
    # This is the answer that the routes serve without asking the store to look again.
    eventually(lambda: not (cached := replica.store.current("default")) or not cached.complete)
    replica.noting("has not looked at the topic")
    assert not replica.store.status("default").complete
    unblock.set()
    replica.having_seen(1)


def test_the_output_topic_gets_a_change_of_items_and_nothing_else(start):
    replica = start(output_topic="digests", view={"objective": "coverage", "budget": {"items": 1}})
    texts = ["harbour closes early", "harbour", "comet dazzles northern villages tonight"]
    for count, text in enumerate(texts, 1):
        replica.pipeline.send([json.dumps({"text": text}).encode()])
        replica.having_seen(count)
    records = eventually(lambda: len(found := read_all(replica.pipeline.brokers, "digests")) >= 2 and found)
    assert [(record.key(), json.loads(record.value())["items"][0]["id"]) for record in records] == [
        (b"default", "0"),
        (b"default", "2"),
    ]
