"""Several replicas, and the ways in which partitions change hands."""

import json
import threading

import pytest
from confluent_kafka import TopicPartition
from msgspec import UNSET

from knapwindow.kafka.consuming.subscription import Subscription
from knapwindow.kafka.state.peers import Peers
from knapwindow.storage import envelope
from knapwindow.views.status import PartitionKey
from tests.kafka.harness import committed, fill, ids, posts, read_all, unique
from tests.support import eventually


def sharing(*replicas):
    """Waits until each reads some partitions."""
    eventually(
        lambda: all(replica.pipeline.lag() and not replica.pipeline.readiness() for replica in replicas)
    )


def agreed(replicas, events):
    """The items, once every replica serves the same."""

    def common():
        answers = {tuple(ids(replica.having_seen(events))) for replica in replicas}
        return len(answers) == 1 and answers.pop()

    return eventually(common)


@pytest.mark.parametrize(
    "options",
    [{}, {"partition.assignment.strategy": "range"}, {"group.protocol": "consumer"}],
    ids=["cooperative", "eager", "broker-side"],
)
def test_replicas_that_come_and_go_under_load_count_each_event_once(kafka, start, options):
    topic = kafka.create_topic(unique(), 4)
    settings = {"brokers": kafka.brokers, "topic": [topic], "kafka_option": options}
    first, sent, done = start(**settings).ready(), [], threading.Event()

    def load():
        while not done.wait(0.02):
            first.pipeline.send(values := posts(20, len(sent)))
            sent.extend(values)

    loader = threading.Thread(target=load)
    loader.start()
    try:
        second = start(**settings)
        sharing(first, second)
        second.stop()
        eventually(lambda: len(first.pipeline.lag()) == 4)
    finally:
        done.set()
        loader.join()
    first.having_seen(len(sent))
    assert first.seen.counts["accepted"] + second.seen.counts["accepted"] == len(sent)


def test_a_replica_with_no_partition_answers_and_takes_over(kafka, topic, serve):
    first = serve(topic).ready()
    fill(kafka.brokers, topic, posts(1000))
    before = first.having_seen(1000)
    second = serve(topic).ready()
    assert second.having_seen(1000) == before
    first.stop()
    fill(kafka.brokers, topic, posts(10, first=1000))
    second.having_seen(1010)


def test_summaries_go_out_as_changes_and_whole_again_after_one_is_lost(kafka, topic, serve, monkeypatch):
    owner = serve(topic).ready()
    other = serve(topic).ready()
    hear, lost = Peers._hear_chunk, []

    def lose_one(peers, key, chunk, now):
        if chunk.provenance.next_offset == 900 and not lost:
            lost.append(chunk)
        else:
            hear(peers, key, chunk, now)

    monkeypatch.setattr(Peers, "_hear_chunk", lose_one)
    for first in range(0, 1200, 300):
        fill(kafka.brokers, topic, posts(300, first))
        assert owner.having_seen(first + 300) == other.having_seen(first + 300)
    values = (record.value() for record in read_all(kafka.brokers, owner.settings.summary_topic))
    chunks = [body for body in map(envelope.unseal, filter(None, values)) if isinstance(body, envelope.Chunk)]
    whole = [(chunk.provenance.next_offset, chunk.base is UNSET) for chunk in chunks]
    assert {(600, False), (900, False), (900, True), (1200, False)} <= set(whole)


def test_an_idle_owner_stays_fresh_and_a_silent_one_goes_stale(kafka, serve):
    topic = kafka.create_topic(unique(), 2)
    replicas = first, second = serve(topic), serve(topic)
    sharing(first, second)
    fill(kafka.brokers, topic, posts(100), partitions=2)
    agreed(replicas, 100)

    def beats():
        return sum(
            each.key().startswith(b"beat") for each in read_all(kafka.brokers, first.settings.summary_topic)
        )

    idle_from = beats()
    eventually(lambda: beats() >= idle_from + 2 * 7)
    assert first.digest.complete

    unblock = threading.Event()
    second.seen.on_batch = unblock.wait
    fill(kafka.brokers, topic, posts(2, first=100), partitions=2)
    digest = first.until(lambda: not (digest := first.digest).complete and digest)
    assert "stale" in digest.note
    assert digest.items
    unblock.set()
    agreed(replicas, 102)


