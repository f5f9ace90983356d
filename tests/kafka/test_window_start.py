"""A rebuild starts near where the window starts, and never after it."""

import time

import pytest
from confluent_kafka import Producer

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_reader import LogReader
from knapwindow.kafka.state.window_start import WindowStart
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import build_views
from knapwindow.views.status import PartitionKey
from tests.kafka.harness import fill, posts, read_all, unique
from tests.support import eventually

IN_2014 = 1_394_500_000


@pytest.fixture
def start_of(kafka):
    reader = LogReader(Clients(KafkaSettings(brokers=kafka.brokers)), lambda: None)

    def find(topic, *windows, clock="wall", objective="trending"):
        views = build_views(
            {f"view{n}": ViewSettings(window=each, objective=objective) for n, each in enumerate(windows)},
            clock,
        )
        key = PartitionKey(topic, 0)
        return WindowStart(reader, InputSettings().decoder(), key, *reader.bounds(key)).find(views)

    yield find
    reader.close()


def fill_stamped(kafka, topic, times, stamps):
    """One post for each of `times`, under the Kafka timestamps `stamps`; both in seconds."""
    producer = Producer({"bootstrap.servers": kafka.brokers, "enable.idempotence": True})
    for value, stamp in zip(posts(len(times), at=times.__getitem__), stamps, strict=True):
        producer.produce(topic, value, timestamp=int(stamp * 1000))
    assert producer.flush(60) == 0


def test_the_widest_view_decides(kafka, topic, start_of):
    fill(kafka.brokers, topic, posts(5000))
    assert 3900 <= start_of(topic, "100", "1000") <= 4000
    assert start_of(topic, "100", "all") == start_of(topic, "9000") == start_of(topic, "100", "1h") == 0


def test_stories_start_two_windows_earlier_to_learn_a_baseline(kafka, topic, start_of):
    times = [time.time() - 8000 + n for n in range(8000)]
    fill_stamped(kafka, topic, times, times)
    assert 4800 <= start_of(topic, "1000", objective="stories") <= 5000
    assert 3000 <= start_of(topic, "20m", objective="stories") <= 4400


def test_rejected_messages_and_tombstones_do_not_count(kafka, topic, start_of):
    fill(kafka.brokers, topic, [each for post in posts(2000) for each in (post, b'{"id": ', None, b"{}")])
    assert 4000 <= start_of(topic, "500") <= 6000


def test_offsets_freed_by_compaction_do_not_count(kafka, start_of):
    config = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    topic = kafka.create_topic(unique(), config=config)
    fill(kafka.brokers, topic, posts(5000), keys=[str(min(n, 2000)) for n in range(5000)])

    def compacted():
        fill(kafka.brokers, topic, posts(1), keys=["2000"])
        return len(records := read_all(kafka.brokers, topic)) < 2100 and records

    records = eventually(compacted)
    assert 500 <= start_of(topic, "500") <= records[-500].offset()


@pytest.mark.parametrize("clock", ["wall", "event"])
@pytest.mark.parametrize("stamps", ["same", "long ago"])
def test_a_time_window_starts_near_its_first_event(kafka, start_of, clock, stamps):
    topic = kafka.create_topic(unique(), config={"retention.ms": "-1"})
    times = [time.time() - 8000 + n for n in range(8000)]
    fill_stamped(kafka, topic, times, times if stamps == "same" else [IN_2014] * 8000)
    assert 2000 <= start_of(topic, "1h", clock=clock) <= 4400


def test_an_old_stream_loaded_today_is_cut_by_its_own_times_despite_a_far_future_one(kafka, topic, start_of):
    times = [IN_2014 + n for n in range(7999)] + [IN_2014 + 10**7]
    fill_stamped(kafka, topic, times, [time.time()] * 8000)
    assert 2000 <= start_of(topic, "1h", clock="event") <= 4399


@pytest.mark.parametrize("clock", ["wall", "event"])
def test_a_backfill_of_old_events_does_not_hide_the_live_ones_before_it(kafka, topic, start_of, clock):
    now = time.time()
    times = [now - 9000] * 3000 + [now - 60] * 100 + [IN_2014] * 4000 + [now] * 1000
    fill_stamped(kafka, topic, times, [now - 9000] * 3000 + [now - 60] * 5100)
    assert 2000 <= start_of(topic, "1h", clock=clock) <= 3000
