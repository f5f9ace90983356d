"""SASL, and logins with few rights, or rights that come and go."""

import contextlib
import json

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from knapwindow.kafka import ProduceError
from tests.apache_kafka import PASSWORDS
from tests.kafka.harness import committed, fill, posts, read_all, unique
from tests.support import eventually


@pytest.fixture
def log_in(kafka, serve, tmp_path):
    def start_replica(topic, user, password=None, settings=None, **options):
        (tmp_path / "password").write_text(f"{password or PASSWORDS[user]}\n")
        sasl = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "PLAIN", "sasl.username": user}
        secret = {"sasl.password": tmp_path / "password"}
        return serve(
            topic, {**sasl, **options}, brokers=kafka.sasl_brokers, kafka_secret=secret, **(settings or {})
        )

    return start_replica


def grant(kafka, kind, prefix, *operations):
    allow, prefixed = AclPermissionType.ALLOW, ResourcePatternType.PREFIXED
    rules = [
        AclBinding(ResourceType[kind], prefix, prefixed, "User:reader", "*", AclOperation[operation], allow)
        for operation in operations
    ]
    for future in kafka.admin.create_acls(rules).values():
        future.result(60)


def test_the_right_password_works_and_shows_in_no_debug_log(topic, log_in, caplog):
    replica = log_in(topic, "writer", debug="security,conf").ready()
    replica.pipeline.send(posts(10))
    replica.having_seen(10)
    assert "SASL" in caplog.text
    assert PASSWORDS["writer"] not in caplog.text


def test_a_wrong_password_is_named_as_the_cause_and_never_shown(topic, log_in, caplog):
    replica = log_in(topic, "writer", "wrong-s3cret")
    reason = eventually(lambda: "Authentication failed" in (why := replica.pipeline.readiness()) and why)
    with pytest.raises(ProduceError) as refusal:
        replica.pipeline.send(posts(1))
    assert replica.pipeline.health() is None
    assert "wrong-s3cret" not in f"{reason} {refusal.value} {replica.digest!r} {caplog.text}"


def test_a_forbidden_topic_is_named(topic, log_in):
    replica = log_in(topic, "reader")
    eventually(lambda: replica.pipeline.readiness() == f"this login may not use the topic {topic}")


@pytest.mark.parametrize("group_rights", [True, False])
def test_a_login_that_may_only_read_says_so_and_rebuilds_on_every_replica(
    kafka, log_in, caplog, group_rights
):
    topic = kafka.create_topic(unique(), 2)
    grant(kafka, "TOPIC", topic, "READ")
    if group_rights:
        grant(kafka, "GROUP", f"knapwindow-{topic}", "READ")
    fill(kafka.brokers, topic, posts(4000), partitions=2)
    replicas = [log_in(topic, "reader"), log_in(topic, "reader")]
    for replica in replicas:
        digest = replica.ready().digest
        assert digest.complete
        assert digest.window.events == 1000
        assert 3000 <= digest.stats.events_seen < 3200, "the window, and two before it for the baseline"
    assert "Running without state topics" in caplog.text
    if group_rights:
        eventually(lambda: committed(kafka.brokers, f"knapwindow-{topic}", topic, 2) == [2000, 2000])
    else:
        eventually(lambda: "may not use the group" in caplog.text)
    with pytest.raises(ProduceError, match=r"(?i)authoriz"):
        replicas[0].pipeline.send(posts(1))


@pytest.mark.parametrize("group_rights", [True, False])
def test_the_documented_rights_suffice_to_keep_state(kafka, topic, log_in, caplog, group_rights):
    grant(kafka, "TOPIC", topic, "READ")
    grant(kafka, "TOPIC", f"knapwindow-{topic}-", "CREATE", "READ", "WRITE")
    if group_rights:
        grant(kafka, "GROUP", f"knapwindow-{topic}", "READ")
    first = log_in(topic, "reader").ready()
    fill(kafka.brokers, topic, posts(2000))
    first.having_seen(2000)
    first.stop()
    log_in(topic, "reader").having_seen(2000)
    assert ("may not use the group" in caplog.text) != group_rights


