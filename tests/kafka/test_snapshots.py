"""Saving and restoring, on Apache Kafka."""

import json
import random
import threading

import pytest

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.state.snapshots import SnapshotKeys, SnapshotWriter
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.storage import envelope
from knapwindow.storage.envelope import Provenance
from tests.kafka.harness import (
    Recorder,
    committed,
    delete_before,
    fill,
    ids,
    live_records,
    posts,
    read_all,
)
from tests.support import eventually


@pytest.fixture
def stopped(kafka, topic, serve):
    """A replica that read 2,000 events from the start, with a window of 500, and shut down."""
    replica = serve(topic).ready()
    fill(kafka.brokers, topic, posts(2000))
    replica.last = replica.having_seen(2000)
    replica.stop()
    return replica


def rewrite(kafka, replica, change):
    """Replaces each record of the snapshot topic by `change(value)`."""
    records = live_records(kafka.brokers, replica.settings.snapshot_topic)
    changed = {key: change(value) for key, value in records.items()}
    fill(kafka.brokers, replica.settings.snapshot_topic, list(changed.values()), keys=list(changed))
    return changed


def assert_rebuilt(replica):
    digest = replica.ready().digest
    assert 1500 <= digest.stats.events_seen < 1600
    assert digest.window.events == 500


def test_a_restart_restores_the_answer_and_reads_only_what_is_new(kafka, topic, serve, stopped):
    assert committed(kafka.brokers, stopped.settings.group_id, topic) == [2000]
    replica = serve(topic)
    assert replica.having_seen(2000) == stopped.last
    fill(kafka.brokers, topic, posts(10, first=2000))
    replica.having_seen(2010)
    assert replica.seen.counts["accepted"] == 10
    eventually(lambda: committed(kafka.brokers, stopped.settings.group_id, topic) == [2010])


def test_a_rebuilt_partition_is_saved_before_it_is_ready(kafka, topic, serve):
    fill(kafka.brokers, topic, posts(2000))
    replica = serve(topic, snapshot_interval=3600).ready()
    (value,) = live_records(kafka.brokers, replica.settings.snapshot_topic).values()
    assert envelope.unseal(value).provenance.next_offset == 2000 - replica.digest.stats.events_seen


def test_periodic_snapshots_leave_only_the_last_ones_chunks(kafka, topic, serve):
    replica = serve(topic, snapshot_interval=0.01).ready()

    def saved_offsets():
        records = live_records(kafka.brokers, replica.settings.snapshot_topic)
        return [envelope.unseal(value).provenance.next_offset for value in records.values()]

    for end in 100, 200, 300:
        fill(kafka.brokers, topic, posts(100, first=end - 100))
        eventually(lambda end=end: saved_offsets() == [end])


@pytest.mark.parametrize("limit", [None, 100_000], ids=["default limit", "lowered limit"])
def test_a_snapshot_over_the_message_limit_is_chunked(kafka, topic, serve, limit):
    snapshots = KafkaSettings(topic=[topic]).snapshot_topic
    if limit:
        kafka.create_topic(snapshots, config={"cleanup.policy": "compact", "max.message.bytes": str(limit)})
    draw = random.Random(1)
    values = [
        json.dumps({"text": f"story{n}", "url": draw.randbytes(3000).hex()}).encode() for n in range(500)
    ]
    first = serve(topic).ready()
    fill(kafka.brokers, topic, values)
    before = first.having_seen(500)
    first.stop()
    assert sum(map(len, live_records(kafka.brokers, snapshots).values())) > 1 << 20
    second = serve(topic)
    assert second.having_seen(500) == before
    assert not second.seen.counts


def test_a_crash_while_writing_leaves_the_previous_snapshot_in_force(kafka, topic, serve, stopped):
    snapshots = stopped.settings.snapshot_topic
    (whole,) = live_records(kafka.brokers, snapshots).values()
    provenance = Provenance(topic, 0, envelope.unseal(whole).provenance.topic_id, 2005)
    torn = envelope.split(provenance, [random.Random(1).randbytes(5000)], 1000)[:3]
    fill(kafka.brokers, snapshots, torn, keys=[f"{topic}/0/{provenance.id}/{n}" for n in range(3)])
    fill(kafka.brokers, topic, posts(10, first=2000))
    replica = serve(topic)
    replica.having_seen(2010)
    replica.stop()
    (left,) = live_records(kafka.brokers, snapshots).values()
    assert envelope.unseal(left).provenance.next_offset == 2010


