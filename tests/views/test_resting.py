import time

import pytest

from knapwindow.events import Decoder
from knapwindow.settings.view import ViewSettings
from knapwindow.views import Partition, PartitionKey, SummaryStore, build_views, store
from tests.views.rig import messages

START = 1_700_000_000


@pytest.fixture
def later(monkeypatch):
    """A store whose answer is costly. Gives a function that moves the wall clock, and refreshes it."""
    monkeypatch.setattr(store, "_IDLE_SHARE", 1e-12)
    monkeypatch.setattr(time, "time_ns", lambda: START * 10**9)
    views = build_views({"default": ViewSettings(window="1m")}, "wall")
    summaries, partition = SummaryStore(views), Partition(views, Decoder())
    partition.ingest(messages([{"id": 1, "timestamp": START - 40, "text": "Storm closes harbour"}]))
    summaries.publish(PartitionKey("events", 0), partition.summaries(small=False), owned=True)
    summaries.refresh()

    def move(seconds):
        monkeypatch.setattr(time, "time_ns", lambda: (START + seconds) * 10**9)
        summaries.refresh()
        return summaries

    return move


def test_an_answer_that_nobody_reads_rests_until_it_has_a_reader(later):
    assert later(5).current("default") is None
    assert later(10).current("default").window.end.timestamp() == START + 10


def test_a_reader_never_gets_the_resting_answer(later):
    assert later(5).digest("default").window.end.timestamp() == START + 5


@pytest.mark.parametrize("backlog", [False, True])
def test_new_events_end_the_rest_unless_more_are_waiting_and_the_old_answer_is_not_served(later, backlog):
    summaries = later(0)
    partition = Partition(summaries.views, Decoder())
    partition.ingest(messages([{"id": n, "timestamp": START, "text": "Ferry strike"} for n in (2, 3)]))
    summaries.publish(PartitionKey("events", 0), partition.summaries(small=False), owned=True)
    summaries.refresh(backlog=backlog)
    assert summaries.status("default").window_events == (1 if backlog else 2)
    assert (summaries.current("default") is None) == backlog
    summaries.refresh(backlog=backlog)
    assert summaries.current("default").window.events == 2


def test_an_item_that_expires_ends_the_rest(later):
    assert later(25).status("default").window_events == 0
