"""SASL, and logins with few rights."""

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from knapwindow.kafka import ProduceError
from tests.apache_kafka import PASSWORDS
from tests.kafka.harness import committed, eventually, fill, posts, unique


@pytest.fixture
def log_in(kafka, serve, tmp_path):
    def start_replica(topic, user, password=None, **options):
        (tmp_path / "password").write_text(f"{password or PASSWORDS[user]}\n")
        sasl = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "PLAIN", "sasl.username": user}
        secret = {"sasl.password": tmp_path / "password"}
        return serve(topic, {**sasl, **options}, brokers=kafka.sasl_brokers, kafka_secret=secret)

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
        assert digest.window.events == 1000 <= digest.stats.events_seen < 1200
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
