import random
import signal
import time

from confluent_kafka.admin import ConfigResource, ResourceType

from tests.kafka.harness import fill, posts, unique
from tests.system.traffic import flowing, ready

EVENTS = 60_000
VIEW = ("--window", 3000, "--budget", "items=10", "--budget", "words=60")


def test_twenty_kills_under_load_change_neither_the_count_nor_the_answer(kafka, serve):
    topic, draw = kafka.create_topic(unique(), 2), random.Random(1)
    flags = (*VIEW, "--instance-id", "only", "--snapshot-interval", 0.2)
    undisturbed = ready(serve(topic, *VIEW, "--group", unique("undisturbed")))
    victim = ready(serve(topic, *flags))
    with flowing(kafka.brokers, topic, posts(EVENTS), partitions=2):
        for turn in range(20):
            if turn == 10:  # On a busy machine, every kill could otherwise come before a snapshot.
                victim.digest(1000)
                time.sleep(1)
            # From here it joins, restores, catches up and writes snapshots; the kill may hit any of them.
            victim.says("Serving at" if draw.random() < 0.2 else "Restored|rebuilding")
            time.sleep(draw.uniform(0, 0.6))
            victim.stop(signal.SIGKILL)
            victim = serve(topic, *flags)
    expected = undisturbed.digest(EVENTS)
    assert expected["stats"]["events_seen"] == EVENTS
    assert victim.digest(EVENTS) == expected
    assert int(victim.says(r"Restored \S+ from its snapshot at offset (\d+)")[1]) > 0


def test_under_the_newer_group_protocol_a_restart_waits_for_its_instance_id(kafka, serve):
    topic = kafka.create_topic(unique())
    options = {"group.protocol": "consumer", "session.timeout.ms": 4000}
    victim = ready(serve(topic, *VIEW, "--instance-id", "only", kafka_option=options))
    fill(kafka.brokers, topic, posts(100))
    before = victim.digest(100)
    group = ConfigResource(ResourceType.GROUP, f"knapwindow-{topic}")
    assert (
        kafka.admin.describe_configs([group])[group].result(60)["consumer.session.timeout.ms"].value == "4000"
    )

    successor = serve(topic, *VIEW, "--instance-id", "only", kafka_option=options)
    successor.until(lambda: "keeps this --instance-id" in successor.get("/readyz").text)
    victim.stop(signal.SIGKILL)
    assert ready(successor).digest(100) == before
    assert successor.get("/healthz").status_code == 200


def test_a_fenced_replica_joins_again_until_it_is_clear_that_another_has_its_instance_id(kafka, serve):
    topic = kafka.create_topic(unique())
    fill(kafka.brokers, topic, posts(100))
    first = ready(serve(topic, *VIEW, "--instance-id", "twice"))
    twins = [first, serve(topic, *VIEW, "--instance-id", "twice")]
    (loser,) = first.until(lambda: [each for each in twins if "The consumer thread died" in each.output])
    assert "its --instance-id was taken" in loser.output
    assert "same --instance-id" in loser.get("/healthz").text
    twins.remove(loser)
    fill(kafka.brokers, topic, posts(10, first=100))
    assert twins[0].digest(110)["complete"]
    assert twins[0].get("/healthz").status_code == 200
