import time

import pytest

from knapwindow.views import partition, select_file, store
from tests.views.rig import Rig, messages

PAST = 1_400_000_000
HOUR = 3600


def story(n, timestamp):
    return {"id": str(n), "timestamp": timestamp, "features": [n]}


def timed(clock, **settings):
    return Rig(window="1h", clock=clock, objective="coverage", budget={"items": 100}, **settings)


@pytest.fixture
def wall(monkeypatch):
    """A wall clock that the test moves, in seconds."""
    now = [int(time.time())]
    for module in (store, partition):
        monkeypatch.setattr(module, "wall_time", lambda: now[0] * 10**6)
    return now


@pytest.mark.parametrize("refine", [True, False])
def test_out_of_order_events_expire_by_their_own_timestamps(refine):
    rig = timed("event", refine=refine)
    rig.send(story(0, PAST + 3000), story(1, PAST), story(2, PAST + 1000))
    rig.send(story(3, PAST + HOUR + 500))
    assert "1" not in rig.ids()
    assert "3" in rig.ids()
    assert rig.digest().window.events == 3


def test_too_late_events_are_counted_and_not_served():
    rig = timed("event")
    rig.send(*(story(n, PAST + n) for n in range(20)))
    outcome = rig.send(story(99, PAST - 2 * HOUR))
    assert outcome.counts == {("default", "late"): 1}
    assert (len(rig.ids()), rig.digest().stats.events_late) == (20, 1)


@pytest.mark.parametrize("ahead", [400 * 24 * HOUR, 80 * 365 * 24 * HOUR])
def test_a_far_future_timestamp_does_not_move_the_event_clock(ahead):
    rig = timed("event")
    rig.send(*(story(n, PAST + n) for n in range(20)), story(99, PAST + ahead))
    assert sorted(map(int, rig.ids())) == list(range(20))
    rig.send(story(20, PAST + 20))
    assert sorted(map(int, rig.ids())) == list(range(21))


def test_a_timestamp_hours_ahead_costs_no_event():
    rig = timed("event")
    rig.send(*(story(n, PAST + n) for n in range(20)), story(99, PAST + 6 * HOUR))
    rig.send(*(story(n, PAST + n) for n in range(20, 23)))
    assert sorted(map(int, rig.ids())) == list(range(23))


def test_a_wrong_first_timestamp_costs_no_event():
    rig = timed("event")
    rig.send(story(99, PAST + 9000 * HOUR), *(story(n, PAST + n) for n in range(20)))
    assert sorted(map(int, rig.ids())) == list(range(20))


@pytest.mark.parametrize("refine", [True, False])
def test_a_stream_that_resumes_after_a_pause_moves_the_window(refine):
    rig = timed("event", refine=refine)
    rig.send(*(story(n, PAST + n) for n in range(20)))
    for n in range(20, 35):
        rig.send(story(n, PAST + n * 2 * HOUR))
        assert rig.ids() == [str(n)]


def test_under_the_wall_clock_the_future_is_refused_and_a_small_skew_forgiven(wall):
    rig = timed("wall")
    outcome = rig.send(story(0, wall[0] - HOUR + 5), story(1, wall[0] + 6 * HOUR), story(2, wall[0] + 200))
    assert outcome.counts == {("default", "accepted"): 2, ("default", "future_timestamp"): 1}
    assert rig.ids() == ["0", "2"]


@pytest.mark.parametrize("refine", [True, False])
def test_an_idle_topic_empties_under_the_wall_clock(wall, refine):
    rig = timed("wall", refine=refine)
    rig.send(story(0, wall[0] - 1800), story(1, wall[0]))
    wall[0] += 1800
    assert rig.store.current("default") is None
    assert rig.ids() == ["1"]
    wall[0] += 1800
    assert rig.ids() == []
    assert "--clock event" in rig.digest().note


def test_a_large_time_window_counts_its_events_closely():
    rig = timed("event")
    rig.send(*(story(n, PAST + n / 5) for n in range(30_000)))
    assert rig.digest().window.events == pytest.approx(18_000, rel=0.005)


