"""Brokers that fail one at a time, on a mock cluster of three."""

import contextlib

import pytest

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.log_ends import LogEnds
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.views import PartitionKey
from tests.kafka.harness import fill, posts
from tests.support import eventually

NOT_LEADER, FETCH = 6, 1


@pytest.fixture
def serve(brokers, start):
    return lambda: start(brokers=brokers.address, state=False)


def test_a_partition_whose_leader_is_out_of_reach_goes_stale_and_says_why(brokers, serve):
    replica = serve()
    before = replica.having_seen(30)
    brokers.control("broker_set_down", 2)
    marked = replica.noting("stale, because it")
    assert "events/1" in marked.note
    assert marked.items == before.items
    assert replica.pipeline.readiness() is None
    brokers.control("broker_set_up", 2)
    fill(brokers.address, "events", posts(30, first=30), partitions=3)
    replica.having_seen(60)


def test_messages_that_are_not_being_fetched_are_lag(brokers, serve):
    replica = serve()
    replica.having_seen(30)
    for _ in range(500):
        brokers.control("push_request_errors", FETCH, 4, *[NOT_LEADER] * 4)
    fill(brokers.address, "events", posts(500, first=30))
    fill(brokers.address, "events", posts(500, first=530))
    unread = 1030 - replica.noting("not being fetched").stats.events_seen
    assert replica.pipeline.lag()[PartitionKey("events", 0)] == unread >= 500
    brokers.control("clear_request_errors", FETCH)
    replica.having_seen(1030)


def test_a_frozen_broker_costs_no_readiness_and_its_partition_follows_the_new_leader(brokers, serve):
    # A client keeps to one broker for its metadata. With two of three frozen, that is likely one of them.
    replica, unready = serve(), set()
    replica.having_seen(30)
    for broker in 1, 2:
        brokers.freeze(broker)

    def watch():
        unready.add(replica.pipeline.readiness())
        return replica.digest

    eventually(lambda: "its leader does not answer: events/0, events/1" in (watch().note or ""))
    for partition in 0, 1:
        brokers.lead(partition, 3)
    fill(brokers.address.split(",")[2], "events", posts(30, first=30), partitions=3)
    eventually(lambda: (digest := watch()).complete and digest.stats.events_seen == 60, seconds=45)
    assert unready == {None}


def test_a_partition_without_a_leader_at_the_start_holds_up_no_other(brokers, serve):
    brokers.lead(0, -1)
    replica = serve().ready()
    digest = replica.noting("it has no leader: events/0")
    assert digest.stats.events_seen == 20
    brokers.lead(0, 1)
    replica.having_seen(30)


def test_with_no_partition_to_serve_a_replica_is_not_ready(brokers, serve):
    for partition in range(3):
        brokers.lead(partition, -1)
    replica = serve()
    replica.until(
        lambda: replica.pipeline.readiness() == "events[0] cannot be restored for now: it has no leader"
    )


def test_a_new_client_never_takes_a_healthy_leader_for_a_silent_one(brokers):
    clients = Clients(KafkaSettings(brokers=brokers.address))
    leaders = {PartitionKey("events", n): n + 1 for n in range(3)}
    for _ in range(20):
        with contextlib.closing(LogEnds(clients, leaders.keys())) as ends:
            eventually(lambda ends=ends: ends.poll(leaders) or ends.troubles or len(ends.latest) == 3)
            assert ([end.high for end in ends.latest.values()], ends.troubles) == ([10] * 3, {})