def test_a_replaced_owner_that_writes_late_does_no_harm(kafka, topic, serve, stopped):
    snapshots = stopped.settings.snapshot_topic
    old = live_records(kafka.brokers, snapshots)
    successor = serve(topic)
    fill(kafka.brokers, topic, posts(100, first=2000))
    successor.having_seen(2100)
    successor.stop()

    chunks = [envelope.unseal(value) for value in old.values()]
    late, done = (
        SnapshotWriter(Clients(stopped.settings), snapshots, Recorder(), lambda: None),
        threading.Event(),
    )
    threading.Thread(target=late.run, args=[done], daemon=True).start()
    late.submit(
        SnapshotKeys(set(old)),
        Provenance(topic, 0, chunks[0].provenance.topic_id, 2000),
        [envelope.join(chunks)],
    )
    late.wait(60)
    done.set()
    assert len(live_records(kafka.brokers, snapshots)) == 2

    third = serve(topic)
    third.having_seen(2100)
    assert not third.seen.counts


def tear(value):
    chunk = envelope.unseal(value)
    chunk.count += 1
    return envelope.seal(chunk)


@pytest.mark.parametrize(("damage", "cause"), [(tear, "torn"), (lambda value: value[:-1] + b"?", "corrupt")])
def test_a_damaged_snapshot_is_named_and_the_window_rebuilt(
    kafka, topic, serve, stopped, caplog, damage, cause
):
    damaged = rewrite(kafka, stopped, damage)
    assert_rebuilt(serve(topic))
    assert f"is unusable: it is {cause}" in caplog.text
    assert not damaged.keys() & live_records(kafka.brokers, stopped.settings.snapshot_topic).keys()


def test_a_snapshot_under_other_view_settings_is_named_and_the_window_rebuilt(topic, serve, stopped, caplog):
    replica = serve(topic, view={"budget": {"items": 3}})
    assert_rebuilt(replica)
    assert len(replica.digest.items) == 3
    assert "is unusable" in caplog.text


def test_a_snapshot_of_a_newer_format_is_refused_and_left_alone(kafka, topic, serve, stopped, caplog):
    newer = rewrite(kafka, stopped, lambda value: envelope.seal(envelope.unseal(value), version=3))
    replica = serve(topic, snapshot_interval=0.01)
    assert_rebuilt(replica)
    replica.stop()
    assert "newer release" in caplog.text
    assert live_records(kafka.brokers, stopped.settings.snapshot_topic) == newer


def test_a_state_topic_emptied_by_retention_is_not_waited_for(kafka, topic, serve):
    snapshots = kafka.create_topic(KafkaSettings(topic=[topic]).snapshot_topic)
    fill(kafka.brokers, snapshots, [b"long gone"] * 3)
    delete_before(kafka, snapshots, 3)
    assert read_all(kafka.brokers, snapshots) == []
    fill(kafka.brokers, topic, posts(2000))
    assert_rebuilt(serve(topic))


def test_a_state_topic_deleted_under_the_service_is_made_again_and_filled(kafka, topic, serve):
    replica = serve(topic).ready()
    fill(kafka.brokers, topic, posts(2000))
    replica.having_seen(2000)
    snapshots = replica.settings.snapshot_topic
    kafka.admin.delete_topics([snapshots])[snapshots].result(60)
    eventually(lambda: replica.seen.releases)
    replica.having_seen(2000)
    assert live_records(kafka.brokers, snapshots)


def test_a_stored_offset_that_retention_overtook_reports_the_gap(kafka, topic, serve, stopped, caplog):
    fill(kafka.brokers, topic, posts(300, first=2000))
    delete_before(kafka, topic, 2200)
    serve(topic).having_seen(2100)
    assert "offsets 2000 to 2199 (200 messages) were deleted" in caplog.text


def test_a_stored_offset_past_the_end_of_the_log_is_not_used(kafka, topic, serve, stopped, caplog):
    def move(value):
        chunk = envelope.unseal(value)
        chunk.provenance = Provenance(topic, 0, chunk.provenance.topic_id, 9000, chunk.provenance.id)
        return envelope.seal(chunk)

    rewrite(kafka, stopped, move)
    assert_rebuilt(serve(topic))
    assert "9000 is out of range" in caplog.text


def test_an_item_retracted_since_the_snapshot_is_not_served_while_catching_up(kafka, topic, serve, stopped):
    retracted = ids(stopped.last)[0]
    fill(kafka.brokers, topic, [None] * 30_000)
    fill(kafka.brokers, topic, [None], keys=[retracted])
    served = set()
    replica = serve(topic)
    replica.seen.on_batch = lambda: served.update(ids(replica.digest))
    served.update(ids(replica.ready().having_seen(2000)))
    assert len(served) == 10
    assert retracted not in served
