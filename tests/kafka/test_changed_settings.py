"""Views that are added, changed, renamed and rolled back, on Apache Kafka."""

import threading
import time

import pytest

from knapwindow.settings.input import InputSettings
from knapwindow.storage import envelope
from knapwindow.storage.envelope import Chunk
from tests.kafka.harness import delete_before, fill, live_records, posts, read_all, unique
from tests.support import eventually

WHOLE = {"window": "all"}
ADDED = {"added": {"window": "all", "budget": {"items": 3}}}


@pytest.fixture
def stopped(kafka, topic, serve):
    """A replica that read 2,000 events and shut down. The log still has the last 100."""
    replica = serve(topic, view=WHOLE).ready()
    fill(kafka.brokers, topic, posts(2000))
    replica.last = replica.having_seen(2000)
    replica.stop()
    delete_before(kafka, topic, 1900)
    return replica


def saved_offsets(kafka, replica):
    bodies = map(envelope.unseal, live_records(kafka.brokers, replica.settings.snapshot_topic).values())
    return sorted(
        body.provenance.next_offset for body in bodies if isinstance(body, Chunk) and not body.index
    )


def test_an_added_view_catches_up_and_the_others_keep_their_state(kafka, topic, serve, stopped):
    fill(kafka.brokers, topic, posts(50, first=2000))
    for _ in range(2):
        replica = serve(topic, view=WHOLE, other_views=ADDED)
        replica.having_seen(2050)
        assert replica.store.digest("added").stats.events_seen == 150
        replica.stop()
    assert not replica.seen.counts
    assert saved_offsets(kafka, replica) == [2050]


def test_a_stop_while_an_added_view_catches_up_loses_no_state_and_repeats_no_dead_letter(kafka, topic, serve):
    settings = {"view": WHOLE, "dead_letter_topic": (dead := unique("dead"))}
    first = serve(topic, **settings).ready()
    fill(kafka.brokers, topic, [b"{", *posts(20_000)])
    before = first.having_seen(20_000)
    first.stop()

    interrupted = serve(topic, other_views=ADDED, **settings)
    interrupted.seen.on_batch = lambda: threading.Thread(target=interrupted.stop).start() or time.sleep(0.2)
    eventually(lambda: interrupted.seen.releases)
    *_, partway, whole = saved_offsets(kafka, first)
    assert 0 < partway < whole == 20_001

    last = serve(topic, other_views=ADDED, **settings)
    assert last.having_seen(20_000) == before
    assert last.store.digest("added").stats.events_seen == 20_000
    last.stop()
    assert saved_offsets(kafka, first) == [20_001]
    assert len(read_all(kafka.brokers, dead)) == 1


def test_a_rollback_finds_the_replaced_views_state(kafka, topic, serve, stopped):
    for more in 0, 10:
        changed = serve(topic, view={**WHOLE, "budget": {"items": 3}}, snapshot_interval=0.01)
        fill(kafka.brokers, topic, posts(10, first=2000 + more))
        changed.having_seen(110 + more)
        changed.stop()
    assert saved_offsets(kafka, changed) == [2000, 2020]
    serve(topic, view=WHOLE).having_seen(2020)


def test_a_replaced_views_state_goes_after_its_time_which_a_restart_does_not_renew(
    kafka, topic, serve, stopped
):
    settings = {"view": {**WHOLE, "budget": {"items": 3}}, "rollback_time": 3}
    changed = serve(topic, **settings).ready()
    expired_at = time.monotonic() + 3
    assert 2000 in saved_offsets(kafka, changed)
    fill(kafka.brokers, topic, posts(10, first=2000))
    changed.having_seen(110)
    changed.stop()
    time.sleep(max(0, expired_at - time.monotonic()))
    serve(topic, **settings).ready().stop()
    assert saved_offsets(kafka, changed) == [2010]
    assert len(live_records(kafka.brokers, changed.settings.snapshot_topic)) == 1


def test_a_new_name_a_scheduler_and_a_field_that_is_not_chosen_by_keep_the_state(topic, serve, stopped):
    decoder = InputSettings(field={"url": "link", "vector": "v", "costs.price": "usd"}).decoder()
    renamed = {"renamed": {**WHOLE, "scheduler": "tcp://127.0.0.1:1"}}
    replica = serve(topic, decoder=decoder, other_views=renamed)
    replica.having_seen(100)
    assert replica.store.digest("renamed").items == stopped.last.items
    assert replica.store.digest("renamed").stats.events_seen == 2000


def test_a_field_that_the_view_chooses_by_rebuilds_it(topic, serve, stopped, caplog):
    serve(topic, view=WHOLE, decoder=InputSettings(field={"text": "id"}).decoder()).having_seen(100)
    assert "view default differs in field" in caplog.text
