"""The rules that depend on time, on a scripted clock."""

import pytest

from knapwindow.kafka.connection.log_ends import STALE_SECONDS, LogEnd
from knapwindow.kafka.consuming.consumer import pause_after_round
from knapwindow.kafka.consuming.publisher import TokenBucket
from knapwindow.kafka.producing import events
from knapwindow.kafka.state.assigned import AssignedPartition
from knapwindow.kafka.state.snapshots import SnapshotKeys
from knapwindow.views.status import PartitionKey


def reasons(arrive, read, ticks=100):
    """What a partition reports each tenth of a second, as messages arrive and are read at these rates."""
    partition = AssignedPartition(PartitionKey("t", 0), "", None, 0, 0, False, SnapshotKeys(), 0.0)
    end, reported = 0, []
    for tick in range(ticks):
        partition.next_offset = min(end, partition.next_offset + read)
        end += arrive(tick)
        partition.saw_end(end, tick / 10)
        reported.append(partition.reason)
    return reported


def test_steady_load_with_constant_lag_is_never_catching_up():
    assert set(reasons(lambda _: 15_000, read=20_000)) == {None}


def test_a_consumer_that_cannot_keep_up_stays_catching_up():
    assert set(reasons(lambda _: 1000, read=500)[70:]) == {"catching up"}


def test_a_large_burst_is_catching_up_from_first_to_last():
    reported = reasons(lambda tick: 1_000_000 * (tick == 0), read=20_000)
    assert reported == ["catching up"] * 50 + [None] * 50


@pytest.mark.parametrize("cost", [0.002, 0.03, 0.2])
def test_publishing_takes_a_bounded_share_of_a_busy_thread(cost):
    bucket, now, spent = TokenBucket(0.0), 0.0, 0.0
    while now < 60:
        now += 0.02
        if bucket.left(now):
            bucket.spend(cost)
            now, spent = now + cost, spent + cost
    assert 0.05 < spent / now < 0.08


def test_rounds_follow_every_poll_with_few_partitions_and_never_let_many_go_stale():
    assert pause_after_round(8, 1.0) == 0
    assert 0.1 < pause_after_round(256, 0.001) < pause_after_round(256, 0.3)
    assert pause_after_round(10_000, 60.0) < STALE_SECONDS / 2


@pytest.mark.parametrize(("own", "crowd"), [(1000, 256), (900, 256), (0, 256), (16_500, 16), (250_000, 1)])
def test_a_partition_with_more_of_the_messages_counts_as_one_of_fewer(own, crowd):
    partition = AssignedPartition(
        PartitionKey("t", 0), "", None, 0, 0, False, SnapshotKeys(), 0.0, changed=False
    )
    partition.judge(LogEnd(0.0, own, own), None, 0.0)
    partition.compare(256_000, 256)
    assert (partition.crowd, partition.changed) == (crowd, crowd > 1)


def test_a_rate_spreads_a_batch_over_time(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(events, "time", clock := Clock())
    values = [b"%d" % number for number in range(300)]
    sent = [(clock.now, value) for part in events._paced([values[:7], values[7:]], 100) for value in part]
    assert [value for _, value in sent] == values
    assert [at for at, _ in sent] == pytest.approx([number / 100 for number in range(300)], abs=0.05)