def test_an_event_that_is_held_back_is_named_until_the_stream_proves_that_sparse():
    rig, month = timed("event"), 30 * 24 * HOUR
    rig.send(story(0, PAST), story(1, PAST + month))
    assert rig.ids() == ["0"]
    assert "An event of 2014-06-12" in rig.digest().note
    for n in range(2, 14):
        rig.send(story(n, PAST + n * month))
        assert (rig.ids(), rig.digest().note) == ([str(n)], None)


def test_a_future_timestamp_does_not_move_a_duration_asked_of_a_count_view(wall):
    rig = Rig(window="100", objective="coverage")
    rig.send(story(0, wall[0] - HOUR), story(1, wall[0]), story(2, wall[0] + 9000 * HOUR))
    assert sorted(rig.ids(window="10m")) == ["1", "2"]


both = pytest.mark.parametrize("objective", ["stories", "trending"])
DAY, YEAR_2062 = 24 * HOUR, 2_903_299_200


@both
@pytest.mark.parametrize(("time", "count"), [(YEAR_2062, 1), (YEAR_2062, 20), (PAST + 900 * DAY, 1)])
def test_a_wrong_time_on_an_empty_partition_does_not_empty_the_topic(objective, time, count):
    rig = Rig(2, window="1h", objective=objective)
    rig.send(*(story(n, PAST + n) for n in range(9)))
    rig.send(*(story(100 + n, time) for n in range(count)), partition=1)
    assert sorted(map(int, rig.ids())) == list(range(9))
    assert "far ahead of the others" in rig.digest().note


@both
def test_events_on_other_partitions_refute_a_lone_outlier_or_confirm_it(objective):
    rig = Rig(3, window="1h", objective=objective)
    rig.send(*(story(n, PAST + n) for n in range(8)), sent=PAST + 10)
    rig.send(story(100, PAST + DAY), partition=1, sent=PAST + 11)
    assert rig.ids() == ["100"]
    rig.send(story(8, PAST + 12), sent=PAST + 12)
    assert sorted(map(int, rig.ids())) == list(range(9))
    rig.send(story(101, PAST + DAY), partition=2, sent=PAST + 13)
    assert sorted(rig.ids()) == ["100", "101"]


@both
@pytest.mark.parametrize("clock", ["wall", "event"])
@pytest.mark.parametrize(("ahead", "rejected"), [(320, 1), (200, 0)])
def test_a_timestamp_ahead_is_judged_on_a_replay_as_it_was_live(wall, objective, clock, ahead, rejected):
    sent, digests = wall[0], []
    for delay in (0, 40):
        rig, wall[0] = Rig(window="1m", clock=clock, objective=objective), sent + delay
        rig.send(*(story(n, sent + (ahead if n == 70 else 0)) for n in range(150)), sent=sent)
        wall[0] = sent + 50
        digests.append(rig.digest())
    assert digests[0] == digests[1]
    assert digests[0].stats.events_rejected == rejected


@both
@pytest.mark.parametrize("every", [None, 1])
@pytest.mark.parametrize(
    ("times", "served"),
    [
        ([PAST, PAST + 11 * DAY], ["1"]),
        ([PAST, PAST + 900 * DAY], ["1"]),
        ([PAST + n * 2 * DAY for n in [*range(12), 30]], ["12"]),
        ([PAST, YEAR_2062], ["0"]),
        ([YEAR_2062, PAST], ["1"]),
        ([*(PAST + n * 2 * DAY for n in range(12)), PAST + 900 * DAY], ["11"]),
    ],
)
def test_a_file_ends_at_its_last_row_unless_that_is_dated_wrongly(objective, every, times, served):
    rig, rows = Rig(window="1d", objective=objective), [story(n, time) for n, time in enumerate(times)]
    *_, digest = select_file(rig.views, rig.decoder, lambda: [messages(rows)], every, lambda *_: None)
    assert [item.id for item in digest.items] == served


def test_a_busy_partition_a_little_ahead_of_the_wall_does_not_hand_the_time_to_a_quiet_one(wall):
    rig = Rig(2, window="1h")
    rig.send(*(story(n, wall[0] - DAY) for n in range(8)))
    rig.send(*(story(n, wall[0]) for n in range(8, 16)), story(16, wall[0] + 320), partition=1)
    assert sorted(map(int, rig.ids())) == list(range(8, 17))