def test_in_a_rolling_update_a_replica_is_ready_only_once_it_serves_the_whole_topic(kafka, serve, caplog):
    topic = kafka.create_topic(unique(), 2)
    old = serve(topic).ready()
    fill(kafka.brokers, topic, posts(100), partitions=2)
    new = serve(topic, view={"budget": {"items": 3}})
    assert new.ready().digest.stats.events_seen == 100
    assert "own --group" in caplog.text
    fill(kafka.brokers, topic, posts(100, first=100), partitions=2)
    assert [len(each.having_seen(200).items) for each in (old, new)] == [10, 3]
    assert [len(each.pipeline.lag()) for each in (old, new)] == [1, 1]

    old.stop()
    newer = serve(topic, view={"budget": {"items": 3}})
    sharing(new, newer)
    fill(kafka.brokers, topic, posts(100, first=200), partitions=2)
    assert len(agreed([new, newer], 300)) == 3


def test_a_retraction_on_another_partition_holds_on_every_replica_and_after_a_restart(kafka, serve):
    topic = kafka.create_topic(unique(), 2)
    replicas = [serve(topic), serve(topic)]
    sharing(*replicas)
    fill(kafka.brokers, topic, posts(400), partitions=2)
    retracted = next(each for each in agreed(replicas, 400) if int(each.removeprefix("post")) % 2 == 1)
    fill(kafka.brokers, topic, [None], keys=[retracted])
    for replica in replicas:
        replica.until(lambda replica=replica: retracted not in ids(replica.digest))
    assert len(agreed(replicas, 400)) == 10
    for replica in replicas:
        replica.stop()
    assert retracted not in ids(serve(topic).having_seen(400))


def test_each_change_reaches_the_output_topic_once_across_replicas_and_restarts(kafka, serve):
    topic, output = kafka.create_topic(unique(), 2), unique("digests")
    settings = {"output_topic": output, "view": {"objective": "coverage"}}
    replicas = [serve(topic, **settings), serve(topic, **settings)]
    sharing(*replicas)

    def post(number):
        replicas[-1].pipeline.send([json.dumps({"id": str(number), "text": f"story{number}"}).encode()])
        eventually(lambda: len(read_all(kafka.brokers, output)) >= number)
        agreed(replicas, number)

    post(1)
    post(2)
    for replica in replicas:
        replica.stop()
    replicas = [serve(topic, **settings).ready()]
    post(3)
    replicas[0].stop()
    written = [json.loads(record.value()) for record in read_all(kafka.brokers, output)]
    assert [sorted(item["id"] for item in each["items"]) for each in written] == [
        ["1"],
        ["1", "2"],
        ["1", "2", "3"],
    ]


def test_past_the_poll_interval_partitions_are_lost_unsaved_and_the_consumer_rejoins(
    kafka, topic, serve, caplog
):
    replica = serve(topic, {"max.poll.interval.ms": "4000"}, snapshot_interval=3600).ready()
    group, unblock = replica.settings.group_id, threading.Event()
    replica.seen.on_batch = unblock.wait
    fill(kafka.brokers, topic, posts(100))
    eventually(lambda: replica.seen.counts)
    eventually(lambda: not kafka.admin.describe_consumer_groups([group])[group].result(60).members)
    unblock.set()
    eventually(lambda: f"Lost {topic}[0]" in caplog.text)
    eventually(lambda: f"Restored {topic}[0] from its snapshot at offset 0" in caplog.text)
    replica.having_seen(100)
    assert len(replica.seen.snapshots) == 1
    assert replica.pipeline.health() is None


def test_records_from_before_a_rebalance_in_the_same_poll_are_dropped(kafka, topic, serve, monkeypatch):
    real_poll, armed = Subscription.poll, threading.Event()

    def poll(self):
        polled = real_poll(self)
        if polled.records and armed.is_set():
            armed.clear()
            partitions = [TopicPartition(topic, 0)]
            self._on_lost(self._consumer, partitions)
            self._consumer.incremental_unassign(partitions)
            self._on_assign(self._consumer, partitions)
        return polled

    monkeypatch.setattr(Subscription, "poll", poll)
    replica = serve(topic, snapshot_interval=3600).ready()
    fill(kafka.brokers, topic, posts(100))
    replica.having_seen(100)
    armed.set()
    fill(kafka.brokers, topic, posts(50, first=100))
    replica.having_seen(150)
    assert replica.seen.releases == [PartitionKey(topic, 0)]
    assert replica.seen.counts["accepted"] == 100 + 150
    eventually(lambda: committed(kafka.brokers, replica.settings.group_id, topic) == [150])