@contextlib.contextmanager
def denied(kafka, kind, prefix, operation):
    rule = (
        *(ResourceType[kind], prefix, ResourcePatternType.PREFIXED, "User:reader", "*"),
        *(AclOperation[operation], AclPermissionType.DENY),
    )
    next(iter(kafka.admin.create_acls([AclBinding(*rule)]).values())).result(60)
    yield
    next(iter(kafka.admin.delete_acls([AclBindingFilter(*rule)]).values())).result(60)


@pytest.fixture
def granted(kafka, impatient):
    """A topic of two partitions, on which `reader` has every right that the service uses."""
    topic = kafka.create_topic(unique(), 2)
    grant(kafka, "TOPIC", topic, "READ")
    grant(kafka, "TOPIC", f"knapwindow-{topic}-", "CREATE", "READ", "WRITE")
    grant(kafka, "GROUP", f"knapwindow-{topic}", "READ")
    return topic


def reading(replicas):
    return [len(replica.pipeline.lag()) for replica in replicas]


@pytest.mark.parametrize(
    ("kind", "operation", "grace"),
    [("TOPIC", "WRITE", 60), ("GROUP", "READ", 60), ("TOPIC", "ALL", 0), ("GROUP", "READ", 0)],
    ids=["state, briefly", "group, briefly", "state, for long", "group, for long"],
)
def test_a_right_that_comes_back_is_used_again_and_no_digest_is_written_twice(
    kafka, granted, log_in, caplog, monkeypatch, kind, operation, grace
):
    monkeypatch.setattr("knapwindow.kafka.connection.cluster.GRACE_SECONDS", grace)
    grant(kafka, "TOPIC", output := kafka.create_topic(unique("digests")), "READ", "WRITE")
    settings = {"snapshot_interval": 0.1, "output_topic": output, "view": {"objective": "coverage"}}
    replicas = [log_in(granted, "reader", settings=settings) for _ in range(2)]
    eventually(lambda: reading(replicas) == [1, 1])

    def post(first):
        stories = [json.dumps({"text": f"story{n}"}).encode() for n in (first, first + 1)]
        fill(kafka.brokers, granted, stories, partitions=2)

    with denied(kafka, kind, f"knapwindow-{granted}", operation):
        post(0)
        eventually(lambda: "may not" in caplog.text)
        if not grace:
            eventually(lambda: reading(replicas) == [2, 2])
        post(2)
        for replica in replicas if not grace else ():
            replica.having_seen(4)
        for replica in replicas if kind == "TOPIC" else ():
            eventually(lambda replica=replica: any(not ok for _, ok, _ in replica.seen.snapshots))
    eventually(lambda: "can be used again" in caplog.text and reading(replicas) == [1, 1])
    for replica in replicas:
        replica.seen.snapshots.clear()
    post(4)
    for replica in replicas:
        replica.having_seen(6)
        eventually(lambda replica=replica: any(ok for _, ok, _ in replica.seen.snapshots))
    assert reading(replicas) == [1, 1]

    def sizes():
        return [len(json.loads(record.value())["items"]) for record in read_all(kafka.brokers, output)]

    written = eventually(lambda: 6 in (found := sizes()) and found)
    assert len(set(written)) == len(written)


@pytest.mark.parametrize(
    ("kind", "protocol"), [("TOPIC", "classic"), ("GROUP", "classic"), ("GROUP", "consumer")]
)
def test_a_right_that_is_missing_at_the_start_is_used_once_it_is_there(
    kafka, granted, log_in, kind, protocol
):
    fill(kafka.brokers, granted, posts(10), partitions=2)
    group = f"knapwindow-{granted}"
    with denied(kafka, kind, group, "ALL"):
        replica = log_in(granted, "reader", **{"group.protocol": protocol})
        replica.having_seen(10)
    eventually(lambda: kafka.admin.describe_consumer_groups([group])[group].result(60).members)
    eventually(lambda: any(ok for _, ok, _ in replica.seen.snapshots))
    fill(kafka.brokers, granted, posts(10, first=10), partitions=2)
    replica.having_seen(20)
